"""The frequency response of each fixed linear stage, for pictures."""

import numpy as np

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.outcome import Outcome
from fixbeat_sim.reference import filters
from fixbeat_sim.reference.detectors import features, published
from fixbeat_sim.reference.fir_design import gain_db
from fixbeat_sim.reference.model import Model

_FREQUENCIES_HZ = np.linspace(0, FS_HZ / 2, 1251)
_CLEAN_UP = ("baseline", "notch50", "notch60", "lowpass")
_IMPULSE_SAMPLES = 2500  # the baseline filter has died away by then

_HIGH_PASS = (np.arange(32) == 16) - features.MEAN_OF_32 / 32
_TAPS = {
    "low": features.LOW_PASS / 32,
    "x_low": features.LOW_PASS / 32,
    "x_high": _HIGH_PASS,
    "derivative": features.DERIVATIVE / 8,
    "x_der": features.DERIVATIVE / 8,
}


def response_db(result: Outcome, name: str) -> tuple[Floats, Floats]:
    """Frequencies in Hz and the gain of the stage that made the stream `name`; no gains if it is no fixed filter."""
    gains_db = np.empty(0)
    if name in _CLEAN_UP:
        gains_db = _clean_up_db(name)
    elif name == "fir":
        gains_db = gain_db(np.divide(result.config["fir"]["taps"], 2 ** result.config["fir"]["shift"]), _FREQUENCIES_HZ)
    elif name in _TAPS:
        gains_db = gain_db(_TAPS[name], _FREQUENCIES_HZ)
    elif name in ("band", "quadrature") and result.config["detector"].get("name") in features.METHODS:
        gains_db = _band_db(result, name)
    return _FREQUENCIES_HZ, gains_db


def _clean_up_db(name: str) -> Floats:
    """Measured on the float model: the spectrum of an impulse after this stage, over that before it."""
    impulse = (np.arange(_IMPULSE_SAMPLES) == 1).astype(float)
    model = Model(impulse, impulse)
    filters.floating(model, {})
    before = ("raw", *_CLEAN_UP)[_CLEAN_UP.index(name)]
    frequencies_hz = _FREQUENCIES_HZ + 0.01  # off the earlier stages' zeros
    return gain_db(model.streams[name], frequencies_hz) - gain_db(model.streams[before], frequencies_hz)


def _band_db(result: Outcome, name: str) -> Floats:
    from scipy.signal import sosfreqz

    detector = result.config["detector"]["name"]
    if detector == "pan-tompkins":
        return gain_db(_HIGH_PASS, _FREQUENCIES_HZ)
    if features.is_integer(result.streams[name]):
        taps = features.band_taps(10, 40 if detector == "matched" else 20, quadrature=name == "quadrature")
        return gain_db(taps, _FREQUENCIES_HZ)
    if detector == "matched":
        return gain_db([1] if "fir" in result.streams else published.glasgow_filter(), _FREQUENCIES_HZ)
    below_nyquist_hz = np.minimum(_FREQUENCIES_HZ, published.BRNO_FS_HZ / 2)
    _, one_way = sosfreqz(published.brno_filter(), below_nyquist_hz, fs=published.BRNO_FS_HZ)
    return 40 * np.log10(np.abs(one_way) + 1e-10)
