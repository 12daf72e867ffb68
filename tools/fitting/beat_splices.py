"""Recordings spliced from a patient's own beats, in rhythms that the patient never had.

A hundred hearts are few, and each keeps to its own habits. Fitted on them alone, a network learns to recognise the
heart rather than the beat. Here any shape meets any rhythm.
"""

from dataclasses import dataclass

import numpy as np
from networks import Array

from fixbeat_sim.formats import FS_HZ

RHYTHMS = ("breathing", "exercise", "recovery", "fibrillation", *["paroxysm", "runs"] * 2, *["early beats"] * 3)
_BEATS = 120
_P_END_S = -0.07  # from the R peak
_T_START_S = 0.08


@dataclass
class Donor:
    """One lead of an annotated record."""

    signal_mv: Array
    beats_s: Array
    normal: Array  # the numbers of the beats that can be cut out whole
    ventricular: Array


@dataclass
class Splice:
    signal_mv: Array
    beats_s: Array
    kinds: Array
    fibrillating: Array  # at each beat


@dataclass
class _Change:
    """Factors by which one kind of beat differs from the piece that it is made of."""

    p_size: float = 1
    qrs_width: float = 1
    qrs_size: float = 1
    t_size: float = 1
    st_shift: float = 0  # as a share of the complex's height; a racing heart is short of oxygen

    def apply(self, offsets_s: Array, piece_mv: Array) -> tuple[Array, Array]:
        corners_s = [_P_END_S - 0.02, _P_END_S + 0.01, _T_START_S, _T_START_S + 0.06]
        sizes = np.interp(offsets_s, corners_s, [self.p_size, self.qrs_size, self.qrs_size, self.t_size])
        shift_mv = self.st_shift * np.ptp(piece_mv) * np.interp(offsets_s, [0.01, 0.04, 0.12, 0.24], [0, 1, 1, 0])
        return offsets_s + (self.qrs_width - 1) * np.clip(offsets_s, _P_END_S, _T_START_S), sizes * piece_mv + shift_mv


def _atrial_change(rng: np.random.Generator) -> _Change:
    """A P wave from elsewhere in the atria may point the other way. The rest may change too, but hardly widens."""
    p_size = rng.uniform(-1, 1.2)
    if rng.random() < 0.5:
        return _Change(p_size)
    return _Change(p_size, rng.uniform(0.7, 1.08), rng.uniform(0.65, 1.4), *rng.normal([0.7, 0], [0.9, 0.3]))


def donor(signal_mv: Array, beats_s: Array, symbols: Array) -> Donor:
    """A beat can be cut out if its T wave, and a normal beat's P wave too, lie clear of its neighbours."""
    before_s, after_s = np.diff(beats_s, prepend=beats_s[0]), np.diff(beats_s, append=beats_s[-1])
    normal = np.isin(symbols, list("NLR")) & (before_s > 0.55) & (after_s > 0.55)
    return Donor(signal_mv, beats_s, np.flatnonzero(normal), np.flatnonzero((symbols == "V") & (after_s > 0.6)))


def splice(source: Donor, rhythm: str, fibrillation_s: Array, rng: np.random.Generator) -> Splice:
    """About two minutes of one of RHYTHMS. `fibrillation_s` holds real intervals of that rhythm to draw on."""
    intervals_s, kinds, fibrillating = plan(rhythm, fibrillation_s, rng)
    beats_s = np.cumsum(intervals_s) - rng.uniform(0, intervals_s[0])  # the start may cut a beat
    times_s = np.arange(round((beats_s[-1] + 1) * FS_HZ)) / FS_HZ
    signal_mv = np.zeros(len(times_s))
    first = rng.integers(len(source.normal))
    first_ventricular = rng.integers(max(len(source.ventricular), 1))
    p_size = rng.choice([1, 0.5, 0.1]) if rhythm in ("breathing", "exercise", "recovery") else 1
    changes = {"N": _Change(p_size), "S": _atrial_change(rng), "V": _Change(), "in AF": _Change(0)}
    widened = len(source.ventricular) == 0 or rng.random() < 0.25  # then V beats are made out of normal ones
    if widened:
        changes["V"] = _Change(0, rng.uniform(1.25, 1.9), rng.uniform(0.8, 1.8), rng.uniform(0.5, 2))
    for number, (beat_s, interval_s, kind) in enumerate(zip(beats_s, intervals_s, kinds, strict=True)):
        if kind == "V" and not widened:
            piece = _cut(source, source.ventricular.take(first_ventricular + rng.integers(12), mode="wrap"), True)
        else:
            piece = _cut(source, source.normal.take(first + number, mode="wrap"), False)
        offsets_s, piece_mv = changes["in AF" if fibrillating[number] and kind == "N" else kind].apply(*piece)
        t_scale = min(1, (np.mean(intervals_s[max(number - 7, 0) : number + 1]) + interval_s) ** 0.5 / 1.2)
        offsets_s = offsets_s - (1 - t_scale) * np.maximum(offsets_s - _T_START_S, 0)  # a fast heart recovers sooner
        span = slice(*np.searchsorted(times_s, beat_s + offsets_s[[0, -1]]))
        signal_mv[span] += np.interp(times_s[span], beat_s + offsets_s, piece_mv)
    phase = np.cumsum(rng.normal(rng.uniform(4.5, 8), 12, len(times_s))) * 2 * np.pi / FS_HZ
    signal_mv += rng.uniform(0, 0.25) * signal_mv.std() * np.sin(phase) * np.interp(times_s, beats_s, fibrillating)
    return Splice(signal_mv, beats_s, kinds, fibrillating)


