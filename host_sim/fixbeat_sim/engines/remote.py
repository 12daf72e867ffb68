"""Drives a `Monitor` inside a real MicroPython, given only a way to run code there and read what it prints."""

import base64
import json
from collections.abc import Callable, Sequence

import numpy as np

from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import Ints
from fixbeat_sim.options.own_detector import installer

# Runs on the other side. Samples travel as base64 of little-endian words, a line for each block. Events follow as JSON.
_SERVER = """
import json
from array import array
from binascii import a2b_base64, b2a_base64
from fixbeat.monitor import Monitor

def start(config, block_samples):
    global monitor
    monitor = Monitor(json.loads(config), block_samples)

def row(record, fields):
    values = (getattr(record, field) for field in fields)
    return [list(value) if type(value) is array else value for value in values]

def feed(raw, aux, names, layouts):
    raw, aux = (memoryview(array("i", a2b_base64(text))) for text in (raw, aux))
    for first in range(0, len(raw), len(monitor.raw)):
        count = min(len(monitor.raw), len(raw) - first)
        memoryview(monitor.raw)[:count] = raw[first : first + count]
        if aux:
            memoryview(monitor.aux)[:count] = aux[first : first + count]
        else:
            memoryview(monitor.aux)[:count] = array("i", bytes(4 * count))
        monitor.process(count)
        block = b"".join(bytes(memoryview(monitor.streams[name])[:count]) for name in names)
        print(b2a_base64(block).decode(), end="")
        for name, fields in layouts.items():
            events = monitor.events[name]
            for record in events.records[: events.count]:
                print(json.dumps([name, first, row(record, fields)]))
"""


class RemoteEngine(Engine):
    """`execute` runs source code in the interpreter, in one lasting namespace, and returns what it printed."""

    def __init__(self, execute: Callable[[str], str], config: Config, block_samples: int, batch_samples: int) -> None:
        self._execute = execute
        self.batch_samples = batch_samples
        # MicroPython's dicts keep no order, so the order of the streams comes from a copy on the host.
        copy = LocalEngine("cpython", config, 1)
        self.lags, self.events = copy.lags, copy.events
        execute(_SERVER)
        execute(installer(config))
        execute(f"start({json.dumps(config)!r}, {block_samples})")

    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[np.ndarray]:
        streams = [name for name in names if name not in self.events] or ["raw"]
        layouts = {name: self.events[name].names for name in names if name in self.events}
        printed = self._execute(f"feed({_encode(raw)!r}, {_encode(aux) if aux.any() else b''!r}, {streams}, {layouts})")
        lines = printed.splitlines()
        blocks = [np.frombuffer(base64.b64decode(line), "<i4") for line in lines if not line.startswith("[")]
        found = dict(zip(streams, np.hstack([block.reshape(len(streams), -1) for block in blocks]), strict=True))
        events = [json.loads(line) for line in lines if line.startswith("[")]
        for name in layouts:
            found[name] = np.array([tuple(row) for kind, _, row in events if kind == name], self.events[name])
            found[name]["at"] += np.array([first for kind, first, _ in events if kind == name], np.int32)
        return [found[name] for name in names]


def _encode(values: Ints) -> bytes:
    return base64.b64encode(values.astype("<i4").tobytes())
