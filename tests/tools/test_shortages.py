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


def test_a_closed_stdout_loses_no_file(fixbeat, tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", sinus(4)[0])
    monkeypatch.setattr(sys, "stdout", None)
    done = fixbeat("run", tmp_path / "a.npy", "--fs", 250, "--out", tmp_path)
    sys.stdout.close()
    assert "standard output is closed" in done.err and (tmp_path / "a.beats.csv").exists()


@pytest.mark.parametrize(
    "words", ["run {}", "report {}", "score {}", "record {}", "run - --board {}", "design --lowpass 40 --out {}.json"]
)
def test_a_name_that_is_too_long_gives_one_line(fixbeat, words):
    done = fixbeat(*words.format("x" * 300).split())
    assert (done.status, done.err.count("\n")) == (2, 1)


@pytest.mark.skipif(os.name != "posix", reason="this system has no signals")
def test_a_killed_command_leaves_no_temporary_file(tmp_path):
    words = [sys.executable, "-m", "fixbeat_tools", "run", "-"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as command:
        command.stdin.write(b"512\n" * 100_000)  # more than a pipe holds, so it returns once the copying has begun
        assert list(tmp_path.iterdir())
        command.terminate()
        assert (command.wait(), command.stderr.read()) == (143, b"fixbeat: interrupted\n")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("minutes", "state", "engine"),
    [(1, "kept", "cpython"), (1, "loaded", "jit"), (30, "kept", "jit"), (30, "new", "cpython"), (600, "new", "jit")],
)
def test_the_default_engine_is_the_one_that_is_done_first(monkeypatch, minutes, state, engine):
    monkeypatch.setattr(choice, "QUICKEST", "jit")
    monkeypatch.setattr(compiled, "is_compiled", lambda: state != "new")
    monkeypatch.setattr(compiled, "is_loaded", lambda: state == "loaded")
    assert choice.default_engine(minutes * 15_000) == engine


def double(value):
    return 2 * value


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, monkeypatch, ending):
    jit = pytest.importorskip("fixbeat_sim.engines.jit", reason="numba is not installed")
    monkeypatch.setenv("FIXBEAT_CACHE", str(tmp_path))
    jit.compiled(double, "digest")(1)
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(b"")
    assert jit.compiled(double, "digest")(21) == 42
    again = jit.compiled(double, "digest")
    assert again(21) == 42 and again.stats.cache_hits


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
