"""The clips that the default detector is fitted on: recorded and drawn ECGs, each spoiled in its own way."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal.windows import tukey

from fixbeat_sim import read
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import Wave, draw_beats, pacing_spikes
from fixbeat_tools.scoring.records import annotated_records, read_annotations

NARROW_S, WIDE_S = 0.075, 0.15  # how far from its annotation a beat may be marked
_BORROWED_S = 0.14
_INPUT_RATES_HZ = (100, 100, 128, 128, 200, 250, 250, 360, 500, 500, 1000, 2000)


@dataclass
class Clip:
    signal_mv: Floats
    beats_s: Floats
    slack_s: Floats  # for each beat, NARROW_S or WIDE_S
    margin_s: float = 0.0  # at both ends, where beats are not annotated

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.signal_mv)) / FS_HZ

    @property
    def seconds(self) -> float:
        return len(self.signal_mv) / FS_HZ

    def drop_beats(self, start_s: float, end_s: float) -> None:
        kept = (self.beats_s < start_s) | (self.beats_s > end_s)
        self.beats_s, self.slack_s = self.beats_s[kept], self.slack_s[kept]


@dataclass
class Source:
    """A whole record, with a row for each lead."""

    leads_mv: Floats
    beats_s: Floats
    slack_s: Floats
    flutter_s: Floats  # the whole seconds that lie in it


def is_held_out(record: Path) -> bool:
    """Whether the fit leaves this record alone. A `flt` strip may be a copy of a `raw` one; 201 and 202 are one man."""
    number = int(record.name[-5:].lstrip("flt"))
    if record.parent.name == "cpsc2019":
        return number % 10 == 1 or record.with_name(f"raw{number:05}.hea").exists()
    return number % 3 == 1 or number == 201


def _leads(record: Path, count: int) -> Floats:
    recordings = [read(f"{record}.hea", channel=str(channel)) for channel in range(count)]
    leads_mv = np.nan_to_num([resample(recording.signal_mv, recording.fs) for recording in recordings])
    return leads_mv - np.median(leads_mv, axis=1, keepdims=True)


def read_sources(directory: Path, leads: int) -> list[Source]:
    sources = []
    for record in annotated_records(directory):
        if not is_held_out(record):
            annotations, leads_mv = read_annotations(record), _leads(record, leads)
            beats_s, symbols = annotations.beats()
            slack_s = np.where(np.isin(symbols, list("VEFQL/f")), WIDE_S, NARROW_S)
            seconds = np.arange(leads_mv.shape[1] / FS_HZ)
            sources.append(Source(leads_mv, beats_s, slack_s, seconds[annotations.in_flutter(seconds)]))
    return sources


def read_noises(directory: Path) -> list[Floats]:
    """Electrode motion, muscle noise and wander, without the minutes that nstdb adds to its ECGs: 5-7, 9-11, ..."""
    noises = []
    for name in ("em", "ma", "bw"):
        leads_mv = _leads(directory / name, 2)
        minutes = np.arange(leads_mv.shape[1]) / (60 * FS_HZ)
        noise = np.cumsum(np.diff(leads_mv, prepend=0)[:, (minutes < 5) | ((minutes - 5) % 4 >= 2)])  # no steps
        noises.append(noise / np.median(noise[: len(noise) // 500 * 500].reshape(-1, 500).std(axis=1)))
    return noises


def _spread(rng: Generator, low: float, high: float) -> float:
    """A random value whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def _stretched(signal: Floats, start: float, step: float, count: int) -> Floats:
    part = signal[int(start) : int(start + step * count) + 2]
    return np.interp(step * np.arange(count), np.arange(len(part)), part)


def _excerpt(source: Source, start_s: float, seconds: float, speed: float, mix: Floats) -> Clip | None:
    start, end_s = round(start_s * FS_HZ), start_s + speed * seconds
    if np.any((source.flutter_s > start_s - 1) & (source.flutter_s < end_s + 1)):
        return None
    part = mix @ source.leads_mv[:, start : round(end_s * FS_HZ)]
    inside = slice(*np.searchsorted(source.beats_s, (start_s - 0.1, end_s)))
    beats_s = (source.beats_s[inside] - start / FS_HZ) / speed
    return Clip(_stretched(part, 0, speed, int(len(part) / speed)), beats_s, source.slack_s[inside].copy())


