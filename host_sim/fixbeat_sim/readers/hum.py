"""For a file without a rate: what the rate would be, where its signal plainly holds mains hum."""

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.readers.quality import spectrum

_MULTIPLES = np.array([1, 2, 3, 4, 5, 7, 9, 11])  # mains has few even ones
_FASTEST_BPM = 170
_SLOWEST_BPM = 50  # an overtone taken for the hum itself makes the heart seem two or three times slower


def rate_hint(signal: Floats) -> str:
    """Words to end the refusal with, or none. The hint must give the heart a plausible rate."""
    cycles = _tone(signal) if len(signal) >= 2048 else None
    if not cycles or not _SLOWEST_BPM < _heart_rate_bpm(signal[np.isfinite(signal)], 55 / cycles) < _FASTEST_BPM:
        return ""
    return f" (its hum suggests {50 / cycles:.0f} on 50 Hz mains, or {60 / cycles:.0f} on 60 Hz)"


def _tone(signal: Floats) -> float | None:
    """In cycles a sample: the strongest sharp peak that has no rivals, as each harmonic of a heartbeat has."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    frequencies, power = spectrum(signal, 1024 if len(signal) < 16_384 else 2048)
    sharpness = power / (median_filter(power, 15, mode="mirror") + (1e-9 * power.max() or 1))
    peaks = find_peaks(sharpness, height=6, distance=4)[0]
    sharp = peaks[(sharpness[peaks] > 20) & (frequencies[peaks] > 0.004)]
    for peak in sharp[np.argsort(-power[sharp])]:
        cycles = float(np.average(frequencies[peak - 1 : peak + 2], weights=power[peak - 1 : peak + 2]))
        overtones = np.abs((cycles * _MULTIPLES + 0.5) % 1 - 0.5)  # beyond half the rate they fold back
        is_overtone = np.abs(frequencies[peaks, None] - overtones).min(axis=1) < 2 * frequencies[1]
        rivals = peaks[~is_overtone & (peaks > peak / 2)]  # lower down, the heart's own peaks are to be expected
        if sharpness[rivals].max(initial=0) < sharpness[peak] / 10:
            return cycles
    return None


def _heart_rate_bpm(signal: Floats, fs: float) -> float:
    """By the shortest time after which the spikes come again; 0 if they do not."""
    from scipy.signal import butter, correlate, find_peaks, sosfiltfilt

    spikes = np.abs(sosfiltfilt(butter(4, (5, 25), "bandpass", fs=fs, output="sos"), signal))
    spikes = sosfiltfilt(butter(2, 3, fs=fs, output="sos"), spikes - spikes.mean())
    likeness = correlate(spikes, spikes)[len(spikes) - 1 :][: round(8 * fs)]
    lags, found = find_peaks(likeness, height=0.25 * likeness[0])
    return float(60 * fs / lags[found["peak_heights"] > 0.6 * found["peak_heights"].max()][0]) if len(lags) else 0.0
