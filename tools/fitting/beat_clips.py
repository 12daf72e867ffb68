"""What the firmware makes of each beat of recorded and simulated ECGs, with the right answers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import sources
import wfdb
from folds import FOLDS, fold_of
from networks import Array
from scipy.ndimage import maximum_filter, median_filter

from fixbeat_sim.engines.loader import load
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import FS_HZ, Floats, to_microvolts
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.noise import Noise
from fixbeat_sim.synthetic.patient import Ecg, play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.variety import any_heart, any_script
from fixbeat_tools.scoring import af, clinic
from fixbeat_tools.scoring.matching import match
from fixbeat_tools.scoring.records import Annotations, read_annotations

FOLDERS = ("afdb", "chapman", "cinc2017", "cpsc2021", "ludb", "mitdb", "nstdb", "qtwaves", "svdb", "vfdb")

_SIMULATED = 800  # clips of the hearts of each fold, and as many of drawn ones
_STARTS_A_RECORD = 60
_EPISODES = {"early beats": 6, "af": 5, "V": 2, "S": 2, "breathing": 2, "exercise": 2, "steady": 1.5}
_EPISODES |= {"bundle branch block": 0.7, "heart block": 0.4, "dropped beats": 0.2}
_UNEVEN = 0.05  # a median step between normal intervals that sinus rhythm seldom reaches
_SURELY_VT_S = 0.41  # with no normal beat to compare, only so short an interval tells VT from a conduction block


@dataclass
class Clip:
    """The targets have a row for each beat seen: 1 for yes, 0 for no and NaN for unknown."""

    source: str
    fold: int | None  # of its patient
    beats: Array  # the firmware's records
    kinds: Array  # two columns: V and S
    fibrillation: Array


def collect(data: Path) -> list[Clip]:
    maker = _Maker(data)
    return [*maker.holters(), *maker.tachycardias(), *maker.strips(), *maker.simulated(), *maker.steady_starts()]


class _Maker:
    def __init__(self, data: Path) -> None:
        self._data, self._dice = data, Dice(0)

    def holters(self) -> Iterator[Clip]:
        """Both leads, a lead between them, other speeds, noise; and first beats, since many recordings are short."""
        dice = self._dice
        for record in sources.records(self._data, "mitdb", "svdb", "cpsc2021"):
            first, second = (
                _guessed(lead) if record.parent.name == "svdb" else lead for lead in sources.annotated(record)
            )
            angle, fold = dice.uniform(0.3, 1.3) * dice.sign(), fold_of(record)
            balance = np.nanstd(first.signal_mv) / np.nanstd(second.signal_mv)
            mixed = first.scaled(np.cos(angle)).plus(np.sin(angle) * balance * second.signal_mv)
            yield _clip("first lead", fold, first)
            yield _clip("second lead", fold, second)
            yield _clip("mixed lead", fold, mixed.excerpt(0, 1800, dice.pick((0.85, 1.1, 1.2))))
            yield _clip("noisy", fold, self._noisy(first.excerpt(0, 1800, dice.pick((0.9, 1.1)))))
            odd_s = first.beats_s[first.kinds != "N"]
            for number in range(_STARTS_A_RECORD):
                if number % 3 == 0 and len(odd_s):
                    start_s, speed = dice.choice(odd_s) - dice.uniform(0.5, 3), 1.0
                else:  # inside a beat
                    start_s, speed = dice.choice(first.beats_s) - dice.uniform(-0.02, 0.15), dice.pick((1, 1.25, 1.6))
                yield _clip("fresh start", fold, first.excerpt(np.clip(start_s, 0, first.beats_s[-1] - 8), 8, speed))

    def tachycardias(self) -> Iterator[Clip]:
        """vfdb has no beat labels, but every beat of a ventricular tachycardia is ventricular."""
        for record in sources.records(self._data, "vfdb"):
            for lead in np.nan_to_num(sources.leads_mv(record)):
                beats, times_s = _beats_of(lead)
                inside = np.isin(af.rhythms_at(read_annotations(record), times_s), ["(VT", "(VFL"])
                inside &= beats["interval_samples"] < 0.6 * FS_HZ  # a slower one may be anything
                kinds = _targets(np.where(inside, "V", "Q"))
                yield Clip("tachycardia", fold_of(record), beats, kinds, np.full(len(beats), np.nan))

    def strips(self) -> Iterator[Clip]:
        """Many people, in cinc2017's classes. Class N has no early beats, and class A none of kind S."""
        listed = self._data / "cinc2017" / af.CLASSES_FILE
        classes = af.read_classes(listed.parent) if listed.exists() else {}
        for record in sources.records(self._data, "chapman"):
            if "flutter" not in (named := clinic.findings(record)):
                classes[record] = "A" if "AF" in named else "O" if {"PAC", "PVC"} & set(named) else "N"
        for record, group in classes.items():
            known = {"N": [0, 0], "A": [np.nan, 0]}.get(group, [np.nan, np.nan])
            leads = np.nan_to_num(sources.leads_mv(record))
            versions = [Ecg(leads[k % len(leads)], *np.empty((3, 0))) for k in range(4)]
            speeds = [versions[k].excerpt(0, 60, speed) for k, speed in enumerate((1, 0.9, 1.15))]
            for ecg in (*speeds, self._noisy(versions[3])):
                beats = _beats_of(ecg.signal_mv)[0]
                targets = np.tile(np.array(known, float), (len(beats), 1)), np.full(len(beats), float(group == "A"))
                yield Clip(f"strip, class {group}", fold_of(record), beats, *targets)

    def simulated(self) -> Iterator[Clip]:
        """Real and drawn hearts in rhythms that they never had, some with a P wave that is faint or missing."""
        dice, fibrillation_s = self._dice, _fibrillation_intervals_s(self._data / "afdb")
        for fold in (*range(FOLDS), None):
            pools = [
                [
                    heart
                    for record in sources.records(self._data, *folders)
                    if fold_of(record) == fold
                    for heart in sources.hearts(record)
                ]
                for folders in (("mitdb", "svdb"), ("mitdb", "svdb", "ludb", "qtwaves"))
            ]
            for _ in range(_SIMULATED):
                heart, p_size = any_heart(dice, dice.pick(pools)), dice.pick((1, 1, 1, 0.4, 0.1))
                heart = replace(heart, p_waves=[shape.scaled(p_size) for shape in heart.p_waves])
                ecg = play(any_script(dice, 80, _EPISODES, fibrillation_s), heart, dice.uniform(0, 0.02))
                ecg = self._noisy(ecg) if dice.chance(0.4) else ecg
                yield _clip("drawn" if fold is None else "simulated", fold, ecg.excerpt(dice.random(), 130))

    def steady_starts(self) -> Iterator[Clip]:
        """A drawn heart, whose recording may start inside a beat."""
        dice = self._dice
        for _ in range(2 * _SIMULATED):
            letter, slowest_bpm, fastest_bpm = dice.pick(
                (("N", 50, 180), ("B", 50, 128), ("B", 90, 128), ("V", 147, 220))
            )
            bpm = dice.uniform(slowest_bpm, fastest_bpm)
            ecg = play(Script(dice).run(17 * 60 / bpm, bpm, letter, 0), any_heart(dice), dice.uniform(0, 0.03))
            start_s = max(ecg.beats_s[1] - dice.uniform(-0.08, dice.pick((0.08, 0.5))), 0)
            yield _clip("drawn start", None, ecg.excerpt(start_s, 30))

    def _noisy(self, ecg: Ecg) -> Ecg:
        """With electrode motion and muscle noise, whose strength comes and goes."""
        noise = Noise(self._dice, len(ecg.signal_mv), sources.noises(self._data))
        both = sum(noise.wander(0.1) ** 2 * noise.replay(lead) for lead in noise.recorded[:2])
        return ecg.plus(0.13 * np.nanstd(ecg.signal_mv) * both)