def _random_excerpt(source: Source, seconds: float, rng: Generator) -> Clip | None:
    """Often round a wide beat, at another speed, and as a lead at another angle would show it."""
    wide_s = source.beats_s[source.slack_s == WIDE_S]
    middle_s = rng.choice(wide_s if len(wide_s) > 10 and rng.random() < 0.4 else source.beats_s)
    start_s = np.clip(middle_s - rng.uniform(3, 25), 0, source.beats_s[-1] - 1.5 * seconds)
    angle = rng.normal(0, 0.7)
    return _excerpt(source, start_s, seconds, _spread(rng, 0.75, 1.4), np.array([np.cos(angle), np.sin(angle)]))


def _wide_waves(rng: Generator, rr_s: float) -> list[Wave]:
    width_s = rng.uniform(0.018, min(0.055, 0.17 * rr_s))
    t_s = rng.uniform(0.4, 0.62) * min(rr_s, 0.55)
    waves = [(0.0, width_s, 1.0), (t_s, rng.uniform(1.2, 2) * max(width_s, 0.03), -rng.uniform(0.15, 0.7))]
    for side in (-1, 1):
        waves.append((side * rng.uniform(1, 2.6) * width_s, rng.uniform(0.4, 1) * width_s, rng.uniform(-0.45, 0.3)))
    return waves


def _drawn(rng: Generator) -> Clip:
    """Twenty seconds of a made-up heart, at 25 to 320 a minute."""
    rr_s = 60 / _spread(rng, 25, 320)
    beats_s = rng.uniform(-rr_s, 0) + np.cumsum(rr_s * (1 + rng.choice([0, 0.02, 0.15]) * rng.uniform(-1, 1, 120)))
    beats_s = beats_s[beats_s < 20]
    if rr_s > 0.23 and rng.random() < 0.25:
        return Clip(draw_beats(beats_s, 20, _wide_waves(rng, rr_s)), beats_s, np.full(len(beats_s), WIDE_S))
    pace, width_s = min(rr_s / 0.83, 1.3) ** 0.5, _spread(rng, 0.007, 0.018)
    waves = [(0.0, width_s, 1.0), (-2.8 * width_s, 0.8 * width_s, -rng.uniform(0, 0.25))]
    waves.append((rng.uniform(2, 3.5) * width_s, rng.uniform(0.6, 1.2) * width_s, -_spread(rng, 0.05, 1.3)))
    t_mv = _spread(rng, 0.1, 2.2 if rr_s > 0.5 else 0.6) * rng.choice([1, 1, -1])
    waves.append((rng.uniform(0.22, 0.32) * pace, rng.uniform(0.03, 0.06) * min(pace, 1), t_mv))
    p_wave = (-rng.uniform(0.12, 0.22) * min(pace, 1), rng.uniform(0.017, 0.03), rng.uniform(0, 0.25))
    signal_mv = draw_beats(beats_s, 20, [p_wave, *waves])
    return Clip(signal_mv, beats_s, np.full(len(beats_s), NARROW_S))


def _size_mv(clip: Clip) -> float:
    """The usual height of the clip's beats."""
    places = np.clip(
        np.rint(clip.beats_s * FS_HZ).astype(int)[:, None] + np.arange(-15, 16), 0, len(clip.signal_mv) - 1
    )
    return max(float(np.median(np.ptp(clip.signal_mv[places], axis=1))), 0.05) if len(places) else 1.0


def _bridge(clip: Clip, start_s: float, end_s: float) -> None:
    """Replace a stretch by a straight line."""
    part = clip.signal_mv[max(round(start_s * FS_HZ), 0) : max(round(end_s * FS_HZ), 0)]
    if len(part):
        part[:] = np.linspace(part[0], part[-1], len(part))


