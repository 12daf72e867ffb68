"""MicroPython's `bluetooth` module for a peripheral, with the memory that its stacks take. There is no air here."""

from collections import deque
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from fixbeat_sim.virtual.heap import Heap

FLAG_READ, FLAG_NOTIFY = 0x02, 0x10
_CONNECTED, _DISCONNECTED = 1, 2
_ESP32_STACK_BYTES = 50_000


class Radio:
    """A client finds `advertisement`, `services` and `values`, calls `connect`, and takes what arrives in `updates`.

    While it is `stalled`, updates wait in a Pico W's heap, and an ESP32 drops them.
    """

    def __init__(self, port: str, heap: Heap) -> None:
        self.active = self.stalled = False
        self.advertisement: bytes | None = None
        self.services: dict[int, dict[int, int]] = {}  # the flags of each characteristic, by UUIDs
        self.values: dict[int, bytes] = {}  # a characteristic's UUID serves as its handle
        self.updates: list[tuple[int, bytes]] = []
        self._rp2 = port == "rp2"
        self._heap = heap
        self._handler: Callable[[int, tuple], None] | None = None
        self._events: deque[int] = deque()
        self._waiting: list[tuple[int, bytes]] = []

    def connect(self) -> None:
        self.advertisement = None
        self._events.append(_CONNECTED)

    def disconnect(self) -> None:
        self._events.append(_DISCONNECTED)

    def poll(self) -> None:
        """The stack's own work, which the board does between bytecodes."""
        while self._events:
            event = self._events.popleft()
            if self._rp2 and event == _CONNECTED:
                self._allocate()
            if self._handler:
                self._handler(event, (64, 0, bytes(6)))
        if not self.stalled:
            self.updates += self._waiting
            self._waiting.clear()

    def module(self) -> SimpleNamespace:
        ble = SimpleNamespace(
            active=self._activate,
            config=lambda gap_name: None,
            irq=lambda handler: setattr(self, "_handler", handler),
            gap_advertise=lambda _interval_us, data: setattr(self, "advertisement", bytes(data)),
            gatts_register_services=self._register,
            gatts_write=self._write,
        )
        return SimpleNamespace(BLE=lambda: ble, UUID=int, FLAG_READ=FLAG_READ, FLAG_NOTIFY=FLAG_NOTIFY)

    def _activate(self, active: bool) -> None:
        if not self._rp2:
            self._heap.system_bytes -= _ESP32_STACK_BYTES * (active - self.active)
            if self._heap.system_bytes < 0:
                raise SystemExit("the board crashed: the radio was refused memory")
        self.active, self.advertisement = active, None

    def _allocate(self) -> None:
        if self._heap.locked:
            raise SystemExit("the board crashed: the radio found the heap locked")

    def _register(self, services: Any) -> list[list[int]]:
        self.services = {uuid: dict(characteristics) for uuid, characteristics in services}
        return [list(characteristics) for characteristics in self.services.values()]

    def _write(self, handle: int, data: bytes, send_update: bool = False) -> None:
        self.values[handle] = bytes(data)
        if send_update and not self.stalled:
            self.updates.append((handle, bytes(data)))
        elif send_update and self._rp2:
            self._allocate()
            self._waiting.append((handle, bytes(data)))
