"""Samples at 250 Hz into a ring, and hands out blocks in which every sample stands at its true time.

The timer's callback only stores readings and a time stamp. The stamps then decide which 4 ms slot each reading
fills, so a lost sample leaves a MISSING in its place and never shifts what follows.
"""

from time import sleep_ms, ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]  # MicroPython only

import micropython
from machine import Timer, idle
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.device.inputs import AUX_OFFSET, AUX_SIGN, CENTRE, HIGH_UV, LOW_UV, SHIFT, STEP_Q14, Inputs
from fixbeat.formats import FS_HZ, MISSING

BLOCK_SAMPLES = const(10)
_PERIOD_US = const(4000)
_EARLY_US = const(500)  # a slot opens this long before it is due: the timer's start is not known more exactly
_LATE_US = const(1000)
_TIMER_DEAD_US = const(500_000)
_MASK = const((1 << 30) - 1)  # the ticks wrap here, and so do our counters: beyond it an int would allocate
_HALF = const(1 << 29)

_RING_SAMPLES = const(512)  # two seconds: twice as long as a USB write can block
_RING_SPARE = const(16)  # entries that the timer may be overwriting while a full ring is read

# A ring entry
_STAMP_US = const(0)
_ECG = const(1)
_AUX_AND_OFF = const(2)  # bit 0: a lead is off
_ENTRY = const(3)

# State
_TAKEN = const(0)  # readings stored; the only slot that the callback writes
_USED = const(1)  # readings handed out
_FILLED = const(2)  # samples in the unfinished block
_DUE_US = const(3)  # when the next slot's sample was due
_LAST_STAMP_US = const(4)
_LAST_AUX = const(5)
LOST = const(6)  # slots that got no reading
LATE = const(7)  # readings taken over _LATE_US after they were due
WORST_ERROR_US = const(8)  # of the interval between two readings


@micropython.viper
def _place(ring: ptr32, state: ptr32, scale: ptr32, raw: ptr32, aux: ptr32) -> int:
    """Move readings from the ring into their slots of a block. Returns 1 when the block is complete.

    The step is in Q14 and rounds to the nearest uV; it is safe while half the input range is under 131 mV.
    """
    missing = int(MISSING)
    shift = scale[int(SHIFT)]
    centre = scale[int(CENTRE)]
    step_q14 = scale[int(STEP_Q14)]
    low_uv = scale[int(LOW_UV)]
    high_uv = scale[int(HIGH_UV)]
    aux_offset = scale[int(AUX_OFFSET)]
    aux_sign = scale[int(AUX_SIGN)]
    taken = state[_TAKEN]
    used = state[_USED]
    filled = state[_FILLED]
    if (taken - used) & _MASK > _RING_SAMPLES - _RING_SPARE:
        used = (taken - (_RING_SAMPLES - _RING_SPARE)) & _MASK
    while filled < BLOCK_SAMPLES and used != taken:
        entry = (used & (_RING_SAMPLES - 1)) * _ENTRY
        stamp_us = ring[entry + _STAMP_US]
        delay_us = ((stamp_us - state[_DUE_US] + _HALF) & _MASK) - _HALF
        value = missing
        if delay_us >= _PERIOD_US - _EARLY_US:  # this reading belongs to a later slot
            state[LOST] = (state[LOST] + 1) & _MASK
        else:
            used = (used + 1) & _MASK
            error_us = ((stamp_us - state[_LAST_STAMP_US]) & _MASK) - _PERIOD_US
            if error_us < 0:
                error_us = 0 - error_us
            if error_us > state[WORST_ERROR_US]:
                state[WORST_ERROR_US] = error_us
            state[_LAST_STAMP_US] = stamp_us
            if delay_us < -_EARLY_US:  # queued soft callbacks run in a burst; the first has filled this slot
                continue
            if delay_us > _LATE_US:
                state[LATE] = (state[LATE] + 1) & _MASK
            state[_LAST_AUX] = aux_offset + aux_sign * (ring[entry + _AUX_AND_OFF] >> 1)
            if ring[entry + _AUX_AND_OFF] & 1 == 0:
                value = (((ring[entry + _ECG] >> shift) - centre) * step_q14 + (1 << 13)) >> 14
                if value < low_uv:
                    value = low_uv
                elif value > high_uv:
                    value = high_uv
        raw[filled] = value
        aux[filled] = state[_LAST_AUX]
        filled += 1
        state[_DUE_US] = (state[_DUE_US] + _PERIOD_US) & _MASK
    state[_USED] = used
    state[_FILLED] = filled if filled < BLOCK_SAMPLES else 0
    return 0 if filled < BLOCK_SAMPLES else 1


class Sampler:
    """`state` holds the counters LOST, LATE and WORST_ERROR_US."""

    def __init__(self, inputs: Inputs, port: str) -> None:
        self.state = ints(9)
        self.hard = False
        self.asleep_us = 0
        self._ring = ints(_RING_SAMPLES * _ENTRY)
        self._inputs = inputs
        self._timer = Timer(0) if port == "esp32" else Timer()  # kept here, or the collector would stop it

    def _take(self, _timer: Timer) -> None:
        """The timer's callback, and the only reader of the ADC: selecting a channel and reading it is not atomic.

        It must have no branch. The interpreter raises a pending Ctrl-C at a jump, and a callback would swallow it.
        """
        ring, inputs = self._ring, self._inputs
        taken = self.state[_TAKEN]
        entry = (taken & (_RING_SAMPLES - 1)) * _ENTRY
        ring[entry + _STAMP_US] = ticks_us()
        ring[entry + _ECG] = inputs.read_ecg()
        ring[entry + _AUX_AND_OFF] = inputs.read_aux() << 1 | inputs.read_plus_off() | inputs.read_minus_off()
        self.state[_TAKEN] = (taken - _MASK) & _MASK  # plus one, without ever passing _MASK

    def start(self) -> None:
        try:
            self._timer.init(freq=FS_HZ, callback=self._take, hard=True)
            self.hard = True
        except (TypeError, ValueError):  # rp2 before 1.26, and esp32
            self._timer.init(freq=FS_HZ, callback=self._take)
        now_us = self.state[_LAST_STAMP_US] = ticks_us()
        self.state[_DUE_US] = ticks_add(now_us, _PERIOD_US)

    def stop(self) -> None:
        self._timer.deinit()

    def awaited(self) -> int:
        """How many more samples the next block needs; 0 or less when it can be read."""
        state = self.state
        return BLOCK_SAMPLES - state[_FILLED] - ((state[_TAKEN] - state[_USED]) & _MASK)

    def read(self, raw: ptr32, aux: ptr32) -> int:
        """Go on filling a block, in the same two buffers each time. True when it is complete."""
        return _place(self._ring, self.state, self._inputs.scale, raw, aux)

    def wait(self, samples: int) -> None:
        """Sleep until just after that many more samples, when the longest quiet spell begins."""
        state = self.state
        taken = state[_TAKEN]
        began_us = ticks_us()
        if samples > 1:
            sleep_ms((samples - 1) * (_PERIOD_US // 1000))
        while (state[_TAKEN] - taken) & _MASK < samples:
            if ticks_diff(ticks_us(), began_us) > _TIMER_DEAD_US:  # as after an error in its callback
                raise RuntimeError("the sampling timer has stopped")
            idle()
        self.asleep_us = ticks_add(self.asleep_us, ticks_diff(ticks_us(), began_us))
