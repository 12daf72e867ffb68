"""Samples at 250 Hz into a ring, and hands out blocks in which every sample stands at its true time.

The timer's callback only stores readings and a time stamp. The stamps then decide which 4 ms slot each reading
fills, so a lost sample leaves a MISSING in its place and never shifts what follows.
"""

from time import sleep_ms, ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]  # MicroPython only

import micropython
from machine import ADC, Pin, Timer
from micropython import const

from fixbeat.buffers import ints, ptr16, ptr32, shorts
from fixbeat.device import BLOCK_SAMPLES
from fixbeat.device.pins import optional, pulled_up
from fixbeat.formats import FS_HZ, MISSING

_PERIOD_US = const(4000)
_EARLY_US = const(500)  # a slot opens this long before it is due: the timer's start is not known more exactly
_LATE_US = const(1000)
_OFF_HOLD = const(6)  # over a mains cycle, because hum on a loose electrode makes the lead-off pins flutter
_TIMER_DEAD_MS = const(500)
_MASK = const((1 << 30) - 1)  # the ticks wrap here, and so do our counters: beyond it an int would allocate
_HALF = const(1 << 29)
_ESP32_SHIFT = const(8)  # `read_uv` in steps of 256 uV, which is finer than the ADC and leaves room to multiply

# An entry of the ring is a time stamp, a reading of the ECG and one of aux, each in a buffer of its own.
# If the timer laps the reader, a lap's readings are lost, and the stamps show it.
_RING_SAMPLES = const(272)  # over a second, which is the longest that a USB write can block
_LEAD_OFF = const(~_MASK)  # the bits of a stamp above the time; they make it negative

# State
_HEAD = const(0)  # where the next reading goes; the only slot that the callback writes
_TAIL = const(1)  # the oldest reading not handed out
_FILLED = const(2)  # samples in the unfinished block
_DUE_US = const(3)  # when the next slot's sample was due
_LAST_STAMP_US = const(4)
_LAST_AUX = const(5)
LOST = const(6)  # slots that got no reading
LATE = const(7)  # readings taken over _LATE_US after they were due
WORST_ERROR_US = const(8)  # of the interval between two readings
_CENTRE = const(9)  # uV = (reading - _CENTRE) * _STEP_Q14, held between _LOW_UV and _HIGH_UV
_STEP_Q14 = const(10)
_LOW_UV = const(11)
_HIGH_UV = const(12)
_AUX_OFFSET = const(13)  # aux = _AUX_OFFSET + _AUX_SIGN * reading
_AUX_SIGN = const(14)
_OFF_FOR = const(15)  # readings until the leads count as on again
_RING = const(16)  # its length
_SLOTS = const(17)


@micropython.viper
def _place(state: ptr32, stamps: ptr32, ecg_readings: ptr16, aux_readings: ptr16, raw: ptr32, aux: ptr32) -> int:
    """Move readings from the ring into their slots of a block. Returns 1 when the block is complete.

    The step is in Q14 and rounds to the nearest uV; it is safe while half the input range is under 131 mV.
    """
    missing = int(MISSING)
    last = int(BLOCK_SAMPLES) - 1
    while state[_TAIL] != state[_HEAD]:
        entry = state[_TAIL]
        due_us = state[_DUE_US]
        stamp_us = stamps[entry]
        delay_us = ((stamp_us - due_us + _HALF) & _MASK) - _HALF
        value = missing
        if delay_us >= _PERIOD_US - _EARLY_US:  # this reading belongs to a later slot
            state[LOST] = (state[LOST] + 1) & _MASK
        else:
            state[_TAIL] = entry + 1 if entry + 1 < state[_RING] else 0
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
            state[_LAST_AUX] = state[_AUX_OFFSET] + state[_AUX_SIGN] * aux_readings[entry]
            off_for = _OFF_HOLD if stamp_us < 0 else state[_OFF_FOR]
            if off_for:
                state[_OFF_FOR] = off_for - 1
            else:
                value = ((ecg_readings[entry] - state[_CENTRE]) * state[_STEP_Q14] + (1 << 13)) >> 14
                if value < state[_LOW_UV]:
                    value = state[_LOW_UV]
                if value > state[_HIGH_UV]:
                    value = state[_HIGH_UV]
        state[_DUE_US] = (due_us + _PERIOD_US) & _MASK
        filled = state[_FILLED]
        raw[filled] = value
        aux[filled] = state[_LAST_AUX]
        if filled == last:
            state[_FILLED] = 0
            return 1
        state[_FILLED] = filled + 1
    return 0


def _unwired() -> int:
    """Stands for an input that the board lacks, so that the timer's callback needs no `if`."""
    return 0