def _borrowed(donors: list[Source], rng: Generator) -> Floats:
    """Somebody else's beat, most often a wide one, of height 1 and with its R peak _BORROWED_S from the start."""
    while True:
        donor = donors[rng.integers(len(donors))]
        alone = np.r_[False, (np.diff(donor.beats_s)[:-1] > 0.35) & (np.diff(donor.beats_s)[1:] > 0.6), False]
        beats_s = donor.beats_s[alone & ((donor.slack_s == WIDE_S) | (rng.random() < 0.15))]
        if len(beats_s):
            step, lead = _spread(rng, 0.75, 1.3), donor.leads_mv[rng.integers(len(donor.leads_mv))]
            beat = _stretched(lead, (rng.choice(beats_s) - step * _BORROWED_S) * FS_HZ, step, 140)
            beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * tukey(len(beat), 0.2)
            if np.ptp(beat[15:55]) > max(0.6 * np.ptp(beat), 0.3):
                return beat / np.ptp(beat[15:55])


def _placed(beat: Floats, times_s: Floats, count: int) -> Floats:
    signal = np.zeros(count + len(beat))
    for start in np.rint((times_s - _BORROWED_S) * FS_HZ).astype(int):
        if 0 <= start < count:
            signal[start : start + len(beat)] += beat
    return signal[:count]


def _add_ectopics(clip: Clip, beat: Floats, rng: Generator) -> None:
    """Let a strange beat come early now and then, and take the place of the next one."""
    beat = beat * _size_mv(clip) * _spread(rng, 0.5, 3) * rng.choice([-1, 1])
    earliness = rng.uniform(0.45, 0.95)
    for k in range(rng.integers(1, 12), len(clip.beats_s) - 1, rng.choice([2, 3, 5, 9])):
        before_s, due_s, after_s = clip.beats_s[k - 1 : k + 2]
        if min(due_s - before_s, after_s - due_s) > 0.5:
            _bridge(clip, due_s - 0.1, after_s - 0.22)
            clip.beats_s[k] = before_s + max(earliness * (due_s - before_s), 0.3)
            clip.slack_s[k] = WIDE_S
            clip.signal_mv += _placed(beat, clip.beats_s[k : k + 1], len(clip.signal_mv))


def _add_run(clip: Clip, beat: Floats, rng: Generator) -> None:
    """Put in a run of wide beats, at 110 to 270 a minute."""
    rr_s, first = 60 / rng.uniform(110, 270), rng.integers(len(clip.beats_s) - 2)
    count = round(_spread(rng, 3, 50))
    run_s = clip.beats_s[first] + rng.uniform(0.3, 0.6) + rr_s * (np.arange(count) + rng.normal(0, 0.03, count))
    size_mv = _size_mv(clip) * _spread(rng, 0.5, 3.5) * rng.choice([-1, 1])
    end_s = np.r_[clip.beats_s[clip.beats_s > run_s[-1] + 0.5], clip.seconds + 1][0] - 0.2
    _bridge(clip, run_s[0] - 0.03, end_s)
    clip.drop_beats(clip.beats_s[first] + 0.01, end_s)
    sway = 1 + rng.uniform(0, 0.35) * np.sin(rng.uniform(1, 6) * clip.times_s)
    if rng.random() < 0.4:
        haste = max(0.45 / rr_s, 1) ** 0.6  # a fast beat is shorter
        peak = _BORROWED_S * FS_HZ
        quick = np.interp(peak + haste * (np.arange(len(beat)) - peak), np.arange(len(beat)), beat)
        run_mv = sway * _placed(quick, run_s, len(sway))
    else:
        run_mv = sway * draw_beats(run_s, clip.seconds, _wide_waves(rng, rr_s))
    if rng.random() < 0.3:  # an amplifier at its rail
        run_mv = np.minimum(run_mv, rng.uniform(0.6, 1))
    clip.signal_mv += size_mv * run_mv
    order = np.argsort(np.r_[clip.beats_s, run_s])
    clip.beats_s, clip.slack_s = np.r_[clip.beats_s, run_s][order], np.r_[clip.slack_s, [WIDE_S] * count][order]


