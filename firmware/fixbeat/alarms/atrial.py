"""Atrial fibrillation: intervals that follow no pattern, and no P wave that repeats.

Each interval between two ordinary beats (not ventricular, not noise) is compared with those before it. Running means
of the comparisons go to a small fitted network (fitting/fit_af.py). Premature beats and sinus arrhythmia make intervals
uneven too, but the first repeat themselves and the second drifts smoothly, and both keep their P waves.
"""

import micropython
from micropython import const

from fixbeat.alarms.kinds import AF
from fixbeat.arithmetic import log2_q8
from fixbeat.buffers import ptr32

# What is measured of each interval. Intervals are logs in Q8, so a step of 11 is 3%; shares are in Q8.
_STEP = const(0)  # from the interval before
_STEP_OF_2 = const(1)  # from the second interval before: small in bigeminy
_STEP_OF_3 = const(2)
_STEP_LOG = const(3)  # _STEP on a log scale, on which a few big steps count for little
_STEADY = const(4)  # _STEP is under 3%
_LEAST_STEP = const(5)  # the least of the three steps, on a log scale
_TURNS = const(6)  # the step goes the other way than the last
_REPEATS = const(7)  # the share of past intervals within 3% of this one
_PAIR_APART = const(8)  # how near this interval and the one before come to any past pair, on a log scale
_INTERVAL = const(9)
P_LIKENESS = const(10)
P_ENERGY = const(11)
_RESUMES = const(12)  # the interval before was left out, so the step spans a disturbance
# The features are their running means, and then these.
LATE_P_LIKENESS = const(13)  # quicker means, which show an episode's start and end
_LATE_STEP_LOG = const(14)
_EVIDENCE = const(15)  # the log of how many intervals there are
FEATURES = const(16)

_KNOWN = const(0)  # intervals in _PAST
_AFTER_ORDINARY = const(1)  # the last beat was an ordinary one
_IDLE_SAMPLES = const(2)  # since the last interval that could be used, up to _STALE_SAMPLES
VERDICT = const(3)  # the bit AF during fibrillation, else 0
_ODDS_Q8 = const(4)  # the network's answers, smoothed; counted from _CLEAR_Q8, where they start
_MEANS_Q4 = const(5)  # one for each feature before _EVIDENCE
_PAST = const(20)  # intervals, newest first
STATE = const(52)

_REMEMBERED = const(32)
_SPAN = const(24)  # of the running means, in intervals
_LATE_SPAN = const(6)
_CLOSE = const(11)
_LARGEST_STEP = const(100)
_STALE_SAMPLES = const(7500)
_FEWEST_INTERVALS = const(10)
_RAISE_Q8 = const(-150)  # below even odds, since fibrillation is the rarer answer in the fitting
_CLEAR_Q8 = const(-350)


def forget(state: ptr32) -> None:
    state[_KNOWN] = 0
    state[VERDICT] = 0
    state[_ODDS_Q8] = 0


@micropython.viper
def _search_past(state: ptr32, measures: ptr32) -> int:
    """Fill in the three steps and _REPEATS. Returns how near the last two intervals come to any past pair."""
    known = state[_KNOWN]
    repeats = 0
    nearest_pair = 2 * _LARGEST_STEP
    for k in range(1, known):
        step = state[_PAST] - state[_PAST + k]
        step = step if step > 0 else 0 - step
        step = step if step < _LARGEST_STEP else _LARGEST_STEP
        if k <= 3:
            measures[_STEP - 1 + k] = step
        if step < _CLOSE:
            repeats += 256
        if k + 1 < known:
            earlier = state[_PAST + 1] - state[_PAST + 1 + k]
            step += earlier if earlier > 0 else 0 - earlier
            if step < nearest_pair:
                nearest_pair = step
    measures[_REPEATS] = repeats // (known - 1)
    return nearest_pair


def _measure(state: ptr32, measures: ptr32) -> None:
    """Compare the newest interval with those before it, of which there are at least 3."""
    measures[_PAIR_APART] = log2_q8(_search_past(state, measures) + 4)
    step = measures[_STEP]
    measures[_STEP_LOG] = measures[_LATE_STEP_LOG] = log2_q8(step + 4)
    measures[_STEADY] = 256 if step < _CLOSE else 0
    measures[_LEAST_STEP] = log2_q8(min(step, measures[_STEP_OF_2], measures[_STEP_OF_3]) + 4)
    newest, previous = state[_PAST], state[_PAST + 1]
    measures[_TURNS] = 256 if (newest - previous) * (previous - state[_PAST + 2]) < 0 else 0
    measures[_INTERVAL] = newest


def _average(state: ptr32, features: ptr32, first: int, end: int, gain_q8: int) -> None:
    """Move some of the running means towards their measures, and put them in the measures' place."""
    for k in range(first, end):
        mean_q4 = state[_MEANS_Q4 + k]
        mean_q4 += (((features[k] << 4) - mean_q4) * gain_q8 + 128) >> 8
        state[_MEANS_Q4 + k] = mean_q4
        features[k] = mean_q4 >> 4


def gather(elapsed: int, rr: int, ordinary: int, p_likeness: int, p_energy: int, state: ptr32, features: ptr32) -> int:
    """Take in a beat that came `elapsed` samples after the last. Returns 1 if `features` are new and fit to be judged.

    The evidence outlasts a short doubt (`rr` is then 0), and is dropped after 30 s without more. Features stay within
    +-4095 if the P wave measures do.
    """
    usable = state[_AFTER_ORDINARY] & ordinary if rr else 0
    state[_AFTER_ORDINARY] = ordinary
    state[_IDLE_SAMPLES] += elapsed
    if state[_IDLE_SAMPLES] > _STALE_SAMPLES:
        state[_IDLE_SAMPLES] = _STALE_SAMPLES
        forget(state)
    if not usable:
        return 0
    features[_RESUMES] = 256 if state[_IDLE_SAMPLES] > elapsed else 0
    state[_IDLE_SAMPLES] = 0
    state[_KNOWN] = known = min(state[_KNOWN] + 1, _REMEMBERED)
    for k in range(_PAST + known - 1, _PAST, -1):
        state[k] = state[k - 1]
    state[_PAST] = log2_q8(rr)
    if known < 4:
        return 0

    _measure(state, features)
    features[P_LIKENESS] = features[LATE_P_LIKENESS] = p_likeness
    features[P_ENERGY] = p_energy
    _average(state, features, 0, LATE_P_LIKENESS, 256 // min(known - 3, _SPAN))
    _average(state, features, LATE_P_LIKENESS, _EVIDENCE, 256 // min(known - 3, _LATE_SPAN))
    features[_EVIDENCE] = log2_q8(known)
    return 1 if known >= _FEWEST_INTERVALS else 0


def decide(odds_q8: int, state: ptr32) -> None:
    """Take in the network's answer for a new interval."""
    state[_ODDS_Q8] += (odds_q8 - _CLEAR_Q8 - state[_ODDS_Q8]) >> 2
    if state[_ODDS_Q8] > _RAISE_Q8 - _CLEAR_Q8:
        state[VERDICT] = AF
    elif state[_ODDS_Q8] < 0:
        state[VERDICT] = 0
