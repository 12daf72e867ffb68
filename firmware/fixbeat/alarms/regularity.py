"""Do the beats keep time? The alarm `irregular`.

This is Pan and Tompkins' rule, except that the regular average is learned, and anew when nothing fits it any more.
"""

from micropython import const

from fixbeat.alarms.streak import Streak, extend, forget_streak
from fixbeat.beats.rate import Latest, mean_q4, remember
from fixbeat.records import Record

_REGULAR_INTERVALS = const(8)
_SETTLING_INTERVALS = const(4)  # an average of fewer gives way to any odd interval
_LOST_BEATS = const(3)  # this many more odd intervals than raise the alarm, and the average is learned anew


class Regularity(Record):
    def __init__(self, limits: dict) -> None:
        self.low_percent = limits["irregular_low_percent"]
        self.high_percent = limits["irregular_high_percent"]
        self.regular = Latest(_REGULAR_INTERVALS)
        self.odd = Streak(limits["irregular_beats"])


def check_regularity(state: Regularity, rr_samples: int) -> bool:
    """Whether the alarm stands after one more interval."""
    regular = state.regular
    usual_q4 = mean_q4(regular, regular.count) if regular.count else rr_samples << 4
    odd = not state.low_percent * usual_q4 <= 1600 * rr_samples <= state.high_percent * usual_q4
    raised = extend(state.odd, odd)
    if odd and (regular.count < _SETTLING_INTERVALS or state.odd.beats >= state.odd.needed_beats + _LOST_BEATS):
        regular.count = 0
    if not odd or regular.count == 0:
        remember(regular, rr_samples)
    return raised


def forget_regularity(state: Regularity) -> None:
    state.regular.count = 0
    forget_streak(state.odd)
