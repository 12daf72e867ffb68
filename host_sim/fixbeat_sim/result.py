"""What `run` returns: the outcome, and the ways to show it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fixbeat_sim.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Result(Outcome):
    """Times are seconds from the first sample. Signals are at 250 Hz and lined up with the input."""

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
