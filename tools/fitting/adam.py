"""Adam: descent in which each weight's step is scaled by the usual size of its own slope."""

from collections.abc import Sequence

import numpy as np
from perceptron import Array


class Adam:
    """Changes `parts` in place. The step shrinks evenly to 0 over `steps`, and `decay` pulls each weight toward 0."""

    def __init__(self, parts: Sequence[Array], steps: int, first_step: float, decay: float) -> None:
        self._moments = [(part, np.zeros_like(part), np.zeros_like(part)) for part in parts]
        self._steps = iter(np.linspace(first_step, 0, steps, endpoint=False).tolist())
        self._decay = decay

    def move(self, slopes: Sequence[Array]) -> None:
        step = next(self._steps)
        for (part, drift, power), slope in zip(self._moments, slopes, strict=True):
            slope = slope + self._decay * part
            drift += 0.1 * (slope - drift)
            power += 0.01 * (slope * slope - power)
            part -= step * drift / (np.sqrt(power) + 1e-6)
