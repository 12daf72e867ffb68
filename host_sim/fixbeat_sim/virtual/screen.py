"""Pictures of the OLED, taken from the simulated board."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import FS_HZ, MISSING
from fixbeat_sim.hardware.boards import Board, load_board
from fixbeat_sim.virtual import SimulatedBoard
from fixbeat_sim.virtual.oled import Pixels

_SPANS = {".gif": slice(30 * FS_HZ), ".png": slice(-60 * FS_HZ, None)}  # what is played
_FRAME_MS = 80
_ZOOM = 4
_BORDER = 16
_PALETTE = (5, 8, 12, 150, 228, 255, 84, 140, 165)  # glass, a lit pixel, the seam between lit pixels


def save_screen(
    path: str | Path, raw_uv: ArrayLike, aux: ArrayLike | None, config: dict[str, Any], board: Board | str | None = None
) -> None:
    """Save the display: as a GIF during the input's first 30 s, or as a PNG at its end, after up to 60 s of it."""
    path = Path(path)
    kind = path.suffix.lower()
    if kind not in _SPANS:
        raise InputError(f"cannot save the screen as {path.name}; end the name in .png or .gif")
    raw_uv = np.asarray(raw_uv)[_SPANS[kind]]
    screens = []
    with playing(raw_uv, None if aux is None else np.asarray(aux)[_SPANS[kind]], config, board) as simulated:
        for _ in range(max(1, len(raw_uv) * 1000 // (FS_HZ * _FRAME_MS))):
            simulated.run(_FRAME_MS / 1000)
            screens.append(simulated.pixels)
    with replacing(path) as temporary:
        if kind == ".png":
            picture(screens[-1]).save(temporary, "PNG")
        else:
            first, *rest = [screen for screen in screens if screen.any()] or screens
            picture(first).save(
                temporary, "GIF", save_all=True, append_images=map(picture, rest), duration=_FRAME_MS, loop=0
            )


def playing(
    raw_uv: ArrayLike, aux: ArrayLike | None, config: dict[str, Any], board: Board | str | None = None
) -> SimulatedBoard:
    """A simulated board that is fed a recording. With no `board` it is a Pico whose amplifier's gain suits it."""
    raw_uv = np.asarray(raw_uv, np.int64)
    valid = raw_uv != MISSING
    if valid.any():  # the AD8232 passes no offset
        raw_uv = np.where(valid, raw_uv - round(np.median(raw_uv[valid])), MISSING)
    if board is None:
        board = _with_room_for(load_board("pico"), raw_uv[valid])
    elif not isinstance(board, Board):
        board = load_board(board)
    alarms = {key: value for key, value in config.get("alarms", {}).items() if key != "rails_uv"}  # it has its own
    return SimulatedBoard(board, raw_uv, aux, {"config": {**config, "alarms": alarms}})


def _with_room_for(board: Board, signal_uv: NDArray[np.int64]) -> Board:
    fitting_gain = 400 * board.adc["reference_mv"] // int(np.abs(signal_uv).max(initial=1))
    return replace(board, adc={**board.adc, "gain": max(20, min(board.adc["gain"], fitting_gain))})


def picture(pixels: Pixels) -> Image.Image:
    """The pixels enlarged, as they look on the glass."""
    dot = np.full((_ZOOM, _ZOOM), 2, np.uint8)
    dot[:-1, :-1] = 1
    image = Image.fromarray(np.pad(np.kron(pixels.astype(np.uint8), dot), _BORDER))
    image.putpalette(_PALETTE)
    return image
