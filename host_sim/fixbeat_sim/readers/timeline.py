"""From time stamps to an even grid of samples.

A stamp may be late (a PC stamps rows as they arrive, in bursts) but never early. So a row was sampled no later than
any following row's stamp, less the sampling intervals between the two. That bound takes out bursts and stalls, and
leaves a jump only where samples were really lost.
"""

from collections.abc import Iterator

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.spool import Spool
from fixbeat_sim.readers.stamps import UnsoundStampsError

_LOOK_AHEAD_S = 4.0  # the longest stall that can be told from a loss
_BRIDGED_S = 0.02  # a shorter loss cannot hide a QRS, and is bridged by a straight line
_SURE_GAP_S = 0.2  # a longer one is a gap, however coarse the stamps
_WANDER_S = 0.008  # rows that keep this close to an even grid are used as they are
_COARSEST_S = 2.0


class Timeline:
    def __init__(self, seconds: Spool, step_s: float) -> None:
        self._seconds = seconds
        head = seconds.read(0, limits.BLOCK_ROWS)[:, 0]
        steps = np.diff(head)
        if np.median(steps[steps > 0]) > _COARSEST_S:
            raise UnsoundStampsError("are too coarse")
        self._ahead_rows = int(np.clip(_LOOK_AHEAD_S / step_s, 1, limits.BLOCK_ROWS))
        self._pace_s = _fastest_pace(head, step_s)
        lateness_s = float(np.percentile(head - self._sampled(head), 90))
        self._precision_s = _resolution(steps) + lateness_s
        self._gap_s = step_s + max(_BRIDGED_S, step_s / 2, min(1.5 * lateness_s, _SURE_GAP_S))
        self._tail_rows = int(2 * lateness_s / step_s)  # no later stamp can vouch for these
        is_exact = lateness_s < step_s / 4
        self._loss_s = self._pace_s + max(step_s / 2, 1.1 * self._precision_s) if is_exact else self._gap_s
        self.repeated_share = float(np.mean(steps == 0))
        self._measure()

    def _sampled(self, stamps: Floats) -> Floats:
        from scipy.ndimage import minimum_filter1d

        ramp = np.arange(len(stamps)) * self._pace_s
        size = self._ahead_rows
        bound: Floats = minimum_filter1d(stamps - ramp, size, mode="nearest", origin=-(size // 2)) + ramp
        return bound

    def _times(self) -> Iterator[Floats]:
        """When each row was sampled, from the first. Each block begins with the last row of the one before."""
        origin = previous = None
        for start, stop in self._seconds.spans():
            times = self._sampled(self._seconds.read(start, stop + self._ahead_rows)[:, 0])[: stop - start]
            if stop == self._seconds.rows and 0 < (tail := self._tail_rows) < len(times):
                times[-tail:] = times[-tail - 1] + np.arange(1, tail + 1) * self._pace_s
            origin = times[0] if origin is None else origin
            times = times - origin if previous is None else np.concatenate(([previous], times - origin))
            times = np.maximum.accumulate(times)
            previous = times[-1]
            yield times

    def _measure(self) -> None:
        self.gaps = self.losses = 0
        self.gaps_s = self.duration_s = lost_s = 0.0
        for times in self._times():
            steps = np.diff(times)
            if steps.max(initial=0) > limits.MAX_DAYS * 86_400:
                raise InputError(
                    f"the time stamps jump by {steps.max() / 3600:.4g} hours at {times[steps.argmax()]:.1f} s, and "
                    f"the limit is {limits.MAX_DAYS} days; split the file there"
                )
            gaps, losses = steps[steps > self._gap_s], steps[steps > min(self._loss_s, self._gap_s)]
            self.gaps, self.gaps_s = self.gaps + len(gaps), self.gaps_s + gaps.sum()
            self.losses, lost_s = self.losses + len(losses), lost_s + losses.sum()
            self.duration_s = float(times[-1])
        self._steady_steps, self._steady_s = self._seconds.rows - 1 - self.losses, self.duration_s - lost_s
        if self._steady_s <= 0 or self._steady_steps <= 0:
            raise UnsoundStampsError("do not advance")
        limits.check_gaps(self.gaps_s, self._steady_s)
        self.fs = float(self._steady_steps / self._steady_s)

    def agrees_with(self, fs: float) -> bool:
        """Whether the stamps are too imprecise to tell `fs` from their own rate."""
        allowed_s = np.clip(self._precision_s * (1 + self.losses), 1e-7 * self._steady_s, 0.01 * self._steady_s)
        return bool(abs(self._steady_steps / fs - self._steady_s) <= allowed_s)

    def is_even(self, fs: float) -> bool:
        """Whether the rows, as they are, lie on a grid of `fs`."""
        row = 0
        for times in self._times() if not self.losses else ():
            if np.abs(times - (row + np.arange(len(times))) / fs).max() > _WANDER_S + self._precision_s:
                return False
            row += len(times) - 1
        return not self.losses

    def samples(self, fs: float) -> int:
        return int(self.duration_s * fs + 0.5) + 1

    def on_grid(self, table: Spool, fs: float) -> Iterator[Floats]:
        """The table's other columns at `fs`, with NaN in the gaps."""
        done = 0
        for (start, stop), times in zip(table.spans(), self._times(), strict=True):
            values = table.read(max(0, start - 1), stop)[:, 1:]
            places = times * fs
            whole = np.round(places)
            places = np.where(np.abs(places - whole) < 0.01, whole, places)  # rounding must not blur exact samples
            before_gap = np.append(np.diff(times) > self._gap_s, False)
            end = self.samples(fs) if stop == table.rows else int(places[-1]) + 1
            for first in range(done, end, limits.BLOCK_ROWS):
                grid = np.arange(first, min(first + limits.BLOCK_ROWS, end))
                block = np.column_stack([np.interp(grid, places, column) for column in values.T])
                left = np.maximum(np.searchsorted(places, grid, side="right") - 1, 0)
                block[before_gap[left] & (grid > places[left])] = np.nan
                yield block
            done = max(done, end)


def _fastest_pace(stamps: Floats, step_s: float) -> float:
    """A sampling interval that errs on the short side."""
    steps = np.diff(stamps)
    typical = np.median(steps)
    alike = steps[np.abs(steps - typical) < typical / 4]
    is_steady = len(alike) > 0.8 * len(steps) and typical > step_s / 2
    # Steady stamps are trusted from second to second. Bursts tell the pace only over several seconds.
    span_rows = min(round((1 if is_steady else 5) / step_s), len(stamps) // 4) + 1
    ends = np.flatnonzero(steps > step_s / 2)  # the last row of each burst
    partners = np.searchsorted(ends, ends + span_rows)
    first, last = ends[partners < len(ends)], ends[partners[partners < len(ends)]]
    paces_s = (stamps[last] - stamps[first]) / (last - first) if len(first) else [step_s]
    if is_steady:  # however many rows are lost between them, the steps that are alike are the interval itself
        return max(min(float(np.percentile(paces_s, 5)), float(alike.mean())), step_s / 2)
    # The shortest paces are the bursts' doing, unless they are shorter than one burst could make them.
    burst_s = np.percentile(steps[ends], 90) if len(ends) else 0
    fastest, usual = np.percentile(paces_s, [2, 30])
    return float(max(min(fastest + burst_s / span_rows, usual), step_s / 2))


def _resolution(steps: Floats) -> float:
    """The last digit to which the stamps were rounded, or 0 where rounding has left no trace."""
    if np.mean(np.abs(steps - np.median(steps)) > 1e-6) < 0.002:
        return 0.0
    for digit_s in (1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5):
        if np.mean(np.abs(steps - np.round(steps / digit_s) * digit_s) < 1e-6) > 0.9:
            return digit_s
    return 1e-6
