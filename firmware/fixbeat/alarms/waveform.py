"""Measures the waveform, without looking for beats.

Time is cut into frames of 4 samples (62.5 a second), cells of 4 frames (about a QRS) and steps of 16 cells (1.024 s).
Each step yields FEATURES numbers, which the stream `features` carries on the first samples of the next step.

A heartbeat is a short burst in the upper bands with quiet cells around it. Fibrillation fills every cell, and lies
near 5 Hz. Sizes are logarithms, in 1/16 octave, so that a difference is a ratio and does not depend on the gain.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import log2_q8
from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage

STEP_SAMPLES = const(256)
BANDS = const(5)
# g, a1, a2 of y = g·(x - x2) + a1·y1 - a2·y2 in Q10: resonators at 1.8, 5, 9, 14.6 and 22 Hz
BANDS_Q10 = (58, 1900, 907, 115, 1593, 794, 192, 1029, 641, 356, 137, 312, 391, -757, 242)
LAGS = const(36)  # frames: the slope is compared with itself up to 0.58 s back
SHOWN_LAGS = const(6)  # 2, 4, 6...
SHORTEST_PERIOD = const(8)  # frames
LONGEST_HALF_PERIOD = const(20)
LOG_FLOOR = const(64)  # added to a cell's sum, so that the last few µV count for little
HUM_STEP_LIMIT_UV = const(4095)

# The features. Those from SLOPE on are the network's inputs.
LOST = const(0)  # samples without contact
HUM = const(1)  # size of the raw input's change from sample to sample
SLOPE = const(2)  # size of the change from frame to frame
HISS = const(3)  # change from sample to sample, against SLOPE
ARTIFACT = const(4)  # slope of what the CPR filter took out, against SLOPE; 0 for an eighth or less
_MISMATCH = const(5)  # how badly the slope repeats at its best period, against SLOPE
_PERIOD = const(6)  # that period, in quarter frames
_LEAK = const(7)  # what is left of the signal plus itself half a period ago: little of a sine wave, much of a beat
_BY_LAG = const(8)  # the mismatch at the shown lags
_BY_BAND = const(_BY_LAG + SHOWN_LAGS)
_SIZE = const(0)  # for each band: its size against SLOPE,
_CREST = const(1)  # its largest cell against its size,
_FILL = const(2)  # its typical cell against its size,
_JUMPINESS = const(3)  # the mean change between cells two apart,
_SWAY = const(4)  # and the change of its largest cell since the last step
_PER_BAND = const(5)
FEATURES = const(_BY_BAND + BANDS * _PER_BAND)

# State. The sums come first, because each step clears them.
_LOST_SUM = const(0)
_HUM_SUM = const(1)
_HISS_SUM = const(2)
_SLOPE_SUM = const(3)
_ARTIFACT_SUM = const(4)
_SUMS = const(5)
_CLOCK = const(5)  # the sample's place in its step
_RAW_BEFORE = const(6)
_ECG_BEFORE = const(7)
_FRAME = const(8)  # the sum of this frame so far
_ARTIFACT_BEFORE = const(9)
_STATE = const(10)

# State of each band, after its three coefficients.
_GAIN = const(0)
_A1 = const(1)
_A2 = const(2)
_Y1 = const(3)
_Y2 = const(4)
_CELL_SUM = const(5)
_STEP_SUM = const(6)
_LOG_SUM = const(7)
_JUMP_SUM = const(8)
_TOP = const(9)
_TOP_BEFORE = const(10)
_LOG_1 = const(11)  # the last two cells
_LOG_2 = const(12)
_BAND_STATE = const(13)

_FRAMES = const(64)  # in a step
_KEPT = const(LAGS + 1)  # frames of the step before
_CELLS = const(16)
_SILENCE = const(96)  # the logarithm of LOG_FLOOR


@micropython.viper
def _filter_frame(bands: ptr32, change: int):
    """Feed the resonators with x - x2, rounding to nearest.

    Frames have 18 bits and no band gains more than 1.4, so outputs have 19, and the sums stay below 2**30.
    """
    for at in range(0, BANDS * _BAND_STATE, _BAND_STATE):
        y1 = bands[at + _Y1]
        y = (bands[at + _GAIN] * change + bands[at + _A1] * y1 - bands[at + _A2] * bands[at + _Y2] + 512) >> 10
        bands[at + _Y2] = y1
        bands[at + _Y1] = y
        bands[at + _CELL_SUM] += y if y > 0 else 0 - y


@micropython.viper
def _close_cell(bands: ptr32):
    for at in range(0, BANDS * _BAND_STATE, _BAND_STATE):
        cell = bands[at + _CELL_SUM] + LOG_FLOOR
        size = int(log2_q8(cell)) >> 4
        jump = size - bands[at + _LOG_2]
        bands[at + _CELL_SUM] = 0
        bands[at + _STEP_SUM] += cell
        bands[at + _LOG_SUM] += size
        bands[at + _JUMP_SUM] += jump if jump > 0 else 0 - jump
        bands[at + _TOP] = size if size > bands[at + _TOP] else bands[at + _TOP]
        bands[at + _LOG_2] = bands[at + _LOG_1]
        bands[at + _LOG_1] = size


def _size(total: int) -> int:
    """The logarithm of a step's sum, as if it were one cell's."""
    return log2_q8(total // _CELLS + LOG_FLOOR) >> 4


def _describe_bands(bands: ptr32, found: ptr32) -> None:
    for band in range(BANDS):
        at = band * _BAND_STATE
        to = _BY_BAND + band * _PER_BAND
        size = log2_q8(bands[at + _STEP_SUM] // _CELLS) >> 4
        sway = bands[at + _TOP] - bands[at + _TOP_BEFORE] if bands[at + _TOP_BEFORE] else 0
        found[to + _SIZE] = size - found[SLOPE]
        found[to + _CREST] = bands[at + _TOP] - size
        found[to + _FILL] = bands[at + _LOG_SUM] // _CELLS - size
        found[to + _JUMPINESS] = bands[at + _JUMP_SUM] // _CELLS
        found[to + _SWAY] = abs(sway)
        bands[at + _TOP_BEFORE] = bands[at + _TOP]
        for slot in range(_STEP_SUM, _TOP + 1):
            bands[at + slot] = 0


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


def _describe_repeats(frames: ptr32, found: ptr32) -> None:
    least = 1 << 29
    for lag in range(SHORTEST_PERIOD, LAGS + 1):
        total = _mismatch(frames, lag)
        if total < least:
            least = total
            found[_PERIOD] = 4 * lag
    found[_MISMATCH] = _size(least) - found[SLOPE]
    for k in range(SHOWN_LAGS):
        found[_BY_LAG + k] = _size(_mismatch(frames, 2 * k + 2)) - found[SLOPE]
    least = total = _leak(frames, 0)
    for lag in range(1, LONGEST_HALF_PERIOD + 1):
        least = min(least, _leak(frames, lag))
    found[_LEAK] = _size(least) - _size(total)


def _describe_sums(state: ptr32, found: ptr32) -> None:
    slope = _size(state[_SLOPE_SUM])
    artifact = _size(4 * state[_ARTIFACT_SUM]) - slope + 3 * 16
    found[LOST] = state[_LOST_SUM]
    found[HUM] = _size(4 * state[_HUM_SUM])
    found[SLOPE] = slope
    found[HISS] = _size(4 * state[_HISS_SUM]) - slope
    found[ARTIFACT] = artifact if artifact > 0 and state[_ARTIFACT_SUM] > 0 else 0
    for slot in range(_SUMS):
        state[slot] = 0


def _close_step(memory: tuple) -> None:
    state, bands, frames, found = memory
    _describe_sums(state, found)
    _describe_repeats(frames, found)
    _describe_bands(bands, found)
    for at in range(_KEPT):
        frames[at] = frames[at + _FRAMES]


@micropython.viper
def _measure(
    state: ptr32,
    raw: ptr32,
    ecg: ptr32,
    artifact: ptr32,
    contact: ptr32,
    features: ptr32,
    count: int,
    bands: ptr32,
    frames: ptr32,
    found: ptr32,
    memory: object,
):
    """Takes 16-bit `ecg` and `artifact` in µV. Sums are exact and below 2**26; features lie within ±512.

    `memory` holds `state`, `bands`, `frames` and `found` once more, for bytecode, which cannot use a pointer.
    """
    clock = state[_CLOCK]
    frame = state[_FRAME]
    for i in range(count):
        features[i] = found[clock] if clock < FEATURES else 0
        frame += ecg[i]
        if clock & 3 == 2:
            state[_RAW_BEFORE] = raw[i]
            state[_ECG_BEFORE] = ecg[i]
        elif clock & 3 == 3:  # one change in four tells the size of hum and hiss well enough
            if contact[i]:
                state[_LOST_SUM] += 4
            change = raw[i] - state[_RAW_BEFORE]
            if change < HUM_STEP_LIMIT_UV and change > -HUM_STEP_LIMIT_UV:  # not the edge of a gap
                state[_HUM_SUM] += change if change > 0 else 0 - change
            change = ecg[i] - state[_ECG_BEFORE]
            state[_HISS_SUM] += change if change > 0 else 0 - change
            change = artifact[i] - state[_ARTIFACT_BEFORE]
            state[_ARTIFACT_BEFORE] = artifact[i]
            state[_ARTIFACT_SUM] += change if change > 0 else 0 - change
            at = _KEPT + (clock >> 2)
            frames[at] = frame
            change = frame - frames[at - 1]
            state[_SLOPE_SUM] += change if change > 0 else 0 - change
            _filter_frame(bands, frame - frames[at - 2])
            frame = 0
            if clock & 15 == 15:
                _close_cell(bands)
                if clock == STEP_SAMPLES - 1:
                    _close_step(memory)  # type: ignore[arg-type]  # viper has no type for a tuple
        clock = (clock + 1) & (STEP_SAMPLES - 1)
    state[_CLOCK] = clock
    state[_FRAME] = frame


class Waveform(Stage):
    def __init__(self, raw: ptr32, ecg: ptr32, artifact: ptr32, contact: ptr32, delay_samples: int) -> None:
        self._sources = (raw, ecg, artifact, contact)
        self.output = ints(len(raw))
        state = ints(_STATE)
        state[_LOST_SUM] = delay_samples  # the filters give zeros until the input has come through
        bands = ints(BANDS * _BAND_STATE)
        for band in range(BANDS):
            at = band * _BAND_STATE
            bands[at + _GAIN], bands[at + _A1], bands[at + _A2] = BANDS_Q10[3 * band : 3 * band + 3]
            bands[at + _LOG_1] = bands[at + _LOG_2] = _SILENCE
        found = ints(FEATURES)
        found[LOST] = STEP_SAMPLES  # there is no step before the first
        self._memory = (state, bands, ints(_KEPT + _FRAMES), found)
        super().__init__("waveform", {"features": self.output})

    def process(self, count: int) -> None:
        raw, ecg, artifact, contact = self._sources
        state, bands, frames, found = self._memory
        _measure(state, raw, ecg, artifact, contact, self.output, count, bands, frames, found, self._memory)