def _cut(source: Donor, number: int, ventricular: bool) -> tuple[Array, Array]:
    """A beat's times from its R peak, and its samples, which start and end at zero."""
    previous_s, beat_s, next_s = source.beats_s.take([number - 1, number, number + 1], mode="clip")
    before_s = 0.12 if ventricular else min(0.3, 0.4 * (beat_s - previous_s))
    after_s = min(0.5, 0.65 * (next_s - beat_s))
    places = np.arange(round((beat_s - before_s) * FS_HZ), round((beat_s + after_s) * FS_HZ))
    piece_mv = source.signal_mv.take(places, mode="clip")
    return places / FS_HZ - beat_s, piece_mv - np.linspace(piece_mv[0], piece_mv[-1], len(places))


def plan(rhythm: str, fibrillation_s: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The interval before each beat, its kind, and whether the atria fibrillate."""
    intervals_s = _sinus_intervals_s(rhythm, rng)
    kinds = np.full(_BEATS, "N")
    fibrillating = np.full(_BEATS, rhythm == "fibrillation")
    ventricular_share = rng.choice([0, 0, 0.3, 0.7, 1])
    if rhythm == "paroxysm":
        fibrillating[rng.integers(10, 50) :][: rng.integers(50, _BEATS)] = True
    if fibrillating.any():
        recorded_s = fibrillation_s[rng.integers(len(fibrillation_s) - _BEATS) :][:_BEATS]
        random_s = rng.uniform(0.4, 0.7) * (1 + rng.uniform(0.2, 0.4) * rng.uniform(-1, 1, _BEATS))
        uneven_s = rng.uniform(0.75, 1.4) * (recorded_s if rng.random() < 0.75 else random_s)
        intervals_s[fibrillating] = uneven_s[fibrillating]
        kinds[fibrillating & (rng.random(_BEATS) < 0.15 * ventricular_share)] = "V"
        intervals_s[kinds == "V"] = rng.uniform(0.4, 0.6)
    elif rhythm == "early beats":
        _add_early_beats(intervals_s, kinds, ventricular_share, rng)
    elif rhythm == "runs":
        start = rng.integers(10, 30)
        while start < _BEATS:
            run = slice(start, start + rng.choice([3, 5, 10, 30, 80]))
            run_s = min(rng.uniform(0.3, 0.55), 0.7 * intervals_s[start])
            intervals_s[run] = run_s * rng.normal(1, rng.uniform(0, 0.04), len(kinds[run]))
            kinds[run] = "V" if rng.random() < ventricular_share else "S"
            start = run.stop + rng.integers(5, 30)
    return intervals_s, kinds, fibrillating


def _sinus_intervals_s(rhythm: str, rng: np.random.Generator) -> Array:
    """A rate that drifts, and swings with each breath."""
    if rhythm == "exercise":
        mean_s = 60 / np.interp(np.arange(_BEATS), [0, int(rng.integers(15, _BEATS))], rng.uniform(70, 190, 2))
    elif rhythm == "recovery":
        mean_s = np.interp(
            np.arange(_BEATS), [0, int(rng.integers(8, 40))], [rng.uniform(0.42, 0.65), rng.uniform(0.7, 1)]
        )
    else:
        mean_s = 60 / rng.uniform(48, 105) * np.exp(np.cumsum(rng.normal(0, 0.006, _BEATS)))
    depth = rng.uniform(0.03, 0.2) if rhythm in ("breathing", "recovery") else rng.uniform(0, 0.04)
    breaths = np.cumsum(mean_s / rng.uniform(3.5, 11) * rng.lognormal(0, 0.3, _BEATS))
    swing = depth * np.sin(2 * np.pi * breaths) + rng.normal(0, 0.004 + depth / 6, _BEATS)
    return mean_s * np.exp(swing * np.minimum(mean_s, 1))


def _add_early_beats(intervals_s: Array, kinds: Array, ventricular_share: float, rng: np.random.Generator) -> None:
    """An atrial beat resets the sinus node. A ventricular one does not, so the pause after it makes up for it."""
    coupling = {kind: rng.uniform(0.52, 0.8) for kind in "SV"}
    scatter, paired = rng.uniform(0.01, 0.15), rng.choice([0, 0, 0.3])
    spacing = rng.choice([1, 1, 2, 3, 8, 20])  # normal beats between two early ones
    kept = rng.choice([0.3, 0.9])  # how often that spacing is kept
    number = rng.integers(0, 6)
    while number < _BEATS - 1:
        kind = "V" if rng.random() < ventricular_share else "S"
        share = min(coupling[kind] * rng.normal(1, scatter), 0.85)
        kinds[number] = kind
        intervals_s[number] = max(0.32, share * intervals_s[number])
        if rng.random() < paired:
            number += 1
        else:
            intervals_s[number + 1] *= 2 - share if kind == "V" else rng.uniform(1, 1.25)
            number += 1 + (spacing if rng.random() < kept else rng.integers(1, 2 * spacing + 3))
