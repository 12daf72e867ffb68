"""The default picture: strips of ECG paper with the beats marked, and the whole recording's rate and alarms below."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fixbeat_sim.outcome import Outcome
from fixbeat_sim.plots import SEARCHED_S, WHOLE_S, Picture, paper, span_s, waves

Span = tuple[float, float]

_STRIP_S = 10
_MOST_STRIPS = 8
_OPENING_S = 30
_BEFORE_ALARM_S = 6  # an alarm is decided some seconds into its rhythm
_KIND_NAMES = {"N": "beat to beat", "V": "ventricular (V)", "S": "early (S)"}


def draw(result: Outcome, start_s: float | None = None, end_s: float | None = None) -> Figure:
    length_s = result.samples / result.fs
    shows_alarms = (
        start_s is None and end_s is None and (result.alarms or len(result.marks)) and WHOLE_S < length_s <= SEARCHED_S
    )
    start_s, end_s = span_s(result, start_s, end_s, length_s if length_s <= WHOLE_S else _OPENING_S)
    strips = _around_alarms(result) if shows_alarms else _in_a_row(start_s, end_s)
    end_s = length_s if shows_alarms else end_s
    kinds = list(dict.fromkeys(alarm.kind for alarm in result.alarms))
    heights_in = [1.3 if shows_alarms else 1.7] * len(strips) + [1.7] + [0.15 + 0.2 * len(kinds)] * bool(kinds)
    figure = Picture(13, sum(heights_in) + 0.25 * len(heights_in) + 0.6)
    rows = waves.add_below(figure, result).subplots(len(heights_in), height_ratios=heights_in)
    figure.suptitle(title(result), x=0.01, ha="left", parse_math=False)

    shown = [(first_s, min(last_s, end_s)) for first_s, last_s in strips]
    traces = [paper.cleaned_mv(result, *span) for span in shown]
    limits_mv = paper.limits_mv(np.concatenate([values for _, values in traces]))
    for axes, strip, span, trace in zip(rows, strips, shown, traces, strict=False):
        paper.rule_paper(axes, *strip, *(paper.limits_mv(trace[1]) if shows_alarms else limits_mv))
        axes.plot(*trace, color=paper.INK, linewidth=0.9)
        paper.mark_beats(axes, result, *span)
        paper.mark_alarms(axes, result, *span)
        paper.mark_presses(axes, result, *span)
    _draw_rate(rows[len(strips)], result, shown)
    if kinds:
        _draw_alarms(rows[-1], result, kinds)
    strip_unit = [paper.tick_times(axes, result.clock) for axes in rows[: len(strips)]][-1]
    whole_unit = [paper.tick_times(axes, result.clock) for axes in rows[len(strips) :]][-1]
    rows[len(strips) - 1].set_xlabel(strip_unit if strip_unit != whole_unit else "")
    rows[-1].set_xlabel(whole_unit)
    return figure


def title(result: Outcome) -> str:
    rate = "no heart rate" if result.heart_rate_bpm is None else f"{result.heart_rate_bpm:.0f} bpm"
    length_s = result.samples / result.fs
    length = f"{length_s:.0f} s" if length_s < 7200 else f"{length_s / 3600:.1f} hours"
    return f"{paper.name(result)}: {len(result.beats)} beats in {length}, {rate}"


def _in_a_row(start_s: float, end_s: float) -> list[Span]:
    count = min(math.ceil((end_s - start_s) / _STRIP_S - 0.1), _MOST_STRIPS) or 1
    strip_s = max((end_s - start_s) / count, _STRIP_S if count > 1 else 0)
    return [(start_s + index * strip_s, start_s + (index + 1) * strip_s) for index in range(count)]


def _around_alarms(result: Outcome) -> list[Span]:
    """The opening, the onset of each kind's longest alarm, and the marks. The gravest go first where room is short."""
    longest = {alarm.kind: alarm for alarm in sorted(result.alarms, key=lambda alarm: alarm.end - alarm.start)}
    starts_s = [0]
    gravest_first = sorted(longest.values(), key=lambda alarm: alarm.kind not in paper.GRAVE_ALARMS)
    for time_s in [*(alarm.start for alarm in gravest_first), *result.marks]:
        if not any(start_s <= time_s < start_s + _STRIP_S - 1 for start_s in starts_s):
            starts_s.append(int(min(time_s - _BEFORE_ALARM_S, result.length_s - _STRIP_S + 1)))
    return [(start_s, start_s + _STRIP_S) for start_s in sorted(starts_s[:_MOST_STRIPS])]


def _draw_rate(axes: Axes, result: Outcome, shown: list[Span]) -> None:
    """The rate over the whole recording, with the spans that are drawn above it shaded."""
    length_s = result.samples / result.fs
    for kind, colour in paper.KIND_COLOURS.items():
        if (chosen := result.kinds == kind).any():
            dots = result.beats[chosen], 60 / result.rr_s[chosen]
            axes.plot(
                *dots, ".", color=colour, ms=3, alpha=0.5, label=_KIND_NAMES[kind], rasterized=len(dots[0]) > 9999
            )
    axes.plot(result.beats, result.average_bpm, color=paper.INK, linewidth=1.1, label="shown rate")
    if sum(end_s - start_s for start_s, end_s in shown) < length_s - 0.01:
        bars = [(start_s, max(end_s - start_s, length_s / 500)) for start_s, end_s in shown]
        place = axes.get_xaxis_transform()
        axes.broken_barh(bars, (0, 1), color="#f0a9a4", alpha=0.3, linewidth=0, transform=place, label="shown above")
    paper.mark_presses(axes, result, 0, length_s)
    rates_bpm = 60 / result.rr_s[np.isfinite(result.rr_s)]
    low, high = np.percentile(rates_bpm, [0.2, 99.8]) if len(rates_bpm) else (60, 100)
    axes.set(xlim=(0, length_s), ylim=(max(low - 15, 0), high + 15), ylabel="bpm")
    paper.style_chart(axes)


def _draw_alarms(axes: Axes, result: Outcome, kinds: list[str]) -> None:
    for row, kind in enumerate(kinds):
        bars = [(alarm.start, alarm.end - alarm.start) for alarm in result.alarms if alarm.kind == kind]
        axes.broken_barh(bars, (row - 0.35, 0.7), color=paper.alarm_colour(kind))
    axes.set(xlim=(0, result.samples / result.fs), ylim=(len(kinds) - 0.5, -0.5))
    axes.set_yticks(range(len(kinds)), kinds)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
