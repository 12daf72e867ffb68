"""Measures the waveform, without looking for beats.

Time is cut into frames of 4 samples (62.5 a second), cells of 4 frames (about a QRS) and steps of 16 cells (1.024 s).
Each step yields the event `second`, with FEATURES numbers.

A heartbeat is a short burst in the upper bands with quiet cells around it. Fibrillation fills every cell, and lies
near 5 Hz. Sizes are logarithms, in 1/16 octave, so that a difference is a ratio and does not depend on the gain.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import blend, log2_q8
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Events, Stage
from fixbeat.records import Record

_STEP_SAMPLES = const(256)
_BANDS = const(5)
# g, a1, a2 of y = g·(x - x2) + a1·y1 - a2·y2 in Q10: resonators at 1.8, 5, 9, 14.6 and 22 Hz
BANDS_Q10 = (58, 1900, 907, 115, 1593, 794, 192, 1029, 641, 356, 137, 312, 391, -757, 242)
_LAGS = const(36)  # frames: the slope is compared with itself up to 0.58 s back
_SHOWN_LAGS = const(6)  # 2, 4, 6...
_SHORTEST_PERIOD = const(8)  # frames
_LONGEST_HALF_PERIOD = const(20)
_LOG_FLOOR = const(64)  # added to a cell's sum, so that the last few µV count for little
_HUM_STEP_LIMIT_UV = const(4095)

# The features. Those from SLOPE on are the network's inputs.
LOST = const(0)  # samples without contact
HUM = const(1)  # size of the raw input's change from sample to sample
SLOPE = const(2)  # size of the change from frame to frame
_HISS = const(3)  # change from sample to sample, against SLOPE
ARTIFACT = const(4)  # slope of what the CPR filter took out, against SLOPE; 0 for an eighth or less
_MISMATCH = const(5)  # how badly the slope repeats at its best period, against SLOPE
_PERIOD = const(6)  # that period, in quarter frames
_LEAK = const(7)  # what is left of the signal plus itself half a period ago: little of a sine wave, much of a beat
_BY_LAG = const(8)  # the mismatch at the shown lags
_BY_BAND = const(_BY_LAG + _SHOWN_LAGS)
_SIZE = const(0)  # for each band: its size against SLOPE,
_CREST = const(1)  # its largest cell against its size,
_FILL = const(2)  # its typical cell against its size,
_JUMPINESS = const(3)  # the mean change between cells two apart,
_SWAY = const(4)  # and the change of its largest cell since the last step
_PER_BAND = const(5)
FEATURES = const(_BY_BAND + _BANDS * _PER_BAND)

HANDOVER_SAMPLES = const(39)  # into the next step, so that a board measures and judges in different blocks

_FRAMES = const(64)  # in a step
_KEPT = const(_LAGS + 1)  # frames of the step before
_CELLS = const(16)
_SILENCE = const(96)  # the logarithm of _LOG_FLOOR

# A band's coefficients, and what it carries from step to step.
_GAIN = const(0)
_A1 = const(1)
_A2 = const(2)
_Y1 = const(3)
_Y2 = const(4)
_LAST_CELL = const(5)
_CELL_BEFORE = const(6)
_LAST_TOP = const(7)


class Band(Record):
    def __init__(self, number: int) -> None:
        self.state = ints(8)
        self.state[_GAIN], self.state[_A1], self.state[_A2] = BANDS_Q10[3 * number : 3 * number + 3]
        self.state[_LAST_CELL] = self.state[_CELL_BEFORE] = _SILENCE


# The kernel's state starts with the sums behind the features from LOST to ARTIFACT.
_FRAME = const(ARTIFACT + 1)  # the sum of this frame so far
_RAW_BEFORE = const(ARTIFACT + 2)
_ECG_BEFORE = const(ARTIFACT + 3)
_ARTIFACT_BEFORE = const(ARTIFACT + 4)


class Step(Record):
    def __init__(self, delay_samples: int) -> None:
        self.clock = 0  # the next sample's place in it
        self.sums = ints(_ARTIFACT_BEFORE + 1)
        self.sums[LOST] = delay_samples  # the filters give zeros until the input has come through
        self.frames = ints(_KEPT + _FRAMES)
        self.bands = [Band(number) for number in range(_BANDS)]
        self.features = ints(FEATURES)  # of the last whole step
        self.features[LOST] = _STEP_SAMPLES  # there is none before the first


class Second(Record):
    """What one step of the waveform was like. `odds` fills in all but the first two fields."""

    def __init__(self) -> None:
        self.at = 0  # the place in the block where it is handed over
        self.features = ints(FEATURES)
        self.fresh = False  # it had signal, and what follows is about it
        self.fibrillation_q8 = self.noise_q8 = self.beatless_q8 = 0  # log-odds, from the last four seconds
        self.compressing = False  # the CPR filter was at work in those


@micropython.viper
def _describe_band(frames: ptr32, band: ptr32, features: ptr32, first: int):
    """Send the step through a resonator, rounding to nearest, and fill in that band's features from `first` on.

    Frames have 18 bits and no band gains more than 1.4, so outputs have 19, and the sums stay below 2**30.
    """
    y1 = band[_Y1]
    y2 = band[_Y2]
    total = logs = jumps = top = 0
    for start in range(_KEPT, _KEPT + _FRAMES, 4):
        cell = _LOG_FLOOR
        for at in range(start, start + 4):
            y = (band[_GAIN] * (frames[at] - frames[at - 2]) + band[_A1] * y1 - band[_A2] * y2 + 512) >> 10
            y2 = y1
            y1 = y
            cell += y if y > 0 else 0 - y
        total += cell
        size = int(log2_q8(cell)) >> 4
        logs += size
        jump = size - band[_CELL_BEFORE]
        jumps += jump if jump > 0 else 0 - jump
        top = size if size > top else top
        band[_CELL_BEFORE] = band[_LAST_CELL]
        band[_LAST_CELL] = size
    size = int(log2_q8(total >> 4)) >> 4
    sway = top - band[_LAST_TOP] if band[_LAST_TOP] else 0
    features[first + _SIZE] = size - features[SLOPE]
    features[first + _CREST] = top - size
    features[first + _FILL] = (logs >> 4) - size
    features[first + _JUMPINESS] = jumps >> 4
    features[first + _SWAY] = sway if sway > 0 else 0 - sway
    band[_Y1] = y1
    band[_Y2] = y2
    band[_LAST_TOP] = top


@micropython.viper
def _mismatch(frames: ptr32, lag: int) -> int:
    """The slope minus its past, summed over the step. Every second frame is enough to compare."""
    total = 0
    for at in range(_KEPT, _KEPT + _FRAMES, 2):
        difference = frames[at] - frames[at - 1] - frames[at - lag] + frames[at - lag - 1]
        total += difference if difference > 0 else 0 - difference
    return total


@micropython.viper
def _leak(frames: ptr32, lag: int) -> int:
    """The signal plus its past, summed likewise."""
    total = 0
    for at in range(_KEPT, _KEPT + _FRAMES, 2):
        both = frames[at] + frames[at - lag]
        total += both if both > 0 else 0 - both
    return total


def _size(total: int) -> int:
    """The logarithm of a step's sum, as if it were one cell's."""
    return log2_q8(total // _CELLS + _LOG_FLOOR) >> 4


def _describe_repeats(step: Step) -> None:
    frames, features = step.frames, step.features
    least = 1 << 29
    for lag in range(_SHORTEST_PERIOD, _LAGS + 1):
        total = _mismatch(frames, lag)
        if total < least:
            least = total
            features[_PERIOD] = 4 * lag
    features[_MISMATCH] = _size(least) - features[SLOPE]
    for k in range(_SHOWN_LAGS):
        features[_BY_LAG + k] = _size(_mismatch(frames, 2 * k + 2)) - features[SLOPE]
    least = total = _leak(frames, 0)
    for lag in range(1, _LONGEST_HALF_PERIOD + 1):
        least = min(least, _leak(frames, lag))
    features[_LEAK] = _size(least) - _size(total)


def _describe(step: Step) -> None:
    """Turn a whole step into its features, and clear its sums."""
    frames, features, sums = step.frames, step.features, step.sums
    slope = _size(sums[SLOPE])
    features[LOST] = sums[LOST]
    features[HUM] = _size(4 * sums[HUM])
    features[SLOPE] = slope
    features[_HISS] = _size(4 * sums[_HISS]) - slope
    features[ARTIFACT] = max(_size(4 * sums[ARTIFACT]) - slope + 3 * 16, 0) if sums[ARTIFACT] else 0
    _describe_repeats(step)
    for number in range(_BANDS):
        _describe_band(frames, step.bands[number].state, features, _BY_BAND + number * _PER_BAND)
    for k in range(ARTIFACT + 1):
        sums[k] = 0
    for at in range(_KEPT):
        frames[at] = frames[at + _FRAMES]


@micropython.viper
def _gather(
    state: ptr32,
    frames: ptr32,
    clock: int,
    raw: ptr32,
    ecg: ptr32,
    artifact: ptr32,
    contact: ptr32,
    start: int,
    end: int,
):
    """Takes 16-bit `ecg` and `artifact` in µV. Sums are exact and below 2**26; features lie within ±512."""
    frame = state[_FRAME]
    for i in range(start, end):
        frame += ecg[i]
        if clock & 3 == 2:
            state[_RAW_BEFORE] = raw[i]
            state[_ECG_BEFORE] = ecg[i]
        elif clock & 3 == 3:  # one change in four tells the size of hum and hiss well enough
            if contact[i]:
                state[LOST] += 4
            change = raw[i] - state[_RAW_BEFORE]
            if change < _HUM_STEP_LIMIT_UV and change > -_HUM_STEP_LIMIT_UV:  # not the edge of a gap
                state[HUM] += change if change > 0 else 0 - change
            change = ecg[i] - state[_ECG_BEFORE]
            state[_HISS] += change if change > 0 else 0 - change
            change = artifact[i] - state[_ARTIFACT_BEFORE]
            state[_ARTIFACT_BEFORE] = artifact[i]
            state[ARTIFACT] += change if change > 0 else 0 - change
            at = _KEPT + (clock >> 2)
            frames[at] = frame
            change = frame - frames[at - 1]
            state[SLOPE] += change if change > 0 else 0 - change
            frame = 0
        clock += 1
    state[_FRAME] = frame


def _measure(
    step: Step, seconds: list[Second], raw: ptr32, ecg: ptr32, artifact: ptr32, contact: ptr32, count: int
) -> int:
    """Go through a block, and return how many seconds it hands over."""
    found = start = 0
    while start < count:
        if step.clock == HANDOVER_SAMPLES:
            seconds[found].at = start
            blend(seconds[found].features, step.features, FEATURES, 256)
            found += 1
        due = HANDOVER_SAMPLES if step.clock < HANDOVER_SAMPLES else _STEP_SAMPLES
        end = min(start + due - step.clock, count)
        _gather(step.sums, step.frames, step.clock, raw, ecg, artifact, contact, start, end)
        step.clock = (step.clock + end - start) % _STEP_SAMPLES
        if step.clock == 0:
            _describe(step)
        start = end
    return found


class Waveform(Stage):
    def __init__(self, raw: ptr32, ecg: ptr32, artifact: ptr32, contact: ptr32, delay_samples: int) -> None:
        self._raw, self._ecg = raw, ecg
        self._artifact, self._contact = artifact, contact
        self._step = Step(delay_samples)
        self._seconds = Events(Second, len(ecg), _STEP_SAMPLES)
        self.events = {"second": self._seconds}
        super().__init__("waveform", {})

    def process(self, count: int) -> None:
        seconds = self._seconds
        seconds.count = _measure(
            self._step, seconds.records, self._raw, self._ecg, self._artifact, self._contact, count
        )
