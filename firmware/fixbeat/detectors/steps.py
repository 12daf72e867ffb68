"""Small stages that the classic detectors are built from. Each one's `delay_samples` counts from `ecg`."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

_SQUARE_LIMIT_UV = const(4095)  # in the band of a QRS complex, only an artifact gets this far

_SUM = const(0)  # running sum of the window
_OLDEST = const(1)  # oldest sample's place in `history`


class Step(Stage):
    """A stage that reads the one before it, and adds its own delay to that one's."""

    def __init__(self, name: str, before: Stage, delay_samples: int = 0) -> None:
        self.source = before.output
        self.output = ints(len(self.source))
        super().__init__(name, {name: self.output}, before.delay_samples + delay_samples)


@micropython.viper
def magnitude(source: ptr32, target: ptr32, count: int):
    """|x|. Exact for any value but -2**31."""
    for i in range(count):
        value = source[i]
        target[i] = value if value >= 0 else 0 - value


class Magnitude(Step):
    def process(self, count: int) -> None:
        magnitude(self.source, self.output, count)


@micropython.viper
def square(source: ptr32, target: ptr32, count: int):
    """x² in µV², with x saturated at ±4095 µV, so below 2**24."""
    for i in range(count):
        value = source[i]
        if value > _SQUARE_LIMIT_UV or value < 0 - _SQUARE_LIMIT_UV:
            value = _SQUARE_LIMIT_UV
        target[i] = value * value


class Square(Step):
    def process(self, count: int) -> None:
        square(self.source, self.output, count)


@micropython.viper
def moving_mean(source: ptr32, target: ptr32, count: int, state: ptr32, history: ptr32, width: int):
    """Mean of the last `width` samples, rounded down. The sum is exact; safe for 128 values below 2**24."""
    total = state[_SUM]
    oldest = state[_OLDEST]
    for i in range(count):
        total += source[i] - history[oldest]
        history[oldest] = source[i]
        oldest = oldest + 1 if oldest + 1 < width else 0
        target[i] = total // width
    state[_SUM] = total
    state[_OLDEST] = oldest


class MovingMean(Step):
    def __init__(self, name: str, before: Stage, width: int) -> None:
        super().__init__(name, before, (width - 1) // 2)
        self.state = ints(2)
        self.history = ints(width)

    def process(self, count: int) -> None:
        moving_mean(self.source, self.output, count, self.state, self.history, len(self.history))
