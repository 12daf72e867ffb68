"""What every engine offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from fixbeat_sim.formats import Ints

Config = dict[str, Any]


class Engine(ABC):
    """One running `Monitor`, somewhere. A context manager."""

    lags: dict[str, int]  # every stream in the order of the signal path, and how many samples it is behind `raw`
    batch_samples: int  # how much it takes at a time

    @abstractmethod
    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[Ints]:
        """The named streams for up to `batch_samples` of input. They are valid until the next call."""

    def process(self, raw: Ints, aux: Ints, names: Sequence[str]) -> dict[str, Ints]:
        """The named streams for the next stretch of input, of any length."""
        streams: dict[str, Ints] = {name: np.empty(len(raw), np.int32) for name in names}
        for start in range(0, len(raw), self.batch_samples):
            span = slice(start, start + self.batch_samples)
            for name, values in zip(names, self.process_batch(raw[span], aux[span], names), strict=True):
                streams[name][span] = values
        return streams

    def close(self) -> None:  # noqa: B027 (most engines hold nothing)
        """Release whatever runs the firmware."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
