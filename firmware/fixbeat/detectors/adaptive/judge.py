"""The second look at a candidate: is it a beat of this heart, at this moment, and better than its rivals?

This file only lays out the evidence, each piece scaled so that 256 is a fair amount. The network weighs it.
"""

from micropython import const

from fixbeat.arithmetic import blend, log2_q8
from fixbeat.buffers import ints, ptr32
from fixbeat.detectors.adaptive.envelope import RING_MASK, Past
from fixbeat.detectors.adaptive.look import TRAITS, TYPICAL_SIZE, Candidate
from fixbeat.detectors.adaptive.patient import Patient, Rhythm
from fixbeat.detectors.adaptive.waves import SHAPE_POINTS, cut, grid, likeness, sample
from fixbeat.network import Network, evaluate
from fixbeat.records import Record

JUDGE_SAMPLES = const(88)  # after its R peak; the most that lets a board report the beat within 400 ms

# The network's inputs. The first look's traits come first, and then the candidate against earlier beats:
_SCORE = const(12)
_SIZE = const(13)
_SIZE_OVER_USUAL = const(14)
_SHARPNESS_OVER_USUAL = const(15)
_BULK_OVER_USUAL = const(16)
_USUAL_SIDE = const(17)
_UNLIKE_USUAL = const(18)
_SIZE_OVER_LAST = const(19)
_BULK_OVER_LAST = const(20)
_UNLIKE_LAST = const(21)
_SIZE_FROM_ODD = const(22)
_UNLIKE_ODD = const(23)

# How far those comparisons can be trusted:
_KNOWN_BEATS = const(24)
_USUAL_UNLIKENESS = const(25)
_USUAL_SCORE = const(26)
_USUAL_VERDICT = const(27)
_LAST_VERDICT = const(28)
_USUAL_OVER_NOISE = const(29)
_NOISE_SCORE = const(30)
_BEST_REFUSED = const(31)

# The time since the last beat:
_INTERVAL = const(32)
_INTERVAL_OVER_USUAL = const(33)
_OFF_USUAL_TIME = const(34)
_OFF_LAST_TIME = const(35)
_PAIR_OVER_USUAL = const(36)
_SINCE_SURE_BEAT = const(37)
_OFF_STEP = const(38)
_UNEVENNESS = const(39)
_KNOWN_INTERVALS = const(40)

# The best later candidate, and the signal since:
_RIVAL_DELAY = const(41)
_RIVAL_SCORE = const(42)
_RIVAL_SIZE = const(43)
_RIVAL_UNLIKE_USUAL = const(44)
_RIVAL_OFF_TIME = const(45)
_LATER_SLOPES = const(46)  # 8 of them
_LATER_ENVELOPE = const(54)  # 6 points


class Judge(Record):
    def __init__(self, table: bytes) -> None:
        self.network = Network(table)
        self.shape = ints(SHAPE_POINTS)  # of the candidate
        self.ecg_grid = grid([-36, -18, 0, 18, 32, 46, 60, 74, 88])
        self.envelope_grid = grid([24, 34, 44, 54, 64, 74])


def odds_of_beat(judge: Judge, past: Past, patient: Patient, one: Candidate, rival: Candidate) -> int:
    """The log-odds that `one` is a beat. `rival` is the best of those that follow it; itself if there is none."""
    inputs = judge.network.inputs
    cut(past.band, one.shape_at, one.height_uv, judge.shape)
    blend(inputs, one.traits, TRAITS, 256)
    _compare(patient, one, judge.shape, inputs)
    _describe_patient(patient, inputs)
    _describe_timing(patient.rhythm, inputs)
    _describe_rival(patient, one, rival, inputs)
    # What has come since the first look: a T wave speaks for a beat, and a taller hill for a P wave.
    scale_uv = one.height_uv + abs(past.ecg[one.peak_at] - past.ecg[(one.peak_at - 18) & RING_MASK])
    sample(past.ecg, one.peak_at, judge.ecg_grid, 8, scale_uv, one.side >> 8, inputs, _LATER_SLOPES)
    sample(past.envelope, one.peak_at, judge.envelope_grid, 6, one.height_uv, 0, inputs, _LATER_ENVELOPE)
    return evaluate(judge.network)


