"""A synthetic ECG: each wave of each beat is a Gaussian bump."""

from collections.abc import Iterable, Sequence

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats

Wave = tuple[float, float, float]  # seconds after the R peak, standard deviation in seconds, height in mV

P_WAVE: Wave = (-0.16, 0.022, 0.13)
QRS: tuple[Wave, ...] = ((-0.028, 0.008, -0.12), (0.0, 0.010, 1.1), (0.028, 0.009, -0.25))
T_WAVE: Wave = (0.26, 0.05, 0.3)
NORMAL: tuple[Wave, ...] = (P_WAVE, *QRS, T_WAVE)
VENTRICULAR: tuple[Wave, ...] = ((0.0, 0.028, -1.5), (0.07, 0.025, 0.35), (0.27, 0.06, 0.55))


def bumps(times_s: Floats, waves: Sequence[Wave]) -> Floats:
    return np.sum([mv * np.exp(-0.5 * ((times_s - at_s) / width_s) ** 2) for at_s, width_s, mv in waves], axis=0)


def draw_beats(beats_s: Iterable[float], seconds: float, waves: Sequence[Wave] = NORMAL, fs: float = FS_HZ) -> Floats:
    """A noiseless signal in mV with one beat of the given shape at each time."""
    signal = np.zeros(round(seconds * fs))
    for beat_s in beats_s:
        span = np.arange(max(round((beat_s - 0.5) * fs), 0), min(round((beat_s + 0.8) * fs), len(signal)))
        signal[span] += bumps(span / fs - beat_s, waves)
    return signal


def pacing_spikes(
    times_s: Iterable[float], seconds: float, height_mv: float, width_s: float = 0.001, fs: float = FS_HZ
) -> Floats:
    """A pacemaker's pulses in mV. Each shows at its full height in at least one sample, which is the worst case."""
    signal = np.zeros(round(seconds * fs))
    for time_s in times_s:
        if time_s >= 0:
            signal[round(time_s * fs) :][: max(round(width_s * fs), 1)] = height_mv
    return signal


def sinus(
    seconds: float, rate_bpm: float = 72, t_wave_mv: float = T_WAVE[2], fs: float = FS_HZ, seed: int = 0
) -> tuple[Floats, Floats]:
    """Sinus rhythm in mV with 10 µV of noise, and the times of its R peaks. The rate sways with breathing."""
    rr_s = 60 / rate_bpm
    beats_s = np.arange(0.5, seconds - 0.1, rr_s)
    beats_s += 0.02 * min(rr_s, 1) ** 2 * np.sin(2 * np.pi * 0.2 * beats_s)
    pace = min(rr_s / 0.83, 1.3) ** 0.5  # P and T close in on the QRS as the rate rises
    p_wave = (P_WAVE[0] * min(pace, 1), *P_WAVE[1:])
    t_wave = (T_WAVE[0] * pace, T_WAVE[1] * pace, t_wave_mv)
    signal = draw_beats(beats_s, seconds, (p_wave, *QRS, t_wave), fs)
    return signal + np.random.default_rng(seed).normal(0, 0.01, len(signal)), beats_s
