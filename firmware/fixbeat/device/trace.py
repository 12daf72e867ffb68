"""The sweeping ECG trace, with a mark above each beat and a gain that follows the signal."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.device.canvas import Canvas, fill
from fixbeat.device.glyphs import NORMAL_MARK, VENTRICULAR_MARK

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

_X = const(0)  # the column being gathered
_SAMPLES = const(1)  # in it so far
_UPPER_ROW = const(2)  # its extent so far
_LOWER_ROW = const(3)
_CENTRE_UV = const(4)
_ROWS_PER_UV_Q16 = const(5)
_LEAST_UV = const(6)  # of this sweep
_MOST_UV = const(7)
_SWEPT = const(8)  # set when a sweep ends


@micropython.viper
def _sweep(ecg: ptr32, count: int, lead_off: int, state: ptr32, pixels: ptr8, changed: ptr32):
    """Draw each column from its highest to its lowest sample, so that no narrow peak is skipped.

    `ecg` within 16 bits, times a gain below 2**12, leaves 3 bits of headroom. Rows round up the screen.
    """
    for i in range(count):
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
        state[_SAMPLES] += 1
        if state[_SAMPLES] == _COLUMN_SAMPLES:
            _draw_column(state, pixels, changed, row, lead_off)


@micropython.viper
def _draw_column(state: ptr32, pixels: ptr8, changed: ptr32, last_row: int, lead_off: int):
    """Draw the gathered column, or with a lead off a dashed line. Wipe the cell ahead, and begin the next column."""
    x = state[_X]
    if x & 3 == 0:
        ahead = x + 4 if x + 4 < _COLUMNS else 0
        for page in range(RULE_PAGE + 1):
            fill(pixels, changed, (page << 7) + ahead, 4, RULE if page == RULE_PAGE else 0)
    upper = _MIDDLE_ROW if lead_off else state[_UPPER_ROW]
    lower = _MIDDLE_ROW if lead_off else state[_LOWER_ROW]
    if lead_off == 0 or x & 2:
        for page in range(upper >> 3, (lower >> 3) + 1):
            column = 0xFF
            if page == upper >> 3:
                column &= 0xFF << (upper & 7)
            if page == lower >> 3:
                column &= 0xFF >> (7 - (lower & 7))
            fill(pixels, changed, (page << 7) + x, 1, column | RULE if page == RULE_PAGE else column)
    state[_SAMPLES] = 0
    state[_UPPER_ROW] = last_row  # which joins the columns
    state[_LOWER_ROW] = last_row
    state[_X] = x + 1
    if x + 1 == _COLUMNS:
        state[_X] = 0
        state[_SWEPT] = 1


class Trace:
    def __init__(self, canvas: Canvas, ecg: ptr32) -> None:
        self._canvas = canvas
        self._ecg = ecg
        self._state = ints(9)
        self._least_uv = [_NO_PEAK] * _SWEEPS_KEPT
        self._most_uv = [-_NO_PEAK] * _SWEEPS_KEPT
        self._sweep = 0
        self._height = 1
        self._state[_CENTRE_UV] = 400  # as suits a usual lead, until a sweep has been seen
        self._begin_sweep()

    def draw(self, lead_off: int) -> None:
        """Add the block that is in `ecg`."""
        canvas = self._canvas
        _sweep(self._ecg, len(self._ecg), lead_off, self._state, canvas.pixels, canvas.changed)
        if self._state[_SWEPT]:
            self._follow_signal()
            self._begin_sweep()

    def mark(self, age_samples: int, ventricular: int) -> None:
        """Mark the beat whose R peak lies that far back."""
        columns_back = (age_samples - self._state[_SAMPLES]) // _COLUMN_SAMPLES + 1
        if columns_back < _COLUMNS - 12:  # else the sweep is about to wipe it
            x = (self._state[_X] - columns_back) % _COLUMNS
            self._canvas.image(min(max(x - 2, 0), _COLUMNS - 5), 0, VENTRICULAR_MARK if ventricular else NORMAL_MARK)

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
        state[_SWEPT] = 0
        self.height_label = _HEIGHT_LABELS[self._height]
