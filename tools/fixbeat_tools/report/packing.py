"""A result's samples and events, packed for samples.js.

The samples are cut into tiles that the browser unpacks only when they come into view. Wide views use each second's
lowest and highest value instead. So a day opens as quickly as a minute.
"""

import base64
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, MISSING
from fixbeat_sim.plots.paper import INK, KIND_COLOURS, MARK_COLOUR, alarm_colour
from fixbeat_sim.result import Result
from fixbeat_tools.report.findings import CPR_COLOUR
from fixbeat_tools.report.words import ALARM_NAMES

TILE_S = 120
_EXACT_UP_TO_S = 2 * 3600
_COARSE_STEP = 10  # µV: a tenth of a millimetre on paper, and half the size
_AMPLITUDE_ONE = 4096
_PANELS = {
    "raw": ("Raw", "#55606e"),
    "amplitude": ("CPR filter: 1 at work, 0 at rest", CPR_COLOUR),
    "artifact": ("Artifact removed", CPR_COLOUR),
    "ecg": ("Cleaned", INK),
}


def pack(values: NDArray[Any]) -> str:
    """Integers as differences, with the sign in the lowest bit, byte plane by byte plane, deflated, in base 64."""
    steps = np.diff(values, prepend=0).astype(np.int32)
    planes = ((steps << 1) ^ (steps >> 31)).astype("<i4").view(np.uint8).reshape(-1, 4).T
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has no repeats worth a slow search
    return base64.b64encode(deflate.compress(planes.tobytes()) + deflate.flush()).decode()


def _step(result: Result) -> int:
    return 1 if result.samples <= _EXACT_UP_TO_S * FS_HZ else _COARSE_STEP


def tiles(result: Result) -> Iterator[tuple[str, str]]:
    """The name and the text of each packed piece of the signals."""
    for name in filter(result.streams.__contains__, _PANELS):
        lows, highs = [], []
        for index, start in enumerate(range(0, result.samples, TILE_S * FS_HZ)):
            raw, values = (result.streams[one][start : start + TILE_S * FS_HZ] for one in ("raw", name))
            # The filters draw a flat line through a gap, which a reader would take for a still heart.
            values = np.where(raw == MISSING, np.nan, np.rint(values / _step(result)))
            seconds = np.arange(0, len(values), FS_HZ)
            lows.append(np.nan_to_num(np.fmin.reduceat(values, seconds), nan=MISSING))
            highs.append(np.nan_to_num(np.fmax.reduceat(values, seconds), nan=MISSING))
            yield f"{name}-{index}", pack(np.nan_to_num(values, nan=MISSING))
        yield f"{name}-lows", pack(np.concatenate(lows))
        yield f"{name}-highs", pack(np.concatenate(highs))


def trace_data(result: Result) -> dict[str, Any]:
    signals = [
        {"name": name, "title": title, "colour": colour}
        | {"scale": _step(result) / (_AMPLITUDE_ONE if name == "amplitude" else 1000)}
        for name, (title, colour) in _PANELS.items()
        if name in result.streams
    ]
    return {
        "clock": vars(result.clock),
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
        "marks": {"times": result.marks.tolist(), "colour": MARK_COLOUR},
        "alarms": [
            {"name": name, "colour": alarm_colour(kind), "spans": result.episodes[kind].tolist()}
            for kind, name in ALARM_NAMES.items()
            if kind in result.episodes
        ],
    }
