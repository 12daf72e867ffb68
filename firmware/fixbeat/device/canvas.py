"""A 128 by 64 picture that knows which of its cells have changed, so that only those cross the slow I2C bus.

A page is 8 rows of pixels, one byte a column. A cell is 4 columns of one page.
"""

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.device.glyphs import DASH, SMALL, SMALL_CHARACTERS, SMALL_WIDTH, SPACE

WIDTH = const(128)
PAGES = const(8)
CELL_COLUMNS = const(4)
_HALF_PAGES = const(16)  # `changed` has an int for each half of a page, and in it a bit for each cell

# Styles
LOWERED = const(1)  # by a pixel
INVERSE = const(2)


@micropython.viper
def fill(pixels: ptr8, changed: ptr32, start: int, width: int, column: int):
    """Set `width` bytes from the place `start`, which is page * WIDTH + x."""
    for place in range(start, start + width):
        if pixels[place] != column:
            pixels[place] = column
            changed[place >> 6] |= 1 << ((place >> 2) & 15)


@micropython.viper
def _copy(pixels: ptr8, changed: ptr32, place: int, image: ptr8, start: int, width: int, style: int):
    """Copy one page of an image."""
    for i in range(width):
        column = image[start + i]
        if style == INVERSE:
            column ^= 0xFF
        elif style == LOWERED:
            column = (column << 1) & 0xFF
        if pixels[place + i] != column:
            fill(pixels, changed, place + i, 1, column)


@micropython.viper
def _take_cell(pixels: ptr8, changed: ptr32, target: ptr8, start: int) -> int:
    """Copy a changed cell to `target[start:]` and count it as shown. Returns its place, or -1 if there is none."""
    for half in range(_HALF_PAGES):
        cells = changed[half]
        if cells:
            cell = 0
            while cells & (1 << cell) == 0:
                cell += 1
            changed[half] = cells ^ (1 << cell)
            place = (half << 6) + cell * CELL_COLUMNS
            for i in range(CELL_COLUMNS):
                target[start + i] = pixels[place + i]
            return place
    return -1


class Canvas:
    def __init__(self) -> None:
        self.pixels = bytearray(WIDTH * PAGES)
        self.changed = ints(_HALF_PAGES)
        self._glyph_of = bytearray(128)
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
        fill(self.pixels, self.changed, page * WIDTH + x, end_x - x, column)

    def change_all(self) -> None:
        """Count every cell as changed, for a display that has just been switched on."""
        for half in range(_HALF_PAGES):
            self.changed[half] = 0xFFFF

    def take_cell(self, target: bytearray, start: int) -> int:
        return _take_cell(self.pixels, self.changed, target, start)
