"""A column of time stamps as seconds that only rise: its unit found, its wraps undone, its stray values dropped."""

from collections.abc import Iterator

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits, names
from fixbeat_sim.readers.spool import Spool

_WRAPS = (60, 3600, 43_200, 86_400, 1e3, 1e6, 1e9, *(2.0**bits for bits in (15, 16, 24, 30, 31, 32)))
_JITTER_S = 0.05  # a smaller step back is the stamps' own noise
_RESTART_GAP_S = 0.1
_MAX_RESTARTS = 20
_MARGIN_ROWS = 1 << 14


class UnsoundStampsError(Exception):
    """The stamps cannot give a rate. The message goes on from "the time stamps"."""


def rough_step(stamps: Floats) -> float:
    """The mean step from one row to the next, in the stamps' own unit, good to a few percent in spite of gaps."""
    rows = np.flatnonzero(np.isfinite(stamps))
    rows = rows[np.flatnonzero(np.diff(stamps[rows]) > 0)]  # of equal stamps, the last
    if len(rows) < 2:
        raise UnsoundStampsError("do not advance")
    stride = max(1, min(len(rows) // 8, 200))
    paces = np.diff(stamps[rows[::stride]]) / np.diff(rows[::stride])
    if np.mean(paces > 0) < 0.75:  # a short counter, which wraps within a stride
        paces = np.diff(stamps[rows]) / np.diff(rows)
    if not np.any(paces > 0):
        raise UnsoundStampsError("do not advance")
    return float(np.median(paces[paces > 0]))


def seconds_per_unit(unit: str | None, stamps: Floats, step: float) -> float:
    """Units lie a factor of 1000 apart, so only one gives a rate that an ECG could have."""
    if unit in names.SECONDS_PER_UNIT:
        return names.SECONDS_PER_UNIT[unit]
    first = stamps[np.isfinite(stamps)][0]
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < first * scale < 4e9 and 1e-5 < step * scale < 10:  # since 1970
            return scale
    if step < 1e-6:  # a spreadsheet's days
        return 86_400.0
    return next((scale for scale in (1.0, 1e-3, 1e-6) if step * scale < 0.07), 1e-9)


def modulus_of(counter: Floats) -> float | None:
    """The period of a sample counter that starts over, as BITalino's does after 15."""
    return float(np.nanmax(counter) - np.nanmin(counter) + 1) if np.sum(np.diff(counter) < 0) > 2 else None


class Stamps:
    """The first column of `table` in seconds from its first stamp, as a spool of its own."""

    def __init__(self, table: Spool, unit_s: float, step: float, modulus: float | None) -> None:
        self.restarts = 0
        self._modulus = modulus
        self._table, self._unit_s, self._step = table, unit_s, step
        self.seconds = Spool(self._unwrapped(), 1)

    def _unwrapped(self) -> Iterator[Floats]:
        previous = offset = None
        for span in self._table.spans():
            stamps = self._filled(*span)
            if previous is None or offset is None:
                previous, offset = stamps[0], -stamps[0]
            before = np.concatenate(([previous], stamps[:-1]))
            noise = 0 if self._modulus else min(_JITTER_S / self._unit_s, 8 * self._step)
            backs = np.flatnonzero(before - stamps > noise)
            corrections = np.zeros(len(stamps))
            corrections[backs] = [self._correction(before[row], stamps[row]) for row in backs]
            offsets = offset + np.cumsum(corrections)
            previous, offset = stamps[-1], offsets[-1]
            yield (stamps + offsets) * self._unit_s

    def _correction(self, before: float, after: float) -> float:
        """What to add from here on, where the stamps go back."""
        if self._modulus:
            return self._modulus
        for wrap in _WRAPS:
            if before < 1.1 * wrap and 0 < after + wrap - before < min(wrap / 2, max(wrap / 100, 2 / self._unit_s)):
                return wrap
        self.restarts += 1
        if self.restarts > _MAX_RESTARTS:
            raise UnsoundStampsError("go backwards again and again")
        return before - after + _RESTART_GAP_S / self._unit_s

    def _filled(self, start: int, stop: int) -> Floats:
        """The stamps of these rows. A row whose own is missing or stray takes the next good one."""
        first = max(0, start - _MARGIN_ROWS)
        stamps = self._table.read(first, stop + _MARGIN_ROWS)[:, 0]
        rows = np.flatnonzero(np.isfinite(stamps))
        before, here, after = stamps[rows[:-2]], stamps[rows[1:-1]], stamps[rows[2:]]
        stray = (before <= after) & ((here < before) | (here > after))
        rows = np.delete(rows, np.flatnonzero(stray) + 1)
        if len(rows) > 2 and stamps[rows[-1]] == stamps[rows[-2]]:
            rows = rows[stamps[rows] != stamps[rows[-1]]]  # equal stamps at the end may be a burst cut short
        if not len(rows):
            raise UnsoundStampsError(f"stop for more than {limits.BLOCK_ROWS} rows")
        wanted = np.arange(start, stop) - first
        nearest = rows[np.minimum(np.searchsorted(rows, wanted), len(rows) - 1)]
        return stamps[nearest] + np.maximum(wanted - nearest, 0) * self._step
