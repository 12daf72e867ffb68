"""The hearts and artifacts that the compression finder and the CPR filter's gates are fitted on.

There are real artifacts of only three patients, so most are made up, and the real ones are played at other rates and
in other shapes. All signals are as the clean-up filters leave them.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import sources
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.noise import Noise
from fixbeat_tools.scoring import arrests, episodes
from fixbeat_tools.scoring.mixtures import Artifact, cleaned_up

SECONDS = 48
SAMPLES = SECONDS * FS_HZ

_RAMPS_S = np.array([-0.25, 0, 0.1, 0.35])  # of a series: up before its first instant, and down after its last
_MACHINES_PER_MIN = (80, 100, 102)


class Maker:
    """Draws examples at random."""

    def __init__(self, data: Path, seed: int) -> None:
        self.dice = Dice(seed)
        self.noise = Noise(self.dice, SAMPLES, sources.noises(data))
        self.arrests = [replace(one, signal_mv=cleaned_up(one.signal_mv)) for one in arrests.load_all(data)]
        self._artifacts = {arrest.name: arrest.artifacts() for arrest in self.arrests}

    def artifact(self, patient: str) -> Artifact:
        """Series of compressions with pauses between, and an RMS of 1 within them. With no patient it is made up."""
        if patient:
            return self._with_pauses(self._varied(self.dice.pick(self._artifacts[patient])))
        by_machine = self.dice.chance(0.2)
        rate_per_min = self.dice.pick(_MACHINES_PER_MIN) if by_machine else self._rate_per_min()
        return self._with_pauses(Artifact(*self.noise.compressions(rate_per_min, by_machine)))

    def _varied(self, artifact: Artifact) -> Artifact:
        """At another rate, and often with its harmonics shifted in phase and size, as other electrodes would give."""
        dice, length = self.dice, len(artifact.signal_mv)
        speed = min(self._rate_per_min() * np.median(np.diff(artifact.instants_s)) / 60, (length - 2) / SAMPLES)
        played = at_speed(artifact, int(dice.uniform(0, length - 1 - speed * SAMPLES)), SAMPLES, speed)
        if dice.chance(0.6):
            turned = (signal.hilbert(played.signal_mv) * np.exp(2j * np.pi * dice.random())).real
            return replace(played, signal_mv=turned + dice.uniform(0, 15) * np.gradient(turned))
        return played

    def _with_pauses(self, unbroken: Artifact) -> Artifact:
        dice, times_s = self.dice, self.noise.times_s
        wanted = np.zeros(len(unbroken.instants_s), bool)
        start_s = 0 if dice.chance(0.6) else dice.uniform(0, 25)
        while start_s < SECONDS:
            end_s = start_s + (dice.uniform(4, 20) if dice.chance(0.3) else dice.uniform(15, 70))
            wanted |= (unbroken.instants_s >= start_s) & (unbroken.instants_s < end_s)
            start_s = end_s + (dice.uniform(2, 7) if dice.chance(0.7) else dice.uniform(7, 40))
        paused = Artifact(unbroken.signal_mv, unbroken.instants_s[wanted])
        wave = np.zeros(SAMPLES)
        for edges_s in np.array(episodes.spans(paused.periods())) / FS_HZ:
            wave += unbroken.signal_mv * np.interp(times_s, np.repeat(edges_s, 2) + _RAMPS_S, [0, 1, 1, 0])
            for edge_s in edges_s[dice.random(2) < 0.3]:  # hands that land or lift give a jolt
                wave += dice.normal(0, 2) * wave.std() * np.exp(-(((times_s - edge_s) / dice.uniform(0.1, 0.3)) ** 2))
        wave = cleaned_up(wave)
        return Artifact(wave / rms(wave[paused.periods()]), paused.instants_s)

    def _rate_per_min(self) -> float:
        return self.dice.normal(112, 9) if self.dice.chance(0.7) else self.dice.uniform(76, 145)


def at_speed(whole: Artifact, start: int, samples: int, speed: float) -> Artifact:
    part = whole.cut(start, int(speed * (samples - 1)) + 1)
    return Artifact(sources.at_speed(part.signal_mv, speed, samples), part.instants_s / speed)


def rms(values: Floats) -> float:
    """Never quite 0, so that one may divide by it."""
    return float(np.sqrt(np.sum(values**2) / max(len(values), 1))) + 1e-6
