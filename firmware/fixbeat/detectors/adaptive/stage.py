"""The detector's course of events: a hill is looked at, waits for its rivals, and is judged."""

from micropython import const

from fixbeat.buffers import fill, ints, ptr32
from fixbeat.chain import Stage
from fixbeat.detectors.adaptive.envelope import LOOK_SAMPLES, RING_MASK, Past, follow
from fixbeat.detectors.adaptive.judge import JUDGE_SAMPLES, Judge, odds_of_beat
from fixbeat.detectors.adaptive.look import Candidate, Look, examine, fade_loudest
from fixbeat.detectors.adaptive.patient import Patient, is_dwarfed, learn_beat, learn_noise, pass_time
from fixbeat.detectors.adaptive.racing import Racing, count_quiet_time, patience_samples, vote_on_hill
from fixbeat.detectors.adaptive.waves import SHAPE_POINTS, align, cut, likeness
from fixbeat.detectors.adaptive.weights import JUDGE_TABLE, LOOK_TABLE
from fixbeat.records import Record

_REFRACTORY_SAMPLES = const(42)  # 168 ms
_HOPELESS = const(-1400)  # a first score of 0.4%: not worth the judge's time
_SAME_PEAK_SAMPLES = const(4)
_CANDIDATES = const(7)  # hills are at least 11 samples apart, and none waits more than 70


class Detector(Record):
    def __init__(self, look_table: bytes, judge_table: bytes) -> None:
        self.past = Past()
        self.look = Look(look_table)
        self.judge = Judge(judge_table)
        self.patient = Patient()
        self.racing = Racing()
        self.candidates = [Candidate() for _ in range(_CANDIDATES)]  # used in turn
        self.newest = 0
        self.next = -1  # the one to be judged next, if any waits
        self.shape = ints(SHAPE_POINTS)  # of the newest
        self.threshold_uv = 0


def _age(detector: Detector, candidate: Candidate) -> int:
    return (detector.past.now - candidate.peak_at) & RING_MASK


def _admit(detector: Detector) -> None:
    """Look at the hill that has just been announced, and let it wait unless it is hopeless."""
    past, patient = detector.past, detector.patient
    detector.newest = (detector.newest + 1) % _CANDIDATES
    new = detector.candidates[detector.newest]
    examine(detector.look, past, patient.usual.side, new)
    new.shape_at = align(past.band, past.now - LOOK_SAMPLES, patient.usual.shape)
    cut(past.band, new.shape_at, new.height_uv, detector.shape)
    vote_on_hill(detector.racing, new, detector.shape, detector.look.loudest_q2 >> 2)
    if new.score < _HOPELESS or is_dwarfed(patient, new):
        learn_noise(patient, new)
        return
    new.likeness = likeness(detector.shape, patient.usual.shape)
    best = True
    for other in detector.candidates:  # a wide beat has several hills, of which the best stands for it
        if other.waiting and abs(_age(detector, other) - _age(detector, new)) <= _SAME_PEAK_SAMPLES:
            other.waiting = other.score >= new.score
            best = best and not other.waiting
    new.waiting = best


def _find_next(detector: Detector) -> None:
    detector.next = -1
    oldest_samples = 0
    for k in range(_CANDIDATES):
        if detector.candidates[k].waiting and _age(detector, detector.candidates[k]) > oldest_samples:
            oldest_samples = _age(detector, detector.candidates[k])
            detector.next = k


def _decide(detector: Detector, one: Candidate) -> bool:
    """Is this candidate, whose wait is over, a beat?"""
    patient = detector.patient
    one.waiting = False
    if patient.rhythm.since_samples - JUDGE_SAMPLES < _REFRACTORY_SAMPLES or detector.racing.too_fast:
        return False
    rival = one
    best = 2 * _HOPELESS
    for k in range(_CANDIDATES):
        other = detector.candidates[(detector.newest + 1 + k) % _CANDIDATES]  # oldest first
        merit = other.score + 3 * other.likeness  # being a twin of the usual beat is worth odds of 20
        if other.waiting and merit > best:
            best = merit
            rival = other
    verdict = odds_of_beat(detector.judge, detector.past, patient, one, rival)
    if verdict <= 0:
        learn_noise(patient, one)
        patient.best_refused = max(patient.best_refused, verdict)
        return False
    learn_beat(patient, one, detector.judge.shape, verdict, JUDGE_SAMPLES)
    size = patient.usual.size - 512  # two octaves down, and then back from the logarithm
    detector.threshold_uv = ((256 + (size & 255)) << (size >> 8)) >> 8
    return True


def advance(
    detector: Detector,
    ecg: ptr32,
    band: ptr32,
    feature: ptr32,
    threshold: ptr32,
    peaks: ptr32,
    too_fast: ptr32,
    start: int,
    count: int,
) -> int:
    """Work from `start` up to the next event, or to the end of the block. Returns where it stopped."""
    racing = detector.racing
    end = min(count, start + patience_samples(racing))
    if detector.next >= 0:
        end = min(end, start + JUDGE_SAMPLES - _age(detector, detector.candidates[detector.next]))
    end = follow(detector.past, ecg, band, feature, start, end)
    fill(peaks, start, end, 0)
    fill(threshold, start, end, detector.threshold_uv)
    fill(too_fast, start, end, int(racing.too_fast))
    pass_time(detector.patient, end - start)
    count_quiet_time(racing, end - start)
    fade_loudest(detector.look, end - start)
    if detector.next >= 0 and _age(detector, detector.candidates[detector.next]) == JUDGE_SAMPLES:
        if _decide(detector, detector.candidates[detector.next]):
            peaks[end - 1] = JUDGE_SAMPLES + 1
        _find_next(detector)
    if detector.past.hill_uv:
        _admit(detector)
        _find_next(detector)
    return end


def _detect(
    detector: Detector,
    ecg: ptr32,
    band: ptr32,
    feature: ptr32,
    threshold: ptr32,
    peaks: ptr32,
    too_fast: ptr32,
    count: int,
) -> None:
    done = 0
    while done < count:
        done = advance(detector, ecg, band, feature, threshold, peaks, too_fast, done, count)


class Adaptive(Stage):
    """`threshold` is for pictures only: a quarter of the usual beat's `feature`, below which few hills are beats."""

    def __init__(self, ecg: ptr32) -> None:
        self._ecg = ecg
        self._detector = Detector(LOOK_TABLE, JUDGE_TABLE)
        names = ("band", "feature", "threshold", "peaks", "too_fast")
        super().__init__("adaptive", {name: ints(len(ecg)) for name in names})

    def process(self, count: int) -> None:
        out = self.streams
        _detect(
            self._detector,
            self._ecg,
            out["band"],
            out["feature"],
            out["threshold"],
            out["peaks"],
            out["too_fast"],
            count,
        )
