"""An alarm that several odd beats in a row raise. It takes more to end than to go on, so it does not flicker."""

from micropython import const

from fixbeat.records import Record

_HOLD_BEATS = const(8)  # ordinary beats in a row that clear the alarm
_LONGEST_BEATS = const(1000)  # a count must stop somewhere


class Streak(Record):
    def __init__(self, needed_beats: int) -> None:
        self.needed_beats = needed_beats
        self.beats = 0
        self.hold_beats = 0  # the alarm stands while this is above 0


def extend(streak: Streak, odd: bool) -> bool:
    """Count one more beat. Returns whether the alarm stands."""
    streak.beats = min(streak.beats + 1, _LONGEST_BEATS) if odd else 0
    if streak.beats >= streak.needed_beats or (odd and streak.hold_beats > 0):
        streak.hold_beats = _HOLD_BEATS
    elif streak.hold_beats > 0:
        streak.hold_beats -= 1
    return streak.hold_beats > 0


def forget_streak(streak: Streak) -> None:
    streak.beats = streak.hold_beats = 0
