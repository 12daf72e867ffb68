"""Do the atria fibrillate? Then the intervals follow no pattern, and no P wave repeats. The alarm `af`.

Each interval between two ordinary beats (not ventricular, not strange) is compared with those before it. Running means
of the comparisons go to a small network. Early beats and breathing make the intervals uneven too, but the first
repeat themselves, the second drifts smoothly, and both keep their P waves.

Intervals are logarithms of samples in Q8, so a step of 11 is 3%.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import clamp, log2_q8
from fixbeat.beats.af_weights import TABLE
from fixbeat.beats.beat import VENTRICULAR, Beat
from fixbeat.buffers import ints, ptr32
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

# The network's inputs. All but the last are running means; the quick ones show where an episode starts and ends.
_INTERVAL = const(0)
_STEP = const(1)
_FROM_PREVIOUS = const(2)
_FROM_SECOND = const(3)
_FROM_THIRD = const(4)
_LEAST_STEP = const(5)
_BEND = const(6)
_FROM_MEAN = const(7)
_TURNS = const(8)
_REPEATS = const(9)
_NEAREST_PAIR = const(10)
_P_LIKENESS = const(11)
_CLEAR_P = const(12)
_P_SIZE = const(13)
_QUICK_STEP = const(14)
_QUICK_FROM_PREVIOUS = const(15)
_QUICK_LEAST_STEP = const(16)
_QUICK_BEND = const(17)
_QUICK_CLEAR_P = const(18)
_KNOWN = const(19)

_REMEMBERED_INTERVALS = const(32)
_USUAL_INTERVALS = const(24)
_QUICK_INTERVALS = const(6)
_FEWEST_INTERVALS = const(8)
_CLOSE = const(11)
_LARGEST_STEP = const(100)
_FAINT_P = const(256)  # all smaller P waves are alike, so that the network cannot know a patient by that
_STALE_SAMPLES = const(7500)  # 30 s without a usable interval, and all is forgotten

# What is never fibrillation.
_SAME_INTERVAL = const(900)  # a step of 2%, compressed
_EVEN_STEP = const(20)  # a mean step of 5%,
_BY_CHANCE = const(120)  # or more if it is the mean of only a few
_SAME_P_Q8 = const(130)  # a P wave that repeats,
_UNHURRIED = const(1990)  # under 69 a minute, where it cannot be the last beat's T wave

# The network's answers are added up as evidence. All of these are natural logs of odds, in Q8.
_MOST_FOR_Q8 = const(3 * 256)  # at one beat
_MOST_AGAINST_Q8 = const(-6 * 256)
_RAISE_Q8 = const(384)  # the alarm ends at 0
_TO_STAY_Q8 = const(128)  # fibrillation seldom stops by itself
_LEAST_Q8 = const(-6 * 256)
_MOST_Q8 = const(20 * 256)


class Atria(Record):
    def __init__(self) -> None:
        self.past = ints(_REMEMBERED_INTERVALS)  # intervals, newest first
        self.known = 0  # how many of them there are
        self.after_ordinary = False  # the last beat was an ordinary one
        self.idle_samples = 0  # since the last usable interval
        self.clear_p_q8 = 0  # the P likeness after the last interval that was no shorter than the one before it
        self.inputs = ints(_KNOWN + 1)
        self.means_q4 = ints(_KNOWN)
        self.network = Network(TABLE)
        self.evidence_q8 = 0
        self.fibrillating = False


@micropython.viper
def _repeats_q8(past: ptr32, known: int) -> int:
    """The share of past intervals that are close to the newest."""
    close = 0
    for k in range(1, known):
        if past[0] - _CLOSE < past[k] and past[k] < past[0] + _CLOSE:
            close += 256
    return close // (known - 1)


@micropython.viper
def _nearest_pair(past: ptr32, known: int) -> int:
    """How near the last two intervals come to any two that followed each other before."""
    nearest = 2 * _LARGEST_STEP
    for k in range(1, known - 1):
        newer = past[0] - past[k]
        older = past[1] - past[k + 1]
        distance = (newer if newer > 0 else 0 - newer) + (older if older > 0 else 0 - older)
        nearest = distance if distance < nearest else nearest
    return nearest


def _compressed(step: int) -> int:
    """The size of a step on a log scale, on which a few big ones count for little."""
    return log2_q8(min(abs(step), _LARGEST_STEP) + 4)


def _measure(atria: Atria, beat: Beat) -> None:
    """Bring the inputs up to date with the newest interval. There are at least 3 before it."""
    inputs, past = atria.inputs, atria.past
    step, previous_step = past[0] - past[1], past[1] - past[2]
    mean = atria.means_q4[_INTERVAL] >> 4 if atria.known > 4 else past[1]
    inputs[_INTERVAL] = past[0]
    inputs[_STEP] = inputs[_QUICK_STEP] = min(abs(step), _LARGEST_STEP)
    inputs[_FROM_PREVIOUS] = inputs[_QUICK_FROM_PREVIOUS] = _compressed(step)
    inputs[_FROM_SECOND] = _compressed(past[0] - past[2])  # small in bigeminy
    inputs[_FROM_THIRD] = _compressed(past[0] - past[3])  # and in trigeminy
    least_step = min(inputs[_FROM_PREVIOUS], inputs[_FROM_SECOND], inputs[_FROM_THIRD])
    inputs[_LEAST_STEP] = inputs[_QUICK_LEAST_STEP] = least_step
    inputs[_BEND] = inputs[_QUICK_BEND] = _compressed(step - previous_step)  # small in a smooth drift,
    inputs[_FROM_MEAN] = _compressed(past[0] - mean)  # in which this is large
    inputs[_TURNS] = 256 if step * previous_step < 0 else 0
    inputs[_REPEATS] = _repeats_q8(past, atria.known)
    inputs[_NEAREST_PAIR] = _compressed(_nearest_pair(past, atria.known))
    inputs[_P_LIKENESS] = beat.p_likeness_q8
    inputs[_CLEAR_P] = inputs[_QUICK_CLEAR_P] = atria.clear_p_q8
    inputs[_P_SIZE] = max(beat.p_size, _FAINT_P)
    inputs[_KNOWN] = log2_q8(atria.known)

    measured = atria.known - 3
    _average(atria.means_q4, inputs, 0, _QUICK_STEP, min(measured, _USUAL_INTERVALS))
    _average(atria.means_q4, inputs, _QUICK_STEP, _KNOWN, min(measured, _QUICK_INTERVALS))


@micropython.viper
def _average(means_q4: ptr32, inputs: ptr32, first: int, end: int, span: int):
    """Move some of the means towards their inputs, and put them in the inputs' place."""
    gain_q8 = 256 // span
    for k in range(first, end):
        means_q4[k] += (((inputs[k] << 4) - means_q4[k]) * gain_q8 + 128) >> 8
        inputs[k] = means_q4[k] >> 4


