"""Finds compressions in an accelerometer, force or impedance signal of any scale, offset and sign.

Three low-pass poles leave one wave for each compression: of an acceleration, they make something like the depth.
Each crest of that wave is a candidate. It counts if it stands out of the noise, and if the sensor swung about as far
as in earlier compressions, which the shaking of a stretcher does not. Candidates that keep time count down to an eighth
of that, so that the detector follows a gentler rescuer, but not the beat of a heart that has started again.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.records import Record

LAG_SAMPLES = const(30)  # of the wave's crest behind the deepest point
OLDEST_SAMPLES = const(45)  # a crest that has stood for this long is over
LONGEST_SAMPLES = const(300)  # candidates further apart are not neighbours
LEAST_SWING = const(8)  # in the sensor's counts
STEADY_RUN = const(5)  # intervals in a row, each within 1/8 of the one before
_JOLT_PERCENT = const(40)  # of the usual swing: outside a steady run, less is a jolt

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
_SLOTS = const(14)


class Sensor(Record):
    def __init__(self) -> None:
        self.slots = ints(_SLOTS)
        self.interval_samples = 0  # between the last two candidates
        self.run = 0  # of steady intervals; saturates
        self.usual_swing_q4 = 0  # of the sensor in one compression


def _is_compression(sensor: Sensor, swing: int, interval_samples: int, above_noise: bool) -> bool:
    """Judge a candidate by how far the sensor swung since the last one, and how long ago that was."""
    swing_q4 = swing << 4
    change = abs(interval_samples - sensor.interval_samples)
    sensor.interval_samples = interval_samples
    if not above_noise or swing < LEAST_SWING or swing_q4 < sensor.usual_swing_q4 >> 3:
        sensor.run = 0
        return False
    steady = interval_samples < LONGEST_SAMPLES and change <= interval_samples >> 3
    sensor.run = min(sensor.run + 1, STEADY_RUN) if steady else 0
    if sensor.run < STEADY_RUN and 100 * swing_q4 < _JOLT_PERCENT * sensor.usual_swing_q4:
        return False
    if steady:  # only a rhythm teaches the size: knocks and jolts do not
        sensor.usual_swing_q4 += (swing_q4 - sensor.usual_swing_q4) >> 2
    return True


@micropython.viper
def _follow(state: ptr32, sensor: object, source: ptr32, target: ptr32, count: int):
    """The filters hold Q12 values below 2**29, and round down. `sensor` is the `Sensor`; viper knows no classes."""
    for i in range(count):
        x = source[i]
        if state[_STARTED] == 0:
            state[_STARTED] = 1
            state[_OFFSET] = x << 12
            state[_PREVIOUS] = state[_HIGHEST] = state[_LOWEST] = x
            state[_SINCE] = LONGEST_SAMPLES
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
                swing = state[_HIGHEST] - state[_LOWEST]
                above_noise = state[_CREST] >= state[_ROUGHNESS] >> 2
                if _is_compression(sensor, swing, state[_SINCE], above_noise):  # type: ignore[arg-type]
                    target[i] = 1 + LAG_SAMPLES + state[_CREST_AGE]
                state[_SPENT] = 1
                state[_CREST] = state[_SINCE] = 0
                state[_HIGHEST] = state[_LOWEST] = x


def detect(sensor: Sensor, source: ptr32, target: ptr32, count: int) -> None:
    """Signed 16-bit samples in; 0, or 1 + the age of an instant, out. Ages stay within 75 samples."""
    _follow(sensor.slots, sensor, source, target, count)
