"""The I2C bus as each port's driver runs it, with its ways of timing out."""

import errno
from types import SimpleNamespace

from fixbeat_sim.hardware.boards import Board
from fixbeat_sim.virtual.clock import Clock
from fixbeat_sim.virtual.oled import OledModel

_NEW_ESP32_DRIVER = (1, 29)
_ESP32_TICK_US = 10_000
_OLD_ESP32_PATIENCE_US = 1_000_000


class Bus:
    """Set `oled` to None to pull the display off, and `stuck` to hold a line low."""

    def __init__(self, board: Board, clock: Clock, micropython: tuple[int, int]) -> None:
        self.oled: OledModel | None = None
        self.stuck = False
        self._board = board
        self._clock = clock
        self._micropython = micropython

    def open(self, number: int, sda: SimpleNamespace, scl: SimpleNamespace, freq: int, timeout: int) -> SimpleNamespace:
        """`machine.I2C`."""
        if self._board.port == "rp2" and (sda.name % 4, scl.name % 4) != (2 * number, 2 * number + 1):
            raise ValueError("bad SCL pin")
        wired = (sda.role, scl.role) == ("sda", "scl")

        def writeto(address: int, transfer: bytes) -> None:
            oled = self.oled if wired and address == self._board.display["address"] else None
            duration_us = 9_000_000 * (1 + len(transfer) if oled else 1) // freq
            patience_us = self._patience_us(timeout)
            if self.stuck or duration_us > patience_us:
                self._clock.busy(patience_us)
                raise OSError(errno.ETIMEDOUT)
            self._clock.busy(duration_us)
            if not oled:
                raise OSError(errno.ENODEV if self._board.port == "esp32" else errno.EIO)
            oled.write(bytes(transfer))

        return SimpleNamespace(writeto=writeto)

    def _patience_us(self, timeout_us: int) -> int:
        """How long a write that starts now may take."""
        if self._board.port != "esp32":
            return timeout_us
        if self._micropython < _NEW_ESP32_DRIVER:
            return _OLD_ESP32_PATIENCE_US
        whole_ticks = timeout_us // _ESP32_TICK_US  # of which the first has already begun
        return max(0, whole_ticks * _ESP32_TICK_US - self._clock.now_us % _ESP32_TICK_US)
