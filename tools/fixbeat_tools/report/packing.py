"""A result's samples and events, packed for samples.js.

The samples are cut into tiles that the browser unpacks only when they come into view. Wide views use each second's
lowest and highest value instead. So a day opens as quickly as a minute.
"""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, MISSING
from fixbeat_sim.plots.paper import INK, KIND_COLOURS, alarm_colour
from fixbeat_sim.result import Result

TILE_S = 120
_EXACT_UP_TO_S = 2 * 3600
_COARSE_STEP = 10  # µV: a tenth of a millimetre on paper, and half the size
_AMPLITUDE_ONE = 4096
_PANELS = {
    "raw": ("Raw", "#55606e"),
    "amplitude": ("Amplitude of the compression model", "#00796b"),
    "artifact": ("Estimated artifact", "#00796b"),
    "ecg": ("Cleaned", INK),
}


def pack(values: NDArray[Any]) -> str:
    """Integers as differences, with the sign in the lowest bit, byte plane by byte plane, deflated, in base 64."""
    steps = np.diff(values, prepend=0).astype(np.int32)
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has no repeats worth a slow search
    return base64.b64encode(deflate.compress(planes.tobytes()) + deflate.flush()).decode()


def _signal(stream: NDArray[Any], raw: NDArray[Any], step: int) -> dict[str, Any]:
    tiles, lows, highs = [], [], []
    for start in range(0, len(stream), TILE_S * FS_HZ):
        tile = slice(start, start + TILE_S * FS_HZ)
        # The filters draw a flat line through a gap, which a reader would take for a still heart.
        values = np.where(raw[tile] == MISSING, np.nan, np.rint(stream[tile] / step))
        seconds = np.arange(0, len(values), FS_HZ)
        tiles.append(pack(np.nan_to_num(values, nan=MISSING)))
        lows.append(np.nan_to_num(np.fmin.reduceat(values, seconds), nan=MISSING))
        highs.append(np.nan_to_num(np.fmax.reduceat(values, seconds), nan=MISSING))
    return {"tiles": tiles, "lows": pack(np.concatenate(lows)), "highs": pack(np.concatenate(highs))}


def trace_data(result: Result) -> dict[str, Any]:
    step = 1 if result.samples <= _EXACT_UP_TO_S * FS_HZ else _COARSE_STEP
    signals = [
        {"name": name, "title": title, "colour": colour}
        | {"scale": step / (_AMPLITUDE_ONE if name == "amplitude" else 1000)}
        | _signal(result.streams[name], result.streams["raw"], step)
        for name, (title, colour) in _PANELS.items()
        if name in result.streams
    ]
    return {
        "fs": FS_HZ,
        "samples": result.samples,
        "tileSamples": TILE_S * FS_HZ,
        "missing": MISSING,
        "signals": signals,
        "beats": [
            {
                "kind": kind,
                "colour": colour,
                "samples": pack(np.rint(result.beats[result.kinds == kind] * FS_HZ)),
            }
            for kind, colour in KIND_COLOURS.items()
        ],
        "compressions": pack(np.rint(result.compressions * FS_HZ)),
        "alarms": [vars(alarm) | {"colour": alarm_colour(alarm.kind)} for alarm in result.alarms],
    }
