"""What every engine offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from fixbeat_sim.formats import Ints

Config = dict[str, Any]


class Engine(ABC):
    """One running `Monitor`, somewhere. A context manager."""

    lags: dict[str, int]  # every stream in the order of the signal path, and how many samples it is behind `raw`
    events: dict[str, np.dtype]  # each kind of event, and the fields of its record
    batch_samples: int  # how much it takes at a time

    @abstractmethod
    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[np.ndarray]:
        """The named streams and events for up to `batch_samples` of input. They are valid until the next call.

        Events come as a structured array, with a row for each. Its column `at` counts from the start of this input.
        """

    def process(
        self, raw: Ints, aux: Ints, names: Sequence[str], advance: Callable[[int], object] = lambda samples: None
    ) -> dict[str, np.ndarray]:
        """The same for the next stretch of input, of any length."""
        parts = {name: [np.empty(0, self.events.get(name, np.int32))] for name in names}
        for start in range(0, len(raw), self.batch_samples):
            span = slice(start, start + self.batch_samples)
            for name, values in zip(names, self.process_batch(raw[span], aux[span], names), strict=True):
                parts[name].append(values.copy())
                if name in self.events:
                    parts[name][-1]["at"] += start
            advance(len(raw[span]))
        return {name: np.concatenate(parts[name]) for name in names}

    def close(self) -> None:  # noqa: B027 (most engines hold nothing)
        """Release whatever runs the firmware."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
