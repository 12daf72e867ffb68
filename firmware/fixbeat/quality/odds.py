"""What do the last four seconds of waveform look like? A fitted network gives the odds of three answers."""

from array import array

from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.network import Network, evaluate, standardise
from fixbeat.quality.waveform import ARTIFACT, FEATURES, LOST, SLOPE, Second
from fixbeat.records import Record

_WINDOW_STEPS = const(4)
_MOST_LOST_SAMPLES = const(64)  # a step that lost more is passed over


class Odds(Record):
    def __init__(self, table: bytes) -> None:
        self.window = array("h", [0] * (_WINDOW_STEPS * (FEATURES - SLOPE)))  # a row of inputs for each step
        self.oldest_row = 0
        self.inputs = ints(FEATURES - SLOPE)  # the sum of those rows
        self.network = Network(table)
        self.started = False  # there has been a step with signal


def _slide_window(odds: Odds, features: ptr32) -> None:
    window, inputs = odds.window, odds.inputs
    row = odds.oldest_row * len(inputs)
    for k in range(len(inputs)):
        newest = features[SLOPE + k]
        inputs[k] += newest - window[row + k]
        window[row + k] = newest
    odds.oldest_row = (odds.oldest_row + 1) % _WINDOW_STEPS


def score_second(odds: Odds, second: Second) -> None:
    """Fill in a second's odds. The first one stands in for those before it."""
    second.fresh = second.features[LOST] <= _MOST_LOST_SAMPLES
    if second.fresh:
        for _ in range(1 if odds.started else _WINDOW_STEPS):
            _slide_window(odds, second.features)
        odds.started = True
        standardise(odds.network, odds.inputs)
        evaluate(odds.network)
    scores = odds.network.scores
    second.fibrillation_q8, second.noise_q8, second.beatless_q8 = scores[0], scores[1], scores[2]
    second.compressing = second.fresh and odds.inputs[ARTIFACT - SLOPE] > 0
