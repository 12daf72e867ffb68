"""A script of rhythms: when a simulated heart beats, and how."""

from collections.abc import Iterable
from itertools import cycle, repeat
from typing import Self

import numpy as np

from fixbeat_sim.formats import Floats


class Script:
    """Each method adds a rhythm and returns the script, as in `Script().sinus(30, 70).block(90, 80, 30)`.

    An event is the time of an R peak, and a letter:

    - N, S and V are beats of those kinds.
    - J is a normal beat with no P wave, and B a wide one that follows its P wave, as in a bundle branch block.
    - P is a P wave whose beat does not come.
    """

    def __init__(self, seed: int | np.random.Generator = 0) -> None:
        self.rng = np.random.default_rng(seed)
        self.events: list[tuple[float, str]] = []
        self.spans: list[tuple[str, float, float]] = []  # each rhythm's name, start and end
        self.seconds = 0.0
        self._last_s: float | None = None  # of the beat that the next interval starts at

    def add(self, name: str, seconds: float, intervals_s: Iterable[float], letters: Iterable[str]) -> Self:
        """Any rhythm: a beat after each interval, until the time is up. The letters repeat."""
        start_s, self.seconds = self.seconds, self.seconds + seconds
        self.spans.append((name, start_s, self.seconds))
        for interval_s, letter in zip(intervals_s, cycle(letters)):
            at_s = start_s + 0.6 * interval_s if self._last_s is None else self._last_s + interval_s
            if at_s >= self.seconds:
                break
            self.events.append((at_s, letter))
            self._last_s = at_s
        return self

    def sinus(
        self,
        seconds: float,
        bpm: float = 72,
        sway: float = 0.02,
        breath_hz: float = 0.25,
        letters: str = "N",
        scatter: float = 0.004,
        to_bpm: float | None = None,
    ) -> Self:
        """With each breath the interval swings to either side by the share `sway`. The rate may glide `to_bpm`."""
        intervals_s = self._intervals_s(seconds, bpm, scatter)
        if to_bpm:
            intervals_s *= np.interp(np.cumsum(intervals_s), [0, seconds], [1, bpm / to_bpm])
            intervals_s = np.r_[intervals_s, self._intervals_s(seconds, to_bpm, scatter)]
        breaths = breath_hz * np.cumsum(intervals_s) + self.rng.random()
        return self.add("sinus", seconds, intervals_s * (1 + sway * np.sin(2 * np.pi * breaths)), letters)

    def run(self, seconds: float, bpm: float = 160, letter: str = "V", scatter: float = 0.01) -> Self:
        """Ventricular tachycardia, or with the letter S a supraventricular one."""
        return self.add("run", seconds, self._intervals_s(seconds, bpm, scatter), letter)

    def af(
        self,
        seconds: float,
        bpm: float = 95,
        scatter: float = 0.22,
        ventricular_share: float = 0,
        recorded_s: Floats | None = None,
    ) -> Self:
        """Atrial fibrillation: f waves in place of P waves, and intervals that are random, or from `recorded_s`."""
        intervals_s, letters = self._intervals_s(seconds, bpm, scatter), ["J"]
        if recorded_s is not None:
            intervals_s = recorded_s[self.rng.integers(len(recorded_s) - len(intervals_s)) :][: len(intervals_s)]
            intervals_s = intervals_s * 60 / bpm / intervals_s.mean()
        intervals_s = intervals_s.clip(0.3)
        if ventricular_share:
            ventricular = self.rng.random(len(intervals_s)) < ventricular_share
            intervals_s[ventricular], letters = self.rng.uniform(0.4, 0.6), np.where(ventricular, "V", "J").tolist()
        return self.add("af", seconds, intervals_s, letters)

    def block(self, seconds: float, atrial_bpm: float = 80, escape_bpm: float = 0, letter: str = "V") -> Self:
        """Complete heart block: P waves, and slow beats that pay them no heed. With no such beats it is standstill."""
        start_s = self.seconds
        self.add("block", seconds, self._intervals_s(seconds, atrial_bpm, 0.01), "P")
        if escape_bpm:
            escapes_s = start_s + np.cumsum(self._intervals_s(seconds, escape_bpm, 0.01))
            escapes_s -= self.rng.uniform(0, 30 / escape_bpm)
            self.events += zip(escapes_s[escapes_s < self.seconds - 0.3].tolist(), repeat(letter))
        return self

    def pause(self, seconds: float, name: str = "asystole") -> Self:
        """No beats: a flat line, or with the name "vf" ventricular fibrillation."""
        self._last_s = None
        return self.add(name, seconds, (), "")

    def _intervals_s(self, seconds: float, bpm: float, scatter: float) -> Floats:
        """More than enough of them."""
        return 60 / bpm * self.rng.lognormal(0, scatter, round((seconds + 3) * bpm / 40) + 3)
