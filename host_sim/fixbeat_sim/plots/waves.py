"""The average beat with its four marks, so that a reader can check PR, QRS and QT."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from fixbeat_sim import intervals
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import paper

COLOURS = {"pr_ms": "#2e7d32", "qrs_ms": "#1565c0", "qt_ms": "#8e24aa", "qtc_ms": "#e08600"}
_HEIGHT_IN = 3.2


def draw_beat(axes: Axes, measurement: np.void) -> None:
    """Time counts from the start of QRS, and voltage from the level there."""
    beat_mv = measurement["beat_uv"] / 1000
    times_s = np.arange(len(beat_mv)) / FS_HZ - measurement["qrs_start_ms"] / 1000
    beat_mv -= np.interp(0, times_s, beat_mv)
    shown = slice(len(np.trim_zeros(np.diff(beat_mv), "b")) + 1)  # the rest is held level, in place of the next beat
    row_mv = 0.11 * max(np.ptp(beat_mv), 0.5)
    low_mv = beat_mv.min() - 3.2 * row_mv
    paper.rule_paper(axes, times_s[0], times_s[-1], low_mv, beat_mv.max() + row_mv)
    axes.plot(times_s[shown], beat_mv[shown], color=paper.INK, linewidth=1.3)
    for name, direction, row in (("pr_ms", -1, 2), ("qrs_ms", 1, 2), ("qt_ms", 1, 0.8)):
        if np.isnan(length_ms := measurement[name]):
            continue
        ends_s, level_mv, colour = [0, direction * length_ms / 1000], low_mv + row * row_mv, COLOURS[name]
        marks_mv = np.interp(ends_s, times_s, beat_mv)
        axes.plot(np.repeat(ends_s, 2), [marks_mv[0], level_mv, level_mv, marks_mv[1]], color=colour, linewidth=0.9)
        axes.plot(ends_s, marks_mv, "o", color=colour, markersize=3.5)
        words = f" {intervals.NAMES[name]} {length_ms:.0f} ms "
        axes.text(
            ends_s[1], level_mv, words, ha="left" if direction > 0 else "right", va="center", color=colour, size=9
        )
    axes.set_xlabel("seconds from the start of QRS")


def caption(result: Outcome, measurement: np.void) -> str:
    return f"The average of {measurement['beats']} beats near {result.clock(measurement['t'])}"


def draw_trend(axes: Axes, result: Outcome) -> None:
    table = result.measurements
    for name, colour in COLOURS.items():
        style = {"ms": 4 if len(table) < 200 else 1.5, "rasterized": len(table) > 999}
        axes.plot(table["t"], table[name], ".", color=colour, label=intervals.NAMES[name], **style)  # type: ignore[arg-type]  # a dict of styles
    axes.set(xlim=(0, result.length_s), ylim=(0, None), ylabel="ms")
    axes.set_xlabel(paper.tick_times(axes, result.clock))
    paper.style_chart(axes)


def add_below(figure: Figure, result: Outcome) -> FigureBase:
    """Lengthen the figure by the typical beat and the trend, if there is any. Returns the room that it had before."""
    if (shown := intervals.typical(result.measurements)) is None:
        return figure
    height_in = figure.get_figheight()
    figure.set_figheight(height_in + _HEIGHT_IN)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=(height_in, _HEIGHT_IN)).flat
    beat, trend = below.subplots(1, 2, width_ratios=(2, 3))
    draw_beat(beat, shown)
    beat.set_title(caption(result, shown), loc="left", size=10)
    draw_trend(trend, result)
    trend.set_title(intervals.in_words(intervals.medians(result.measurements)), loc="left", size=10)
    return cast(FigureBase, above)
