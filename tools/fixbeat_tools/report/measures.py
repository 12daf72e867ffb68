"""The figures that a report adds to a result: the usable time, the spectrum, and the rate of compressions."""

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.result import Result

ADVISED_PER_MINUTE = (100, 120)
_PAUSE_S = 1.5  # a longer interval between compressions is a pause, not a rate
_SPECTRUM_WINDOW = 4 * FS_HZ
_SPECTRUM_WINDOWS = 1000


def nn_ms(result: Result) -> Floats:
    """The interval before each beat, or NaN unless both its beats are of kind N."""
    normal = result.kinds == "N"
    return np.where(normal & np.roll(normal, 1), 1000 * result.rr_s, np.nan)


def usable_share(result: Result) -> float:
    """The share of the time with neither `lead_off` nor `noise`."""
    lost_s = covered_s = 0.0
    for alarm in result.alarms:
        if alarm.kind in ("lead_off", "noise"):
            lost_s += max(0, alarm.end - max(alarm.start, covered_s))
            covered_s = max(covered_s, alarm.end)
    return 1 - lost_s * FS_HZ / result.samples


def spectra_db(result: Result) -> tuple[Floats, dict[str, Floats]]:
    """Frequencies, and the power of `raw` and `ecg` in dB above 1 µV²/Hz, over gapless windows spread evenly."""
    from scipy.signal import periodogram

    width = min(_SPECTRUM_WINDOW, result.samples)
    count = min(_SPECTRUM_WINDOWS, 2 * result.samples // width - 1)
    places = np.linspace(0, result.samples - width, count).astype(int)[:, None] + np.arange(width)
    places = places[np.isfinite(to_millivolts(result.streams["raw"][places])).all(axis=1)]
    if not len(places) or width < FS_HZ:
        return np.empty(0), {}
    power = {name: periodogram(result.streams[name][places].astype(float), FS_HZ, "hann") for name in ("raw", "ecg")}
    return power["raw"][0], {name: 10 * np.log10(each.mean(axis=0) + 1e-6) for name, (_, each) in power.items()}


def compression_rates(result: Result) -> Floats:
    """Per minute, at each compression; NaN at the first of a series."""
    intervals_s = np.diff(result.compressions, prepend=-np.inf)
    return 60 / np.where((intervals_s > 0) & (intervals_s < _PAUSE_S), intervals_s, np.nan)
