"""The engines that run inside this process: `cpython`, `checked` and `jit`."""

from collections.abc import Sequence

import numpy as np

from fixbeat_sim.engines import compiled, loader
from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.records import layout
from fixbeat_sim.formats import Ints
from fixbeat_sim.options.own_detector import own_detector


class LocalEngine(Engine):
    def __init__(self, mode: str, config: Config, block_samples: int = 32768) -> None:
        self._starts_jit = mode == "jit" and not compiled.is_loaded()
        if self._starts_jit and not compiled.is_compiled():
            compiled.announce()
        firmware = loader.shared(mode)
        if own := own_detector(config):
            firmware.provide(own)
        self.monitor = firmware.module("fixbeat.monitor").Monitor(config, block_samples)
        self.lags = dict(self.monitor.lags)
        self.events = {name: layout(events.records[0]) for name, events in self.monitor.events.items()}
        self.batch_samples = block_samples
        self._views = {name: np.frombuffer(buffer, np.int32) for name, buffer in self.monitor.streams.items()}

    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[np.ndarray]:
        count = len(raw)
        self._views["raw"][:count] = raw
        self._views["aux"][:count] = aux
        self.monitor.process(count)
        if self._starts_jit:
            compiled.note_compiled()
            self._starts_jit = False
        return [self._table(name) if name in self.events else self._views[name][:count] for name in names]

    def _table(self, name: str) -> np.ndarray:
        events, columns = self.monitor.events[name], self.events[name]
        records = events.records[: events.count]
        if isinstance(records, np.ndarray):
            return records.astype(columns)
        return np.array([tuple(getattr(record, field) for field in columns.names or ()) for record in records], columns)
