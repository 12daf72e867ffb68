"""Runs the user's detector: the class `Detector` in the module `own_detector`. See examples/my_detector.py."""

from micropython import const

from fixbeat.buffers import ints, ptr32
from fixbeat.chain import Chain, Stage

_OLDEST_SAMPLES = const(500)  # later stages keep the ECG only so long


class Own(Stage):
    def __init__(self, ecg: ptr32) -> None:
        self._ecg = ecg
        self._detector = __import__("own_detector").Detector()
        self.output = ints(len(ecg))
        super().__init__("own", {"peaks": self.output})

    def process(self, count: int) -> None:
        for i in range(count):
            age = self._detector.step(self._ecg[i])
            if age is None:
                self.output[i] = 0
            elif type(age) is int and 0 <= age <= _OLDEST_SAMPLES:
                self.output[i] = age + 1
            else:
                raise ValueError("step returned " + repr(age) + ", not None or an age of 0 to 500 samples")


def attach(chain: Chain, options: dict) -> None:
    chain.add(Own(chain.ecg))
