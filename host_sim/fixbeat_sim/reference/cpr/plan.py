"""What a live filter knows of the amplitude and phase, instant by instant, in the firmware's number formats."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.cpr.instants import Event
from fixbeat_sim.reference.model import Signal

_PLAN = load("cpython", "fixbeat.cpr.plan")
DELAY_SAMPLES: int = _PLAN.DELAY_SAMPLES
_TABLES = load("cpython", "fixbeat.cpr.tables")
_SHORT_ZERO: int = load("cpython", "fixbeat.buffers").SHORT_ZERO
RAMP_Q12 = np.array(_TABLES.ramp_table(), np.int64)
_ONE = 1 << 24  # a whole cycle, or the whole ramp


@dataclass(frozen=True)
class Revision:
    """What an instant that closes a cycle says of the samples around it."""

    known: int
    instant: int
    times: Signal
    amplitude_q12: Signal
    phase_q16: Signal


def revisions(events: list[Event], gap_samples: int) -> Iterator[Revision]:
    offset, faded, first_series = 0, None, True  # `faded`: where the running series would have faded out
    for (_, begin), (known, end) in pairwise(events):
        interval = end - begin
        rise = -(-interval // 4)
        if interval >= gap_samples or known - begin + rise > _PLAN.REACH_SAMPLES:
            faded = None
            continue
        turn = _ONE // interval
        before = np.empty(0, np.int64)  # heights on the ramp, up to and including `begin`
        if faded is None:
            offset = 0 if first_series else 3 * _ONE // 4 + (rise + 1) * turn
            under_way = begin == events[0][1] and begin < gap_samples
            before = np.full(max(begin + 1, 0), _ONE) if under_way else np.arange(rise + 1) * (_ONE // rise)
            first_series = False
        quarter = interval // 4
        fade = interval + 2 * quarter
        after = np.arange(1, fade)
        heights = np.concatenate([before, np.full(interval, _ONE), _ONE - after * (_ONE // (fade - 1))])
        phases = offset + np.concatenate(
            [
                np.arange(1 - len(before), interval + 1) * turn,
                np.minimum(after, quarter) * turn + np.maximum(after - quarter, 0) * (4 * turn // 5),
            ]
        )
        stale = (0, max((faded or 0) - end - fade, 0))  # the last guess may reach further than this one
        amplitude = np.pad(RAMP_Q12[(heights + 0x8000) >> 16], stale)
        times = begin + 1 - len(before) + np.arange(len(amplitude))
        yield Revision(known, end, times, amplitude, np.pad((phases >> 8) & 0xFFFF, stale))
        faded = end + fade


def waves(phase_q16: Signal, harmonics: int, steps: int, bits: int) -> Signal:
    """cos kφ and then sin kφ for each harmonic k, from the firmware's table: a row a sample."""
    sine = _sine(steps, bits)
    places = ((np.outer(phase_q16, np.arange(1, harmonics + 1)) * steps + 0x8000) >> 16) % steps
    return np.hstack([sine[places + steps // 4], sine[places]])


@cache
def _sine(steps: int, bits: int) -> Signal:
    return np.array(_TABLES.sine_table(steps, bits), np.int64) - _SHORT_ZERO
