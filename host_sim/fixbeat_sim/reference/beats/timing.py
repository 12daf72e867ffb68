"""The timing of each beat, as logarithms in Q8. It depends on the intervals alone, so it is worked out first."""

from collections.abc import Iterator
from typing import NamedTuple

from fixbeat_sim.reference.arithmetic import log2, towards
from fixbeat_sim.reference.model import Signal

FAST = 1850
_RESTING = 1946
_LONGEST_RUN = 1500


class Timing(NamedTuple):
    interval: int
    previous: int
    second: int
    average: int
    over_sinus: int
    previous_over_sinus: int
    early_beats: int
    jitter_q4: int
    disorder: int


def timings(intervals_samples: Signal, trusted: Signal) -> Iterator[Timing]:
    known = 0
    for samples, is_trusted in zip(intervals_samples.tolist(), trusted.tolist(), strict=True):
        measured = log2(max(samples, 30)) if samples <= 750 else None
        if known == 0:
            sinus = average = measured or _RESTING
            past = [sinus] * 3
            over = early_beats = settled = 0
            jitter_q4, disorder = 192, 600
        interval = measured or sinus
        known = min(known + bool(measured), 16)
        least_step = min(100, *(abs(interval - earlier) for earlier in past))
        disorder = towards(disorder, log2(least_step + 2), known + 2)
        average = towards(average, interval, min(known, 8) or 1)
        previous_over, over = over, interval - sinus
        settled *= is_trusted

        after_early = early_beats > 0
        early_beats = min(early_beats + 1, _LONGEST_RUN) if over < -35 else 0
        if not early_beats and not after_early:
            jitter_q4 = towards(jitter_q4, 16 * min(abs(interval - past[0]), 64), known + 2)
            sinus = towards(sinus, sinus + min(over, 40), min(known, 3) or 1)
            settled += 1
        elif not (over < -90 and interval < FAST and settled >= 6 and early_beats < _LONGEST_RUN):
            sinus = towards(sinus, sinus + min(max(over, -60), 60), min(known, 12) or 1)
        yield Timing(interval, past[0], past[1], average, over, previous_over, early_beats, jitter_q4, disorder)
        past = [interval, *past[:2]]
