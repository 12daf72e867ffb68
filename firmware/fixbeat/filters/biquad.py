"""A second-order section, which serves as mains notch and as low-pass."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import ECG_LIMIT_UV

_B0 = const(0)  # the coefficients
_B1 = const(1)
_A1 = const(2)
_A2 = const(3)
_X1 = const(4)  # the last two inputs and outputs
_X2 = const(5)
_Y1 = const(6)
_Y2 = const(7)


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


class Biquad(Stage):
    def __init__(self, name: str, source: ptr32, coefficients_q13: tuple[int, ...], delay_samples: int = 0) -> None:
        self._source = source
        self.output = ints(len(source))
        self._state = array("i", coefficients_q13 + (0, 0, 0, 0))
        super().__init__(name, {name: self.output}, delay_samples)

    def process(self, count: int) -> None:
        _biquad(self._source, self.output, count, self._state)
