"""Once a step, decides what the last four seconds of waveform are: fibrillation, noise, or free of heartbeats.

A network gives log-odds for each of the three. Each verdict adds up its odds as evidence, starts when that reaches a
threshold, and ends when it is back at zero, so a verdict neither flickers nor follows one odd second.
"""

from micropython import const

from fixbeat.alarms.waveform import ARTIFACT, HUM, LOST, SLOPE
from fixbeat.buffers import ptr16, ptr32
from fixbeat.network import Network, evaluate

# Verdict k is the network's output k, and bit k of the result.
_VF = const(0)
_NOISE = const(1)
_BEATLESS = const(2)
_VERDICTS = const(3)
FIBRILLATION = const(1 << _VF)
NOISY = const(1 << _NOISE)
BEATLESS = const(1 << _BEATLESS)
UNDECIDED = const(1 << _VERDICTS)  # there is some evidence of fibrillation or noise
COMPRESSING = const(2 << _VERDICTS)  # the CPR filter was at work in the window
UNJUDGED = const(4 << _VERDICTS)  # there has been no signal to judge yet

INPUTS = const(37)  # the features from SLOPE on
WINDOW_STEPS = const(4)
MOST_LOST_SAMPLES = const(64)  # a step that lost more is passed over

# A row for each verdict, in Q8 log-odds. Fibrillation seldom stops by itself, so it is easier to keep than to start.
_TO_START = const(0)  # added to each step's odds until the verdict holds,
_TO_STAY = const(1)  # and while it holds
_MOST_AGAINST = const(2)  # the least that a step counts for
_THRESHOLD = const(3)
_CEILING = const(4)  # the most evidence that is kept
_RULE = const(5)
# fmt: off
_RULES = (
    -128, 256, -1024, 1280, 2816,
    -256, 0, -768, 1024, 1280,
    -256, 0, -1024, 1, 1024,
)
# fmt: on
_MOST_FOR = const(768)
_UNDER_CPR = const(704)  # added to the odds of fibrillation, which is far more common during a resuscitation
_UNDER_NOISE = const(-256)  # the least odds of a fibrillation that holds: noise must not end it by hiding it
_UNLIKELY = const(-384)
_FADING = const(384)  # the evidence that a step without signal takes away

_NOT_FLAT = const(146)  # in 1/16 octave, like the features: the slope of one beat of 1 mV
_HUM_RATIO = const(32)
_HUM_RATIO_TO_STAY = const(20)
_HUM_GROWTH = const(16)
_SURE_STEPS = const(WINDOW_STEPS + 2)  # one jolt cannot pass for heartbeats this long

_EVIDENCE = const(0)  # one for each verdict
_HELD = const(3)  # the result of the last step
_OLDEST = const(4)  # the window's oldest row
_FILLED = const(5)  # 1 once there has been a step with signal
_HUM_WITH_BEATS = const(6)  # the hum under which heartbeats were last seen; 0 if they never were
_HUM_BEFORE = const(7)
_RUN_STEPS = const(8)  # steps in a row with heartbeats, and the least hum in them
_RUN_HUM = const(9)
STATE = const(10)


def _slide_window(step: ptr32, window: ptr16, inputs: ptr32, state: ptr32) -> None:
    """Make `inputs` the sum of the last WINDOW_STEPS steps. The first step stands in for those before it."""
    for _ in range(1 if state[_FILLED] else WINDOW_STEPS):
        row = state[_OLDEST] * INPUTS
        for k in range(INPUTS):
            newest = step[SLOPE + k]
            inputs[k] += newest - window[row + k]
            window[row + k] = newest
        state[_OLDEST] = (state[_OLDEST] + 1) % WINDOW_STEPS
    state[_FILLED] = 1


def _is_hum_new(step: ptr32, state: ptr32, beatless_odds: int) -> int:
    """1 if hum dominates, and no heartbeats have come through as much of it.

    Such hum without heartbeats is a loose electrode. Under hum that they did come through, the heart has stopped.
    """
    hum = step[HUM]
    before = state[_HUM_BEFORE]
    state[_HUM_BEFORE] = hum
    if before and before < hum:
        hum = before  # the raw input may be a second ahead of the filtered signal
    if beatless_odds < 0:
        if state[_RUN_STEPS] == 0 or hum < state[_RUN_HUM]:
            state[_RUN_HUM] = hum
        state[_RUN_STEPS] += 1
        if state[_RUN_STEPS] == _SURE_STEPS:
            state[_HUM_WITH_BEATS] = state[_RUN_HUM]
            state[_RUN_STEPS] = 0
    else:
        state[_RUN_STEPS] = 0
    ratio = _HUM_RATIO_TO_STAY if state[_EVIDENCE + _NOISE] else _HUM_RATIO
    return 1 if hum >= step[SLOPE] + ratio and hum >= state[_HUM_WITH_BEATS] + _HUM_GROWTH else 0


def _weigh(state: ptr32, odds: ptr32, usable: int) -> int:
    """Add one step's odds to the evidence, and return the verdicts."""
    held = state[_HELD] & (UNDECIDED - 1)
    for verdict in range(_VERDICTS):
        rule = verdict * _RULE
        bit = 1 << verdict
        weight = odds[verdict] + _RULES[rule + (_TO_STAY if held & bit else _TO_START)] if usable else -_FADING
        evidence = state[_EVIDENCE + verdict] + max(_RULES[rule + _MOST_AGAINST], min(weight, _MOST_FOR))
        if evidence <= 0:
            evidence = 0
            held &= ~bit
        elif evidence >= _RULES[rule + _THRESHOLD]:
            held |= bit
        state[_EVIDENCE + verdict] = min(evidence, _RULES[rule + _CEILING])
    if state[_EVIDENCE + _VF] + state[_EVIDENCE + _NOISE] > 0:
        held |= UNDECIDED
    state[_HELD] = held
    return held


def judge(step: ptr32, state: ptr32, window: ptr16, inputs: ptr32, network: Network) -> int:
    """The verdicts after one more step's features."""
    odds = network.scores
    if step[LOST] > MOST_LOST_SAMPLES:
        return _weigh(state, odds, 0) if state[_FILLED] else UNJUDGED
    _slide_window(step, window, inputs, state)
    evaluate(network, inputs)
    humming = _is_hum_new(step, state, odds[_BEATLESS])
    if inputs[ARTIFACT - SLOPE]:
        unlikely = odds[_VF] < _UNLIKELY  # by the waveform alone, so it need not hold `asystole` back
        odds[_VF] += _UNDER_CPR
        odds[_NOISE] = -_MOST_FOR  # the motion is expected, and must not silence `asystole`
        if odds[_BEATLESS] < _UNLIKELY:  # at once, because heartbeats are being dropped as compressions
            odds[_BEATLESS] = -2 * _MOST_FOR
        held = _weigh(state, odds, 1) | COMPRESSING
        return held & ~UNDECIDED if unlikely else held
    if humming and odds[_BEATLESS] >= 0:
        odds[_NOISE] = 2 * _MOST_FOR
    elif odds[_NOISE] > 0:
        if state[_HELD] & FIBRILLATION and odds[_VF] < _UNDER_NOISE:
            odds[_VF] = _UNDER_NOISE
    elif step[SLOPE] >= _NOT_FLAT:
        odds[_BEATLESS] = -2 * _MOST_FOR
    return _weigh(state, odds, 1) | (UNDECIDED if humming else 0)