def _beats_of(signal_mv: Floats) -> tuple[Array, Floats]:
    """The firmware's records, and the times of their R peaks."""
    raw_uv = to_microvolts(np.pad(signal_mv.astype(float), (0, 100), "edge"))  # which lets the last beat out
    engine = LocalEngine("jit", {"rate_only": True}, 512 if len(raw_uv) < 10_000 else 4096)
    monitor = engine.monitor  # with the kinds, but without the waveform's network, on whose fit they need not wait
    monitor.add(
        load("jit", "fixbeat.beats.sorter").Sorter(monitor.events["beat"], monitor.ecg, monitor.history_samples)
    )
    beats = engine.process(raw_uv, np.zeros_like(raw_uv), ["beat"])["beat"]
    return beats, (beats["at"] - beats["age_samples"] - engine.lags["beats"]) / FS_HZ


def _targets(kinds: Array) -> Array:
    return np.where(kinds[:, None] == "Q", np.nan, kinds[:, None] == ["V", "S"])


def _clip(source: str, fold: int | None, ecg: Ecg) -> Clip:
    """A false beat is N. Atrial flutter is taught neither as S or fibrillation, nor as their opposites."""
    beats, times_s = _beats_of(ecg.signal_mv)
    true, found = match(ecg.beats_s, times_s)
    letters = np.full(len(beats), "N")
    letters[found] = ecg.kinds[true]
    unmet = np.cumsum(letters == "N") == 0  # only a normal beat can show that others are odd
    letters[unmet & ((letters != "V") | (beats["interval_samples"] > _SURELY_VT_S * FS_HZ))] = "Q"
    kinds = _targets(letters)
    kinds[:2, 1] = 0  # and it takes two intervals to know that one is short
    rhythms = np.append(ecg.rhythms, "")
    now, before = (rhythms[np.searchsorted(ecg.beats_s[:-1], times_s - ago_s)] for ago_s in (0.15, 6))
    kinds[now == "atrial flutter", 1] = np.nan
    known = ((now == "af") == (before == "af")) & ~np.isin(now, ["atrial flutter", "unknown"])
    return Clip(source, fold, beats, kinds, np.where(known, now == "af", np.nan))


