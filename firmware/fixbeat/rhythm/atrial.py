"""Atrial fibrillation: intervals that follow no pattern, and no P wave that repeats.

Each interval between two beats that are not ventricular is compared with those before it. Running means of the
comparisons go to a small fitted network (fitting/fit_af.py). Premature beats and sinus arrhythmia make intervals
uneven too, but the first repeat themselves and the second drifts smoothly, and both keep their P waves.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.rhythm.af_weights import AF_WEIGHTS
from fixbeat.rhythm.beats import Beats
from fixbeat.rhythm.logarithm import log2_q8
from fixbeat.rhythm.network import Network, evaluate

# What is measured of each interval. Intervals are logs in Q8, so a step of 11 is 3%; shares are in Q8.
_STEP = const(0)  # from the interval before
_STEP_LOG = const(1)  # the same on a log scale, on which a few big steps count for little
_STEADY = const(2)  # the step is under 3%
_STEP_OF_2 = const(3)  # from the second interval before: small in bigeminy
_STEP_OF_3 = const(4)
_LEAST_STEP = const(5)  # of those three, on a log scale
_TURNS = const(6)  # the step goes the other way than the last
_REPEATS = const(7)  # the share of past intervals within 3% of this one
_PAIR_APART = const(8)  # how near this interval and the one before come to any past pair, on a log scale
_INTERVAL = const(9)
P_LIKENESS = const(10)
P_ENERGY = const(11)
_MEASURES = const(12)
# The features are the measures' running means, and then these.
LATE_P_LIKENESS = const(12)  # quicker means, which show an episode's start and end
_LATE_STEP_LOG = const(13)
EVIDENCE = const(14)  # the log of how many intervals there are
FEATURES = const(15)

_KNOWN = const(0)  # intervals in `past`
_AFTER_V = const(1)  # the last beat was ventricular
_IDLE_SAMPLES = const(2)  # since the last interval that could be used, up to _STALE_SAMPLES
_VERDICT = const(3)
_ODDS_Q8 = const(4)  # the network's answers, smoothed

_PAST = const(32)
_SPAN = const(24)  # of the running means, in intervals
_LATE_SPAN = const(6)
_CLOSE = const(11)
_LARGEST_STEP = const(100)
_STALE_SAMPLES = const(7500)
FEWEST_INTERVALS = const(10)
RAISE_Q8 = const(400)
CLEAR_Q8 = const(-300)


def workspace() -> tuple[ptr32, ptr32, ptr32]:
    """The buffers `state`, `past` and `measures`."""
    return ints(5), ints(_PAST), ints(2 * FEATURES)


@micropython.viper
def forget(state: ptr32):
    state[_KNOWN] = 0
    state[_VERDICT] = 0
    state[_ODDS_Q8] = 0


@micropython.viper
def _measure(past: ptr32, known: int, measures: ptr32):
    """Compare past[0] with the `known` - 1 intervals before it, of which there are at least 3."""
    least = _LARGEST_STEP
    repeats = 0
    nearest_pair = 2 * _LARGEST_STEP
    for k in range(1, known):
        step = past[0] - past[k]
        step = step if step > 0 else 0 - step
        step = step if step < _LARGEST_STEP else _LARGEST_STEP
        if k <= 3:
            measures[_STEP if k == 1 else _STEP_OF_2 + k - 2] = step
            least = step if step < least else least
        repeats += 256 if step < _CLOSE else 0
        if k + 1 < known:
            earlier = past[1] - past[k + 1]
            step += earlier if earlier > 0 else 0 - earlier
            nearest_pair = step if step < nearest_pair else nearest_pair
    measures[_STEP_LOG] = int(log2_q8(measures[_STEP] + 4))
    measures[_STEADY] = 256 if measures[_STEP] < _CLOSE else 0
    measures[_LEAST_STEP] = int(log2_q8(least + 4))
    measures[_TURNS] = 256 if (past[0] - past[1]) * (past[1] - past[2]) < 0 else 0
    measures[_REPEATS] = repeats // (known - 1)
    measures[_PAIR_APART] = int(log2_q8(nearest_pair + 4))
    measures[_INTERVAL] = past[0]


@micropython.viper
def usable(rr_samples: int, label: int, state: ptr32) -> int:
    """1 if the interval is known, and neither starts nor ends with a ventricular beat."""
    after_v = state[_AFTER_V]
    state[_AFTER_V] = label
    return 1 if rr_samples and not label and not after_v else 0


@micropython.viper
def gather(rr_samples: int, state: ptr32, past: ptr32, measures: ptr32, features: ptr32) -> int:
    """Take in an interval, whose P wave measures are filled in. Returns 1 if `features` are new and fit to be judged.

    The means are kept in Q4 of their measures in the upper half of `measures`, rounded down.
    """
    known = state[_KNOWN] + 1 if state[_KNOWN] < _PAST else _PAST
    state[_KNOWN] = known
    k = known - 1
    while k:
        past[k] = past[k - 1]
        k -= 1
    past[0] = int(log2_q8(rr_samples))
    if known < 4:
        return 0
    _measure(past, known, measures)
    measures[LATE_P_LIKENESS] = measures[P_LIKENESS]
    measures[_LATE_STEP_LOG] = measures[_STEP_LOG]
    for k in range(EVIDENCE):
        span = _SPAN if k < _MEASURES else _LATE_SPAN
        gain_q8 = 256 // (known - 3 if known - 3 < span else span)
        measures[FEATURES + k] += (((measures[k] << 4) - measures[FEATURES + k]) * gain_q8 + 128) >> 8
        features[k] = measures[FEATURES + k] >> 4
    features[EVIDENCE] = int(log2_q8(known))
    return 1 if known >= FEWEST_INTERVALS else 0


@micropython.viper
def decide(odds_q8: int, state: ptr32) -> int:
    """Take in the network's answer for a new interval, and return 1 during fibrillation."""
    state[_ODDS_Q8] += (odds_q8 - state[_ODDS_Q8]) >> 2
    if state[_ODDS_Q8] > RAISE_Q8:
        state[_VERDICT] = 1
    elif state[_ODDS_Q8] < CLEAR_Q8:
        state[_VERDICT] = 0
    return state[_VERDICT]


