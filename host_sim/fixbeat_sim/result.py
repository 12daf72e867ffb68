"""What `run` returns: the outcome, and the ways to show it."""

from pathlib import Path
from typing import TYPE_CHECKING

from fixbeat_sim.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Outcome):
    """Times are seconds from the first sample. Signals are at 250 Hz and lined up with the input."""

    def plot(
        self, path: str | Path | None = None, start_s: float | None = None, end_s: float | None = None
    ) -> "Figure":
        """The trace on ECG paper with beats, rate and alarms. A notebook shows the figure; `path` saves it."""
        from fixbeat_sim import plots

        figure = plots.draw(self, start_s, end_s)
        if path is not None:
            plots.save(figure, path)
        return figure
