"""The spectrogram detector: the energy in each frame of the 10-20 Hz band.

By Parseval's theorem a frame's spectrum holds the same energy as its windowed samples, so no transform is needed.
Two moving means in a row weight the squares with a triangle, at a cost that does not grow with the window.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors import bands
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import MovingMean, Square, Step
from fixbeat.filters.fir import Fir

PERCENT = 20
FLOOR_UV = 21
WINDOW_SAMPLES = 25  # 100 ms
HOP_SAMPLES = 10  # 40 ms

_WAIT = const(0)  # samples until the next frame
_HELD = const(1)  # the last frame's value


@micropython.viper
def frames(source: ptr32, target: ptr32, count: int, state: ptr32, hop: int):
    """Take every `hop`th value, starting with the first, and hold it until the next."""
    wait = state[_WAIT]
    held = state[_HELD]
    for i in range(count):
        if wait == 0:
            held = source[i]
            wait = hop
        wait -= 1
        target[i] = held
    state[_WAIT] = wait
    state[_HELD] = held


class Frames(Step):
    def __init__(self, name: str, before: Stage, hop: int) -> None:
        super().__init__(name, before)
        self.state = ints(2)
        self.hop = hop

    def process(self, count: int) -> None:
        frames(self.source, self.output, count, self.state, self.hop)


def attach(chain: Chain, options: dict) -> None:
    window = options.get("window_samples", WINDOW_SAMPLES)
    band = Fir("band", chain.ecg, bands.BAND_10_20, bands.SHIFT)
    square = Square("square", band)
    half = MovingMean("half_window", square, (window + 1) // 2)
    energy = MovingMean("energy", half, window // 2 + 1)
    stages = [band, square, half, energy, Frames("feature", energy, options.get("hop_samples", HOP_SAMPLES))]
    attach_picker(chain, options, stages, PERCENT, FLOOR_UV, squared=True)
