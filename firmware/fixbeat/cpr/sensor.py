"""Finds compressions in an accelerometer, force or impedance signal of any scale, offset and sign.

Three low-pass poles leave one wave for each compression: of an acceleration, they make something like the depth.
Each crest of that wave is a candidate. It counts if it stands out of the noise, and if the sensor swung about as far
as in earlier compressions, which the shaking of a stretcher does not. Candidates that keep time count down to an eighth
of that, so that the detector follows a gentler rescuer, but not the beat of a heart that has started again.
"""

import micropython
from micropython import const

from fixbeat.buffers import ptr32

LAG_SAMPLES = const(30)  # of the wave's crest behind the deepest point
OLDEST_SAMPLES = const(45)  # a crest that has stood for this long is over
LONGEST_SAMPLES = const(300)  # candidates further apart are not neighbours
LEAST_SWING = const(8)  # in the sensor's counts
STEADY_RUN = const(5)  # intervals in a row, each within 1/8 of the one before

_STARTED = const(0)
_OFFSET = const(1)  # Q12 from here to _ROUGHNESS
_POLE_1 = const(2)
_POLE_2 = const(3)
_WAVE = const(4)
_ENVELOPE = const(5)  # mean magnitude of the wave
_CREST = const(6)  # highest point of the wave in this lobe; 0 outside one
_ROUGHNESS = const(7)  # mean step from sample to sample
_PREVIOUS = const(8)
_HIGHEST = const(9)  # of the sensor since the last candidate
_LOWEST = const(10)
_SPENT = const(11)  # 1 from a candidate until the wave has been low
_CREST_AGE = const(12)
_SINCE = const(13)  # samples since the last candidate was judged; saturates
_INTERVAL = const(14)  # between the last two candidates
_RUN = const(15)
_USUAL_SWING = const(16)  # Q4
SLOTS = const(17)


def _judge(state: ptr32) -> int:
    """1 if the crest just passed is a compression."""
    swing = (state[_HIGHEST] - state[_LOWEST]) << 4
    usual = state[_USUAL_SWING]
    interval = state[_SINCE]
    change = abs(interval - state[_INTERVAL])
    state[_INTERVAL] = interval
    if state[_CREST] < state[_ROUGHNESS] >> 2 or swing < LEAST_SWING << 4 or swing < usual >> 3:
        state[_RUN] = 0
        return 0
    if interval == LONGEST_SAMPLES or change > interval >> 3:
        state[_RUN] = 0
    elif state[_RUN] < STEADY_RUN:
        state[_RUN] += 1
    if state[_RUN] < STEADY_RUN and 5 * swing < 2 * usual:
        return 0
    if state[_RUN] > 0:  # only a rhythm teaches the size: knocks and jolts do not
        state[_USUAL_SWING] = usual + ((swing - usual) >> 2)
    return 1


@micropython.viper
def _follow(state: ptr32, source: ptr32, target: ptr32, first: int, count: int) -> int:
    """Filter from sample `first` on, and clear `target`. Returns the sample at which a crest is over, or `count`.

    The filters hold Q12 values below 2**29, and round down.
    """
    for i in range(first, count):
        x = source[i]
        y = (x << 12) - state[_OFFSET]
        state[_OFFSET] += y >> 6
        state[_POLE_1] += (y - state[_POLE_1]) >> 5
        state[_POLE_2] += (state[_POLE_1] - state[_POLE_2]) >> 5
        state[_WAVE] += (state[_POLE_2] - state[_WAVE]) >> 4
        y = x - state[_PREVIOUS]
        state[_PREVIOUS] = x
        state[_ROUGHNESS] += (((y if y > 0 else 0 - y) << 12) - state[_ROUGHNESS]) >> 6
        y = state[_WAVE]
        state[_ENVELOPE] += ((y if y > 0 else 0 - y) - state[_ENVELOPE]) >> 7
        if x > state[_HIGHEST]:
            state[_HIGHEST] = x
        elif x < state[_LOWEST]:
            state[_LOWEST] = x
        if state[_SINCE] < LONGEST_SAMPLES:
            state[_SINCE] += 1
        else:
            state[_SPENT] = 0

        target[i] = 0
        if state[_SPENT]:
            if y < 0 - (state[_ENVELOPE] >> 1):
                state[_SPENT] = 0
        elif y > state[_CREST] and y > state[_ENVELOPE] >> 1:
            state[_CREST] = y
            state[_CREST_AGE] = 0
        elif state[_CREST]:
            state[_CREST_AGE] += 1
            if y < state[_CREST] - (state[_CREST] >> 2) or state[_CREST_AGE] == OLDEST_SAMPLES:
                return i
    return count


def detect(state: ptr32, source: ptr32, target: ptr32, count: int):
    """Signed 16-bit samples in; 0, or 1 + the age of an instant, out. Ages stay within 75 samples."""
    if state[_STARTED] == 0 and count > 0:
        state[_STARTED] = 1
        state[_OFFSET] = source[0] << 12
        state[_PREVIOUS] = state[_HIGHEST] = state[_LOWEST] = source[0]
        state[_SINCE] = LONGEST_SAMPLES
    i = _follow(state, source, target, 0, count)
    while i < count:
        if _judge(state):
            target[i] = 1 + LAG_SAMPLES + state[_CREST_AGE]
        state[_SPENT] = 1
        state[_CREST] = state[_SINCE] = 0
        state[_HIGHEST] = state[_LOWEST] = source[i]
        i = _follow(state, source, target, i + 1, count)
