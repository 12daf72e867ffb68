"""The features of the six classic detectors, from their formulas: causal, in integers or in float.

The arithmetic follows the ECG's type: every division is rounded in the integer model, and exact in the float model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import ECG_LIMIT_UV, FS_HZ, Floats
from fixbeat_sim.reference.detectors.peaks import is_integer, pick_peaks
from fixbeat_sim.reference.model import Model, Signal, delayed

BAND_SHIFT = 14
_BAND_TAPS = 41
_SQUARE_LIMIT_UV = 4095
_TAPS_SUM = 2**13

# Pan and Tompkins' recursive filters are these FIRs, over 32, 32 and 8.
LOW_PASS = np.convolve(np.ones(6, int), np.ones(6, int))
MEAN_OF_32 = np.ones(32, int)
DERIVATIVE = np.array([2, 1, 0, -1, -2])


@dataclass(frozen=True)
class Method:
    """`feature` adds the stages to a model, and returns the last one's lag behind the ECG."""

    feature: Callable[[Model, dict[str, Any]], int]
    squared: bool


def defaults(name: str) -> Any:
    """The firmware module of a detector, for its table of defaults."""
    return load("cpython", "fixbeat.detectors." + name.replace("-", "_"))


def band_taps(low_hz: float, high_hz: float, quadrature: bool = False) -> Floats:
    """A Hamming-windowed low-pass, moved up to the band by a cosine, or by a sine for its Hilbert transform."""
    from scipy.signal import firwin

    low_pass = firwin(_BAND_TAPS, (high_hz - low_hz) / 2, fs=FS_HZ)
    phase = np.pi * (low_hz + high_hz) / FS_HZ * (np.arange(_BAND_TAPS) - _BAND_TAPS // 2)
    taps = 2 * low_pass * (np.sin(phase) if quadrature else np.cos(phase))
    return taps - taps.mean()


def fir(signal: Signal, taps: ArrayLike, divisor: int) -> Signal:
    total = np.convolve(signal, np.asarray(taps))[: len(signal)]
    return (total + divisor // 2) // divisor if is_integer(signal) else total / divisor


def _band(ecg: Signal, low_hz: int, high_hz: int, quadrature: bool = False) -> Signal:
    if not is_integer(ecg):
        return fir(ecg, band_taps(low_hz, high_hz, quadrature), 1)
    table = f"{'QUADRATURE' if quadrature else 'BAND'}_{low_hz}_{high_hz}"
    return np.clip(fir(ecg, getattr(defaults("bands"), table), 2**BAND_SHIFT), -ECG_LIMIT_UV, ECG_LIMIT_UV)


def _square(signal: Signal) -> Signal:
    return np.minimum(np.abs(signal), _SQUARE_LIMIT_UV) ** 2 if is_integer(signal) else signal**2


def _mean(signal: Signal, width: int) -> Signal:
    total = np.convolve(signal, np.ones(width, int))[: len(signal)]
    return total // width if is_integer(signal) else total / width


def pan_tompkins(model: Model, options: dict[str, Any]) -> int:
    low = fir(model.ecg, LOW_PASS, 32)
    band = delayed(low, 16) - fir(low, MEAN_OF_32, 32)
    derivative = fir(band, DERIVATIVE, 8)
    square = _square(derivative)
    model.add({"low": low}, 5)
    model.add({"band": band}, 21)
    model.add({"derivative": derivative, "square": square}, 23)
    model.add({"feature": _mean(square, 30)}, 37)
    return 37


def threshold(model: Model, options: dict[str, Any]) -> int:
    band = _band(model.ecg, 10, 20)
    model.add({"band": band, "feature": np.abs(band)}, _BAND_TAPS // 2)
    return _BAND_TAPS // 2


def hilbert(model: Model, options: dict[str, Any]) -> int:
    band, quadrature = _band(model.ecg, 10, 20), _band(model.ecg, 10, 20, quadrature=True)
    power = band**2 + quadrature**2
    envelope = np.array([isqrt(value) for value in power.tolist()], np.int64) if is_integer(power) else np.sqrt(power)
    model.add({"band": band, "quadrature": quadrature, "feature": envelope}, _BAND_TAPS // 2)
    return _BAND_TAPS // 2


def spectrogram(model: Model, options: dict[str, Any]) -> int:
    window = options.get("window_samples", defaults("spectrogram").WINDOW_SAMPLES)
    hop = options.get("hop_samples", defaults("spectrogram").HOP_SAMPLES)
    band = _band(model.ecg, 10, 20)
    energy = _square(band)
    lag = _BAND_TAPS // 2
    model.add({"band": band, "square": energy}, lag)
    for name, width in (("half_window", (window + 1) // 2), ("energy", window // 2 + 1)):
        energy = _mean(energy, width)
        lag += (width - 1) // 2
        model.add({name: energy}, lag)
    model.add({"feature": np.repeat(energy[::hop], hop)[: len(energy)]}, lag)
    return lag


def matched(model: Model, options: dict[str, Any]) -> int:
    band = _band(model.ecg, 10, 40)
    match, lag = _correlate(model, options, band, defaults("matched").TEMPLATE_SAMPLES)
    model.add({"band": band}, _BAND_TAPS // 2)
    model.add({"match": match, "feature": _square(match)}, _BAND_TAPS // 2 + lag)
    return _BAND_TAPS // 2 + lag


def correlation(model: Model, options: dict[str, Any]) -> int:
    match, lag = _correlate(model, options, model.ecg, defaults("correlation").TEMPLATE_SAMPLES)
    model.add({"match": match, "feature": np.abs(match)}, lag)
    return lag


def template_taps(shape: Signal) -> Signal:
    """Each sample less the mean of the 17 around it, scaled so that the magnitudes add up to 2**13."""
    detail = 17 * shape - np.convolve(np.pad(shape, 8, mode="edge"), np.ones(17, int), "valid")
    if not is_integer(shape):
        return _TAPS_SUM * detail / (np.abs(detail).sum() or 1)
    detail = np.clip(detail, 1 - 2**17, 2**17 - 1)
    return np.sign(detail) * (_TAPS_SUM * np.abs(detail) // (np.abs(detail).sum() or 1))


def stand_in(length: int) -> Signal:
    """The shape that serves until a template is cut: a triangle of 1 mV by 80 ms."""
    return 100 * np.maximum(10 - np.abs(np.arange(length) - length // 2), 0)


def cut(signal: Signal, peak: int, length: int) -> Signal:
    """`length` samples with `peak` at index `length // 2`, and zeros beyond the signal's ends."""
    places = peak - length // 2 + np.arange(length)
    return np.where((places >= 0) & (places < len(signal)), signal[np.clip(places, 0, len(signal) - 1)], 0)


def template_marks(model: Model, options: dict[str, Any], length: int) -> Signal:
    """The threshold detector's mark of the beat that becomes the template, alone in a stream of zeros."""
    scout = defaults("threshold")
    feature = np.abs(_band(model.ecg, 10, 20))
    _, scouted = pick_peaks(model.ecg, feature, _BAND_TAPS // 2, scout.PERCENT, scout.FLOOR_UV, squared=False)
    marks = np.zeros_like(scouted)
    previous, row = np.zeros(length), 0
    for decided in np.flatnonzero(scouted):
        peak = decided + 1 - scouted[decided]
        if "template_at_samples" in options:
            chosen = peak >= options["template_at_samples"] + model.delay_samples - 38
        else:
            taps = template_taps(cut(model.ecg, peak, length))
            previous, row = taps, row + 1 if np.abs(taps - previous).sum() < 5000 else 1
            chosen = row == 4
        if chosen:
            marks[decided] = scouted[decided]
            break
    return marks


def _correlate(model: Model, options: dict[str, Any], source: Signal, length: int) -> tuple[Signal, int]:
    """The correlation of `source` with the template in force at each sample, and its lag."""

    def with_shape(shape: ArrayLike) -> Signal:
        return fir(source, template_taps(np.asarray(shape, source.dtype))[::-1], _TAPS_SUM)

    if "template" in options:
        return with_shape(options["template"]), len(options["template"]) - 1 - options["template_peak"]
    length = options.get("template_samples", length)
    marks = template_marks(model, options, length)
    model.add({"template": marks})
    match = with_shape(stand_in(length))
    for decided in np.flatnonzero(marks):
        match[decided:] = with_shape(cut(model.ecg, decided + 1 - marks[decided], length))[decided:]
    return match, length - 1 - length // 2


METHODS = {
    "pan-tompkins": Method(pan_tompkins, squared=True),
    "matched": Method(matched, squared=True),
    "threshold": Method(threshold, squared=False),
    "correlation": Method(correlation, squared=False),
    "spectrogram": Method(spectrogram, squared=True),
    "hilbert": Method(hilbert, squared=False),
}


def detect(model: Model, options: dict[str, Any]) -> None:
    """Add every stream of the detector that `options` names."""
    method, table = METHODS[options["name"]], defaults(options["name"])
    lag = method.feature(model, options)
    percent = 0 if "threshold_uv" in options else options.get("percent", table.PERCENT)
    floor = options.get("threshold_uv", table.FLOOR_UV) ** (2 if method.squared else 1)
    thresholds, peaks = pick_peaks(model.ecg, model.streams["feature"], lag, percent, floor, method.squared)
    model.add({"threshold": thresholds}, lag)
    model.add({"peaks": peaks})
