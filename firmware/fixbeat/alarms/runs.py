"""Is there a fast run of ventricular beats? The alarm `vt`.

Counting labels would let one doubtful beat hide a run. So the odds of the last few beats are averaged instead.
"""

from micropython import const

from fixbeat.arithmetic import clamp
from fixbeat.beats.beat import Beat
from fixbeat.beats.rate import Latest, mean_q4, per_minute, remember
from fixbeat.records import Record

# Natural logs of the odds that a beat is ventricular, in Q8.
_LEAST_Q8 = const(-1024)  # one plainly normal beat outweighs
_MOST_Q8 = const(512)  # two plainly ventricular ones
_LIKELY_Q8 = const(340)  # the mean that makes a run
_HOLD_BEATS = const(5)


class Run(Record):
    def __init__(self, limits: dict) -> None:
        self.limit_bpm = limits["vt_bpm"]
        self.odds = Latest(limits["vt_beats"])
        self.within = Latest(limits["vt_beats"] - 1)  # the intervals between those beats
        self.hold_beats = 0  # the alarm stands while this is above 0


def check_run(run: Run, beat: Beat) -> bool:
    """Whether the alarm stands after one more beat."""
    remember(run.odds, clamp(beat.odds_q8, _LEAST_Q8, _MOST_Q8))
    remember(run.within, beat.rr_samples)
    fast = run.odds.count == len(run.odds.values) and per_minute(run.within, run.within.count) > run.limit_bpm
    if fast and mean_q4(run.odds, run.odds.count) >> 4 > _LIKELY_Q8:
        run.hold_beats = _HOLD_BEATS
    elif run.hold_beats:
        run.hold_beats -= 1
    return run.hold_beats > 0


def forget_run(run: Run) -> None:
    run.odds.count = run.within.count = run.hold_beats = 0
