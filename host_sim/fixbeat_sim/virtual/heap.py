"""A model of the board's memory. The firmware's objects live in CPython's, so each module is charged an estimate."""

from collections.abc import Collection
from functools import cache
from pathlib import Path
from types import SimpleNamespace

from fixbeat_sim import mpy
from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.hardware.resources import PACKAGE_DIR
from fixbeat_sim.virtual.clock import Clock

_COLLECTION_US = 10_000
_COUNTING_US = 6000
_PLENTY_BYTES = 1 << 22
_FIRST_AREA_BYTES = {"ESP32": 56_000, "ESP32S3": 64_000, "ESP32C3": 64_000}
_HEAP_PER_MPY_BYTE = 1.5  # code, names and buffers, as weighed on the emulated Pico


def _ignore(*_: int) -> None:
    """CPython's heap needs none of MicroPython's care."""


@cache
def _module_bytes(name: str) -> int:
    path = Path(*name.split("."))
    path = path / "__init__.py" if (PACKAGE_DIR.parent / path).is_dir() else path.with_suffix(".py")
    source = (PACKAGE_DIR.parent / path).read_text(encoding="utf-8")
    return round(_HEAP_PER_MPY_BYTE * len(mpy.compile_source(path.as_posix(), source, "armv6m")))


class Heap:
    """`memory_bytes` is the most that the heap can have; None is plenty, and saves weighing the modules.

    An rp2's heap has it all from the start. An ESP32's starts small. When full it doubles, or takes what is left.
    Its radio needs some of what is left: `system_bytes`.
    """

    def __init__(self, board: Board, clock: Clock, memory_bytes: int | None) -> None:
        self.locked = 0  # how many times over
        self.loaded: Collection[str] = ()  # the firmware's modules
        self._weighs = memory_bytes is not None
        memory_bytes = memory_bytes or _PLENTY_BYTES
        self._size_bytes = min(_FIRST_AREA_BYTES.get(board.chip, memory_bytes), memory_bytes)
        self.system_bytes = memory_bytes - self._size_bytes
        self._clock = clock

    @property
    def used_bytes(self) -> int:
        return sum(map(_module_bytes, self.loaded)) if self._weighs else 0

    def make_room(self, module: str) -> None:
        """For a module that is about to be loaded."""
        while self._weighs and self.used_bytes + _module_bytes(module) > self._size_bytes:
            area_bytes = min(self._size_bytes, self.system_bytes)
            if not area_bytes:
                raise MemoryError("memory allocation failed")
            self._size_bytes += area_bytes
            self.system_bytes -= area_bytes

    def _lock(self, change: int) -> int:
        self.locked += change
        return self.locked

    def _count_free(self) -> int:
        self._clock.busy(_COUNTING_US)
        return self._size_bytes + self.system_bytes - self.used_bytes

    def modules(self) -> dict[str, SimpleNamespace]:
        return {
            "gc": SimpleNamespace(
                collect=lambda: self._clock.busy(_COLLECTION_US), threshold=_ignore, mem_free=self._count_free
            ),
            "micropython": SimpleNamespace(
                heap_lock=lambda: self._lock(1),
                heap_unlock=lambda: self._lock(-1),
                alloc_emergency_exception_buf=_ignore,
            ),
            "esp32": SimpleNamespace(HEAP_DATA=4, idf_heap_info=lambda _: [(0, self.system_bytes, 0, 0)]),
        }