def _guessed(ecg: Ecg) -> Ecg:
    """svdb names no rhythms. Its normal beats may be flutter where they race, and fibrillation where uneven."""
    normal, intervals_s = ecg.letters == "N", np.gradient(ecg.beats_s)
    chosen = normal[2:] & normal[1:-1] & normal[:-2]
    steps = median_filter(np.abs(np.diff(np.log(np.diff(ecg.beats_s))))[chosen], 41)
    uneven = np.interp(ecg.beats_s, ecg.beats_s[2:][chosen], steps) > _UNEVEN
    racing = normal & (median_filter(intervals_s, 21) < min(0.6, 0.8 * np.quantile(intervals_s, 0.8)))
    unknown = uneven & ~maximum_filter(ecg.letters == "S", 61)  # no beat is marked S in fibrillation
    return replace(ecg, rhythms=np.select([racing, unknown], ["atrial flutter", "unknown"], ""))


def _fibrillation_intervals_s(folder: Path) -> Floats | None:
    """afdb has beat times and no signal."""
    found = []
    for path in sorted(folder.glob("*.qrs")):
        beats_s = wfdb.rdann(str(path.with_suffix("")), "qrs").sample / FS_HZ
        notes = wfdb.rdann(str(path.with_suffix("")), "atr")  # with no header, the record does not state its rate
        truth = Annotations(notes.sample / FS_HZ, np.array(notes.symbol), notes.aux_note, notes.subtype)
        intervals_s = np.diff(beats_s)[af.rhythms_at(truth, beats_s[1:]) == af.FIBRILLATION]
        found.append(intervals_s[(intervals_s > 0.3) & (intervals_s < 2)][:3000])  # alike from every patient
    return np.concatenate(found) if found else None
