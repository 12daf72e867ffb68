"""The classic detectors' peak logic, from its description in docs/detectors.md, with absolute times and plain lists."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fixbeat_sim.reference.model import Signal

_HOLD = 48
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


def _candidates(ecg: Signal, feature: Signal, lag: int) -> Iterator[_Candidate]:
    padded = np.pad(ecg, (_PADDING, 0))
    slopes = np.abs(padded - np.roll(padded, 3))
    for time, height in _feature_peaks(feature):
        first = time - _HOLD - lag - _REACH
        span = slice(_PADDING + first, _PADDING + first + 2 * _REACH + 1)
        near = padded[span]
        r_time = first + int(np.abs(2 * near - near[0] - near[-1]).argmax())
        yield _Candidate(time, height, slopes[span].max().item(), r_time)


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
        elif new.time >= self.learn_at:
            heights = [old.height for old in self.since_beat if self.may_be_beat(old)]
            self.level = max(*heights, self.over(self.level, self.double**2), self.floor)
            self.noise = 0
            self.learn_at = new.time + 500
            yield from self.judge(list(self.since_beat))
        elif self.level:
            yield from self.judge([new])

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
        earlier = [old for old in self.since_beat if old.time < candidate.time and self.may_be_beat(old)]
        return max((old for old in earlier if old.height > lowered), key=lambda old: old.height, default=None)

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
    for candidate in _candidates(ecg, feature, lag):
        for time, beat in enumerate(list(rules.take(candidate)), candidate.time):
            peaks[time : time + 1] = 1 + time - beat.r_time
        times.append(candidate.time)
        thresholds.append(rules.threshold)
    return np.repeat(np.array(thresholds, feature.dtype), np.diff([*times, len(ecg)])), peaks
