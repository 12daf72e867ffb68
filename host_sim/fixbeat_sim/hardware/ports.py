"""Find a board's serial port and open it."""

import errno
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import serial
from serial.tools import list_ports

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.repl import RawRepl

BAUD = 115200
# USB vendors of boards and of their serial bridges: Raspberry Pi, Espressif, MicroPython, Adafruit, Silicon Labs, WCH
# and FTDI. Other ports are used only by name, because even opening one can reset what is behind it.
_VENDORS = {0x2E8A, 0x303A, 0xF055, 0x239A, 0x10C4, 0x1A86, 0x0403}
_DEBUG_PROBES = {(0x2E8A, 0x0004), (0x2E8A, 0x000C)}
_POLL_S = 0.05
_WRITE_TIMEOUT_S = 20
_GET_MICROPYTHON = "install MicroPython from https://micropython.org/download"


class _Port(serial.Serial):
    def close(self) -> None:
        # An ESP32 board is held in reset while RTS is set and DTR is not. Left to itself, Windows clears DTR first.
        with suppress(OSError):  # a port that has gone, or has no such lines
            self.rts = False
            self.dtr = False
        super().close()


def find_port(name: str | None = None) -> str:
    """`name` if it is given, else the port of the one board that is plugged in."""
    if name:
        return name
    usb = sorted((port for port in list_ports.comports() if port.vid is not None), key=lambda port: port.device)
    boards = [port for port in usb if port.vid in _VENDORS and (port.vid, port.pid) not in _DEBUG_PROBES]
    if len(boards) == 1:
        return str(boards[0].device)
    listing = ", ".join(f"{port.device} ({port.description})" for port in boards or usb)
    if boards:
        raise InputError(f"found several boards: {listing}; choose one with --port")
    if usb:
        raise InputError(f"found no known board, only {listing}; plug the board in, or name its port with --port")
    raise InputError(f"found no board; plug it in with a cable that carries data, and if it is new, {_GET_MICROPYTHON}")


def open_port(name: str | None = None) -> serial.Serial:
    """The port of `find_port`, open for this program alone. Reads return after 50 ms at the latest."""
    name = find_port(name)
    try:
        return _Port(name, BAUD, timeout=_POLL_S, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
    except serial.SerialException as error:
        raise InputError(_why_closed(name, error)) from None


def _why_closed(name: str, error: serial.SerialException) -> str:
    # On Windows pyserial keeps only the text of the cause, and a port in use is a PermissionError.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{name} is busy; close the program that has it open, such as Thonny, mpremote or a serial monitor"
    if error.errno in (errno.EACCES, errno.EPERM):
        return f"no permission to open {name}; run `sudo usermod -aG {_group_of(name)} $USER`, then log in again"
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {name}; plug the board in, or leave out --port to search for it"
    return f"{name} is not a working serial port; plug the board in again, or leave out --port to search for it"


def _group_of(name: str) -> str:
    try:
        group = Path(name).group()
    except (OSError, KeyError):
        return "dialout"
    return "dialout" if group == "root" else group


class SerialConsole:
    """A `repl.Console` on a serial port."""

    def __init__(self, name: str | None = None) -> None:
        self.name = find_port(name)
        self._port = open_port(self.name)
        self._unread = b""

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def read_until(self, ending: bytes, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        try:
            while ending not in self._unread and time.monotonic() < deadline:
                self._unread += self._port.read(self._port.in_waiting or 1)
        except OSError:
            raise self._lost() from None
        head, found, self._unread = self._unread.partition(ending)
        return head + found

    def take_over(self) -> RawRepl:
        """Stop what the board is running, and return its raw REPL."""
        repl = RawRepl(self)
        if not repl.enter():
            raise InputError(f"MicroPython does not answer on {self.name}; reset the board, or {_GET_MICROPYTHON}")
        return repl

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Free the port for another program while the block lasts."""
        self.close()
        yield
        self._port = open_port(self.name)
        self._unread = b""

    def close(self) -> None:
        self._port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _lost(self) -> InputError:
        return InputError(f"lost the board on {self.name}; check the cable, close other programs that use it and retry")
