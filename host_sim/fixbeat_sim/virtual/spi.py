"""The SPI bus, with one chip on it."""

from types import SimpleNamespace
from typing import Protocol

from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.virtual.clock import Clock


class Chip(Protocol):
    def exchange(self, sent: bytes, selected: bool, now_s: float, clock_hz: float) -> bytes:
        """The bytes that come back while those are sent. It is also called, with none, when the chip is let go."""


class SpiBus:
    """`chip` is on the card's pins. Without one, the data line stays high."""

    def __init__(self, board: Board, clock: Clock) -> None:
        self.chip: Chip | None = None
        self._board = board
        self._clock = clock
        self._selected = False
        self._clock_hz = 0

    def select(self, level: int) -> None:
        """The pin that selects the chip, when low."""
        self._selected = not level
        if level:
            self._exchange(b"")

    def open(
        self, number: int, baudrate: int, sck: SimpleNamespace, mosi: SimpleNamespace, miso: SimpleNamespace
    ) -> SimpleNamespace:
        """`machine.SPI`."""
        if self._board.port == "rp2":
            if [(pin.name // 8 % 2, pin.name % 4) for pin in (sck, mosi, miso)] != [(number, i) for i in (2, 3, 0)]:
                raise ValueError("bad SCK pin")
        elif number != 1:  # the only one that every ESP32 has free
            raise ValueError(f"SPI({number}) doesn't exist")
        assert (sck.role, mosi.role, miso.role) == ("card_sck", "card_mosi", "card_miso")

        def init(baudrate: int) -> None:
            self._clock_hz = baudrate

        def readinto(target: bytearray, filler: int) -> None:
            target[:] = self._exchange(bytes([filler]) * len(target))

        def write_readinto(data: bytes, target: bytearray) -> None:
            target[:] = self._exchange(bytes(data))

        init(baudrate)
        return SimpleNamespace(init=init, write=self._exchange, readinto=readinto, write_readinto=write_readinto)

    def _exchange(self, sent: bytes) -> bytes:
        if sent:
            self._clock.busy(8_000_000 * len(sent) // self._clock_hz)
        if self.chip is None:
            return b"\xff" * len(sent)
        return self.chip.exchange(bytes(sent), self._selected, self._clock.now_us / 1e6, self._clock_hz)
