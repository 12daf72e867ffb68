"""Examples for the network behind `vt`: recordings in which it is known how long each ventricular run is.

The annotated records hold few runs, so most are made: a real ventricular beat is repeated in a real rhythm. Runs of the
patient's own normal beat, and bursts of noise, are put in likewise, since those are what passes for VT.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from folds import fold_of
from made_up import MadeUp, leads_mv, size, unit
from numpy.typing import NDArray
from scipy import signal

from fixbeat_sim.engines.job import Job
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.simulate import as_recording, simulate
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import draw_beats, sinus
from fixbeat_tools.scoring import episodes, icu, mixtures
from fixbeat_tools.scoring.episodes import Rhythm
from fixbeat_tools.scoring.records import annotated_records, read_annotations

UNKNOWN = -1
SOMEWHERE = -2  # there is a run of five in this stretch, but nothing says where

_LONG = 9  # beats: a run that goes on
_WEIGHT_OF_REAL = 8  # of a real ventricular beat, against a repeated one
_HOST_SAMPLES = 120 * FS_HZ
_BEFORE, _AFTER = 35, 115  # samples of a beat around its annotation
_TAPER = signal.windows.tukey(_BEFORE + _AFTER, 0.3)
_EVENT_SAMPLES = 6 * FS_HZ  # the most that is put into a rhythm at once


@dataclass(frozen=True)
class Clip:
    signal_mv: Floats
    run_beats: NDArray[np.int8]  # at each sample, the ventricular beats in a row up to the one that is there
    folds: frozenset[int]
    weight: float = 1
    weight_of_ventricular: float = 1  # on top of that


class Clips:
    def __init__(self, data: Path, seed: int = 0) -> None:
        self._data = data
        self._rng = np.random.default_rng(seed)
        self._made = MadeUp(data, _EVENT_SAMPLES, self._rng)
        self._ventricular: dict[Path, list[Floats]] = {}  # each patient's beats, a column for each lead
        self._sustained: dict[Path, list[Floats]] = {}  # and stretches of VT or flutter

    def __iter__(self) -> Iterator[Clip]:
        annotated = [record for database in ("mitdb", "svdb") for record in annotated_records(self._data / database)]
        for record in annotated:
            yield from self._with_beats(record)
        for record in annotated_records(self._data / "vfdb") + annotated_records(self._data / "cudb"):
            yield from self._with_rhythms(record)
        cases = icu.cases(self._data / "cinc2015")
        for case in cases:
            yield from self._bedside(case)
        hosts = [case.record for case in cases if not (case.true and "vf" in case.kinds)]
        for record in 2 * hosts + 4 * annotated:
            yield self._spliced(record)
        for _ in range(600):
            yield self._made_up()

    def _with_beats(self, record: Path) -> Iterator[Clip]:
        """A faster heart turns every couplet, and every wide normal beat, into a hard example."""
        leads, annotations = leads_mv(record), read_annotations(record)
        times_s, symbols = annotations.beats()
        places, ventricular = np.rint(times_s * FS_HZ).astype(int), np.isin(symbols, ["V", "E"])
        counts = np.zeros(len(places), int)
        for k in np.flatnonzero(ventricular):
            counts[k] = min(counts[k - 1] + 1, _LONG)
        counts[np.isin(symbols, ["F", "Q"])] = UNKNOWN
        run_beats = _around(places, counts, len(leads))
        run_beats[annotations.in_flutter(np.arange(len(leads)) / FS_HZ)] = UNKNOWN

        alone = places[1:-1][ventricular[1:-1] & (np.diff(places)[1:] > _AFTER + 20)]
        if len(alone) > 3:
            self._ventricular[record] = [leads[at - _BEFORE : at + _AFTER] for at in self._rng.choice(alone, 20)]
        folds = frozenset([fold_of(record)])
        weight = (
            _WEIGHT_OF_REAL if record.parent.name == "mitdb" else 1
        )  # svdb's runs are few, and less surely labelled
        yield Clip(leads[:, 0], run_beats, folds, 1, weight)
        yield replace(self._varied(leads, run_beats, folds, self._made.between(1.1, 1.6)), weight_of_ventricular=weight)

    def _with_rhythms(self, record: Path) -> Iterator[Clip]:
        """These have no labels on beats, and cudb has none for VT. In VF, `vt` does no harm."""
        leads = np.column_stack([mixtures.bridged(lead) for lead in leads_mv(record).T])
        truth = episodes.reference(record, len(leads))
        run_beats = np.where((truth.rhythm == Rhythm.OTHER) & (record.parent.name == "vfdb"), 0, UNKNOWN).astype("i1")
        for start, end in episodes.spans(np.isin(truth.rhythm, [Rhythm.VT, Rhythm.VF]) & ~truth.left_out):
            run_beats[max(start - FS_HZ, 0) : end + FS_HZ] = UNKNOWN
            run_beats[start + 2 * FS_HZ : min(end, start + (60 if truth.rhythm[start] == Rhythm.VT else 4) * FS_HZ)] = (
                _LONG
            )
            if end - start > 3 * FS_HZ:
                self._sustained.setdefault(record, []).append(leads[start : min(end, start + _EVENT_SAMPLES)])
        folds = frozenset([fold_of(record)])
        yield Clip(leads[:, 0], run_beats, folds, 0.3)
        yield self._varied(leads, run_beats, folds, self._made.between(0.8, 1.2), 0.3)

    def _bedside(self, case: icu.Case) -> Iterator[Clip]:
        leads = np.nan_to_num(leads_mv(case.record))[(icu.ALARM_S - 70) * FS_HZ :]
        ventricular = "vf" in case.kinds
        run_beats = np.full(len(leads), UNKNOWN if ventricular else 0, np.int8)
        run_beats[54 * FS_HZ : 73 * FS_HZ] = SOMEWHERE if ventricular and case.true else 0
        folds = frozenset([fold_of(case.record)])
        yield Clip(leads[:, 0], run_beats, folds, 2)
        for _ in range(9 if ventricular else 2):
            yield self._varied(leads, run_beats, folds, self._made.between(0.9, 1.2), 2)

    def _varied(
        self, leads: Floats, run_beats: NDArray[np.int8], folds: frozenset[int], speed: float, weight: float = 1
    ) -> Clip:
        """Another lead, size, polarity and speed."""
        places = np.arange(0, len(leads) - 1, speed)
        lead = np.interp(places, np.arange(len(leads)), self._made.any_lead(leads))
        gain = self._rng.choice([-1, 1]) * self._made.between(0.6, 1.6)
        return Clip(gain * lead, run_beats[places.astype(int)], folds, weight)

    def _spliced(self, record: Path) -> Clip:
        """Two minutes of a rhythm, with something put into it every ten seconds or so."""
        rng, made = self._rng, self._made
        leads = np.nan_to_num(leads_mv(record))
        start = 0 if record.parent.name == "cinc2015" else rng.integers(len(leads) - _HOST_SAMPLES)
        lead = made.any_lead(leads[start : start + _HOST_SAMPLES]).copy()
        found = simulate(Job(as_recording(lead)), "jit", keep=())
        places = np.rint(found.beats[found.labels == "N"] * FS_HZ).astype(int)
        places = places[(places > 8 * FS_HZ) & (places < _HOST_SAMPLES - 2 * _EVENT_SAMPLES)]
        run_beats = np.full(len(lead), UNKNOWN, np.int8)
        fold, free = fold_of(record), 0
        for at in places.tolist():
            if at < free:
                continue
            own = lead[at - _BEFORE : at + _AFTER].copy()
            height_mv = np.ptp(own[: 2 * _BEFORE])
            chance = rng.random()
            if chance < 0.25:
                lead[at : at + _EVENT_SAMPLES] += height_mv * self._burst()
                run_beats[at : at + _EVENT_SAMPLES] = 0
                free = at + _EVENT_SAMPLES + 4 * FS_HZ
                continue
            if chance < 0.35:
                event, counts = self._repeated(own, int(rng.integers(4, 12)))
                counts[:] = 0
            elif chance < 0.45:
                event, counts = self._stretch(fold)
                event *= height_mv * made.between(0.5, 2.5)
            else:
                beat = self._lead_of(self._ventricular, fold)
                event, counts = self._repeated(beat / np.ptp(beat), rng.choice([2, 2, 3, 3, 3, 4, 4, 5, 5, 6, 9]))
                event *= height_mv * made.between(0.4, 2.5)
            first = at + int(rng.uniform(0.22, 0.42) * FS_HZ)
            later = places[places > first + len(event) + 50]
            if len(later) and later[0] - first < 2 * _EVENT_SAMPLES:
                end = later[0] - 50
                lead[first:end] = np.linspace(lead[first], lead[end], end - first)
                lead[first:end] += rng.normal(0, height_mv * made.between(0.003, 0.02), end - first)
                lead[first : first + len(event)] += event
                run_beats[first : first + len(event)] = counts
                free = end + int(rng.uniform(3, 8) * FS_HZ)
        return Clip(lead, run_beats, frozenset([fold]))

    def _lead_of(self, bank: dict[Path, list[Floats]], fold: int) -> Floats:
        """From a patient of the same fold, so that a clip belongs to one only."""
        patients = [pieces for record, pieces in bank.items() if fold_of(record) == fold]
        pieces = patients[self._rng.integers(len(patients))]
        return self._rng.choice([-1, 1]) * self._made.any_lead(pieces[self._rng.integers(len(pieces))])

    def _repeated(self, beat: Floats, count: int) -> tuple[Floats, NDArray[np.int8]]:
        """A run of one beat, whose T wave closes in as the rate rises. Pace and size are a little uneven."""
        rng = self._rng
        interval = 60 * FS_HZ / (self._made.between(100, 240) if rng.random() < 0.9 else rng.uniform(55, 100))
        intervals = interval * np.exp(rng.normal(0, rng.choice([0.02, 0.05, 0.15]), count))
        places = _BEFORE + np.rint(np.cumsum(intervals) - intervals[0]).astype(int)
        beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * _TAPER
        knots = [0, _BEFORE + 20, _BEFORE + 20 + (_AFTER - 20) * min(interval / 150, 1)]
        beat = np.interp(np.interp(np.arange(len(beat)), knots, [*knots[:2], len(beat)]), np.arange(len(beat)), beat)
        event = np.zeros(places[-1] + _AFTER)
        for at, gain in zip(places, np.exp(rng.normal(0, rng.uniform(0.03, 0.25), count)), strict=True):
            event[at - _BEFORE : at + _AFTER] += gain * beat
        return event, _around(places, np.arange(1, count + 1), len(event))

    def _stretch(self, fold: int) -> tuple[Floats, NDArray[np.int8]]:
        """The start of a real VT or flutter, of height 1."""
        event = signal.detrend(self._lead_of(self._sustained, fold)[: int(self._rng.uniform(2.2, 4) * FS_HZ)])
        counts = np.where(np.arange(len(event)) < 1.5 * FS_HZ, UNKNOWN, _LONG).astype(np.int8)
        return event * signal.windows.tukey(len(event), 0.05) / np.ptp(event), counts

    def _burst(self) -> Floats:
        """Motion, muscle or rubbing, for a few seconds, to be added to beats of height 1."""
        made = self._made
        noise = made.noise() if self._rng.random() < 0.7 else unit(made.fibrillation())
        samples = int(self._rng.uniform(1.5, 6) * FS_HZ)
        return made.between(0.1, 0.8) * noise * np.pad(signal.windows.tukey(samples, 0.2), (0, len(noise) - samples))

    def _made_up(self) -> Clip:
        """A rhythm that is there from the start. If it is wide, only its rate can tell VT from a conduction block."""
        rng = self._rng
        rate_bpm, seconds = rng.uniform(100, 240), 16
        if rng.random() < 0.3:
            lead, count = sinus(seconds, rate_bpm, rng.uniform(-0.3, 0.6), seed=self._made.seed())[0], 0
        else:
            width_s, pace = rng.uniform(0.022, 0.04), min(150 / rate_bpm, 1.1)
            waves = [(0, width_s, 1), (2.5 * width_s, width_s, -rng.uniform(0, 0.5))]
            waves += [(rng.uniform(0.2, 0.28) * pace, 0.055 * pace, -rng.uniform(0.2, 0.6))]
            lead = draw_beats(np.arange(0.2, seconds, 60 / rate_bpm), seconds, waves)
            lead += rhythms.flat(seconds, self._made.seed())
            count = 0 if rate_bpm < 135 else _LONG if rate_bpm > 150 else UNKNOWN
        lead *= rng.choice([-1, 1]) * self._made.between(0.1, 0.7) / size(lead)
        return Clip(lead, np.full(len(lead), count, np.int8), frozenset(), 0.15)


def _around(places: NDArray[np.int_], counts: NDArray[np.int_], samples: int) -> NDArray[np.int8]:
    """For each sample, the count of the nearest beat."""
    return counts[np.searchsorted((places[1:] + places[:-1]) / 2, np.arange(samples))].astype(np.int8)
