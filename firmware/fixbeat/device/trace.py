"""The sweeping ECG trace, with a mark above each beat and a gain that follows the signal."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.device.canvas import Canvas
from fixbeat.device.glyphs import BEAT_MARKS

_COLUMNS = const(84)
_COLUMN_SAMPLES = const(7)  # a sweep takes 2.35 s, so it holds a beat even at 30 a minute
_TOP_ROW = const(8)  # the page above is for the marks
_BOTTOM_ROW = const(54)
_MIDDLE_ROW = const(31)
RULE_PAGE = const(6)  # its lowest row is the line above the status
RULE = const(0x80)
_NO_PEAK = const(1 << 20)
_SWEEPS_KEPT = const(3)  # so that a large beat now and then does not make the gain hunt

# What the trace's height stands for. The least keeps the noise of a flat line from looking like a rhythm.
_HEIGHTS_UV = (1000, 1500, 2000, 3000, 5000, 7000, 10_000, 20_000)
_HEIGHT_LABELS = (b"1mV", b"1.5mV", b"2mV", b"3mV", b"5mV", b"7mV", b"10mV", b"20mV")

# State
_UPPER_ROW = const(0)  # the extent so far of the column being gathered
_LOWER_ROW = const(1)
_CENTRE_UV = const(2)
_ROWS_PER_UV_Q16 = const(3)
_LEAST_UV = const(4)  # of this sweep
_MOST_UV = const(5)
_SLOTS = const(6)


@micropython.viper
def _gather(state: ptr32, ecg: ptr32, start: int, end: int, lead_off: int) -> int:
    """Stretch the column over `ecg[start:end]`, so that no narrow peak is skipped. Returns the last sample's row.

    `ecg` within 16 bits, times a gain below 2**12, leaves 3 bits of headroom. Rows round up the screen.
    """
    row = 0
    for i in range(start, end):
        row = _MIDDLE_ROW
        if lead_off == 0:
            value = ecg[i]
            if value < state[_LEAST_UV]:
                state[_LEAST_UV] = value
            if value > state[_MOST_UV]:
                state[_MOST_UV] = value
            row += ((state[_CENTRE_UV] - value) * state[_ROWS_PER_UV_Q16] + (1 << 15)) >> 16
            row = _TOP_ROW if row < _TOP_ROW else _BOTTOM_ROW if row > _BOTTOM_ROW else row
        if row < state[_UPPER_ROW]:
            state[_UPPER_ROW] = row
        if row > state[_LOWER_ROW]:
            state[_LOWER_ROW] = row
    return row


class Trace:
    def __init__(self, canvas: Canvas, ecg: ptr32) -> None:
        self._canvas = canvas
        self._ecg = ecg
        self._state = ints(_SLOTS)
        self._x = 0  # the column being gathered
        self._samples = 0  # in it so far
        self._least_uv = [_NO_PEAK] * _SWEEPS_KEPT
        self._most_uv = [-_NO_PEAK] * _SWEEPS_KEPT
        self._sweep = 0
        self._height = 1
        self._state[_CENTRE_UV] = 400  # as suits a usual lead, until a sweep has been seen
        self._begin_sweep()

    def draw(self, lead_off: int) -> None:
        """Add the block that is in `ecg`."""
        ecg, state = self._ecg, self._state
        start, first_x = 0, self._x
        while start < len(ecg):
            end = min(start + _COLUMN_SAMPLES - self._samples, len(ecg))
            row = _gather(state, ecg, start, end, lead_off)
            self._samples += end - start
            start = end
            if self._samples == _COLUMN_SAMPLES:
                self._draw_column(lead_off)
                state[_UPPER_ROW] = state[_LOWER_ROW] = row  # which joins the columns
                self._x = (self._x + 1) % _COLUMNS
                self._samples = 0
        if self._x < first_x:  # a sweep has ended
            self._follow_signal()
            self._begin_sweep()

    def mark(self, age_samples: int, kind: int) -> None:
        """Mark the beat whose R peak lies that far back."""
        columns_back = (age_samples - self._samples) // _COLUMN_SAMPLES + 1
        if columns_back < _COLUMNS - 12:  # else the sweep is about to wipe it
            x = (self._x - columns_back) % _COLUMNS
            self._canvas.image(min(max(x - 2, 0), _COLUMNS - 5), 0, BEAT_MARKS[kind])

    def _draw_column(self, lead_off: int) -> None:
        """Draw the gathered column, or with a lead off a dashed line, and wipe the cell ahead."""
        canvas, x = self._canvas, self._x
        if x & 3 == 0:
            ahead = (x + 4) % _COLUMNS
            for page in range(RULE_PAGE + 1):
                canvas.fill(ahead, ahead + 4, page, RULE if page == RULE_PAGE else 0)
        if lead_off and not x & 2:
            return
        upper = _MIDDLE_ROW if lead_off else self._state[_UPPER_ROW]
        lower = _MIDDLE_ROW if lead_off else self._state[_LOWER_ROW]
        column = 0xFF << (upper & 7) & 0xFF
        for page in range(upper >> 3, (lower >> 3) + 1):
            if page == lower >> 3:
                column &= 0xFF >> (7 - (lower & 7))
            canvas.fill(x, x + 1, page, column | RULE if page == RULE_PAGE else column)
            column = 0xFF

    def _follow_signal(self) -> None:
        """Fit the next sweep to the last few. Gain and centre stay while they serve, so that the trace is steady."""
        state = self._state
        self._sweep = sweep = (self._sweep + 1) % _SWEEPS_KEPT
        self._least_uv[sweep], self._most_uv[sweep] = state[_LEAST_UV], state[_MOST_UV]
        span_uv = max(self._most_uv) - min(self._least_uv)
        if span_uv < 0:  # a lead was off throughout
            return
        while self._height > 0 and span_uv * 8 < _HEIGHTS_UV[self._height - 1] * 7:
            self._height -= 1
        while self._height < len(_HEIGHTS_UV) - 1 and span_uv > _HEIGHTS_UV[self._height]:
            self._height += 1
        middle_uv = min(self._least_uv) + span_uv // 2
        height_uv = _HEIGHTS_UV[self._height]
        if abs(middle_uv - state[_CENTRE_UV]) > min((height_uv - span_uv) // 2, height_uv // 8):
            state[_CENTRE_UV] = middle_uv

    def _begin_sweep(self) -> None:
        state = self._state
        state[_ROWS_PER_UV_Q16] = ((_BOTTOM_ROW - _TOP_ROW) << 16) // _HEIGHTS_UV[self._height]
        state[_LEAST_UV] = _NO_PEAK
        state[_MOST_UV] = -_NO_PEAK
        state[_UPPER_ROW], state[_LOWER_ROW] = _BOTTOM_ROW, _TOP_ROW  # no line from a row of the old gain
        self.height_label = _HEIGHT_LABELS[self._height]
