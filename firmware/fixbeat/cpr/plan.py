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

DELAY_SAMPLES = const(308)  # 1.232 s: the longest interval of 1 s, and the quarter of it that fades in before
CLOCK_MASK = const(1023)

_REACH = const(504)  # into the past; anything older would come round the ring as future
_CYCLE = const(1 << 24)  # of the phase accumulator
_TOP = const(1 << 24)  # of the ramp, as a place in its table in Q16

_GAP = const(0)  # instants closer than this form a series
_SHIFT = const(1)  # the plan has an entry for every 2**shift samples
_LAST = const(2)  # age of the last instant when it came
_HISTORY = const(3)  # one of the four below
_FADE = const(4)  # length of the fade-out after the last instant; 0 if that is not in a series
_PHASE = const(5)  # at the last instant
_LEAD = const(6)  # samples from the start to an early instant

_NOTHING_YET = const(0)
_EARLY_INSTANT = const(1)  # just one instant, so soon after the start that compressions were already under way
_LONE_INSTANTS = const(2)
_SERIES_SEEN = const(3)


@micropython.viper
def _lay(plan: ptr32, ramp: ptr16, shift: int, start: int, count: int, phase: int, turn: int, height: int, climb: int):
    """Write `count` samples from clock `start`. Each sample, `phase` gains `turn` and `height` gains `climb`."""
    stride = 1 << shift
    j = ((stride >> 1) - start) & (stride - 1)  # an entry stands for the middle of its samples
    while j < count:
        amplitude = ramp[(height + j * climb + 0x8000) >> 16]
        plan[((start + j) & CLOCK_MASK) >> shift] = amplitude << 16 | ((phase + j * turn) >> 8) & 0xFFFF
        j += stride


def add_instant(plan: ptr32, state: ptr32, ramp: ptr16, clock: int, age: int, waited: int) -> int:
    """Plan for an instant `age` samples before `clock`. Returns 1 if it closes a cycle.

    `waited` is the time since the last call, or since the first sample; it may saturate above 511. Safe for ages
    below 128, gap limits up to 300 and intervals from 50 samples. Divisions round down.
    """
    interval = waited - age + state[_LAST]
    state[_LAST] = age
    history = state[_HISTORY]
    if history == _NOTHING_YET or interval >= state[_GAP]:
        if history == _NOTHING_YET and interval < state[_GAP]:
            state[_HISTORY] = _EARLY_INSTANT
            state[_LEAD] = interval
        elif history != _SERIES_SEEN:
            state[_HISTORY] = _LONE_INSTANTS
        state[_FADE] = 0
        return 0

    shift = state[_SHIFT]
    end = clock - age
    begin = end - interval
    turn = _CYCLE // interval
    if state[_FADE] == 0:
        lead = min(state[_LEAD] if history == _EARLY_INSTANT else (interval + 3) >> 2, _REACH - age - interval)
        # The published phase enters each series but the first at 3π/2, and so runs a little ahead all through it.
        state[_PHASE] = (3 * _CYCLE // 4 + (lead + 1) * turn) & (_CYCLE - 1) if history == _SERIES_SEEN else 0
        phase = state[_PHASE] - lead * turn
        if history == _EARLY_INSTANT:
            _lay(plan, ramp, shift, begin - lead, lead + 1, phase, turn, _TOP, 0)
        else:
            _lay(plan, ramp, shift, begin - lead, lead + 1, phase, turn, 0, _TOP // lead)
        state[_HISTORY] = _SERIES_SEEN

    phase = state[_PHASE]
    quarter = interval >> 2
    fade = interval + 2 * quarter
    fall = _TOP // (fade - 1)
    slow_turn = 4 * turn // 5
    _lay(plan, ramp, shift, begin + 1, interval, phase + turn, turn, _TOP, 0)
    _lay(plan, ramp, shift, end + 1, quarter, phase + turn, turn, _TOP - fall, -fall)
    phase += quarter * turn + slow_turn
    height = _TOP - (quarter + 1) * fall
    _lay(plan, ramp, shift, end + quarter + 1, fade - quarter - 1, phase, slow_turn, height, -fall)
    _lay(plan, ramp, shift, end + fade, state[_FADE] - interval - fade, 0, 0, 0, 0)  # what is left of the last guess
    state[_FADE] = fade
    return 1


def new_planner(gap_samples: int, shift: int) -> ptr32:
    state = ints(7)
    state[_GAP] = gap_samples
    state[_SHIFT] = shift
    return state
