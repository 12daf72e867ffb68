"""Time and peak memory of `fixbeat run --json` on long synthetic files, each in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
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
status = subprocess.call([sys.executable, "-m", "fixbeat_tools", "run", "--json", sys.argv[1]])
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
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


def run_measured(path: Path) -> dict[str, Any]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", _MEASURE, path], capture_output=True, text=True, env=environment)
    if done.returncode:
        raise InputError(f"the run on {path.name} failed ({done.stderr.strip()[-200:]}); check memory and disk space")
    result, usage = done.stdout.splitlines()
    seconds, cpu_seconds, peak = map(float, usage.split())
    return {
        "seconds": round(seconds, 1),
        "cpu_seconds": round(cpu_seconds, 1),
        "peak_mb": round(peak * (1 if sys.platform == "darwin" else 1024) / 1e6),
        "beats": len(json.loads(result)["beats"]),
    }


def measure(hours: float = 24) -> dict[str, Any]:
    """For each format: a tenth of `hours`, all of it, and the ratio of their processor times."""
    if sys.platform == "win32":
        raise InputError("peak memory cannot be measured on Windows; run this benchmark on Linux or macOS")
    minute_uv = np.round(1000 * sinus(60, fs=_FS_HZ)[0]).astype(np.int16)
    figures: dict[str, Any] = {}
    with progress(2 * len(WRITERS), "long files", " runs") as advance:
        for name, write in WRITERS.items():
            runs: dict[str, Any] = {}
            for length_h in (hours / 10, hours):
                with tempfile.TemporaryDirectory(prefix="fixbeat-") as folder:
                    path = write(Path(folder), minute_uv, round(60 * length_h))
                    if not figures and not runs:
                        run_measured(path)  # fills numba's cache, which would else flatter the ratio
                    runs[f"{length_h:g} h"] = run_measured(path)
                advance(1)
            short, long = runs.values()
            figures[name] = runs | {"time_ratio": round(long["cpu_seconds"] / short["cpu_seconds"], 1)}
    return figures
