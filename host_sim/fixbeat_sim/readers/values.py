"""Values that were spoilt on their way into a table: marks for "missing", lost signs, and strays."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import likeness
from fixbeat_sim.readers.spool import Spool

_MISSING_MARKS = (-999, -9999, 9999, -99999, -32768)
_LONE_ROWS = 2  # so many odd values in a row still stand alone
_LEADING_ROWS = 4  # and so many may be a header's numbers
_FEWEST_ROWS = 100  # to tell what is usual
_MARGIN_ROWS = 1 << 13
_FAR = 10  # times the signal's own range
_GLUED = 100  # likewise, or times its level: two more digits
_QUIET_COUNTS = 300  # beside a still heart, in microvolts, a pacemaker's spike is that large too
_PACING_S = 2  # a pacemaker fires again within this time


def unmarked(block: Floats) -> Floats:
    """With NaN for the numbers that mean "missing". They count as such only far outside the signal."""
    if (marked := np.isin(block, _MISSING_MARKS)).any():
        largest = np.where(marked, 0, np.nan_to_num(np.abs(block))).max(axis=0)
        block[marked & (np.abs(block) > 3 * largest)] = np.nan
    return block


def signed(blocks: Iterable[Floats], notices: list[str]) -> Iterator[Floats]:
    """The blocks with -1 where a column has 65535 for it, at whatever width in bits."""
    widths: dict[int, int] = {}
    for block in blocks:
        for column, counts in enumerate(block.T):
            if column not in widths and (bits := _wrapped_bits(counts[np.isfinite(counts)])):
                widths[column] = bits
                notices.append(f"negative counts are printed as unsigned {bits}-bit numbers; their sign was restored")
            if column in widths:
                counts[:] = _with_sign(counts, widths[column])
        yield block


def _with_sign(counts: Floats, bits: int) -> Floats:
    return np.where((counts >= 2.0 ** (bits - 1)) & (counts < 2.0**bits), counts - 2.0**bits, counts)


def _wrapped_bits(counts: Floats) -> int | None:
    """The width at which the signal leaps from end to end of the range, but with signs runs on smoothly."""
    if len(counts) < _FEWEST_ROWS or counts.min() < 0 or np.any(counts % 1):
        return None
    for bits in {int(top).bit_length() for top in np.percentile(counts, [99, 100])} & {*range(8, 33)}:
        span = 2.0**bits
        inner = counts[(counts > 0) & (counts != span - 1)]  # a lead that is off also leaps, from rail to rail
        steps = np.diff(_with_sign(inner, bits))
        leaps = np.abs(np.diff(inner)) > span / 2
        beside = np.convolve(leaps, [1, 0, 1], "same").astype(bool) & ~leaps if leaps.any() else leaps
        if beside.any() and leaps.sum() > max(1, 8 * np.sum(np.abs(steps) > span / 2)):
            if np.abs(steps[leaps]).mean() < 3 * (np.abs(steps[beside]).mean() + 1):
                return bits
        elif bits in (16, 24, 32) and counts.min() > 0.9 * span and np.sum(steps < 0) > np.sum(steps > 0) / 4:
            return bits  # wholly below zero; a clock would only rise
    return None


def mend(table: Spool, column: int, fs: float) -> list[str]:
    """Take the strays out of a column, and bridge each lone hole with a line. Returns the notices.

    A hole so short cannot hide a beat. Left as a gap, it would cost the interval that it lies in.
    """
    strays: list[float] = []
    holes = 0
    for start, stop in table.spans():
        first = max(0, start - _MARGIN_ROWS)
        rows = table.read(first, stop + _MARGIN_ROWS)
        signal, own = rows[:, column], slice(start - first, stop - first)
        before = signal.copy()
        known = np.flatnonzero(np.isfinite(signal))
        if len(known) >= _FEWEST_ROWS:
            signal[known[_strays(signal[known], fs)]] = np.nan
        known = np.flatnonzero(np.isfinite(signal))
        if not first and len(known) >= _FEWEST_ROWS:
            signal[known[: _leading(signal[known])]] = np.nan
        strays += before[own][(np.isnan(signal) & np.isfinite(before))[own]].tolist()
        _bridge(signal)
        holes += int(np.sum((np.isnan(before) & np.isfinite(signal))[own]))
        if not np.array_equal(before, signal):
            table.write(start, rows[own])
    notices = [f"{holes} lone missing sample(s) were bridged"] if holes else []
    if strays:
        notices.append(f"{len(strays)} lone value(s) far outside the signal, such as {strays[0]:g}, count as missing")
    return notices


def _bridge(signal: Floats) -> None:
    known = np.flatnonzero(np.isfinite(signal))
    places = np.flatnonzero(np.isnan(signal))
    lengths = np.diff(known, prepend=-np.inf, append=np.inf) - 1
    places = places[lengths[np.searchsorted(known, places)] <= _LONE_ROWS]
    if len(places):
        line = np.interp(places, known, signal[known])
        signal[places] = line if np.any(signal[known] % 1) else line.round()  # counts must still be told as such


def _strays(signal: Floats, fs: float) -> NDArray[np.bool_]:
    """Lone values that lie far outside the signal, less those that come again and again as a pacemaker's spikes do."""
    from scipy.ndimage import median_filter

    usual = median_filter(signal, 2 * _LONE_ROWS + 1, mode="mirror")
    low, level, high = np.percentile(usual[_LEADING_ROWS:], [0.1, 50, 99.9])
    size, leap = high - low, np.abs(signal - usual)
    is_far = leap > _FAR * size
    is_whole = not np.any(usual % 1)
    is_counts = is_whole and low >= 0 and level >= 10
    if is_counts:  # a digit is lost
        is_far |= signal < np.minimum(low - size, usual / 5)
    is_stray = np.zeros(len(signal), bool)
    reach = round(_PACING_S * fs)
    for row in np.flatnonzero(is_far & (size > 0)):
        before, after = leap[max(0, row - reach) : max(0, row - _LONE_ROWS)], leap[row + _LONE_ROWS + 1 : row + reach]
        alike = min(max(2 * size, leap[row] / 10), leap[row] / 2)  # sampling catches more of one spike than of the next
        is_stray[row] = max(before.max(initial=0), after.max(initial=0)) < alike
    # Two whole numbers that are glued together are larger than any spike, however often that happens.
    if is_counts:
        is_stray |= signal > _GLUED / 2 * high
    elif is_whole and (is_glued := leap > _GLUED * size).any():
        is_stray |= is_glued & (size > _QUIET_COUNTS or likeness.has_qrs(signal, fs))
    return is_stray


def _leading(signal: Floats) -> int:
    """How many values come before the signal begins, as shown by a leap further than it ever makes."""
    steps = np.abs(np.diff(signal))
    largest = steps[_LEADING_ROWS:].max()
    leaps = np.flatnonzero(steps[:_LEADING_ROWS] > 1.5 * largest)
    return int(leaps[-1]) + 1 if largest and len(leaps) else 0
