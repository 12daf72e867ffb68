"""Is the heart too slow or too fast? The alarms `bradycardia` and `tachycardia`."""

from micropython import const

from fixbeat.alarms.kinds import bit
from fixbeat.beats.beat import Beat
from fixbeat.records import Record

_BRADYCARDIA, _TACHYCARDIA = bit("bradycardia"), bit("tachycardia")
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


def _follow(limit: Limit, beyond_bpm: int) -> None:
    if beyond_bpm > 0:
        limit.hold_beats = _HOLD_BEATS
    elif limit.hold_beats > 0:
        clearly_inside = -100 * beyond_bpm >= _CLEARLY_INSIDE_PERCENT * limit.bpm
        limit.hold_beats -= _CLEARLY_INSIDE_BEATS if clearly_inside else 1


def check_speed(speed: Speed, beat: Beat) -> int:
    """The alarm bits after one more beat."""
    if beat.quick_bpm:
        _follow(speed.slow, speed.slow.bpm - beat.quick_bpm)
        _follow(speed.fast, beat.rate_bpm - speed.fast.bpm)
    else:
        speed.slow.hold_beats = speed.fast.hold_beats = 0
    return (_BRADYCARDIA if speed.slow.hold_beats > 0 else 0) | (_TACHYCARDIA if speed.fast.hold_beats > 0 else 0)
