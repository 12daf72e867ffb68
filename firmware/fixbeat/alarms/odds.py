"""What do the last four seconds of waveform look like? A fitted network gives the odds of three answers."""

from array import array

from micropython import const

from fixbeat.alarms.waveform import ARTIFACT, FEATURES, HUM, LOST, SLOPE
from fixbeat.buffers import ints
from fixbeat.network import Network, evaluate, standardise
from fixbeat.records import Record

WINDOW_STEPS = const(4)
MOST_LOST_SAMPLES = const(64)  # a step that lost more is passed over


class Odds(Record):
    def __init__(self, table: bytes) -> None:
        self.features = ints(FEATURES)  # of the newest step
        self.window = array("h", [0] * (WINDOW_STEPS * (FEATURES - SLOPE)))  # a row of inputs for each step
        self.oldest_row = 0
        self.inputs = ints(FEATURES - SLOPE)  # the sum of those rows
        self.network = Network(table)
        self.started = False  # there has been a step with signal
        self.fresh = False  # the newest step had signal, and what follows is about it
        self.fibrillation_q8 = 0  # log-odds
        self.noise_q8 = 0
        self.beatless_q8 = 0
        self.compressing = False  # the CPR filter was at work in the window
        self.hum = 0  # the newest step's own sizes, in 1/16 octave
        self.slope = 0


def _slide_window(odds: Odds) -> None:
    features, window, inputs = odds.features, odds.window, odds.inputs
    row = odds.oldest_row * len(inputs)
    for k in range(len(inputs)):
        newest = features[SLOPE + k]
        inputs[k] += newest - window[row + k]
        window[row + k] = newest
    odds.oldest_row = (odds.oldest_row + 1) % WINDOW_STEPS


def reckon(odds: Odds) -> None:
    """Work out the odds after one more step. The first step stands in for those before it."""
    odds.fresh = odds.features[LOST] <= MOST_LOST_SAMPLES
    if not odds.fresh:
        odds.compressing = False
        return
    for _ in range(1 if odds.started else WINDOW_STEPS):
        _slide_window(odds)
    odds.started = True
    standardise(odds.network, odds.inputs)
    odds.fibrillation_q8 = evaluate(odds.network)
    odds.noise_q8 = odds.network.scores[1]
    odds.beatless_q8 = odds.network.scores[2]
    odds.compressing = odds.inputs[ARTIFACT - SLOPE] > 0
    odds.hum = odds.features[HUM]
    odds.slope = odds.features[SLOPE]
