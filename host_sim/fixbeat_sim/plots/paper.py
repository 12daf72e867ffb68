"""The pieces that every picture of a trace is made of: ECG paper, beat marks and alarm bands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator
from matplotlib.transforms import blended_transform_factory

from fixbeat_sim.clock import DAY_S, Clock
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, MISSING, Floats, Ints
from fixbeat_sim.outcome import Outcome

INK = "#1b1b1f"
KIND_COLOURS = {"N": "#1565c0", "V": "#c62828", "S": "#8e24aa"}
GRAVE_ALARMS = {kind for kind, priority, *_ in load("cpython", "fixbeat.alarms.kinds").ALARMS if priority == "high"}
MARK_COLOUR = "#2e7d32"
_PAPER, _BOLD_LINE, _FINE_LINE = "#fffaf8", "#f0a9a4", "#fbe0dc"
_MOST_POINTS = 4000
_CLOCK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 4 * 3600, 12 * 3600, DAY_S, 7 * DAY_S)


def name(result: Outcome) -> str:
    """For a title. Fonts and SVG have no place for control characters, or for the bytes of a name that is not UTF-8."""
    text = (result.source or "ECG") + f" (beats from {result.beats_from})" * bool(result.beats_from)
    return "".join(letter if letter.isprintable() else "\N{REPLACEMENT CHARACTER}" for letter in text)


def alarm_colour(kind: str) -> str:
    return "#c62828" if kind in GRAVE_ALARMS else "#546e7a" if kind in ("lead_off", "noise") else "#e08600"


def excerpt(signal: Floats | Ints, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Times and values to draw. A long stretch is thinned to the lowest and highest of each bin, which keeps peaks."""
    first = round(start_s * FS_HZ)
    values = signal[first : round(end_s * FS_HZ) + 1]
    size = len(values) // _MOST_POINTS
    if size < 3:
        return (first + np.arange(len(values))) / FS_HZ, values.astype(float)
    starts = np.arange(0, len(values), size)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return (first + np.repeat(starts, 2)) / FS_HZ, extremes.ravel().astype(float)


def cleaned_mv(result: Outcome, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """An `excerpt` of the cleaned ECG, with NaN in gaps. It makes no copy of the whole, which may last for days."""
    times, values_uv = excerpt(result.streams["ecg"], start_s, end_s)
    return times, np.where(excerpt(result.streams["raw"], start_s, end_s)[1] == MISSING, np.nan, values_uv / 1000)


def tick_times(axes: Axes, clock: Clock) -> str:
    """Label an axis of seconds by the clock, or else in the unit that suits its length, and say which."""
    start_s, end_s = axes.get_xlim()
    if clock.is_set and end_s - start_s >= 2:
        step_s = next(step_s for step_s in _CLOCK_STEPS_S if end_s - start_s <= 12 * step_s)
        ticks = np.arange(np.ceil((start_s + clock.offset_s) / step_s) * step_s - clock.offset_s, end_s, step_s)
        axes.set_xticks(ticks, [clock(tick) for tick in ticks])
        return "time of day"
    if end_s - start_s <= 600:
        return "seconds"
    unit, unit_s = ("minutes", 60) if end_s - start_s < 7200 else ("hours", 3600)
    ticks = np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(start_s / unit_s, end_s / unit_s))
    ticks = ticks[(ticks >= start_s / unit_s) & (ticks <= end_s / unit_s)]
    axes.set_xticks(ticks * unit_s, [f"{tick:g}" for tick in ticks])
    return unit


def style_chart(axes: Axes) -> None:
    """For a chart over time, with its legend above it."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=6, fontsize=8, frameon=False, borderaxespad=0)
    axes.grid(alpha=0.25)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def limits_mv(values: Floats) -> tuple[float, float]:
    """A range in whole squares that holds the trace but for rare spikes, with room above for the beat marks."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0.05, 99.95]) if len(known) else (0, 0)
    return min(np.floor(2 * low - 0.2) / 2, -0.5), max(np.ceil(2 * high + 0.4 * (high - low)) / 2, 0.5)


