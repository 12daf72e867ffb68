"""Shows a canvas on an SSD1306 or SH1106, a few cells at a time, and copes with a display that comes and goes.

A whole frame would hold the bus for 23 ms, and a soft timer cannot sample meanwhile. Both chips are driven in page
addressing, which is all that the SH1106 has.
"""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]  # MicroPython only

from machine import I2C, Pin
from micropython import const

from fixbeat.device.canvas import CELL_COLUMNS, Canvas

_SETUP = (
    b"\x00"  # commands follow
    b"\xae"  # off, until the first picture has replaced the noise in its memory
    b"\xd5\x80\xa8\x3f\xd3\x00\x40"  # usual clock; 64 rows, from row 0
    b"\xa1\xc8\xda\x12"  # the origin is top left when the pins are at the top
    b"\x81\xcf\xa4\xa6"  # contrast; show the memory, not inverted
)
_DRIVERS = {  # each chip's own set-up, and its first visible column
    "ssd1306": (b"\x8d\x14\x20\x02\xd9\xf1\xdb\x30", 0),  # charge pump, page addressing, drive levels
    "sh1106": (b"\xad\x8b\xd9\x22\xdb\x35", 2),  # DC-DC converter, drive levels; it has 132 columns
}
_SWITCH_ON = b"\x00\xaf"

# One write carries three commands and a cell, from one buffer: `writevto` would allocate.
_CELL_HEADER = b"\x80\xb0\x80\x00\x80\x10\x40"
_PAGE = const(1)
_COLUMN_LOW = const(3)
_COLUMN_HIGH = const(5)
_DATA = const(7)

_CELL_BITS = const(108)  # 12 bytes with the address, 9 clocks each
_BUS_US_PER_TURN = const(1400)  # which leaves over half of a sample's 4 ms
# For a stuck bus. From MicroPython 1.29 an ESP32 counts this in ticks of 10 ms, and with under two, good writes fail.
# Before that it waits a second or more, whatever it is told.
_TIMEOUT_US = {"rp2": 3000, "esp32": 20_000}
_STUCK_MS = const(8)  # a failure that takes this long costs samples; an absent display fails at once
_ABSENT_BLOCKS = const(25)  # until the next attempt: a second
_STUCK_BLOCKS = const(7500)  # five minutes


class Oled:
    """Draw on `canvas`. Make it before the timer starts: it tries the bus, which may be stuck."""

    def __init__(self, board: dict, driver: str) -> None:
        pins, display = board["pins"], board["display"]
        frequency_hz, timeout_us = display["frequency_hz"], _TIMEOUT_US[board["port"]]
        self.canvas = Canvas()
        self._bus = I2C(
            display["bus"], sda=Pin(pins["sda"]), scl=Pin(pins["scl"]), freq=frequency_hz, timeout=timeout_us
        )
        self._address = display["address"]
        own_setup, self._first_column = _DRIVERS[driver]
        self._setup = _SETUP + own_setup
        self._cell = bytearray(_CELL_HEADER + bytes(CELL_COLUMNS))
        self._cells_per_turn = max(1, frequency_hz // 1000 * _BUS_US_PER_TURN // (1000 * _CELL_BITS))
        self._lit = False
        self._retry_blocks = 0
        self._present = False
        self.pending = False  # whether `send` has work to do
        self.send()
        if not self._present:
            print(f"# no display answers at {self._address:#x}; check its wires, or flash with --display none")

    def refresh(self) -> None:
        """Call after each block's drawing. A display that has failed is tried again after a while."""
        if self._retry_blocks:
            self._retry_blocks -= 1
        self.pending = not self._retry_blocks

    def send(self) -> None:
        """Take one turn on the bus. Call it just after a sample."""
        began_ms = ticks_ms()
        try:
            if self._present:
                self._send_cells()
            else:
                self._bus.writeto(self._address, self._setup)
                self.canvas.change_all()
                self._present = True
        except OSError:
            self._present = self.pending = self._lit = False
            self._retry_blocks = _STUCK_BLOCKS if ticks_diff(ticks_ms(), began_ms) >= _STUCK_MS else _ABSENT_BLOCKS

    def _send_cells(self) -> None:
        cell = self._cell
        for _ in range(self._cells_per_turn):
            place = self.canvas.take_cell(cell, _DATA)
            if place < 0:
                if not self._lit:
                    self._bus.writeto(self._address, _SWITCH_ON)
                    self._lit = True
                self.pending = False
                return
            column = (place & 127) + self._first_column
            cell[_PAGE] = 0xB0 | place >> 7
            cell[_COLUMN_LOW] = column & 15
            cell[_COLUMN_HIGH] = 0x10 | column >> 4
            self._bus.writeto(self._address, cell)

    def flush(self) -> None:
        """Send all that has changed. It can take 100 ms, so it is for when the timer is not running."""
        self.refresh()
        while self.pending:
            self.send()
