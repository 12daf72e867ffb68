"""Puts right the packets that a radio link delivered twice or out of order.

A packet is a run of rows under one time stamp, or a single row where each has its own. A clock that starts again also
steps back, but then other samples claim the same times. So a stretch is mended only if that leaves no such clash.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from fixbeat_sim.formats import Floats, Ints

_LATEST_ROWS = 4096  # a packet may come this late: 16 s at 250 Hz
_MOST_COPIES = 5  # a short counter beside a flat line looks like one packet, repeated without end


def mended(blocks: Iterable[Floats], notices: list[str]) -> Iterator[Floats]:
    """The rows of `blocks`, whose first column holds the stamps. At their end, `notices` gets what was done."""
    tally: Counter[str] = Counter()
    held: list[Floats] = []
    for block in blocks:
        rows = _in_order(_without_echoes(np.concatenate([*held, block]), tally), tally)
        held = [rows[-2 * _LATEST_ROWS :]]
        yield rows[: -2 * _LATEST_ROWS]
    yield from held
    if tally["repeated"]:
        notices.append(f"{tally['repeated']} sample(s) came more than once; the copies were left out")
    if tally["late"]:
        notices.append(f"{tally['late']} packet(s) came out of order, and were put in their place")


def _packet_edges(rows: Floats) -> Ints:
    """The first row of each packet, and then the number of rows."""
    stamped = np.flatnonzero(np.isfinite(rows[:, 0]))
    return np.append(stamped[np.diff(rows[stamped, 0], prepend=np.nan) != 0], len(rows))


def _without_echoes(rows: Floats, tally: Counter[str]) -> Floats:
    """A packet that follows its own copy shows no step back: it is twice the usual size, with equal halves."""
    edges = _packet_edges(rows)
    sizes = np.diff(edges)
    if len(sizes) in (0, len(rows)) or np.mean(sizes == (usual := int(np.median(sizes)))) < 0.7:
        return rows
    halves = edges[:-1][sizes == 2 * usual, None] + np.arange(usual)
    is_echo = (rows[halves, 1:] == rows[halves + usual, 1:]).all(axis=(1, 2))
    if is_echo.sum() <= 0.9 * len(halves):  # mostly unequal, so the stamps are merely coarse
        return rows
    tally["repeated"] += halves[is_echo].size
    return np.delete(rows, (halves[is_echo] + usual).ravel(), axis=0)


def _in_order(rows: Floats, tally: Counter[str]) -> Floats:
    edges = _packet_edges(rows)
    stamps = rows[edges[:-1], 0]
    steps = np.diff(stamps)
    if not ((steps < 0).any() and (steps > 0).any()):
        return rows
    step = float(np.median(steps[steps > 0]))
    if np.mean(np.abs(steps - step) < 0.4 * step) < 0.5:  # such stamps are too unsteady to sort by
        return rows
    parts, done = [], 0
    for first, stop in _tangles(stamps, latest=step * _LATEST_ROWS * len(stamps) / len(rows)):
        if steps[first : stop - 1].min() > -0.6 * step:  # jitter
            continue
        kept = _untangled(rows, edges[first : stop + 1], step)
        if kept is not None:
            parts += [rows[done : edges[first]], *(rows[edges[first + k] : edges[first + k + 1]] for k in kept)]
            done = edges[stop]
            tally["repeated"] += int(done - edges[first] - np.diff(edges[first : stop + 1])[kept].sum())
            tally["late"] += int(np.sum(np.diff(kept) < 0))
    return np.concatenate([*parts, rows[done:]])


def _tangles(stamps: Floats, latest: float) -> Iterator[tuple[int, int]]:
    """The shortest stretches that, each sorted by itself, leave the stamps rising between the clock's restarts."""
    restarts = np.flatnonzero(np.diff(stamps) < -latest) + 1
    for start, end in pairwise([0, *restarts, len(stamps)]):
        part = stamps[start:end]
        is_cut = np.maximum.accumulate(part)[:-1] < np.minimum.accumulate(part[::-1])[::-1][1:]
        if is_cut.any():  # else the clock never carries on where it was
            cuts = start + np.flatnonzero(np.concatenate(([True], is_cut, [True])))
            yield from ((cuts[index], cuts[index + 1]) for index in np.flatnonzero(np.diff(cuts) > 1))


def _untangled(rows: Floats, edges: Ints, step: float) -> list[int] | None:
    """The packets that begin at `edges`, in order and each once; None if they clash."""
    stamps = rows[edges[:-1], 0]
    kept: list[int] = []
    for packet in np.argsort(stamps, kind="stable").tolist():
        if not kept or stamps[packet] != stamps[kept[-1]]:
            kept.append(packet)
            continue
        original, copy = (rows[edges[index] : edges[index + 1], 1:].tobytes() for index in (kept[-1], packet))
        if original != copy:
            return None
    is_crowded = np.ptp(stamps) < 0.7 * step * (len(kept) - 1)
    return None if is_crowded or len(stamps) > _MOST_COPIES * len(kept) else kept
