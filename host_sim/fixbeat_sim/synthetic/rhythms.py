"""Synthetic rhythms in mV at 250 Hz, one for each alarm, and a tour through them."""

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.ecg import NORMAL, QRS, VENTRICULAR, draw_beats, sinus

_NOISE_MV = 0.01
_BRISK_T_WAVE = (0.21, 0.04, 0.25)


def flat(seconds: float, seed: int = 0) -> Floats:
    """A connected lead with no heart activity: the amplifier's noise alone."""
    return np.random.default_rng(seed).normal(0, _NOISE_MV, round(seconds * FS_HZ))


def flutter(seconds: float, rate_bpm: float = 270, size_mv: float = 0.8) -> Floats:
    """Ventricular flutter: close to a sine wave."""
    phase = 2 * np.pi * rate_bpm / 60 * _times_s(seconds)
    return size_mv * (np.sin(phase) + 0.15 * np.sin(2 * phase)) + flat(seconds)


def fibrillation(seconds: float, frequency_hz: float = 5, size_mv: float = 0.5, seed: int = 0) -> Floats:
    """Ventricular fibrillation: an oscillation whose frequency, size and shape all wander."""
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.cumsum(frequency_hz * (1 + 0.18 * wander(seconds, 3, rng))) / FS_HZ
    wave = np.sin(phase) + 0.2 * wander(seconds, 2, rng) * np.sin(2 * phase)
    return size_mv * np.exp(0.3 * wander(seconds, 1.5, rng)) * wave + flat(seconds, seed)


def ventricular_tachycardia(seconds: float, rate_bpm: float = 160) -> Floats:
    return draw_beats(np.arange(0.15, seconds - 0.1, 60 / rate_bpm), seconds, VENTRICULAR) + flat(seconds)


def premature_beats(seconds: float, rate_bpm: float = 72, every: int = 5) -> Floats:
    """Sinus rhythm in which every so often an early ventricular beat takes the place of a normal one."""
    beats_s = np.arange(0.5, seconds - 0.1, 60 / rate_bpm)
    early = np.arange(len(beats_s)) % every == every - 1
    ventricular = draw_beats(beats_s[early] - 0.35 * 60 / rate_bpm, seconds, VENTRICULAR)
    return draw_beats(beats_s[~early], seconds, NORMAL) + ventricular + flat(seconds)


def atrial_fibrillation(seconds: float, rate_bpm: float = 95, seed: int = 0) -> Floats:
    """Intervals that owe nothing to one another, and a small fibrillating wave in place of P waves."""
    intervals_s = np.random.default_rng(seed).uniform(0.62, 1.38, round(seconds * rate_bpm / 30) + 1) * 60 / rate_bpm
    beats_s = np.cumsum(intervals_s)
    beats = draw_beats(beats_s[beats_s < seconds - 0.1], seconds, (*QRS, _BRISK_T_WAVE))
    return beats + fibrillation(seconds, 6.5, 0.04, seed)


def motion(seconds: float, size_mv: float = 1.0, seed: int = 0) -> Floats:
    """Electrodes that are tugged at while muscles work: slow swings with broad noise on top."""
    rng = np.random.default_rng(seed)
    muscle = np.exp(0.4 * wander(seconds, 2, rng)) * rng.normal(0, 0.6, round(seconds * FS_HZ))
    return size_mv * (wander(seconds, 2, rng) + muscle)


def wander(seconds: float, changes_per_s: float, rng: np.random.Generator) -> Floats:
    """Straight lines between values drawn from the standard normal distribution."""
    knots = rng.normal(size=int(seconds * changes_per_s) + 2)
    return np.interp(_times_s(seconds) * changes_per_s, np.arange(len(knots)), knots)


def tour() -> Floats:
    """Two and a half minutes from sinus rhythm to cardiac arrest and back, and then a lead that comes off."""
    return np.concatenate(
        [
            sinus(10)[0],
            premature_beats(10),
            atrial_fibrillation(40),
            sinus(15, 80)[0],
            ventricular_tachycardia(8),
            fibrillation(14),
            flat(11),
            sinus(20, 42)[0],
            sinus(13)[0],
            np.full(3 * FS_HZ, np.nan),
            sinus(6)[0],
        ]
    )


def _times_s(seconds: float) -> Floats:
    return np.arange(round(seconds * FS_HZ)) / FS_HZ
