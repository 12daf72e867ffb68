"""The engines that run inside this process: `cpython`, `checked` and `jit`."""

from collections.abc import Sequence

import numpy as np

from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import Ints


class LocalEngine(Engine):
    def __init__(self, mode: str, config: Config, block_samples: int = 32768) -> None:
        self.monitor = load(mode, "fixbeat.monitor").Monitor(config, block_samples)
        self.lags = dict(self.monitor.lags)
        self.batch_samples = block_samples
        self._views = {name: np.frombuffer(buffer, np.int32) for name, buffer in self.monitor.streams.items()}

    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[Ints]:
        count = len(raw)
        self._views["raw"][:count] = raw
        self._views["aux"][:count] = aux
        self.monitor.process(count)
        return [self._views[name][:count] for name in names]
