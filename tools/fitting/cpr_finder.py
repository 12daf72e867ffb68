"""Fits the network that tells compressions from a heart, and writes firmware/fixbeat/cpr/finder_weights.py.

DATA holds the folders cpr, cudb, mitdb, vfdb, cinc2015 and nstdb.
"""

from dataclasses import dataclass

import folds
import networks
import numpy as np
import recurrent
from cpr_clips import SAMPLES, Clip, Library, Maker, rms
from networks import Array

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats

CLIPS = 7000
UNITS = (20, 12)
STEPS = 1800
DECAY = 0.02

_FINDER = load("jit", "fixbeat.cpr.finder")
_JUDGEMENT_SAMPLES = 64
_GRACE_S = 0.8  # after a start or a stop, either answer will do
_URGENT_S = 3  # and until this long after it, a late answer costs most
_HEARTS = {"organised": 0.4, "vf": 0.22, "vt": 0.08, "icu": 0.22, "made up": 0.08}
_ARTIFACTS = {"": 0.5, "zoll": 0.25, "cprdat": 0.15, "slow_rhythm": 0.1}  # "" is a made-up one


@dataclass(frozen=True)
class Examples:
    """A row for each clip, and a column for each judgement in it."""

    traits: Array
    wanted: Array
    importance: Array
    patients: Array


def collect(library: Library) -> Examples:
    maker = Maker(library, seed=0)
    clips = (draw(maker) for _ in range(CLIPS))
    rows = [(traits(clip.signal_mv), *targets(clip), clip.patient) for clip in clips]
    return Examples(*(np.array(column) for column in zip(*rows, strict=True)))


def fit(examples: Examples, without_patient: str | None = None) -> bytes:
    kept = examples.patients != without_patient
    rows = examples.traits[kept], examples.wanted[kept], examples.importance[kept]
    return recurrent.fit(*rows, units=UNITS, memories=_FINDER.MEMORIES, steps=STEPS, decay=DECAY)


def draw(maker: Maker) -> Clip:
    rng = maker.rng
    chance = rng.random()
    if chance < 0.14:
        return maker.arrest()
    kind = str(rng.choice(list(_HEARTS), p=list(_HEARTS.values())))
    compressed = chance < 0.58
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
    size = maker.between(0.55, 2) if rng.random() < 0.8 else maker.between(2, 30)
    size_mv = np.clip(size * rms(heart_mv), 0.06, 2.5)
    return Clip(size_mv * (heart_mv / (size * rms(heart_mv)) + artifact.signal_mv), artifact.periods(), patient)


def traits(signal_mv: Floats) -> Array:
    """What the firmware's finder tells its network of a signal, a row a judgement."""
    finder = _FINDER.Finder()
    seen, unused = finder.inputs[: _FINDER.TRAITS], np.zeros(_JUDGEMENT_SAMPLES, np.int32)
    signal_uv = np.rint(np.clip(1000 * signal_mv, -32767, 32767)).astype(np.int32)
    blocks = signal_uv[: len(signal_uv) // _JUDGEMENT_SAMPLES * _JUDGEMENT_SAMPLES].reshape(-1, _JUDGEMENT_SAMPLES)
    rows = np.zeros((len(blocks), len(seen)), np.int16)
    for row, block in zip(rows, blocks, strict=True):
        _FINDER.find(finder, block, unused, _JUDGEMENT_SAMPLES)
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


if __name__ == "__main__":
    table = fit(collect(Library(folds.parse_arguments(__doc__).data)))
    networks.write("cpr/finder_weights.py", "cpr_finder.py", {"TABLE": table})
