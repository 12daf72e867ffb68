"""The examples that the compression finder and the CPR filter's gates are fitted on.

There are real artifacts of only three patients, so most are made up, and the real ones are played at other rates and
in other shapes. The hearts under them are real. All signals are as the clean-up filters leave them.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.scoring import arrests, episodes, mixtures
from fixbeat_tools.scoring.episodes import Rhythm
from fixbeat_tools.scoring.mixtures import Artifact
from fixbeat_tools.scoring.records import annotated_records

Item = TypeVar("Item")

SECONDS = 48
SAMPLES = SECONDS * FS_HZ

_TIMES_S = np.arange(SAMPLES) / FS_HZ
_SHORTEST_SAMPLES = 10 * FS_HZ  # of an episode of VF or VT
_RAMPS_S = np.array([-0.25, 0, 0.1, 0.35])  # of a series: up before its first instant, and down after its last
_MACHINES_PER_MIN = (80, 100, 102)
_HARMONIC_SIZES = np.array([1, 0.5, 0.2, 0.1, 0.05, 0.03, 0.02, 0.015])  # typical of a made-up artifact


@dataclass(frozen=True)
class Clip:
    signal_mv: Floats
    compressed: NDArray[np.bool_]
    patient: str = ""  # the arrest that is in it, if any


class Library:
    """Hearts of the even-numbered records and of cinc2015, noise, and the real arrests."""

    def __init__(self, data: Path) -> None:
        self.hearts: dict[str, list[Floats]] = {"organised": [], "vf": [], "vt": [], "icu": []}
        for database in ("cudb", "mitdb", "vfdb"):
            for record in filter(mixtures.is_fitted_on, annotated_records(data / database)):
                for lead in _leads(record):
                    rhythm = episodes.reference(record, len(lead)).rhythm
                    for name, kind in (("organised", Rhythm.OTHER), ("vf", Rhythm.VF), ("vt", Rhythm.VT)):
                        spans = [span for span in episodes.spans(rhythm == kind) if np.ptp(span) >= _SHORTEST_SAMPLES]
                        self.hearts[name] += [np.concatenate([lead[a:b] for a, b in spans])] if spans else []
        self.hearts["icu"] = [_leads(header.with_suffix(""))[0] for header in sorted(data.glob("cinc2015/*.hea"))]
        self.noises = [lead for name in ("bw", "em", "ma") for lead in _leads(data / "nstdb" / name)]
        self.arrests = [
            arrests.Arrest(arrest.name, mixtures.cleaned_up(arrest.signal_mv), arrest.instants_s, arrest.compressed)
            for arrest in arrests.load_all(data)
        ]


class Maker:
    """Draws examples at random."""

    def __init__(self, library: Library, seed: int) -> None:
        self._library = library
        self.rng = np.random.default_rng(seed)
        self._arrests = library.arrests
        self._artifacts = {arrest.name: arrest.artifacts() for arrest in self._arrests}

    def heart(self, kind: str, slowest: float = 0.8, fastest: float = 1.25) -> Floats:
        """A stretch of one of the library's kinds, half of the time at another speed, and of either sign."""
        lead = self.pick(self._library.hearts[kind])
        speed = self.between(slowest, fastest) if self.rng.random() < 0.5 else 1
        return self.rng.choice([-1, 1]) * self.play(lead, speed)

    def made_up_heart(self) -> Floats:
        """What the demo and the tests play."""
        seed = self._seed()
        choices = (
            lambda: sinus(SECONDS, self.between(30, 180), self.rng.uniform(0.1, 0.7), seed=seed)[0],
            lambda: rhythms.ventricular_tachycardia(SECONDS, self.between(90, 220)),
            lambda: rhythms.fibrillation(SECONDS, self.between(3.5, 7), seed=seed),
            lambda: rhythms.flutter(SECONDS, self.between(180, 320)),
            lambda: rhythms.flat(SECONDS, seed),
        )
        return mixtures.cleaned_up(choices[self.rng.integers(len(choices))]())

    def noise(self) -> Floats:
        """Wander, moving electrodes or muscle, with an RMS of 1."""
        return unit(self.play(self.pick(self._library.noises), 1))

    def arrest(self) -> Clip:
        """A stretch of a real resuscitation. Each patient comes up about as often."""
        arrest = self.pick(self._arrests)
        speed = self.between(0.9, 1.12)
        length = np.flatnonzero(arrest.compressed)[-1]
        places = self.rng.uniform(0, length - speed * SAMPLES) + speed * np.arange(SAMPLES)
        signal_mv = self.rng.choice([-1, 1]) * _at(arrest.signal_mv, places)
        return Clip(signal_mv, arrest.compressed[places.astype(int)], arrest.name)

    def artifact(self, patient: str) -> Artifact:
        """Series of compressions with pauses between, and an RMS of 1 within them. With no patient it is made up."""
        return self._with_pauses(self._varied(self.pick(self._artifacts[patient])) if patient else self._made_up())

    def between(self, low: float, high: float) -> float:
        """Evenly on a logarithmic scale."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def _varied(self, artifact: Artifact) -> Artifact:
        """At another rate, and often with its harmonics shifted in phase and size, as other electrodes would give."""
        rate_per_min = 60 / np.median(np.diff(artifact.instants_s))
        speed = min(self._rate_per_min() / rate_per_min, (len(artifact.signal_mv) - 2) / SAMPLES)
        start = self.rng.uniform(0, len(artifact.signal_mv) - 1 - speed * SAMPLES)
        played = _at(artifact.signal_mv, start + speed * np.arange(SAMPLES))
        if self.rng.random() < 0.6:
            played = (signal.hilbert(played) * np.exp(2j * np.pi * self.rng.random())).real
            played += self.rng.uniform(0, 15) * np.gradient(played)
        instants_s = (artifact.instants_s - start / FS_HZ) / speed
        return Artifact(played, instants_s[(instants_s >= 0) & (instants_s < _TIMES_S[-1])])

    def _made_up(self) -> Artifact:
        """Harmonics whose sizes and phases drift over seconds, and differ from one compression to the next."""
        rng = self.rng
        by_machine = rng.random() < 0.2
        rate_per_min = rng.choice(_MACHINES_PER_MIN) if by_machine else self._rate_per_min()
        sway = 0 if by_machine else 0.025 * (self._wander(0.15) + self._wander(2))
        cycles = rng.random() + np.cumsum(np.broadcast_to(1 + sway, SAMPLES)) * rate_per_min / 60 / FS_HZ
        sizes = _HARMONIC_SIZES * np.exp(rng.normal(0, 0.5, len(_HARMONIC_SIZES)))
        sizes *= self.between(0.6, 1.35) ** np.arange(len(sizes))
        sizes[0] *= self.between(0.05, 0.5) if rng.random() < 0.15 else 1  # some are nearly all second harmonic
        drift, jitter = self.between(0.1, 0.6), self.between(0.04, 0.3)
        wave = self.between(0.03, 0.3) * np.linalg.norm(sizes) * self._wander(self.between(1.5, 8))
        for order, size in enumerate(sizes, 1):
            angle = 2 * np.pi * (order * cycles + rng.random()) + drift * self._wander(0.25) + jitter * self._wander(2)
            wave += size * np.exp(drift * self._wander(0.25) + jitter * self._wander(2)) * np.cos(angle)
        return Artifact(wave, np.interp(np.arange(1, int(cycles[-1])), cycles, _TIMES_S))

    def _with_pauses(self, unbroken: Artifact) -> Artifact:
        rng = self.rng
        wanted = np.zeros(len(unbroken.instants_s), bool)
        start_s = 0 if rng.random() < 0.6 else rng.uniform(0, 25)
        while start_s < SECONDS:
            end_s = start_s + (rng.uniform(4, 20) if rng.random() < 0.3 else rng.uniform(15, 70))
            wanted |= (unbroken.instants_s >= start_s) & (unbroken.instants_s < end_s)
            start_s = end_s + (rng.uniform(2, 7) if rng.random() < 0.7 else rng.uniform(7, 40))
        paused = Artifact(unbroken.signal_mv, unbroken.instants_s[wanted])
        wave = np.zeros(SAMPLES)
        for start, end in episodes.spans(paused.periods()):
            edges_s = np.array([start, end]) / FS_HZ
            wave += unbroken.signal_mv * np.interp(_TIMES_S, np.repeat(edges_s, 2) + _RAMPS_S, [0, 1, 1, 0])
            for edge_s in edges_s[rng.random(2) < 0.3]:  # hands that land or lift give a jolt
                wave += rng.normal(0, 2) * wave.std() * np.exp(-(((_TIMES_S - edge_s) / rng.uniform(0.1, 0.3)) ** 2))
        wave = mixtures.cleaned_up(wave)
        return Artifact(wave / rms(wave[paused.periods()]), paused.instants_s)

    def _rate_per_min(self) -> float:
        return float(self.rng.normal(112, 9) if self.rng.random() < 0.7 else self.rng.uniform(76, 145))

    def _wander(self, changes_per_s: float) -> Floats:
        return rhythms.wander(SECONDS, changes_per_s, self.rng)

    def play(self, lead: Floats, speed: float) -> Floats:
        """From any place on. A short lead starts again."""
        start = self.rng.uniform(0, max(len(lead) - speed * SAMPLES, len(lead) / 4))
        return _at(lead, (start + speed * np.arange(SAMPLES)) % (len(lead) - 1))

    def pick(self, choices: list[Item]) -> Item:
        return choices[self.rng.integers(len(choices))]

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


def rms(values: Floats) -> float:
    """Never quite 0, so that one may divide by it."""
    return float(np.sqrt(np.sum(values**2) / max(len(values), 1))) + 1e-6


def unit(values: Floats) -> Floats:
    return values / rms(values)


def _at(values: Floats, places: Floats) -> Floats:
    """Straight lines between the samples."""
    below = places.astype(int)
    return values[below] + (places - below) * (values[below + 1] - values[below])


def _leads(record: Path) -> list[Floats]:
    found = wfdb.rdrecord(str(record))
    leads = [lead for lead in found.p_signal.T if np.isfinite(lead).any()]
    return [mixtures.cleaned_up(resample(mixtures.bridged(lead), found.fs)).astype(np.float32) for lead in leads]
