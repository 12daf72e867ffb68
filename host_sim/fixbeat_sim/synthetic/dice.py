"""Seeded random choices."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


class Dice(np.random.Generator):
    def __init__(self, seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def between(self, low: float, high: float) -> float:
        """A number that is as likely in one octave as in another."""
        return low * (high / low) ** self.random()

    def chance(self, share: float) -> bool:
        return self.random() < share

    def sign(self) -> int:
        return self.pick((-1, 1))

    def pick(self, choices: Sequence[Item]) -> Item:
        return choices[int(self.integers(len(choices)))]

    def weighted(self, weights: Mapping[Item, float]) -> Item:
        sums = np.cumsum(list(weights.values()))
        return list(weights)[np.searchsorted(sums, self.uniform(0, sums[-1]))]

    def seed(self) -> int:
        return int(self.integers(1000, 2**31))  # the tests use small seeds
