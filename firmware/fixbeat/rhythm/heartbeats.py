"""Everything that is worked out beat by beat, from the detector's peaks to the conditions behind six alarms.

It is one stage, since on a board each call costs more than the work for ten samples without a beat.
"""

from array import array

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32, shorts
from fixbeat.chain import Stage
from fixbeat.rhythm import atrial, beats, findings, labels, outline, templates
from fixbeat.rhythm.atrial import decide, gather
from fixbeat.rhythm.beats import (
    AGE,
    BEAT,
    CLOCK,
    DOUBTED,
    END,
    EVENTS,
    FOUND,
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
from fixbeat.rhythm.findings import average_rate, check, rest
from fixbeat.rhythm.kinds import DOUBT_NOISE
from fixbeat.rhythm.labels import EXPERIENCE, P_ENERGY, P_LIKENESS, describe, forget, is_strange, trust
from fixbeat.rhythm.network import evaluate
from fixbeat.rhythm.outline import BEFORE_SAMPLES, magnify

_SECOND_BEAT = const(256)  # as EXPERIENCE, a logarithm


@micropython.bytecode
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


@micropython.bytecode
def _follow_events(count: int, sources: tuple, results: tuple, past: tuple) -> None:
    """Deal with the events at which `scan` has stopped, and go on to the end of the block."""
    ecg, peaks, doubt = sources
    marks, ventricular, rr, rate, found = results
    state, history, shapes, atria, conditions = past
    window, _, _, memory, bank, _ = shapes
    intervals, _, _ = atria
    while state[EVENTS]:
        i = state[END] - 1
        if state[EVENTS] & NEW_ELECTRODES:
            forget(memory, bank)
        if state[EVENTS] & RATE_LOST:
            rest(conditions)
            rate[i] = found[i] = 0
        if state[EVENTS] & BEAT:
            height_uv = magnify(history, HISTORY_SAMPLES - 1, state[CLOCK] - state[AGE], window)
            label = _take_beat(state, height_uv, doubt[i] & DOUBT_NOISE, shapes, atria)
            marks[i] = state[AGE] + 1
            ventricular[i] = label
            rr[i] = state[RR]
            if 0 < rr[i] <= SILENCE_SAMPLES:
                rate[i] = average_rate(rr[i], conditions)
                found[i] = check(rate[i], rr[i], label, height_uv, conditions) | intervals[atrial.VERDICT]
        state[RATE_BPM] = rate[i]
        state[FOUND] = found[i]
        scan(state, ecg, peaks, doubt, count, history, state)
        hold(state, marks, ventricular, rr, rate, found)


class Heartbeats(Stage):
    """Adds the streams `beats`, `labels`, `rr`, `rate` and `findings`. `ecg` is within +-32767 uV."""

    def __init__(self, ecg: ptr32, peaks: ptr32, doubt: ptr32, limits: dict) -> None:
        # Imported here, so that only the packed weights stay in RAM.
        from fixbeat.rhythm.af_weights import AF_WEIGHTS
        from fixbeat.rhythm.label_weights import LABEL_WEIGHTS
        from fixbeat.rhythm.limits import FOR_FINDINGS
        from fixbeat.rhythm.packing import new_network

        self._sources = (ecg, peaks, doubt)
        names = ("beats", "labels", "rr", "rate", "findings")
        streams = {name: ints(len(ecg)) for name in names}
        self._results = tuple(streams[name] for name in names)
        state = ints(beats.STATE)
        state[beats.DUE] = state[beats.SILENT] = -1
        state[beats.SINCE_BEAT] = state[beats.SINCE_DOUBT] = 2 * beats.LONG_AGO
        window, beat, features = ints(outline.WINDOW_SAMPLES), ints(templates.ROW), ints(labels.FEATURES)
        bank = array("h", [0] * templates.BANK)
        self.shapes = (window, beat, features, ints(labels.MEMORY), bank, new_network(LABEL_WEIGHTS))
        atria = (ints(atrial.STATE), ints(atrial.FEATURES), new_network(AF_WEIGHTS))
        conditions = ints(findings.STATE + limits["vt_beats"])
        for slot, name in enumerate(FOR_FINDINGS):
            conditions[slot] = limits[name]
        self._past = (state, shorts(HISTORY_SAMPLES), self.shapes, atria, conditions)
        super().__init__("heartbeats", streams)

    def process(self, count: int) -> None:
        ecg, peaks, doubt = self._sources
        marks, ventricular, rr, rate, found = self._results
        state, history, _, _, _ = self._past
        events = scan(state, ecg, peaks, doubt, count, history, state)
        hold(state, marks, ventricular, rr, rate, found)
        if events:
            _follow_events(count, self._sources, self._results, self._past)
