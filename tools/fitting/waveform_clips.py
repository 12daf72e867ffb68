"""Examples for the waveform network: short clips of known content, each disturbed in a different way.

There are few patients with VF, so a network could learn their amplifiers instead of their rhythm. Hence most clips
get a random lead, speed, size, polarity, bandwidth and noise, and many get chest compressions.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import wfdb
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import Wave, draw_beats, sinus
from fixbeat_tools.scoring import episodes, mixtures
from fixbeat_tools.scoring.episodes import Rhythm
from fixbeat_tools.scoring.records import annotated_records, read_annotations

FOLDS = mixtures.PIECES  # each fold leaves out a quarter of the records, and a quarter of the real artifact
NO_FOLD = -1
STEPS = 16
SAMPLES = STEPS * 256
SECONDS = SAMPLES / FS_HZ

_TIMES_S = np.arange(SAMPLES) / FS_HZ
_SOURCE_SAMPLES = SAMPLES * 4 // 3
_CLIPS_A_RECORD = {"cudb": 90, "vfdb": 240, "mitdb": 55}
_SHARE = {Rhythm.OTHER: 1, Rhythm.VF: 2, Rhythm.VT: 0.5, Rhythm.ASYSTOLE: 0.7}
_VF_LIKE_VT = ("422", "427", "612")  # model-labelled: their long "VT" is flutter or polymorphic
_IN_BAND = signal.butter(2, (1, 30), "bandpass", fs=FS_HZ, output="sos")
_QRS_BAND = signal.butter(2, (6, 22), "bandpass", fs=FS_HZ, output="sos")

# Targets: fibrillation, noise, no heartbeats. NaN leaves the answer open.
_HEARTBEATS = (0, 0, 0)
_FIBRILLATION = (1, 0, 0)
_FLAT = (0, 0, 1)
_NOISE_ALONE = (0, 1, 1)
_FAINT_NOISE = (0, np.nan, 1)
_NOT_FIBRILLATION = (0, np.nan, np.nan)
_TARGETS = {
    Rhythm.OTHER: _HEARTBEATS,
    Rhythm.VF: _FIBRILLATION,
    Rhythm.VT: _FIBRILLATION,
    Rhythm.ASYSTOLE: _NOT_FIBRILLATION,  # these spans also hold agonal beats and attempts to resuscitate
}


@dataclass(frozen=True)
class Clip:
    signal_mv: Floats
    targets: Any  # for all steps, or a row for each
    record_fold: int = NO_FOLD
    artifact_fold: int = NO_FOLD
    options: dict[str, Any] = field(default_factory=dict)  # of `fixbeat_sim.run`


def folded_records(data: Path) -> list[tuple[Path, int]]:
    records = [record for database in _CLIPS_A_RECORD for record in annotated_records(data / database)]
    return [(record, index % FOLDS) for index, record in enumerate(records)]


class Clips:
    def __init__(self, data: Path, seed: int = 0) -> None:
        self._data = data
        self._rng = np.random.default_rng(seed)
        self._artifact = mixtures.load_artifact(data)
        self._noises = [_leads_mv(data / "nstdb" / name) for name in ("em", "ma", "bw")]

    def __iter__(self) -> Iterator[Clip]:
        for record, fold in folded_records(self._data):
            yield from self._from_record(record, fold)
        yield from self._hand_held()
        for _ in range(2500):
            yield self._disturbed(Clip(self._made_up_heartbeats(), _HEARTBEATS))
        for _ in range(600):
            yield self._disturbed(Clip(self._notched_heartbeats(), _HEARTBEATS), during_cpr=False)
        for _ in range(300):  # as restless as noise, but narrow and even
            racing, _ = sinus(SECONDS, self._rng.uniform(200, 320), self._rng.uniform(-0.3, 0.6), seed=self._seed())
            yield self._disturbed(Clip(racing, _HEARTBEATS), during_cpr=False)
        for _ in range(700):
            yield self._disturbed(Clip(self._made_up_fibrillation(), _FIBRILLATION))
        for least_mv, most_mv in [(0.1, 2.5)] * 1500 + [(0.2, 1.2)] * 1000:
            yield self._compressed(Clip(self._flat(), _FLAT), self._between(least_mv, most_mv))
        for _ in range(600):
            yield self._hummed(Clip(self._flat(), _FLAT))
        for size_mv in np.geomspace(0.016, 0.08, 600):  # faint noise must not silence `asystole`
            yield self._hummed(Clip(size_mv * self._noise(), _FLAT if size_mv < 0.045 else _FAINT_NOISE))
        for _ in range(1000):
            yield self._hummed(Clip(self._noise() * self._between(0.08, 2) + self._flat(), _NOISE_ALONE))
        for _ in range(250):  # compressions that the monitor is not told about; as noise, they would hide wide beats
            clip = self._compressed(Clip(self._flat(), _FLAT), self._between(0.1, 2.5))
            yield replace(clip, targets=_NOT_FIBRILLATION, options={})
        for _ in range(300):  # hum that no notch takes out, or that a slow logger has folded down
            hz = self._rng.choice([50, 60, *self._rng.uniform(14, 45, 3)]) + self._rng.normal(0, 0.05)
            hum = self._between(0.1, 3) * (self._tone(hz) + self._rng.uniform(0, 0.5) * self._tone(hz + 1))
            yield Clip(hum + self._flat(), _NOISE_ALONE, options={"cleanup": False})
        for _ in range(150):
            yield Clip(self._between(0.05, 3) * self._tone(self._between(0.3, 1.7)), _FAINT_NOISE)
        for _ in range(300):  # a signal generator's flutter, which has no noise at all
            yield Clip(self._between(0.12, 4) * self._tone(self._rng.integers(12, 37) / 4), _FIBRILLATION)
        for _ in range(900):  # the two sides of the hardest border, of which the records have one patient each
            yield self._disturbed(Clip(self._slow_flutter(), _FIBRILLATION), during_cpr=False)
            yield self._disturbed(Clip(self._fused_heartbeats(), _HEARTBEATS), during_cpr=False)
        for _ in range(500):
            yield self._jolted_fibrillation()

    # What is in a clip

    def _from_record(self, record: Path, fold: int) -> Iterator[Clip]:
        leads = _leads_mv(record)
        annotations = read_annotations(record)
        truth = episodes.reference(annotations, len(leads))
        for first, end in episodes.pauses(annotations, truth.rhythm):
            truth.rhythm[first:end] = Rhythm.ASYSTOLE
        usable = ~truth.noisy & (np.convolve(np.isnan(leads[:, 0]), np.ones(25), "same") < 25)
        leads = pd.DataFrame(leads).interpolate(limit_direction="both").to_numpy()
        for rhythm in Rhythm:
            if rhythm == Rhythm.VT and record.name not in _VF_LIKE_VT:
                continue
            spans = episodes.spans(usable & (truth.rhythm == rhythm))
            starts = [start for first, end in spans for start in range(first, end - _SOURCE_SAMPLES, FS_HZ // 2)]
            wanted = min(0.6 * len(starts) + 10, _CLIPS_A_RECORD[record.parent.name]) * _SHARE[rhythm]
            for start in self._rng.choice(starts, int(wanted)) if starts else ():
                slowest = 0.9 if _TARGETS[rhythm] is _FIBRILLATION else 0.7
                piece = _at_speed(self._any_lead(leads[start : start + _SOURCE_SAMPLES]), self._between(slowest, 1.3))
                if _TARGETS[rhythm] is not _FIBRILLATION or _size(piece) > 0.09:  # a lead may show little but noise
                    yield self._disturbed(Clip(piece, _TARGETS[rhythm], fold))
            if record.parent.name != "mitdb" and rhythm != Rhythm.VT:  # and the episodes just as they were recorded
                targets = _FIBRILLATION if rhythm == Rhythm.VF else _NOT_FIBRILLATION
                for first, end in spans:
                    for start in range(first, end - SAMPLES, SAMPLES):
                        yield Clip(leads[start : start + SAMPLES, 0], targets, fold)

    def _hand_held(self) -> Iterator[Clip]:
        """The even-numbered cinc2017 records. Those labelled as noisy are taken to be so throughout."""
        for name, label in np.loadtxt(self._data / "cinc2017" / "REFERENCE.csv", str, delimiter=","):
            if int(name[-1]) % 2 == 0:
                lead = _leads_mv(self._data / "cinc2017" / name)[:, 0]
                for start in self._rng.integers(len(lead) - SAMPLES, size=4) if len(lead) > SAMPLES else ():
                    piece = lead[start : start + SAMPLES]
                    yield Clip(piece, (0, 1, np.nan)) if label == "~" else self._disturbed(Clip(piece, _HEARTBEATS))

    def _made_up_heartbeats(self) -> Floats:
        """Rates and shapes that the records lack: very slow, very fast, and wide."""
        uniform = self._rng.uniform
        wide = uniform() < 0.55
        rr_s = 60 / (uniform(22, 200) if wide else self._rng.choice([uniform(20, 50), *uniform(50, 310, 3)]))
        width_s = uniform(0.02, min(0.055, rr_s / 9)) if wide else uniform(0.007, 0.016)
        pace = min(rr_s, 1) ** self._rng.choice([0, 0.5, 0.5])
        waves = [
            (-0.17 * pace, 0.022 * pace, uniform(0, 0.2)),
            (-2.2 * width_s, 0.8 * width_s, uniform(-0.3, 0)),
            (0, width_s, 1),
            (2.2 * width_s, width_s * uniform(0.8, 1.3), -self._between(0.05, 1)),
            (uniform(0.2, 0.32) * pace + width_s, uniform(0.035, 0.075) * pace, uniform(-0.7, 0.2 if wide else 1.1)),
        ]
        unevenness = self._rng.choice([0, 0.03, 0.2]) if 0.33 < rr_s < 1.5 else uniform(0, 0.02)
        beats = self._train(waves, rr_s, unevenness)
        if not wide and rr_s < 1.2 and uniform() < 0.5:  # fibrillating or fluttering atria, or a tremor
            beats += uniform(0.04, 0.25) * _unit(self._made_up_fibrillation())
        return beats

    def _notched_heartbeats(self) -> Floats:
        """A bundle branch block: a wide QRS with two humps. At their rate, it is much like chest compressions."""
        uniform = self._rng.uniform
        rr_s, apart_s = 60 / uniform(70, 150), uniform(0.04, 0.1)
        waves = [
            (-uniform(0.12, 0.2), uniform(0.02, 0.045), uniform(0, 0.3)),
            (0, uniform(0.012, 0.03), 1),
            (apart_s, uniform(0.015, 0.035), uniform(0.4, 1.2)),
            (apart_s + uniform(0.1, 0.2), uniform(0.04, 0.09), -uniform(0, 0.6)),
        ]
        beats = self._train(waves, rr_s, self._rng.choice([0.005, 0.02, 0.15]))
        return beats + self._between(0.02, 0.5) * self._tone(uniform(0.1, 0.6))

    def _fused_heartbeats(self) -> Floats:
        """So wide that each QRS runs into its T wave, and no flat line is left between beats."""
        uniform = self._rng.uniform
        rr_s, width_s = 60 / uniform(55, 135), uniform(0.025, 0.065)
        t_wave_s = min(uniform(0.22, 0.4), 0.6 * rr_s)
        waves = [
            (-2 * width_s, 0.6 * width_s, uniform(-0.4, 0.1)),
            (0, width_s, 1),
            (uniform(-1.5, 1.5) * width_s, uniform(0.008, 0.025), uniform(-0.3, 0.4)),
            (uniform(0.5, 0.8) * t_wave_s, uniform(0.04, 0.08), uniform(-0.5, 0.1)),
            (t_wave_s, uniform(0.05, 0.11), -uniform(0.3, 1.2)),
        ]
        beats = self._train(waves, rr_s, self._rng.choice([0.005, 0.02, 0.08]))
        return (beats - beats.mean()) * (1 + uniform(0, 0.2) * self._tone(uniform(0.15, 0.5)))

    def _train(self, waves: Sequence[Wave], rr_s: float, unevenness: float) -> Floats:
        beats_s = np.cumsum(rr_s * np.exp(self._rng.normal(0, unevenness, 100))) - self._rng.uniform(0.1, 1) * rr_s
        silence_s = self._rng.uniform(-0.5, 1)  # a recording may start with a flat line
        return draw_beats(beats_s[(silence_s < beats_s) & (beats_s < SECONDS)], SECONDS, waves)

    def _slow_flutter(self) -> Floats:
        """Close to a sine wave of 120 to 215 a minute, whose pace and size wander."""
        uniform = self._rng.uniform
        pace = 1 + uniform(0.01, 0.15) * rhythms.wander(SECONDS, uniform(0.7, 3.5), self._rng)
        phase = 2 * np.pi * np.cumsum(uniform(2, 3.6) * pace) / FS_HZ
        overtones = (uniform(0, most) * np.sin(k * phase + uniform(0, 2 * np.pi)) for k, most in ((2, 0.3), (3, 0.1)))
        size = np.exp(uniform(0.03, 0.35) * rhythms.wander(SECONDS, uniform(0.5, 2.5), self._rng))
        return size * (np.sin(phase) + sum(overtones)) + self._between(0.02, 0.4) * _unit(self._made_up_fibrillation())

    def _made_up_fibrillation(self) -> Floats:
        uniform = self._rng.uniform
        hz = uniform(3.4, 8.5)
        match self._rng.integers(5):
            case 0:
                return rhythms.flutter(SECONDS, 60 * hz)
            case 1:
                tones = uniform(0.65, 1.35, self._rng.integers(1, 6))
                return np.sum([uniform(0.3, 1) * self._tone(hz * tone) for tone in tones], axis=0)
            case 2:
                band = np.clip(hz, 4, 7) * np.array([uniform(0.55, 0.85), uniform(1.15, 1.6)])
                return signal.lfilter(*signal.butter(3, band, "bandpass", fs=FS_HZ), self._rng.normal(size=SAMPLES))
        return rhythms.fibrillation(SECONDS, hz, seed=self._seed())

    def _flat(self) -> Floats:
        """Less than about 0.1 mV from peak to peak, apart from wander."""
        ripple = self._noise() if self._rng.random() < 0.7 else _unit(self._made_up_fibrillation())
        drift = self._between(0.003, 0.2) * self._tone(self._rng.uniform(0, 0.5))
        hiss = self._rng.normal(0, self._between(0.001, 0.03), SAMPLES)
        return (self._between(0.001, 0.016) * ripple + drift + hiss) * (self._rng.random() > 0.05)

    def _noise(self) -> Floats:
        """Of size 1: electrode motion, muscle or wander from nstdb, or made up."""
        kind = self._rng.choice(6, p=(0.25, 0.25, 0.08, 0.17, 0.1, 0.15))
        if kind == 5:  # a cut-off in between would be fibrillation in all but name
            low_pass = signal.butter(2, self._rng.choice([self._between(0.5, 3), self._between(10, 30)]), fs=FS_HZ)
            return _unit(signal.lfilter(*low_pass, self._rng.normal(size=SAMPLES)))
        if kind == 3:
            return _unit(signal.lfilter([1], [1, -self._rng.choice([0, 0, 0.7, 0.99])], self._rng.normal(size=SAMPLES)))
        if kind == 4:
            return _unit(rhythms.motion(SECONDS, seed=self._seed()))
        start = self._rng.integers(len(self._noises[kind]) - SAMPLES)
        return _unit(self._any_lead(self._noises[kind][start : start + SAMPLES]))

    # What is done to it

    def _disturbed(self, clip: Clip, during_cpr: bool = True) -> Clip:
        rng = self._rng
        lead = (clip.signal_mv - clip.signal_mv[0]) * rng.choice([-1, 1])
        if rng.random() < 0.3:
            lead = signal.lfilter(*signal.butter(2, rng.uniform(15, 35), fs=FS_HZ), lead)
        if rng.random() < 0.25:
            lead = signal.lfilter(*signal.butter(1, rng.uniform(0.5, 2.5), "highpass", fs=FS_HZ), lead)
        if clip.targets is _FIBRILLATION:
            size_mv = max(0.35 * np.exp(rng.normal(0, 0.75)), 0.08)
        elif clip.targets is _HEARTBEATS:
            size_mv = max(0.18 * np.exp(rng.normal(0, 1)), 0.018)
        else:
            size_mv = _size(lead) * self._between(0.6, 1.5)
        # Fine VF in noise cannot be told from a weak rhythm in noise, or from noise alone; and those are more common.
        fine = clip.targets is _FIBRILLATION and size_mv < 0.2
        hiss = self._between(0.01, 0.05 if fine else 0.25) * (rng.random() < 0.7)
        lead = size_mv * (_unit(lead) + rng.normal(0, hiss, SAMPLES))
        if rng.random() < 0.02:  # a pacemaker, or a crackling cable
            lead[rng.integers(SAMPLES, size=rng.integers(1, 20))] += size_mv * rng.uniform(-12, 12)
        clip = replace(clip, signal_mv=lead)
        chance = rng.uniform(0 if during_cpr else 0.35, 1)
        if chance < 0.35:
            return self._compressed(clip, size_mv * 10 ** rng.uniform(-0.3, 0.6))
        if chance < 0.4 and clip.targets is _HEARTBEATS:
            return replace(self._compressed(clip, size_mv * self._between(0.5, 2)), targets=(0, np.nan, 0), options={})
        if chance < 0.68 and clip.targets is _HEARTBEATS:
            burst = np.abs(_TIMES_S - rng.uniform(0, SECONDS)) < rng.choice([rng.uniform(2, 7), SECONDS])
            clip = _with_noise(clip, size_mv * self._between(0.3, 7) * self._noise() * burst)
        elif chance < 0.52 and not fine:
            clip = _with_noise(clip, size_mv * self._between(0.15, 0.9) * self._noise())
        return self._hummed(clip)

    def _jolted_fibrillation(self) -> Clip:
        """Coarse fibrillation in a patient who is being handled."""
        lead = _unit(self._made_up_fibrillation())
        for at_s in self._rng.uniform(0, SECONDS, self._rng.integers(1, 6)):
            lead += self._between(1, 6) * self._noise() * np.exp(-(((_TIMES_S - at_s) / self._between(0.05, 0.5)) ** 2))
        clip = Clip(max(0.35 * np.exp(self._rng.normal(0, 0.7)), 0.15) * lead, (1, np.nan, 0))
        if self._rng.random() < 0.5:
            return self._compressed(clip, _size(clip.signal_mv) * 10 ** self._rng.uniform(-0.3, 0.6))
        return clip

    def _hummed(self, clip: Clip) -> Clip:
        if self._rng.random() > 0.15:
            return clip
        hum = self._between(0.02, 0.7) * self._tone(self._rng.choice([50, 60]) + self._rng.normal(0, 0.15))
        unfiltered = self._rng.random() < 0.25 and clip.targets is not _FLAT
        hum *= _size(clip.signal_mv) * 2 if unfiltered else 1
        return replace(clip, signal_mv=clip.signal_mv + hum, options={"cleanup": not unfiltered})

    def _compressed(self, clip: Clip, size_mv: float) -> Clip:
        rng = self._rng
        if rng.random() < 0.2:
            fold, instants_s = NO_FOLD, cpr.instants(rng.uniform(0, 2), SECONDS, rng.uniform(70, 160), self._seed())
            artifact = cpr.artifact(instants_s, SECONDS, seed=self._seed())
        else:
            fold, speed = int(rng.integers(FOLDS)), self._between(0.8, 1.25)
            start = fold * mixtures.PIECE_SAMPLES + rng.integers(mixtures.PIECE_SAMPLES - int(speed * SAMPLES))
            part = self._artifact.cut(int(start), _SOURCE_SAMPLES)
            artifact, instants_s = _at_speed(part.signal_mv, speed), part.instants_s / speed
            if rng.random() < 0.5:  # another shape, as other electrodes would give
                artifact += rng.uniform(-6, 6) * np.gradient(artifact)
        options: dict[str, Any] = {"compressions": instants_s[instants_s < _TIMES_S[-1]]}
        if rng.random() < 0.15:
            options["cpr_filter"] = "classic"
        mixed_mv = clip.signal_mv + rng.choice([-1, 1]) * size_mv * _unit(artifact)
        fibrillation, _, beatless = clip.targets
        return Clip(mixed_mv, (fibrillation, np.nan, beatless), clip.record_fold, fold, options)

    def _any_lead(self, leads: Floats) -> Floats:
        """Any mix of two leads is a lead too."""
        angle = self._rng.choice([0, 0, np.pi / 2, *self._rng.uniform(0, np.pi, 2)])
        return leads @ [np.cos(angle), np.sin(angle)] if leads.shape[1] == 2 else leads[:, 0]

    def _tone(self, hz: float) -> Floats:
        return np.sin(2 * np.pi * (hz * _TIMES_S + self._rng.random()))

    def _between(self, low: float, high: float) -> float:
        return float(np.exp(self._rng.uniform(np.log(low), np.log(high))))

    def _seed(self) -> int:
        return int(self._rng.integers(1000, 2**31))  # the tests use small seeds


def _with_noise(clip: Clip, noise_mv: Floats) -> Clip:
    """Heartbeats count as noise where the noise's peaks rival theirs in two of the last four steps."""
    targets = clip.targets
    if targets is _HEARTBEATS:
        beats, noise = (np.abs(_through(_QRS_BAND, part)).reshape(STEPS, -1) for part in (clip.signal_mv, noise_mv))
        ratios = np.pad(noise.max(axis=1) / np.quantile(beats.max(axis=1), 0.7), (3, 0), "edge")
        ratio = np.sort(np.lib.stride_tricks.sliding_window_view(ratios, 4))[:, -2]
        noisy = np.select([ratio > 0.75, ratio < 0.45], [1, 0], np.nan)
        targets = np.column_stack([np.zeros(STEPS), noisy, np.where(ratio < 1.5, 0, np.nan)])
    return replace(clip, signal_mv=clip.signal_mv + noise_mv, targets=targets)


def _leads_mv(record: Path) -> Floats:
    found = wfdb.rdrecord(str(record))
    return np.column_stack([resample(lead, found.fs) for lead in found.p_signal.T])


def _at_speed(lead: Floats, speed: float) -> Floats:
    return np.interp(np.arange(SAMPLES) * speed, np.arange(len(lead)), lead)


def _through(sections: Floats, lead: Floats) -> Floats:
    return signal.sosfilt(sections, lead - lead[0])


def _size(lead: Floats) -> float:
    """The RMS value from 1 to 30 Hz."""
    return float(_through(_IN_BAND, lead).std()) + 1e-9


def _unit(lead: Floats) -> Floats:
    return (lead - lead[0]) / _size(lead)
