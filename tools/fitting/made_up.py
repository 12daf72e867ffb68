"""Random signals for the alarms' fits: rhythms that the recordings lack, and what disturbs a recording."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import Wave, draw_beats
from fixbeat_tools.scoring import mixtures

_IN_BAND = signal.butter(2, (1, 30), "bandpass", fs=FS_HZ, output="sos")


class MadeUp:
    """Each method draws one signal of `samples` samples. Unless it says mV, the size is arbitrary."""

    def __init__(self, data: Path, samples: int, rng: np.random.Generator) -> None:
        self.rng = rng
        self.samples = samples
        self.seconds = samples / FS_HZ
        self.times_s = np.arange(samples) / FS_HZ
        self._noises = [leads_mv(data / "nstdb" / name) for name in ("em", "ma", "bw")]

    def between(self, low: float, high: float) -> float:
        """A number that is as likely in one octave as in another."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def seed(self) -> int:
        return int(self.rng.integers(1000, 2**31))  # the tests use small seeds

    def tone(self, hz: float) -> Floats:
        return np.sin(2 * np.pi * (hz * self.times_s + self.rng.random()))

    def any_lead(self, leads: Floats) -> Floats:
        """Any mix of two leads is a lead too."""
        angle = self.rng.choice([0, 0, np.pi / 2, *self.rng.uniform(0, np.pi, 2)])
        return leads @ [np.cos(angle), np.sin(angle)] if leads.shape[1] == 2 else leads[:, 0]

    def at_speed(self, lead: Floats, speed: float) -> Floats:
        return np.interp(np.arange(self.samples) * speed, np.arange(len(lead)), lead)

    # Hearts

    def heartbeats(self) -> Floats:
        """Very slow, very fast, or wide."""
        uniform = self.rng.uniform
        wide = uniform() < 0.55
        rr_s = 60 / (uniform(22, 180) if wide else self.rng.choice([uniform(20, 50), *uniform(50, 310, 3)]))
        width_s = uniform(0.02, min(0.055, rr_s / 11)) if wide else uniform(0.007, 0.016)
        pace = min(rr_s, 1) ** self.rng.choice([0, 0.5, 0.5])
        waves = [
            (-0.17 * pace, 0.022 * pace, uniform(0, 0.2)),
            (-2.2 * width_s, 0.8 * width_s, uniform(-0.3, 0)),
            (0, width_s, 1),
            (2.2 * width_s, width_s * uniform(0.8, 1.3), -self.between(0.05, 1)),
            (uniform(0.2, 0.32) * pace + width_s, uniform(0.035, 0.075) * pace, uniform(-0.7, 0.2 if wide else 1.1)),
        ]
        unevenness = self.rng.choice([0, 0.03, 0.2]) if 0.33 < rr_s < 1.5 else uniform(0, 0.02)
        beats = self._train(waves, rr_s, unevenness)
        if not wide and rr_s < 1.2 and uniform() < 0.5:  # fibrillating or fluttering atria, or a tremor
            beats += self.between(0.04, 0.4) * unit(self.fibrillation())
        return beats

    def notched_heartbeats(self) -> Floats:
        """A bundle branch block: a wide QRS with two humps. At their rate, it is much like chest compressions."""
        uniform = self.rng.uniform
        rr_s, apart_s = 60 / uniform(70, 150), uniform(0.04, 0.1)
        waves = [
            (-uniform(0.12, 0.2), uniform(0.02, 0.045), uniform(0, 0.3)),
            (0, uniform(0.012, 0.03), 1),
            (apart_s, uniform(0.015, 0.035), uniform(0.4, 1.2)),
            (apart_s + uniform(0.1, 0.2), uniform(0.04, 0.09), -uniform(0, 0.6)),
        ]
        beats = self._train(waves, rr_s, self.rng.choice([0.005, 0.02, 0.15]))
        return beats + self.between(0.02, 0.5) * self.tone(uniform(0.1, 0.6))

    def fused_heartbeats(self, slowest_bpm: float, fastest_bpm: float) -> Floats:
        """So wide that each QRS runs into its T wave, as in a dying heart."""
        uniform = self.rng.uniform
        rr_s, width_s = 60 / uniform(slowest_bpm, fastest_bpm), uniform(0.02, 0.06)
        t_wave_s = min(uniform(0.2, 0.4), 0.6 * rr_s)
        waves = [
            (-2 * width_s, 0.6 * width_s, uniform(-0.4, 0.1)),
            (0, width_s, 1),
            (uniform(-1.5, 1.5) * width_s, uniform(0.008, 0.025), uniform(-0.3, 0.4)),
            (uniform(0.5, 0.8) * t_wave_s, uniform(0.04, 0.08), uniform(-0.5, 0.1)),
            (t_wave_s, uniform(0.05, 0.11), -uniform(0.2, 1.2)),
        ]
        beats = self._train(waves, rr_s, self.rng.choice([0.005, 0.02, 0.08]))
        return (beats - beats.mean()) * (1 + uniform(0, 0.2) * self.tone(uniform(0.15, 0.5)))

    def paced_heartbeats(self) -> Floats:
        """Wide beats after one spike or two, which ring as a slow recorder makes them."""
        uniform = self.rng.uniform
        width_s, ring_s, ring = uniform(0.025, 0.06), uniform(0.008, 0.016), uniform(0, 0.6)
        waves = [(0, width_s, 1.0), (uniform(0.15, 0.28), uniform(0.03, 0.07), uniform(-0.6, 0.2))]
        waves += [(uniform(0.28, 0.42), uniform(0.05, 0.09), -uniform(0.2, 1))]
        for at_s in (-uniform(0.05, 0.12), -uniform(0.2, 0.32))[: self.rng.integers(1, 3)]:
            height = self.between(0.7, 4) * self.rng.choice([-1, 1])
            waves += [(at_s + k * ring_s, ring_s / 2.5, height * (-ring) ** abs(k)) for k in range(-3, 4)]
        return self._train(waves, uniform(0.55, 1.1), 0)

    def _train(self, waves: Sequence[Wave], rr_s: float, unevenness: float) -> Floats:
        beats_s = np.cumsum(rr_s * np.exp(self.rng.normal(0, unevenness, 100))) - self.rng.uniform(0.1, 1) * rr_s
        silence_s = self.rng.uniform(-0.5, 1)  # a recording may start with a flat line
        return draw_beats(beats_s[(silence_s < beats_s) & (beats_s < self.seconds)], self.seconds, waves)

    def slow_flutter(self) -> Floats:
        """Close to a sine wave of 120 to 215 a minute, whose pace and size wander."""
        uniform = self.rng.uniform
        pace = 1 + uniform(0.01, 0.15) * self._wander(uniform(0.7, 3.5))
        phase = 2 * np.pi * np.cumsum(uniform(2, 3.6) * pace) / FS_HZ
        overtones = (uniform(0, most) * np.sin(k * phase + uniform(0, 2 * np.pi)) for k, most in ((2, 0.3), (3, 0.1)))
        size = np.exp(uniform(0.03, 0.35) * self._wander(uniform(0.5, 2.5)))
        return size * (np.sin(phase) + sum(overtones)) + self.between(0.02, 0.4) * unit(self.fibrillation())

    def fibrillation(self) -> Floats:
        uniform = self.rng.uniform
        hz = uniform(2.8, 9)
        match self.rng.integers(5):
            case 0:
                return rhythms.flutter(self.seconds, 60 * hz)
            case 1:
                tones = uniform(0.65, 1.35, self.rng.integers(1, 6))
                return np.sum([uniform(0.3, 1) * self.tone(hz * tone) for tone in tones], axis=0)
            case 2:
                band = min(hz, 7.5) * np.array([uniform(0.55, 0.85), uniform(1.15, 1.6)])
                return signal.lfilter(*signal.butter(3, band, "bandpass", fs=FS_HZ), self._white())
        return rhythms.fibrillation(self.seconds, hz, seed=self.seed())

    def flat_mv(self) -> Floats:
        """Less than about 0.1 mV from peak to peak, apart from wander."""
        ripple = self.noise() if self.rng.random() < 0.7 else unit(self.fibrillation())
        drift = self.between(0.003, 0.2) * self.tone(self.rng.uniform(0, 0.5))
        hiss = self.between(0.001, 0.03) * self._white()
        return (self.between(0.001, 0.016) * ripple + drift + hiss) * (self.rng.random() > 0.05)

    # Disturbances

    def noise(self) -> Floats:
        """Of size 1: electrode motion, muscle or wander from nstdb, or made up."""
        kind = self.rng.choice(6, p=(0.25, 0.25, 0.08, 0.17, 0.1, 0.15))
        if kind == 5:  # a cut-off in between would be fibrillation in all but name
            low_pass = signal.butter(2, self.rng.choice([self.between(0.5, 2), self.between(10, 30)]), fs=FS_HZ)
            return unit(signal.lfilter(*low_pass, self._white()))
        if kind == 3:
            return unit(signal.lfilter([1], [1, -self.rng.choice([0, 0, 0.7, 0.99])], self._white()))
        if kind == 4:
            return unit(rhythms.motion(self.seconds, seed=self.seed()))
        start = self.rng.integers(len(self._noises[kind]) - self.samples)
        return unit(self.any_lead(self._noises[kind][start : start + self.samples]))

    def baseline(self) -> Floats:
        """The swings of breathing or ventilation, about 1 high."""
        return self.tone(self.between(0.1, 0.6)) + self.rng.random() * self._wander(self.between(0.3, 1.5))

    def compressions(self) -> mixtures.Artifact:
        """Any of the first harmonics may be the largest, and each waxes and wanes by itself."""
        uniform = self.rng.uniform
        instants_s = cpr.instants(uniform(0, 2), self.seconds, uniform(75, 150), self.seed())
        cycles = np.interp(self.times_s, instants_s, np.arange(len(instants_s)))
        artifact_mv = np.zeros(self.samples)
        sway, pace = uniform(0.05, 0.45), uniform(0.3, 2)
        for order, most in enumerate((1, 1.2, 0.5, 0.2, 0.08), 1):
            phase = 2 * np.pi * (order * cycles + uniform()) + sway * self._wander(pace)
            artifact_mv += most * self.between(0.15, 1) * np.exp(sway * self._wander(pace)) * np.cos(phase)
        return mixtures.Artifact(artifact_mv, instants_s)

    def _wander(self, changes_per_s: float) -> Floats:
        return rhythms.wander(self.seconds, changes_per_s, self.rng)

    def _white(self) -> Floats:
        return self.rng.normal(size=self.samples)


@cache
def leads_mv(record: Path) -> Floats:
    """A column for each of the first two leads, at 250 Hz."""
    found = wfdb.rdrecord(str(record))
    return np.column_stack([resample(lead, found.fs) for lead in found.p_signal.T[:2]])


def size(lead: Floats) -> float:
    """The RMS value from 1 to 30 Hz."""
    return float(signal.sosfilt(_IN_BAND, lead - lead[0]).std()) + 1e-9


def unit(lead: Floats) -> Floats:
    return (lead - lead[0]) / size(lead)
