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


class Judge(Record):
    def __init__(self, table: bytes) -> None:
        self.network = Network(table)
        self.shape = ints(SHAPE_POINTS)  # of the candidate
        self.ecg_grid = grid([-36, -18, 0, 18, 32, 46, 60, 74, 88])
        self.envelope_grid = grid([24, 34, 44, 54, 64, 74])


def weigh(judge: Judge, past: Past, patient: Patient, one: Candidate, rival: Candidate) -> int:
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
    sample(past.ecg, one.peak_at, judge.ecg_grid, 8, scale_uv, one.side >> 8, inputs, 46)
    sample(past.envelope, one.peak_at, judge.envelope_grid, 6, one.height_uv, 0, inputs, 54)
    return evaluate(judge.network)


def _compare(patient: Patient, one: Candidate, shape: ptr32, inputs: ptr32) -> None:
    """The candidate against the usual beat, the last one, and the last odd one."""
    usual, last = patient.usual, patient.last
    inputs[12] = one.score >> 2  # the traits come first
    inputs[13] = (one.size - TYPICAL_SIZE) >> 1
    inputs[14] = one.size - usual.size
    inputs[15] = one.sharpness - usual.sharpness
    inputs[16] = one.bulk - usual.bulk
    inputs[17] = (one.side * usual.side) >> 9  # points the usual way
    inputs[18] = _unlikeness(one.likeness)
    inputs[19] = one.size - last.size
    inputs[20] = one.bulk - last.bulk
    inputs[21] = _unlikeness(likeness(shape, last.shape))
    inputs[22] = abs(one.size - patient.odd.size) >> 1
    inputs[23] = _unlikeness(likeness(shape, patient.odd.shape))


def _describe_patient(patient: Patient, inputs: ptr32) -> None:
    """How far the comparisons can be trusted."""
    usual = patient.usual
    inputs[24] = patient.experience >> 3
    inputs[25] = _unlikeness(usual.likeness)
    inputs[26] = usual.score >> 2
    inputs[27] = usual.verdict >> 3
    inputs[28] = patient.last.verdict >> 3
    inputs[29] = (usual.size - patient.noise_size) >> 1
    inputs[30] = (patient.noise_score >> 1) + 768
    inputs[31] = (patient.best_refused >> 3) + 256


def _describe_timing(rhythm: Rhythm, inputs: ptr32) -> None:
    interval = rhythm.since_samples - JUDGE_SAMPLES
    usual = rhythm.usual_samples_q4 >> 4
    since_sure = rhythm.since_sure_samples - JUDGE_SAMPLES
    inputs[32] = _octaves(interval, 128)
    inputs[33] = _octaves(interval, usual)
    inputs[34] = _mistiming(interval, usual)
    inputs[35] = _mistiming(interval, rhythm.last_samples)
    inputs[36] = _octaves(interval + rhythm.last_samples, 2 * usual)  # 0 if this makes up for an early beat
    inputs[37] = _octaves(since_sure, usual) >> 1
    off_step = abs((since_sure + usual // 2) % usual - usual // 2)  # had the heart kept time since the last sure beat
    inputs[38] = (off_step << 10) // usual - 256
    inputs[39] = log2_q8(rhythm.unevenness + 4) - 1200
    inputs[40] = rhythm.experience >> 3


def _describe_rival(patient: Patient, one: Candidate, rival: Candidate, inputs: ptr32) -> None:
    later_samples = (rival.peak_at - one.peak_at) & RING_MASK
    rhythm = patient.rhythm
    inputs[41] = later_samples << 3
    inputs[42] = max((rival.score >> 2) + 384, 0) if later_samples else 0
    inputs[43] = rival.size - one.size
    inputs[44] = _unlikeness(rival.likeness)
    inputs[45] = _mistiming(rhythm.since_samples - JUDGE_SAMPLES + later_samples, rhythm.usual_samples_q4 >> 4)


def _octaves(samples: int, other_samples: int) -> int:
    return log2_q8(samples) - log2_q8(other_samples)


def _mistiming(samples: int, expected_samples: int) -> int:
    """From -256 when on time, through 0 when 12% off, towards 256."""
    off = abs(samples - expected_samples) << 3
    return ((off - expected_samples) << 8) // (off + expected_samples)


def _unlikeness(likeness_q8: int) -> int:
    """A logarithm, since the step from 99% alike to 95% says as much as the one from 90% to 50%."""
    return (log2_q8(264 - likeness_q8) >> 1) - 768
