"""Where do the waves begin and end? A small network slides along the average beat, and scores a place every 16 ms.

Before the R peak it is asked for the start of P and of QRS, and after it for the end of QRS and of T. A score is the
logarithm of the odds that the boundary lies here, against there being no such wave at all.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import clamp, log2_q8, square_root
from fixbeat.buffers import SHORT_ZERO, ptr8, ptr16, ptr32
from fixbeat.network import Network, evaluate
from fixbeat.records import Record
from fixbeat.waves.average import POINTS, R_PLACE, STEP, Average, steadiness_q8
from fixbeat.waves.weights import TABLE

_QRS_REACH = const(24)
_BEFORE_QRS_MS = const(384)
_EVEN = const(88)  # a score is kept in a byte, where this is 1 to 1 and 8 more is twice the odds
_SUREST = const(183)  # so the odds of all places add up to under 2**30

# The network's first 24 inputs are the rises over these strides in a row, which are shortest at the place in question.
_STRIDES = b"\x0c\x0a\x08\x06\x05\x04\x03\x02\x02\x02\x01\x01\x01\x01\x02\x02\x02\x03\x04\x05\x06\x08\x0a\x0c"
_REACH = const(56)  # half their sum
_TIME = const(24)  # from the R peak
_NEARNESS = const(25)  # the same, stretched near the peak
_TIME_OVER_RR = const(26)
_TIME_OVER_ROOT_RR = const(27)
_RR = const(28)  # the last four are the same all along the beat
_HEIGHT = const(29)  # of the QRS complex
_UNEVENNESS = const(30)  # of the intervals
_STEADINESS = const(31)  # of all that comes before the QRS complex


class Search(Record):
    def __init__(self) -> None:
        self.network = Network(TABLE)
        self.strides = _STRIDES
        self.rr_samples = self.scale_uv = 0
        self.sign = 1  # turns the QRS complex upwards, so that an inverted lead changes nothing
        self.outer = bytearray(POINTS // STEP)  # the scores for the start of P and the end of T
        self.qrs = bytearray(POINTS // STEP)


def begin(search: Search, average: Average, intervals: int, rr_sum: int, step_sum: int) -> None:
    """Tall complexes have only somewhat taller P and T waves, so the scale is the root of their height."""
    low = high = baseline = average.beat_uv[R_PLACE - _QRS_REACH] - SHORT_ZERO
    for k in range(R_PLACE - _QRS_REACH, R_PLACE + _QRS_REACH + 1):
        value = average.beat_uv[k] - SHORT_ZERO
        low, high = min(low, value), max(high, value)
    search.sign = 1 if high - baseline >= baseline - low else -1
    search.rr_samples, search.scale_uv = rr_sum // intervals, square_root(high - low + 1)
    inputs = search.network.inputs  # each is moved to about 0
    inputs[_RR] = 2 * log2_q8(search.rr_samples) - 3920
    inputs[_HEIGHT] = log2_q8(high - low) - 2560
    inputs[_UNEVENNESS] = log2_q8(256 * step_sum // rr_sum + 2) - 896
    inputs[_STEADINESS] = 2 * steadiness_q8(average, 0, _BEFORE_QRS_MS) - 256


@micropython.viper
def _rises(beat_uv: ptr16, last: int, place: int, strides: ptr8, scale_uv: int, sign: int, inputs: ptr32):
    """Squeezed into +-1024, half of which is a rise of `scale_uv`. Takes any 16-bit beat, and rounds down."""
    before = sign * beat_uv[place if place > 0 else 0]
    for k in range(_TIME):
        place += strides[k]
        after = sign * beat_uv[0 if place < 0 else place if place < last else last]
        rise = after - before
        inputs[k] = (rise << 10) // (scale_uv + (rise if rise > 0 else 0 - rise))
        before = after


def score_place(search: Search, average: Average, place: int) -> None:
    inputs, scores, time = search.network.inputs, search.network.scores, place - R_PLACE
    _rises(average.beat_uv, POINTS - 1, place - _REACH, search.strides, search.scale_uv, search.sign, inputs)
    inputs[_TIME] = 4 * time
    inputs[_NEARNESS] = 1024 * time // (abs(time) + 16)
    inputs[_TIME_OVER_RR] = 768 * time // search.rr_samples
    inputs[_TIME_OVER_ROOT_RR] = 224 * time // square_root(16 * search.rr_samples)
    evaluate(search.network)  # for the start of P, the start and the end of QRS, and the end of T
    search.outer[place // STEP] = clamp(_EVEN + scores[0 if time < 0 else 3] // 22, 0, _SUREST)  # 22 is 256 ln(2) / 8
    search.qrs[place // STEP] = clamp(_EVEN + scores[1 if time < 0 else 2] // 22, 0, _SUREST)


def _odds(score: int) -> int:
    """With straight lines between the powers of two."""
    return (8 + score % 8) << (score // 8) >> 3


def median_ms(scores: ptr8, first_place: int, end_place: int) -> int:
    """The time with half of the odds before it, from the beat's first point. 0 if the wave is more likely absent."""
    total, k = 0, first_place // STEP
    for later in range(k, end_place // STEP):
        total += _odds(scores[later])
    if total <= _odds(_EVEN):
        return 0
    rest = total // 2
    while rest >= _odds(scores[k]):
        rest -= _odds(scores[k])
        k += 1
    return max(16 * k - 7 + 16 * rest // _odds(scores[k]), 0)  # a place stands for the 16 ms around it
