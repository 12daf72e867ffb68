"""The detector of Pan and Tompkins (1985): band-pass, derivative, square, and a moving window."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import MovingMean, Square

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

PERCENT = 25
FLOOR_UV = 8
WINDOW_SAMPLES = 30

_LOW_PASS_DELAY = const(5)
_HIGH_PASS_DELAY = const(16)
_DERIVATIVE_DELAY = const(2)
_MASK = const(63)  # each filter keeps its last 64 inputs

_HEAD = const(0)  # newest sample's place in `history`
_SUM = const(1)  # the recursion's last value, not yet divided
_SUM_BEFORE = const(2)
_SLOTS = const(3)


@micropython.viper
def low_pass(source: ptr32, target: ptr32, count: int, state: ptr32, history: ptr32):
    """s = 2s[n-1] - s[n-2] + x - 2x[n-6] + x[n-12], and y = s / 32 to nearest. |s| <= 36·max|x|, in 22 bits.

    Dividing after the recursion keeps it exact. Dividing inside would sum the rounding errors twice, without bound.
    """
    head = state[_HEAD]
    total = state[_SUM]
    before = state[_SUM_BEFORE]
    for i in range(count):
        head = (head + 1) & _MASK
        history[head] = source[i]
        rise = total - before + source[i] - 2 * history[(head - 6) & _MASK] + history[(head - 12) & _MASK]
        before = total
        total += rise
        target[i] = (total + 16) >> 5
    state[_HEAD] = head
    state[_SUM] = total
    state[_SUM_BEFORE] = before


@micropython.viper
def high_pass(source: ptr32, target: ptr32, count: int, state: ptr32, history: ptr32):
    """y = x[n-16] - the mean of the last 32, to nearest. The sum is exact, in 22 bits; |y| <= 2·max|x|."""
    head = state[_HEAD]
    total = state[_SUM]
    for i in range(count):
        head = (head + 1) & _MASK
        history[head] = source[i]
        total += source[i] - history[(head - 32) & _MASK]
        target[i] = history[(head - 16) & _MASK] - ((total + 16) >> 5)
    state[_HEAD] = head
    state[_SUM] = total


@micropython.viper
def derivative(source: ptr32, target: ptr32, count: int, state: ptr32, history: ptr32):
    """y = (2x + x[n-1] - x[n-3] - 2x[n-4]) / 8, to nearest. |y| <= max|x|."""
    head = state[_HEAD]
    for i in range(count):
        head = (head + 1) & _MASK
        history[head] = source[i]
        outer = source[i] - history[(head - 4) & _MASK]
        inner = history[(head - 1) & _MASK] - history[(head - 3) & _MASK]
        target[i] = (2 * outer + inner + 4) >> 3
    state[_HEAD] = head


class Filter(Stage):
    """Runs one of the three kernels above."""

    def __init__(self, name: str, kernel: "Callable[..., None]", source: ptr32, delay_samples: int) -> None:
        self.kernel = kernel
        self.source = source
        self.output = ints(len(source))
        self.state = ints(_SLOTS)
        self.history = ints(_MASK + 1)
        super().__init__(name, {name: self.output}, delay_samples)

    def process(self, count: int) -> None:
        self.kernel(self.source, self.output, count, self.state, self.history)


def attach(chain: Chain, options: dict) -> None:
    low = Filter("low", low_pass, chain.ecg, _LOW_PASS_DELAY)
    band = Filter("band", high_pass, low.output, low.delay_samples + _HIGH_PASS_DELAY)
    slope = Filter("derivative", derivative, band.output, band.delay_samples + _DERIVATIVE_DELAY)
    square = Square("square", slope)
    stages = [low, band, slope, square, MovingMean("feature", square, WINDOW_SAMPLES)]
    attach_picker(chain, options, stages, PERCENT, FLOOR_UV, squared=True)
