"""The figures that a report adds to a result: variability, the spectrum, and the rate of compressions."""

from dataclasses import dataclass

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.result import Result

ADVISED_PER_MINUTE = (100, 120)
_NN_RANGE_S = (0.3, 2.0)  # the customary limits; one pause or false beat would else swamp a whole recording's figures
_PAUSE_S = 1.5  # a longer interval between compressions is a pause, not a rate
_SPECTRUM_WINDOW = 4 * FS_HZ
_SPECTRUM_WINDOWS = 1000


@dataclass(frozen=True)
class Variability:
    """Of the NN intervals: those between two normal beats, in usable signal."""

    intervals: int
    sdnn_ms: float | None
    rmssd_ms: float | None


def nn_ms(result: Result) -> Floats:
    """The interval before each beat, or NaN unless it is an NN interval."""
    normal = result.labels == "N"
    is_plausible = (result.rr_s >= _NN_RANGE_S[0]) & (result.rr_s <= _NN_RANGE_S[1])
    return np.where(normal & np.roll(normal, 1) & is_plausible, 1000 * result.rr_s, np.nan)


def variability(result: Result) -> Variability:
    intervals = nn_ms(result)
    changes = np.diff(intervals)  # NaN across every excluded interval, so only true neighbours count
    intervals, changes = intervals[np.isfinite(intervals)], changes[np.isfinite(changes)]
    return Variability(
        len(intervals),
        float(intervals.std(ddof=1)) if len(intervals) > 2 else None,
        float(np.sqrt(np.mean(changes**2))) if len(changes) > 1 else None,
    )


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