@micropython.viper
def watch_atria(
    beats: ptr32,
    labels: ptr32,
    rr: ptr32,
    p_likeness: ptr32,
    p_energy: ptr32,
    af: ptr32,
    count: int,
    state: ptr32,
    past: ptr32,
    measures: ptr32,
    features: ptr32,
    hidden: ptr32,
    scores: ptr32,
    weights: ptr32,
):
    """`af` is written at beats only. The evidence outlasts a short doubt, and is dropped after 30 s without more."""
    last_used = -1 - state[_IDLE_SAMPLES]  # a place in this block, negative if before it
    for i in range(count):
        if beats[i]:
            if i - last_used > _STALE_SAMPLES:
                forget(state)
            measures[P_LIKENESS] = p_likeness[i]
            measures[P_ENERGY] = p_energy[i]
            if int(usable(rr[i], labels[i], state)):
                last_used = i
                if int(gather(rr[i], state, past, measures, features)):
                    evaluate(features, hidden, scores, weights)
                    decide(scores[0], state)
            af[i] = state[_VERDICT]
    state[_IDLE_SAMPLES] = count - 1 - last_used if count - last_used <= _STALE_SAMPLES else _STALE_SAMPLES


class Atrial(Stage):
    def __init__(self, source: Beats) -> None:
        self.source = source
        self.af = ints(len(source.beats))
        self.state, self.past, self.measures = workspace()
        self.network = Network(AF_WEIGHTS)
        super().__init__("atrial", {})

    def process(self, count: int) -> None:
        source = self.source
        network = self.network
        watch_atria(
            source.beats,
            source.labels,
            source.rr,
            source.p_likeness,
            source.p_energy,
            self.af,
            count,
            self.state,
            self.past,
            self.measures,
            network.inputs,
            network.hidden,
            network.scores,
            network.weights,
        )
