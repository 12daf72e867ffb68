"""Turns the detector's peaks into beats, each with its label, interval and height.

A peak waits in a queue until its T wave has begun, 360 ms after it, and is then reported with everything at once.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Stage
from fixbeat.rhythm.kinds import DOUBT_GAP
from fixbeat.rhythm.label_weights import LABEL_WEIGHTS
from fixbeat.rhythm.labels import MEMORY, P_ENERGY, P_LIKENESS, describe, forget, trust
from fixbeat.rhythm.network import Network, evaluate
from fixbeat.rhythm.outline import AFTER_SAMPLES, BEFORE_SAMPLES, HISTORY_SAMPLES, WINDOW_SAMPLES, magnify
from fixbeat.rhythm.templates import BANK, ROW

_CLOCK = const(0)  # the newest sample's number, masked; its low bits are its place in `history`
_DUE = const(1)  # the clock at which the first peak in the queue is reported; -1 for none
_WAITING = const(2)  # peaks in the queue
_SINCE_BEAT = const(3)  # samples since the R peak of the last beat, as of the block's start; up to _LONG_AGO
_SINCE_DOUBT = const(4)  # the same for the last sample in doubt
_GAP_SAMPLES = const(5)  # how long the present gap has lasted, up to _LONG_AGO
_QUEUE = const(6)  # the clocks of the waiting peaks, oldest first
_QUEUE_LENGTH = const(16)

_CLOCK_MASK = const(0xFFFF)
_LONG_AGO = const(15000)
_NEW_ELECTRODES_SAMPLES = const(500)  # after a gap this long, the beats may look different


@micropython.viper
def _enqueue(state: ptr32, clock: int, age: int):
    if state[_WAITING] < _QUEUE_LENGTH:
        state[_QUEUE + state[_WAITING]] = (clock - age) & _CLOCK_MASK
        state[_WAITING] += 1
        if state[_WAITING] == 1:
            wait = int(AFTER_SAMPLES) - age
            state[_DUE] = (clock + (wait if wait > 0 else 0)) & _CLOCK_MASK


@micropython.viper
def _dequeue(state: ptr32, clock: int) -> int:
    """Take the oldest peak from the queue, and return its age."""
    age = (clock - state[_QUEUE]) & _CLOCK_MASK
    waiting = state[_WAITING] - 1
    for k in range(_QUEUE, _QUEUE + waiting):
        state[k] = state[k + 1]
    state[_WAITING] = waiting
    state[_DUE] = -1
    if waiting:
        wait = int(AFTER_SAMPLES) - ((clock - state[_QUEUE]) & _CLOCK_MASK)
        state[_DUE] = (clock + (wait if wait > 1 else 1)) & _CLOCK_MASK
    return age


@micropython.viper
def report_beats(
    ecg: ptr32,
    peaks: ptr32,
    doubt: ptr32,
    beats: ptr32,
    labels: ptr32,
    rr: ptr32,
    heights: ptr32,
    p_likeness: ptr32,
    p_energy: ptr32,
    count: int,
    state: ptr32,
    history: ptr32,
    window: ptr32,
    beat: ptr32,
    last: ptr32,
    memory: ptr32,
    bank: ptr32,
    features: ptr32,
    hidden: ptr32,
    scores: ptr32,
    weights: ptr32,
):
    """Report every peak that lies outside a gap. `heights` (uV) and the two P wave measures are written at beats only.

    `ecg` is within +-32767 uV. A peak too old for `history` is labelled N, and has the last beat's measures.
    """
    mask = int(HISTORY_SAMPLES) - 1
    gap = int(DOUBT_GAP)
    clock = state[_CLOCK]
    due = state[_DUE]
    last_beat = -1 - state[_SINCE_BEAT]  # places in this block, negative if before it
    last_doubt = -1 - state[_SINCE_DOUBT]
    for i in range(count):
        clock = (clock + 1) & _CLOCK_MASK
        history[clock & mask] = ecg[i]
        beats[i] = 0
        labels[i] = 0
        rr[i] = 0
        if doubt[i]:
            if doubt[i] & gap == 0 or last_doubt != i - 1:
                state[_GAP_SAMPLES] = 0
            if doubt[i] & gap and state[_GAP_SAMPLES] < _LONG_AGO:
                state[_GAP_SAMPLES] += 1
                if state[_GAP_SAMPLES] == _NEW_ELECTRODES_SAMPLES:
                    forget(memory, bank)
            last_doubt = i
        if peaks[i] and (last_doubt != i or state[_GAP_SAMPLES] < peaks[i]):
            _enqueue(state, clock, peaks[i] - 1)
            due = state[_DUE]
        if clock == due:
            age = int(_dequeue(state, clock))
            due = state[_DUE]
            interval = i - age - last_beat
            if interval > 0:
                beats[i] = age + 1
                if last_doubt < last_beat and interval < _LONG_AGO:
                    rr[i] = interval
                last_beat = i - age
                heights[i] = int(magnify(history, clock - age, window))
                if age + int(BEFORE_SAMPLES) <= mask:
                    describe(window, heights[i], interval, features, beat, last, memory, bank)
                    evaluate(features, hidden, scores, weights)
                    labels[i] = 1 if scores[0] > 0 else 0
                    if last_doubt < last_beat:
                        trust(features, memory, bank)
                p_likeness[i] = features[int(P_LIKENESS)]
                p_energy[i] = features[int(P_ENERGY)]
    state[_CLOCK] = clock
    state[_SINCE_BEAT] = count - 1 - last_beat if count - last_beat <= 2 * _LONG_AGO else 2 * _LONG_AGO
    state[_SINCE_DOUBT] = count - 1 - last_doubt if count - last_doubt <= 2 * _LONG_AGO else 2 * _LONG_AGO


class Beats(Stage):
    def __init__(self, ecg: ptr32, peaks: ptr32, doubt: ptr32) -> None:
        self.ecg = ecg
        self.peaks = peaks
        self.doubt = doubt
        self.beats = ints(len(ecg))
        self.labels = ints(len(ecg))
        self.rr = ints(len(ecg))
        self.heights = ints(len(ecg))
        self.p_likeness = ints(len(ecg))
        self.p_energy = ints(len(ecg))
        self.state = ints(_QUEUE + _QUEUE_LENGTH)
        self.state[_DUE] = -1
        self.state[_SINCE_BEAT] = self.state[_SINCE_DOUBT] = 2 * _LONG_AGO
        self.history = ints(HISTORY_SAMPLES)
        self.window = ints(WINDOW_SAMPLES)
        self.network = Network(LABEL_WEIGHTS)
        self.beat = ints(ROW)
        self.last = ints(ROW)
        self.memory = ints(MEMORY)
        self.bank = ints(BANK)
        super().__init__("beats", {"beats": self.beats, "labels": self.labels, "rr": self.rr})

    def process(self, count: int) -> None:
        report_beats(
            self.ecg,
            self.peaks,
            self.doubt,
            self.beats,
            self.labels,
            self.rr,
            self.heights,
            self.p_likeness,
            self.p_energy,
            count,
            self.state,
            self.history,
            self.window,
            self.beat,
            self.last,
            self.memory,
            self.bank,
            self.network.inputs,
            self.network.hidden,
            self.network.scores,
            self.network.weights,
        )
