"""The numpy model of `fixbeat.waves`: the average beat, the network's scores along it, and their medians."""

from dataclasses import dataclass

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2_q8, square_root
from fixbeat_sim.reference.model import Signal

R_PLACE, POINTS = 112, 288
PLACES = np.arange(0, POINTS, 4)  # where the network looks
_STARTS = PLACES < R_PLACE
SEARCHED = np.array([_STARTS, _STARTS, ~_STARTS, ~_STARTS])  # for P's start, QRS's start and end, and T's end

_REACH = np.array([1, 2, 4, 6, 8, 11, 15, 20, 26, 34, 44, 56])
_AROUND = np.clip(PLACES[:, None] + np.r_[-_REACH[::-1], 0, _REACH], 0, POINTS - 1)
_QRS = np.arange(-19, 14, 2)  # where the slopes begin by which beats are lined up
_SHIFTS = np.arange(-12, 13)
_PERIOD, _DUE = 2500, 286


@dataclass
class Average:
    count: int
    beat_uv: Signal
    energy: Signal  # the single beats' mean squared slope, from each of PLACES before the R peak
    rr_samples: int
    unevenness_q8: int


def _energy(beat_uv: Signal) -> Signal:
    return np.asarray((beat_uv[10 : R_PLACE + 10 : 4] - beat_uv[:R_PLACE:4]).clip(-1023, 1023) ** 2)


