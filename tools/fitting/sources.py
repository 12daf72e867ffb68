"""The recordings that the fits learn from, at 250 Hz, and the hearts that are cut from them for the simulator."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.patient import Ecg
from fixbeat_sim.synthetic.waves import Heart
from fixbeat_tools.scoring import af
from fixbeat_tools.scoring.hearts import FEWEST_BEATS, clear_beats_s, holter_heart, marked_heart
from fixbeat_tools.scoring.records import read_annotations

_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_LETTERS = dict(zip("VESAaJL/fFQ", "VVSSSSBBQQQ", strict=True))  # of the annotations' symbols; any other is N
_RHYTHMS = {af.FIBRILLATION: "af", "(AFL": "atrial flutter"}
_HEARTS_A_HOLTER = 10
_SHAPES_A_HEART = 9


def records(data: Path, *folders: str) -> list[Path]:
    return [header.with_suffix("") for folder in folders for header in sorted((data / folder).glob("*.hea"))]


@cache
def leads_mv(record: Path) -> Floats:
    """A row for each lead. Invalid samples are NaN."""
    found = wfdb.rdrecord(str(record))
    return np.array([resample(lead, found.fs) for lead in found.p_signal.T], np.float32)


def any_lead(leads: Floats, dice: Dice) -> Floats:
    """Any mix of two leads is a lead too."""
    angle = dice.pick((0, 0, np.pi / 2, *dice.uniform(0, np.pi, 2)))
    return np.array([np.cos(angle), np.sin(angle)]) @ leads[:2] if len(leads) > 1 else leads[0].astype(float)


def at_speed(lead: NDArray[Any], speed: float, samples: int) -> Floats:
    return np.interp(np.arange(samples) * speed, np.arange(len(lead)), lead)


def annotated(record: Path) -> list[Ecg]:
    """Each lead with the record's beats. Ventricular flutter has none, and is made invalid."""
    annotations, leads = read_annotations(record), np.nan_to_num(leads_mv(record)[:2])
    leads -= np.median(leads, axis=1, keepdims=True)
    leads[:, annotations.in_flutter(np.arange(leads.shape[1]) / FS_HZ)] = np.nan
    beats_s, symbols = annotations.beats()
    letters = np.array([_LETTERS.get(symbol, "N") for symbol in symbols])
    rhythms = np.array([_RHYTHMS.get(name, "") for name in af.rhythms_at(annotations, beats_s)])
    return [Ecg(lead, beats_s, letters, rhythms) for lead in leads]


def marked_strips(record: Path) -> list[Ecg]:
    """The leads of a ludb record, each from its first marked beat to its last."""
    strips = []
    for name, lead in zip(_LUDB_LEADS, leads_mv(record), strict=True):
        beats_s = read_annotations(record, name).beats()[0]
        if len(beats_s) >= FEWEST_BEATS and np.diff(beats_s).max() < 1.6 * np.median(np.diff(beats_s)):
            whole = Ecg(lead, beats_s, np.full(len(beats_s), "N"), np.full(len(beats_s), ""))
            strips.append(whole.excerpt(max(beats_s[0] - 0.3, 0), np.ptp(beats_s) + 0.6))
    return strips


@cache
def hearts(record: Path) -> list[Heart]:
    """From each marked lead its median waves; from a Holter record, runs of single beats in several leads."""
    leads = np.nan_to_num(leads_mv(record))
    if extensions := {"ludb": _LUDB_LEADS, "qtwaves": ("man", "man")}.get(record.parent.name):
        found = [marked_heart(record, extension, lead) for extension, lead in zip(extensions, leads, strict=True)]
    else:
        dice, (normal_s, wide_s), found = Dice(0), clear_beats_s(record), []
        for _ in range(_HEARTS_A_HOLTER if len(normal_s) > 100 else 0):
            groups_s = [np.roll(each_s, dice.integers(10_000))[:_SHAPES_A_HEART, None] for each_s in (normal_s, wide_s)]
            heart = holter_heart(any_lead(leads, dice), *map(list, groups_s))
            found.append(replace(heart, wide=[shape for shape in heart.wide if shape.qrs_mv > 0.3]))
    return [heart for heart in found if heart and heart.normal[0].qrs_mv > 0.2]


@cache
def noises(data: Path) -> list[Floats]:
    """Electrode motion, muscle noise and wander, without the minutes that nstdb adds to its ECGs: 5-7, 9-11, ..."""
    found = []
    for name in ("em", "ma", "bw"):
        leads = leads_mv(data / "nstdb" / name).astype(float)
        minutes = np.arange(leads.shape[1]) / (60 * FS_HZ)
        steps = np.diff(leads)[:, ((minutes < 5) | ((minutes - 5) % 4 >= 2))[1:]]
        noise = np.cumsum(steps)  # so the pieces join without a jump
        found.append(noise / np.median(noise[: len(noise) // 500 * 500].reshape(-1, 500).std(axis=1)))
    return found
