"""The template of `matched` and `correlation`: where it comes from, and the correlation with it.

Unless a template is given, a triangle stands in while a scout, the threshold detector, looks for beats. The first
beat that ends a row of four alike is cut from `ecg`, or else the first from the time that the user names.
"""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors import threshold
from fixbeat.detectors.candidates import Picker

_SHIFT = const(13)  # the magnitudes of the taps add up to 2**13, less their rounding
_REACH = const(8)  # a sample's surroundings are this many samples on each side
_DETAIL_LIMIT = const(131071)  # times 2**13, this stays below 2**30
_ALIKE_DISTANCE = const(5000)  # between the taps of two beats; for unrelated shapes it is about 11000
_ALIKE_BEATS = const(4)
_EARLY_SAMPLES = const(38)  # a beat up to 150 ms before the named time is the one meant
_STAND_IN_REACH = const(10)  # the triangle is 80 ms wide
_MASK = const(1023)  # the ECG's history: a scout's oldest beat, and half a template
_PAST = const(-2000)  # where the count to the named time stops

_HEAD = const(0)  # newest sample's place in `history`
_NEEDED = const(1)  # beats alike in a row that make a template; 0 once it is cut
_ROW = const(2)  # beats alike so far
_WAIT = const(3)  # samples until the earliest R peak that may be cut
_MARK = const(4)  # the place of the cut's mark in its block
_SLOTS = const(5)


@micropython.viper
def to_taps(shape: ptr32, taps: ptr32, length: int):
    """Keep a shape's detail, each sample less the mean around it, scaled so that Σ|taps| is at most 2**13.

    The slow part would match T waves and wander as well as a QRS complex. For shapes within ±32767; rounds toward 0.
    """
    total = 0
    for k in range(length):
        detail = (2 * _REACH + 1) * shape[k]
        for j in range(2 * _REACH + 1):
            near = k + j - _REACH
            detail -= shape[0 if near < 0 else near if near < length else length - 1]
        if detail > _DETAIL_LIMIT:
            detail = _DETAIL_LIMIT
        elif detail < 0 - _DETAIL_LIMIT:
            detail = 0 - _DETAIL_LIMIT
        taps[k] = detail
        total += detail if detail > 0 else 0 - detail
    for k in range(length):
        if taps[k] > 0:
            taps[k] = (taps[k] << _SHIFT) // total
        elif taps[k] < 0:
            taps[k] = 0 - ((0 - taps[k]) << _SHIFT) // total


@micropython.viper
def distance(first: ptr32, second: ptr32, length: int) -> int:
    """Σ|first - second|."""
    total = 0
    for k in range(length):
        difference = first[k] - second[k]
        total += difference if difference > 0 else 0 - difference
    return total


@micropython.viper
def cut(
    ecg: ptr32,
    scouted: ptr32,
    marks: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    shape: ptr32,
    taps: ptr32,
    previous: ptr32,
    length: int,
):
    """Copy to `marks` the one beat of `scouted` that becomes the template, and leave its taps in `taps`."""
    head = state[_HEAD]
    wait = state[_WAIT]
    for i in range(count):
        head = (head + 1) & _MASK
        history[head] = ecg[i]
        marks[i] = 0
        age = scouted[i] - 1
        if age >= 0 and state[_NEEDED] and wait + age <= 0:
            for k in range(length):
                shape[k] = history[(head - age - (length >> 1) + k) & _MASK]
                previous[k] = taps[k]
            to_taps(shape, taps, length)
            state[_ROW] = state[_ROW] + 1 if int(distance(taps, previous, length)) < _ALIKE_DISTANCE else 1
            if state[_ROW] >= state[_NEEDED]:
                state[_NEEDED] = 0
                state[_MARK] = i
                marks[i] = scouted[i]
        if wait > _PAST:
            wait -= 1
    state[_HEAD] = head
    state[_WAIT] = wait


@micropython.viper
def correlate(
    source: ptr32,
    marks: ptr32,
    target: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    taps: ptr32,
    new: ptr32,
    length: int,
):
    """y = Σ taps[k]·x[n - length + 1 + k] / 2**13, to nearest; at a mark, `new` replaces the taps.

    |y| <= max|x|, and the sum fits 29 bits. `history` holds each sample twice, so that the last `length` lie in a row.
    """
    head = state[_HEAD]
    for i in range(count):
        if marks[i]:
            for k in range(length):
                taps[k] = new[k]
        history[head] = source[i]
        history[head + length] = source[i]
        head = head + 1 if head + 1 < length else 0
        total = 1 << (_SHIFT - 1)
        for k in range(length):
            total += taps[k] * history[head + k]
        target[i] = total >> _SHIFT
    state[_HEAD] = head


class Cutter(Stage):
    """Its stream `template` marks the R peak of the cut, as `peaks` would."""

    def __init__(self, ecg: ptr32, length: int, at_samples: int | None) -> None:
        self.ecg = ecg
        self.scout = threshold.feature_stages(ecg)
        self.scout.append(Picker(ecg, self.scout[-1], threshold.PERCENT, threshold.FLOOR_UV, squared=False))
        self.output = ints(len(ecg))
        self.state = ints(_SLOTS)
        self.state[_NEEDED] = _ALIKE_BEATS if at_samples is None else 1
        self.state[_WAIT] = _PAST if at_samples is None else at_samples - _EARLY_SAMPLES
        self.history = ints(_MASK + 1)
        self.shape = ints(length)
        self.taps = ints(length)
        self.previous = ints(length)
        super().__init__("template", {"template": self.output})

    def process(self, count: int) -> None:
        if not self.state[_NEEDED]:  # the template is cut: only its mark is left to wipe
            self.output[self.state[_MARK]] = 0
            return
        for stage in self.scout:
            stage.process(count)
        cut(
            self.ecg,
            self.scout[-1].output,
            self.output,
            count,
            self.state,
            self.history,
            self.shape,
            self.taps,
            self.previous,
            len(self.taps),
        )


class Correlator(Stage):
    """Correlates with `shape` until a cutter, if there is one, has a template."""

    def __init__(self, source: ptr32, shape: list[int], delay_samples: int, cutter: Cutter | None) -> None:
        self.source = source
        self.output = ints(len(source))
        self.state = ints(1)
        self.history = ints(2 * len(shape))
        self.taps = ints(len(shape))
        to_taps(array("i", shape), self.taps, len(shape))
        self.marks = cutter.output if cutter else ints(len(source))
        self.new = cutter.taps if cutter else self.taps
        super().__init__("match", {"match": self.output}, delay_samples)

    def process(self, count: int) -> None:
        correlate(
            self.source, self.marks, self.output, count, self.state, self.history, self.taps, self.new, len(self.taps)
        )


def correlator(chain: Chain, options: dict, source: ptr32, source_delay_samples: int, length: int) -> Correlator:
    """The stage that correlates `source` with the template. Adds to `chain` whatever must find that template first."""
    if "template" in options:
        shape, peak, cutter = options["template"], options["template_peak"], None
    else:
        length = options.get("template_samples", length)
        peak = length // 2
        shape = [100 * max(_STAND_IN_REACH - abs(k - peak), 0) for k in range(length)]
        at_samples = options.get("template_at_samples")
        cutter = Cutter(chain.ecg, length, None if at_samples is None else at_samples + chain.delay_samples)
        chain.add(cutter)
    return Correlator(source, shape, source_delay_samples + len(shape) - 1 - peak, cutter)
