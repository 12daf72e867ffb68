"""The board's heap, as far as MicroPython's own drivers use it. The firmware's Python objects live in CPython's."""

from types import SimpleNamespace

from fixbeat_sim.virtual.clock import Clock

_COLLECTION_US = 10_000


def _ignore(*_: int) -> None:
    """CPython's heap needs none of MicroPython's care."""


class Heap:
    """Lower `free_bytes` for a board that is short of memory."""

    def __init__(self, clock: Clock) -> None:
        self.free_bytes = 100_000
        self.locked = False
        self._clock = clock

    def take(self, size_bytes: int) -> None:
        """What a driver does that does not expect to be refused."""
        if self.locked or size_bytes > self.free_bytes:
            raise SystemExit("the board crashed: a driver was refused memory")
        self.free_bytes -= size_bytes

    def modules(self) -> dict[str, SimpleNamespace]:
        return {
            "gc": SimpleNamespace(
                collect=lambda: self._clock.busy(_COLLECTION_US), threshold=_ignore, mem_free=lambda: self.free_bytes
            ),
            "micropython": SimpleNamespace(
                heap_lock=lambda: setattr(self, "locked", True),
                heap_unlock=lambda: setattr(self, "locked", False),
                alloc_emergency_exception_buf=_ignore,
            ),
            "esp32": SimpleNamespace(HEAP_DATA=4, idf_heap_info=lambda _: [(0, self.free_bytes, 0, 0)]),
        }
