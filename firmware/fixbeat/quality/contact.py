"""Are the electrodes on? Not if samples are missing, or the input is stuck."""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.chain import Stage
from fixbeat.formats import INPUT_LIMIT_UV, MISSING
from fixbeat.quality.signs import GAP, LEAD_OFF, UNSURE

_MARGIN_SHIFT = const(5)  # an amplifier stops short of the ADC's ends, so the outer 1/32 counts as rail

# Where the rails are not known, a stuck input is one that lies still: far from its usual level, or after an overload.
_STILL_UV = const(5)
_STILL_SAMPLES = const(16)
_LEVEL_SHIFT = const(10)  # the usual level is a running mean over 4 s
_FAR_UV = const(1000)
_OVERLOAD_UV = const(3500)
_OVERLOAD_SAMPLES = const(25)  # longer than the tip of a large QRS
_BLOCKED_SAMPLES = const(750)  # an amplifier may take this long after an overload to come to rest

# Trouble adds up to _TROUBLE_LIMIT in 0.17 s of missing samples or 0.5 s at a rail. Good samples wear it down faster
# than a rail builds it, so that a large ECG or VF which only clips is still watched.
_TROUBLE_MISSING = const(3)
_TROUBLE_RAIL = const(1)
_RELIEF = const(4)
_TROUBLE_LIMIT = const(125)
_RECOVERY_SAMPLES = const(250)

_LOW_UV = const(0)  # at or beyond these two, the input is at a rail
_HIGH_UV = const(1)
_TROUBLE = const(2)
_OFF_FOR = const(3)  # samples until the lead counts as on again
_RESTING_UV = const(4)  # where the input last moved to
_STILL_FOR = const(5)  # samples since then, up to _STILL_SAMPLES
_LEVEL_Q8 = const(6)
_HAS_LEVEL = const(7)
_OVERLOADED_FOR = const(8)  # up to _OVERLOAD_SAMPLES
_BLOCKED_FOR = const(9)
_AT = const(10)  # the place in the delay line
_DELAY_SAMPLES = const(11)


@micropython.viper
def _check(state: ptr32, raw: ptr32, contact: ptr32, count: int, line: ptr8):
    """`contact` has GAP at a missing sample. While LEAD_OFF lasts it has GAP too, and UNSURE once the trouble is over.

    It passes through `line`, to come out level with the filtered signal. The level rounds down, and is within 29
    bits, since it follows only what lies between the rails.
    """
    missing = int(MISSING)
    trouble = state[_TROUBLE]
    off_for = state[_OFF_FOR]
    resting = state[_RESTING_UV]
    still_for = state[_STILL_FOR]
    level_q8 = state[_LEVEL_Q8]
    at = state[_AT]
    for i in range(count):
        x = raw[i]
        stuck = 1
        if x > state[_LOW_UV] and x < state[_HIGH_UV]:
            if not state[_HAS_LEVEL]:
                state[_HAS_LEVEL] = 1
                level_q8 = x << 8
            moved = x - resting if x > resting else resting - x
            still_for = 0 if moved > _STILL_UV else still_for + 1 if still_for < _STILL_SAMPLES else still_for
            resting = resting if still_for else x
            away = x - (level_q8 >> 8)
            away = away if away > 0 else 0 - away
            if still_for < _STILL_SAMPLES or (away < _FAR_UV and not state[_BLOCKED_FOR]):
                stuck = 0
                level_q8 += ((x << 8) - level_q8) >> _LEVEL_SHIFT
                if away < _OVERLOAD_UV:
                    state[_OVERLOADED_FOR] = 0
                    if state[_BLOCKED_FOR]:
                        state[_BLOCKED_FOR] -= 1
                elif state[_OVERLOADED_FOR] < _OVERLOAD_SAMPLES:
                    state[_OVERLOADED_FOR] += 1
                else:
                    state[_BLOCKED_FOR] = _BLOCKED_SAMPLES
        flags = 0
        if stuck:
            if x == missing:
                flags = int(GAP)
            trouble += _TROUBLE_MISSING if flags else _TROUBLE_RAIL
            if trouble >= _TROUBLE_LIMIT:
                trouble = _TROUBLE_LIMIT
                off_for = _RECOVERY_SAMPLES
        elif trouble:
            trouble = trouble - _RELIEF if trouble > _RELIEF else 0
        if off_for:
            off_for -= 1
            flags = int(LEAD_OFF) | (int(GAP) if trouble else int(UNSURE))
        line[at] = flags
        at = at - 1 if at else state[_DELAY_SAMPLES]
        contact[i] = line[at]
    state[_TROUBLE] = trouble
    state[_OFF_FOR] = off_for
    state[_RESTING_UV] = resting
    state[_STILL_FOR] = still_for
    state[_LEVEL_Q8] = level_q8
    state[_AT] = at


class Contact(Stage):
    def __init__(self, raw: ptr32, rails_uv: list[int] | None, delay_samples: int) -> None:
        self._raw = raw
        self.output = ints(len(raw))
        self._line = bytearray(delay_samples + 1)
        self._state = ints(12)
        self._state[_DELAY_SAMPLES] = delay_samples
        low, high = rails_uv or (-INPUT_LIMIT_UV, INPUT_LIMIT_UV)
        margin = (high - low) >> _MARGIN_SHIFT
        self._state[_LOW_UV] = max(low + margin, -INPUT_LIMIT_UV)
        self._state[_HIGH_UV] = min(high - margin, INPUT_LIMIT_UV)
        super().__init__("contact", {"contact": self.output})

    def process(self, count: int) -> None:
        _check(self._state, self._raw, self.output, count, self._line)
