"""A 128 by 64 picture that knows which of its cells have changed, so that only those cross the slow I2C bus.

A page is 8 rows of pixels, one byte a column. A cell is 4 columns of one page.
"""

import micropython
from micropython import const

from fixbeat.buffers import ptr8
from fixbeat.device.glyphs import DASH, SMALL, SMALL_CHARACTERS, SMALL_WIDTH, SPACE

WIDTH = const(128)
PAGES = const(8)
CELL_COLUMNS = const(4)
_CELLS = const(PAGES * WIDTH // CELL_COLUMNS)

# Styles. The low byte is the pixels to flip, and the high byte is how far to move them down first.
LOWERED = const(0x0100)
INVERSE = const(0x00FF)
_BLANK = const(0x0800)  # moved right off the page, so that only the flipped pixels show


@micropython.viper
def _copy(pixels: ptr8, changed: ptr8, place: int, image: ptr8, start: int, width: int, style: int):
    """Copy one page of an image."""
    for i in range(start, start + width):
        column = ((image[i] << (style >> 8)) ^ style) & 0xFF
        if pixels[place] != column:
            pixels[place] = column
            changed[place >> 2] = 1
        place += 1


class Canvas:
    def __init__(self) -> None:
        self.pixels = bytearray(WIDTH * PAGES)
        self.changed = bytearray(_CELLS)  # 1 for a cell that the display has yet to get
        self._glyph_of = bytearray(max(SMALL_CHARACTERS) + 1)
        for glyph, character in enumerate(SMALL_CHARACTERS):
            self._glyph_of[character] = glyph

    def image(self, x: int, page: int, image: bytes, pages: int = 1, style: int = 0) -> None:
        self.glyph(x, page, image, 0, len(image) // pages, pages, style)

    def glyph(self, x: int, page: int, font: bytes, glyph: int, width: int, pages: int, style: int = 0) -> None:
        for row in range(pages):
            start = (glyph * pages + row) * width
            _copy(self.pixels, self.changed, (page + row) * WIDTH + x, font, start, width, style)

    def text(self, x: int, page: int, text: bytes, style: int = 0) -> None:
        place = page * WIDTH + x
        for character in text:
            _copy(self.pixels, self.changed, place, SMALL, self._glyph_of[character] * SMALL_WIDTH, SMALL_WIDTH, style)
            place += SMALL_WIDTH

    def number(self, x: int, page: int, value: int, font: bytes, width: int, pages: int) -> None:
        """Three places, set to the right. 0 is shown as `--`."""
        rest = min(value, 999)
        for place in range(3):
            glyph = rest % 10 if rest else DASH if value == 0 and place < 2 else SPACE
            self.glyph(x + (2 - place) * width, page, font, glyph, width, pages)
            rest //= 10

    def fill(self, x: int, end_x: int, page: int, column: int) -> None:
        """Repeat one column of 8 pixels."""
        _copy(self.pixels, self.changed, page * WIDTH + x, self.pixels, 0, end_x - x, _BLANK | column)

    def change_all(self) -> None:
        """Count every cell as changed, for a display that has just been switched on."""
        for cell in range(_CELLS):
            self.changed[cell] = 1

    def take_cell(self, target: bytearray, start: int) -> int:
        """Copy a changed cell to `target[start:]` and count it as shown. Returns its place, or -1 if there is none."""
        cell = self.changed.find(b"\x01")
        if cell < 0:
            return -1
        self.changed[cell] = 0
        pixels, place = self.pixels, cell * CELL_COLUMNS
        for i in range(CELL_COLUMNS):
            target[start + i] = pixels[place + i]
        return place
