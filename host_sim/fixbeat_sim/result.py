"""What `run` returns: the outcome, its figures, and the ways to show it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fixbeat_sim.outcome import Outcome
from fixbeat_sim.stretch import Figures, Stretch

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(Outcome):
    """Times are seconds from the first sample. Signals are at 250 Hz and lined up with the input."""

    @cached_property
    def whole(self) -> Stretch:
        return Stretch(self)

    @property
    def hrv(self) -> Figures | None:
        """Heart rate variability, or None where it could not be trusted."""
        return self.whole.variability[0]

    @property
    def hrv_reason(self) -> str:
        """Why there is no `hrv`."""
        return self.whole.variability[1]

    @property
    def intervals(self) -> dict[str, int | None]:
        """The medians of PR, QRS, QT and QTc over `measurements`; None for one that could not be measured."""
        return self.whole.intervals

    @property
    def summary(self) -> Figures:
        """Usable time, counts of beats, the range of the rate, couplets, runs, pauses, and the time under alarms."""
        return self.whole.summary

    @property
    def cpr(self) -> Figures | None:
        """The fraction, rate and pauses of the compressions, or None where there are none."""
        return self.whole.cpr

    def to_frame(self) -> "DataFrame":
        """A pandas table with a row for each beat."""
        from pandas import DataFrame

        return DataFrame(
            {
                "t": self.beats,
                "label": self.labels,
                "rr_s": self.rr_s,
                "amplitude_mv": self.streams["ecg"][np.rint(self.beats * self.fs).astype(int)] / 1000,
                "rate_bpm": 60 / self.rr_s,
                "average_bpm": self.average_bpm,
                "kind": self.kinds,
            }
        )

    def plot(
        self, path: str | Path | None = None, start_s: float | None = None, end_s: float | None = None
    ) -> "Figure":
        """The trace on ECG paper with beats, rate and alarms. A notebook shows the figure; `path` saves it."""
        from fixbeat_sim import plots

        figure = plots.draw(self, start_s, end_s)
        if path is not None:
            plots.save(figure, path)
        return figure
