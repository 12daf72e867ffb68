"""Is the heart too slow or too fast? The alarms `bradycardia` and `tachycardia`."""

from micropython import const

from fixbeat.alarms.kinds import BRADYCARDIA, TACHYCARDIA
from fixbeat.beats.rate import Intervals, per_minute, remember
from fixbeat.records import Record

SLOW_INTERVALS = const(4)  # a slow heart would take too long to pull the shown rate down; fewer say little
_HOLD_BEATS = const(30)  # just inside the limit, before the alarm clears
_CLEARLY_INSIDE_PERCENT = const(5)
_CLEARLY_INSIDE_BEATS = const(10)  # what such a beat counts for


class Limit(Record):
    def __init__(self, bpm: int) -> None:
        self.bpm = bpm
        self.hold_beats = 0  # the alarm stands while this is above 0


class Speed(Record):
    def __init__(self, limits: dict) -> None:
        self.slow = Limit(limits["bradycardia_bpm"])
        self.fast = Limit(limits["tachycardia_bpm"])
        self.latest = Intervals(SLOW_INTERVALS)


def _follow(limit: Limit, beyond_bpm: int) -> None:
    if beyond_bpm > 0:
        limit.hold_beats = _HOLD_BEATS
    elif limit.hold_beats > 0:
        clearly_inside = -100 * beyond_bpm >= _CLEARLY_INSIDE_PERCENT * limit.bpm
        limit.hold_beats -= _CLEARLY_INSIDE_BEATS if clearly_inside else 1


def check_speed(speed: Speed, rr_samples: int, rate_bpm: int) -> int:
    """The alarm bits after one more beat."""
    remember(speed.latest, rr_samples)
    if speed.latest.count == SLOW_INTERVALS:
        _follow(speed.slow, speed.slow.bpm - per_minute(speed.latest))
        _follow(speed.fast, rate_bpm - speed.fast.bpm)
    return (BRADYCARDIA if speed.slow.hold_beats > 0 else 0) | (TACHYCARDIA if speed.fast.hold_beats > 0 else 0)


def forget_speed(speed: Speed) -> None:
    speed.latest.count = speed.slow.hold_beats = speed.fast.hold_beats = 0
