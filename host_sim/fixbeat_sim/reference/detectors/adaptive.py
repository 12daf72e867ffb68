"""The default detector, worked out another way: all hills at once, and then a walk through their events in time."""

import heapq
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fixbeat_sim.formats import Ints
from fixbeat_sim.reference.arithmetic import log2_q8
from fixbeat_sim.reference.detectors.hills import JUDGE, LOOK, TYPICAL, Hills, judge_network, squashed
from fixbeat_sim.reference.model import Model, Signal

_BAND = np.convolve([1] * 5, [-1, 0, 0, 0, 0, 2, 0, 0, 0, 0, -1])
_SMOOTHING = np.convolve([1] * 8, [1] * 8)
_BAND_DELAY, _FEATURE_DELAY = 7, 14
_LONG_AGO = 2500
_SHAPE_GRID = np.arange(-16, 16, 2)


def integer(model: Model, options: dict[str, Any]) -> None:
    band = _filtered(model.ecg, _BAND) // 4
    _add(model, band, _filtered(np.abs(band), _SMOOTHING) // 64)


def floating(model: Model, options: dict[str, Any]) -> None:
    """The signals without rounding. The networks were fitted on integers, so they take those signals rounded."""
    band = _filtered(model.ecg, _BAND) / 4
    _add(model, band, _filtered(np.abs(band), _SMOOTHING) / 64)


def offline(model: Model) -> Ints:
    floating(model, {})
    return np.flatnonzero(model.streams["peaks"]) - JUDGE


def _filtered(signal: Signal, taps: Any) -> Signal:
    return np.convolve(signal, taps)[: len(signal)]


def _add(model: Model, band: Signal, feature: Signal) -> None:
    ecg, whole_band, envelope = (np.rint(signal).astype(np.int64) for signal in (model.ecg, band, feature))
    model.add({"band": band}, _BAND_DELAY)
    model.add({"feature": feature}, _FEATURE_DELAY)
    model.add(_Walk(Hills(ecg, whole_band, _BAND_DELAY, envelope, _FEATURE_DELAY), len(ecg)).run())


def _log(value: int) -> int:
    return int(log2_q8(value))


def _likeness(one: Signal, other: Signal) -> int:
    both = int(one @ other)
    return (256 * both // int(one @ one + 256)) * (256 * abs(both) // int(other @ other + 256)) // 256


def _unlike(likeness: int) -> int:
    return _log(264 - likeness) // 2 - 768


def _mistiming(samples: int, expected: int) -> int:
    off = 8 * abs(samples - expected)
    return 256 * (off - expected) // (off + expected)


def _trust(verdict: int) -> int:
    return min(max(verdict**2 // 4096, 8), 256)


@dataclass
class _Wave:
    """A candidate, a beat, or an average of beats."""

    size: int = TYPICAL
    sharpness: int = TYPICAL + 768
    bulk: int = TYPICAL
    side: int = 0
    likeness: int = 0
    score: int = 0
    verdict: int = 0
    shape: Signal = field(default_factory=lambda: 64 * (_SHAPE_GRID == 0))
    hill: int = -1  # its number
    peak: int = 0  # the time of its R peak

    def towards(self, other: "_Wave", share: int) -> "_Wave":
        names = ("size", "sharpness", "bulk", "side", "likeness", "score", "verdict")
        moved = {
            name: getattr(self, name) + (getattr(other, name) - getattr(self, name)) * share // 256 for name in names
        }
        return replace(self, shape=self.shape + ((other.shape - self.shape) * share + 128) // 256, **moved)


class _Walk:
    def __init__(self, hills: Hills, samples: int) -> None:
        self.hills = hills
        self.streams = {name: np.zeros(samples, np.int64) for name in ("threshold", "peaks", "too_fast")}
        self.waiting: dict[int, _Wave] = {}  # by the hill's number
        self.usual, self.last, self.odd = _Wave(), _Wave(peak=-_LONG_AGO), _Wave()
        self.sure_peak = -_LONG_AGO
        self.beats_held = self.intervals_held = 0
        self.interval, self.usual_q4, self.unevenness = _LONG_AGO, 3200, 64
        self.noise_size, self.noise_score, self.best_refused = TYPICAL - 512, -1024, -2048
        self.votes, self.tall_time, self.tall_at, self.tall_shape = 0, -1000, 0, 0 * _SHAPE_GRID
        self.racing = False
        self.halvings = 4  # of what is known, since the last beat

    def run(self) -> dict[str, Signal]:
        events = [(top + LOOK, 1, hill) for hill, top in enumerate(self.hills.tops.tolist())]  # a verdict goes first
        thresholds = self.streams["threshold"]
        while events and events[0][0] < len(thresholds):
            now, is_look, hill = heapq.heappop(events)
            if now - self.tall_time >= 200:
                self.votes, self.racing = 0, False
            self._fade(min(now - self.last.peak, _LONG_AGO) // 256 - 5)
            if is_look:
                wave = self._look(now, hill)
                heapq.heappush(events, (wave.peak + JUDGE, 0, hill))
            elif hill in self.waiting and self._judge(now, self.waiting.pop(hill)):
                self.streams["peaks"][now] = JUDGE + 1
                octaves, fraction = divmod(self.usual.size - 512, 256)
                thresholds[now + 1 : now + 2] = (256 + fraction) * 2**octaves // 256
        changed = np.maximum.accumulate(np.where(thresholds > 0, np.arange(len(thresholds)), 0))
        return self.streams | {"threshold": thresholds[changed]}

    def _fade(self, halvings: int) -> None:
        while self.halvings < halvings:
            self.halvings += 1
            self.beats_held //= 2
            self.usual, self.last = (
                known.towards(_Wave(side=known.side, shape=known.shape), 128) for known in (self.usual, self.last)
            )

    def _look(self, now: int, hill: int) -> _Wave:
        hills = self.hills
        peak, rise = hills.peak(hill, self.usual.side)
        places = hills.tops[hill] + np.arange(-8, 9)
        shape_at = int(places[np.argmax(hills.band[places[:, None] + _SHAPE_GRID] @ self.usual.shape)])
        shape = squashed(hills.band[shape_at + _SHAPE_GRID], 2 * hills.heights[hill])
        size, sharpness, score = (int(values[hill]) for values in (hills.sizes, hills.sharpness, hills.scores))
        side, likeness = 256 if rise >= 0 else -256, _likeness(shape, self.usual.shape)
        wave = _Wave(size, sharpness, _log(abs(rise) + 8), side, likeness, score, 0, shape, hill, peak)
        if size >= hills.loudest[hill] - 128:
            self._vote(now, shape_at, shape)
        dwarfed = wave.bulk < min(self.usual.bulk - 400, self.last.bulk - 400, 2048) and now - self.last.peak < 640
        if score < -1400 or ((dwarfed or wave.bulk < 1760) and size < wave.bulk - 96):
            self._learn_noise(wave)
            return wave
        twins = [other for other in self.waiting.values() if abs(other.peak - peak) <= 4]
        for other in twins:
            if other.score < score:
                del self.waiting[other.hill]
        if all(other.score < score for other in twins):
            self.waiting[hill] = wave
        return wave

    def _vote(self, now: int, shape_at: int, shape: Signal) -> None:
        apart = shape_at - self.tall_at
        recent = now - self.tall_time < 96 and apart >= 0
        if recent and apart < 6:
            return
        alike = _likeness(shape, self.tall_shape)
        repeats = recent and abs(alike) > 170 and apart * (1 if alike > 0 else 2) < 48
        self.votes = min(self.votes + 1, 18) if repeats else max(self.votes - 2, 0)
        self.racing = self.votes >= 6 or (self.racing and self.votes > 0)
        self.streams["too_fast"][now + 1 : now + 201] = self.racing
        self.tall_time, self.tall_at, self.tall_shape = now, shape_at, shape

    def _judge(self, now: int, one: _Wave) -> bool:
        if one.peak - self.last.peak < 42 or self.racing:
            return False
        rival = max(self.waiting.values(), key=lambda other: other.score + 3 * other.likeness, default=one)
        inputs = [self.hills.traits[one.hill], self._comparison(one), self._timing(one, rival), self._sequel(one)]
        one.verdict = judge_network(np.concatenate(inputs))
        if one.verdict > 0:
            self._learn_beat(one)
        else:
            self._learn_noise(one)
            self.best_refused = max(self.best_refused, one.verdict)
        return one.verdict > 0

    def _comparison(self, one: _Wave) -> list[int]:
        usual, last, odd = self.usual, self.last, self.odd
        return [
            *(one.score // 4, (one.size - TYPICAL) // 2),
            *(one.size - usual.size, one.sharpness - usual.sharpness, one.bulk - usual.bulk),
            *(one.side * usual.side // 512, _unlike(one.likeness)),
            *(one.size - last.size, one.bulk - last.bulk, _unlike(_likeness(one.shape, last.shape))),
            *(abs(one.size - odd.size) // 2, _unlike(_likeness(one.shape, odd.shape))),
            *(self.beats_held // 8, _unlike(usual.likeness), usual.score // 4, usual.verdict // 8, last.verdict // 8),
            *((usual.size - self.noise_size) // 2, self.noise_score // 2 + 768, self.best_refused // 8 + 256),
        ]

    def _timing(self, one: _Wave, rival: _Wave) -> list[int]:
        since, since_sure = (min(one.peak - peak, _LONG_AGO - JUDGE) for peak in (self.last.peak, self.sure_peak))
        usual, later = self.usual_q4 // 16, rival.peak - one.peak
        off_step = abs((since_sure + usual // 2) % usual - usual // 2)
        return [
            *(_log(since) - _log(128), _log(since) - _log(usual)),
            *(_mistiming(since, usual), _mistiming(since, self.interval)),
            _log(since + self.interval) - _log(2 * usual),
            *((_log(since_sure) - _log(usual)) // 2, 1024 * off_step // usual - 256),
            *(_log(self.unevenness + 4) - 1200, self.intervals_held // 8),
            *(8 * later, max(rival.score // 4 + 384, 0) if later else 0, rival.size - one.size),
            *(_unlike(rival.likeness), _mistiming(since + later, usual)),
        ]

    def _sequel(self, one: _Wave) -> Signal:
        height = self.hills.heights[one.hill]
        ecg = self.hills.ecg[one.peak + np.array([-36, -18, 0, 18, 32, 46, 60, 74, 88])]
        slopes = squashed(np.diff(ecg) * np.sign(one.side), height + abs(ecg[2] - ecg[1]))
        return np.concatenate([slopes, squashed(self.hills.envelope[one.peak + np.arange(24, 75, 10)], height)])

    def _learn_noise(self, wave: _Wave) -> None:
        self.noise_size += (wave.size - self.noise_size) // 8
        self.noise_score += (max(wave.score, -2048) - self.noise_score) // 8

    def _learn_beat(self, beat: _Wave) -> None:
        self.interval = min(beat.peak - self.last.peak, _LONG_AGO - JUDGE)
        if self.interval < _LONG_AGO - JUDGE:
            trust = min(_trust(beat.verdict), _trust(self.last.verdict))
            self.intervals_held = min(self.intervals_held + trust, 1536)
            change = min(16 * self.interval - self.usual_q4, self.usual_q4)
            stray = min(256 * abs(change) // self.usual_q4, 128)
            self.usual_q4 += change * trust // self.intervals_held
            self.unevenness += (stray - self.unevenness) * trust // self.intervals_held
        weight = max(_trust(beat.verdict), 128 * (beat.likeness >= 224))
        self.beats_held = min(self.beats_held + weight, 2048)
        self.usual = self.usual.towards(beat, 256 * weight // self.beats_held)
        self.last, self.best_refused, self.halvings = beat, -2048, 0
        if beat.verdict >= 512:
            self.sure_peak = beat.peak
            self.odd = beat if beat.likeness < 160 else self.odd
