"""The board's serial console, with the ways in which it can hold up a writer."""

import traceback
from types import SimpleNamespace

from fixbeat_sim.virtual.clock import Clock

POLLIN, POLLOUT = 1, 4
_USB_BUFFER_BYTES = 256
_USB_TIMEOUT_US = 500_000
_UART_BUFFER_BYTES = 128
_UART_BYTE_US = 87  # at 115200 baud


class Console:
    """USB on an rp2, and a UART on an ESP32. Clear `host_reads` for a port that is open but unread."""

    def __init__(self, clock: Clock, port: str) -> None:
        self.to_board = bytearray()
        self.to_host = bytearray()
        self.host_reads = True
        self.blocked_us = 0  # in all
        self._clock = clock
        self._uart = port == "esp32"
        self._unread = bytearray()
        self._uart_empty_us = 0

    def write(self, buffer: bytes, start: int = 0, count: int | None = None) -> None:
        data = bytes(buffer[start:][:count])
        began_us = self._clock.now_us
        if self._uart:
            self._uart_empty_us = max(self._uart_empty_us, began_us) + len(data) * _UART_BYTE_US
            self._clock.busy(max(0, self._uart_empty_us - _UART_BUFFER_BYTES * _UART_BYTE_US - began_us))
            self.to_host += data if self.host_reads else b""
        elif self.host_reads:
            self.to_host += self._unread + data
            self._unread.clear()
        else:
            room = _USB_BUFFER_BYTES - len(self._unread)
            self._unread += data[:room]
            if len(data) > room:  # after a partial write, MicroPython tries once more
                self._clock.wait(_USB_TIMEOUT_US * (2 if room else 1))
        self.blocked_us += self._clock.now_us - began_us

    def _readinto(self, buffer: bytearray) -> None:
        if len(self.to_board) < len(buffer):
            raise TimeoutError("this read would block")
        buffer[:] = self.to_board[: len(buffer)]
        del self.to_board[: len(buffer)]

    def _events(self) -> int:
        writable = self._uart or self.host_reads or len(self._unread) < _USB_BUFFER_BYTES
        return POLLOUT * writable | POLLIN * bool(self.to_board)

    def print(self, *values: object, end: str = "\n") -> None:
        self.write((" ".join(map(str, values)) + end).replace("\n", "\r\n").encode())

    def print_exception(self, error: BaseException) -> None:
        self.print("".join(traceback.format_exception(error)), end="")

    def sys_module(self, **facts: object) -> SimpleNamespace:
        stream = SimpleNamespace(buffer=SimpleNamespace(write=self.write, readinto=self._readinto))
        return SimpleNamespace(stdin=stream, stdout=stream, print_exception=self.print_exception, **facts)

    def select_module(self) -> SimpleNamespace:
        def poll() -> SimpleNamespace:
            wanted: list[tuple[object, int]] = []
            return SimpleNamespace(
                register=lambda stream, events: wanted.append((stream, events)),
                ipoll=lambda _timeout_ms: [entry for entry in wanted if entry[1] & self._events()],
            )

        return SimpleNamespace(poll=poll, POLLIN=POLLIN, POLLOUT=POLLOUT)