class Sampler:
    """`source` is where compressions come from, if anywhere. `state` holds LOST, LATE and WORST_ERROR_US."""

    def __init__(self, board: dict, source: str | None, ring_samples: int = _RING_SAMPLES) -> None:
        self.state = state = ints(_SLOTS)
        state[_RING] = ring_samples
        self.hard = False
        self.asleep_us = 0
        self._stamps, self._ecg = ints(ring_samples), shorts(ring_samples)
        pins, adc = board["pins"], board["adc"]
        reference_uv, gain = adc["reference_mv"] * 1000, adc["gain"]

        def analog(pin: int | str) -> ADC:
            if board["port"] == "esp32":
                return ADC(Pin(pin), atten=ADC.ATTN_11DB)  # the widest range
            return ADC(Pin(pin))

        if board["port"] == "esp32":
            self._timer = Timer(0)
            self._read_ecg = analog(pins["ecg"]).read_uv  # calibrated, unlike its counts
            self._shift, full_scale = _ESP32_SHIFT, reference_uv >> _ESP32_SHIFT
        else:
            self._timer = Timer()
            self._read_ecg = analog(pins["ecg"]).read_u16
            self._shift, full_scale = 16 - adc["bits"], 1 << adc["bits"]
        state[_CENTRE] = full_scale // 2
        state[_STEP_Q14] = (reference_uv << 14) // (gain * full_scale)
        self._rails_uv = [(level_mv * 1000 - reference_uv // 2) // gain for level_mv in adc["linear_mv"]]
        state[_LOW_UV], state[_HIGH_UV] = self._rails_uv
        self.wide = max(-state[_LOW_UV], state[_HIGH_UV]) >= 1 << 15  # whether a sample can pass 16 bits

        self._read_plus, self._read_minus = [
            optional(pins, role, lambda pin: Pin(pin, Pin.IN, Pin.PULL_DOWN).value) or _unwired
            for role in ("lead_off_plus", "lead_off_minus")
        ]
        self._read_aux = _unwired
        if source == "channel" and (sensor := optional(pins, "aux", analog)):
            self._read_aux = sensor.read_u16
            state[_AUX_OFFSET], state[_AUX_SIGN] = -32768, 1
        elif source in ("switch", "marks") and (switch := optional(pins, "switch", pulled_up)):
            self._read_aux = switch.value
            state[_AUX_OFFSET], state[_AUX_SIGN] = 1, -1  # the switch closes to ground
        # With no source, aux needs no buffer: its readings are overwritten by the ECG's, and its sign is 0.
        self._aux = shorts(ring_samples) if state[_AUX_SIGN] else self._ecg

    def with_rails(self, config: dict) -> dict:
        """The config with the ends of this ADC's range, at which a signal that stays there means a lead off."""
        alarms = {"rails_uv": self._rails_uv}
        alarms.update(config.get("alarms", {}))
        return dict(config, alarms=alarms)

    def _take(self, _timer: Timer) -> None:
        """The timer's callback, and the only reader of the ADC: selecting a channel and reading it is not atomic.

        It must have no branch. The interpreter raises a pending Ctrl-C at a jump, and a callback would swallow it.
        """
        entry, stamp_us = self.state[_HEAD], ticks_us()
        self._aux[entry] = self._read_aux()
        self._ecg[entry] = self._read_ecg() >> self._shift
        self._stamps[entry] = stamp_us | _LEAD_OFF * (self._read_plus() | self._read_minus())
        self.state[_HEAD] = (entry + 1) % self.state[_RING]

    def start(self, missed_samples: int = 0) -> None:
        """Start with an empty ring, and with that many lost samples before the first reading."""
        self.state[_TAIL] = self.state[_HEAD]
        try:
            self._timer.init(freq=FS_HZ, callback=self._take, hard=True)
            self.hard = True
        except (TypeError, ValueError):  # rp2 before 1.26, and esp32
            self._timer.init(freq=FS_HZ, callback=self._take)
        now_us = self.state[_LAST_STAMP_US] = ticks_us()
        self.state[_DUE_US] = ticks_add(now_us, (1 - missed_samples) * _PERIOD_US)

    def stop(self) -> None:
        self._timer.deinit()

    def lost(self) -> int:
        return self.state[LOST]

    def awaited(self) -> int:
        """How many more samples the next block needs; 0 or less when it can be read."""
        state = self.state
        return BLOCK_SAMPLES - state[_FILLED] - (state[_HEAD] - state[_TAIL]) % state[_RING]

    def read(self, raw: ptr32, aux: ptr32) -> int:
        """Go on filling a block, in the same two buffers each time. True when it is complete."""
        return _place(self.state, self._stamps, self._ecg, self._aux, raw, aux)

    def wait(self, samples: int) -> None:
        """Sleep until just after that many more samples are due, when the longest quiet spell begins."""
        state = self.state
        head = state[_HEAD]
        began_us = ticks_us()
        periods = (head - state[_TAIL]) % state[_RING] + samples - 1
        sleep_ms(max(ticks_diff(state[_DUE_US], began_us) + periods * _PERIOD_US, 0) // 1000 + 1)
        overdue_ms = 0
        while state[_HEAD] == head:
            overdue_ms += 1
            if overdue_ms > _TIMER_DEAD_MS:  # as after an error in its callback
                raise RuntimeError("the sampling timer has stopped")
            sleep_ms(1)
        self.asleep_us = ticks_add(self.asleep_us, ticks_diff(ticks_us(), began_us))
