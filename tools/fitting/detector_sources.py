"""The recordings that the default detector is fitted on, and the cutting of clips from them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator

from fixbeat_sim import read
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_tools.scoring.records import annotated_records, read_annotations

NARROW_S, WIDE_S = 0.075, 0.15  # how far from its annotation a beat may be marked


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

    def add_wide_beats(self, times_s: Floats) -> None:
        order = np.argsort(np.r_[self.beats_s, times_s], kind="stable")
        self.beats_s = np.r_[self.beats_s, times_s][order]
        self.slack_s = np.r_[self.slack_s, np.full(len(times_s), WIDE_S)][order]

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


def spread(rng: Generator, low: float, high: float) -> float:
    """A random value whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def stretched(signal: Floats, start: float, step: float, count: int) -> Floats:
    part = signal[int(start) : int(start + step * count) + 2]
    return np.interp(step * np.arange(count), np.arange(len(part)), part)


def excerpt(source: Source, start_s: float, seconds: float, speed: float, mix: Floats) -> Clip | None:
    start, end_s = round(start_s * FS_HZ), start_s + speed * seconds
    if np.any((source.flutter_s > start_s - 1) & (source.flutter_s < end_s + 1)):
        return None
    part = mix @ source.leads_mv[:, start : round(end_s * FS_HZ)]
    inside = slice(*np.searchsorted(source.beats_s, (start_s - 0.1, end_s)))
    beats_s = (source.beats_s[inside] - start / FS_HZ) / speed
    return Clip(stretched(part, 0, speed, int(len(part) / speed)), beats_s, source.slack_s[inside].copy())


def random_excerpt(source: Source, seconds: float, rng: Generator) -> Clip | None:
    """Often round a wide beat, at another speed, and as a lead at another angle would show it."""
    wide_s = source.beats_s[source.slack_s == WIDE_S]
    middle_s = rng.choice(wide_s if len(wide_s) > 10 and rng.random() < 0.4 else source.beats_s)
    start_s = np.clip(middle_s - rng.uniform(3, 25), 0, source.beats_s[-1] - 1.5 * seconds)
    angle = rng.normal(0, 0.7)
    return excerpt(source, start_s, seconds, spread(rng, 0.75, 1.4), np.array([np.cos(angle), np.sin(angle)]))


def beat_height_mv(clip: Clip) -> float:
    """The usual height of the clip's beats."""
    places = np.clip(
        np.rint(clip.beats_s * FS_HZ).astype(int)[:, None] + np.arange(-15, 16), 0, len(clip.signal_mv) - 1
    )
    return max(float(np.median(np.ptp(clip.signal_mv[places], axis=1))), 0.05) if len(places) else 1.0
