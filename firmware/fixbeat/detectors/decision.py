"""The peak logic that the classic detectors share, second half: which candidates are beats.

These are the rules of Pan and Tompkins (1985): a threshold between a running level of beats and one of noise, a slope
test for T waves, a search back when a beat is overdue, and a learning phase.

The last 16 candidates wait in a queue, newest first. Every time is an age, so there is no clock to overflow.
Heights are in the feature's units, at most 2**24; that leaves 7 bits for the percentage. Shifts round down.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32

QUEUE_LENGTH = const(16)

_T_WAVE_SAMPLES = const(90)  # 360 ms
_OVERDUE_PERCENT = const(166)  # of the average RR interval
_LONGEST_RR = const(500)  # a longer interval is a pause, and stays out of the average
_LEARN_SAMPLES = const(400)  # from the first sign of life to the first decision
_SILENCE_SAMPLES = const(750)  # without a beat, before the level is learned afresh
_RELEARN_SAMPLES = const(500)  # and between later attempts
_MEMORY_SAMPLES = const(650)  # an older candidate is forgotten; 16 candidates always span more
_QRS_SLOPE_UV = const(90)  # in 12 ms; a P wave of up to about 0.2 mV is less steep
_OLD = const(2000)  # where ages saturate

# One candidate in the queue
_AGE = const(0)
_HEIGHT = const(1)
_SLOPE = const(2)
_R_AGE = const(3)
_FIELDS = const(4)

_LEVEL = const(0)  # running height of beats (SPKF); 0 until learned
_NOISE = const(1)  # running height of other candidates (NPKF)
_RR = const(2)  # running RR interval in samples
_BEAT_AGE = const(3)  # of the last beat's candidate
_BEAT_SLOPE = const(4)
_LEARN_IN = const(5)  # samples until the level is learned; 0 before the first sign of life
_PERCENT = const(6)  # the threshold's place between noise and level
_FLOOR = const(7)  # the lowest threshold
_DOUBLE = const(8)  # the shift that doubles an amplitude: 1, or 2 if the feature is a square
_SLOTS = const(9)


def new_decision(percent: int, floor: int, squared: bool) -> tuple[ptr32, ptr32]:
    """The state and the queue that `decide` works on."""
    state = ints(_SLOTS)
    state[_RR] = 250
    state[_BEAT_AGE] = _OLD
    state[_PERCENT] = percent
    state[_FLOOR] = floor
    state[_DOUBLE] = 2 if squared else 1
    queue = ints(QUEUE_LENGTH * _FIELDS)
    for k in range(QUEUE_LENGTH):
        queue[k * _FIELDS + _AGE] = _OLD
    return state, queue


@micropython.viper
def current_threshold(state: ptr32) -> int:
    threshold = state[_NOISE] + (state[_LEVEL] - state[_NOISE]) * state[_PERCENT] // 100
    return threshold if threshold > state[_FLOOR] else state[_FLOOR]


@micropython.viper
def is_t_wave(state: ptr32, queue: ptr32, at: int) -> int:
    """1 if the candidate comes soon after the last beat and is less than half as steep."""
    if state[_BEAT_AGE] - queue[at + _AGE] < _T_WAVE_SAMPLES and 2 * queue[at + _SLOPE] < state[_BEAT_SLOPE]:
        return 1
    return 0


@micropython.viper
def oldest_open(state: ptr32, queue: ptr32) -> int:
    """Place of the oldest remembered candidate that follows the last beat."""
    at = 0
    while queue[at + _FIELDS + _AGE] < state[_BEAT_AGE] and queue[at + _FIELDS + _AGE] <= _MEMORY_SAMPLES:
        at += _FIELDS
    return at


@micropython.viper
def tallest(state: ptr32, queue: ptr32, newest: int, above: int) -> int:
    """Place of the tallest candidate from the last beat up to `newest` that is no T wave; -1 if none tops `above`."""
    best = -1
    at = int(oldest_open(state, queue))
    while at >= newest:
        if queue[at + _HEIGHT] > above and not int(is_t_wave(state, queue, at)):
            best = at
            above = queue[at + _HEIGHT]
        at -= _FIELDS
    return best


@micropython.viper
def accept(state: ptr32, queue: ptr32, found: ptr32, at: int, shift: int):
    """Report a beat, and move the level 2**-shift of the way to it."""
    height = queue[at + _HEIGHT]
    limit = state[_LEVEL] << state[_DOUBLE]  # so that one spike cannot lift the threshold above the beats
    state[_LEVEL] += ((height if height < limit else limit) - state[_LEVEL]) >> shift
    interval = state[_BEAT_AGE] - queue[at + _AGE]
    if interval < _LONGEST_RR:
        state[_RR] += (interval - state[_RR]) >> 3
    state[_BEAT_AGE] = queue[at + _AGE]
    state[_BEAT_SLOPE] = queue[at + _SLOPE]
    state[_LEARN_IN] = _SILENCE_SAMPLES - queue[at + _AGE]
    found[0] += 1
    found[found[0]] = queue[at + _R_AGE]


@micropython.viper
def learn(state: ptr32, queue: ptr32, elapsed: int) -> int:
    """Set the level afresh when that is due. Returns the place of the oldest candidate to judge now, -1 for none."""
    if state[_LEARN_IN] == 0:
        if queue[_HEIGHT] > state[_FLOOR]:
            state[_LEARN_IN] = _LEARN_SAMPLES
        return -1
    if state[_LEARN_IN] > elapsed:
        state[_LEARN_IN] -= elapsed
        return 0 if state[_LEVEL] else -1
    state[_LEARN_IN] = _RELEARN_SAMPLES
    at = int(tallest(state, queue, 0, state[_FLOOR]))
    if state[_LEVEL] and (at < 0 or queue[at + _SLOPE] < _QRS_SLOPE_UV):
        return 0  # a pause, perhaps with P waves, is no reason to listen harder
    lowest = state[_LEVEL] >> (2 * state[_DOUBLE])  # a quarter in amplitude
    height = queue[at + _HEIGHT] if at >= 0 else state[_FLOOR]
    state[_LEVEL] = height if height > lowest else lowest
    state[_NOISE] = 0
    return int(oldest_open(state, queue))


@micropython.viper
def decide(state: ptr32, queue: ptr32, found: ptr32, elapsed: int, height: int, slope: int, r_age: int) -> int:
    """Take a candidate that comes `elapsed` samples after the one before, and return the threshold for the next.

    `found` gets the number of new beats, then the ages of their R waves, oldest first.
    """
    if elapsed > _OLD:
        elapsed = _OLD
    at = (QUEUE_LENGTH - 1) * _FIELDS
    while at:
        newer = at - _FIELDS
        queue[at + _AGE] = queue[newer + _AGE] + elapsed
        queue[at + _HEIGHT] = queue[newer + _HEIGHT]
        queue[at + _SLOPE] = queue[newer + _SLOPE]
        queue[at + _R_AGE] = queue[newer + _R_AGE] + elapsed
        at = newer
    queue[_AGE] = 0
    queue[_HEIGHT] = height
    queue[_SLOPE] = slope
    queue[_R_AGE] = r_age
    beat_age = state[_BEAT_AGE] + elapsed
    state[_BEAT_AGE] = beat_age if beat_age < _OLD else _OLD

    found[0] = 0
    at = int(learn(state, queue, elapsed))
    while at >= 0:
        threshold = int(current_threshold(state))
        missed = -1
        if 100 * (state[_BEAT_AGE] - queue[at + _AGE]) > _OVERDUE_PERCENT * state[_RR]:
            lowered = threshold >> state[_DOUBLE]
            missed = int(tallest(state, queue, at + _FIELDS, lowered if lowered > state[_FLOOR] else state[_FLOOR]))
        height = queue[at + _HEIGHT]
        if missed >= 0:
            accept(state, queue, found, missed, 2)
            at = missed  # what follows it is judged again
        elif height > threshold and not int(is_t_wave(state, queue, at)):
            accept(state, queue, found, at, 3)
        else:
            state[_NOISE] += ((height if height < threshold else threshold) - state[_NOISE]) >> 3
        at -= _FIELDS
    return int(current_threshold(state))
