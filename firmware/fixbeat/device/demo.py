"""A built-in ECG that takes the ADC's place, so that a bare board shows life."""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32

# One beat in uV, a point every 4 samples from the P wave to the end of the T wave.
_BEAT_UV = (
    (0, 25, 80, 120, 100, 45, 5, 0, 0, 0)
    + (-90, 1050, -230, -20, 0, 5, 10, 20, 35, 60)
    + (100, 160, 225, 275, 290, 260, 190, 110, 50, 15, 0, 0)
)
_BEAT_SAMPLES = const(124)
_RR_SAMPLES = (208, 202, 198, 202, 208, 214, 218, 214)  # 72 a minute, swaying as with breathing

_AGE = const(0)  # samples since this beat began
_BEAT = const(1)  # its place in _RR_SAMPLES


@micropython.viper
def _play(target: ptr32, count: int, state: ptr32, beat_uv: ptr32, rr_samples: ptr32):
    """Join the beat's points with straight lines, rounding down."""
    age = state[_AGE]
    for i in range(count):
        value = 0
        if age < _BEAT_SAMPLES:
            point = age >> 2
            value = beat_uv[point] + (((beat_uv[point + 1] - beat_uv[point]) * (age & 3)) >> 2)
        target[i] = value
        age += 1
        if age == rr_samples[state[_BEAT]]:
            age = 0
            state[_BEAT] = (state[_BEAT] + 1) & 7
    state[_AGE] = age


class Demo:
    def __init__(self) -> None:
        self._state = ints(2)
        self._beat_uv = array("i", _BEAT_UV)
        self._rr_samples = array("i", _RR_SAMPLES)

    def play(self, raw: ptr32) -> None:
        """Overwrite a block with the next samples."""
        _play(raw, len(raw), self._state, self._beat_uv, self._rr_samples)
