"""Synthetic chest compressions: their instants, their artifact, and what an accelerometer would feel."""

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.synthetic.rhythms import fibrillation

_HARMONIC_SIZES = np.array([1.0, 0.55, 0.2, 0.08])


def instants(start_s: float, end_s: float, rate_per_min: float = 110, seed: int = 0) -> Floats:
    """One rescuer's series. Intervals vary by 2%."""
    intervals_s = np.random.default_rng(seed).normal(1, 0.02, round(end_s - start_s) * 6) * 60 / rate_per_min
    times_s = start_s + np.concatenate([[0], np.cumsum(intervals_s)])
    return times_s[times_s < end_s]


def artifact(series_s: Floats, seconds: float, size_mv: float = 1.0, seed: int = 0) -> Floats:
    """The artifact of one series in mV. The seed sets its shape, and each compression differs a little."""
    rng = np.random.default_rng(seed)
    cycles, envelope = _cycles(series_s, seconds)
    signal = np.zeros(len(cycles))
    for order, size in enumerate(_HARMONIC_SIZES, 1):
        strength = np.interp(cycles, np.arange(len(series_s)), rng.normal(1, 0.1, len(series_s)))
        signal += size * strength * np.cos(2 * np.pi * (order * cycles + rng.random()))
    return size_mv * envelope * signal


def acceleration(series_s: Floats, seconds: float) -> Floats:
    """Upward acceleration in g, which peaks where the chest is deepest."""
    cycles, envelope = _cycles(series_s, seconds)
    return envelope * (0.5 * np.cos(2 * np.pi * cycles) + 0.25 * np.cos(4 * np.pi * cycles))


def resuscitation() -> tuple[Floats, Floats]:
    """40 s of an arrest in mV, and the instants of two rescuers' compressions.

    At 13 s a slow rhythm turns into fibrillation. The artifact hides that until the pause at 27 s.
    """
    heart_mv = np.concatenate([sinus(13, 45)[0], fibrillation(27, size_mv=0.3)])
    first_s, second_s = instants(3, 27, 105), instants(31, 39, 118, seed=1)
    signal_mv = heart_mv + artifact(first_s, 40, 0.9) + artifact(second_s, 40, 1.1, seed=1)
    return signal_mv, np.concatenate([first_s, second_s])


def _cycles(series_s: Floats, seconds: float) -> tuple[Floats, Floats]:
    """Compressions done by each sample, and an envelope that is 1 from the first instant to the last."""
    knots_s = np.pad(series_s, 1, mode="reflect", reflect_type="odd")
    cycles = np.interp(np.arange(round(seconds * FS_HZ)) / FS_HZ, knots_s, np.arange(-1, len(series_s) + 1))
    rise = np.clip(np.minimum(1 + 3 * cycles, 1 + 2 * (len(series_s) - 1 - cycles)), 0, 1)
    return cycles, np.sin(np.pi / 2 * rise) ** 2
