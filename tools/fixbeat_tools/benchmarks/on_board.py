"""The half of the board benchmark that runs on the board. `board.py` sends this text to the raw REPL.

It imports the firmware only inside functions, so that loading the firmware can be weighed too.
"""

import gc
from array import array
from binascii import a2b_base64
from gc import mem_alloc  # type: ignore[attr-defined]  # MicroPython's own
from time import ticks_diff, ticks_us  # type: ignore[attr-defined]  # the same

from micropython import heap_lock, heap_unlock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from fixbeat.chain import Stage

BLOCK_SAMPLES = 10


def heap_bytes() -> int:
    gc.collect()
    return mem_alloc()


class Signal:
    """The test signal, as pairs of raw and aux, played in a loop into a monitor."""

    def __init__(self) -> None:
        self.values = array("h")
        self.place = 0

    def extend(self, text: bytes) -> None:
        self.values.extend(array("h", a2b_base64(text)))

    def rewind(self, streams: dict) -> None:
        self.raw, self.aux, self.place = streams["raw"], streams["aux"], 0

    def process(self, count: int) -> None:
        values, raw, aux = self.values, self.raw, self.aux
        place = self.place  # apart: assigning four at once allocates a tuple
        for i in range(count):
            raw[i] = values[place]
            aux[i] = values[place + 1]
            place += 2
        self.place = place % len(values)


signal = Signal()


def weigh(config: dict) -> dict:
    """Heap bytes of each part of the signal path, with its tables and all its code. Needs a fresh interpreter."""
    sizes = {"cpr": 0, "chain": 0}
    before = heap_bytes()

    def charge(part: str) -> None:
        """It pays for what was loaded since the last charge."""
        sizes[part] = sizes.get(part, 0) + heap_bytes() - before - sum(sizes.values())

    for part in ("filters", "quality", "beats"):  # what these always load
        __import__("fixbeat." + part)
        charge(part)
    from fixbeat.monitor import Monitor

    class Weighed(Monitor):
        def add(self, stage: "Stage") -> None:
            super().add(stage)
            charge(type(stage).__module__.split(".")[1])

    Weighed(config, BLOCK_SAMPLES)
    sizes["cpr"] += sizes.pop("chain")  # its delay lines
    sizes["rhythm"] = sizes["quality"] + sizes["beats"] + sizes["alarms"]  # a key that scripts read
    return sizes


def time_path(config: dict, warm_blocks: int, blocks: int, by_stage: bool) -> dict:
    """Microseconds in all and in the worst block, for each stage or for the monitor as a whole."""
    from fixbeat.monitor import Monitor

    monitor = Monitor(config, BLOCK_SAMPLES)
    signal.rewind(monitor.streams)
    parts: list = monitor.stages if by_stage else [monitor]
    total_us, worst_us = [0] * len(parts), [0] * len(parts)
    before = heap_bytes()
    gc.disable()  # a collection would hide what was allocated
    heap_lock()  # as in the app, where it keeps the frames of calls off the heap
    for block in range(warm_blocks + blocks):
        signal.process(BLOCK_SAMPLES)
        for place in range(len(parts)):
            took_us = time_block(parts[place])
            if block >= warm_blocks:
                total_us[place] += took_us
                worst_us[place] = max(worst_us[place], took_us)
    heap_unlock()
    allocated = mem_alloc() - before
    gc.enable()
    names = [stage.name for stage in monitor.stages]
    return {"names": names, "total_us": total_us, "worst_us": worst_us, "allocated_bytes": allocated}


def time_block(part: "Stage") -> int:
    began_us = ticks_us()
    try:
        part.process(BLOCK_SAMPLES)
    except MemoryError:  # it allocates: let it, so that the bytes are counted
        heap_unlock()
        part.process(BLOCK_SAMPLES)
        heap_lock()
    return ticks_diff(ticks_us(), began_us)


def run_app(config: dict, warm_samples: int, samples: int, play: bool) -> dict:
    """The whole app, streaming, between two printed marks. With `play` it hears the test signal, not its ADC."""
    from fixbeat.device.counters import Counters
    from fixbeat.device.supervisor import new_app

    app = new_app({"config": config, "serial": "frames", "demo": False, "card": False})
    counters = Counters(app)
    if play:
        signal.rewind(app.monitor.streams)
        app.monitor.stages.insert(0, signal)  # type: ignore[arg-type]  # it has a stage's `process`
    try:
        app.start()
        lock_heap = True
        try:
            app.run(warm_samples)
        except MemoryError:  # it allocates: let it, so that the bytes are counted
            lock_heap = False
        gc.disable()  # a collection would hide what was allocated
        allocated = 0 - mem_alloc()
        print("\n<begin>")
        app.run(BLOCK_SAMPLES, lock_heap)  # counting the heap took long enough to delay a soft timer
        counters.clear()
        app.run(samples, lock_heap)
        print("\n<end>")
        allocated += mem_alloc()
    finally:
        gc.enable()
        app.stop()
    figures = counters.read()
    figures["allocated_bytes"] = allocated
    for name in ("rate", "compression_rate"):
        figures[name] = app.monitor.streams[name][0] if name in app.monitor.streams else 0
    return figures
