"""What the detector has learned of this heart: its usual beat, its rhythm, and the noise round them.

A beat teaches as much as the judge was sure of it. So an artifact that slips in does not become the standard. And
what it has learned fades while it finds nothing, so that no wrong standard can blind it for long.
"""

from micropython import const

from fixbeat.arithmetic import blend, clamp
from fixbeat.buffers import ints, ptr32
from fixbeat.detectors.adaptive.look import TYPICAL_SIZE, Candidate
from fixbeat.detectors.adaptive.waves import SHAPE_POINTS
from fixbeat.records import Record

_LONG_AGO_SAMPLES = const(2500)  # after 10 s, more silence tells nothing more
_CERTAIN = const(1024)  # a verdict of 98%
_SURE = const(512)  # and of 88%
_MEMORY_Q8 = const(8 * 256)  # the averages hold about 8 certain beats
_ODD_LIKENESS = const(160)
_TWIN_LIKENESS = const(224)
_TYPICAL_SHARPNESS = const(768)  # above the size
_FADING_FROM_SAMPLES = const(1536)

_SMALL_BULK = const(2048)  # 0.25 mV, which few P waves pass
_TINY_BULK = const(1760)  # 0.12 mV
_SMOOTH = const(-96)  # size less bulk; that of a narrow QRS complex is about 0
_FAR_LARGER = const(400)  # three times
_BESIDE_SAMPLES = const(640)  # the interval at 23 a minute


class Beat(Record):
    """One beat, or a running average of beats. The fields are those of `Candidate`."""

    def __init__(self) -> None:
        self.size = TYPICAL_SIZE
        self.sharpness = TYPICAL_SIZE + _TYPICAL_SHARPNESS
        self.bulk = TYPICAL_SIZE
        self.side = 0
        self.likeness = 0
        self.score = 0
        self.verdict = 0  # the judge's score
        self.shape = ints(SHAPE_POINTS)
        self.shape[SHAPE_POINTS // 2] = 64  # a faint peak, so that the first beat is cut round its own


class Rhythm(Record):
    def __init__(self) -> None:
        self.since_samples = _LONG_AGO_SAMPLES  # from the last beat's R peak to now
        self.since_sure_samples = _LONG_AGO_SAMPLES  # the same for the last sure beat
        self.last_samples = _LONG_AGO_SAMPLES  # the last interval
        self.usual_samples_q4 = 200 << 4
        self.unevenness = 64  # the share by which intervals stray from the usual one, in Q8
        self.experience = 0  # how many certain intervals the averages hold, in Q8


class Patient(Record):
    def __init__(self) -> None:
        self.usual = Beat()
        self.last = Beat()
        self.odd = Beat()  # the last that was unlike the usual
        self.experience = 0  # how many certain beats `usual` holds, in Q8
        self.rhythm = Rhythm()
        self.noise_size = TYPICAL_SIZE - 512  # running averages of the candidates that were no beats
        self.noise_score = -1024
        self.best_refused = -2048  # the highest verdict since the last beat


def pass_time(patient: Patient, samples: int) -> None:
    """Up to 256 samples. From 6 s after the last beat, half of what is known of the beats is forgotten each second."""
    rhythm = patient.rhythm
    second = rhythm.since_samples >> 8
    rhythm.since_samples = min(rhythm.since_samples + samples, _LONG_AGO_SAMPLES)
    rhythm.since_sure_samples = min(rhythm.since_sure_samples + samples, _LONG_AGO_SAMPLES)
    if rhythm.since_samples >= _FADING_FROM_SAMPLES and rhythm.since_samples >> 8 > second:
        patient.experience >>= 1
        _fade(patient.usual)
        _fade(patient.last)


def _fade(known: Beat) -> None:
    known.size = (known.size + TYPICAL_SIZE) >> 1
    known.sharpness = (known.sharpness + TYPICAL_SIZE + _TYPICAL_SHARPNESS) >> 1
    known.bulk = (known.bulk + TYPICAL_SIZE) >> 1
    known.likeness >>= 1
    known.score >>= 1
    known.verdict >>= 1


def is_dwarfed(patient: Patient, wave: Candidate) -> bool:
    """A smooth wave is no beat if it is tiny, or small beside far larger beats, however regular. It is a P wave."""
    small = wave.bulk < min(min(patient.usual.bulk, patient.last.bulk) - _FAR_LARGER, _SMALL_BULK)
    beside = patient.rhythm.since_samples < _BESIDE_SAMPLES
    return wave.size - wave.bulk < _SMOOTH and (wave.bulk < _TINY_BULK or (small and beside))


def learn_noise(patient: Patient, candidate: Candidate) -> None:
    patient.noise_size += (candidate.size - patient.noise_size) >> 3
    patient.noise_score += (max(candidate.score, -2048) - patient.noise_score) >> 3


def learn_beat(patient: Patient, beat: Candidate, shape: ptr32, verdict: int, age_samples: int) -> None:
    trust = _trust(verdict)
    _learn_interval(patient.rhythm, age_samples, min(trust, _trust(patient.last.verdict)))
    if verdict >= _SURE:
        patient.rhythm.since_sure_samples = age_samples
    if beat.likeness >= _TWIN_LIKENESS:  # noise does not repeat the usual shape, so it is the size that has changed
        trust = max(trust, 128)
    patient.experience = min(patient.experience + trust, _MEMORY_Q8)
    _move(patient.usual, beat, shape, verdict, (trust << 8) // patient.experience)
    _move(patient.last, beat, shape, verdict, 256)
    if beat.likeness < _ODD_LIKENESS and verdict >= _SURE:
        _move(patient.odd, beat, shape, verdict, 256)
    patient.best_refused = -2048


def _trust(verdict: int) -> int:
    return clamp((verdict * verdict) // (_CERTAIN * _CERTAIN >> 8), 8, 256)


def _move(known: Beat, beat: Candidate, shape: ptr32, verdict: int, share_q8: int) -> None:
    known.size += ((beat.size - known.size) * share_q8) >> 8
    known.sharpness += ((beat.sharpness - known.sharpness) * share_q8) >> 8
    known.bulk += ((beat.bulk - known.bulk) * share_q8) >> 8
    known.side += ((beat.side - known.side) * share_q8) >> 8
    known.likeness += ((beat.likeness - known.likeness) * share_q8) >> 8
    known.score += ((beat.score - known.score) * share_q8) >> 8
    known.verdict += ((verdict - known.verdict) * share_q8) >> 8
    blend(known.shape, shape, SHAPE_POINTS, share_q8)


def _learn_interval(rhythm: Rhythm, age_samples: int, trust: int) -> None:
    rhythm.last_samples = rhythm.since_samples - age_samples
    if rhythm.since_samples < _LONG_AGO_SAMPLES:
        usual_q4 = rhythm.usual_samples_q4
        change_q4 = min(rhythm.last_samples << 4, 2 * usual_q4) - usual_q4  # one pause moves it little
        rhythm.experience = min(rhythm.experience + trust, _MEMORY_Q8 - 512)
        rhythm.usual_samples_q4 += change_q4 * trust // rhythm.experience
        stray = min((abs(change_q4) << 8) // usual_q4, 128)
        rhythm.unevenness += (stray - rhythm.unevenness) * trust // rhythm.experience
    rhythm.since_samples = age_samples
