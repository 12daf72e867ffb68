"""Drives a `Monitor` inside a real MicroPython, given only a way to run code there and read what it prints."""

import base64
import json
from collections.abc import Callable, Sequence

import numpy as np

from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import Ints
from fixbeat_sim.options.own_detector import installer

# Runs on the other side. Samples travel as base64 of little-endian words, a line for each block.
_SERVER = """
import json
from array import array
from binascii import a2b_base64, b2a_base64
from fixbeat.monitor import Monitor

def start(config, block_samples):
    global monitor
    monitor = Monitor(json.loads(config), block_samples)

def feed(raw, aux, names):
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
"""


class RemoteEngine(Engine):
    """`execute` runs source code in the interpreter, in one lasting namespace, and returns what it printed."""

    def __init__(self, execute: Callable[[str], str], config: Config, block_samples: int, batch_samples: int) -> None:
        self._execute = execute
        self.batch_samples = batch_samples
        # MicroPython's dicts keep no order, so the order of the streams comes from a copy on the host.
        self.lags = LocalEngine("cpython", config, 1).lags
        execute(_SERVER)
        execute(installer(config))
        execute(f"start({json.dumps(config)!r}, {block_samples})")

    def process_batch(self, raw: Ints, aux: Ints, names: Sequence[str]) -> list[Ints]:
        printed = self._execute(f"feed({_encode(raw)!r}, {_encode(aux) if aux.any() else b''!r}, {list(names)!r})")
        blocks = [np.frombuffer(base64.b64decode(line), "<i4").reshape(len(names), -1) for line in printed.split()]
        return list(np.concatenate(blocks, axis=1))


def _encode(values: Ints) -> bytes:
    return base64.b64encode(values.astype("<i4").tobytes())