def _stop_ventricles(clip: Clip, rng: Generator) -> None:
    """Take away some beats, or all that follow, and leave their P waves or nothing."""
    first = rng.integers(len(clip.beats_s) - 2) if rng.random() < 0.8 else 0
    gone_s = clip.beats_s[first : first + rng.choice([1, 2, 4, 8, 200, 200])]
    next_s = np.r_[clip.beats_s, clip.seconds + 1][first + 1 : first + 1 + len(gone_s)]
    if rng.random() < 0.6 and np.all(clip.slack_s[first : first + len(gone_s)] == NARROW_S):
        for beat_s, following_s in zip(gone_s, next_s, strict=True):
            _bridge(clip, beat_s - 0.08, max(following_s - 0.28, beat_s + 0.1))
    else:
        _bridge(clip, gone_s[0] - 0.12, next_s[-1] - 0.12)
    clip.drop_beats(gone_s[0], gone_s[-1])


def _spikes(beats_s: Floats, seconds: float, rng: Generator) -> Floats:
    """A pacemaker that drives the atria, the ventricles, both, or nothing."""
    atrial_s, ventricular_s = beats_s - rng.uniform(0.12, 0.25), beats_s - rng.uniform(0.03, 0.09)
    unheeded_s = np.arange(rng.random(), seconds, rng.uniform(0.5, 1.2))
    choices = ([atrial_s], [ventricular_s], [ventricular_s], [atrial_s, ventricular_s], [unheeded_s])
    fs = rng.choice(_INPUT_RATES_HZ)
    signal_mv = np.zeros(round(seconds * fs))
    for times_s in choices[rng.integers(len(choices))]:
        height_mv = _spread(rng, 0.7, 12) * rng.choice([-1, 1])
        spikes_mv = pacing_spikes(times_s, seconds, height_mv, _spread(rng, 0.0005, 0.002), fs)
        if rng.random() < 0.3:  # the electrode gives the charge back
            tail = np.exp(-np.arange(round(0.1 * fs)) / (_spread(rng, 0.003, 0.03) * fs))
            spikes_mv -= rng.uniform(0.3, 1) * np.convolve(spikes_mv, np.r_[0, tail / tail.sum()])[: len(spikes_mv)]
        signal_mv += spikes_mv
    return np.resize(resample(signal_mv, fs), round(seconds * FS_HZ))


def _noise(clip: Clip, noises: list[Floats], rng: Generator) -> Floats:
    """What movement adds to beats of size 1, throughout or in bursts."""
    count, times_s = len(clip.signal_mv), clip.times_s
    total = np.zeros(count)
    for noise, chance, most in zip(noises, (0.55, 0.35, 0.3), (0.8, 0.35, 1.0), strict=True):
        if rng.random() < chance:
            part = _stretched(noise, rng.integers(len(noise) - 2 * count), _spread(rng, 0.7, 1.5), count)
            total += (part - part.mean()) * _spread(rng, most / 12, most) * rng.choice([-1, 1])
    if rng.random() < 0.3:
        total += rng.normal(0, _spread(rng, 0.02, 0.3), count)
    if rng.random() < 0.6:
        knots_s = np.arange(0, clip.seconds + 8, _spread(rng, 0.5, 8))
        total *= np.interp(times_s, knots_s, np.clip(rng.normal(0.4, 1, len(knots_s)), 0, 1.2))
    for _ in range(rng.choice([0, 0, 0, 1, 4])):  # an electrode slips, and settles
        after_s = times_s[: count - rng.integers(count)]
        pop = (1 - np.exp(-after_s / _spread(rng, 0.002, 0.05))) * np.exp(-after_s / _spread(rng, 0.1, 2))
        total[count - len(pop) :] += pop * _spread(rng, 0.3, 8) * rng.choice([-1, 1])
    return total