def average(ecg: Signal, peaks: Signal, after: Signal, intervals: Signal, steps: Signal) -> Average | None:
    """Of the beats at `peaks`, each held level from 80 ms before the one that comes `after` samples later.

    `intervals` are those of all beats, and `steps` their changes.
    """
    last_places = np.minimum(R_PLACE + after - 20, POINTS - 1)
    beat_uv, energy = np.zeros(POINTS, np.int64), np.zeros(R_PLACE // 4, np.int64)
    count = lead = 0  # `lead` is that of the beats that were taken over those that were not
    for peak, last in zip(peaks, last_places, strict=True):
        usual, places = beat_uv[R_PLACE + _QRS + 6] - beat_uv[R_PLACE + _QRS], peak + _SHIFTS[:, None] + _QRS
        distances = np.abs(ecg[places + 6] - ecg[places] - usual).sum(axis=1)
        if lead and distances.min() >= 5 * np.abs(usual).sum() // 8:
            lead -= 1
            continue
        count, first = (count + 1, peak - R_PLACE + _SHIFTS[distances.argmin()]) if lead else (1, peak - R_PLACE)
        lead += 1
        new_uv = ecg[first + np.arange(POINTS).clip(0, last)]
        beat_uv += ((new_uv - beat_uv) * (4096 // count) + 2048) >> 12
        energy = energy * (count > 1) + _energy(new_uv)
    if not lead or count < 2:
        return None
    return Average(
        count, beat_uv, energy // count, intervals.sum() // len(intervals), 256 * steps.sum() // intervals.sum()
    )


def steadiness_q8(mean: Average, first_ms: int, end_ms: int) -> int:
    span = slice(max(first_ms, 0) // 16, max((end_ms - 40) // 16 + 1, 0))
    share_q8 = min(_energy(mean.beat_uv)[span].sum() // (mean.energy[span].sum() // 256 + 1), 256)
    return int(mean.count * share_q8 - 256) // (mean.count - 1)


def _squeezed(values: Signal, half: int) -> Signal:
    return np.asarray(1024 * values // (np.abs(values) + half))


def inputs(mean: Average) -> Signal:
    """A row for each of PLACES."""
    times, rr_samples = PLACES - R_PLACE, mean.rr_samples
    qrs_uv = mean.beat_uv[R_PLACE - 24 : R_PLACE + 25] - mean.beat_uv[R_PLACE - 24]
    upright_uv = mean.beat_uv if qrs_uv.max() >= -qrs_uv.min() else -mean.beat_uv
    rises = _squeezed(np.diff(upright_uv[_AROUND]), square_root(np.ptp(qrs_uv) + 1))
    timing = 4 * times, _squeezed(times, 16), 768 * times // rr_samples, 224 * times // square_root(16 * rr_samples)
    overall = (
        2 * log2_q8(rr_samples) - 3920,
        log2_q8(np.ptp(qrs_uv)) - 2560,
        log2_q8(mean.unevenness_q8 + 2) - 896,
        2 * steadiness_q8(mean, 0, 384) - 256,
    )
    return np.column_stack([rises, *timing, np.tile(np.array(overall), (len(PLACES), 1))])


def _median_ms(scores: Signal, places: Signal) -> int:
    """Of the softmax, in which "no such wave" takes part with a score of 0. If that has half or more, 0."""
    octaves, eighths = np.divmod(np.clip(88 + scores // 22, 0, 183), 8)
    odds_q11 = (8 + eighths) * 2**octaves // 8
    sums = np.cumsum(odds_q11)
    if sums[-1] <= 2**11:
        return 0
    k = np.searchsorted(sums, sums[-1] // 2, side="right")
    return max(int(4 * places[k] + 9 + 16 * (sums[-1] // 2 - sums[k]) // odds_q11[k]), 0)


def boundaries_ms(table: bytes, mean: Average) -> list[int]:
    scores = network.activations(table, inputs(mean))[-1]
    return [_median_ms(row[searched], PLACES[searched]) for row, searched in zip(scores.T, SEARCHED, strict=True)]


def averages(ecg: Signal, beats: Signal, doubtful: Signal, ends: Signal) -> list[Average | None]:
    """For the periods that end at these samples, from the firmware's records of the beats."""
    at, peaks = beats["at"], beats["at"] - beats["age_samples"]
    rr = np.where((beats["in_rate"] > 0) & (beats["rr_samples"] >= 60), beats["rr_samples"], 0)
    steps = np.abs(np.diff(rr, prepend=0)) * np.r_[False, rr > 0][:-1]
    next_at = np.append(at, len(ecg) + _DUE)[1:]
    added_at = np.minimum(next_at, peaks + _DUE)
    after = np.where(next_at < peaks + _DUE, np.append(rr, 0)[1:], POINTS)
    usual = (beats["kind"] == 0) | ((beats["kind"] == 2) & (8 * rr > 7 * np.r_[0, rr][:-1]))
    fit = usual & (rr > 0) & (after > 0) & (beats["age_samples"] < _DUE)
    last_doubt = np.maximum.accumulate(np.where(doubtful, np.arange(len(ecg)), 0))
    padded, found = np.pad(ecg, POINTS), []
    for end in ends:
        trusted, first, last = at >= last_doubt[end], end - _PERIOD + 1, end - len(PLACES)
        added = trusted & fit & (added_at >= first) & (added_at <= last)
        timed = trusted & (rr > 0) & (at >= first) & (at <= last)
        found.append(average(padded, peaks[added] + POINTS, after[added], rr[timed], steps[timed]))
    return found


def measurements(ecg: Signal, beats: Signal, doubtful: Signal, found: Signal) -> dict[str, Signal]:
    """For each of the firmware's measurements. Rules decide whether PR and QT are given, so a 0 stays as it is."""
    table = load("cpython", "fixbeat.waves.weights").TABLE
    marks_ms, beats_uv = np.zeros((len(found), 4), int), found["beat_uv"].copy()
    for k, mean in enumerate(averages(ecg, beats, doubtful, found["at"])):
        if mean and all((marks := boundaries_ms(table, mean))[1:3]):
            marks_ms[k], beats_uv[k] = marks, mean.beat_uv + 2**15
    p_start, qrs_start, qrs_end, t_end = marks_ms.T
    return {
        "beat_uv": beats_uv,
        "pr_ms": (qrs_start - p_start) * (found["pr_ms"] > 0),
        "qrs_ms": qrs_end - qrs_start,
        "qt_ms": (t_end - qrs_start) * (found["qt_ms"] > 0),
    }
