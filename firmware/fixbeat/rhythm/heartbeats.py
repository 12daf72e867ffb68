"""Everything that is worked out beat by beat, from the detector's peaks to the conditions behind six alarms.

It is one stage, since on a board each call costs more than the work for ten samples without a beat.
"""

from array import array

import micropython

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.rhythm import atrial, beats, findings, labels, outline, templates
from fixbeat.rhythm.af_weights import AF_WEIGHTS
from fixbeat.rhythm.atrial import decide, gather, verdict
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
from fixbeat.rhythm.label_weights import LABEL_WEIGHTS
from fixbeat.rhythm.labels import P_ENERGY, P_LIKENESS, describe, forget, is_strange, trust
from fixbeat.rhythm.network import Network, evaluate
from fixbeat.rhythm.outline import BEFORE_SAMPLES, magnify


@micropython.viper
def follow_events(
    ecg: ptr32,
    peaks: ptr32,
    doubt: ptr32,
    marks: ptr32,
    ventricular: ptr32,
    rr: ptr32,
    rate: ptr32,
    found: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    window: ptr32,
    beat: ptr32,
    memory: ptr32,
    bank: ptr32,
    features: ptr32,
    hidden: ptr32,
    scores: ptr32,
    label_weights: ptr32,
    atria: ptr32,
    af_features: ptr32,
    af_weights: ptr32,
    conditions: ptr32,
):
    """Deal with the events at which `scan` has stopped, and go on to the end of the block. `ecg` is within +-32767 uV.

    A beat in noise is labelled N, since noise looks wide and early. So is one that is too old for `history`, whose
    height is then that of whatever has taken its place.
    """
    events = state[int(EVENTS)]
    while events:
        i = state[int(END)] - 1
        if events & int(NEW_ELECTRODES):
            forget(memory, bank)
        if events & int(RATE_LOST):
            rest(conditions)
            rate[i] = 0
            found[i] = 0
        if events & int(BEAT):
            age = state[int(AGE)]
            interval = state[int(INTERVAL)]
            marks[i] = age + 1
            rr[i] = state[int(RR)]

            height_uv = int(magnify(history, int(HISTORY_SAMPLES) - 1, state[int(CLOCK)] - age, window))
            ordinary = 0
            if age + int(BEFORE_SAMPLES) < int(HISTORY_SAMPLES):
                describe(window, height_uv, interval, features, beat, memory, bank)
                evaluate(features, hidden, scores, label_weights)
                ventricular[i] = 1 if scores[0] > 0 and doubt[i] & int(DOUBT_NOISE) == 0 else 0
                ordinary = 0 if ventricular[i] or int(is_strange(features)) else 1
                if not state[int(DOUBTED)]:
                    trust(features, memory, bank)

            p_likeness = features[int(P_LIKENESS)]
            if int(gather(interval, rr[i], ordinary, p_likeness, features[int(P_ENERGY)], atria, af_features)):
                evaluate(af_features, hidden, scores, af_weights)
                decide(scores[0], atria)

            if 0 < rr[i] <= int(SILENCE_SAMPLES):
                rate[i] = int(average_rate(rr[i], conditions))
                found[i] = int(check(rate[i], rr[i], ventricular[i], height_uv, conditions)) | int(verdict(atria))
        state[int(RATE_BPM)] = rate[i]
        state[int(FOUND)] = found[i]
        events = int(scan(ecg, peaks, doubt, count, state, history))
        hold(marks, ventricular, rr, rate, found, state)


class Heartbeats(Stage):
    def __init__(self, ecg: ptr32, peaks: ptr32, doubt: ptr32, options: dict) -> None:
        self.ecg = ecg
        self.peaks = peaks
        self.doubt = doubt
        self.beats = ints(len(ecg))
        self.labels = ints(len(ecg))
        self.rr = ints(len(ecg))
        self.rate = ints(len(ecg))
        self.findings = ints(len(ecg))
        self.state = ints(beats.STATE)
        beats.start(self.state)
        self.history = ints(HISTORY_SAMPLES)
        self.window = ints(outline.WINDOW_SAMPLES)
        self.beat = ints(templates.ROW)
        self.memory = ints(labels.MEMORY)
        self.bank = ints(templates.BANK)
        self.network = Network(LABEL_WEIGHTS)
        self.atria = ints(atrial.STATE)
        self.af_features = ints(atrial.FEATURES)
        self.af_weights = array("i", AF_WEIGHTS)  # the smaller network borrows the larger one's other buffers
        self.conditions = findings.new_state(options)
        names = ("beats", "labels", "rr", "rate", "findings")
        super().__init__("heartbeats", {name: getattr(self, name) for name in names})

    def process(self, count: int) -> None:
        events = scan(self.ecg, self.peaks, self.doubt, count, self.state, self.history)
        hold(self.beats, self.labels, self.rr, self.rate, self.findings, self.state)
        if events:
            self._follow_events(count)

    def _follow_events(self, count: int) -> None:
        follow_events(
            self.ecg,
            self.peaks,
            self.doubt,
            self.beats,
            self.labels,
            self.rr,
            self.rate,
            self.findings,
            count,
            self.state,
            self.history,
            self.window,
            self.beat,
            self.memory,
            self.bank,
            self.network.inputs,
            self.network.hidden,
            self.network.scores,
            self.network.weights,
            self.atria,
            self.af_features,
            self.af_weights,
            self.conditions,
        )


def attach(chain: Chain, peaks: ptr32, doubt: ptr32, options: dict) -> None:
    """Add the streams `beats`, `labels`, `rr`, `rate` and `findings`. `options` has every limit filled in."""
    chain.add(Heartbeats(chain.ecg, peaks, doubt, options))
