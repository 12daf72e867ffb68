"""Whether the electrodes are on: missing samples, and an input that sits at a rail."""

import micropython
from micropython import const

from fixbeat.alarms.kinds import DOUBT_GAP, LEAD_OFF
from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import INPUT_LIMIT_UV, MISSING

_LOW_UV = const(0)  # at or beyond these two, the input is at a rail
_HIGH_UV = const(1)
_TROUBLE = const(2)
_OFF_FOR = const(3)  # samples until the lead counts as on again
_BEFORE_UV = const(4)  # the previous sample
_STEADY = const(5)  # samples since the input last moved, up to PINNED_AFTER + 1
_AT = const(6)  # the place in the delay line
_DELAY_SAMPLES = const(7)

MARGIN_SHIFT = const(5)  # an amplifier stops short of the ADC's ends, so the outer 1/32 counts as rail
STEADY_UV = const(1)
PINNED_AFTER = const(8)
PINNED_JUMP_UV = const(1000)

# Trouble adds up to TROUBLE_LIMIT in 0.17 s of missing samples or 0.5 s at a rail. Good samples wear it down faster
# than a rail builds it, so that a large ECG or VF which only clips is still watched.
TROUBLE_MISSING = const(3)
TROUBLE_RAIL = const(1)
RELIEF = const(4)
TROUBLE_LIMIT = const(125)
RECOVERY_SAMPLES = const(250)


@micropython.viper
def _check(state: ptr32, raw: ptr32, centred: ptr32, contact: ptr32, count: int, line: ptr8):
    """`contact` has LEAD_OFF while that alarm lasts, and DOUBT_GAP at a missing sample or while the trouble lasts too.

    It passes through `line`, to come out level with the filtered signal. Exact, and safe for any input within 30
    bits. Where the rails are not known, one shows as an input that jumps far from its baseline, which `centred`
    has lost, and then does not move at all.
    """
    missing = int(MISSING)
    doubt_gap = int(DOUBT_GAP)
    lead_off = int(LEAD_OFF)
    low = state[_LOW_UV]
    high = state[_HIGH_UV]
    trouble = state[_TROUBLE]
    off_for = state[_OFF_FOR]
    before = state[_BEFORE_UV]
    steady = state[_STEADY]
    at = state[_AT]
    for i in range(count):
        x = raw[i]
        change = x - before
        before = x
        if change > STEADY_UV or change < -STEADY_UV:
            steady = 0
        elif steady < PINNED_AFTER:
            steady += 1
            if steady == PINNED_AFTER and (centred[i] >= PINNED_JUMP_UV or centred[i] <= -PINNED_JUMP_UV):
                steady += 1
        flags = 0
        if x <= low or x >= high or steady > PINNED_AFTER:
            if x == missing:
                flags = doubt_gap
            trouble += TROUBLE_MISSING if flags else TROUBLE_RAIL
            if trouble >= TROUBLE_LIMIT:
                trouble = TROUBLE_LIMIT
                off_for = RECOVERY_SAMPLES
        elif trouble:
            trouble = trouble - RELIEF if trouble > RELIEF else 0
        if off_for:
            off_for -= 1
            flags = doubt_gap | lead_off if trouble else lead_off
        line[at] = flags
        at = at - 1 if at else state[_DELAY_SAMPLES]
        contact[i] = line[at]
    state[_TROUBLE] = trouble
    state[_OFF_FOR] = off_for
    state[_BEFORE_UV] = before
    state[_STEADY] = steady
    state[_AT] = at


class Contact(Stage):
    def __init__(self, raw: ptr32, centred: ptr32, rails_uv: list[int] | None, delay_samples: int) -> None:
        self._raw = raw
        self._centred = centred
        self.output = ints(len(raw))
        self._line = bytearray(delay_samples + 1)
        self._state = ints(8)
        self._state[_DELAY_SAMPLES] = delay_samples
        low, high = rails_uv or (-INPUT_LIMIT_UV, INPUT_LIMIT_UV)
        margin = (high - low) >> MARGIN_SHIFT
        self._state[_LOW_UV] = max(low + margin, -INPUT_LIMIT_UV)
        self._state[_HIGH_UV] = min(high - margin, INPUT_LIMIT_UV)
        super().__init__("contact", {"contact": self.output})

    def process(self, count: int) -> None:
        _check(self._state, self._raw, self._centred, self.output, count, self._line)
