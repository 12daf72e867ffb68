"""The clean-up stage: baseline removal, then a second-order section for each mains notch and for the low-pass."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import ECG_LIMIT_UV, INPUT_LIMIT_UV, MISSING

_PREVIOUS_UV = const(0)  # slots of the baseline filter: the last input, or MISSING
_LEVEL_Q8 = const(1)  # the output, before rounding
_AREA_Q4 = const(2)  # the running sum of the output

_LEVEL_LIMIT_Q8 = const(1 << 26)  # 262 mV: a larger step is forgotten beyond this, and so settles sooner
_AREA_LIMIT_Q4 = const(1 << 29)

_B0 = const(0)  # slots of a section: its coefficients,
_B1 = const(1)
_A1 = const(2)
_A2 = const(3)
_X1 = const(4)  # and its last two inputs and outputs
_X2 = const(5)
_Y1 = const(6)
_Y2 = const(7)


@micropython.viper
def _remove_baseline(source: ptr32, target: ptr32, gap: ptr32, count: int, state: ptr32):
    """A second-order Butterworth high-pass at 0.44 Hz, made of shifts and adds.

    level += change of the input - level/64 - (sum of all levels)/8192. Any input; output in µV, saturated.
    Only changes of the input enter, so an offset costs no headroom, and both the start and the end of a gap are
    seamless. The largest value is 2**29 + 2**27. Rounding is to nearest; what rings on stays below 0.5 µV.
    """
    missing = int(MISSING)
    input_limit = int(INPUT_LIMIT_UV)
    limit = int(ECG_LIMIT_UV)
    previous = state[_PREVIOUS_UV]
    level = state[_LEVEL_Q8]
    area = state[_AREA_Q4]
    for i in range(count):
        sample = source[i]
        level -= ((level + 32) >> 6) + ((area + 256) >> 9)
        if sample == missing:
            gap[i] = 1
        else:
            gap[i] = 0
            if sample > input_limit:
                sample = input_limit
            elif sample < 0 - input_limit:
                sample = 0 - input_limit
            if previous != missing:
                level += (sample - previous) << 8
        previous = sample

        result = (level + 128) >> 8
        if result > limit:
            result = limit
            level = level if level < _LEVEL_LIMIT_Q8 else _LEVEL_LIMIT_Q8
        elif result < 0 - limit:
            result = 0 - limit
            level = level if level > -_LEVEL_LIMIT_Q8 else -_LEVEL_LIMIT_Q8
        target[i] = result

        area += (level + 8) >> 4
        if area > _AREA_LIMIT_Q4:
            area = _AREA_LIMIT_Q4
        elif area < -_AREA_LIMIT_Q4:
            area = -_AREA_LIMIT_Q4
    state[_PREVIOUS_UV] = previous
    state[_LEVEL_Q8] = level
    state[_AREA_Q4] = area


@micropython.viper
def _biquad(source: ptr32, target: ptr32, count: int, state: ptr32):
    """y = b0·(x + x2) + b1·x1 - a1·y1 - a2·y2, with Q13 coefficients and 16-bit samples, saturated.

    Safe while the five coefficients' magnitudes sum to less than 8; ours stay below 4. Rounding is toward zero:
    it can only take energy out of the loop, so silence in gives silence out, with no limit cycle.
    """
    limit = int(ECG_LIMIT_UV)
    b0 = state[_B0]
    b1 = state[_B1]
    a1 = state[_A1]
    a2 = state[_A2]
    x1 = state[_X1]
    x2 = state[_X2]
    y1 = state[_Y1]
    y2 = state[_Y2]
    for i in range(count):
        x = source[i]
        total = b0 * (x + x2) + b1 * x1 - a2 * y2 - a1 * y1
        y = (total + 8191 if total < 0 else total) >> 13
        if y > limit:
            y = limit
        elif y < 0 - limit:
            y = 0 - limit
        target[i] = y
        x2 = x1
        x1 = x
        y2 = y1
        y1 = y
    state[_X1] = x1
    state[_X2] = x2
    state[_Y1] = y1
    state[_Y2] = y2


class Cleanup(Stage):
    """The first stage. It shows each filter's output, and `gap`, which is 1 where the input is missing."""

    def __init__(self, source: ptr32, sections: list[tuple[str, tuple[int, int, int, int]]]) -> None:
        """`sections` holds the name and the Q13 coefficients of each biquad, in order."""
        self._source = source
        self._gap = ints(len(source))
        self._level = self.output = ints(len(source))
        self._state = array("i", (MISSING, 0, 0))
        self._sections = []
        streams = {"gap": self._gap, "baseline": self._level}
        for name, coefficients_q13 in sections:
            streams[name] = ints(len(source))
            self._sections.append((self.output, streams[name], array("i", coefficients_q13 + (0, 0, 0, 0))))
            self.output = streams[name]
        super().__init__("cleanup", streams)

    def process(self, count: int) -> None:
        _remove_baseline(self._source, self._level, self._gap, count, self._state)
        for source, target, state in self._sections:
            _biquad(source, target, count, state)
