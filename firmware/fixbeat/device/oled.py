"""Shows a canvas on an SSD1306 or SH1106, a few cells at a time, and copes with a display that comes and goes.

A whole frame would hold the bus for 23 ms, and a soft timer cannot sample meanwhile. Both chips are driven in page
addressing, which is all that the SH1106 has.
"""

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
_TIMEOUT_US = const(3000)  # for a stuck bus; the default is 50 ms
_RETRY_BLOCKS = const(25)


class Oled:
    def __init__(self, canvas: Canvas, board: dict, driver: str) -> None:
        pins, display = board["pins"], board["display"]
        frequency_hz = display["frequency_hz"]
        self._canvas = canvas
        self._bus = I2C(
            display["bus"], sda=Pin(pins["sda"]), scl=Pin(pins["scl"]), freq=frequency_hz, timeout=_TIMEOUT_US
        )
        self._address = display["address"]
        own_setup, self._first_column = _DRIVERS[driver]
        self._setup = _SETUP + own_setup
        self._cell = bytearray(_CELL_HEADER + bytes(CELL_COLUMNS))
        self._cells_per_turn = max(1, frequency_hz // 1000 * _BUS_US_PER_TURN // (1000 * _CELL_BITS))
        self._lit = False
        self._retry_blocks = 0
        self.present = False
        self.pending = False  # whether `send` has work to do

    def refresh(self) -> None:
        """Call after each block's drawing. An absent display is looked for once a second."""
        if self._retry_blocks:
            self._retry_blocks -= 1
        self.pending = not self._retry_blocks

    def send(self) -> None:
        """Take one turn on the bus. Call it just after a sample."""
        try:
            if self.present:
                self._send_cells()
            else:
                self._bus.writeto(self._address, self._setup)
                self._canvas.change_all()
                self.present = True
        except OSError:
            self.present = self.pending = self._lit = False
            self._retry_blocks = _RETRY_BLOCKS

    def _send_cells(self) -> None:
        cell = self._cell
        for _ in range(self._cells_per_turn):
            place = self._canvas.take_cell(cell, _DATA)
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
        self.pending = True
        while self.pending:
            self.send()
