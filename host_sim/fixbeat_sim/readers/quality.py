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


def rate_hint(signal: Floats) -> str:
    """For a file without a rate: what the rate would be, if it plainly holds mains hum."""
    cycles = _lone_tone(signal) if len(signal) >= 2048 else None
    if cycles is None or not 45 < _heart_rate_bpm(signal[np.isfinite(signal)], 55 / cycles) < 200:
        return ""
    at_50, at_60 = (mains_hz / cycles for mains_hz in _MAINS_HZ)
    return f" (its hum suggests {at_50:.0f} on 50 Hz mains, or {at_60:.0f} on 60 Hz)"


def _lone_tone(signal: Floats) -> float | None:
    """The cycles a sample of the sharpest peak, unless it has rivals, as each harmonic of a steady heartbeat has."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    frequencies, power = spectrum(signal, 1024 if len(signal) < 16_384 else 2048)
    sharpness = power / np.maximum(median_filter(power, 15, mode="mirror"), 1e-300)
    peaks = find_peaks(sharpness, height=6, distance=4)[0]
    peaks = peaks[(frequencies[peaks] > 0.004) & (power[peaks] > 1e-9 * power.max())]
    if not len(peaks) or sharpness[peak := peaks[sharpness[peaks].argmax()]] < 20:
        return None
    cycles = float(np.average(frequencies[peak - 1 : peak + 2], weights=power[peak - 1 : peak + 2]))
    overtones = np.abs((cycles * np.arange(1, 12) + 0.5) % 1 - 0.5)  # beyond half the rate they fold back
    is_overtone = np.abs(frequencies[peaks, None] - overtones).min(axis=1) < 2 * frequencies[1]
    rivals = peaks[~is_overtone & (peaks > peak / 2)]  # lower down, the heart's own peaks are to be expected
    return cycles if sharpness[rivals].max(initial=0) < sharpness[peak] / 10 else None


def _heart_rate_bpm(signal: Floats, fs: float) -> float:
    """Roughly. It comes out far too low where an overtone was taken for the hum itself."""
    from scipy.signal import butter, find_peaks, sosfiltfilt

    qrs = np.abs(sosfiltfilt(butter(4, (8, 25), "bandpass", fs=fs, output="sos"), signal))
    beats = find_peaks(qrs, height=0.6 * np.percentile(qrs, 99.5), distance=fs / 4)[0]
    return float(60 * fs / np.median(np.diff(beats))) if len(beats) > 2 else 0.0


def spectrum(signal: Floats, width: int) -> tuple[Floats, Floats]:
    """Frequencies in cycles a sample, and the mean power over the windows that have no gap."""
    windows = signal[: len(signal) // width * width].reshape(-1, width)
    windows = windows[np.isfinite(windows).all(axis=1)]
    windows = (windows - windows.mean(axis=1, keepdims=True)) * np.hanning(width)
    return np.arange(width // 2 + 1) / width, (np.abs(np.fft.rfft(windows)) ** 2).sum(axis=0)
