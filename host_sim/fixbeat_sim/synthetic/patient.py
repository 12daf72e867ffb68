"""A heart plays a script, which gives an ECG with its right answers."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.synthetic.rhythms import fibrillation
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import QRS_S, Heart, Shape

_UNHURRIED_S = 0.75  # at a shorter interval, P and T close in
_PLAIN_HEART = Heart()


@dataclass(frozen=True)
class Ecg:
    """A signal at 250 Hz, simulated or recorded. The other fields have an entry for each beat."""

    signal_mv: Floats
    beats_s: Floats
    letters: NDArray[np.str_]  # as in `Script`, or Q for a beat of unknown kind
    rhythms: NDArray[np.str_]

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.signal_mv)) / FS_HZ

    @property
    def kinds(self) -> NDArray[np.str_]:
        """What the monitor should call each beat."""
        return np.where(np.isin(self.letters, ["J", "B"]), "N", self.letters)

    def plus(self, disturbance_mv: Floats) -> "Ecg":
        return replace(self, signal_mv=self.signal_mv + disturbance_mv)

    def scaled(self, gain: float | Floats) -> "Ecg":
        return replace(self, signal_mv=gain * self.signal_mv)

    def excerpt(self, start_s: float, seconds: float, speed: float = 1) -> "Ecg":
        """`seconds` from `start_s` on, or what there is of them. At a higher speed all waves are narrower too."""
        first = round(start_s * FS_HZ)
        part = self.signal_mv[first:][: round(speed * seconds * FS_HZ)]
        signal_mv = np.interp(speed * np.arange(int(len(part) / speed)), np.arange(len(part)), part)
        inside = slice(*np.searchsorted(self.beats_s, (start_s - 0.1, start_s + len(part) / FS_HZ)))
        beats_s = (self.beats_s[inside] - first / FS_HZ) / speed
        return Ecg(signal_mv, beats_s, self.letters[inside], self.rhythms[inside])


def play(script: Script, heart: Heart = _PLAIN_HEART, noise_mv: float = 0.008) -> Ecg:
    """`noise_mv` is the RMS of the amplifier's hiss."""
    signal_mv = script.rng.normal(0, noise_mv, round(script.seconds * FS_HZ))
    events = sorted(script.events)
    beats = [event for event in events if event[1] != "P"]
    beats_s, letters = np.array([at_s for at_s, _ in beats]), np.array([letter for _, letter in beats], "U1")
    for turn, at_s in enumerate(at_s for at_s, letter in events if letter == "P"):
        _place(signal_mv, at_s, heart.p_waves[turn % len(heart.p_waves)])
    interval_s = beats_s[1] - beats_s[0] if len(beats) > 1 else 1
    for turn, (at_s, letter) in enumerate(beats):
        if turn:  # the waves follow a change of rate within a few beats
            interval_s += (min(at_s - beats_s[turn - 1], 1) - interval_s) / 2
        pace = min(interval_s / _UNHURRIED_S, 1) ** heart.haste
        shapes = heart.wide if letter in "VB" else (letter == "S" and heart.early) or heart.normal
        _place(signal_mv, at_s, shapes[turn % len(shapes)].stretched(pace, QRS_S[1], 1))
        if letter in "NSB":
            p_wave = heart.p_waves[turn % len(heart.p_waves)].stretched(pace**0.5, -1, QRS_S[0])
            _place(signal_mv, at_s, p_wave.scaled(heart.early_p_size) if letter == "S" else p_wave)
    for name, start_s, end_s in script.spans:
        if name in ("af", "vf"):
            part = signal_mv[round(start_s * FS_HZ) : round(end_s * FS_HZ)]
            hz, size_mv = (script.rng.uniform(5, 8), heart.f_wave_mv) if name == "af" else (5, 0.5)
            part += size_mv * fibrillation(len(part) / FS_HZ, hz, 1, int(script.rng.integers(2**31)))
    names, _, ends_s = zip(*script.spans, strict=True)
    return Ecg(signal_mv, beats_s, letters, np.array(names)[np.searchsorted(ends_s, beats_s)])


def _place(signal_mv: Floats, at_s: float, shape: Shape) -> None:
    first, end = (max(int((at_s + shape.times_s[k]) * FS_HZ) + 1, 0) for k in (0, -1))
    part = signal_mv[first:end]
    part += np.interp(np.arange(first, first + len(part)) / FS_HZ - at_s, shape.times_s, shape.mv)
