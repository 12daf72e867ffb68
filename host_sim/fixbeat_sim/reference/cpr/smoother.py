"""The model of the default CPR filter. Integer input is rounded as in the firmware; float input is not rounded."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference.cpr.instants import Event
from fixbeat_sim.reference.cpr.plan import RAMP_Q12, revisions, waves
from fixbeat_sim.reference.model import Signal, delayed

_SMOOTHER, _CANCELLER, _SUPPRESSOR, _FITTED = (
    load("cpython", f"fixbeat.cpr.{name}") for name in ("smoother", "canceller", "suppressor", "fitted")
)
EARLY_SAMPLES = 4  # the line toward the first frame's centre starts before the input does
_LIMIT_UV = 32767
_REACH = _SUPPRESSOR.REACH_FRAMES
_SHARES_Q8 = np.tile(_CANCELLER.SHARES_Q8, 2)
_HARMONICS = len(_CANCELLER.SHARES_Q8)
_INPUTS = 14  # of the network: 7 levels, 6 contrasts between them, and the step
_SPARE_FRAMES = 64  # zeros after each array: room for the plan's future, and what a negative index finds


@dataclass(frozen=True)
class Analysis:
    """All that comes before the gates, with a row for each frame in `frames`: those with an amplitude."""

    frames: Signal
    amplitude_q12: Signal
    periodic: Signal
    bands: Signal
    inputs_q8: Signal


def estimate(ecg: Signal, events: list[Event]) -> tuple[Signal, Signal]:
    """The artifact in µV and the amplitude in Q12, from `EARLY_SAMPLES` before `ecg` starts."""
    taps_q12, hidden_rows, gate_rows = model_parts()
    found = analyse(ecg, events, taps_q12)
    hidden = np.maximum(_down(_layer(found.inputs_q8, hidden_rows), 8), 0)
    places = 128 + _down(_layer(np.hstack([found.inputs_q8, hidden]), gate_rows), 11)
    gates_q12 = np.interp(places, np.arange(len(RAMP_Q12)), RAMP_Q12).astype(ecg.dtype)
    rest = _nearest(_down(found.bands * gates_q12, 12).sum(axis=1) * found.amplitude_q12, 12)

    artifact, amplitude = np.zeros((2, len(ecg) // 8 + 2), ecg.dtype)
    artifact[found.frames] = _saturate(found.periodic + rest, _LIMIT_UV)
    amplitude[found.frames] = found.amplitude_q12
    frame, place = np.divmod(np.arange(len(ecg)), 8)
    sixteenths = 2 * place + 1
    line = _nearest(delayed(artifact, 1)[frame] * (16 - sixteenths) + artifact[frame] * sixteenths, 4)
    return line, amplitude[frame]


def model_parts() -> tuple[Signal, Signal, Signal]:
    """The fitted table: low-pass taps (a column a filter), hidden units and gates (a row each, bias first)."""
    units = _SUPPRESSOR.HIDDEN
    sizes = [(_REACH + 1) * (_SUPPRESSOR.BANDS - 1), units * _INPUTS]
    taps, hidden, gates = np.split(np.array(_FITTED.MODEL, np.int64) - _FITTED.SHORT_ZERO, np.cumsum(sizes))
    return (
        taps.reshape(_REACH + 1, -1),
        np.column_stack([_FITTED.BIASES_Q16[:units], hidden.reshape(units, -1)]),
        np.column_stack([_FITTED.BIASES_Q16[units:], gates.reshape(_SUPPRESSOR.BANDS, -1)]),
    )


def to_frames(signal: Signal) -> Signal:
    """Means of 8 samples, sharpened to make up for the averaging and the interpolation."""
    sums = _sums(signal)
    return _nearest(10 * sums - delayed(sums, 1) - np.roll(sums, -1), 6)


def analyse(ecg: Signal, events: list[Event], taps_q12: Signal) -> Analysis:
    activity = _down(_sums(np.abs(ecg - 2 * delayed(ecg, 3) + delayed(ecg, 6))), 3)
    signal = to_frames(ecg)
    canceller = _Canceller(signal, activity)
    pending = list(revisions(events, _SMOOTHER.PAUSE_SAMPLES))[::-1]
    sure, rows = -1, []
    for now in range(len(ecg) // 8):
        while pending and pending[-1].known // 8 == now:
            revision = pending.pop()
            middles = revision.times % 8 == 4
            canceller.plan(revision.times[middles] // 8, revision.amplitude_q12[middles], revision.phase_q16[middles])
            sure = revision.instant // 8
        due = now - _SMOOTHER.DELAY_FRAMES
        last = min(max(sure, now - _SMOOTHER.PATIENCE_FRAMES), now - 1)
        if last - canceller.done >= _SMOOTHER.BATCH_FRAMES:
            canceller.advance(last, max(due, 0))
        if due >= 0 and canceller.amplitude[due]:
            window = canceller.residual.take(range(due - _REACH, due + _REACH + 1))
            rows.append([due, canceller.amplitude[due], *window])

    table = np.array(rows, ecg.dtype).reshape(-1, 2 * _REACH + 3)
    frames, windows = table[:, 0].astype(int), table[:, 2:]
    centre = windows[:, _REACH]
    lows = windows @ taps_q12[np.abs(np.arange(-_REACH, _REACH + 1))]
    bands = np.column_stack([_down(np.diff(lows, prepend=0), 12), centre - _down(lows[:, -1], 12)])
    periodic = signal[frames] - centre
    logs_q8, means_q14 = _levels(np.column_stack([bands, periodic, activity[frames] + activity[frames + 1]]))
    inputs = np.column_stack([logs_q8 - _down(means_q14, 6), _down(-np.diff(means_q14), 6), canceller.step[frames]])
    return Analysis(frames, table[:, 1], periodic, bands, inputs)


class _Canceller:
    def __init__(self, signal: Signal, activity: Signal) -> None:
        self.signal, self.activity = signal, activity
        self.amplitude, self.step, self.error, self.residual = np.zeros((4, len(signal)), signal.dtype)
        self.waves = np.zeros((len(signal), 2 * _HARMONICS), signal.dtype)
        self.forward = np.zeros(2 * _HARMONICS, signal.dtype)
        self.mean_activity_q6 = self.boost_q12 = signal.dtype.type(0).item()
        self.done = -1

    def plan(self, frames: Signal, amplitude_q12: Signal, phase_q16: Signal) -> None:
        self.amplitude[frames] = amplitude_q12
        self.waves[frames] = waves(phase_q16, _HARMONICS, 256, 10)

    def advance(self, last: int, due: int) -> None:
        new = np.arange(self.done + 1, last + 1)
        self.step[new] = [*map(self._step, self.activity[new].tolist(), self.amplitude[new].tolist())]
        self.forward = self._sweep(self.signal, self.error, new, self.forward)
        self._sweep(self.error, self.residual, np.arange(last, due - 1, -1), 0 * self.forward)
        self.done = last

    def _step(self, activity: Any, amplitude: Any) -> Any:
        self.mean_activity_q6 += activity - _down(self.mean_activity_q6, 6)
        self.boost_q12 += _down(_down((4096 - amplitude) * _CANCELLER.BOOST_Q8, 8) - self.boost_q12, 3)
        ratio_q4 = _divide(1024 * activity, self.mean_activity_q6 + 64)
        pace = _CANCELLER.PACE_Q8 + _down(self.boost_q12, 4)
        return _divide(amplitude * pace, pace + 256 + _down(ratio_q4**2 * _CANCELLER.QRS_DOUBT_Q8, 8))

    def _sweep(self, source: Signal, target: Signal, frames: Signal, coefficients_q4: Signal) -> Signal:
        target[frames] = source[frames]
        for n in frames[self.step[frames] > 0].tolist():
            wave = self.waves[n]
            terms = coefficients_q4 * wave
            total = _nearest(_down(terms[:_HARMONICS] + terms[_HARMONICS:], 10).sum().item(), 4)
            error = min(max(source.item(n) - _down(total * self.amplitude.item(n), 12), -_LIMIT_UV), _LIMIT_UV)
            update_q4 = _down(error * self.step.item(n), 8)
            target[n] = error - _nearest(update_q4, 5)
            coefficients_q4 = coefficients_q4 + _nearest(_down(update_q4 * _SHARES_Q8, 8) * wave, 10)
            coefficients_q4 = _saturate(coefficients_q4, _LIMIT_UV << 4)
        return coefficients_q4


def _levels(signals: Signal) -> tuple[Signal, Signal]:
    """Of each column: the logarithm of its envelope, and the running mean of that."""
    envelopes_q4, means_q14 = np.zeros((2, len(signals) + 1, signals.shape[1]), signals.dtype)
    speeds_q4 = np.append(np.full(signals.shape[1] - 1, _SUPPRESSOR.SPEED_Q4), 16)  # the last is not smoothed
    for n, magnitude in enumerate(16 * np.abs(signals)):
        envelopes_q4[n + 1] = envelopes_q4[n] + _down((magnitude - envelopes_q4[n]) * speeds_q4, 4)
    fraction, exponent = np.frexp(envelopes_q4[1:] + 16)  # a straight line between powers of two
    logs_q8 = (256 * (exponent - 5) + 512 * fraction - 256).astype(signals.dtype)
    for n, log_q8 in enumerate(logs_q8):
        share_q12 = 4096 // min(n + 1, _SUPPRESSOR.MEMORY_FRAMES)
        means_q14[n + 1] = means_q14[n] + _down((64 * log_q8 - means_q14[n]) * share_q12, 12)
    return logs_q8, means_q14[1:]


def _layer(inputs_q8: Signal, weights: Signal) -> Signal:
    return inputs_q8 @ weights[:, 1:].T + weights[:, 0]


def _sums(signal: Signal) -> Signal:
    return np.pad(signal[: len(signal) // 8 * 8].reshape(-1, 8).sum(axis=1), (0, _SPARE_FRAMES))


def _is_float(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


def _divide(value: Any, divisor: Any) -> Any:
    return value / divisor if _is_float(value) else value // divisor


def _down(value: Any, bits: int) -> Any:
    return _divide(value, 1 << bits)


def _nearest(value: Any, bits: int) -> Any:
    return _down(value if _is_float(value) else value + (1 << (bits - 1)), bits)


def _saturate(values: Signal, limit: int) -> Signal:
    return np.minimum(np.maximum(values, -limit), limit)
