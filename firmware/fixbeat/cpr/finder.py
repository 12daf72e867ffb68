"""Finds compressions in the ECG itself, for want of a sensor.

`tempo` finds the rate at which the signal repeats, and `lock` keeps an oscillator in step with it. Four times a second
a small network says whether that wave comes from hands or from a heart. While it says hands, each cycle of the
oscillator is an instant. The network needs a compression or two to be sure, so at a start the cycles of the last
1.3 s are reported in arrears: the filters' delay still holds those samples.
"""

import micropython
from micropython import const

from fixbeat.arithmetic import log2_q8
from fixbeat.buffers import ints, ptr16, ptr32
from fixbeat.cpr import lock
from fixbeat.cpr.finder_weights import TABLE
from fixbeat.cpr.lock import LEVEL, MEASURES, follow, measure
from fixbeat.cpr.tables import sine_table
from fixbeat.cpr.tempo import OCTAVE, Tempo, choose_rate, listen
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

ARREARS_SAMPLES = const(330)
START_ODDS_Q8 = const(128)  # a series starts when the network's log-odds rise above this,
STOP_ODDS_Q8 = const(-512)  # and stops when they fall to this

TRAITS = const(2 * 6 + 7)  # the network's inputs that describe the signal: two of each measure, and seven more
MEMORIES = const(6)  # the rest are its own further outputs, averaged over 2, 4, ... 64 judgements
_FUNDAMENTAL = const(12)  # those seven
_OVERTONE = const(13)
_BETWEEN = const(14)
_BESIDE = const(15)
_RATE = const(16)
_RATE_STEP = const(17)
_LOUDNESS = const(18)
_FAINT_LOG2_Q8 = const(6 << 8)  # 64 µV: above this level, the signal's size plays no part
_CYCLE = const(1 << 16)
_CLOCK_MASK = const((8 << 16) - 1)  # after 2**16 frames, every tone is back at the start of a cycle

_CLOCK = const(0)
_SUM = const(1)  # of this frame's samples
_BENDS = const(2)  # of their second differences
_PHASE = const(3)  # gone by since the last cycle that was reported or given up
_RECENT = const(4)  # a ring of the last 8 samples
_SLOTS = const(12)


class Finder(Record):
    def __init__(self) -> None:
        self.slots = ints(_SLOTS)
        self.lock = ints(lock.SLOTS)
        self.sine = sine_table(64, 10)
        self.tempo = Tempo()
        self.measures = ints(MEASURES + 1)
        self.inputs = ints(TRAITS + MEMORIES)
        self.network = Network(TABLE)
        self.pressing = False


def _describe(finder: Finder, last_turn: int) -> None:
    """Fill the network's inputs, all in Q8 octaves, and clear the measures."""
    inputs, measures, tempo = finder.inputs, finder.measures, finder.tempo
    level = log2_q8(measures[LEVEL])
    for k in range(MEASURES):  # each against the level, averaged over about 0.5 s and over 2 s
        now = log2_q8(measures[k] + 1) - level
        measures[k] = 0
        inputs[k] += (now - inputs[k]) >> 1
        inputs[MEASURES + k] += (now - inputs[MEASURES + k]) >> 3

    best, strengths = tempo.best, tempo.strengths
    inputs[_FUNDAMENTAL] = log2_q8(strengths[best])
    inputs[_OVERTONE] = log2_q8(strengths[best + OCTAVE])
    inputs[_BETWEEN] = log2_q8(strengths[best + 7])  # between the two, at 1.5 times the rate
    inputs[_BESIDE] = log2_q8(strengths[best - 5 if best >= 5 else best + 4])  # and beside the first
    inputs[_RATE] = log2_q8(tempo.turn)
    inputs[_RATE_STEP] = log2_q8(abs(tempo.turn - last_turn) + 8)
    inputs[_LOUDNESS] = min(level, _FAINT_LOG2_Q8)


def _judge(finder: Finder) -> None:
    """Renew the rate, and decide whether the chest is being pressed."""
    last_turn = finder.tempo.turn
    choose_rate(finder.tempo)
    _describe(finder, last_turn)
    inputs, outputs = finder.inputs, finder.network.scores
    standardise(finder.network, inputs)
    odds = evaluate(finder.network)
    for k in range(MEMORIES):
        inputs[TRAITS + k] += (outputs[1 + k] - inputs[TRAITS + k]) >> (1 + k)
    finder.pressing = odds > (STOP_ODDS_Q8 if finder.pressing else START_ODDS_Q8)


@micropython.viper
def _track(
    state: ptr32,
    source: ptr32,
    target: ptr32,
    first: int,
    count: int,
    turn: int,
    pressing: bool,
    loop: ptr32,
    measures: ptr32,
    sums: ptr32,
    turns: ptr32,
    sine: ptr16,
) -> int:
    """Work from sample `first` on. Returns the sample after which a judgement is due, or `count`."""
    for i in range(first, count):
        clock = state[_CLOCK]
        state[_CLOCK] = (clock + 1) & _CLOCK_MASK
        target[i] = 0
        if clock & 7 == 0 and state[_PHASE] >= _CYCLE:
            age = ((state[_PHASE] - _CYCLE) << 3) // turn + 4  # the phase is that of the last frame's middle
            if pressing or age > ARREARS_SAMPLES:
                state[_PHASE] -= _CYCLE
                target[i] = 0 if age > ARREARS_SAMPLES else 1 + age

        x = source[i]
        state[_RECENT + (clock & 7)] = x
        state[_SUM] += x
        x += state[_RECENT + ((clock - 6) & 7)] - 2 * state[_RECENT + ((clock - 3) & 7)]
        state[_BENDS] += x if x > 0 else 0 - x
        if clock & 7 == 7:
            activity = state[_BENDS] >> 3
            value_q8 = int(measure(loop, measures, state[_SUM] >> 3, activity))
            listen(sums, turns, sine, clock >> 3, value_q8)
            state[_PHASE] += int(follow(loop, measures, sine, turn, value_q8, activity))
            state[_SUM] = 0
            state[_BENDS] = 0
            if clock & 63 == 63:
                return i
    return count


def find(finder: Finder, source: ptr32, target: ptr32, count: int) -> None:
    """The ECG in 16-bit µV in; 0, or 1 + the age of an instant, out."""
    tempo = finder.tempo
    done = 0
    while done < count:
        done = 1 + _track(
            finder.slots,
            source,
            target,
            done,
            count,
            tempo.turn,
            finder.pressing,
            finder.lock,
            finder.measures,
            tempo.sums,
            tempo.turns,
            finder.sine,
        )
        if done <= count:
            _judge(finder)
