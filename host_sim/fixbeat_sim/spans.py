"""Spans of time, as arrays with a row for each: its start and its end in seconds."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixbeat_sim.formats import Floats


def merged(spans: ArrayLike) -> Floats:
    """In order, with those that overlap or touch made one."""
    rows = np.asarray(spans, np.float64).reshape(-1, 2)
    starts, ends = np.sort(rows[:, 0]), np.sort(rows[:, 1])
    breaks = starts[1:] > ends[:-1]
    return np.column_stack([np.append(starts[:1], starts[1:][breaks]), np.append(ends[:-1][breaks], ends[-1:])])


def overlap(spans: ArrayLike, starts_s: Floats, ends_s: Floats) -> NDArray[np.bool_]:
    """For each pair of a start and an end: do the spans cover any of the time between them?"""
    firsts_s, lasts_s = merged(spans).T
    return np.searchsorted(firsts_s, ends_s) > np.searchsorted(lasts_s, starts_s, side="right")


def covered_s(spans: Floats, start_s: float, end_s: float) -> float:
    """How much of the time from `start_s` to `end_s` lies in spans that are `merged`."""
    return float(np.diff(np.clip(spans, start_s, end_s)).sum())


def between(times_s: Floats) -> tuple[Floats, Floats]:
    """The start and the end of the interval before each time. That before the first is empty."""
    return np.append(times_s[:1], times_s[:-1]), times_s
