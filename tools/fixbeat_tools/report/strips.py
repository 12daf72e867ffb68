"""Strips of the cleaned ECG as SVG in millimetres, so that they print at 25 mm/s and 10 mm/mV from any screen."""

import math
from collections.abc import Iterator

import numpy as np

from fixbeat_sim.formats import FS_HZ, MISSING, Floats
from fixbeat_sim.plots.paper import KIND_COLOURS, alarm_colour
from fixbeat_sim.result import Result
from fixbeat_tools.report.words import ALARM_NAMES, duration

ROW_S = 7  # with the pulse before it, a row just fits A4 and Letter

_MM_PER_S = 25
_MM_PER_MV = 10
_SQUARE_MM = 5
_PULSE_MM = 10
_WIDTH_MM = _PULSE_MM + ROW_S * _MM_PER_S
_HEIGHTS_MM = (20, 100)
_LINE_MM = 4  # of text, above and below the paper
_MARGIN_S = 0.5  # so that the beats at both ends are whole
_MOST_ROWS = 4


def around(result: Result, start_s: float, end_s: float) -> str:
    """Rows with that span in their middle. Of a long one, the start and the end."""
    rows = math.ceil((end_s - start_s + 2 * _MARGIN_S + 1) / ROW_S)
    first_s = round((start_s + end_s - rows * ROW_S) / 2) if rows <= _MOST_ROWS else math.floor(start_s - 1)
    first_s = max(min(first_s, math.ceil(result.length_s) - rows * ROW_S), 0)
    starts_s = list(range(first_s, min(first_s + rows * ROW_S, math.ceil(result.length_s)), ROW_S))
    if len(starts_s) <= _MOST_ROWS:
        return "".join(row(result, start_s) for start_s in starts_s)
    last_s = min(math.ceil(end_s) + 1, math.ceil(result.length_s)) - ROW_S
    left_out = f'<p class="note">{duration(last_s - starts_s[2])} are left out here.</p>'
    return row(result, starts_s[0]) + row(result, starts_s[1]) + left_out + row(result, last_s)


def row(result: Result, start_s: int) -> str:
    shown = slice(start_s * FS_HZ, (start_s + ROW_S) * FS_HZ + 1)
    # The filters draw a flat line through a gap, which a reader would take for a still heart.
    up_mm = np.where(result.streams["raw"][shown] == MISSING, np.nan, result.streams["ecg"][shown] * _MM_PER_MV / 1000)
    top_mm, height_mm = _range_mm(up_mm)
    down_mm = np.clip(top_mm - up_mm, 0, height_mm)
    bands = list(_bands(result, start_s, height_mm + _LINE_MM))
    total_mm = height_mm + _LINE_MM * (2 + len(bands))
    parts = [_paper(height_mm), f'<path class="ink" d="M0 {top_mm}h2.5v-{_MM_PER_MV}h5v{_MM_PER_MV}h2.5"/>']
    parts += [f'<path class="ink" d="{_trace(down_mm)}"/>', *_events(result, start_s, height_mm), *bands]
    if (np.abs(top_mm - up_mm - down_mm) > 0.5).any():
        parts.append('<text x="1" y="3">cut off at the edge</text>')
    for second in range(min(ROW_S, math.ceil(result.length_s - start_s))):
        parts.append(f'<path class="bold" d="M{_x(second)} {height_mm}v3"/>')
        label = result.clock(start_s + second)
        parts.append(f'<text class="time" x="{_x(second) + 0.6}" y="{height_mm + 3}">{label}</text>')
    size = f'width="{_WIDTH_MM}mm" height="{total_mm}mm" viewBox="0 -{_LINE_MM} {_WIDTH_MM} {total_mm}"'
    return f'<svg {size} data-start="{start_s}" data-seconds="{ROW_S}">{"".join(parts)}</svg>'


def _x(seconds: float) -> float:
    return round(_PULSE_MM + _MM_PER_S * min(max(seconds, 0), ROW_S), 2)


