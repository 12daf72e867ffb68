"""Did this beat come early? That depends on when the sinus node, the heart's own pacemaker, would have fired.

Intervals here are logarithms of samples in Q8. A difference is then a ratio: 11 is 3%, and 256 is twice as long.
"""

from micropython import const

from fixbeat.arithmetic import clamp, log2_q8, towards
from fixbeat.records import Record

FAST = const(1850)  # 600 ms, or 100 a minute
RACING = const(1755)  # 130 a minute
_RESTING = const(1946)  # 77 a minute, assumed until an interval is known
_SHORTEST_SAMPLES = const(30)
_LONGEST_SAMPLES = const(750)  # a longer interval says nothing about the rhythm
_EARLY = const(-35)  # by 9%
SUDDEN = const(-90)  # by 22%, which the sinus node never does from one beat to the next
_SETTLED_BEATS = const(6)
_LONGEST_RUN_BEATS = const(1500)  # ten minutes, after which a tachycardia counts as this heart's rhythm


class Timing(Record):
    def __init__(self) -> None:
        self.known = 0  # intervals so far, up to 16
        self.interval = self.previous = self.second = _RESTING  # the latest one, and the two before it
        self.average = _RESTING  # of the last 8 or so
        self.sinus = _RESTING  # the interval to expect if no beat comes early
        self.over_sinus = self.previous_over_sinus = 0
        self.early_beats = 0  # in a row, this one included
        self.settled_beats = 0  # on time since the last doubt, up to _SETTLED_BEATS
        self.jitter_q4 = 0  # the mean step from one interval to the next, among beats on time
        self.disorder = 0  # the mean log of the step from the most alike of the last three: high in fibrillation


def note_interval(timing: Timing, samples: int, trusted: bool) -> None:
    """Take in the interval before a beat."""
    usable = samples <= _LONGEST_SAMPLES
    if timing.known == 0:
        timing.sinus = log2_q8(max(samples, _SHORTEST_SAMPLES)) if usable else _RESTING
        timing.interval = timing.previous = timing.second = timing.average = timing.sinus
        timing.over_sinus = timing.early_beats = timing.settled_beats = 0
        timing.jitter_q4 = 12 << 4
        timing.disorder = 600
    interval = log2_q8(max(samples, _SHORTEST_SAMPLES)) if usable else timing.sinus
    timing.known = min(timing.known + (1 if usable else 0), 16)
    least_step = min(abs(interval - timing.interval), abs(interval - timing.previous), abs(interval - timing.second))
    timing.disorder = towards(timing.disorder, log2_q8(min(least_step, 100) + 2), 256 // (timing.known + 2))
    timing.average = towards(timing.average, interval, 256 // clamp(timing.known, 1, 8))
    timing.second = timing.previous
    timing.previous = timing.interval
    timing.interval = interval
    timing.previous_over_sinus = timing.over_sinus
    timing.over_sinus = interval - timing.sinus
    if not trusted:
        timing.settled_beats = 0
    _follow_sinus(timing)


def _follow_sinus(timing: Timing) -> None:
    """Learn quickly from beats on time, slowly from early ones and their pauses, and not from a sudden racing run."""
    over = timing.over_sinus
    on_time = over >= _EARLY and timing.early_beats == 0
    timing.early_beats = min(timing.early_beats + 1, _LONGEST_RUN_BEATS) if over < _EARLY else 0
    sudden = over < SUDDEN and timing.interval < RACING and timing.settled_beats == _SETTLED_BEATS
    if on_time:
        step = min(abs(timing.interval - timing.previous), 64)
        timing.jitter_q4 = towards(timing.jitter_q4, step << 4, 256 // (timing.known + 2))
        timing.sinus += towards(0, min(over, 40), 256 // clamp(timing.known, 1, 3))
        timing.settled_beats = min(timing.settled_beats + 1, _SETTLED_BEATS)
    elif not sudden or timing.early_beats == _LONGEST_RUN_BEATS:
        timing.sinus += towards(0, clamp(over, -60, 60), 256 // clamp(timing.known, 1, 12))
