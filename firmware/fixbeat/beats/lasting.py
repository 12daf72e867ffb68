"""An unchanged run of fast beats keeps its kind.

The network compares each beat with those before it. In a long run those are the run's own, and it would lose sight of
what was odd about them. So the first few beats settle whether the run is ventricular, for as long as it lasts.
"""

from micropython import const

from fixbeat.arithmetic import clamp
from fixbeat.beats.likeness import apart, best_slide, qrs_distance
from fixbeat.beats.shape import Shape, learn_shape
from fixbeat.beats.timing import FAST, RACING, SUDDEN, Timing
from fixbeat.records import Record

_SETTLING_BEATS = const(6)
_ENDING_BEATS = const(4)  # of another shape, or slow, in a row
_ALIKE = const(1700)  # on the scale of `apart`
_FOREIGN = const(900)  # this much farther from the heart's common shapes than normal beats are: it is not conducted
_SURE_Q8 = const(512)  # natural log of the odds


class Lasting(Record):
    def __init__(self) -> None:
        self.shape = Shape()  # the mean of the run's beats
        self.beats = 0  # up to _SETTLING_BEATS; 0 if there is no run
        self.others = 0  # beats since the last of them
        self.total_q8 = 0  # of the odds of the first ones
        self.early = False  # the last of those was of kind S


def settled_odds(run: Lasting, shape: Shape, timing: Timing, odds_q8: int, oddness: int) -> int:
    """Take in a beat. Returns the odds that its run is ventricular, or 0 unless it belongs to one that is settled.

    `oddness` is how much farther it lies from the common shapes than normal beats do.
    """
    fast = timing.interval < FAST
    alike = fast and run.beats > 0 and apart(qrs_distance(shape, best_slide(shape, run.shape), run.shape)) < _ALIKE
    run.others = 0 if alike else min(run.others + 1, _ENDING_BEATS)
    if not alike:
        if run.beats == _SETTLING_BEATS and run.others < _ENDING_BEATS:
            return 0
        run.beats = run.total_q8 = 0
        if not fast or (timing.over_sinus >= SUDDEN and timing.interval >= RACING):
            return 0
    learn_shape(run.shape, shape, 256 // (run.beats + 1))
    if run.beats == _SETTLING_BEATS:
        return _SURE_Q8 if run.total_q8 > 0 else 0 if oddness > _FOREIGN else -_SURE_Q8
    run.beats += 1
    run.total_q8 += _SURE_Q8 if oddness > _FOREIGN else clamp(odds_q8, -_SURE_Q8, _SURE_Q8)
    return 0