def _range_mm(up_mm: Floats) -> tuple[int, int]:
    """How far the paper reaches above 0 mV, and its height: whole squares that hold the trace and the pulse."""
    least_mm, most_mm = _HEIGHTS_MM
    above_mm, below_mm = np.nanmax(np.append(up_mm, _MM_PER_MV)) + 1, 1 - np.nanmin(np.append(up_mm, 0))
    top_mm = math.ceil(min(above_mm, max(most_mm - below_mm, most_mm / 2), most_mm - _SQUARE_MM) / _SQUARE_MM)
    top_mm *= _SQUARE_MM
    return top_mm, min(max(top_mm + _SQUARE_MM * math.ceil(below_mm / _SQUARE_MM), least_mm), most_mm)


def _paper(height_mm: int) -> str:
    def ruled(step_mm: int) -> str:
        across = "".join(f"M0 {y}h{_WIDTH_MM}" for y in range(0, height_mm + 1, step_mm))
        return across + "".join(f"M{x} 0v{height_mm}" for x in range(0, _WIDTH_MM + 1, step_mm))

    return f'<path class="fine" d="{ruled(1)}"/><path class="bold" d="{ruled(_SQUARE_MM)}"/>'


def _trace(down_mm: Floats) -> str:
    step_mm = _MM_PER_S / FS_HZ
    pieces = np.flatnonzero(np.diff(np.isfinite(down_mm), prepend=False, append=False)).reshape(-1, 2)
    return "".join(
        f"M{_x(first / FS_HZ)} {down_mm[first]:.2f}"
        + "".join(f"l{step_mm} {change:.2f}" for change in np.diff(down_mm[first:end].round(2)).tolist())
        for first, end in pieces.tolist()
    )


def _events(result: Result, start_s: int, height_mm: int) -> Iterator[str]:
    def inside(times_s: Floats) -> slice:
        return slice(*np.searchsorted(times_s, (start_s, start_s + ROW_S)))

    for time_s, kind in zip(result.beats[inside(result.beats)], result.kinds[inside(result.beats)], strict=True):
        yield f'<text class="kind" x="{_x(time_s - start_s)}" y="-1" fill="{KIND_COLOURS[kind]}">{kind}</text>'
    for first_s, last_s in _during(result.pauses, start_s):
        if (left := _x(first_s)) + _MM_PER_S < (right := _x(last_s)):
            yield f'<text class="kind" x="{(left + right) / 2}" y="-1">pause of {duration(last_s - first_s)}</text>'
    for time_s in result.compressions[inside(result.compressions)]:
        yield f'<path class="compression" d="M{_x(time_s - start_s)} {height_mm - 2}l1.2 2h-2.4z"/>'
    for time_s in result.marks[inside(result.marks)]:
        yield f'<path class="mark" d="M{_x(time_s - start_s)} 0v{height_mm}"/>'


def _bands(result: Result, start_s: int, y_mm: int) -> Iterator[str]:
    """A named lane for each kind of alarm in the row."""
    for kind, episodes in result.episodes.items():
        if edges := [(_x(first_s), _x(last_s)) for first_s, last_s in _during(episodes, start_s)]:
            bars = "".join(f"M{left} {y_mm}H{right}v{_LINE_MM - 0.4}H{left}z" for left, right in edges)
            left, right = max(edges, key=lambda edge: edge[1] - edge[0])
            x, anchor = (left + 1, "start") if left < 0.7 * _WIDTH_MM else (right - 1, "end")
            name = f'<text class="alarm" x="{x}" y="{y_mm + 2.8}" text-anchor="{anchor}">{ALARM_NAMES[kind]}</text>'
            yield f'<path fill="{alarm_colour(kind)}40" d="{bars}"/>{name}'
            y_mm += _LINE_MM


def _during(rows: Floats, start_s: int) -> list[list[float]]:
    """The spans that reach into a row, in seconds from its start."""
    return (rows[(rows[:, 0] < start_s + ROW_S) & (rows[:, 1] > start_s)] - start_s).tolist()
