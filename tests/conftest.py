import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from fixbeat_sim.engines import compiled
from fixbeat_tools import cli

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def quiet_compiler(monkeypatch):
    """Any test may be the first to use numba, and many look at stderr."""
    monkeypatch.setattr(compiled, "announce", lambda: None)


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = Path(os.environ.get("FIXBEAT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public recordings are absent; set FIXBEAT_DATA to their folder")
    return folder.resolve()


@pytest.fixture
def fixbeat(capsys):
    """Runs the command in this process, and gives its `status`, `out` and `err`."""

    def run(*words):
        try:
            status = cli.main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("FIXBEAT_SLOW"):
        pytest.skip("they emulate a Pico for long; set FIXBEAT_SLOW=1")


def pytest_terminal_summary(terminalreporter):
    """A green run with skips has checked less than it seems, so say how much less, and why."""
    reasons = Counter(
        report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", [])
    )
    if reasons:
        terminalreporter.section("not checked", yellow=True)
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count} tests did not run: {reason}", yellow=True)
