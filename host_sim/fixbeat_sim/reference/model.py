"""The reference's counterpart of the firmware's chain: whole signals instead of blocks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[Any]  # int64 in the integer model, float64 in the float model


def delayed(signal: Signal, samples: int) -> Signal:
    """The signal `samples` later, with zeros before it."""
    return np.concatenate([np.zeros(samples, signal.dtype), signal])[: len(signal)]


class Model:
    def __init__(self, raw: Signal, aux: Signal) -> None:
        self.ecg = raw
        self.delay_samples = 0
        self.streams = {"raw": raw, "aux": aux}
        self.lags = {"raw": 0, "aux": 0}

    def add(self, streams: dict[str, Signal], delay_samples: int = 0) -> None:
        """Record what a stage that only looks at the signal gives."""
        self.streams |= streams
        self.lags |= dict.fromkeys(streams, self.delay_samples + delay_samples)

    def add_filter(self, name: str, output: Signal, delay_samples: int = 0) -> None:
        """Record a filter's output, which becomes `ecg`."""
        self.add({name: output, "ecg": output}, delay_samples)
        self.ecg = output
        self.delay_samples += delay_samples

    def aligned(self, name: str) -> Signal:
        """An earlier stream, delayed to line up with `ecg`."""
        return delayed(self.streams[name], max(self.delay_samples - self.lags[name], 0))
