"""The default detector, from its description in docs/adaptive.md: whole signals first, then a walk over the hills."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import Ints
from fixbeat_sim.reference.model import Model, Signal

_tables = load("cpython", "fixbeat.detectors.adaptive.tables")
_QUIET, _NOISY = np.array(_tables.WEIGHTS_Q8).T

_BAND = np.convolve([1] * 5, [-1, 0, 0, 0, 0, 2, 0, 0, 0, 0, -1])
_SMOOTHING = np.convolve([1] * 16, [1] * 8)
_FOURTH_DIFFERENCE = [1, 0, -4, 0, 6, 0, -4, 0, 1]
_HILL = 20
_LEAD_IN = 128  # zeros before the signal, so that no window starts before the array
_LEAST, _TYPICAL = 1344, 2304


def integer(model: Model, options: dict[str, Any]) -> None:
    band = _filtered(model.ecg, _BAND) // 4
    feature = _filtered(np.abs(band), _SMOOTHING) // 128
    _add(model, band, feature, *_Walk(model.ecg, band, feature).run())


def floating(model: Model, options: dict[str, Any]) -> None:
    """The signals without rounding. The decisions are counting and comparing, so they take those signals rounded."""
    band = _filtered(model.ecg, _BAND) / 4
    feature = _filtered(np.abs(band), _SMOOTHING) / 128
    _add(model, band, feature, *_Walk(*(np.rint(s).astype(np.int64) for s in (model.ecg, band, feature))).run())


def offline(model: Model) -> Ints:
    floating(model, {})
    decided = np.flatnonzero(model.streams["peaks"])
    return decided - (model.streams["peaks"][decided] - 1)


def _filtered(signal: Signal, taps: Any) -> Signal:
    return np.convolve(signal, taps)[: len(signal)]


def _add(model: Model, band: Signal, feature: Signal, threshold: Signal, peaks: Signal) -> None:
    model.add({"band": band}, _tables.BAND_DELAY_SAMPLES)
    model.add({"feature": feature}, _tables.FEATURE_DELAY_SAMPLES)
    model.add({"threshold": threshold, "peaks": peaks})


def _hills(feature: Signal) -> Iterator[tuple[int, int]]:
    """Each top that nothing passes for 20 samples, and the lowest value since the hill before it was seen."""
    rising = np.flatnonzero(np.diff(feature, prepend=0) > 0).tolist()
    heights = feature.tolist()
    start, top = -1, None
    for at in [*rising, len(heights)]:
        if top is not None and at > top + _HILL:
            yield top, min(heights[start : top + 1]) if start >= 0 else 0
            start, top = top + _HILL, None
        if at < len(heights) and (top is None or heights[at] > heights[top]):
            top = at


def _octaves(value: int) -> int:
    """256·log2: the leading bit, the next eight, and a parabola for the curve between."""
    whole = int(value).bit_length() - 1
    fraction = int(value) * 256 // 2**whole - 256
    return 256 * whole + fraction + fraction * (256 - fraction) * 89 // 2**16


def _clip(value: int, low: int, high: int) -> int:
    return min(max(value, low), high)


@dataclass
class _Complex:
    size: int = 0
    sharpness: int = 0
    sign: int = 0
    side: int = 0
    shape: Signal = field(default_factory=lambda: np.zeros(17, np.int64))
    at: int = 0
    valley: int = 0
    bulk: int = 0
    score: int = 0
    likeness: int = 0
    noisiness: int = 0
    forgiven: int = 0

    def likeness_to(self, other: "_Complex") -> int:
        return max(256 - int(np.abs(self.shape - other.shape).sum()) // 16, 0)


class _Walk:
    def __init__(self, ecg: Signal, band: Signal, feature: Signal) -> None:
        self.ecg, self.band = np.pad(ecg, (_LEAD_IN, 0)), np.pad(band, (_LEAD_IN, 0))
        self.fast = np.abs(np.convolve(self.ecg, _FOURTH_DIFFERENCE, "same"))
        self.feature = feature
        self.peaks = np.zeros(len(ecg), np.int64)
        self.threshold = np.zeros(len(ecg), np.int64)  # its steps, until the end
        self.usual, self.last, self.odd = _Complex(size=_TYPICAL), _Complex(), _Complex()
        self.waiting: _Complex | None = None
        self.origin = -1  # times count from here: the last beat, but never more than 20 s before a candidate
        self.due = self.beats = self.level = 0
        self.noise, self.rr_q4, self.unevenness, self.outgrown = _TYPICAL - 768, 3200, 26, 3

    def run(self) -> tuple[Signal, Signal]:
        for top, valley in _hills(self.feature):
            self._accept_before(top + _HILL)
            if self.waiting is None:
                self.origin = max(self.origin, top + _HILL - 5000)
            self._consider(top, valley)
        self._accept_before(len(self.peaks))
        return np.cumsum(self.threshold), self.peaks

    def _measure(self, top: int, valley: int) -> _Complex:
        first = _LEAD_IN + top - 23
        window = self.band[first : first + 25]
        upright = window.max() * (850 + self.usual.sign) >= -window.min() * (850 - self.usual.sign)
        sign = 1 if upright else -1
        centre = first + int(np.argmax(sign * window))
        shape = self.band[centre - 16 : centre + 17 : 2]
        r = centre - _tables.BAND_DELAY_SAMPLES
        rise = 2 * self.ecg[r - 14 : r + 9] - self.ecg[r - 25] - self.ecg[r + 25]
        height = (640 * np.abs(rise) + (48 + self.usual.side // 2) * rise) // 256
        peak = int(np.argmax(height))
        return _Complex(
            size=_octaves(self.feature[top]),
            sharpness=_octaves(self.fast[r - 8 : r + 8].sum() // 16 + 2),
            sign=256 * sign,
            side=-256 if rise[peak] < 0 else 256,
            shape=shape * (2**28 // (np.abs(shape).sum() + 1)) // 2**16,
            at=r - 14 + peak - _LEAD_IN,
            valley=_octaves(valley + 4),
            bulk=_octaves(height.max() // 4 + 1),
        )

    def _evidence(self, new: _Complex) -> list[int]:
        """Empty for what can only be a P wave or noise."""
        usual, time = self.usual, new.at - self.origin
        prominence = new.size - new.valley
        crisp = new.bulk < new.size + 316 and (prominence > 850 or (prominence > 512 and new.size > self.noise + 400))
        if self.beats and not crisp and new.size < min(1760, usual.size - 512):
            return []
        room = max(usual.size - max(new.size, _LEAST + 256 if crisp else _TYPICAL), 0)
        new.forgiven = _clip(time - 400 if self.beats else 8 * time - 1200, 0, room)
        expected = usual.size - new.forgiven
        new.noisiness = _clip((740 - (expected - self.noise)) // 2, 0, 256)
        new.likeness = new.likeness_to(usual) if self.beats else 150
        phase = 4096 * time // self.rr_q4 if self.beats > 1 else 256
        t_zone = _clip(8 * (105 - time), 0, 256) if self.beats else 0
        return [
            256,
            _clip(expected - 128 - new.size, 0, 4096),
            _clip(new.size - expected, 0, 512),
            _clip(self.noise + 900 - new.size, 0, 4096),
            _clip(768 - prominence, 0, 768),
            _clip(usual.sharpness - new.forgiven - new.sharpness, 0, 4096),
            _clip(new.bulk - new.size - 256, -256, 512),
            new.likeness,
            max(new.likeness_to(self.odd) - new.likeness, 0),
            _clip(218 - phase, 0, 256) * _clip(256 - 6 * self.unevenness, 0, 256) // 256,
            max(256 - 5 * abs(phase - 256), 0),
            _clip(self.last.size + 32 - new.size, 0, 4096) * t_zone // 256,
            _clip(self.last.sharpness - 128 - new.sharpness, 0, 4096) * t_zone // 256,
        ]

    def _consider(self, top: int, valley: int) -> None:
        size = _octaves(self.feature[top])
        if size < _LEAST:
            self._hear_noise(size)
            return
        new = self._measure(top, valley)
        self._suspect_wrong_wave(new)
        if new.at - self.origin < (46 if self.beats else 10):
            return
        evidence = self._evidence(new)
        if evidence:
            new.score = int(_QUIET @ evidence // 256 + (_NOISY - _QUIET) @ evidence // 256 * new.noisiness // 256)
            if new.likeness > 176 and -128 <= new.size - self.usual.size + new.forgiven < 128 and evidence[4] < 400:
                new.score = max(new.score, 0)
        if not evidence or new.score <= (self.waiting.score if self.waiting else -600):
            self._hear_noise(size)
            return
        self._hear_noise(self.waiting.size if self.waiting else 0)
        self.waiting = new
        self.due = new.at + (112 if evidence[1] + new.forgiven > 64 else 82)
        if new.score < (0 if self.beats else -200):
            patience = 260 + 220 * -new.score // 600
            self.due = max(self.due, self.origin + self.rr_q4 * patience // 4096 + 38)

    def _hear_noise(self, size: int) -> None:
        if size:
            self.noise += 3 * (size - self.noise) // 16

    def _suspect_wrong_wave(self, new: _Complex) -> None:
        if new.at - self.origin < 64 and new.size > self.last.size + 48 and self.last.likeness > 128:
            self.outgrown += 2
        elif new.size > max(self.usual.size + 384, self.noise + 900) and new.sharpness > self.usual.sharpness + 640:
            self.outgrown += 3
        if self.outgrown > 3:
            self.outgrown, self.usual = 0, replace(new)

    def _accept_before(self, now: int) -> None:
        if self.waiting is None or self.due >= now:
            return
        beat, self.waiting = self.waiting, None
        self._learn(beat)
        self.origin = beat.at
        self.peaks[self.due] = 1 + self.due - beat.at
        whole, fraction = divmod(self.usual.size - 512, 256)
        level = (256 + fraction) * 2**whole // 256
        self.threshold[self.due], self.level = level - self.level, level

    def _learn(self, beat: _Complex) -> None:
        usual = self.usual
        self.beats = beats = min(self.beats + 1, 8)
        self.outgrown = max(self.outgrown - 1, 0)
        usual.size -= beat.forgiven
        usual.sharpness -= beat.forgiven
        trusted = beats < 8 or beat.noisiness < 64 or beat.size > self.noise + 640
        familiar = beat.likeness > 140 and abs(beat.size - usual.size) < 128
        if trusted or familiar:
            limit = 384 if beats > 2 else 4096
            usual.size += _clip(beat.size - usual.size, -limit, limit) // beats
            usual.sharpness += _clip(beat.sharpness - usual.sharpness, -limit, limit) // beats
            usual.sign += (beat.sign - usual.sign) // beats
            usual.side += (beat.side - usual.side) // beats
            usual.shape = usual.shape + (beat.shape - usual.shape) // beats
        if beats > 1 and (trusted or (familiar and self.last.likeness > 140)):
            change = min(16 * (beat.at - self.origin), 2 * self.rr_q4, 8000) - self.rr_q4
            self.unevenness += (min(256 * abs(change) // self.rr_q4, 128) - self.unevenness) // 8
            self.rr_q4 += change // beats
        self.noise += (beat.valley - self.noise) // 32
        self.last = beat
        if beat.likeness < 128:
            self.odd = beat
