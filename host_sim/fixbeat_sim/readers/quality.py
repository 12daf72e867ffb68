"""Faults that show in the first minutes of a signal, told in words."""

import numpy as np

from fixbeat_sim.formats import Floats

SHORTEST_S = 2
_MAINS_HZ = (50, 60)
_HUM_SHARE = 0.8
_RAIL_SHARE = 0.05


def faults(signal_mv: Floats, fs: float, swing_mv: float, rails_mv: tuple[float, float] | None) -> list[str]:
    notices = []
    if rails_mv and (share := np.mean((signal_mv <= rails_mv[0]) | (signal_mv >= rails_mv[1]))) > _RAIL_SHARE:
        notices.append(
            f"{share:.0%} of the samples are zero or full scale: the signal is clipped; check the electrodes and wiring"
        )
    if swing_mv > 100 or 0 < swing_mv < 0.1:
        notices.append(
            f"the signal swings by {swing_mv:.2g} mV where an ECG has about 1; if that is wrong, check --units"
        )
    frequencies, power = spectrum(signal_mv, round(fs))
    frequencies *= fs
    total = power[frequencies > 2].sum()
    for mains_hz in _MAINS_HZ:
        harmonic = np.maximum(1, np.round(frequencies / mains_hz))
        hum = power[np.abs(frequencies - harmonic * mains_hz) <= 2 + harmonic / 2].sum()
        if hum > _HUM_SHARE * total > 0:
            notices.append(f"{hum / total:.0%} of the signal is {mains_hz} Hz mains hum; check the electrodes' contact")
    return notices


def too_short(samples: int, fs: float, channel: str) -> list[str]:
    if samples >= SHORTEST_S * fs:
        return []
    return [
        f"only {samples / fs:.2g} s of signal were read: {samples} sample(s) of channel {channel} at {fs:.6g} Hz; "
        "if the file holds more, check --fs and --channel"
    ]


def spectrum(signal: Floats, width: int) -> tuple[Floats, Floats]:
    """Frequencies in cycles a sample, and the mean power over the windows that have no gap."""
    windows = signal[: len(signal) // width * width].reshape(-1, width)
    windows = windows[np.isfinite(windows).all(axis=1)]
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(width)
    return np.arange(width // 2 + 1) / width, (np.abs(np.fft.rfft(windows)) ** 2).sum(axis=0)
