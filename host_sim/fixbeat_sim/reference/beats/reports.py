"""When each peak is reported as a beat, and how far its interval can be trusted."""

from dataclasses import dataclass

import numpy as np

from fixbeat_sim.reference.model import Signal

_WAIT_SAMPLES = 90
_ROOM = 16
_LONG_AGO_SAMPLES = 15000
_NEW_ELECTRODES_SAMPLES = 500
_GAP, _NOISE = 1, 2  # bits of `doubt`


@dataclass
class Reports:
    """An entry for each beat. Times are sample numbers."""

    times: Signal
    peaks: Signal
    intervals: Signal
    rr: Signal  # the interval, or 0 if there has been doubt since it began
    trusted: Signal  # no doubt since the peak
    noisy: Signal
    electrodes: Signal  # goes up by one after each long gap


def find_reports(marks: Signal, doubt: Signal) -> Reports:
    clock = np.arange(len(marks))
    last_doubt = np.maximum.accumulate(np.where(doubt != 0, clock, -_LONG_AGO_SAMPLES - 1))
    gap_samples = clock - np.maximum.accumulate(np.where(doubt & _GAP, -1, clock))  # so far; 0 outside a gap
    long_gap_ends = np.flatnonzero((gap_samples[:-1] >= _NEW_ELECTRODES_SAMPLES) & (gap_samples[1:] == 0)) + 1

    turns = [-1] * _ROOM  # when each peak leaves the queue, one a sample at most
    times, peaks = [], [-_LONG_AGO_SAMPLES - 1]
    for arrival in np.flatnonzero(marks > gap_samples).tolist():
        if turns[-_ROOM] < arrival:
            peak = arrival - marks[arrival] + 1
            turns.append(max(arrival, peak + _WAIT_SAMPLES, turns[-1] + 1))
            if peak > peaks[-1] and turns[-1] < len(marks):
                times.append(turns[-1])
                peaks.append(peak)

    at, marked, intervals = np.array(times, int), np.array(peaks[1:], int), np.diff(peaks)
    clean = (last_doubt[at] < marked - intervals) & (intervals < _LONG_AGO_SAMPLES)
    electrodes = np.searchsorted(long_gap_ends, at, side="right")
    return Reports(at, marked, intervals, intervals * clean, last_doubt[at] < marked, doubt[at] & _NOISE, electrodes)
