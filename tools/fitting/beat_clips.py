"""The examples from which the two beat networks learn: real, spliced and drawn recordings, with the right answers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import beat_splices
import numpy as np
import wfdb
from beat_view import Seen, see
from folds import fold_of
from made_up import leads_mv
from networks import Array
from scipy.ndimage import maximum_filter, median_filter
from scipy.signal import resample_poly

from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.synthetic.ecg import P_WAVE, Wave, draw_beats
from fixbeat_tools.scoring import af, ectopy, pvc
from fixbeat_tools.scoring.matching import match
from fixbeat_tools.scoring.records import Annotations, annotated_records, read_annotations

_SPLICES_EACH = 2 * len(beat_splices.RHYTHMS)
_STARTS_EACH = 105
_START_SAMPLES = 8 * FS_HZ
_EARLY_RUN_INPUT = 7
_LONG_RUN = 4 * 256  # that input after 15 early beats in a row
_UNEVEN = 0.05  # a median step between normal intervals that sinus rhythm seldom reaches


@dataclass
class Clip:
    """The targets have a row for each beat seen: 1 for yes, 0 for no and NaN for unknown."""

    source: str
    fold: int | None  # of its patient
    seen: Seen
    kinds: Array  # two columns: V and S
    fibrillation: Array


def gather(data: Path) -> list[Clip]:
    rng = np.random.default_rng(0)
    recorded = [*_holter_clips(data, rng), *_tachycardia_clips(data), *_hand_held_clips(data, rng)]
    rng = np.random.default_rng(1)
    return [*recorded, *_drawn_runs(rng), *_drawn_hearts(data, rng), *_drawn_starts(rng)]


def speed_up(signal_mv: Array, speed: float) -> Array:
    """The same heart, faster and narrower (or slower and wider). `speed` is a multiple of 0.05."""
    return resample_poly(signal_mv, 20, round(20 * speed), padtype="edge")


@cache
def _noises(data: Path) -> list[Array]:
    return [lead / lead.std() for name in ("em", "ma") for lead in leads_mv(data / "nstdb" / name).T]


def add_noise(signal_mv: Array, data: Path, rng: np.random.Generator) -> Array:
    """Add real electrode motion and muscle noise, whose strength comes and goes."""
    noise = np.zeros(len(signal_mv))
    knots = np.arange(0, len(noise) + 1, 10 * FS_HZ)
    for index in rng.choice(len(_noises(data)), 2, replace=False):
        source = _noises(data)[index]
        strength = np.interp(np.arange(len(noise)), knots, rng.exponential(0.25, len(knots)))
        noise += strength * np.resize(np.roll(source, rng.integers(len(source))), len(noise))
    return signal_mv + noise * np.median(np.abs(np.diff(signal_mv[::25]))) * 2 + noise * signal_mv.std() / 2


def _all(seen: Seen, value: float) -> Array:
    return np.full(len(seen.times_s), value, float)


def _targets(symbols: Array) -> Array:
    targets = np.column_stack([np.isin(symbols, pvc.VENTRICULAR), np.isin(symbols, ectopy.SUPRAVENTRICULAR)])
    return np.where(np.isin(symbols, pvc.UNCOUNTED)[:, None], np.nan, targets)


def _kinds_at(seen: Seen, beats_s: Array, kinds: Array) -> Array:
    """The kind of the true beat that each beat seen matches, or N for none."""
    true, found = match(beats_s, seen.times_s)
    matched = np.full(len(seen.times_s), "N")
    matched[found] = kinds[true]
    return matched


def _mixed(leads: Array, angle: float) -> Array:
    """A lead that looks at the heart from between the two recorded ones."""
    return np.asarray(leads[0].std() * ([np.cos(angle), np.sin(angle)] / leads.std(axis=1)) @ leads)


def _holter_clips(data: Path, rng: np.random.Generator) -> Iterator[Clip]:
    """Both leads, a lead between them, other speeds, noise, and splices."""
    fibrillation_s = _fibrillation_intervals_s(data / "afdb")
    for record in (record for folder in ("mitdb", "svdb", "cpsc2021") for record in annotated_records(data / folder)):
        annotations, leads = read_annotations(record), np.nan_to_num(leads_mv(record).T)
        versions = {
            "first lead": (leads[0], 1),
            "second lead": (leads[1], 1),
            "mixed lead": (_mixed(leads, rng.uniform(0.3, 1.3) * rng.choice([-1, 1])), rng.choice([0.85, 1.1, 1.2])),
            "noisy": (add_noise(leads[0], data, rng), rng.choice([0.9, 1.1])),
        }
        for source, (signal, speed) in versions.items():
            seen = see(speed_up(signal, speed))
            yield Clip(source, fold_of(record), seen, *_annotated_targets(record, annotations, seen, speed))
        yield from _fresh_starts(record, annotations, leads[0], rng)
        for number in range(_SPLICES_EACH):
            donor = beat_splices.donor(_mixed(leads, rng.choice([0, *rng.uniform(0, np.pi, 2)])), *annotations.beats())
            if len(donor.normal) < 300:
                break
            rhythm = beat_splices.RHYTHMS[number % len(beat_splices.RHYTHMS)]
            made = beat_splices.splice(donor, rhythm, fibrillation_s, rng)
            seen = see(add_noise(made.signal_mv, data, rng) if rng.random() < 0.4 else made.signal_mv)
            kinds = _targets(_kinds_at(seen, made.beats_s, made.kinds))
            yield Clip("spliced", fold_of(record), seen, kinds, _settled(seen, made))


def _settled(seen: Seen, made: beat_splices.Splice) -> Array:
    """Whether the atria fibrillate at each beat seen. It is unknown in the first seconds after a change."""
    now, before = (np.interp(seen.times_s - ago_s, made.beats_s, made.fibrillating).round() for ago_s in (0, 6))
    return np.where(now == before, now, np.nan)


def _fresh_starts(record: Path, annotations: Annotations, lead: Array, rng: np.random.Generator) -> Iterator[Clip]:
    """Many recordings are short, so the first beats matter. These start inside a beat, or just before an odd one."""
    beats_s, symbols = annotations.beats()
    odd_s = beats_s[~np.isin(symbols, list("NLR"))]
    for number in range(_STARTS_EACH):
        if number % 3 == 0 and len(odd_s):
            start_s, speed = rng.choice(odd_s) - rng.uniform(0.5, 3), 1
        else:
            start_s, speed = rng.choice(beats_s) - rng.uniform(-0.02, 0.15), rng.choice([1, 1.25, 1.6])
        start = max(round(start_s * FS_HZ), 0)
        if start + _START_SAMPLES < len(lead):
            seen = see(speed_up(lead[start : start + _START_SAMPLES], speed))
            kinds = _targets(pvc.reference_symbols(annotations, seen.times_s * speed + start / FS_HZ))
            kinds[np.cumsum(kinds.sum(axis=1) == 0) == 0] = np.nan  # only a normal beat can show that others are odd
            kinds[:2, 1] = 0  # and it takes two intervals to know that one is short
            yield Clip("fresh start", fold_of(record), seen, kinds, _all(seen, np.nan))


def _annotated_targets(record: Path, annotations: Annotations, seen: Seen, speed: float) -> tuple[Array, Array]:
    """Atrial flutter is taught neither as S or fibrillation, nor as their opposites.

    svdb names no rhythms. Its beats marked N may be flutter where they race, and fibrillation where they are uneven.
    """
    times_s = seen.times_s * speed
    kinds = _targets(pvc.reference_symbols(annotations, times_s))
    rhythms = af.rhythms_at(annotations, times_s)
    fibrillation = (rhythms == af.FIBRILLATION).astype(float)
    flutter = rhythms == "(AFL"
    if record.parent.name == "svdb":
        flutter = (seen.inputs[:, _EARLY_RUN_INPUT] >= _LONG_RUN) & (kinds[:, 1] == 0)
        sinus = maximum_filter(kinds[:, 1] == 1, 61)  # no beat is marked S in fibrillation
        fibrillation[(_unevenness(annotations, times_s) > _UNEVEN) & ~sinus] = np.nan
    kinds[flutter, 1] = fibrillation[flutter] = np.nan
    kinds[annotations.in_flutter(times_s)] = np.nan
    return kinds, fibrillation


def _unevenness(annotations: Annotations, times_s: Array) -> Array:
    """The median relative step between intervals of normal reference beats, around each time."""
    beats_s, symbols = annotations.beats()
    normal = symbols == "N"
    chosen = normal[2:] & normal[1:-1] & normal[:-2]
    steps = np.abs(np.diff(np.log(np.diff(beats_s))))[chosen]
    return np.asarray(np.interp(times_s, beats_s[2:][chosen], median_filter(steps, 41)))


def _fibrillation_intervals_s(folder: Path) -> Array:
    """afdb has beat times and no signal."""
    found = []
    for path in sorted(folder.glob("*.qrs")):
        beats_s = wfdb.rdann(str(path.with_suffix("")), "qrs").sample / FS_HZ
        notes = wfdb.rdann(str(path.with_suffix("")), "atr")  # with no header, the record does not state its rate
        truth = Annotations(notes.sample / FS_HZ, np.array(notes.symbol), notes.aux_note, notes.subtype)
        intervals_s = np.diff(beats_s)[af.rhythms_at(truth, beats_s[1:]) == af.FIBRILLATION]
        found.append(intervals_s[(intervals_s > 0.3) & (intervals_s < 2)][:3000])  # alike from every patient
    return np.concatenate(found)


def _tachycardia_clips(data: Path) -> Iterator[Clip]:
    """vfdb has no beat labels, but every beat of a ventricular tachycardia is ventricular."""
    for record in annotated_records(data / "vfdb"):
        annotations = read_annotations(record)
        for lead in np.nan_to_num(leads_mv(record).T):
            seen = see(lead)
            inside = np.isin(af.rhythms_at(annotations, seen.times_s), ["(VT", "(VFL"])
            inside &= np.diff(seen.times_s, prepend=-1) < 0.6  # a slower one may be anything
            yield Clip("tachycardia", fold_of(record), seen, _targets(np.where(inside, "V", "Q")), _all(seen, np.nan))


def _hand_held_clips(data: Path, rng: np.random.Generator) -> Iterator[Clip]:
    """Many people, in a noisy lead. Class N has no early beats, and class A none of kind S."""
    for record, group in af.read_classes(data / "cinc2017").items():
        signal = np.nan_to_num(leads_mv(record).T)[0]
        known = {"N": [0, 0], "A": [np.nan, 0]}.get(group, [np.nan, np.nan])
        for version in (signal, speed_up(signal, 0.9), speed_up(signal, 1.15), add_noise(signal, data, rng)):
            seen = see(version)
            kinds = np.tile(np.array(known, float), (len(seen.times_s), 1))
            yield Clip(f"hand-held, class {group}", fold_of(record), seen, kinds, _all(seen, group == "A"))


def _random_waves(wide: bool, rng: np.random.Generator) -> list[Wave]:
    """A complex of three bumps, and a T wave, which points the other way if the complex is wide."""
    width_s = rng.uniform(0.022, 0.038) if wide else rng.uniform(0.007, 0.014)
    height_mv = rng.choice([-1, 1]) * rng.uniform(0.6, 2)
    sides = [
        (side * 2.5 * width_s, 0.9 * width_s, -height_mv * rng.uniform(0, most)) for side, most in ((-1, 0.2), (1, 0.6))
    ]
    t_share = rng.uniform(-0.5, -0.1) if wide else rng.uniform(-0.15, 0.4)
    return [(0, width_s, height_mv), *sides, (rng.uniform(0.18, 0.28), rng.uniform(0.035, 0.06), t_share * height_mv)]


def _drawn_runs(rng: np.random.Generator) -> Iterator[Clip]:
    """The recordings hold few runs of other beats that last, or are there from the start, so more are drawn."""
    for number in range(600):
        kind = ("VT", "narrow tachycardia", "passing bundle branch block")[number % 3]
        before = rng.choice([0, 8, 20, 60])
        usual_bpm, run_bpm = rng.uniform(50, 100), rng.uniform(110 if before else 135, 220)
        normal = _random_waves(False, rng)
        p_wave = (*P_WAVE[:2], rng.uniform(0.03, 0.2))
        in_run = normal if kind == "narrow tachycardia" else _random_waves(True, rng)
        if kind.endswith("block"):  # wide, but on time and after a P wave
            run_bpm = usual_bpm * rng.uniform(1, 1.08)
            in_run = [(p_wave[0] - rng.uniform(0, 0.03), *p_wave[1:]), *in_run]
        run = np.repeat([False, True, False], [before, rng.choice([6, 30, 90]), 10])
        beats_s = np.cumsum(60 / np.where(run, run_bpm, usual_bpm) * rng.normal(1, rng.uniform(0, 0.03), len(run)))
        seconds = beats_s[-1] + 0.5
        signal = draw_beats(beats_s[~run], seconds, [p_wave, *normal]) + draw_beats(beats_s[run], seconds, in_run)
        seen = see(signal + rng.normal(0, rng.uniform(0, 0.03), len(signal)))
        kinds = np.where(run, {"VT": "V", "narrow tachycardia": "S" if before else "N"}.get(kind, "N"), "N")
        yield Clip("drawn", None, seen, _targets(_kinds_at(seen, beats_s, kinds)), _all(seen, np.nan))


def _drawn_hearts(data: Path, rng: np.random.Generator) -> Iterator[Clip]:
    """The splices' rhythms, and a perfectly steady one, in hearts with any P wave or none, and often with no noise."""
    fibrillation_s = _fibrillation_intervals_s(data / "afdb")
    rhythms = ("steady", "paroxysm", "breathing", *["recovery"] * 3, *beat_splices.RHYTHMS)
    for number in range(2000):
        rhythm = rhythms[number % len(rhythms)]
        intervals_s, kinds, fibrillating = beat_splices.plan(rhythm, fibrillation_s, rng)
        beats_s = np.cumsum(np.full_like(intervals_s, rng.uniform(0.35, 1.3)) if rhythm == "steady" else intervals_s)
        seconds, ventricular = beats_s[-1] + 0.5, kinds == "V"
        p_wave = (*P_WAVE[:2], rng.choice([0, rng.uniform(0.03, 0.2), rng.uniform(0.1, 0.2)]))
        with_p = (kinds == "N") & (~fibrillating | (rng.random() < 0.2))  # a fibrillating wave may pass for one
        signal = draw_beats(beats_s[~ventricular], seconds, _random_waves(False, rng))
        signal += draw_beats(beats_s[ventricular], seconds, _random_waves(True, rng))
        signal += draw_beats(beats_s[with_p], seconds, [p_wave]) + rng.normal(0, rng.uniform(0, 0.02), len(signal))
        for _ in range(rng.choice([0, 0, 1, 3])):  # enough to bury a P wave
            signal = add_noise(signal, data, rng)
        seen = see(signal)
        made = beat_splices.Splice(signal, beats_s, kinds, fibrillating)
        yield Clip("drawn heart", None, seen, _targets(_kinds_at(seen, beats_s, kinds)), _settled(seen, made))


def _drawn_starts(rng: np.random.Generator) -> Iterator[Clip]:
    """A steady heart, whose recording may start inside a beat. If it is wide, only its rate tells a block from VT."""
    cases = ((False, 50, 180, "N"), (True, 50, 128, "N"), (True, 90, 128, "N"), (True, 145, 220, "V"))
    for number in range(2000):
        wide, slowest_bpm, fastest_bpm, kind = cases[number % len(cases)]
        first_s = rng.uniform(-0.08, rng.choice([0.08, 0.5]))
        beats_s = first_s + np.arange(16) * 60 / rng.uniform(slowest_bpm, fastest_bpm)
        p_wave = (*P_WAVE[:2], rng.choice([0, rng.uniform(0.03, 0.2)]) * (kind == "N"))
        signal = draw_beats(beats_s, beats_s[-1] + 0.3, [p_wave, *_random_waves(wide, rng)])
        seen = see(signal + rng.normal(0, rng.uniform(0, 0.03), len(signal)))
        kinds = np.where(np.arange(len(seen.times_s)) > 0, kind, "N")  # the first beat has no rate
        yield Clip("drawn start", None, seen, _targets(kinds), _all(seen, np.nan))
