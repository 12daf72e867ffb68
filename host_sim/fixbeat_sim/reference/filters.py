"""The clean-up filters from their formulas: in integers with the stated rounding, and in float."""

from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import ECG_LIMIT_UV, INPUT_LIMIT_UV, MISSING
from fixbeat_sim.reference.model import Model, Signal, delayed

_tables = load("cpython", "fixbeat.filters.tables")

# y = (1 - 1/z)² x / ((1 - 1/z)² + (1 - 1/z)/(64 z) + 1/(8192 z)), with one of the differences taken beforehand
_BASELINE_B = [1, -1]
_BASELINE_A = [1, -2 + 1 / 64 + 1 / 8192, 1 - 1 / 64]


def integer(model: Model, config: dict[str, Any]) -> None:
    if config.get("cleanup", True):
        model.add_filter("baseline", _baseline(_changes(model)))
        for name, coefficients, delay_samples in _sections(config):
            model.add_filter(name, _biquad(model.ecg, *coefficients), delay_samples)
    else:
        model.add_filter("held", _saturated(_held(model)))
    if fir := config.get("fir"):
        total = np.convolve(model.ecg, fir["taps"])[: len(model.ecg)]
        model.add_filter("fir", _saturated(_nearest(total, 2 ** fir["shift"])), len(fir["taps"]) // 2)


def floating(model: Model, config: dict[str, Any]) -> None:
    """The same designs with unrounded coefficients and arithmetic, and no saturation."""
    from scipy import signal

    designs = {
        "notch50": signal.iirnotch(50, 10, fs=250),
        "notch60": signal.iirnotch(60, 12, fs=250),
        "lowpass": signal.butter(2, 44, fs=250),
    }
    if config.get("cleanup", True):
        model.add_filter("baseline", signal.lfilter(_BASELINE_B, _BASELINE_A, _changes(model)))
        for name, _, delay_samples in _sections(config):
            model.add_filter(name, signal.lfilter(*designs[name], model.ecg), delay_samples)
    else:
        model.add_filter("held", _held(model))
    if fir := config.get("fir"):
        model.add_filter("fir", signal.lfilter(fir["taps"], 2 ** fir["shift"], model.ecg), len(fir["taps"]) // 2)


def _sections(config: dict[str, Any]) -> list[tuple[str, tuple[int, ...], int]]:
    notches = {50: ("notch50", _tables.NOTCH_50_Q13, 0), 60: ("notch60", _tables.NOTCH_60_Q13, 0)}
    chosen = [notch for hz, notch in notches.items() if config.get("mains_hz", 0) in (0, hz)]
    return [*chosen, ("lowpass", _tables.LOW_PASS_Q13, _tables.LOW_PASS_DELAY_SAMPLES)]


def _valid(model: Model) -> Signal:
    valid = model.streams["raw"] != MISSING
    model.add({"gap": (~valid).astype(np.int64)})
    return valid


def _changes(model: Model) -> Signal:
    """The first difference of the input, wherever both of its samples are valid."""
    valid = _valid(model)
    raw = np.clip(model.streams["raw"], -INPUT_LIMIT_UV, INPUT_LIMIT_UV)
    return np.where(valid & delayed(valid, 1), raw - delayed(raw, 1), 0)


def _held(model: Model) -> Signal:
    raw = model.streams["raw"]
    latest = np.maximum.accumulate(np.where(_valid(model), np.arange(len(raw)), -1))
    return np.where(latest >= 0, raw[latest], 0)


def _nearest(value: Any, divisor: int) -> Any:
    return (value + divisor // 2) // divisor


def _saturated(values: Signal) -> Signal:
    return np.clip(values, -ECG_LIMIT_UV, ECG_LIMIT_UV)


def _baseline(changes: Signal) -> Signal:
    levels = []
    level = area = 0  # in 1/256 and 1/16 µV
    for change in changes.tolist():
        level = min(max(level + 256 * change - _nearest(level, 64) - _nearest(area, 512), -(2**26)), 2**26)
        area = min(max(area + _nearest(level, 16), -(2**29)), 2**29)
        levels.append(level)
    return _saturated(_nearest(np.array(levels, np.int64), 256))


def _biquad(x: Signal, b0: int, b1: int, a1: int, a2: int) -> Signal:
    y = [0, 0]
    for forward in np.convolve(x, [b0, b1, b0])[: len(x)].tolist():
        y.append(min(max(int((forward - a1 * y[-1] - a2 * y[-2]) / 8192), -ECG_LIMIT_UV), ECG_LIMIT_UV))
    return np.array(y[2:], np.int64)
