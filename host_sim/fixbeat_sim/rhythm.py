"""What follows from a list of beats: rates, pauses and groups of ventricular beats."""

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import Floats, Ints

AVERAGED_INTERVALS = 10  # as in the rate that the monitor shows
PAUSE_S = 2  # a longer interval is a pause, of the heart or of the compressions


def mean_bpm(intervals_s: Floats) -> float | None:
    """60 over the mean of the intervals that are known."""
    known = intervals_s[np.isfinite(intervals_s)]
    return float(60 / known.mean()) if len(known) else None


def rolling_bpm(rr_s: Floats, fewest: int = 1) -> Floats:
    """At each beat, the rate over the last 10 intervals. An unknown one starts the count again; NaN below `fewest`."""
    index = np.arange(len(rr_s))
    count = np.minimum(index - np.maximum.accumulate(np.where(np.isnan(rr_s), index, -1)), AVERAGED_INTERVALS)
    sums_s = np.append(0, np.nancumsum(rr_s))
    return 60 * count / np.where(count >= fewest, sums_s[index + 1] - sums_s[index + 1 - count], np.nan)


def intervals(times_s: Floats) -> Floats:
    """The interval before each time; NaN before the first. Rounded, so that one of exactly 2 s is no pause."""
    return np.diff(times_s, prepend=np.nan).round(6)


def pauses(times_s: Floats, intervals_s: Floats) -> Floats:
    """A row for each pause: the time of the event before it, and of the one after."""
    after = np.flatnonzero(intervals_s[1:] > PAUSE_S) + 1
    return np.column_stack([times_s[after - 1], times_s[after]])


def in_a_row(chosen: NDArray[np.bool_], follows: NDArray[np.bool_]) -> tuple[Ints, Ints]:
    """The first beat and the size of each group of `chosen` beats. One that `follows` no other begins a group."""
    goes_on = chosen & np.roll(chosen, 1) & follows
    goes_on[:1] = False
    first = np.flatnonzero(chosen & ~goes_on)
    return first, np.flatnonzero(chosen & ~np.roll(goes_on, -1)) - first + 1