def _is_ruled_out(atria: Atria) -> bool:
    inputs = atria.inputs
    even = max(inputs[_STEP], inputs[_QUICK_STEP]) < _EVEN_STEP + _BY_CHANCE // (atria.known - 3)
    alternating = inputs[_FROM_SECOND] < _SAME_INTERVAL
    return (
        even
        or alternating
        or (min(inputs[_CLEAR_P], inputs[_QUICK_CLEAR_P]) > _SAME_P_Q8 and inputs[_INTERVAL] > _UNHURRIED)
    )


def _decide(atria: Atria) -> None:
    standardise(atria.network, atria.inputs)
    answer_q8 = evaluate(atria.network) + (_TO_STAY_Q8 if atria.fibrillating else 0)
    answer_q8 = clamp(answer_q8, _MOST_AGAINST_Q8, -_MOST_FOR_Q8 if _is_ruled_out(atria) else _MOST_FOR_Q8)
    atria.evidence_q8 = clamp(atria.evidence_q8 + answer_q8, _LEAST_Q8, _MOST_Q8)
    atria.fibrillating = atria.evidence_q8 > (0 if atria.fibrillating else _RAISE_Q8)


def pass_time(atria: Atria, samples: int) -> None:
    atria.idle_samples = min(atria.idle_samples + samples, _STALE_SAMPLES)


def check_atria(atria: Atria, beat: Beat) -> bool:
    """Take in a beat. Returns whether the network was asked."""
    ordinary = beat.kind != VENTRICULAR and not beat.strange
    usable = beat.rr_samples > 0 and ordinary and atria.after_ordinary
    atria.after_ordinary = ordinary
    if atria.idle_samples >= _STALE_SAMPLES:
        atria.idle_samples = atria.known = atria.evidence_q8 = 0
        atria.fibrillating = False
    if not usable:
        return False

    past = atria.past
    atria.known = min(atria.known + 1, _REMEMBERED_INTERVALS)
    for k in range(atria.known - 1, 0, -1):
        past[k] = past[k - 1]
    past[0] = log2_q8(beat.rr_samples)
    if atria.known == 1 or past[0] >= past[1]:  # after a short interval, the P wave hides in the last T wave
        atria.clear_p_q8 = beat.p_likeness_q8
    if atria.known > 3:
        _measure(atria, beat)
    atria.idle_samples = 0
    if atria.known < _FEWEST_INTERVALS:
        return False
    _decide(atria)
    return True
