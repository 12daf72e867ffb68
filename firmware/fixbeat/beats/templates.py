"""Learns the shapes that the beats come in, and which of them is this heart's normal one.

A template is the running mean of the beats that matched it. The normal one is the most common, unless a rival is
narrower and better timed: in bigeminy, half of all beats are ventricular.

The bank is an `array('h')`. Viper reads 16 bits as unsigned, so its two kernels here fold a difference back into range.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import log2_q8
from fixbeat.beats.shape import QRS, SIZE, SPREAD, WIDTH
from fixbeat.buffers import SHORT_ZERO, ptr16, ptr32

# A template is a row of the bank: a measured beat (see outline.py), and then these. Times are logs in Q8.
TIMING = const(50)  # the interval before the beat, relative to the average interval
INTERVAL = const(51)  # the same interval, in samples
PAUSE = const(52)  # the interval after the beat, relative to the one before
MEMBERS = const(53)  # beats matched, up to _MANY; 0 for a free row
MINUS_WEIGHT = const(54)  # the same in Q8, with old beats fading. It reaches 32768, which fits only as a negative
ROW = const(55)
TEMPLATES = const(440)  # eight rows; after them lies the last beat, up to its T wave
BANK = const(478)

_MANY = const(32)
_FADE_SHIFT = const(7)  # weights fade over 128 beats
_COMPARED = const(24)  # QRS points; two are spared at each end for sliding
_MATCH = const(9200)  # a beat farther than this from every template starts a new one
_FAST = const(1850)  # an interval of 600 ms
_SUDDEN = const(35)  # 10% shorter
_WIDE = const(330)  # a WIDTH that few conducted beats reach
_INCUMBENT = const(77)  # what a rival must win by, so that the normal template does not change back and forth


@micropython.viper
def distance(beat: ptr32, beat_at: int, bank: ptr16, bank_at: int, points: int) -> int:
    """The squared distance between two runs of up to 28 outline points, in Q16. At most 2**23; rounds down."""
    zero = int(SHORT_ZERO)
    total = 0
    for k in range(points):
        step = ((beat[beat_at + k] - bank[bank_at + k] + zero) & 0xFFFF) - zero
        total += step * step
    return total >> 8


def qrs_distance(beat: ptr32, slide: int, bank: ptr16, row: int) -> int:
    """The distance of a beat's complex, read `slide` points later (-2 to 2), from a template's."""
    return distance(beat, QRS + 2 + slide, bank, QRS + 2 + row, _COMPARED)


def best_slide(beat: ptr32, bank: ptr16, row: int) -> int:
    """The slide, from -2 to 2 points, that brings a beat closest to a template."""
    best = 0
    least = qrs_distance(beat, 0, bank, row)
    for side in range(2):
        step = 2 * side - 1
        while -2 <= best + step <= 2 and best * step >= 0:
            apart = qrs_distance(beat, best + step, bank, row)
            if apart >= least:
                break
            least = apart
            best += step
    return best


def match(beat: ptr32, bank: ptr16, normal: int, nearest: ptr32) -> int:
    """The row that a beat belongs to: the nearest template, or else the least used, emptied for it.

    nearest[0] becomes the distance to the nearest template, and nearest[1] that to the nearest of those that are
    common and come on time, since a heart can have more than one normal shape. Both count size as well as shape.
    """
    best = normal
    spare = ROW if normal == 0 else 0
    nearest[0] = 1 << 24
    nearest[1] = 1 << 18
    for row in range(0, TEMPLATES, ROW):
        weight = -bank[row + MINUS_WEIGHT]
        if row != normal and weight < -bank[spare + MINUS_WEIGHT]:
            spare = row
        if bank[row + MEMBERS]:
            larger = beat[SIZE] - bank[row + SIZE]
            apart = qrs_distance(beat, 0, bank, row) + ((larger * larger) >> 2)
            common = 4 * weight >= -bank[normal + MINUS_WEIGHT] and bank[row + TIMING] > -26
            if (common or row == normal) and apart < nearest[1]:
                nearest[1] = apart
            if row == normal:
                apart = (5 * apart) >> 3  # the normal template takes the doubtful cases
            if apart < nearest[0]:
                nearest[0] = apart
                best = row
    if nearest[0] <= _MATCH:
        return best
    for k in range(PAUSE, ROW):
        bank[spare + k] = 0
    return spare


@micropython.viper
def blend(beat: ptr32, bank: ptr16, row: int, end: int, gain_q8: int):
    """Move a row's values before `end` towards a beat's, rounding to nearest. A gain of 256 copies them."""
    zero = int(SHORT_ZERO)
    for k in range(end):
        step = ((beat[k] - bank[row + k] + zero) & 0xFFFF) - zero
        bank[row + k] += (step * gain_q8 + 128) >> 8


def learn(beat: ptr32, bank: ptr16, row: int) -> None:
    """Move a template towards a beat, whose TIMING and INTERVAL are filled in: a mean of about the last 8, rounded."""
    members = bank[row + MEMBERS]
    blend(beat, bank, row, PAUSE, 256 // (members + 1) if members < 8 else 32)
    if members < _MANY:
        bank[row + MEMBERS] = members + 1


def _merit(bank: ptr16, row: int) -> int:
    """How normal a template looks: common, narrow, not early, and not followed by a pause."""
    merit = log2_q8(-bank[row + MINUS_WEIGHT]) - bank[row + WIDTH] - bank[row + SPREAD]
    if bank[row + TIMING] < 0:
        merit += 4 * bank[row + TIMING]
    if bank[row + PAUSE] > 0:
        merit -= 4 * bank[row + PAUSE]
    return merit


def vote(bank: ptr16, normal: int, rival: int) -> int:
    """Count a beat for the row `rival`. Returns the normal row from now on: the present one, or that."""
    for at in range(MINUS_WEIGHT, TEMPLATES, ROW):
        bank[at] += -bank[at] >> _FADE_SHIFT
    bank[rival + MINUS_WEIGHT] -= 256
    if rival == normal:
        return normal
    width = bank[rival + WIDTH]
    interval = bank[rival + INTERVAL]
    wide = width > _WIDE and width > bank[normal + WIDTH]
    fast = interval < _FAST and interval < bank[normal + INTERVAL] - _SUDDEN
    if wide and fast and bank[normal + MEMBERS] >= 4:
        return normal  # ventricular tachycardia does not become normal by lasting
    return rival if _merit(bank, rival) > _merit(bank, normal) + _INCUMBENT else normal
