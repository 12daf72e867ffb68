"""The inputs of the network behind `af`, and the evidence that its answers add up to."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2_q8, towards
from fixbeat_sim.reference.beats.kinds import SUPRAVENTRICULAR, VENTRICULAR
from fixbeat_sim.reference.model import Signal

_SPANS = np.repeat([32, 8, 256], [16, 3, 2])  # of each input's running mean, in intervals
_FROM_MEAN = 7  # the one input that depends on another's mean
_UNMEASURED = 3  # intervals that only serve for comparison
_FEWEST = 8
_NONE = -1000  # far from any interval
_STALE_SAMPLES = 7500


def evidence(times: Signal, beats: dict[str, Signal]) -> Signal:
    """The evidence for fibrillation after each beat. `beats` holds the values of the streams at `times`."""
    table = load("cpython", "fixbeat.alarms.af_weights").TABLE
    ordinary = (beats["kinds"] != VENTRICULAR) & (beats["strange"] == 0)
    usable = (beats["rr"] > 0) & ordinary & np.append(False, ordinary)[:-1]
    beats = beats | {"skipped": ~np.append(True, usable)[:-1]}
    totals = np.zeros(len(times), np.int64)
    for stretch in np.split(np.arange(len(times)), _fresh_starts(times, usable)):
        used = stretch[usable[stretch]]
        if len(used) >= _FEWEST:
            inputs = _inputs({name: values[used] for name, values in beats.items()})[_FEWEST - _UNMEASURED - 1 :]
            sums, holds = [0], False
            for answer in network.scores(table, inputs)[:, 0].tolist():
                step = min(max(answer + 160 * holds, -3 * 256), 3 * 256)
                sums.append(min(max(sums[-1] + step, -60 * 256), 60 * 256))
                holds = sums[-1] > (0 if holds else 384)
            totals[stretch] = np.array(sums)[np.searchsorted(used[_FEWEST - 1 :], stretch, side="right")]
    return totals


def _fresh_starts(times: Signal, usable: Signal) -> list[int]:
    """The beats at which all is forgotten, after too long without a usable interval."""
    starts, idle = [], 0
    for number, between in enumerate(np.diff(times, prepend=-1).tolist()):
        idle += between
        if idle >= _STALE_SAMPLES:
            starts.append(number)
        if idle >= _STALE_SAMPLES or usable[number]:
            idle = 0
    return starts


def _compressed(steps: Signal) -> Signal:
    return log2_q8(np.minimum(np.abs(steps), 100) + 4)


def _inputs(beats: dict[str, Signal]) -> Signal:
    """A row for each usable interval from the fourth on."""
    intervals = log2_q8(beats["rr"])
    known = np.arange(1, len(intervals) + 1)
    past = sliding_window_view(np.pad(intervals, (31, 0), constant_values=_NONE), 32)[:, ::-1]  # newest first
    steps = past[:, :1] - past[:, 1:]
    step, previous_step = steps[:, 0], past[:, 1] - past[:, 2]
    sizes = _compressed(steps[:, :3])
    repeats = 256 * (np.abs(steps) < 11).sum(axis=1) // (known - 1).clip(1, 31)
    pairs = (np.abs(steps[:, :-1]) + np.abs(past[:, 1:2] - past[:, 2:])).min(axis=1)
    clear_p = beats["p_likeness"][np.maximum.accumulate(np.where(step >= 0, known - 1, 0))]
    least = sizes.min(axis=1)
    usual = [intervals, np.minimum(np.abs(step), 100), *sizes.T, least, _compressed(step - previous_step), 0 * step]
    usual += [256 * (step * previous_step < 0), repeats, _compressed(pairs)]
    usual += [256 * (beats["kinds"] == SUPRAVENTRICULAR), 256 * beats["skipped"]]
    usual += [beats["p_likeness"], clear_p, beats["p_size"]]
    rows = np.column_stack([*usual, sizes[:, 0], least, clear_p, least, clear_p])[_UNMEASURED:]

    means_q4 = np.full(len(_SPANS), 16 * intervals[_UNMEASURED - 1])
    for count, row in enumerate(rows, 1):
        row[_FROM_MEAN] = _compressed(row[0] - (means_q4[0] >> 4))
        means_q4 = towards(means_q4, 16 * row, np.minimum(min(count, 256 - _UNMEASURED), _SPANS))
        row[:] = means_q4 >> 4
    return np.column_stack([rows, log2_q8(np.minimum(known[_UNMEASURED:], 256))])
