"""Everything that is worked out beat by beat, from the detector's peaks to labels and the heart rate.

It is one stage, since on a board each call costs more than the work for ten samples without a beat.
"""

from array import array

from micropython import const

from fixbeat.alarms import atrial
from fixbeat.alarms.af_weights import AF_WEIGHTS
from fixbeat.alarms.atrial import decide, gather
from fixbeat.beats import kind, queue, shape, templates
from fixbeat.beats.doubt import DOUBT_NOISE
from fixbeat.beats.kind import EXPERIENCE, P_ENERGY, P_LIKENESS, describe, forget, is_strange, trust
from fixbeat.beats.kind_weights import LABEL_WEIGHTS
from fixbeat.beats.queue import (
    AGE,
    BEAT,
    CLOCK,
    DOUBTED,
    END,
    EVENTS,
    HISTORY_SAMPLES,
    INTERVAL,
    NEW_ELECTRODES,
    RATE_BPM,
    RATE_LOST,
    RR,
    SILENCE_SAMPLES,
    hold,
    scan,
)
from fixbeat.beats.rate import AVERAGED_INTERVALS, Intervals, per_minute, remember
from fixbeat.beats.shape import BEFORE_SAMPLES, magnify
from fixbeat.buffers import ints, ptr32, shorts
from fixbeat.chain import Stage
from fixbeat.network import Network, evaluate

_SECOND_BEAT = const(256)  # as EXPERIENCE, a logarithm


def _take_beat(state: ptr32, height_uv: int, noisy: int, shapes: tuple, atria: tuple) -> int:
    """Return the label of the beat that has just been magnified, and count the beat for or against `af`.

    A beat in noise is labelled N, since noise looks wide and early. So is one that is too old for the history, whose
    height is then that of whatever has taken its place. So is the second beat: the first, which is all that it
    can be compared with, may be cut off or ride on the filters' settling.
    """
    window, beat, features, memory, bank, network = shapes
    label = ordinary = 0
    if state[AGE] < HISTORY_SAMPLES - BEFORE_SAMPLES:
        describe(window, height_uv, state[INTERVAL], features, beat, memory, bank)
        label = 1 if evaluate(network, features) > 0 and not noisy and features[EXPERIENCE] != _SECOND_BEAT else 0
        ordinary = 0 if label or is_strange(features) else 1
        if not state[DOUBTED]:
            trust(features, memory, bank)

    intervals, af_features, af_network = atria
    if gather(state[INTERVAL], state[RR], ordinary, features[P_LIKENESS], features[P_ENERGY], intervals, af_features):
        decide(evaluate(af_network, af_features), intervals)
    return label


def _follow_events(recent: Intervals, count: int, sources: tuple, results: tuple, past: tuple) -> None:
    """Deal with the events at which `scan` has stopped, and go on to the end of the block."""
    ecg, peaks, doubt = sources
    marks, ventricular, rr, rate, height, af, odds = results
    state, history, shapes, atria = past
    window, _, _, memory, bank, network = shapes
    intervals, _, _ = atria
    while state[EVENTS]:
        i = state[END] - 1
        if state[EVENTS] & NEW_ELECTRODES:
            forget(memory, bank)
        if state[EVENTS] & RATE_LOST:
            recent.count = rate[i] = 0
        if state[EVENTS] & BEAT:
            height_uv = magnify(history, HISTORY_SAMPLES - 1, state[CLOCK] - state[AGE], window)
            label = _take_beat(state, height_uv, doubt[i] & DOUBT_NOISE, shapes, atria)
            marks[i] = state[AGE] + 1
            ventricular[i] = label
            odds[i] = network.scores[0]
            rr[i] = state[RR]
            height[i] = height_uv
            af[i] = intervals[atrial.VERDICT]
            if 0 < rr[i] <= SILENCE_SAMPLES:
                remember(recent, rr[i])
                rate[i] = per_minute(recent)
        state[RATE_BPM] = rate[i]
        scan(state, ecg, peaks, doubt, count, history, state)
        hold(state, marks, ventricular, rr, rate, height, af, odds)


class Heartbeats(Stage):
    """Adds the streams `beats`, `labels`, `rr`, `rate`, `height` and `atrial`. `ecg` is within +-32767 uV."""

    def __init__(self, ecg: ptr32, peaks: ptr32, doubt: ptr32) -> None:
        self._sources = (ecg, peaks, doubt)
        names = ("beats", "labels", "rr", "rate", "height", "atrial", "odds")
        streams = {name: ints(len(ecg)) for name in names}
        self._results = tuple(streams[name] for name in names)
        state = ints(queue.STATE)
        state[queue.DUE] = state[queue.SILENT] = -1
        state[queue.SINCE_BEAT] = state[queue.SINCE_DOUBT] = 2 * queue.LONG_AGO
        window, beat, features = ints(shape.WINDOW_SAMPLES), ints(templates.ROW), ints(kind.FEATURES)
        bank = array("h", [0] * templates.BANK)
        self.shapes = (window, beat, features, ints(kind.MEMORY), bank, Network(LABEL_WEIGHTS))
        atria = (ints(atrial.STATE), ints(atrial.FEATURES), Network(AF_WEIGHTS))
        self._recent = Intervals(AVERAGED_INTERVALS)
        self._past = (state, shorts(HISTORY_SAMPLES), self.shapes, atria)
        super().__init__("heartbeats", dict(streams, kinds=streams["labels"]))

    def process(self, count: int) -> None:
        ecg, peaks, doubt = self._sources
        marks, ventricular, rr, rate, height, af, odds = self._results
        state, history, _, _ = self._past
        events = scan(state, ecg, peaks, doubt, count, history, state)
        hold(state, marks, ventricular, rr, rate, height, af, odds)
        if events:
            _follow_events(self._recent, count, self._sources, self._results, self._past)
