"""What the report's charts add to a result: the spectrum, and each beat's or compression's own interval."""

import numpy as np

from fixbeat_sim import rhythm
from fixbeat_sim.formats import FS_HZ, Floats, to_millivolts
from fixbeat_sim.result import Result

ADVISED_PER_MINUTE = (100, 120)
_SPECTRUM_WINDOW = 4 * FS_HZ
_SPECTRUM_WINDOWS = 1000


def nn_ms(result: Result) -> Floats:
    """The interval before each beat, or NaN unless both its beats are of kind N."""
    normal = result.kinds == "N"
    return np.where(normal & np.roll(normal, 1), 1000 * result.rr_s, np.nan)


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
    intervals_s = rhythm.intervals(result.compressions)
    return 60 / np.where((intervals_s > 0) & (intervals_s <= rhythm.PAUSE_S), intervals_s, np.nan)