def rule_paper(axes: Axes, start_s: float, end_s: float, low_mv: float, high_mv: float) -> None:
    """Large squares of 0.2 s by 0.5 mV and small ones a fifth of that, as far as the scale lets them show."""
    axes.set(xlim=(start_s, end_s), ylim=(low_mv, high_mv), facecolor=_PAPER, ylabel="mV")
    if end_s - start_s > 30 or high_mv - low_mv > 20:
        axes.grid(color=_FINE_LINE)
    else:
        for fraction, colour, width in ((0.2, _FINE_LINE, 0.4), (1, _BOLD_LINE, 0.6)):
            step_s, step_mv = 0.2 * fraction, 0.5 * fraction
            times = np.arange(np.ceil(start_s / step_s), end_s / step_s) * step_s
            levels = np.arange(np.ceil(low_mv / step_mv), high_mv / step_mv) * step_mv
            axes.vlines(times, low_mv, high_mv, colour, linewidth=width, zorder=0)
            axes.hlines(levels, start_s, end_s, colour, linewidth=width, zorder=0)
        if end_s - start_s > 4:
            axes.xaxis.set_major_locator(MultipleLocator(1))
    axes.set_axisbelow(True)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.tick_params(length=0, labelsize=8)
    for spine in axes.spines.values():
        spine.set_color(_BOLD_LINE)


def mark_beats(axes: Axes, result: Outcome, start_s: float, end_s: float) -> None:
    """A dot on each R peak, and its kind above where there is room."""
    inside = (result.beats >= start_s) & (result.beats < end_s)
    along_top = blended_transform_factory(axes.transData, axes.transAxes)
    for kind, colour in KIND_COLOURS.items():
        times = result.beats[inside & (result.kinds == kind)]
        axes.plot(
            times, result.streams["ecg"][np.rint(times * FS_HZ).astype(int)] / 1000, "o", color=colour, markersize=3.5
        )
        for time in times if inside.sum() <= 80 else ():
            axes.text(time, 0.97, kind, transform=along_top, color=colour, ha="center", va="top", fontsize=8)


def mark_presses(axes: Axes, result: Outcome, start_s: float, end_s: float) -> None:
    """A dashed line at each press of the button."""
    if len(times := result.marks[(result.marks >= start_s) & (result.marks <= end_s)]):
        axes.vlines(times, 0, 1, MARK_COLOUR, "dashed", label="mark", transform=axes.get_xaxis_transform())


def mark_alarms(axes: Axes, result: Outcome, start_s: float, end_s: float) -> None:
    """A named band along the bottom for each alarm, a row to a kind. Grave ones lie lowest, clear of the trace."""
    alarms = [alarm for alarm in result.alarms if alarm.start < end_s and alarm.end > start_s]
    along_bottom = blended_transform_factory(axes.transData, axes.transAxes)
    kinds = sorted(dict.fromkeys(alarm.kind for alarm in alarms), key=lambda kind: kind not in GRAVE_ALARMS)
    for row, kind in enumerate(kinds):
        spans = [(max(alarm.start, start_s), min(alarm.end, end_s)) for alarm in alarms if alarm.kind == kind]
        bars = [(start, end - start) for start, end in spans]
        style: dict[str, Any] = {"transform": along_bottom, "color": alarm_colour(kind)}
        axes.broken_barh(bars, (0.09 * row, 0.085), alpha=0.2, linewidth=0, **style)
        late = spans[0][0] > end_s - 0.08 * (end_s - start_s)
        place = (end_s if late else spans[0][0], 0.09 * row + 0.04)
        axes.text(*place, f" {kind} ", ha="right" if late else "left", va="center", size=8, weight="bold", **style)
