"""By chance: what disturbs an ECG, and the ventricular waves that have no beats. Sizes are arbitrary unless in mV."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.ecg import pacing_spikes

_IN_BAND = signal.butter(2, (1, 30), "bandpass", fs=FS_HZ, output="sos")
_RECORDERS_HZ = (100, 100, 128, 128, 200, 250, 250, 360, 500, 500, 1000, 2000)


def size(lead: Floats) -> float:
    """The RMS value from 1 to 30 Hz."""
    return float(signal.sosfilt(_IN_BAND, lead - lead[0]).std()) + 1e-9


def unit(lead: Floats) -> Floats:
    return (lead - lead[0]) / size(lead)


class Noise:
    """Each method draws one signal of `samples` samples. `recorded` holds electrode motion, muscle noise and wander."""

    def __init__(self, dice: Dice, samples: int, recorded: Sequence[Floats] = ()) -> None:
        self.dice, self.samples, self.recorded = dice, samples, recorded
        self.seconds = samples / FS_HZ
        self.times_s = np.arange(samples) / FS_HZ

    def white(self) -> Floats:
        return self.dice.normal(size=self.samples)

    def tone(self, hz: float) -> Floats:
        return np.sin(2 * np.pi * (hz * self.times_s + self.dice.random()))

    def hum(self) -> Floats:
        return self.tone(self.dice.pick((50, 60)) + self.dice.normal(0, 0.1))

    def wander(self, changes_per_s: float) -> Floats:
        return rhythms.wander(self.seconds, changes_per_s, self.dice)

    def breathing(self) -> Floats:
        return self.tone(self.dice.between(0.1, 0.6)) + self.dice.random() * self.wander(self.dice.between(0.3, 1.5))

    def replay(self, lead: Floats, speed: float = 1) -> Floats:
        """A recording from any place on. A short one starts again."""
        start = self.dice.uniform(0, max(len(lead) - speed * self.samples, len(lead) / 4))
        below, share = np.divmod((start + speed * np.arange(self.samples)) % (len(lead) - 1), 1)
        return (1 - share) * lead[below.astype(int)] + share * lead[below.astype(int) + 1]

    def movement(self) -> Floats:
        """What a wearer who moves adds to beats of size 1, throughout or in bursts."""
        dice, total = self.dice, np.zeros(self.samples)
        for lead, share, most in zip(self.recorded, (0.55, 0.35, 0.3), (0.8, 0.35, 1.0), strict=True):
            if dice.chance(share):
                part = self.replay(lead, dice.between(0.7, 1.5))
                total += (part - part.mean()) * dice.between(most / 12, most) * dice.sign()
        if dice.chance(0.3):
            total += dice.between(0.02, 0.3) * self.white()
        return total * (np.clip(0.4 + self.wander(dice.between(0.12, 2)), 0, 1.2) if dice.chance(0.6) else 1)

    def pops(self, count: int) -> Floats:
        """An electrode slips, and settles or slips back. The jumps are up to 12 high."""
        dice, total = self.dice, np.zeros(self.samples)
        rise_s, fall_s, height = dice.between(0.002, 0.04), dice.between(0.04, 2), dice.between(0.6, 8)
        for first in dice.integers(self.samples, size=count):
            after_s = self.times_s[: self.samples - first]
            end_s = dice.between(0.08, 1) if dice.chance(0.3) else self.seconds
            jump = np.exp(-np.maximum(after_s - end_s, 0) / rise_s) - np.exp(-after_s / rise_s)
            total[first:] += jump * np.exp(-after_s / fall_s) * height * dice.between(0.5, 1.5) * dice.sign()
        return total

    def any(self) -> Floats:
        """Of size 1: recorded, or made up."""
        dice = self.dice
        kind = dice.weighted({0: 0.25, 1: 0.25, 2: 0.08, 3: 0.17, 4: 0.1, 5: 0.15})
        if kind == 5:  # a cut-off in between would be fibrillation in all but name
            low_pass = signal.butter(2, dice.pick((dice.between(0.5, 2), dice.between(10, 30))), fs=FS_HZ)
            return unit(signal.lfilter(*low_pass, self.white()))
        if kind == 3:
            return unit(signal.lfilter([1], [1, -dice.pick((0, 0, 0.7, 0.99))], self.white()))
        if kind == 4:
            return unit(rhythms.motion(self.seconds, seed=dice.seed()))
        return dice.sign() * unit(self.replay(self.recorded[kind]))

    def flat_mv(self) -> Floats:
        """Less than about 0.1 mV from peak to peak, apart from wander."""
        dice = self.dice
        ripple = dice.between(0.001, 0.016) * (self.any() if dice.chance(0.7) else self.fibrillation())
        drift = dice.between(0.003, 0.2) * self.tone(dice.uniform(0, 0.5))
        return (ripple + drift + dice.between(0.001, 0.03) * self.white()) * dice.chance(0.95)

    def pacemaker_mv(self, due_s: Floats, chambers: str) -> Floats:
        """Spikes for beats at `due_s`, in the atria (A) or ventricles (V). A slow recorder makes them ring."""
        dice, fs = self.dice, self.dice.pick(_RECORDERS_HZ)
        total = np.zeros(round(self.seconds * fs))
        for chamber in chambers:
            times_s = due_s - (dice.uniform(0.14, 0.3) if chamber == "A" else dice.uniform(0.03, 0.11))
            height_mv = dice.between(0.7, 12) * dice.sign()
            spikes_mv = pacing_spikes(times_s, self.seconds, height_mv, dice.between(0.0005, 0.002), fs)
            if dice.chance(0.3):  # the electrode gives the charge back
                kept = np.exp(-1 / (dice.between(0.003, 0.03) * fs))
                spikes_mv -= dice.uniform(0.3, 1) * signal.lfilter([0, 1 - kept], [1, -kept], spikes_mv)
            total += spikes_mv
        limits_mv = dice.uniform(0.5, 1.5, 2) if dice.chance(0.25) else (20, 20)  # a bedside monitor has little range
        return np.resize(resample(total, fs), self.samples).clip(-limits_mv[0], limits_mv[1])

    def fibrillation(self) -> Floats:
        """Of size 1."""
        dice, uniform = self.dice, self.dice.uniform
        hz = uniform(2.8, 9)
        match dice.integers(5):
            case 0:
                return unit(rhythms.flutter(self.seconds, 60 * hz))
            case 1:
                tones = uniform(0.65, 1.35, dice.integers(1, 6))
                return unit(np.sum([uniform(0.3, 1) * self.tone(hz * tone) for tone in tones], axis=0))
            case 2:
                band = min(hz, 7.5) * np.array([uniform(0.55, 0.85), uniform(1.15, 1.6)])
                return unit(signal.lfilter(*signal.butter(3, band, "bandpass", fs=FS_HZ), self.white()))
        return unit(rhythms.fibrillation(self.seconds, hz, seed=dice.seed()))

    def slow_flutter(self) -> Floats:
        """Close to a sine wave of 120 to 215 a minute, whose pace and size wander."""
        uniform = self.dice.uniform
        pace = 1 + uniform(0.01, 0.15) * self.wander(uniform(0.7, 3.5))
        phase = 2 * np.pi * np.cumsum(uniform(2, 3.6) * pace) / FS_HZ
        overtones = (uniform(0, most) * np.sin(k * phase + uniform(0, 2 * np.pi)) for k, most in ((2, 0.3), (3, 0.1)))
        swell = np.exp(uniform(0.03, 0.35) * self.wander(uniform(0.5, 2.5)))
        return swell * (np.sin(phase) + sum(overtones)) + self.dice.between(0.02, 0.4) * self.fibrillation()

    def compressions(self, rate_per_min: float, by_machine: bool = False) -> tuple[Floats, Floats]:
        """An artifact, and its instants. Its harmonics drift over seconds, and differ from one push to the next."""
        dice, wander = self.dice, self.wander
        sway = (0 if by_machine else 0.025) * (wander(0.15) + wander(2))
        cycles = dice.random() + np.cumsum(1 + sway) * rate_per_min / 60 / FS_HZ
        sizes = np.array([1, 0.5, 0.2, 0.1, 0.05, 0.03, 0.02, 0.015]) * dice.lognormal(0, 0.5, 8)
        sizes *= dice.between(0.6, 1.35) ** np.arange(len(sizes))
        sizes[0] *= dice.between(0.05, 0.5) if dice.chance(0.15) else 1  # some are nearly all second harmonic
        drift, jitter = dice.between(0.1, 0.6), dice.between(0.04, 0.3)
        wave = dice.between(0.03, 0.3) * np.linalg.norm(sizes) * wander(dice.between(1.5, 8))
        for order, height in enumerate(sizes, 1):
            angle = 2 * np.pi * (order * cycles + dice.random()) + drift * wander(0.25) + jitter * wander(2)
            wave += height * np.exp(drift * wander(0.25) + jitter * wander(2)) * np.cos(angle)
        return wave, np.interp(np.arange(1, int(cycles[-1]) + 1), cycles, self.times_s)
