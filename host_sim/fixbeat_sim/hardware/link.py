"""Starts a board's stream, and reads it until the caller or the board stops."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Protocol

from fixbeat_sim.errors import InputError
from fixbeat_sim.protocol import START, STOP, Block, Decoder, Hello, Message

_ASK_AT_S = (0, 3, 12)  # again, because opening the port can reset an ESP32, which is deaf while it boots
_PATIENCE_S = 30
_RESTART_PATIENCE_S = 120  # an emulator behind a serial port is that slow
_RESTARTING = "# restarting as asked"
_READ_BYTES = 4096
_PROMPT = b">>> "


class Port(Protocol):
    """A serial port whose reads time out soon, or a simulated board."""

    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...


@contextmanager
def stream(port: Port) -> Iterator[Iterator[Message]]:
    """Restart the board's signal path. The messages begin with a Hello, and end only in an InputError."""
    try:
        yield _messages(port)
    finally:
        with suppress(OSError):
            port.write(STOP)


def _messages(port: Port) -> Iterator[Message]:
    decoder = Decoder()
    began_s = monotonic()
    deadline_s = began_s + _PATIENCE_S
    asks_s = list(_ASK_AT_S)
    started = False
    tail = b""
    last_words = ""
    while monotonic() < deadline_s:
        try:
            if not started and asks_s and monotonic() - began_s >= asks_s[0]:
                asks_s.pop(0)
                port.write(START)
            data = port.read(_READ_BYTES)
        except OSError:
            raise InputError("lost the board; check the cable, and close other programs that use its port") from None
        for message in decoder.feed(data):
            started = started or isinstance(message, Hello)
            if isinstance(message, Hello | Block):
                deadline_s = monotonic() + _PATIENCE_S
                yield message
            elif message == _RESTARTING:
                asks_s.clear()
                deadline_s = monotonic() + _RESTART_PATIENCE_S
            elif started:
                yield "the board says: " + message.removeprefix("# ")
            elif "Error" in message and "NameError" not in message:  # a REPL's answer to `start` tells nothing
                last_words = f" (it said: {message})"
        tail = (tail + data)[-len(_PROMPT) :]
        if tail == _PROMPT:
            raise InputError(f"the monitor is not running{last_words}; reset the board, or run fixbeat flash")
    raise InputError(f"the monitor does not answer{last_words}; reset the board, or run fixbeat flash")
