"""Heart rate variability: how much the intervals between normal beats vary."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import Floats

SHORTEST_S = 0.3
LONGEST_S = 2.0
FEWEST_STEPS = 15  # from one interval to the next; RMSSD over fewer is mostly chance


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

    rr_ms = 1000 * rr_s
    steps_ms = np.diff(rr_ms)[usable[1:] & usable[:-1]]
    if len(steps_ms) < FEWEST_STEPS:
        return None, _reason(len(steps_ms), np.count_nonzero(between_normal[1:] & between_normal[:-1]))
    return {
        "sdnn_ms": round(float(rr_ms[usable].std(ddof=1)), 1),
        "rmssd_ms": round(float(np.sqrt(np.mean(steps_ms**2))), 1),
        "pnn50_percent": round(float(100 * np.mean(np.abs(steps_ms) > 50)), 1),
        "intervals": int(usable.sum()),
    }, ""


def _reason(steps: int, steps_with_spans: int) -> str:
    if steps_with_spans >= FEWEST_STEPS:
        return "nearly all of the recording is under an alarm, such as af, in which variability means nothing"
    return f"it takes {FEWEST_STEPS} pairs of successive intervals between normal beats, and there are {steps}"
