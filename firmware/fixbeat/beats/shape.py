"""Measures one beat: its outline from P wave to T wave, and a few numbers that sum up its QRS complex.

The outline is scaled to a fixed size and no measure depends on the sign, so neither the gain nor an inverted lead
matters. It is centred on the complex's slopes, not on the detector's peak, which may be R one time and S the next.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import log2_q8
from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32

# A measured beat. The outline's points are in Q12 of the norm of its QRS part; the rest are logs in Q8 unless noted.
P_WAVE = const(0)  # 10 points, 16 ms apart, from 232 ms before the centre
QRS = const(10)  # 28 points, 8 ms apart, from 104 ms before
T_WAVE = const(38)  # 7 points, 24 ms apart, from 120 ms after
SIZE = const(45)  # the norm of the QRS part before scaling
WIDTH = const(46)  # size over steepness
SPREAD = const(47)  # how far from the centre the slopes lie
DISCORD = const(48)  # QRS area times T area, not a log: negative when they point opposite ways
NOISE = const(49)  # roughness before the complex, relative to its size

BEFORE_SAMPLES = const(88)  # the window around the detector's peak
AFTER_SAMPLES = const(90)
WINDOW_SAMPLES = const(179)

_QRS_REACH = const(24)  # a complex lies within 96 ms of its peak
_MAX_OFF_CENTRE = const(16)  # leaves 4 samples in the window for lining up with a template
_WINDOW_LIMIT = const(4095)
_POINT_LIMIT = const(4096)


def square_root(value: int) -> int:
    """Newton's method, for 1 <= value < 2**30; within 1 of the truth."""
    root = 3 << (log2_q8(value) >> 9) >> 1
    for _ in range(3):
        root = (root + value // root) >> 1
    return root


@micropython.viper
def clip(values: ptr32, count: int, limit: int):
    """Bring the first `count` values within +-limit."""
    for k in range(count):
        if values[k] > limit:
            values[k] = limit
        elif values[k] < 0 - limit:
            values[k] = 0 - limit


@micropython.viper
def magnify(history: ptr16, mask: int, peak: int, window: ptr32) -> int:
    """Copy the samples around place `peak` of the ring, scaled to a complex 1024 high. Returns its height in uV.

    Takes any ECG within +-32767 uV; what then lies beyond +-4095 is clipped, so later sums of squares are safe.
    """
    zero = int(SHORT_ZERO)
    low = zero
    high = 0 - zero
    for k in range(peak - _QRS_REACH, peak + _QRS_REACH + 1):
        value = history[k & mask] - zero
        low = value if value < low else low
        high = value if value > high else high
    middle = ((high + low) >> 1) + zero
    gain_q8 = (1024 << 8) // (high - low if high - low > 16 else 16)
    first = peak - BEFORE_SAMPLES
    for k in range(WINDOW_SAMPLES):
        window[k] = ((history[(first + k) & mask] - middle) * gain_q8) >> 8
    clip(window, WINDOW_SAMPLES, _WINDOW_LIMIT)
    return high - low


@micropython.viper
def find_centre(window: ptr32) -> int:
    """The place in a magnified window where the squared slopes balance, rounded."""
    total = 1
    moment = 0
    for k in range(BEFORE_SAMPLES - _QRS_REACH + 2, BEFORE_SAMPLES + _QRS_REACH - 1):
        slope = window[k + 2] - window[k - 2]
        total += slope * slope
        moment += slope * slope * (k - BEFORE_SAMPLES)
    offset = (moment + (total >> 1)) // total
    offset = offset if offset < _MAX_OFF_CENTRE else _MAX_OFF_CENTRE
    return BEFORE_SAMPLES + (offset if offset > 0 - _MAX_OFF_CENTRE else 0 - _MAX_OFF_CENTRE)


@micropython.viper
def trace(beat: ptr32, window: ptr32, centre: int):
    """Fill in the outline, and SIZE relative to the window's scale. Points end within +-4096."""
    level = 0
    at = centre - 26
    for k in range(QRS, T_WAVE):
        beat[k] = (window[at] + window[at + 1]) >> 1
        level += beat[k]
        at += 2
    level //= T_WAVE - QRS
    energy = 1024  # a floor, for a flat line
    for k in range(QRS, T_WAVE):
        beat[k] -= level
        energy += beat[k] * beat[k]
    for k in range(T_WAVE, SIZE):
        beat[k] = ((window[at + 1] + window[at + 3]) >> 1) - level
        at += 6

    # The P wave is small, so it is freed of the straight line that it rides on.
    level = 0
    tilt = 0
    at = centre - 58
    for k in range(QRS):
        beat[k] = (window[at] + window[at + 1] + window[at + 2] + window[at + 3]) >> 2
        level += beat[k]
        tilt += beat[k] * (2 * k - 9)
        at += 4
    for k in range(QRS):
        beat[k] -= (33 * level + tilt * (2 * k - 9) + 165) // 330  # 330 is the sum of (2k - 9) squared

    beat[SIZE] = int(log2_q8(energy)) >> 1
    gain_q10 = (_POINT_LIMIT << 10) // int(square_root(energy))
    for k in range(SIZE):
        beat[k] = (beat[k] * gain_q10) >> 10
    clip(beat, SIZE, _POINT_LIMIT)


@micropython.viper
def _steepness(window: ptr32, centre: int, leverage: int) -> int:
    """The sum of a complex's squared slopes. Each counts `leverage` times more for every point from the centre."""
    total = 1
    for k in range(-13, 15):
        slope = window[centre + 2 * k + 1] - window[centre + 2 * k - 1]
        total += ((slope * slope) >> 4) * (1 + leverage * (k if k > 0 else 0 - k))
    return total


@micropython.viper
def _roughness(window: ptr32, first: int) -> int:
    total = 0
    for at in range(first, first + 40, 2):
        bend = window[at] - 2 * window[at + 2] + window[at + 4]
        total += bend if bend > 0 else 0 - bend
    return total


def _area(beat: ptr32, first: int, end: int) -> int:
    """The sum of some points, counted from the level at which the complex starts."""
    area = (first - end) * ((beat[QRS] + beat[QRS + 1]) >> 1)
    for k in range(first, end):
        area += beat[k]
    return area


def sum_up(beat: ptr32, window: ptr32, centre: int, height_uv: int) -> None:
    """Fill in the measures of a traced beat, and turn its SIZE into uV."""
    steepness = log2_q8(_steepness(window, centre, 0))
    beat[WIDTH] = beat[SIZE] - (steepness >> 1) - 512
    beat[SPREAD] = log2_q8(_steepness(window, centre, 2)) - steepness
    beat[NOISE] = log2_q8(_roughness(window, centre - 66) + 16) - beat[SIZE]
    beat[SIZE] += log2_q8(height_uv) - 2560
    discord = ((_area(beat, QRS + 4, T_WAVE - 6) >> 8) * (_area(beat, T_WAVE + 1, SIZE) >> 4)) >> 6
    beat[DISCORD] = max(-512, min(discord, 512))
