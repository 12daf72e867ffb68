"""The features of each second, from their formulas. Integers get the firmware's rounding, and floats none."""

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.arithmetic import log2_q8
from fixbeat_sim.reference.model import Signal, delayed

_layout = load("cpython", "fixbeat.quality.waveform")
_STEP = _layout._STEP_SAMPLES
_CELLS = 16  # in a step


def features(raw: Signal, ecg: Signal, artifact: Signal) -> Signal:
    """A row for each whole step, with the features from HUM on."""
    samples = len(ecg) // _STEP * _STEP
    if not samples:
        return np.zeros((0, _layout.FEATURES - _layout.HUM), ecg.dtype)
    return np.column_stack(_columns(raw[:samples], ecg[:samples], artifact[:samples]))


def _columns(raw: Signal, ecg: Signal, artifact: Signal) -> list[Signal]:
    def by_step(values: Signal) -> Signal:
        return values.reshape(len(ecg) // _STEP, -1)

    def size(values: Signal) -> Signal:
        return _log(_mean(np.abs(by_step(values)).sum(axis=1)) + _layout._LOG_FLOOR)

    frames = ecg.reshape(-1, 4).sum(axis=1)
    slopes = _change(frames)
    slope = size(slopes)
    hum, hiss = (signal[3::4] - signal[2::4] for signal in (raw, ecg))
    hum[np.abs(hum) >= _layout._HUM_STEP_LIMIT_UV] = 0
    removed = 4 * _change(artifact[3::4])
    removed_size = np.maximum(size(removed) - slope + 48, 0) * by_step(removed).any(axis=1)
    columns = [size(4 * hum), slope, size(4 * hiss) - slope, removed_size]

    periods = np.arange(_layout._SHORTEST_PERIOD, _layout._LAGS + 1)
    mismatches = np.array([np.abs(by_step(_change(slopes, lag)[::2])).sum(axis=1) for lag in periods])
    columns += [size(mismatches.min(axis=0)) - slope, 4 * periods[mismatches.argmin(axis=0)]]
    leaks = np.array([size((frames + delayed(frames, lag))[::2]) for lag in range(_layout._LONGEST_HALF_PERIOD + 1)])
    columns += [leaks.min(axis=0) - leaks[0]]
    columns += [size(_change(slopes, 2 * k + 2)[::2]) - slope for k in range(_layout._SHOWN_LAGS)]

    silence = _log(np.array(_layout._LOG_FLOOR, ecg.dtype))
    for coefficients in np.reshape(_layout.BANDS_Q10, (-1, 3)).tolist():
        cells = np.abs(_resonate(frames, *coefficients)).reshape(-1, 4).sum(axis=1) + _layout._LOG_FLOOR
        logs = _log(cells)
        band = _log(_mean(by_step(cells).sum(axis=1)))
        top = by_step(logs).max(axis=1)
        fill = _mean(by_step(logs).sum(axis=1)) - band
        jumpiness = _mean(np.abs(by_step(_change(logs - silence, 2))).sum(axis=1))
        columns += [band - slope, top - band, fill, jumpiness, np.abs(np.diff(top, prepend=top[0]))]
    return columns


def _change(values: Signal, lag: int = 1) -> Signal:
    return values - delayed(values, lag)


def _is_integer(values: Signal) -> bool:
    return values.dtype.kind == "i"


def _mean(total: Signal) -> Signal:
    return total // _CELLS if _is_integer(total) else total / _CELLS


def _log(values: Signal) -> Signal:
    """In 1/16 octave."""
    return log2_q8(values) // 16 if _is_integer(values) else 16 * np.log2(values)


def _resonate(frames: Signal, gain: int, a1: int, a2: int) -> Signal:
    y = [0, 0]
    exact = not _is_integer(frames)
    for forward in (gain * _change(frames, 2)).tolist():
        total = forward + a1 * y[-1] - a2 * y[-2]
        y.append(total / 1024 if exact else (total + 512) // 1024)
    return np.array(y[2:], frames.dtype)
