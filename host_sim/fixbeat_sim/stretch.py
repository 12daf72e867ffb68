"""The figures for a stretch of a recording: all of it, an hour of a report, or a row of a table."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from fixbeat_sim import intervals, rhythm, spans
from fixbeat_sim.formats import Floats
from fixbeat_sim.hrv import variability
from fixbeat_sim.outcome import BEAT_KINDS, Outcome

Figures = dict[str, Any]  # plain JSON values


class Stretch:
    """A pause, a couplet or a run counts where it begins, so the counts of successive stretches add up."""

    def __init__(self, outcome: Outcome, start_s: float = 0, end_s: float = math.inf) -> None:
        self.outcome = outcome
        self.start_s, self.end_s = start_s, min(end_s, outcome.length_s)
        self._beats = self._during(outcome.beats)

    def _during(self, times_s: Floats) -> slice:
        return slice(*np.searchsorted(times_s, (self.start_s, self.end_s)))

    def _covered_s(self, covering: Floats) -> float:
        return spans.covered_s(covering, self.start_s, self.end_s)

    def _listed(self, pauses: Floats) -> list[Figures]:
        inside = pauses[self._during(pauses[:, 0])].tolist()
        return [{"t": round(first_s, 3), "seconds": round(last_s - first_s, 3)} for first_s, last_s in inside]

    @property
    def heart_rate_bpm(self) -> float | None:
        return _rounded(rhythm.mean_bpm(self.outcome.rr_s[self._beats]))

    @property
    def marks(self) -> Floats:
        return self.outcome.marks[self._during(self.outcome.marks)]

    @cached_property
    def intervals(self) -> dict[str, int | None]:
        return intervals.medians(self.outcome.measurements[self._during(self.outcome.measurements["t"])])

    @cached_property
    def variability(self) -> tuple[Figures | None, str]:
        """`hrv`, and why there is none."""
        whole, beats = self.outcome, self._beats
        if whole.judged_kinds is None:
            return None, "this engine or detector does not tell normal beats from early ones"
        length_s = self.end_s - self.start_s
        return variability(whole.beats[beats], whole.kinds[beats], whole.rr_s[beats], whole.under("af"), length_s)

    @cached_property
    def summary(self) -> Figures:
        whole = self.outcome
        # The mean counts too, for it is all there is where ten intervals never follow one another.
        rates = np.append(whole.sustained_bpm[self._beats], self.heart_rate_bpm or np.nan)
        rates = rates[np.isfinite(rates)]
        first, sizes = whole.ventricular_groups
        sizes = sizes[(first >= self._beats.start) & (first < self._beats.stop)]
        alarm_s = {kind: round(self._covered_s(during), 3) for kind, during in whole.episodes.items()}
        return {
            "usable_s": round(self.end_s - self.start_s - self._covered_s(whole.under("lead_off", "noise")), 3),
            "beats": {kind: int(np.sum(whole.kinds[self._beats] == kind)) for kind in BEAT_KINDS.tolist()},
            "lowest_bpm": _rounded(rates.min()) if len(rates) else None,
            "highest_bpm": _rounded(rates.max()) if len(rates) else None,
            "couplets": int(np.sum(sizes == 2)),
            "runs": int(np.sum(sizes > 2)),
            "pauses": self._listed(whole.pauses),
            "alarm_s": {kind: seconds for kind, seconds in alarm_s.items() if seconds},
        }

    @cached_property
    def cpr(self) -> Figures | None:
        """Only the time from the recording's first compression to its last counts."""
        times_s = self.outcome.compressions
        if not len(times_s):
            return None
        intervals_s = rhythm.intervals(times_s)
        pauses = rhythm.pauses(times_s, intervals_s)
        length_s = self._covered_s(times_s[[0, -1]])
        inside_s = intervals_s[self._during(times_s)]
        return {
            "fraction_percent": _rounded(100 - 100 * self._covered_s(pauses) / length_s) if length_s else None,
            "rate_per_min": _rounded(rhythm.mean_bpm(inside_s[inside_s <= rhythm.PAUSE_S])),
            "pauses": self._listed(pauses),
        }


def windows(outcome: Outcome, window_s: float, offset_s: float = 0) -> Iterator[Stretch]:
    """The whole recording in stretches, of which the first is `offset_s` shorter than the others."""
    for index in range(math.ceil(round((outcome.length_s + offset_s) / window_s, 9)) or 1):
        yield Stretch(outcome, max(index * window_s - offset_s, 0), (index + 1) * window_s - offset_s)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 1)
