"""Is there a fast run of ventricular beats? The alarm `vt`."""

from micropython import const

from fixbeat.alarms.kinds import VT
from fixbeat.beats.rate import Intervals, per_minute, remember
from fixbeat.records import Record

_HOLD_BEATS = const(5)


class Run(Record):
    def __init__(self, limits: dict) -> None:
        self.limit_bpm = limits["vt_bpm"]
        self.needed_beats = limits["vt_beats"]
        self.beats = 0  # ventricular ones in a row, up to `needed_beats`
        self.within = Intervals(limits["vt_beats"] - 1)
        self.hold_beats = 0  # the alarm stands while this is above 0


def check_run(run: Run, ventricular: int, rr_samples: int) -> int:
    """The alarm bit after one more beat. A run's rate is that of the intervals between its last `needed_beats`."""
    run.beats = min(run.beats + 1, run.needed_beats) if ventricular else 0
    if run.beats > 1:
        remember(run.within, rr_samples)
    else:
        run.within.count = 0
    fast = run.beats > 1 and per_minute(run.within) > run.limit_bpm
    if fast and (run.beats == run.needed_beats or run.hold_beats > 0):
        run.hold_beats = _HOLD_BEATS
    elif run.hold_beats > 0:
        run.hold_beats -= 1
    return VT if run.hold_beats > 0 else 0


def forget_run(run: Run) -> None:
    run.beats = run.hold_beats = 0
