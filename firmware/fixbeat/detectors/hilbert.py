"""The Hilbert detector: the envelope of the 10-20 Hz band."""

import micropython
from micropython import const

from fixbeat.buffers import ptr32
from fixbeat.chain import Chain, Stage
from fixbeat.detectors import bands
from fixbeat.detectors.candidates import attach_picker
from fixbeat.detectors.steps import Step
from fixbeat.filters.fir import Fir

PERCENT = 50
FLOOR_UV = 34

_TOP_BIT = const(1 << 15)


@micropython.viper
def envelope(real: ptr32, imaginary: ptr32, target: ptr32, count: int):
    """√(real² + imaginary²), rounded down. For inputs within ±32767, whose squares together just fit 31 bits."""
    for i in range(count):
        power = real[i] * real[i] + imaginary[i] * imaginary[i]
        root = 0
        bit = _TOP_BIT
        while bit:
            if root + bit <= 46340 and (root + bit) * (root + bit) <= power:  # 46341² would overflow
                root += bit
            bit >>= 1
        target[i] = root


class Envelope(Step):
    def __init__(self, name: str, real: Stage, imaginary: Stage) -> None:
        super().__init__(name, real)
        self.imaginary = imaginary.output

    def process(self, count: int) -> None:
        envelope(self.source, self.imaginary, self.output, count)


def attach(chain: Chain, options: dict) -> None:
    band = Fir("band", chain.ecg, bands.BAND_10_20, bands.SHIFT)
    quadrature = Fir("quadrature", chain.ecg, bands.QUADRATURE_10_20, bands.SHIFT)
    stages = [band, quadrature, Envelope("feature", band, quadrature)]
    attach_picker(chain, options, stages, PERCENT, FLOOR_UV, squared=False)
