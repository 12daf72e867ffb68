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
_SURE_Q8 = const(440)  # the mean that makes a run,
_LIKELY_Q8 = const(340)  # and that which does so if it lasts for one more beat
_HOLD_BEATS = const(5)


class Run(Record):
    def __init__(self, limits: dict) -> None:
        self.limit_bpm = limits["vt_bpm"]
        self.needed_beats = limits["vt_beats"]
        self.odds = Latest(self.needed_beats + 1)
        self.within = Latest(self.needed_beats)  # the intervals between those beats
        self.hold_beats = 0  # the alarm stands while this is above 0


def _is_run(run: Run, beats: int, least_q8: int) -> bool:
    fast = run.odds.count >= beats and per_minute(run.within, beats - 1) > run.limit_bpm
    return fast and mean_q4(run.odds, beats) >> 4 > least_q8


def check_run(run: Run, beat: Beat) -> bool:
    """Whether the alarm stands after one more beat."""
    remember(run.odds, clamp(beat.odds_q8, _LEAST_Q8, _MOST_Q8))
    remember(run.within, beat.rr_samples)
    if _is_run(run, run.needed_beats, _SURE_Q8) or _is_run(run, run.needed_beats + 1, _LIKELY_Q8):
        run.hold_beats = _HOLD_BEATS
    elif run.hold_beats:
        run.hold_beats -= 1
    return run.hold_beats > 0


def forget_run(run: Run) -> None:
    run.odds.count = run.within.count = run.hold_beats = 0
