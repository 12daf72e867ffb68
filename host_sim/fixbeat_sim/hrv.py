"""Heart rate variability: how much the intervals between normal beats vary."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from fixbeat_sim.formats import Floats

SHORTEST_S = 0.3
LONGEST_S = 2.0
FEWEST_STEPS = 15  # from one interval to the next; RMSSD over fewer is mostly chance
_NEIGHBOURS = 5  # intervals, itself among them
_FARTHEST = 0.3  # from their median. One missed beat in half an hour can double RMSSD


def variability(
    beats_s: Floats, kinds: NDArray[np.str_], rr_s: Floats, unusable_spans: Iterable[tuple[float, float]]
) -> tuple[dict[str, float] | None, str]:
    """The usual measures and "", or None and the reason why there are none.

    `rr_s[i]` is the interval before beat i, NaN where the signal was unusable. A span is a start and an end in seconds.
    """
    normal = kinds == "N"
    between_normal = normal & np.roll(normal, 1) & (rr_s >= SHORTEST_S) & (rr_s <= LONGEST_S)
    between_normal[:1] = False
    usable = between_normal.copy()
    for start_s, end_s in unusable_spans:
        usable &= (beats_s < start_s) | (beats_s - rr_s > end_s)
    under_alarms = len(_steps(rr_s, usable)) < FEWEST_STEPS <= len(_steps(rr_s, between_normal))
    usable[usable] = _is_plausible(rr_s[usable])

    rr_ms = 1000 * rr_s
    steps_ms = _steps(rr_ms, usable)
    if len(steps_ms) < FEWEST_STEPS:
        return None, _reason(len(steps_ms), under_alarms)
    return {
        "sdnn_ms": round(float(rr_ms[usable].std(ddof=1)), 1),
        "rmssd_ms": round(float(np.sqrt(np.mean(steps_ms**2))), 1),
        "pnn50_percent": round(float(100 * np.mean(np.abs(steps_ms) > 50)), 1),
        "intervals": int(usable.sum()),
    }, ""


def _is_plausible(intervals: Floats) -> NDArray[np.bool_]:
    if not len(intervals):
        return np.zeros(0, bool)
    around = sliding_window_view(np.pad(intervals, _NEIGHBOURS // 2, "reflect"), _NEIGHBOURS)
    return np.abs(intervals / np.median(around, axis=1) - 1) <= _FARTHEST


def _steps(intervals: Floats, chosen: NDArray[np.bool_]) -> Floats:
    return np.diff(intervals)[chosen[1:] & chosen[:-1]]


def _reason(steps: int, under_alarms: bool) -> str:
    if under_alarms:
        return "nearly all of the recording is under an alarm, such as af, in which variability means nothing"
    return f"it takes {FEWEST_STEPS} pairs of successive intervals between normal beats, and there are {steps}"
