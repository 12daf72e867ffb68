"""What does this beat look like? Its outline from P wave to T wave, and a few numbers that sum up its QRS complex.

The outline is scaled to a fixed size and no measure depends on the sign, so neither the gain nor an inverted lead
matters. It is centred on the complex's slopes, not on the detector's peak, which may be R one time and S the next.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import blend, clamp, log2_q8, square_root, towards
from fixbeat.buffers import SHORT_ZERO, ints, ptr16, ptr32
from fixbeat.records import Record

# The three parts of an outline. Its points are in Q12 of the norm of the QRS part.
QRS = const(10)  # the P wave comes first: 10 points, 16 ms apart, from 232 ms before the centre
T_WAVE = const(38)  # the QRS has 28 points, 8 ms apart, from 104 ms before
POINTS = const(45)  # and the T wave 7 points, 24 ms apart, from 120 ms after

BEFORE_SAMPLES = const(88)  # the window around the detector's peak
WINDOW_SAMPLES = const(179)  # so 90 follow it

_QRS_REACH = const(24)  # a complex lies within 96 ms of its peak
_MAX_OFF_CENTRE = const(16)  # leaves 4 samples in the window for lining up with a template
_WINDOW_LIMIT = const(4095)
_POINT_LIMIT = const(4096)


class Shape(Record):
    """All measures but `discord` are logarithms in Q8, so 256 more is twice as much."""

    def __init__(self) -> None:
        self.outline = ints(POINTS)
        self.size = 0  # the norm of the QRS part, in uV
        self.width = 0  # size over steepness
        self.spread = 0  # how far from the centre the slopes lie
        self.sharpness = 0  # bends over steepness
        self.discord = 0  # QRS area times T area: negative when they point opposite ways


@micropython.viper
def _clip(values: ptr32, count: int, limit: int):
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
    _clip(window, WINDOW_SAMPLES, _WINDOW_LIMIT)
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
def trace(outline: ptr32, window: ptr32, centre: int) -> int:
    """Fill in an outline, whose points end within +-4096. Returns its size on the window's scale."""
    level = 0
    at = centre - 26
    for k in range(QRS, T_WAVE):
        outline[k] = (window[at] + window[at + 1]) >> 1
        level += outline[k]
        at += 2
    level //= T_WAVE - QRS
    energy = 1024  # a floor, for a flat line
    for k in range(QRS, T_WAVE):
        outline[k] -= level
        energy += outline[k] * outline[k]
    for k in range(T_WAVE, POINTS):
        outline[k] = ((window[at + 1] + window[at + 3]) >> 1) - level
        at += 6

    # The P wave is small, so it is freed of the straight line that it rides on.
    level = 0
    tilt = 0
    at = centre - 58
    for k in range(QRS):
        outline[k] = (window[at] + window[at + 1] + window[at + 2] + window[at + 3]) >> 2
        level += outline[k]
        tilt += outline[k] * (2 * k - 9)
        at += 4
    for k in range(QRS):
        outline[k] -= (33 * level + tilt * (2 * k - 9) + 165) // 330  # 330 is the sum of (2k - 9) squared

    gain_q10 = (_POINT_LIMIT << 10) // int(square_root(energy))
    for k in range(POINTS):
        outline[k] = (outline[k] * gain_q10) >> 10
    _clip(outline, POINTS, _POINT_LIMIT)
    return int(log2_q8(energy)) >> 1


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
    """The sum of the bends in 176 ms."""
    total = 0
    for at in range(first, first + 40, 2):
        bend = window[at] - 2 * window[at + 2] + window[at + 4]
        total += bend if bend > 0 else 0 - bend
    return total


def _area(outline: ptr32, first: int, end: int) -> int:
    """The sum of some points, counted from the level at which the complex starts."""
    area = (first - end) * ((outline[QRS] + outline[QRS + 1]) >> 1)
    for k in range(first, end):
        area += outline[k]
    return area


def sum_up(beat: Shape, window: ptr32, centre: int, size: int, height_uv: int) -> int:
    """Fill in the measures of a beat that `trace` found to be of `size`. Returns the log of the noise before it."""
    steepness = log2_q8(_steepness(window, centre, 0))
    beat.size = size + log2_q8(height_uv) - 10 * 256  # the window's complex is 2**10 high
    beat.width = size - (steepness >> 1) - 2 * 256
    beat.spread = log2_q8(_steepness(window, centre, 2)) - steepness
    beat.sharpness = log2_q8(_roughness(window, centre - 22) + 16) - (steepness >> 1)
    qrs_area = _area(beat.outline, QRS + 4, T_WAVE - 6) >> 8
    t_area = _area(beat.outline, T_WAVE + 1, POINTS) >> 4
    beat.discord = clamp((qrs_area * t_area) >> 6, -512, 512)
    return log2_q8(_roughness(window, centre - 66) + 16) - size


def learn_shape(shape: Shape, new: Shape, gain_q8: int) -> None:
    """Move a shape towards a new one. A gain of 256 copies it."""
    blend(shape.outline, new.outline, POINTS, gain_q8)
    shape.size = towards(shape.size, new.size, gain_q8)
    shape.width = towards(shape.width, new.width, gain_q8)
    shape.spread = towards(shape.spread, new.spread, gain_q8)
    shape.sharpness = towards(shape.sharpness, new.sharpness, gain_q8)
    shape.discord = towards(shape.discord, new.discord, gain_q8)
