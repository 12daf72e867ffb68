"""Average beats with known boundaries, for the network of `fixbeat.waves`. No part of the firmware's detector is used.

Each lead is played many times, with its waves made longer, shorter, taller and flatter independently of each other.
The network must then find a boundary from the waveform, and cannot guess it from what is usual.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly
from sleepecg import detect_heartbeats

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.reference import filters, waves
from fixbeat_sim.reference.model import Model, Signal
from fixbeat_sim.synthetic.amplifier import through_ad8232
from fixbeat_sim.synthetic.dice import Dice
from fixbeat_sim.synthetic.noise import Noise
from fixbeat_tools.scoring.intervals import Lead, usual

ABSENT, SOMEWHERE = np.inf, -np.inf  # beside a boundary's place, and NaN where nothing is known of it
# How often a lead is played. Leads I and II are what electrodes on the arms give, and few leads lack P waves.
_PLAYS = {"ludb": 7, "ludb, I or II": 28, "qtwaves": 40, "chapman": 1}
_WITHOUT_P_PLAYS = 7


@dataclass
class Source:
    record: Path
    plays: int
    signal_uv: CubicSpline
    peaks: Signal  # all beats, in samples
    marked: Signal  # those of them that may be averaged
    offsets: Floats  # of the four boundaries from a peak


def _marked(lead: Lead, peaks: Signal) -> tuple[Signal, Floats]:
    """The peaks that have marks, and the usual offset of each boundary."""
    times_s, marks_s = lead.marks()
    nearest = peaks[np.abs(peaks - FS_HZ * times_s[:, None]).argmin(axis=1)]
    found = (np.abs(nearest - FS_HZ * times_s) < 30) & (nearest > peaks[0]) & (nearest < peaks[-1])
    offsets = np.array([usual(column) for column in FS_HZ * marks_s[found].T - nearest[found]])
    offsets[0] = ABSENT if np.isnan(marks_s[:, 0]).all() else offsets[0]
    return nearest[found], offsets


def sources(folder: Path) -> Iterator[Source]:
    for header in sorted(folder.glob("*.hea")):
        path = header.with_suffix("")
        record = wfdb.rdrecord(str(path))
        signals_uv = 1000 * resample_poly(np.nan_to_num(record.p_signal), FS_HZ, record.fs, padtype="line").T
        peaks = detect_heartbeats(signals_uv[0 if folder.name == "qtwaves" else 1], FS_HZ)
        for channel, name in enumerate(record.sig_name):
            if folder.name == "chapman":  # it has no marks, but its rhythms tell whether there are P waves
                p_start = SOMEWHERE if "sinus" in " ".join(record.comments) else ABSENT
                marked, offsets = peaks[1:-1], np.array([p_start, np.nan, np.nan, np.nan])
            else:
                marked, offsets = _marked(Lead(path, name if folder.name == "ludb" else "man", channel), peaks)
            plays = _PLAYS[folder.name + ", I or II" * (name in ("i", "ii"))]
            plays += _WITHOUT_P_PLAYS * (offsets[0] == ABSENT)
            if len(marked) >= 3:
                yield Source(
                    path,
                    plays,
                    CubicSpline(np.arange(signals_uv.shape[1]), signals_uv[channel]),
                    peaks,
                    marked,
                    offsets,
                )


def _timing(source: Source, dice: Dice) -> tuple[Floats, Floats]:
    """Pairs of old and new times, in samples, between which time runs evenly."""
    if not np.isfinite(source.offsets[1:]).all() or dice.chance(0.4):
        ends = source.signal_uv.x[[0, -1]]
        return ends, ends * dice.between(0.85, 1.18)
    p_start, qrs_start, qrs_end, t_end = source.offsets
    p_start = p_start if np.isfinite(p_start) else qrs_start - 40
    knots = p_start, min(p_start + 27, qrs_start - 3), qrs_start, qrs_end, t_end
    old = np.maximum.accumulate((source.peaks[:, None] + knots).ravel())
    pace = dice.between(0.5, 1.45)
    factors = (
        dice.between(0.8, 1.2) * pace**0.3,  # P
        dice.between(0.4, 3),  # the flat after it
        dice.between(0.8, 1.35),  # QRS
        dice.between(0.85, 1.2) * pace,  # ST and T
        dice.between(0.6, 1.5) * min(pace, 1.15) ** 5,  # the rest, which is the first to go as the heart speeds up
    )
    return old, np.cumsum(np.r_[old[0], (np.diff(old) + 1e-3) * np.tile(factors, len(source.peaks))[:-1]])


def _rescale(signal_uv: Floats, starts: Floats, ends: Floats, gain: float) -> None:
    """Scale what lies between each start and its end, about the straight line that joins them."""
    for start, end in zip(starts.astype(int).clip(0), ends.astype(int).clip(0), strict=True):
        if len(wave := signal_uv[start:end]):
            wave += (gain - 1) * (wave - np.linspace(wave[0], wave[-1], len(wave)))


def _recorded(signal_uv: Floats, dice: Dice) -> tuple[Signal, float]:
    """With noise, any size, perhaps an AD8232, and then the clean-up filters. Also the delay of those, in samples."""
    noise = Noise(dice, len(signal_uv))
    signal_uv = signal_uv + dice.between(1, 20) * noise.white() + dice.between(3, 100) * noise.breathing()
    signal_uv *= dice.between(0.4, 2.5)
    amplified = dice.chance(0.3)
    model = Model(through_ad8232(signal_uv, FS_HZ) if amplified else signal_uv, signal_uv)
    filters.floating(model, {})
    return np.rint(model.ecg).astype(np.int64), 2.3 if amplified else 1


def play(source: Source, dice: Dice) -> tuple[waves.Average, Floats] | None:
    """One average beat, and its four boundaries as places in it."""
    count = int(dice.integers(3, 13))
    marked = source.marked[dice.integers(max(len(source.marked) - count, 0) + 1) :][:count]
    old, new = _timing(source, dice)
    first, last = np.interp(marked[[0, -1]], old, new) + np.array([-750, 250])

    def moved(times: Floats) -> Floats:
        return np.asarray(np.interp(times, old, new) - first)

    signal_uv = source.signal_uv(np.interp(np.arange(first, last), new, old).clip(0, source.signal_uv.x[-1]))
    labels, known = source.offsets.copy(), np.isfinite(source.offsets)
    p_start, qrs_start, qrs_end, t_end = (moved(source.peaks + offset) for offset in source.offsets)
    for wave, starts, ends in ((0, p_start - 3, qrs_start), (3, qrs_end, t_end + 6)):
        if known[wave] and known[1:3].all() and dice.chance(0.5):
            gain = 0 if dice.chance(0.08) else dice.between(0.6, 1.8) * (-1 if wave == 0 and dice.chance(0.1) else 1)
            _rescale(signal_uv, starts, ends, gain)
            labels[wave] = labels[wave] if gain else ABSENT
    ecg, delay = _recorded(signal_uv, dice)

    peaks, known = np.rint(moved(marked) + delay).astype(int), np.isfinite(labels)
    labels[known] = np.median(moved(marked[:, None] + labels[known]) + delay - peaks[:, None], axis=0)
    # A detector may mark any large peak of the complex.
    inside = np.arange(*np.rint(labels[1:3] + np.array([2, -1]) if known[1:3].all() else [-10, 11]).astype(int))
    heights = ecg[peaks[:, None] + inside].sum(axis=0) - ecg[peaks + inside[0]].sum()
    shift = inside[np.argmax(np.maximum(-heights, heights * dice.between(0.4, 2.5)))] + dice.integers(-2, 3)

    rr, index = np.diff(np.rint(moved(source.peaks)).astype(int)).clip(60), np.searchsorted(source.peaks, marked)
    intervals = rr[index[0] - 1 : index[-1] + 1]
    steps = np.abs(np.diff(intervals))
    if source.offsets[0] != ABSENT and dice.chance(0.15):  # early beats make a rhythm uneven, and leave its P waves
        steps = np.rint(intervals * dice.between(0.1, 0.9)).astype(int)
    mean = waves.average(ecg, peaks + shift, rr[index], intervals, steps)
    if mean is None or 2 * mean.count < len(marked):
        return None
    places = labels + waves.R_PLACE - shift
    return mean, np.where(known & ((places < 0) | (places > waves.POINTS - 3)), ABSENT, places)
