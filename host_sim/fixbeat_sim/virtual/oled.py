"""An SSD1306 or SH1106 as its I2C bytes see it, written from the chips' command sets."""

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.bool_]  # 64 rows of 128

_SHARED_ARGUMENTS = {0x81: 1, 0xA8: 1, 0xD3: 1, 0xD5: 1, 0xD9: 1, 0xDA: 1, 0xDB: 1}
_ARGUMENTS = {"ssd1306": {**_SHARED_ARGUMENTS, 0x20: 1, 0x8D: 1}, "sh1106": {**_SHARED_ARGUMENTS, 0xAD: 1}}


class OledModel:
    """A chip just after power-up: dark, with noise in its memory. Only page addressing is modelled."""

    def __init__(self, driver: str = "ssd1306") -> None:
        self._arguments = _ARGUMENTS[driver]
        self._margin = 2 if driver == "sh1106" else 0  # its 132 columns overhang the glass
        self._memory = np.random.default_rng(0).integers(0, 256, (8, 128 + 2 * self._margin), dtype=np.uint8)
        self._page = self._column = 0
        self._command: list[int] = []
        self._powered = driver == "sh1106"  # the SSD1306's charge pump starts off
        self._on = self._inverted = self._columns_turned = self._rows_turned = False

    def write(self, transfer: bytes) -> None:
        """One I2C write, without its address. A control byte says what follows: one byte, or all the rest."""
        while transfer:
            control = transfer[0]
            end = 2 if control & 0x80 else len(transfer)
            for byte in transfer[1:end]:
                (self._store if control & 0x40 else self._obey)(byte)
            transfer = transfer[end:]

    def _store(self, byte: int) -> None:
        if self._column < self._memory.shape[1]:
            self._memory[self._page, self._column] = byte
            self._column += 1

    def _obey(self, byte: int) -> None:
        self._command.append(byte)
        code, *arguments = self._command
        if len(arguments) < self._arguments.get(code, 0):
            return
        self._command = []
        if code < 0x10:
            self._column = self._column & 0xF0 | code
        elif code < 0x20:
            self._column = self._column & 0x0F | (code & 0x0F) << 4
        elif 0xB0 <= code <= 0xB7:
            self._page = code & 7
        elif code in (0xAE, 0xAF):
            self._on = code == 0xAF
        elif code in (0xA6, 0xA7):
            self._inverted = code == 0xA7
        elif code in (0xA0, 0xA1):
            self._columns_turned = code == 0xA1
        elif code in (0xC0, 0xC8):
            self._rows_turned = code == 0xC8
        elif code == 0x8D and arguments:
            self._powered = bool(arguments[0] & 4)

    @property
    def pixels(self) -> Pixels:
        """What the glass shows, on a module held with its pins at the top."""
        bits = np.unpackbits(self._memory, axis=0, bitorder="little").astype(bool) ^ self._inverted
        bits = bits[:: 1 if self._rows_turned else -1, :: 1 if self._columns_turned else -1]
        return bits[:, self._margin : self._margin + 128] & (self._on and self._powered)
