"""The peak logic that the classic detectors share, second half: which candidates are beats.

These are the rules of Pan and Tompkins (1985): a threshold between a running level of beats and one of noise, a slope
test for T waves, a search back when a beat is overdue, and a learning phase.

The last 16 candidates wait in a queue, and `back` counts from the newest. Every time is an age, so no clock overflows.
Heights are in the feature's units, at most 2**24. Shifts round down.
"""

from micropython import const

from fixbeat.buffers import ints
from fixbeat.records import Record

_QUEUE_LENGTH = const(16)
_T_WAVE_SAMPLES = const(90)  # 360 ms
_OVERDUE_PERCENT = const(166)  # of the average RR interval
_LONGEST_RR = const(500)  # a longer interval is a pause, and stays out of the average
_LEARN_SAMPLES = const(400)  # from the first sign of life to the first decision
_SILENCE_SAMPLES = const(750)  # without a beat, before the level is learned afresh
_RELEARN_SAMPLES = const(500)  # and between later attempts
_MEMORY_SAMPLES = const(650)  # an older candidate is forgotten; 16 candidates always span more
_QRS_SLOPE_UV = const(90)  # in 12 ms; a P wave of up to about 0.2 mV is less steep
_OLD = const(2000)  # where ages saturate


class Candidate(Record):
    def __init__(self) -> None:
        self.age_samples = _OLD
        self.height = 0
        self.slope_uv = 0
        self.r_lead_samples = 0  # how much older its R wave is


class Decision(Record):
    def __init__(self, percent: int, floor: int, squared: bool) -> None:
        self.percent = percent  # the threshold's place between noise and level
        self.floor = floor  # the lowest threshold
        self.double = 2 if squared else 1  # the shift that doubles an amplitude
        self.level = 0  # running height of beats (SPKF); 0 until learned
        self.noise = 0  # running height of other candidates (NPKF)
        self.rr_samples = 250  # running interval
        self.beat_age_samples = _OLD  # of the last beat's candidate
        self.beat_slope_uv = 0
        self.learn_in_samples = 0  # until the level is learned; 0 before the first sign of life
        self.queue = [Candidate() for _ in range(_QUEUE_LENGTH)]  # a ring
        self.newest = 0
        self.found = ints(_QUEUE_LENGTH)  # the ages of the new beats' R waves, oldest first
        self.found_count = 0


def threshold_of(decision: Decision) -> int:
    span, percent = decision.level - decision.noise, decision.percent
    share = span // 100 * percent + span % 100 * percent // 100  # in two parts, since span * percent needs 32 bits
    return max(decision.noise + share, decision.floor)


def _candidate(decision: Decision, back: int) -> Candidate:
    return decision.queue[(decision.newest - back) % _QUEUE_LENGTH]


def _is_t_wave(decision: Decision, candidate: Candidate) -> bool:
    """Does it come soon after the last beat, and is it less than half as steep?"""
    soon = decision.beat_age_samples - candidate.age_samples < _T_WAVE_SAMPLES
    return soon and 2 * candidate.slope_uv < decision.beat_slope_uv


def _oldest_open(decision: Decision) -> int:
    """The oldest remembered candidate that follows the last beat."""
    back = 0
    while _candidate(decision, back + 1).age_samples < min(decision.beat_age_samples, _MEMORY_SAMPLES + 1):
        back += 1
    return back


def _tallest(decision: Decision, newest: int, above: int) -> int:
    """The tallest candidate from the last beat up to `newest` that is no T wave; -1 if none tops `above`."""
    best = -1
    for back in range(_oldest_open(decision), newest - 1, -1):
        candidate = _candidate(decision, back)
        if candidate.height > above and not _is_t_wave(decision, candidate):
            best = back
            above = candidate.height
    return best


def _accept(decision: Decision, beat: Candidate, shift: int) -> None:
    """Report a beat, and move the level 2**-shift of the way to it."""
    limit = decision.level << decision.double  # so that one spike cannot lift the threshold above the beats
    decision.level += (min(beat.height, limit) - decision.level) >> shift
    interval_samples = decision.beat_age_samples - beat.age_samples
    if interval_samples < _LONGEST_RR:
        decision.rr_samples += (interval_samples - decision.rr_samples) >> 3
    decision.beat_age_samples = beat.age_samples
    decision.beat_slope_uv = beat.slope_uv
    decision.learn_in_samples = _SILENCE_SAMPLES - beat.age_samples
    decision.found[decision.found_count] = beat.age_samples + beat.r_lead_samples
    decision.found_count += 1


def _learn(decision: Decision, elapsed_samples: int) -> int:
    """Set the level afresh when that is due. Returns the oldest candidate to judge now, -1 for none."""
    if decision.learn_in_samples == 0:
        if _candidate(decision, 0).height > decision.floor:
            decision.learn_in_samples = _LEARN_SAMPLES
        return -1
    if decision.learn_in_samples > elapsed_samples:
        decision.learn_in_samples -= elapsed_samples
        return 0 if decision.level else -1
    decision.learn_in_samples = _RELEARN_SAMPLES
    back = _tallest(decision, 0, decision.floor)
    if decision.level and (back < 0 or _candidate(decision, back).slope_uv < _QRS_SLOPE_UV):
        return 0  # a pause, perhaps with P waves, is no reason to listen harder
    height = _candidate(decision, back).height if back >= 0 else decision.floor
    decision.level = max(height, decision.level >> (2 * decision.double))  # at least a quarter in amplitude
    decision.noise = 0
    return _oldest_open(decision)


def _enqueue(decision: Decision, elapsed_samples: int, height: int, slope_uv: int, r_age_samples: int) -> None:
    for older in decision.queue:
        older.age_samples += elapsed_samples
    decision.beat_age_samples = min(decision.beat_age_samples + elapsed_samples, _OLD)
    decision.newest = (decision.newest + 1) % _QUEUE_LENGTH
    new = _candidate(decision, 0)
    new.age_samples = 0
    new.height = height
    new.slope_uv = slope_uv
    new.r_lead_samples = r_age_samples


def decide(decision: Decision, elapsed_samples: int, height: int, slope_uv: int, r_age_samples: int) -> None:
    """Take a candidate that comes `elapsed_samples` after the one before, and fill `found`."""
    elapsed_samples = min(elapsed_samples, _OLD)
    _enqueue(decision, elapsed_samples, height, slope_uv, r_age_samples)
    decision.found_count = 0
    back = _learn(decision, elapsed_samples)
    while back >= 0:
        candidate = _candidate(decision, back)
        threshold = threshold_of(decision)
        missed = -1
        if 100 * (decision.beat_age_samples - candidate.age_samples) > _OVERDUE_PERCENT * decision.rr_samples:
            missed = _tallest(decision, back + 1, max(threshold >> decision.double, decision.floor))
        if missed >= 0:
            _accept(decision, _candidate(decision, missed), 2)
            back = missed  # what follows it is judged again
        elif candidate.height > threshold and not _is_t_wave(decision, candidate):
            _accept(decision, candidate, 3)
        else:
            decision.noise += (min(candidate.height, threshold) - decision.noise) >> 3
        back -= 1
