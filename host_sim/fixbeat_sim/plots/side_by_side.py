"""Several recordings in columns, on the same scales: sinus rhythm beside fibrillation, say."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import Picture, panels, paper, span_s, stages

_DEFAULT_S = 10
_MOST_COLUMNS = 3
_BEAT_SAMPLES = np.arange(-50, 101)  # from 200 ms before an R peak to 400 ms after
_MOST_BEATS = 60


def draw(results: Sequence[Outcome], start_s: float | None = None, end_s: float | None = None) -> Figure:
    """More than three recordings go on in further bands. Results that kept their stages also show the feature."""
    spans = [span_s(result, start_s, end_s, _DEFAULT_S) for result in results]
    traces = [paper.excerpt(result.ecg, *span)[1] for result, span in zip(results, spans, strict=True)]
    limits_mv = panels.limits_mv(np.concatenate(traces))
    with_feature = all("threshold" in result.streams for result in results)
    heights = [2, *[1.2] * with_feature, 1.1, 1.3, 1.6]
    bands = math.ceil(len(results) / _MOST_COLUMNS)
    columns = math.ceil(len(results) / bands)
    figure = Picture(6.3 * columns, bands * (sum(heights) + 2.4))
    cells = figure.subfigures(bands, columns, squeeze=False).flat
    intervals: list[Axes] = []
    spectra: list[Axes] = []
    for cell, result, span in zip(cells, results, spans, strict=False):
        cell.suptitle(panels.title(result), fontsize=10, parse_math=False)
        grid = cell.add_gridspec(len(heights), 2, height_ratios=heights)
        rows = [cell.add_subplot(grid[row, :]) for row in range(len(heights) - 1)]
        panels.draw_intervals(rows[0], result, span, limits_mv)
        if with_feature:
            stages.draw_decision(rows[1], result, span)
        panels.draw_tachogram(rows[-2], result, span)
        panels.draw_spectrogram(rows[-1], result.ecg, span)
        rows[-1].set_xlabel("seconds")
        _draw_beats(cell.add_subplot(grid[-1, 0], ylim=limits_mv), result, span)
        spectrum = cell.add_subplot(grid[-1, 1], xlabel="Hz")
        panels.draw_spectrum(spectrum, result.ecg, span)
        panels.style(spectrum, "Spectrum", "dB")
        intervals.append(rows[-2])
        spectra.append(spectrum)
    _share_range(intervals)
    _share_range(spectra)
    return figure


def _share_range(row: list[Axes]) -> None:
    limits = np.array([axes.get_ylim() for axes in row])
    for axes in row:
        axes.set_ylim(limits.min() - np.ptp(limits) / 20, limits.max() + np.ptp(limits) / 20)


def _draw_beats(axes: Axes, result: Outcome, span: panels.Span) -> None:
    """The beats on top of each other, so that a wide one stands out."""
    for beat in np.flatnonzero((result.beats >= span[0]) & (result.beats < span[1]))[:_MOST_BEATS]:
        places = np.clip(round(result.beats[beat] * FS_HZ) + _BEAT_SAMPLES, 0, result.samples - 1)
        colour = paper.KIND_COLOURS[result.kinds[beat]]
        axes.plot(1000 * _BEAT_SAMPLES / FS_HZ, result.ecg[places], color=colour, linewidth=0.7, alpha=0.6)
    axes.set_xlabel("ms from the R peak")
    panels.style(axes, "Beats overlaid; V in red, S in purple", "mV")
