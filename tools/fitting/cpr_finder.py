"""Fits the network that tells compressions from a heart, and writes firmware/fixbeat/cpr/finder_weights.py."""

import numpy as np
from cpr_clips import SAMPLES, Clip, Maker, rms
from perceptron import Array

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats

CLIPS = 6000
HIDDEN_UNITS = 16
STEPS = 2500
DECAY = 1e-4

_JUDGEMENT_SAMPLES = 64
_TRAITS, _MEMORIES = 31, 6
_GRACE_S = 0.8  # after a start or a stop, either answer will do
_URGENT_S = 3  # and until this long after it, a late answer costs most
_HEARTS = {"organised": 0.4, "vf": 0.22, "vt": 0.08, "icu": 0.22, "made up": 0.08}
_ARTIFACTS = {"": 0.55, "zoll": 0.18, "cprdat": 0.17, "slow_rhythm": 0.1}


def draw(maker: Maker) -> Clip:
    rng = maker.rng
    chance = rng.random()
    if chance < 0.12:
        return maker.arrest()
    kind = str(rng.choice(list(_HEARTS), p=list(_HEARTS.values())))
    compressed = chance < 0.56
    # An arrested heart is often slow and wide. Without compressions, the hard cases are those near their rate.
    slowest, fastest = (0.7, 1.6) if kind == "vf" else (0.4, 1.1) if compressed else (0.6, 1.6)
    heart_mv = maker.made_up_heart() if kind == "made up" else maker.heart(kind, slowest, fastest)
    if rng.random() < 0.15:
        heart_mv = heart_mv + maker.between(0.1, 1) * rms(heart_mv) * maker.noise()
    heart_mv *= maker.between(0.3, 2)
    if not compressed:
        return Clip(heart_mv, np.zeros(SAMPLES, bool))
    patient = str(rng.choice(list(_ARTIFACTS), p=list(_ARTIFACTS.values())))
    artifact = maker.artifact(patient)
    size = maker.between(0.5, 2.5) if rng.random() < 0.8 else maker.between(2.5, 30)
    size_mv = np.clip(size * rms(heart_mv), 0.06, 2.5)
    return Clip(size_mv * (heart_mv / (size * rms(heart_mv)) + artifact.signal_mv), artifact.periods(), patient)


def traits(signal_mv: Floats) -> Array:
    """What the firmware's finder tells its network of a signal, a row a judgement."""
    module = load("jit", "fixbeat.cpr.finder")
    finder = module.Finder()
    seen, unused = finder.inputs[:_TRAITS], np.zeros(_JUDGEMENT_SAMPLES, np.int32)
    signal_uv = np.rint(np.clip(1000 * signal_mv, -32767, 32767)).astype(np.int32)
    blocks = signal_uv[: len(signal_uv) // _JUDGEMENT_SAMPLES * _JUDGEMENT_SAMPLES].reshape(-1, _JUDGEMENT_SAMPLES)
    rows = np.zeros((len(blocks), _TRAITS), np.int16)
    for row, block in zip(rows, blocks, strict=True):
        module.find(finder, block, unused, _JUDGEMENT_SAMPLES)
        row[:] = seen
    return rows


def targets(clip: Clip) -> tuple[Array, Array]:
    """The right answer at each judgement, and how much it matters."""
    wanted = clip.compressed[_JUDGEMENT_SAMPLES - 1 :: _JUDGEMENT_SAMPLES]
    times_s = np.arange(len(wanted)) * _JUDGEMENT_SAMPLES / FS_HZ
    changed_s = np.maximum.accumulate(np.where(np.diff(wanted, prepend=False), times_s, -np.inf))
    since_s = times_s - changed_s
    urgent = (since_s < _URGENT_S) & (changed_s > _URGENT_S)
    return wanted, np.where(since_s < _GRACE_S, 0, np.where(urgent, 3, 1))
