"""The stage that looks at each beat's waveform: what kind of beat is it, and do the atria fibrillate?"""

import micropython
from micropython import const

from fixbeat.beats.atrial import Atria, check_atria, pass_time
from fixbeat.beats.beat import NORMAL, SUPRAVENTRICULAR, VENTRICULAR, Beat
from fixbeat.beats.kind import Judge, forget_heart, judge_beat
from fixbeat.beats.shape import BEFORE_SAMPLES, magnify
from fixbeat.buffers import SHORT_ZERO, fill, ints, ptr16, ptr32, shorts
from fixbeat.chain import Events, Stage
from fixbeat.records import Record

_CUT_SAMPLES = const(40)  # a beat this near the start is incomplete, and must not become the standard


class Sorting(Record):
    def __init__(self) -> None:
        self.newest = 0  # the latest sample's place in the ring of the ECG
        self.seen_samples = 0  # until there have been more than the ring holds
        self.judge = Judge()
        self.atria = Atria()


@micropython.viper
def copy_to_ring(history: ptr16, mask: int, newest: int, ecg: ptr32, start: int, end: int) -> int:
    zero = int(SHORT_ZERO)
    for i in range(start, end):
        newest = (newest + 1) & mask
        history[newest] = ecg[i] + zero
    return newest


def _keep(state: Sorting, history: ptr16, ecg: ptr32, start: int, end: int) -> None:
    state.newest = copy_to_ring(history, len(history) - 1, state.newest, ecg, start, end)
    state.seen_samples = min(state.seen_samples + end - start, 2 * len(history))
    pass_time(state.atria, end - start)


def _sort_beat(state: Sorting, history: ptr16, beat: Beat) -> None:
    judge, age = state.judge, beat.age_samples
    if beat.new_electrodes:
        forget_heart(judge)
    beat.height_uv = magnify(history, len(history) - 1, state.newest - age, judge.window)
    if age < len(history) - BEFORE_SAMPLES and age <= state.seen_samples - _CUT_SAMPLES:
        judge_beat(judge, beat)
    else:  # the history does not hold all of it
        fill(beat.inputs, 0, len(beat.inputs), 0)
        beat.kind = NORMAL
        beat.own_odds_q8 = beat.odds_q8 = beat.p_likeness_q8 = beat.p_size = 0
        beat.strange = False
    if beat.unsure:  # noise looks wide and early
        beat.kind = NORMAL
    check_atria(state.atria, beat)
    beat.fibrillating = state.atria.fibrillating
    if beat.fibrillating and beat.kind == SUPRAVENTRICULAR:  # with no steady rhythm, no beat is early
        beat.kind = NORMAL


def _sort(
    state: Sorting, history: ptr16, beats: list[Beat], found: int, ecg: ptr32, kinds: ptr32, labels: ptr32, count: int
) -> None:
    fill(kinds, 0, count, 0)
    fill(labels, 0, count, 0)
    start = 0
    for k in range(found):
        beat = beats[k]
        _keep(state, history, ecg, start, beat.at + 1)
        start = beat.at + 1
        _sort_beat(state, history, beat)
        kinds[beat.at] = beat.kind
        labels[beat.at] = 1 if beat.kind == VENTRICULAR else 0
    _keep(state, history, ecg, start, count)


class Sorter(Stage):
    """Adds the streams `kinds` and `labels`, which are 0 but where a beat is reported. `ecg` is within +-32767 uV."""

    def __init__(self, beats: Events, ecg: ptr32, history_samples: int) -> None:
        self._beats = beats
        self._ecg = ecg
        self._history = shorts(history_samples)
        self._state = Sorting()
        super().__init__("sorter", {"kinds": ints(len(ecg)), "labels": ints(len(ecg))})

    def process(self, count: int) -> None:
        beats, out = self._beats, self.streams
        _sort(self._state, self._history, beats.records, beats.count, self._ecg, out["kinds"], out["labels"], count)
