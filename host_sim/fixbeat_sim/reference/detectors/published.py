"""The six classic detectors to the letter: offline, in float, with the whole record in view.

Signals at 100 Hz are shown resampled to 250 Hz, and their feature with straight lines between its values.
"""

from collections import deque
from statistics import fmean

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.options.detector import DetectorOptions
from fixbeat_sim.reference.detectors import features
from fixbeat_sim.reference.fir_design import frequency_sampling
from fixbeat_sim.reference.model import Model

BRNO_FS_HZ = 100
_BRNO_STEP = FS_HZ / BRNO_FS_HZ
_JOINED_GAP = 4
_GLASGOW_STOPS_HZ = [(0.0, 10.0), (40.0, 60.0)]
_GLASGOW_TAPS = 300
_LEARNING_SAMPLES = 2 * FS_HZ
_REFRACTORY_SAMPLES = 50
_T_WAVE_SAMPLES = 90
_WINDOW_SAMPLES = 30


def detect(model: Model, options: DetectorOptions) -> Ints:
    """Add the method's stages to `model`, and return the places of the beats in its `ecg`."""
    method = {"pan-tompkins": _pan_tompkins, "matched": _matched}.get(str(options.detector), _brno)
    peaks = np.unique(np.clip(np.rint(method(model, options)).astype(int), 0, len(model.ecg) - 1))
    model.add({"peaks": np.bincount(peaks, minlength=len(model.ecg))})
    return peaks


def _fraction(options: DetectorOptions) -> float:
    return options.fraction or features.defaults(str(options.detector)).PERCENT / 100


def _fixed_threshold(options: DetectorOptions) -> float | None:
    power = 2 if features.METHODS[str(options.detector)].squared else 1
    return None if options.threshold is None else (1000 * options.threshold) ** power


def _threshold(model: Model, options: DetectorOptions, feature: Floats) -> float:
    """The fixed one, or the fraction of the record's maximum. Mere rounding errors stay below it."""
    threshold = _fixed_threshold(options) or max(_fraction(options) * feature.max(), 1e-6)
    model.add({"threshold": np.full(len(model.ecg), threshold)})
    return threshold


def _template(model: Model, options: DetectorOptions, length: int) -> tuple[Floats | None, int]:
    """A given template and its R peak's place in it, or else None and the place in `ecg` of the beat to cut."""
    config = options.config()
    if "template" in config:
        return np.array(config["template"], float), config["template_peak"]
    marks = features.template_marks(model, config, length)
    if marks.any():
        peak = int(marks.argmax() + 1 - marks.max())
    elif options.template_at is None:  # no four beats alike: the steepest spot is the best guess
        peak = int(np.abs(np.diff(model.ecg)).argmax())
    else:
        raise InputError(f"there is no beat from {options.template_at:g} s on; give --template-at an earlier time")
    model.add({"template": (np.arange(len(marks)) == peak).astype(np.int64)})
    return None, peak


def _correlated(signal: Floats, template: Floats, peak: int) -> Floats:
    """Shifted by the R peak's place in the template, and scaled to stay in µV."""
    return np.convolve(signal, template[::-1])[len(template) - 1 - peak :][: len(signal)] / (
        np.abs(template).sum() or 1
    )


def glasgow_filter() -> Floats:
    return frequency_sampling(_GLASGOW_STOPS_HZ, _GLASGOW_TAPS, "triangle")


