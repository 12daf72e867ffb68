"""Time and peak memory of `fixbeat` on long synthetic files, each run in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.errors import InputError
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.console import progress

_FS_HZ = 256  # not the firmware's rate, so that resampling is measured too

# A child starts with its parent's peak memory as its own, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call([sys.executable, "-m", "fixbeat_tools", *sys.argv[1:]])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss, status)
"""


def _write_wfdb(folder: Path, minute_uv: NDArray[np.int16], minutes: int) -> Path:
    np.tile(minute_uv.astype("<i2"), minutes).tofile(folder / "ecg.dat")
    header = folder / "ecg.hea"
    header.write_text(f"ecg 1 {_FS_HZ} {minutes * len(minute_uv)}\necg.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    return header


def _write_edf(folder: Path, minute_uv: NDArray[np.int16], minutes: int) -> Path:
    import edfio

    signal = edfio.EdfSignal.from_digital(
        np.tile(minute_uv, minutes), _FS_HZ, label="ECG", physical_dimension="uV", physical_range=(-32768, 32767)
    )
    edfio.Edf([signal]).write(folder / "ecg.edf")
    return folder / "ecg.edf"


def _write_csv(folder: Path, minute_uv: NDArray[np.int16], minutes: int) -> Path:
    # Each row without the whole seconds of its stamp, which `join` then puts in.
    tails = [
        ["", *(f"{row / _FS_HZ:.4f},{value / 1000:.3f}\n"[1:] for row, value in enumerate(second))]
        for second in minute_uv.reshape(60, _FS_HZ)
    ]
    with (folder / "ecg.csv").open("w") as file:
        file.write("time (s),ECG (mV)\n")
        file.writelines(str(second).join(tails[second % 60]) for second in range(60 * minutes))
    return folder / "ecg.csv"


WRITERS = {"wfdb": _write_wfdb, "edf": _write_edf, "csv": _write_csv}


def _write_gaps(folder: Path, minute_uv: NDArray[np.int16]) -> Path:
    """12,000 rows in 30 pieces, each most of a day after the last."""
    rows = np.arange(12_000)
    table = np.column_stack([rows / _FS_HZ + rows // 400 * 80_000, minute_uv[rows] / 1000])
    np.savetxt(folder / "gaps.csv", table, "%.4f", ",", header="time,ecg", comments="")
    return folder / "gaps.csv"


def _environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


def run_measured(path: Path, *flags: str | Path, command: str = "run", may_refuse: bool = False) -> dict[str, Any]:
    words = [sys.executable, "-c", _MEASURE, command, "--json", path, *flags]
    done = subprocess.run(words, capture_output=True, text=True, env=_environment())
    *results, usage = done.stdout.splitlines()
    seconds, cpu_seconds, peak, status = map(float, usage.split())
    if status and not (may_refuse and status == 2):
        raise InputError(f"the run on {path.name} failed ({done.stderr.strip()[-200:]}); check memory and disk space")
    return {
        "seconds": round(seconds, 1),
        "cpu_seconds": round(cpu_seconds, 1),
        "peak_mb": round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6),
    } | ({"refused": True} if status else {"beats": len(json.loads(results[0])["beats"])})


def _seconds_until_bar(path: Path) -> float | None:
    """How long a terminal stays blank before it shows that the file is being read. None if it never does."""
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 200))
    began_s, shown = time.perf_counter(), b""
    words = [sys.executable, "-m", "fixbeat_tools", "run", str(path)]
    with (
        subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=terminal, env=_environment()) as process,
        open(screen, "rb", buffering=0) as output,
    ):
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the command has ended
            while b"%|" not in shown and (text := output.read(4096)):
                shown += text
        waited_s = round(time.perf_counter() - began_s, 1)
        process.kill()
    return waited_s if b"reading" in shown else None


def _by_length(name: str, minute_uv: NDArray[np.int16], hours: float) -> dict[str, Any]:
    """A tenth of `hours`, all of it, and the ratio of their processor times."""
    runs: dict[str, Any] = {}
    more = {}
    for length_h in (hours / 10, hours):
        with tempfile.TemporaryDirectory(prefix="fixbeat-") as folder:
            path = WRITERS[name](Path(folder), minute_uv, round(60 * length_h))
            runs[f"{length_h:g} h"] = run_measured(path)
            if name == "csv" and length_h == hours:
                more["seconds_until_bar"] = _seconds_until_bar(path)
    short, long = runs.values()
    return runs | {"time_ratio": round(long["cpu_seconds"] / short["cpu_seconds"], 1)} | more


def measure(hours: float = 24, plot_hours: float = 50) -> dict[str, Any]:
    """Each format at two lengths, a picture of `plot_hours`, and a short file whose stamps claim a month."""
    if sys.platform == "win32":
        raise InputError("peak memory cannot be measured on Windows; run this benchmark on Linux or macOS")
    minute_uv = np.round(1000 * sinus(60, fs=_FS_HZ)[0]).astype(np.int16)
    figures: dict[str, Any] = {}
    with progress(len(WRITERS) + 2, "long files") as advance, tempfile.TemporaryDirectory(prefix="fixbeat-") as name:
        folder = Path(name)
        run_measured(_write_wfdb(folder, minute_uv, 600))  # fills numba's cache, which would else flatter the ratios
        for kind in WRITERS:
            figures[kind] = _by_length(kind, minute_uv, hours)
            advance(1)
        record = _write_wfdb(folder, minute_uv, round(60 * plot_hours))
        figures[f"plot of {plot_hours:g} h"] = run_measured(record, "--plot", folder / "ecg.png")
        advance(1)
        gaps = _write_gaps(folder, minute_uv)
        figures["gaps of days"] = {
            "run": run_measured(gaps, may_refuse=True),
            "report": run_measured(gaps, "--out", folder, command="report", may_refuse=True),
        }
    return figures
