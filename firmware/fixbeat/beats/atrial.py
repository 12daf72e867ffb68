"""Do the atria fibrillate? Then the intervals follow no pattern, and no P wave repeats. The alarm `af`.

Each interval between two ordinary beats (not ventricular, not strange) is compared with those before it. Running means
of the comparisons go to a small network, which tools/fitting/fit_beats.py fits. Early beats and breathing make the
intervals uneven too, but the first repeat themselves, the second drifts smoothly, and both keep their P waves.

Intervals are logarithms of samples in Q8, so a step of 11 is 3%.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import clamp, log2_q8
from fixbeat.beats.af_weights import TABLE
from fixbeat.beats.beat import SUPRAVENTRICULAR, VENTRICULAR, Beat
from fixbeat.buffers import ints, ptr32
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

# The network's inputs. All but the last are running means, over one of three spans.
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
_EARLY = const(11)
_SKIPPED = const(12)
_P_LIKENESS = const(13)
_CLEAR_P = const(14)
_P_SIZE = const(15)
_QUICK_FROM_PREVIOUS = const(16)
_QUICK_LEAST_STEP = const(17)
_QUICK_CLEAR_P = const(18)
_LONG_LEAST_STEP = const(19)
_LONG_CLEAR_P = const(20)
_KNOWN = const(21)

_USUAL_INTERVALS = const(32)
_QUICK_INTERVALS = const(8)  # these show where an episode starts and ends
_LONG_INTERVALS = const(256)  # and these what the heart is like as a rule

_CLOSE = const(11)
_LARGEST_STEP = const(100)
_STALE_SAMPLES = const(7500)  # 30 s without a usable interval, and all is forgotten
_FEWEST_INTERVALS = const(8)

# The network's answers are added up as evidence. All of these are natural logs of odds, in Q8.
_MOST_AT_ONCE_Q8 = const(3 * 256)
_RAISE_Q8 = const(384)  # the alarm ends at 0
_TO_STAY_Q8 = const(160)  # fibrillation seldom stops by itself
_LEAST_Q8 = const(-60 * 256)  # so after a regular rhythm, it takes 20 intervals or more
_MOST_Q8 = const(60 * 256)


class Atria(Record):
    def __init__(self) -> None:
        self.past = ints(_USUAL_INTERVALS)  # intervals, newest first
        self.known = 0  # how many there have been, up to _LONG_INTERVALS
        self.after_ordinary = False  # the last beat was an ordinary one
        self.skipped = False  # an interval has been left out since the last usable one
        self.idle_samples = 0  # since that one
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
    remembered = min(atria.known, _USUAL_INTERVALS)
    step, previous_step = past[0] - past[1], past[1] - past[2]
    mean = atria.means_q4[_INTERVAL] >> 4 if atria.known > 4 else past[1]
    inputs[_INTERVAL] = past[0]
    inputs[_STEP] = min(abs(step), _LARGEST_STEP)
    inputs[_FROM_PREVIOUS] = inputs[_QUICK_FROM_PREVIOUS] = _compressed(step)
    inputs[_FROM_SECOND] = _compressed(past[0] - past[2])  # small in bigeminy
    inputs[_FROM_THIRD] = _compressed(past[0] - past[3])  # and in trigeminy
    least_step = min(inputs[_FROM_PREVIOUS], inputs[_FROM_SECOND], inputs[_FROM_THIRD])
    inputs[_LEAST_STEP] = inputs[_QUICK_LEAST_STEP] = inputs[_LONG_LEAST_STEP] = least_step
    inputs[_BEND] = _compressed(step - previous_step)  # small in a smooth drift,
    inputs[_FROM_MEAN] = _compressed(past[0] - mean)  # in which this is large
    inputs[_TURNS] = 256 if step * previous_step < 0 else 0
    inputs[_REPEATS] = _repeats_q8(past, remembered)
    inputs[_NEAREST_PAIR] = _compressed(_nearest_pair(past, remembered))
    inputs[_EARLY] = 256 if beat.kind == SUPRAVENTRICULAR else 0
    inputs[_SKIPPED] = 256 if atria.skipped else 0
    inputs[_P_LIKENESS] = beat.p_likeness_q8
    inputs[_CLEAR_P] = inputs[_QUICK_CLEAR_P] = inputs[_LONG_CLEAR_P] = atria.clear_p_q8
    inputs[_P_SIZE] = beat.p_size
    inputs[_KNOWN] = log2_q8(atria.known)

    measured = atria.known - 3
    _average(atria.means_q4, inputs, 0, _QUICK_FROM_PREVIOUS, min(measured, _USUAL_INTERVALS))
    _average(atria.means_q4, inputs, _QUICK_FROM_PREVIOUS, _LONG_LEAST_STEP, min(measured, _QUICK_INTERVALS))
    _average(atria.means_q4, inputs, _LONG_LEAST_STEP, _KNOWN, measured)


@micropython.viper
def _average(means_q4: ptr32, inputs: ptr32, first: int, end: int, span: int):
    """Move some of the means towards their inputs, and put them in the inputs' place."""
    gain_q8 = 256 // span
    for k in range(first, end):
        means_q4[k] += (((inputs[k] << 4) - means_q4[k]) * gain_q8 + 128) >> 8
        inputs[k] = means_q4[k] >> 4


def _decide(atria: Atria) -> None:
    standardise(atria.network, atria.inputs)
    answer_q8 = evaluate(atria.network) + (_TO_STAY_Q8 if atria.fibrillating else 0)
    answer_q8 = clamp(answer_q8, -_MOST_AT_ONCE_Q8, _MOST_AT_ONCE_Q8)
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
        atria.skipped = True
        return False

    past = atria.past
    atria.known = min(atria.known + 1, _LONG_INTERVALS)
    for k in range(_USUAL_INTERVALS - 1, 0, -1):
        past[k] = past[k - 1]
    past[0] = log2_q8(beat.rr_samples)
    if atria.known == 1 or past[0] >= past[1]:  # after a short interval, the P wave hides in the last T wave
        atria.clear_p_q8 = beat.p_likeness_q8
    if atria.known > 3:
        _measure(atria, beat)
    atria.idle_samples = 0
    atria.skipped = False
    if atria.known < _FEWEST_INTERVALS:
        return False
    _decide(atria)
    return True