def _spoiled(clip: Clip, donors: list[Source], noises: list[Floats], rng: Generator, noisy: float, ill: float) -> Clip:
    """`noisy` is the chance of movement, and `ill` that of each of a run, a standstill and a pacemaker."""
    size_mv, planned_s = _size_mv(clip), clip.beats_s
    wanted_mv = _spread(rng, 0.4, 2.5) if rng.random() < 0.7 else _spread(rng, 0.06, 6)
    paced = rng.random() < ill
    if len(clip.beats_s) > 3 and rng.random() < ill:
        _add_run(clip, _borrowed(donors, rng), rng)
    elif len(clip.beats_s) > 3 and rng.random() < (0.6 if paced else ill):
        _stop_ventricles(clip, rng)
        noisy, wanted_mv = noisy / 6, _spread(rng, 0.5, 2)
    elif not paced and rng.random() < 0.25:
        _add_ectopics(clip, _borrowed(donors, rng), rng)
    signal = clip.signal_mv / size_mv
    if rng.random() < 0.15:
        changed = np.abs(clip.times_s - rng.uniform(0, clip.seconds)) < rng.uniform(2, 15)
        signal *= np.where(changed, _spread(rng, max(0.12, 0.1 / wanted_mv), 4), 1)
    if rng.random() < noisy:
        signal += _noise(clip, noises, rng)
    hiss_mv = min(_spread(rng, 0.002, 0.03), wanted_mv / 20)
    clip.signal_mv = wanted_mv * rng.choice([-1, 1]) * signal + rng.normal(0, hiss_mv, len(signal))
    if paced:
        clip.signal_mv += _spikes(planned_s, clip.seconds, rng)
    if rng.random() < 0.08:
        hum = np.sin(2 * np.pi * (rng.choice([50, 60]) * clip.times_s + rng.random()))
        clip.signal_mv += _spread(rng, 0.05, 1) * hum
    return clip


def _heartless(rng: Generator) -> Clip:
    """Half a minute of the amplifier's noise, perhaps with a pacemaker."""
    signal_mv = rng.normal(0, _spread(rng, 0.003, 0.04) if rng.random() < 0.7 else _spread(rng, 0.04, 0.5), 30 * FS_HZ)
    if rng.random() < 0.5:
        signal_mv += _spikes(np.arange(rng.random(), 30, rng.uniform(0.5, 1.2)), 30, rng)
    return Clip(signal_mv, np.empty(0), np.empty(0))


def _stressed(clip: Clip, motion: Floats, rng: Generator) -> Clip:
    """After a calm start, electrode motion as large as the beats, for as long as the clip lasts."""
    count = len(clip.signal_mv)
    part = _stretched(motion, rng.integers(len(motion) - 2 * count), _spread(rng, 0.8, 1.25), count)
    part -= np.convolve(part, np.ones(500) / 500, "same")
    strength = _size_mv(clip) * _spread(rng, 0.3, 1.1) * np.clip(clip.times_s - rng.uniform(5, 12), 0, 1)
    clip.signal_mv = (clip.signal_mv + strength * part * rng.choice([-1, 1])) * _spread(rng, 0.4, 2.5)
    return clip


def clips(strips: list[Source], holters: list[Source], noises: list[Floats], rng: Generator) -> Iterator[Clip]:
    """About 200 hours."""
    for source in holters:
        for start_s in range(0, 1800, 120):
            if clip := _excerpt(source, start_s, 120, 1, np.array([1.0, 0.0])):
                yield clip
        for _ in range(130):
            if clip := _random_excerpt(source, 30, rng):
                yield _spoiled(clip, holters, noises, rng, noisy=0.5, ill=0.12)
        for _ in range(20):
            if clip := _random_excerpt(source, 80, rng):
                yield _stressed(clip, noises[0], rng)
    for source in strips:
        for _ in range(16):
            speed = _spread(rng, 0.8, 1.25)
            if clip := _excerpt(source, 0, 10 / speed, speed, np.ones(1)):
                clip.margin_s = 0.5 / speed
                yield _spoiled(clip, holters, noises, rng, noisy=0.35, ill=0.03)
    for _ in range(4000):
        yield _spoiled(_drawn(rng), holters, noises, rng, noisy=0.2, ill=0.3)
    for _ in range(1000):
        yield _heartless(rng)
