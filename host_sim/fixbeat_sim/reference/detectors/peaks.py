"""The classic detectors' peak logic, from its description in docs/detectors.md, with absolute times and plain lists."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixbeat_sim.reference.model import Signal

_HOLD = 44
_REACH = 20
_MEMORY = 650
_PADDING = 256  # zeros before the signal, for windows that reach back past its start


def is_integer(signal: Signal) -> bool:
    return np.issubdtype(signal.dtype, np.integer)


@dataclass(frozen=True)
class _Candidate:
    time: int  # when it is certain: `_HOLD` samples after the feature's peak
    height: float
    slope: float
    r_time: int


def _feature_peaks(feature: Signal) -> Iterator[tuple[int, float]]:
    """Each peak with no taller one in the next `_HOLD` samples, or 0 where there is none, and when it is sure."""
    padded = np.concatenate([[0], feature])
    tops = np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]))
    due, height = _HOLD - 1, 0
    for top, value in [*zip(tops.tolist(), feature[tops].tolist(), strict=True), (len(feature), 0)]:
        while due <= top and due < len(feature):
            yield due, height
            due, height = due + _HOLD, 0
        if value > height:
            due, height = top + _HOLD, value


@dataclass
class _Rules:
    percent: int
    floor: float
    double: int  # what doubling the amplitude does to the feature
    rounds: bool
    level: float = 0
    noise: float = 0
    rr: float = 250
    learn_at: int | None = None
    beat: _Candidate = _Candidate(-(10**6), 0, 0, 0)
    since_beat: list[_Candidate] = field(default_factory=list)

    def over(self, value: float, divisor: int) -> float:
        return value // divisor if self.rounds else value / divisor

    @property
    def threshold(self) -> float:
        return max(self.noise + self.over((self.level - self.noise) * self.percent, 100), self.floor)

    def may_be_beat(self, candidate: _Candidate) -> bool:
        return candidate.time - self.beat.time >= 90 or 2 * candidate.slope >= self.beat.slope

    def take(self, new: _Candidate) -> Iterator[_Candidate]:
        """The beats that become certain with this candidate."""
        self.since_beat = [old for old in self.since_beat if new.time - old.time <= _MEMORY] + [new]
        if self.learn_at is None:
            self.learn_at = new.time + 400 if new.height > self.floor else None
        elif new.time >= self.learn_at and self.learn(new.time):
            yield from self.judge(list(self.since_beat))
        elif self.level:
            yield from self.judge([new])

    def tallest(self, candidates: list[_Candidate], above: float) -> _Candidate | None:
        chosen = [candidate for candidate in candidates if candidate.height > above and self.may_be_beat(candidate)]
        return max(chosen, key=lambda candidate: candidate.height, default=None)

    def learn(self, time: int) -> bool:
        self.learn_at = time + 500
        tallest = self.tallest(self.since_beat, self.floor)
        if self.level and not (tallest and tallest.slope >= 90):
            return False
        self.level = max(tallest.height if tallest else self.floor, self.over(self.level, self.double**2))
        self.noise = 0
        return True

    def judge(self, waiting: list[_Candidate]) -> Iterator[_Candidate]:
        while waiting:
            candidate = waiting.pop(0)
            if missed := self.search_back(candidate):
                yield self.accept(missed, 4)
                waiting = list(self.since_beat)
            elif candidate.height > self.threshold and self.may_be_beat(candidate):
                yield self.accept(candidate, 8)
            else:
                self.noise += self.over(min(candidate.height, self.threshold) - self.noise, 8)

    def search_back(self, candidate: _Candidate) -> _Candidate | None:
        if 100 * (candidate.time - self.beat.time) <= 166 * self.rr:
            return None
        lowered = max(self.over(self.threshold, self.double), self.floor)
        return self.tallest([old for old in self.since_beat if old.time < candidate.time], lowered)

    def accept(self, beat: _Candidate, divisor: int) -> _Candidate:
        self.level += self.over(min(beat.height, self.level * self.double) - self.level, divisor)
        if beat.time - self.beat.time < 500:
            self.rr += self.over(beat.time - self.beat.time - self.rr, 8)
        self.beat = beat
        self.learn_at = beat.time + 750
        self.since_beat = [later for later in self.since_beat if later.time > beat.time]
        return beat


def pick_peaks(ecg: Signal, feature: Signal, lag: int, percent: int, floor: float, squared: bool) -> tuple[Any, Any]:
    """The streams `threshold` and `peaks`, for a feature that trails the ECG by `lag` samples."""
    rules = _Rules(percent, floor, 4 if squared else 2, is_integer(feature))
    times, thresholds = [0], [floor]
    peaks = np.zeros(len(ecg), np.int64)
    padded = np.pad(ecg, (_PADDING, 0))
    slopes = np.abs(padded - np.roll(padded, 3))
    lean = 0.0
    for time, height in _feature_peaks(feature):
        first = time - _HOLD - lag - _REACH
        span = slice(_PADDING + first, _PADDING + first + 2 * _REACH + 1)
        near = padded[span]
        up = near.max() + near.min() - near[0] - near[-1]
        upright = up + np.sign(lean) * rules.over(np.ptp(near), 4) >= 0
        if height > rules.threshold:
            lean += rules.over(up - lean, 8)
        r_time = first + int(near.argmax() if upright else near.argmin())
        for sent, beat in enumerate(list(rules.take(_Candidate(time, height, slopes[span].max(), r_time))), time):
            peaks[sent : sent + 1] = 1 + sent - beat.r_time
        times.append(time)
        thresholds.append(rules.threshold)
    return np.repeat(np.array(thresholds, feature.dtype), np.diff([*times, len(ecg)])), peaks
