"""The default picture: strips of ECG paper with the beats marked, and the whole recording's rate and alarms below."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import Picture, paper, span_s

_STRIP_S = 10
_MOST_STRIPS = 8


def draw(result: Outcome, start_s: float | None = None, end_s: float | None = None) -> Figure:
    length_s = result.samples / result.fs
    start_s, end_s = span_s(result, start_s, end_s, length_s if length_s <= _STRIP_S * _MOST_STRIPS else 30)
    strips = min(math.ceil((end_s - start_s) / _STRIP_S - 0.1), _MOST_STRIPS) or 1
    strip_s = (end_s - start_s) / strips
    if strips > 1:
        strip_s = max(strip_s, _STRIP_S)
    kinds = list(dict.fromkeys(alarm.kind for alarm in result.alarms))
    heights_in = [1.7] * strips + [1.7] + [0.15 + 0.2 * len(kinds)] * bool(kinds)
    figure = Picture(13, sum(heights_in) + 0.25 * len(heights_in) + 0.6)
    rows = figure.subplots(len(heights_in), height_ratios=heights_in)
    figure.suptitle(title(result), x=0.01, ha="left", parse_math=False)

    limits_mv = paper.limits_mv(paper.excerpt(result.ecg, start_s, end_s)[1])
    for index, axes in enumerate(rows[:strips]):
        first_s = start_s + index * strip_s
        last_s = min(first_s + strip_s, end_s)
        paper.rule_paper(axes, first_s, first_s + strip_s, *limits_mv)
        times, trace = paper.excerpt(result.ecg, first_s, last_s)
        trace = np.where(np.isnan(paper.excerpt(result.raw, first_s, last_s)[1]), np.nan, trace)
        axes.plot(times, trace, color=paper.INK, linewidth=0.9)
        paper.mark_beats(axes, result, first_s, last_s)
        paper.mark_alarms(axes, result, first_s, last_s)
    draw_rate(rows[strips], result, start_s, end_s)
    if kinds:
        draw_alarms(rows[-1], result, kinds)
    rows[-1].set_xlabel("seconds")
    return figure


def title(result: Outcome) -> str:
    rate = "no heart rate" if result.heart_rate_bpm is None else f"{result.heart_rate_bpm:.0f} bpm"
    return f"{result.source or 'ECG'}: {len(result.beats)} beats in {result.samples / result.fs:.0f} s, {rate}"


def draw_rate(axes: Axes, result: Outcome, start_s: float, end_s: float) -> None:
    """The rate over the whole recording, with the span that is drawn above it shaded."""
    length_s = result.samples / result.fs
    for label, colour in paper.LABEL_COLOURS.items():
        chosen = result.labels == label
        name = "beat to beat" if label == "N" else "ventricular beat"
        if chosen.any():
            axes.plot(result.beats[chosen], 60 / result.rr_s[chosen], ".", color=colour, ms=3, alpha=0.5, label=name)
    axes.plot(result.beats, result.average_bpm, color=paper.INK, linewidth=1.1, label="average of 10")
    if end_s - start_s < length_s:
        axes.axvspan(start_s, end_s, color="#f0a9a4", alpha=0.5, linewidth=0, label="shown above")
    rates_bpm = 60 / result.rr_s[np.isfinite(result.rr_s)]
    low, high = np.percentile(rates_bpm, [0.2, 99.8]) if len(rates_bpm) else (60, 100)
    axes.set(xlim=(0, length_s), ylim=(max(low - 15, 0), high + 15), ylabel="bpm")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, fontsize=8, frameon=False, borderaxespad=0)
    axes.grid(alpha=0.25)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def draw_alarms(axes: Axes, result: Outcome, kinds: list[str]) -> None:
    for row, kind in enumerate(kinds):
        bars = [(alarm.start, alarm.end - alarm.start) for alarm in result.alarms if alarm.kind == kind]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=paper.alarm_colour(kind))
    axes.set(xlim=(0, result.samples / result.fs), ylim=(len(kinds) - 0.5, -0.5))
    axes.set_yticks(range(len(kinds)), kinds)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
