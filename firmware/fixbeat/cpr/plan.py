"""The artifact's amplitude and phase, as Irusta et al. (2009) derive them from the instants.

The phase between two instants is known only once the second has come, so both filters work on a delayed signal, and
each instant writes its part of the *plan*, a ring that spans 2 s of past and future. It writes the cycle that it
closes, and then the fade-out that follows if it proves to be the last; the next instant overwrites that guess.

An entry holds the amplitude (Q12) in its high half and the phase (Q16 of a cycle) in its low half. The reader of the
plan must zero each entry when it is 512 samples old.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr16, ptr32
from fixbeat.cpr.tables import ramp_table
from fixbeat.records import Record

DELAY_SAMPLES = const(308)  # 1.232 s: the longest interval of 1 s, and the quarter of it that fades in before
CLOCK_MASK = const(1023)
REACH_SAMPLES = const(504)  # into the past; anything older would come round the ring as future

_CYCLE = const(1 << 24)  # of the phase accumulator
_TOP = const(1 << 24)  # of the ramp, as a place in its table in Q16

_NOTHING_YET = const(0)  # what a plan has seen
_EARLY_INSTANT = const(1)  # just one instant, so soon after the start that compressions were already under way
_LONE_INSTANTS = const(2)
_SERIES = const(3)


class Plan(Record):
    def __init__(self, gap_samples: int, shift: int) -> None:
        self.gap_samples = gap_samples  # instants closer than this form a series
        self.shift = shift  # there is an entry for every 2**shift samples
        self.entries = ints((CLOCK_MASK + 1) >> shift)
        self.ramp = ramp_table()
        self.seen = _NOTHING_YET
        self.lead_samples = 0  # from the start to an early instant
        self.last_age = 0  # of the last instant, when it came
        self.phase = 0  # at that instant
        self.fade_samples = 0  # of the fade-out after it; 0 if it is not in a series


@micropython.viper
def _lay(ring: ptr32, ramp: ptr16, shift: int, start: int, count: int, phase: int, turn: int, height: int, climb: int):
    """Write `count` samples from clock `start`. Each sample, `phase` gains `turn` and `height` gains `climb`."""
    stride = 1 << shift
    j = ((stride >> 1) - start) & (stride - 1)  # an entry stands for the middle of its samples
    while j < count:
        amplitude = ramp[(height + j * climb + 0x8000) >> 16]
        ring[((start + j) & CLOCK_MASK) >> shift] = amplitude << 16 | ((phase + j * turn) >> 8) & 0xFFFF
        j += stride


def add_instant(plan: Plan, clock: int, age: int, waited: int) -> bool:
    """Plan for an instant `age` samples before `clock`. Returns whether it closes a cycle.

    `waited` is the time since the last call, or since the first sample; it may saturate at 1023. Safe for ages below
    512, gap limits up to 300 and intervals from 50 samples. Divisions round down.
    """
    interval = waited - age + plan.last_age
    plan.last_age = age
    rise = (interval + 3) >> 2
    if plan.seen == _NOTHING_YET and interval < plan.gap_samples:
        plan.seen = _EARLY_INSTANT
        plan.lead_samples = interval
        return False
    if plan.seen == _NOTHING_YET or interval >= plan.gap_samples or age + interval + rise > REACH_SAMPLES:
        plan.seen = _SERIES if plan.seen == _SERIES else _LONE_INSTANTS
        plan.fade_samples = 0
        return False

    entries, ramp, shift = plan.entries, plan.ramp, plan.shift
    end = clock - age
    begin = end - interval
    turn = _CYCLE // interval
    if plan.seen == _EARLY_INSTANT:
        lead = min(plan.lead_samples, REACH_SAMPLES - age - interval)
        _lay(entries, ramp, shift, begin - lead, lead + 1, -lead * turn, turn, _TOP, 0)
    elif plan.fade_samples == 0:
        # The published phase enters each series but the first at 3π/2, and so runs a little ahead all through it.
        plan.phase = (3 * _CYCLE // 4 + (rise + 1) * turn) & (_CYCLE - 1) if plan.seen == _SERIES else 0
        _lay(entries, ramp, shift, begin - rise, rise + 1, plan.phase - rise * turn, turn, 0, _TOP // rise)
    plan.seen = _SERIES

    quarter = interval >> 2
    fade = interval + 2 * quarter
    fall = _TOP // (fade - 1)
    slow_turn = 4 * turn // 5
    _lay(entries, ramp, shift, begin + 1, interval, plan.phase + turn, turn, _TOP, 0)
    _lay(entries, ramp, shift, end + 1, quarter, plan.phase + turn, turn, _TOP - fall, -fall)
    phase = plan.phase + quarter * turn + slow_turn
    height = _TOP - (quarter + 1) * fall
    _lay(entries, ramp, shift, end + quarter + 1, fade - quarter - 1, phase, slow_turn, height, -fall)
    _lay(entries, ramp, shift, end + fade, plan.fade_samples - interval - fade, 0, 0, 0, 0)  # the last guess's rest
    plan.fade_samples = fade
    return True
