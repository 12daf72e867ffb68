"""The network that tells compressions from a heart."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import recurrent
import sources
from cpr_clips import SAMPLES, SECONDS, Maker, rms
from folds import fold_of
from networks import Array, module_text

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.variety import any_heart
from fixbeat_sim.synthetic.waves import Heart
from fixbeat_tools.scoring import episodes
from fixbeat_tools.scoring.episodes import Rhythm
from fixbeat_tools.scoring.mixtures import bridged, cleaned_up, is_fitted_on

MODULE = "cpr.finder_weights"
FOLDERS = ("cinc2015", "cpr", "cudb", "mitdb", "nstdb", "vfdb")
REPORTS = ("real_arrests", "gains")

_CLIPS = 7000
_FINDER = load("jit", "fixbeat.cpr.finder")
_JUDGEMENT_SAMPLES = 64
_GRACE_S = 0.8  # after a start or a stop, either answer will do
_URGENT_S = 3  # and until this long after it, a late answer costs most
_HEARTS = {"OTHER": 0.38, "VF": 0.22, "VT": 0.08, "icu": 0.2, "simulated": 0.12}
_ARTIFACTS = {"": 0.5, "zoll": 0.25, "cprdat": 0.15, "slow_rhythm": 0.1}  # "" is a made-up one

Clip = tuple[Floats, Array, str]  # a signal, which of its samples are compressed, and the arrest in it, if any


@dataclass(frozen=True)
class Examples:
    """A row for each clip, and a column for each judgement in it."""

    traits: Array
    wanted: Array
    importance: Array
    folds: Array


def collect(data: Path) -> Examples:
    rows = [
        (_traits(signal_mv), *_targets(compressed), fold_of(Path(patient)) if patient else -1)
        for signal_mv, compressed, patient in _clips(data)
    ]
    return Examples(*(np.array(column) for column in zip(*rows, strict=True)))


def fit(examples: Examples, without_fold: int | None) -> str:
    kept = examples.folds != without_fold
    rows = examples.traits[kept], examples.wanted[kept], examples.importance[kept]
    return module_text(TABLE=recurrent.fit(*rows, units=(20, 12), memories=_FINDER.MEMORIES, steps=2400, decay=0.02))


def _recorded_hearts(data: Path) -> dict[str, list[Floats]]:
    """Of cinc2015, and of the even-numbered records by rhythm."""
    hearts = {"icu": [cleaned_up(sources.leads_mv(record)[0]) for record in sources.records(data, "cinc2015")]}
    for record in filter(is_fitted_on, sources.records(data, "cudb", "mitdb", "vfdb")):
        for lead in (cleaned_up(bridged(lead)) for lead in sources.leads_mv(record)):
            rhythms = episodes.reference(record, len(lead)).rhythm
            for rhythm in Rhythm:
                if parts := [lead[a:b] for a, b in episodes.spans(rhythms == rhythm) if b - a >= 10 * FS_HZ]:
                    hearts.setdefault(rhythm.name, []).append(np.concatenate(parts))
    return hearts


def _clips(data: Path) -> Iterator[Clip]:
    maker, hearts = Maker(data, seed=0), _recorded_hearts(data)
    dice, noise = maker.dice, maker.noise
    for _ in range(_CLIPS):
        if dice.chance(0.2):  # a real resuscitation
            arrest, speed = dice.pick(maker.arrests), dice.between(0.9, 1.12)
            start = dice.integers(np.flatnonzero(arrest.compressed)[-1] - speed * SAMPLES)
            both = (sources.at_speed(part[start:], speed, SAMPLES) for part in (arrest.signal_mv, arrest.compressed))
            yield dice.sign() * next(both), next(both) > 0.5, arrest.name
            continue
        kind, compressed = dice.weighted(_HEARTS), dice.chance(0.5)
        if kind == "simulated":
            heart_mv = cleaned_up(_simulated_heart(maker))
        else:  # an arrested heart is often slow and wide; without compressions, the hard cases are near their rate
            speeds = (0.7, 1.6) if kind == "VF" else (0.4, 1.1) if compressed else (0.6, 1.6)
            heart_mv = noise.replay(dice.pick(hearts[kind]), dice.pick((1, dice.between(*speeds))))
        if dice.chance(0.15):
            heart_mv += dice.between(0.1, 1) * rms(heart_mv) * cleaned_up(noise.any())
        heart_mv *= dice.sign() * dice.between(0.3, 2)
        if not compressed:
            yield heart_mv, np.zeros(SAMPLES, bool), ""
            continue
        artifact = maker.artifact(patient := dice.weighted(_ARTIFACTS))
        size_mv = rms(heart_mv) * (dice.between(0.55, 2) if dice.chance(0.8) else dice.between(2, 30))
        yield np.clip(size_mv, 0.06, 2.5) * (heart_mv / size_mv + artifact.signal_mv), artifact.periods(), patient


def _simulated_heart(maker: Maker) -> Floats:
    dice = maker.dice
    if dice.chance(0.35):
        return (
            0.4 * maker.noise.fibrillation()
            if dice.chance(0.7)
            else maker.noise.flat_mv() + 0.005 * maker.noise.white()
        )
    script = Script(dice).sinus(SECONDS, dice.between(40, 200), dice.uniform(0, 0.03), letters=dice.pick("NNV"))
    return play(script, dice.pick((Heart(), any_heart(dice)))).signal_mv


def _traits(signal_mv: Floats) -> Array:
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


def _targets(compressed: Array) -> tuple[Array, Array]:
    """The right answer at each judgement, and how much it matters."""
    wanted = compressed[_JUDGEMENT_SAMPLES - 1 :: _JUDGEMENT_SAMPLES]
    times_s = np.arange(len(wanted)) * _JUDGEMENT_SAMPLES / FS_HZ
    changed_s = np.maximum.accumulate(np.where(np.diff(wanted, prepend=False), times_s, -np.inf))
    since_s = times_s - changed_s
    urgent = (since_s < _URGENT_S) & (changed_s > _URGENT_S)
    return wanted, np.where(since_s < _GRACE_S, 0, np.where(urgent, 3, 1))