def _compare(patient: Patient, one: Candidate, shape: ptr32, inputs: ptr32) -> None:
    """The candidate against the usual beat, the last one, and the last odd one."""
    usual, last = patient.usual, patient.last
    inputs[_SCORE] = one.score >> 2
    inputs[_SIZE] = (one.size - TYPICAL_SIZE) >> 1
    inputs[_SIZE_OVER_USUAL] = one.size - usual.size
    inputs[_SHARPNESS_OVER_USUAL] = one.sharpness - usual.sharpness
    inputs[_BULK_OVER_USUAL] = one.bulk - usual.bulk
    inputs[_USUAL_SIDE] = (one.side * usual.side) >> 9  # points the usual way
    inputs[_UNLIKE_USUAL] = _unlikeness(one.likeness)
    inputs[_SIZE_OVER_LAST] = one.size - last.size
    inputs[_BULK_OVER_LAST] = one.bulk - last.bulk
    inputs[_UNLIKE_LAST] = _unlikeness(likeness(shape, last.shape))
    inputs[_SIZE_FROM_ODD] = abs(one.size - patient.odd.size) >> 1
    inputs[_UNLIKE_ODD] = _unlikeness(likeness(shape, patient.odd.shape))


def _describe_patient(patient: Patient, inputs: ptr32) -> None:
    """How far the comparisons can be trusted."""
    usual = patient.usual
    inputs[_KNOWN_BEATS] = patient.experience >> 3
    inputs[_USUAL_UNLIKENESS] = _unlikeness(usual.likeness)
    inputs[_USUAL_SCORE] = usual.score >> 2
    inputs[_USUAL_VERDICT] = usual.verdict >> 3
    inputs[_LAST_VERDICT] = patient.last.verdict >> 3
    inputs[_USUAL_OVER_NOISE] = (usual.size - patient.noise_size) >> 1
    inputs[_NOISE_SCORE] = (patient.noise_score >> 1) + 768
    inputs[_BEST_REFUSED] = (patient.best_refused >> 3) + 256


def _describe_timing(rhythm: Rhythm, inputs: ptr32) -> None:
    interval = rhythm.since_samples - JUDGE_SAMPLES
    usual = rhythm.usual_samples_q4 >> 4
    since_sure = rhythm.since_sure_samples - JUDGE_SAMPLES
    inputs[_INTERVAL] = _octaves(interval, 128)
    inputs[_INTERVAL_OVER_USUAL] = _octaves(interval, usual)
    inputs[_OFF_USUAL_TIME] = _mistiming(interval, usual)
    inputs[_OFF_LAST_TIME] = _mistiming(interval, rhythm.last_samples)
    inputs[_PAIR_OVER_USUAL] = _octaves(
        interval + rhythm.last_samples, 2 * usual
    )  # 0 if this makes up for an early beat
    inputs[_SINCE_SURE_BEAT] = _octaves(since_sure, usual) >> 1
    off_step = abs((since_sure + usual // 2) % usual - usual // 2)  # had the heart kept time since the last sure beat
    inputs[_OFF_STEP] = (off_step << 10) // usual - 256
    inputs[_UNEVENNESS] = log2_q8(rhythm.unevenness + 4) - 1200
    inputs[_KNOWN_INTERVALS] = rhythm.experience >> 3


def _describe_rival(patient: Patient, one: Candidate, rival: Candidate, inputs: ptr32) -> None:
    later_samples = (rival.peak_at - one.peak_at) & RING_MASK
    rhythm = patient.rhythm
    inputs[_RIVAL_DELAY] = later_samples << 3
    inputs[_RIVAL_SCORE] = max((rival.score >> 2) + 384, 0) if later_samples else 0
    inputs[_RIVAL_SIZE] = rival.size - one.size
    inputs[_RIVAL_UNLIKE_USUAL] = _unlikeness(rival.likeness)
    inputs[_RIVAL_OFF_TIME] = _mistiming(
        rhythm.since_samples - JUDGE_SAMPLES + later_samples, rhythm.usual_samples_q4 >> 4
    )


def _octaves(samples: int, other_samples: int) -> int:
    return log2_q8(samples) - log2_q8(other_samples)


def _mistiming(samples: int, expected_samples: int) -> int:
    """From -256 when on time, through 0 when 12% off, towards 256."""
    off = abs(samples - expected_samples) << 3
    return ((off - expected_samples) << 8) // (off + expected_samples)


def _unlikeness(likeness_q8: int) -> int:
    """A logarithm, since the step from 99% alike to 95% says as much as the one from 90% to 50%."""
    return (log2_q8(264 - likeness_q8) >> 1) - 768
