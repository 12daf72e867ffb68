"""How alike are two beats? Part by part: the complex, the T wave after it, and the P wave before it."""

import micropython
from micropython import const

from fixbeat.arithmetic import log2_q8, square_root
from fixbeat.beats.shape import POINTS, QRS, T_WAVE, Shape
from fixbeat.buffers import ptr32
from fixbeat.records import Record

_MOST_SLIDE = const(2)  # points; as many are left out at each end of a complex
_ONSET_POINTS = const(11)  # the part of the complex more than 20 ms before its centre, and likewise after it
_P_FLOOR = const(1024)  # an energy below which a P wave is like nothing


class Likeness(Record):
    """A beat against the normal one. Distances are on the scale of `apart`."""

    def __init__(self) -> None:
        self.qrs_apart = self.previous_qrs_apart = 0  # the second is that of the beat before
        self.onset_apart = self.ending_apart = self.slopes_apart = 0
        self.t_apart = self.p_apart = 0
        self.p_wave_q8 = 0  # the correlation of the two P waves' slopes
        self.normal_p_size = 0  # how far the normal P wave is from a flat line


def apart(squared: int) -> int:
    """A squared distance on a log scale that is 0 for none, and flat over the distance between two clean beats."""
    return log2_q8(squared + 128) - 7 * 256


@micropython.viper
def _distance(one: ptr32, slide: int, other: ptr32, first: int, end: int) -> int:
    """The squared distance over up to 28 points of two outlines, in Q16. At most 2**23; rounds down."""
    total = 0
    for k in range(first, end):
        step = one[k + slide] - other[k]
        total += step * step
    return total >> 8


@micropython.viper
def _slope_distance(one: ptr32, other: ptr32) -> int:
    """The same for the slopes of two complexes, which a shifted ST segment or baseline hardly changes."""
    total = 0
    for k in range(int(QRS), int(T_WAVE) - 1):
        step = (one[k + 1] - one[k] - other[k + 1] + other[k]) >> 2
        total += step * step
    return total >> 4


@micropython.viper
def _p_product(one: ptr32, other: ptr32) -> int:
    """The sum of the products of two P waves' slopes, in Q24. Slow wander has little say in slopes."""
    total = 0
    for k in range(1, int(QRS)):
        total += (one[k] - one[k - 1]) * (other[k] - other[k - 1])
    return total


def qrs_distance(beat: Shape, slide: int, other: Shape) -> int:
    """The squared distance of a beat's complex, read `slide` points later, from another."""
    return _distance(beat.outline, slide, other.outline, QRS + _MOST_SLIDE, T_WAVE - _MOST_SLIDE)


def best_slide(beat: Shape, other: Shape) -> int:
    """The slide that brings a beat closest to another, found by stepping left and then right while that helps."""
    best = 0
    least = qrs_distance(beat, 0, other)
    for side in range(2):
        step = 2 * side - 1
        while abs(best + step) <= _MOST_SLIDE and best * step >= 0:
            distance = qrs_distance(beat, best + step, other)
            if distance >= least:
                break
            least = distance
            best += step
    return best


def compare(likeness: Likeness, beat: Shape, normal: Shape) -> None:
    own, usual = beat.outline, normal.outline
    likeness.previous_qrs_apart = likeness.qrs_apart
    likeness.qrs_apart = apart(qrs_distance(beat, 0, normal))
    likeness.onset_apart = apart(_distance(own, 0, usual, QRS, QRS + _ONSET_POINTS))
    likeness.ending_apart = apart(_distance(own, 0, usual, T_WAVE - _ONSET_POINTS, T_WAVE))
    usual_slopes = _distance(usual, 1, usual, QRS, T_WAVE - 1)
    likeness.slopes_apart = apart(_slope_distance(own, usual)) - apart(usual_slopes)
    likeness.t_apart = apart(_distance(own, 0, usual, T_WAVE, POINTS))

    own_energy, usual_energy = _p_product(own, own), _p_product(usual, usual)
    norms = square_root(own_energy + _P_FLOOR) * square_root(usual_energy + _P_FLOOR)
    likeness.p_wave_q8 = _p_product(own, usual) // (norms >> 8)
    likeness.p_apart = apart(8 * _distance(own, 0, usual, 0, QRS))
    likeness.normal_p_size = apart(usual_energy >> 5)
