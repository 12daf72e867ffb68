"""The firmware's measurements of PR, QRS and QT as a table, and their medians."""

import numpy as np

from fixbeat_sim.formats import FS_HZ

NAMES = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}
PERIOD_S = 10
_SHORT_ZERO = 1 << 15  # is added to what the firmware keeps in 16 bits

# A row for each period, with `t` at its middle. A length that could not be measured is NaN. `beat_uv` is the average
# beat at 250 Hz, and its QRS complex starts `qrs_start_ms` after its first point.
_LENGTHS = [*NAMES, "rr_ms", "qrs_start_ms"]
_OTHERS = [("beats", int), ("fibrillating", bool), ("beat_uv", np.int16, 288)]
NO_MEASUREMENTS = np.empty(0, [("t", float), *((name, float) for name in _LENGTHS), *_OTHERS])


def tabulated(records: np.ndarray, first_sample: int) -> np.ndarray:
    """Of the event `measurement`, from a block whose first sample is this one of the input."""
    table = np.empty(len(records), NO_MEASUREMENTS.dtype)
    table["t"] = (first_sample + records["at"] + 1) / FS_HZ - PERIOD_S / 2
    for name in _LENGTHS:
        table[name] = np.where(records[name] > 0, records[name], np.nan)
    table["beats"], table["fibrillating"] = records["beats"], records["fibrillating"]
    table["beat_uv"] = (records["beat_uv"] - _SHORT_ZERO) * (records["beats"] > 0)[:, None]
    return table


def medians(measurements: np.ndarray) -> dict[str, int | None]:
    """A value that under half of the measurements have is None: a wave that is so seldom found is found by chance.

    For PR only those outside atrial fibrillation count. One alone is then too few, since `af` takes a while to rise.
    """
    made = measurements["beats"] > 0
    outside = made & ~measurements["fibrillating"]
    fewest = dict.fromkeys(NAMES, made.sum() / 2) | {"pr_ms": max(outside.sum() / 2, 2 * (made != outside).any())}
    known = {name: measurements[name][np.isfinite(measurements[name])] for name in NAMES}
    return {name: round(np.median(known[name])) if len(known[name]) >= max(fewest[name], 1) else None for name in NAMES}


def typical(measurements: np.ndarray) -> np.void | None:
    """The measurement that is nearest to the medians, to show its beat."""
    made = measurements[measurements["beats"] > 0]
    errors_ms = [np.abs(made[name] - median_ms) for name, median_ms in medians(made).items() if median_ms]
    return made[np.nan_to_num(errors_ms, nan=1000).sum(axis=0).argmin()] if len(made) else None


def in_words(lengths_ms: dict[str, int | None]) -> str:
    """Such as "PR not found, QRS 84 ms, QT 396 ms, QTc 427 ms"; empty if there is none at all."""
    parts = (
        f"{NAMES[name]} {length} ms" if length else f"{NAMES[name]} not found" for name, length in lengths_ms.items()
    )
    return ", ".join(parts) if any(lengths_ms.values()) else ""