def _matched(model: Model, options: DetectorOptions) -> Floats:
    """University of Glasgow: FIR, matched filter, square, threshold. A user's own FIR replaces the course's."""
    band = model.ecg
    if "fir" not in model.streams:
        band = np.convolve(band - band[0], glasgow_filter())[_GLASGOW_TAPS // 2 :][: len(band)]
    length = options.config().get("template_samples", features.defaults("matched").TEMPLATE_SAMPLES)
    template, peak = _template(model, options, length)
    if template is None:
        template, peak = features.cut(band, peak, length), length // 2
    match = _correlated(band, template, peak)
    feature = match**2
    model.add({"band": band, "match": match, "feature": feature})
    fired: list[int] = []
    for place in np.flatnonzero(feature > _threshold(model, options, feature)).tolist():
        if not fired or place - fired[-1] >= len(template):
            fired.append(place)
    return np.array([place + feature[place : place + len(template)].argmax() for place in fired], float)


def brno_filter() -> Floats:
    """Second-order sections at 100 Hz, to be run forward and backward."""
    from scipy.signal import butter

    return butter(4, (10, 20), "bandpass", fs=BRNO_FS_HZ, output="sos")


def _brno(model: Model, options: DetectorOptions) -> Floats:
    """Brno University of Technology: four features at 100 Hz, and one last step."""
    from scipy import signal

    resampled = signal.resample_poly(model.ecg, BRNO_FS_HZ, FS_HZ, padtype="edge")
    places: Floats = np.arange(len(resampled), dtype=float) * _BRNO_STEP

    def show(name: str, values: Floats) -> None:
        model.add({name: signal.resample_poly(values, FS_HZ, BRNO_FS_HZ, padtype="edge")[: len(model.ecg)]})

    show("resampled", resampled)
    if options.detector == "correlation":
        feature = _brno_correlation(model, options, resampled)
        show("match", feature)
    else:
        feature = signal.sosfiltfilt(brno_filter(), resampled)
        show("band", feature)
    if options.detector == "hilbert":
        feature = signal.hilbert(feature)
    elif options.detector == "spectrogram":
        places, feature = _frame_energies(feature, options)
    feature = np.abs(feature)
    model.add({"feature": np.interp(np.arange(len(model.ecg)), places, feature)})
    return places[largest_of_runs(feature, _threshold(model, options, feature))]


def _brno_correlation(model: Model, options: DetectorOptions, resampled: Floats) -> Floats:
    from scipy.signal import resample_poly

    length_ms = options.template_ms or 250
    template, peak = _template(model, options, round(length_ms * FS_HZ / 1000))
    if template is not None:
        template = resample_poly(template, BRNO_FS_HZ, FS_HZ, padtype="edge")
        return _correlated(resampled, template, min(round(peak / _BRNO_STEP), len(template) - 1))
    length = round(length_ms * BRNO_FS_HZ / 1000)
    return _correlated(resampled, features.cut(resampled, round(peak / _BRNO_STEP), length), length // 2)


def _frame_energies(band: Floats, options: DetectorOptions) -> tuple[Floats, Floats]:
    """Each frame's centre as a place in `ecg`, and its spectrum's sum: the mean square of its windowed samples."""
    from scipy.signal import spectrogram

    defaults = features.defaults("spectrogram")
    window, hop = (
        max(round(ms * BRNO_FS_HZ / 1000 if ms else samples / _BRNO_STEP), 1)
        for ms, samples in ((options.window_ms, defaults.WINDOW_SAMPLES), (options.hop_ms, defaults.HOP_SAMPLES))
    )
    _, times_s, density = spectrogram(band, BRNO_FS_HZ, nperseg=window, noverlap=window - hop, detrend=False)
    return times_s * FS_HZ, density.sum(axis=0) * BRNO_FS_HZ / window


def largest_of_runs(feature: Floats, threshold: float) -> list[int]:
    """Mark what passes the threshold, join marks with up to 4 values between them, and take each run's largest."""
    marks = np.flatnonzero(feature > threshold)
    runs = np.split(marks, np.flatnonzero(np.diff(marks) > _JOINED_GAP + 1) + 1)
    return [int(run[feature[run].argmax()]) for run in runs if len(run)]


def _pan_tompkins(model: Model, options: DetectorOptions) -> Floats:
    """Pan and Tompkins 1985. Every local maximum of the window's output is a peak."""
    from scipy.signal import find_peaks

    lag = features.pan_tompkins(model, {})
    feature, band, derivative = (model.streams[name] for name in ("feature", "band", "derivative"))
    fixed, fraction = _fixed_threshold(options), _fraction(options)
    spkf, npkf = feature[:_LEARNING_SAMPLES].max() / 3, feature[:_LEARNING_SAMPLES].mean() / 2
    regular_rr: deque[int] = deque(maxlen=8)
    irregular_rr: list[int] = []
    beats: list[int] = []
    passed_over: list[int] = []
    thresholds = np.zeros(len(feature))

    def window(values: Floats, peak: int) -> Floats:
        return np.abs(values[max(peak - _WINDOW_SAMPLES, 0) : peak + 1])

    def accept(peak: int, weight: float) -> None:
        nonlocal spkf
        spkf += weight * (feature[peak] - spkf)
        if beats:
            rr = peak - beats[-1]
            if not regular_rr or 0.92 < rr / fmean(regular_rr) < 1.16:
                regular_rr.append(rr)
                irregular_rr.clear()
            else:
                irregular_rr.append(rr)
            if len(irregular_rr) == 8:  # the rate has changed: average 1 takes the place of average 2
                regular_rr.extend(irregular_rr)
                irregular_rr.clear()
        beats.append(peak)
        passed_over[:] = [later for later in passed_over if later - peak >= _REFRACTORY_SAMPLES]

    previous = 0
    for peak in find_peaks(feature, height=1e-6)[0].tolist():
        t1 = fixed or npkf + fraction * (spkf - npkf)
        thresholds[previous : peak + 1], previous = t1, peak + 1
        if not fixed and regular_rr and passed_over and peak - beats[-1] > 1.66 * fmean(regular_rr):
            if missed := [earlier for earlier in passed_over if feature[earlier] > t1 / 2]:
                accept(max(missed, key=feature.__getitem__), 1 / 4)
            else:
                passed_over.clear()
        since = peak - beats[-1] if beats else len(feature)
        if since < _REFRACTORY_SAMPLES:
            continue
        t_wave = since < _T_WAVE_SAMPLES and window(derivative, peak).max() < window(derivative, beats[-1]).max() / 2
        if feature[peak] > t1 and not t_wave:
            accept(peak, 1 / 8)
        else:
            npkf += (feature[peak] - npkf) / 8
            if not t_wave:
                passed_over.append(peak)
    thresholds[previous:] = fixed or npkf + fraction * (spkf - npkf)
    model.add({"threshold": thresholds}, lag)
    band_lag = model.lags["band"] - model.delay_samples
    return np.array([max(beat - _WINDOW_SAMPLES, 0) + window(band, beat).argmax() - band_lag for beat in beats], float)
