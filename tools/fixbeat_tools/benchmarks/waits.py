"""What a user waits for: the first run after installing, and many short files in one command."""

import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.console import progress

_FILES = 60
_FILE_S = 30


def measure() -> dict[str, float]:
    """Seconds on the clock for whole commands, each on 30 minutes of ECG. They start with an empty cache."""
    piece_mv = sinus(_FILE_S)[0]
    with tempfile.TemporaryDirectory() as folder:
        whole = Path(folder, "whole.npy")
        np.save(whole, np.tile(piece_mv, _FILES))
        pieces = [Path(folder, f"{number}.npy") for number in range(_FILES)]
        for path in pieces:
            np.save(path, piece_mv)
        run = ["run", "--fs", FS_HZ, "--units", "mV"]
        commands = {"cpython_s": [*run, whole, "--engine", "cpython"], "first_run_s": [*run, whole]}
        if find_spec("numba"):
            commands["compiling_s"] = ["demo", "--engine", "jit"]
        commands |= {"one_file_s": [*run, whole], f"{_FILES}_files_s": [*run, *pieces]}
        seconds = {}
        with progress(len(commands), "timing", " commands") as advance:
            for name, words in commands.items():
                began_s = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "fixbeat_tools", *map(str, words)],
                    env=os.environ | {"FIXBEAT_CACHE": folder},
                    capture_output=True,
                    check=True,
                )
                seconds[name] = round(time.perf_counter() - began_s, 1)
                advance(1)
    return seconds
