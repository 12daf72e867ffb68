"""Atrial fibrillation: intervals that follow no pattern, and no P wave that repeats.

Each interval between two ordinary beats (not ventricular, not noise) is compared with those before it. Running means
of the comparisons go to a small fitted network (fitting/fit_af.py). Premature beats and sinus arrhythmia make intervals
uneven too, but the first repeat themselves and the second drifts smoothly, and both keep their P waves.
"""

import micropython
from micropython import const

from fixbeat.buffers import ptr32
from fixbeat.rhythm.kinds import AF
from fixbeat.rhythm.logarithm import log2_q8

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
_VERDICT = const(3)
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


@micropython.viper
def forget(state: ptr32):
    state[_KNOWN] = 0
    state[_VERDICT] = 0
    state[_ODDS_Q8] = 0


@micropython.viper
def _measure(state: ptr32, measures: ptr32):
    """Compare the newest interval with those before it, of which there are at least 3."""
    known = state[_KNOWN]
    newest = state[_PAST]
    previous = state[_PAST + 1]
    least = _LARGEST_STEP
    repeats = 0
    nearest_pair = 2 * _LARGEST_STEP
    for k in range(1, known):
        step = newest - state[_PAST + k]
        step = step if step > 0 else 0 - step
        step = step if step < _LARGEST_STEP else _LARGEST_STEP
        if k <= 3:
            measures[_STEP + k - 1] = step
            least = step if step < least else least
        repeats += 256 if step < _CLOSE else 0
        if k + 1 < known:
            earlier = previous - state[_PAST + k + 1]
            step += earlier if earlier > 0 else 0 - earlier
            nearest_pair = step if step < nearest_pair else nearest_pair
    measures[_STEP_LOG] = int(log2_q8(measures[_STEP] + 4))
    measures[_LATE_STEP_LOG] = measures[_STEP_LOG]
    measures[_STEADY] = 256 if measures[_STEP] < _CLOSE else 0
    measures[_LEAST_STEP] = int(log2_q8(least + 4))
    measures[_TURNS] = 256 if (newest - previous) * (previous - state[_PAST + 2]) < 0 else 0
    measures[_REPEATS] = repeats // (known - 1)
    measures[_PAIR_APART] = int(log2_q8(nearest_pair + 4))
    measures[_INTERVAL] = newest


@micropython.viper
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
    known = state[_KNOWN] + 1 if state[_KNOWN] < _REMEMBERED else _REMEMBERED
    state[_KNOWN] = known
    for k in range(STATE - 1, _PAST, -1):
        state[k] = state[k - 1]
    state[_PAST] = int(log2_q8(rr))
    if known < 4:
        return 0

    _measure(state, features)
    features[P_LIKENESS] = p_likeness
    features[LATE_P_LIKENESS] = p_likeness
    features[P_ENERGY] = p_energy
    for k in range(_EVIDENCE):
        span = _SPAN if k < LATE_P_LIKENESS else _LATE_SPAN
        gain_q8 = 256 // (known - 3 if known - 3 < span else span)
        state[_MEANS_Q4 + k] += (((features[k] << 4) - state[_MEANS_Q4 + k]) * gain_q8 + 128) >> 8
        features[k] = state[_MEANS_Q4 + k] >> 4
    features[_EVIDENCE] = int(log2_q8(known))
    return 1 if known >= _FEWEST_INTERVALS else 0


@micropython.viper
def decide(odds_q8: int, state: ptr32):
    """Take in the network's answer for a new interval."""
    state[_ODDS_Q8] += (odds_q8 - _CLEAR_Q8 - state[_ODDS_Q8]) >> 2
    if state[_ODDS_Q8] > _RAISE_Q8 - _CLEAR_Q8:
        state[_VERDICT] = int(AF)
    elif state[_ODDS_Q8] < 0:
        state[_VERDICT] = 0


@micropython.viper
def verdict(state: ptr32) -> int:
    """The bit AF during fibrillation, else 0."""
    return state[_VERDICT]
