"""Runs a maker's script on the emulated Pico."""

from pathlib import Path

import numpy as np

from fixbeat.device.settings import BOARD_FILE
from fixbeat_sim import mpy
from fixbeat_sim.engines.job import Job
from fixbeat_sim.engines.rp2040.emulator import ARCHITECTURE, EmulatedPico
from fixbeat_sim.engines.rp2040.wiring import wire_monitor
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.readers import read
from fixbeat_sim.recording import Recording


def run_script(script: str | Path, ecg: str | Path | Recording, seconds: float = 10) -> str:
    """What `script` prints in that much board time as `main.py`, with `ecg` at the electrodes of a wired Pico.

    `ecg` is a file, or what `read` returned. It plays from power-up, and starts again at its end.
    """
    try:
        program = Path(script).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the script {script} ({error.strerror}); check its name") from error
    raw_uv, _ = Job(ecg if isinstance(ecg, Recording) else read(ecg)).inputs(seconds)
    board = load_board("pico")
    files = mpy.build(ARCHITECTURE) | {BOARD_FILE: board.firmware_json().encode(), "main.py": program}
    with EmulatedPico(files) as pico:
        wire_monitor(pico, board, raw_uv, np.zeros_like(raw_uv))
        return pico.run(seconds).serial.decode(errors="replace").replace("\r\n", "\n")
