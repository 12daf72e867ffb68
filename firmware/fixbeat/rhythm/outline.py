"""Measures one beat: its outline from P wave to T wave, and a few numbers that sum up its QRS complex.

The outline is scaled to a fixed size and no measure depends on the sign, so neither the gain nor an inverted lead
matters. It is centred on the complex's slopes, not on the detector's peak, which may be R one time and S the next.
"""

import micropython
from micropython import const

from fixbeat.buffers import ptr32
from fixbeat.rhythm.logarithm import log2_q8, square_root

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


@micropython.viper
def magnify(history: ptr32, mask: int, peak: int, window: ptr32) -> int:
    """Copy the samples around place `peak` of the ring, scaled to a complex 1024 high. Returns its height in uV.

    Takes any ECG within +-32767 uV; what then lies beyond +-4095 is clipped, so later sums of squares are safe.
    """
    low = history[peak & mask]
    high = low
    for k in range(peak - _QRS_REACH, peak + _QRS_REACH + 1):
        value = history[k & mask]
        low = value if value < low else low
        high = value if value > high else high
    middle = (high + low) >> 1
    gain_q8 = (1024 << 8) // (high - low if high - low > 16 else 16)
    first = peak - BEFORE_SAMPLES
    for k in range(WINDOW_SAMPLES):
        value = ((history[(first + k) & mask] - middle) * gain_q8) >> 8
        value = value if value < _WINDOW_LIMIT else _WINDOW_LIMIT
        window[k] = value if value > 0 - _WINDOW_LIMIT else 0 - _WINDOW_LIMIT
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
def trace(window: ptr32, centre: int, beat: ptr32):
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
        point = (beat[k] * gain_q10) >> 10
        point = point if point < _POINT_LIMIT else _POINT_LIMIT
        beat[k] = point if point > 0 - _POINT_LIMIT else 0 - _POINT_LIMIT


@micropython.viper
def sum_up(window: ptr32, centre: int, height_uv: int, beat: ptr32):
    """Fill in the measures of a traced beat, and turn its SIZE into uV."""
    steepness = 1
    moment = 0
    for k in range(-13, 15):
        slope = window[centre + 2 * k + 1] - window[centre + 2 * k - 1]
        square = (slope * slope) >> 4
        steepness += square
        moment += square * (k if k > 0 else 0 - k)
    roughness = 0
    for k in range(20):
        at = centre - 66 + 2 * k
        bend = window[at] - 2 * window[at + 2] + window[at + 4]
        roughness += bend if bend > 0 else 0 - bend
    steepness_log = int(log2_q8(steepness))
    beat[WIDTH] = beat[SIZE] - (steepness_log >> 1) - 512
    beat[SPREAD] = int(log2_q8(2 * moment + steepness)) - steepness_log
    beat[NOISE] = int(log2_q8(roughness + 16)) - beat[SIZE]
    beat[SIZE] += int(log2_q8(height_uv)) - 2560

    level = (beat[QRS] + beat[QRS + 1]) >> 1
    qrs_area = 0
    for k in range(QRS + 4, T_WAVE - 6):
        qrs_area += beat[k] - level
    t_area = 0
    for k in range(T_WAVE + 1, SIZE):
        t_area += beat[k] - level
    discord = ((qrs_area >> 8) * (t_area >> 4)) >> 6
    discord = discord if discord < 512 else 512
    beat[DISCORD] = discord if discord > -512 else -512
