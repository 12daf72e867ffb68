"""What the command says when the machine or the user stops it, and how it shares out its work."""

import errno
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from fixbeat_sim.engines import choice, compiled
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools import cli, parallel


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 2, "not enough memory"),
        (ImportError("libblas.so: failed to map segment from shared object"), 2, "not enough memory"),
        (OSError(errno.ENOSPC, "No space left on device"), 2, "disk is full"),
    ],
)
def test_trouble_while_starting_gives_one_line(fixbeat, monkeypatch, error, status, said):
    def fail(name):
        raise error

    monkeypatch.setattr(cli, "import_module", fail)
    done = fixbeat("demo")
    assert (done.status, done.err.count("\n"), said in done.err) == (status, 1, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_output_to_a_full_disk_gives_one_line():
    with open("/dev/full", "w") as full:
        words = [sys.executable, "-m", "fixbeat_tools", "design", "--lowpass", "40", "--json"]
        done = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "disk is full" in done.stderr) == (2, 1, True)


@pytest.mark.parametrize(
    ("minutes", "ready", "engine"),
    [(1, True, "cpython"), (30, True, "jit"), (30, False, "cpython"), (600, False, "jit")],
)
def test_the_default_engine_is_the_one_that_is_done_first(monkeypatch, minutes, ready, engine):
    monkeypatch.setattr(choice, "QUICKEST", "jit")
    monkeypatch.setattr(compiled, "is_compiled", lambda: ready)
    assert choice.default_engine(minutes * 15_000) == engine


def test_files_spread_over_the_cores_keep_their_order_and_their_complaints(fixbeat, tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_REPAYS_S", 0)
    monkeypatch.setenv("FIXBEAT_JOBS", "2")
    rates = [60, 100, None, 70, 90, 80, 110]
    for rate in filter(None, rates):
        np.save(tmp_path / f"{rate}.npy", sinus(6, rate)[0])
    done = fixbeat("run", *(tmp_path / f"{rate}.npy" for rate in rates), "--fs", 250, "--json", "--out", tmp_path)
    found = [json.loads(line)["heart_rate_bpm"] for line in done.out.splitlines()]
    assert found == pytest.approx(list(filter(None, rates)), abs=2)
    assert (done.status, "None.npy" in done.err, (tmp_path / "110.beats.csv").exists()) == (2, True, True)
