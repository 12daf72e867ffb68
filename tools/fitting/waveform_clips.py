"""Examples for the waveform network: short clips of known content, each disturbed in a different way.

There are few patients with VF, so a network could learn their amplifiers instead of their rhythm. Hence most clips
get a random lead, speed, size, polarity, bandwidth and noise, and many get chest compressions.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import sources
from cpr_clips import at_speed
from folds import fold_of
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.synthetic.noise import Noise, size, unit
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.variety import any_heart, wide_beat
from fixbeat_tools.scoring import arrests, episodes, icu, mixtures
from fixbeat_tools.scoring.episodes import Rhythm

STEPS = 16
SAMPLES = STEPS * 256
SECONDS = SAMPLES / FS_HZ

_SOURCE_SAMPLES = SAMPLES * 4 // 3  # enough for the fastest speed
_CLIPS_A_RECORD = {"cudb": 80, "vfdb": 220, "mitdb": 45, "svdb": 15}
_SHARE = {Rhythm.OTHER: 1, Rhythm.VF: 2.5, Rhythm.VT: 0.7, Rhythm.ASYSTOLE: 0.7}
_VF_LIKE_VT = ("420", "422", "427", "612")  # model-labelled: their long "VT" is flutter or polymorphic
_SHORTEST_VF_SAMPLES = 5 * FS_HZ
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
    folds: frozenset[int] = frozenset()  # of the patients in it
    options: dict[str, Any] = field(default_factory=dict)  # of `fixbeat_sim.run`
    compressed: bool = False


class Clips:
    def __init__(self, data: Path, seed: int = 0) -> None:
        self._data = data
        self._dice = Dice(seed)
        self._draw = Noise(self._dice, SAMPLES, sources.noises(data))
        self._arrests = arrests.load_all(data)
        self._artifacts = {arrest.name: arrest.artifacts() for arrest in self._arrests}

    def __iter__(self) -> Iterator[Clip]:
        for record in sources.records(self._data, *_CLIPS_A_RECORD):
            yield from self._annotated(record)
        yield from self._lasting()
        yield from self._hand_held()
        yield from self._bedside()
        yield from self._resuscitated()
        yield from self._made_up_hearts()
        yield from self._without_a_heart()

    # What is in a clip

    def _annotated(self, record: Path) -> Iterator[Clip]:
        leads, folds = sources.leads_mv(record), frozenset([fold_of(record)])
        truth = episodes.reference(record, leads.shape[1])
        for first, end in truth.pauses:
            truth.rhythm[first:end] = Rhythm.ASYSTOLE
        usable = ~truth.left_out & (np.convolve(np.isnan(leads[0]), np.ones(25), "same") < 25)
        leads = np.array([mixtures.bridged(lead) for lead in leads])
        for rhythm in Rhythm:
            if rhythm == Rhythm.VT and record.name not in _VF_LIKE_VT:
                continue
            targets = _TARGETS[rhythm]
            spans = episodes.spans(usable & (truth.rhythm == rhythm))
            shortest = _SHORTEST_VF_SAMPLES if targets is _FIBRILLATION else _SOURCE_SAMPLES
            pieces = [(start, end) for first, end in spans for start in range(first, end - shortest, FS_HZ // 2)]
            wanted = min(0.6 * len(pieces) + 10, _CLIPS_A_RECORD[record.parent.name]) * _SHARE[rhythm]
            for start, end in self._dice.choice(pieces, int(wanted)) if pieces else ():
                lead = sources.any_lead(leads[:, start : min(end, start + _SOURCE_SAMPLES)], self._dice)
                lead = np.pad(lead, (0, _SOURCE_SAMPLES - len(lead)), "reflect")  # VF looks the same backwards
                lead = sources.at_speed(
                    lead, self._dice.between(0.6 if targets is _FIBRILLATION else 0.7, 1.3), SAMPLES
                )
                if targets is not _FIBRILLATION or size(lead) > 0.06:  # a lead may show little but noise
                    yield self._disturbed(Clip(lead, targets, folds))
            if record.parent.name in ("cudb", "vfdb") and rhythm != Rhythm.VT:  # and just as they were recorded
                for first, end in spans:
                    for start in range(first, end - SAMPLES, SAMPLES):
                        lead = leads[0, start : start + SAMPLES]
                        yield Clip(lead, _FIBRILLATION if rhythm == Rhythm.VF else _NOT_FIBRILLATION, folds)

    def _hand_held(self) -> Iterator[Clip]:
        """The even-numbered cinc2017 records. Those labelled as noisy are taken to be so throughout."""
        for name, label in np.loadtxt(self._data / "cinc2017" / "REFERENCE.csv", str, delimiter=","):
            if int(name[-1]) % 2 == 0:
                lead = sources.leads_mv(self._data / "cinc2017" / name)[0]
                for start in self._dice.integers(len(lead) - SAMPLES, size=3) if len(lead) > SAMPLES else ():
                    piece = lead[start : start + SAMPLES]
                    yield Clip(piece, (0, 1, np.nan)) if label == "~" else self._disturbed(Clip(piece, _HEARTBEATS))

    def _bedside(self) -> Iterator[Clip]:
        """Around a false alarm of cinc2015 there is no VF, whatever it looks like. A true alarm was not in noise."""
        for case in icu.cases(self._data / "cinc2015"):
            if case.true and "vf" in case.kinds:
                continue
            leads = np.nan_to_num(sources.leads_mv(case.record))
            for end in self._dice.integers(_SOURCE_SAMPLES, leads.shape[1], size=2):
                lead = sources.any_lead(leads[:, end - SAMPLES : end], self._dice)
                yield Clip(lead, _NOT_FIBRILLATION, frozenset([fold_of(case.record)]))
            for end in icu.ALARM_S * FS_HZ + self._dice.integers(-FS_HZ, 5 * FS_HZ, size=4):
                speed = self._dice.between(0.85, 1.2)
                lead = sources.any_lead(leads[:, end - round(speed * SAMPLES) : end], self._dice)
                lead = sources.at_speed(lead, speed, SAMPLES) * self._dice.between(0.6, 1.5)
                yield Clip(lead, (0, 0 if case.true else np.nan, np.nan), frozenset([fold_of(case.record)]))

    def _resuscitated(self) -> Iterator[Clip]:
        """The real arrests, whose rhythms are model-labelled."""
        for arrest in self._arrests:
            whole = mixtures.Artifact(arrest.signal_mv, arrest.instants_s)
            for rhythms, targets in ((arrests.NOT_VF, _NOT_FIBRILLATION), (["vf"], (1, np.nan, 0))):
                spans = episodes.spans(arrest.rhythm_is(*rhythms))
                starts = [start for first, end in spans for start in range(first, end - _SOURCE_SAMPLES, FS_HZ)]
                for start in self._dice.choice(starts, min(len(starts), 400)) if starts else ():
                    part = self._sped_up(whole, start)
                    lead = part.signal_mv * self._dice.between(0.5, 1.5)
                    yield Clip(lead, targets, frozenset([fold_of(Path(arrest.name))]), self._told_of(part), True)

    def _made_up_hearts(self) -> Iterator[Clip]:
        dice, draw, uniform = self._dice, self._draw, self._dice.uniform
        for _ in range(2000):
            yield self._disturbed(Clip(self._heartbeats(), _HEARTBEATS))
        for _ in range(500):
            yield self._disturbed(Clip(self._wide_beats(70, 150, "B"), _HEARTBEATS), cpr_share=0)
        for _ in range(600):
            yield self._disturbed(Clip(self._wide_beats(55, 110, paced=True), _HEARTBEATS), cpr_share=0)
        for _ in range(300):  # as restless as noise, but narrow and even
            racing, _ = sinus(SECONDS, uniform(200, 320), uniform(-0.3, 0.6), seed=dice.seed())
            yield self._disturbed(Clip(racing, _HEARTBEATS), cpr_share=0)
        for _ in range(700):
            yield self._disturbed(Clip(draw.fibrillation(), _FIBRILLATION))
        for _ in range(200):  # a signal generator's flutter, which has no noise at all
            yield Clip(dice.between(0.12, 4) * draw.tone(self._dice.integers(12, 37) / 4), _FIBRILLATION)
        for _ in range(700):  # the two sides of the hardest border, of which the records have few patients
            yield self._disturbed(Clip(draw.slow_flutter(), _FIBRILLATION), cpr_share=0)
            yield self._disturbed(Clip(self._wide_beats(55, 125), _HEARTBEATS), cpr_share=0)
        for _ in range(900):  # the commonest rhythm in a resuscitation
            yield self._disturbed(Clip(self._wide_beats(20, 100), _HEARTBEATS), cpr_share=0.8)
        for _ in range(400):
            yield self._jolted_fibrillation()
        for _ in range(500):  # the filter takes out so much of an even artifact that even a small heart shows
            yield self._under_even_compressions(draw.fibrillation(), _FIBRILLATION)
            yield self._under_even_compressions(unit(self._heartbeats()), _HEARTBEATS)
        for _ in range(1200):  # to take fibrillation for asystole is the worse mistake
            size_mv = dice.between(0.08, 0.4)
            yield self._compressed(Clip(size_mv * draw.fibrillation(), _FIBRILLATION), size_mv * dice.between(1, 5))
        for _ in range(1000):  # slow beats have little power, yet stand clear of what the filter leaves
            script = Script(dice).run(SECONDS, uniform(30, 80), dice.pick("NNB"), 0.03)
            lead = play(script, any_heart(dice), 0.005).signal_mv
            if dice.chance(0.5):
                yield self._under_even_compressions(unit(lead), _HEARTBEATS)
            else:
                height_mv = dice.between(0.6, 2)
                yield self._compressed(Clip(height_mv * lead / np.ptp(lead), _HEARTBEATS), 0.35 * height_mv)

    def _without_a_heart(self) -> Iterator[Clip]:
        dice, draw = self._dice, self._draw
        for least_mv, most_mv in [(0.1, 2.5)] * 1200 + [(0.2, 1.2)] * 800:
            yield self._compressed(Clip(draw.flat_mv(), _FLAT), dice.between(least_mv, most_mv))
        for _ in range(600):
            yield self._hummed(Clip(draw.flat_mv(), _FLAT))
        for size_mv in np.geomspace(0.016, 0.08, 600):  # faint noise must not silence `asystole`
            yield self._hummed(Clip(size_mv * draw.any(), _FLAT if size_mv < 0.045 else _FAINT_NOISE))
        for _ in range(1000):
            yield self._hummed(Clip(draw.any() * dice.between(0.08, 2) + draw.flat_mv(), _NOISE_ALONE))
        for _ in range(250):  # compressions that the monitor is not told about; as noise, they would hide wide beats
            clip = self._compressed(Clip(draw.flat_mv(), _FLAT), dice.between(0.1, 2.5))
            yield replace(clip, targets=_NOT_FIBRILLATION, options={})
        for _ in range(300):  # hum that no notch takes out, or that a slow logger has folded down
            hz = self._dice.choice([50, 60, *self._dice.uniform(14, 45, 3)]) + self._dice.normal(0, 0.05)
            hum = dice.between(0.1, 3) * (draw.tone(hz) + self._dice.uniform(0, 0.5) * draw.tone(hz + 1))
            yield Clip(hum + draw.flat_mv(), _NOISE_ALONE, options={"cleanup": False})
        for _ in range(200):
            yield Clip(dice.between(0.05, 3) * draw.tone(dice.between(0.2, 1.3)) + draw.flat_mv(), _FAINT_NOISE)

    def _lasting(self) -> Iterator[Clip]:
        """Real waves, at their own size. Neither P waves alone nor a ventricular tachycardia is noise."""
        dice = self._dice
        for record in sources.records(self._data, "ludb", "mitdb", "svdb"):
            for _ in range(6 if sources.hearts(record) else 0):
                script, targets = dice.pick(
                    (
                        (Script(dice).block(SECONDS, dice.uniform(55, 110)), (0, 0, np.nan)),
                        (Script(dice).block(SECONDS, dice.uniform(55, 110), dice.uniform(23, 45)), _HEARTBEATS),
                        (Script(dice).run(SECONDS, dice.uniform(110, 210)), (np.nan, 0, 0)),
                    )
                )
                ecg = play(script, any_heart(dice, sources.hearts(record)), dice.between(0.003, 0.02))
                yield Clip(dice.sign() * ecg.signal_mv, targets, frozenset([fold_of(record)]))

    def _heartbeats(self) -> Floats:
        """Drawn: very slow, very fast, or wide."""
        dice = self._dice
        if dice.chance(0.55):
            bpm = dice.uniform(22, 180)
            return self._wide_beats(bpm, bpm, dice.pick("VB"), widest_s=min(0.055, 5.5 / bpm))
        bpm = dice.pick((dice.uniform(20, 50), *dice.uniform(50, 310, 3)))
        script = Script(dice).run(SECONDS, bpm, "N", dice.pick((0, 0.03, 0.2)) if 40 < bpm < 180 else 0.01)
        lead = play(script, any_heart(dice), 0).signal_mv
        tremor = dice.between(0.04, 0.4) * (bpm > 50 and dice.chance(0.5))  # or atria that fibrillate or flutter
        return lead + tremor * lead.max() * self._draw.fibrillation()

    def _wide_beats(
        self, slowest_bpm: float, fastest_bpm: float, letter: str = "V", widest_s: float = 0.06, paced: bool = False
    ) -> Floats:
        dice = self._dice
        script = Script(dice).pause(max(dice.uniform(-0.5, 1), 0))  # a recording may start with a flat line
        script.run(
            SECONDS, dice.uniform(slowest_bpm, fastest_bpm), letter, 0 if paced else dice.pick((0.005, 0.02, 0.1))
        )
        ecg = play(script, replace(any_heart(dice), wide=[wide_beat(dice, widest_s)]), 0)
        lead = ecg.signal_mv[:SAMPLES] * (1 + dice.uniform(0, 0.2) * self._draw.tone(dice.uniform(0.15, 0.5)))
        return lead + self._draw.pacemaker_mv(ecg.beats_s, dice.pick(("V", "AV"))) if paced else lead

    def _jolted_fibrillation(self) -> Clip:
        """Coarse fibrillation in a patient who is being handled."""
        dice, draw = self._dice, self._draw
        lead = draw.fibrillation()
        for at_s in self._dice.uniform(0, SECONDS, self._dice.integers(1, 6)):
            lead += dice.between(1, 6) * draw.any() * np.exp(-(((draw.times_s - at_s) / dice.between(0.05, 0.5)) ** 2))
        clip = Clip(max(0.35 * np.exp(self._dice.normal(0, 0.7)), 0.15) * lead, (1, np.nan, 0))
        return self._compressed(clip, size(clip.signal_mv) * dice.between(0.5, 4)) if self._dice.chance(0.5) else clip

    def _under_even_compressions(self, lead: Floats, targets: tuple[int, int, int]) -> Clip:
        artifact, size_mv = self._even_artifact(), self._dice.between(0.06, 0.4)
        mixed_mv = size_mv * (lead + self._dice.between(2, 10) * unit(artifact.signal_mv))
        return Clip(mixed_mv, (targets[0], np.nan, 0), options=self._told_of(artifact), compressed=True)

    # What is done to it

    def _disturbed(self, clip: Clip, cpr_share: float = 0.35) -> Clip:
        dice, draw = self._dice, self._draw
        lead = (clip.signal_mv - clip.signal_mv[0]) * dice.sign()
        if dice.chance(0.35):
            lead = signal.lfilter(*signal.butter(2, dice.between(8, 35), fs=FS_HZ), lead)
        elif dice.chance(0.3):  # sharper than it was
            lead = lead + dice.uniform(-8, 8) * np.gradient(lead)
        if dice.chance(0.25):
            lead = signal.lfilter(*signal.butter(1, dice.uniform(0.5, 2.5), "highpass", fs=FS_HZ), lead)
        if clip.targets is _FIBRILLATION:
            size_mv = max(0.24 * np.exp(dice.normal(0, 0.9)), dice.uniform(0.045, 0.08))
        elif clip.targets is _HEARTBEATS:
            size_mv = max(0.18 * np.exp(dice.normal(0, 1)), 0.018)
        else:
            size_mv = size(lead) * dice.between(0.6, 1.5)
        # Fine VF in noise cannot be told from a weak rhythm in noise, or from noise alone; and those are more common.
        fine = clip.targets is _FIBRILLATION and size_mv < 0.15
        hiss = dice.between(0.01, 0.12 if fine else 0.25) * (dice.chance(0.7))
        lead = size_mv * (unit(lead) + dice.normal(0, hiss, SAMPLES))
        if dice.chance(0.25):
            lead += size_mv * dice.between(0.5, 8) * draw.breathing()
        if dice.chance(0.03):  # a pacemaker, or a crackling cable
            lead[dice.integers(SAMPLES, size=dice.integers(1, 20))] += size_mv * dice.uniform(-12, 12)
        clip = replace(clip, signal_mv=lead)
        if dice.random() < cpr_share * (0.5 if fine else 1):
            return self._compressed(clip, size_mv * dice.between(0.5, 3 if fine else 4))
        chance = dice.random()
        if chance < 0.07 and clip.targets is _HEARTBEATS:
            return replace(self._compressed(clip, size_mv * dice.between(0.5, 2)), targets=(0, np.nan, 0), options={})
        if chance > 0.9 and clip.targets is _HEARTBEATS and _is_narrow(lead):  # a tremor, or a patient being rubbed
            shaking_mv = size_mv * dice.between(0.4, 2.5) * draw.fibrillation()
            return replace(clip, signal_mv=lead + shaking_mv, targets=(0, np.nan, 0))
        if chance > 0.8 and clip.targets is _FIBRILLATION:  # the finder takes some fibrillation for compressions
            return replace(clip, options={"find_compressions": True})
        if chance < 0.5 and clip.targets is _HEARTBEATS:
            burst = np.abs(draw.times_s - dice.uniform(0, SECONDS)) < dice.choice([dice.uniform(2, 7), SECONDS])
            clip = _with_noise(clip, size_mv * dice.between(0.3, 7) * draw.any() * burst)
        elif chance < 0.26:
            clip = _with_noise(clip, size_mv * dice.between(0.15, 0.4 if fine else 0.9) * draw.any())
        return self._hummed(clip)

    def _hummed(self, clip: Clip) -> Clip:
        if self._dice.random() > 0.15:
            return clip
        hum = self._dice.between(0.02, 0.7) * self._draw.hum()
        unfiltered = self._dice.chance(0.25) and clip.targets is not _FLAT
        hum *= size(clip.signal_mv) * 2 if unfiltered else 1
        return replace(clip, signal_mv=clip.signal_mv + hum, options={"cleanup": not unfiltered})

    def _compressed(self, clip: Clip, size_mv: float) -> Clip:
        fibrillation, _, beatless = clip.targets
        artifact, folds, pure = self._any_artifact(may_hold_beats=not fibrillation)
        mixed_mv = clip.signal_mv + self._dice.sign() * size_mv * unit(artifact.signal_mv)
        targets = (fibrillation, np.nan, beatless if pure or not beatless else np.nan)
        return Clip(mixed_mv, targets, clip.folds | folds, self._told_of(artifact), True)

    def _any_artifact(self, may_hold_beats: bool) -> tuple[mixtures.Artifact, set[int], bool]:
        """An artifact, the folds that it belongs to, and whether it is free of heartbeats."""
        dice = self._dice
        chance = dice.random()
        if chance < 0.1:
            return self._even_artifact(), set(), True
        if chance < 0.45:
            return self._rough_artifact(), set(), True
        patient = dice.choice(["zoll", "cprdat", "slow_rhythm"], p=(0.6, 0.25, 0.15)) if may_hold_beats else "zoll"
        stretch = dice.integers(len(self._artifacts[patient]))
        whole = self._artifacts[patient][stretch]
        folds, pure = {fold_of(Path(patient))}, patient == "zoll"
        start = dice.integers(len(whole.signal_mv) - _SOURCE_SAMPLES)
        if pure and stretch == 0:  # each fold is scored on mixtures with one quarter of this
            folds |= {int(start) // mixtures.PIECE_SAMPLES, int(start + SAMPLES) // mixtures.PIECE_SAMPLES}
        part = self._sped_up(whole, start)
        if dice.chance(0.5):  # another shape, as other electrodes would give
            part = replace(part, signal_mv=part.signal_mv + dice.uniform(-6, 6) * np.gradient(part.signal_mv))
        return part, folds, pure

    def _rough_artifact(self) -> mixtures.Artifact:
        """Real pads crackle and jerk with each push. Else the network takes all that is sharp for a heartbeat."""
        dice, draw = self._dice, self._draw
        wave, instants_s = draw.compressions(dice.uniform(75, 150))
        cycles = np.interp(draw.times_s, instants_s, np.arange(len(instants_s)))
        wave = unit(wave) + dice.between(0.02, 0.12) * draw.any() * (1 + dice.random() * np.cos(2 * np.pi * cycles))
        for _ in range(dice.integers(3)):
            from_jerk = (cycles + dice.random()) % 1 - 0.5
            heights = dice.between(0.2, 1.5) * dice.sign() * np.exp(dice.uniform(0.2, 0.7) * draw.wander(1.5))
            wave += heights * np.exp(-((from_jerk / dice.between(0.02, 0.08)) ** 2))
        return mixtures.Artifact(wave, instants_s)

    def _even_artifact(self) -> mixtures.Artifact:
        instants_s = cpr.instants(self._dice.uniform(0, 2), SECONDS, self._dice.uniform(70, 160), self._dice.seed())
        return mixtures.Artifact(cpr.artifact(instants_s, SECONDS, seed=self._dice.seed()), instants_s)

    def _sped_up(self, whole: mixtures.Artifact, start: int | np.integer) -> mixtures.Artifact:
        return at_speed(whole, int(start), SAMPLES, self._dice.between(0.8, 1.25))

    def _told_of(self, artifact: mixtures.Artifact) -> dict[str, Any]:
        """The options by which the monitor learns of these compressions."""
        options: dict[str, Any] = {"compressions": artifact.instants_s[artifact.instants_s < self._draw.times_s[-1]]}
        options = {"find_compressions": True} if self._dice.chance(0.4) else options
        return options | {"cpr_filter": "classic"} if self._dice.chance(0.1) else options


def _is_narrow(lead: Floats) -> bool:
    """Do the beats have much of their power in the band of a normal QRS?"""
    return bool(signal.sosfilt(_QRS_BAND, lead - lead[0]).std() > 0.55 * size(lead))


def _with_noise(clip: Clip, noise_mv: Floats) -> Clip:
    """Heartbeats count as noise where the noise's peaks rival theirs in two of the last four steps."""
    targets = clip.targets
    if targets is _HEARTBEATS:
        beats, noise = (
            np.abs(signal.sosfilt(_QRS_BAND, part - part[0])).reshape(STEPS, -1) for part in (clip.signal_mv, noise_mv)
        )
        ratios = np.pad(noise.max(axis=1) / np.quantile(beats.max(axis=1), 0.7), (3, 0), "edge")
        ratio = np.sort(np.lib.stride_tricks.sliding_window_view(ratios, 4))[:, -2]
        noisy = np.select([ratio > 0.75, ratio < 0.45], [1, 0], np.nan)
        targets = np.column_stack([np.zeros(STEPS), noisy, np.where(ratio < 1.5, 0, np.nan)])
    return replace(clip, signal_mv=clip.signal_mv + noise_mv, targets=targets)
