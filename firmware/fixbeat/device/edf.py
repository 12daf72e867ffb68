"""Writes EDF+, the usual format of medical recordings, a second at a time. docs/card.md describes the file.

Every number that changes has a fixed width, so that writing allocates nothing.
"""

import json

import micropython
from micropython import const

from fixbeat.buffers import ptr8, ptr32
from fixbeat.formats import FS_HZ, MISSING

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections import deque
    from typing import Any

    from fixbeat.device.sdcard import SdCard

_VERSION = const(1)
_HEAD_BYTES = const(512)  # the first block of the file, which holds the count of its seconds
_COUNT_END = const(242)
_SETTINGS_SECONDS = const(8)  # the settings are spread over no more, since every second has as much room as the first
_LEAST_PIECE = const(80)  # the usual settings fit into the first second
_MARK_BYTES = const(19)
_OTHER_NOTE_BYTES = const(48)  # a second's time, `Not recorded`, and what stands around a piece of the settings


@micropython.viper
def pack(source: ptr32, count: int, target: ptr8, place: int, width: int):
    """Store each value in `width` bytes, low byte first, and MISSING as the lowest that fits. The others must fit."""
    for i in range(count):
        value = source[i]
        if value == int(MISSING):
            value = 1 << (8 * width - 1)
        for _ in range(width):
            target[place] = value & 0xFF
            value >>= 8
            place += 1


def put_digits(text: bytearray, end: int, count: int, value: int) -> bytearray:
    """Write that many digits before `end`, with zeros in front."""
    for i in range(count):
        text[end - 1 - i] = 48 + value % 10
        value //= 10
    return text


def _header(signals: int, width: int, note_bytes: int) -> bytearray:
    kind, top = ("EDF", 32767) if width == 2 else ("BDF", 8388607)
    text = "%-8s%-80s%-80s01.01.8500.00.00%-8d%-44s000000  1       %-4d" % (  # noqa: UP031  # widths, as in the standard
        "0" if width == 2 else "?BIOSEMI",
        "X X X X",  # an unknown patient, and below an unknown date: the board has no clock
        "Startdate X X X fixbeat_card_" + str(_VERSION),
        256 * (signals + 2),
        kind + "+C",
        signals + 1,
    )
    for size, ecg, aux, notes in (
        (16, "ECG", "Compressions", kind + " Annotations"),
        (80, "The lowest value marks a gap", "", ""),
        (8, "uV", "", ""),
        (8, ~top, ~top, -1),
        (8, top, top, 1),
        (8, ~top, ~top, ~top),
        (8, top, top, top),
        (80, "", "", ""),
        (8, FS_HZ, FS_HZ, note_bytes // width),
        (32, "", "", ""),
    ):
        for field in (ecg, aux)[:signals] + (notes,):
            text += "%-*s" % (size, field)  # noqa: UP031
    return bytearray(text.encode().replace(b"?", b"\xff"))


class EdfFile:
    """A new `file` on the `card`, with the ECG and perhaps aux, at `width` bytes a sample. 3 makes it BDF+."""

    def __init__(self, file: "Any", card: "SdCard", signals: int, width: int, settings: dict) -> None:
        self.seconds = 0
        self._file, self._card = file, card
        self._signals, self._width = signals, width
        self._settings = json.dumps(settings, separators=(",", ":")).encode()
        self._piece_bytes = max(len(self._settings) // _SETTINGS_SECONDS + 1, _LEAST_PIECE)
        self._zeros = bytes(((_OTHER_NOTE_BYTES + self._piece_bytes) // width + 1) * width)
        self._time = bytearray(b"+000000.00")
        header = _header(signals, width, len(self._zeros))
        self._head = header[:_HEAD_BYTES]
        file.write(self._head)
        self._head_block = card.last_written  # FAT hands a whole block straight to the card
        file.write(header[_HEAD_BYTES:])

    def add_second(self, samples: bytearray, start: int, marks_cs: "deque[int]") -> None:
        """Append what `pack` has stored from `start` on, or a gap if that is negative, and the marks that fit."""
        file, width, room = self._file, self._width, len(self._zeros)
        for signal in range(self._signals):
            if start >= 0:
                file.write(samples, start + signal * FS_HZ * width, FS_HZ * width)  # a slice, unmade
            else:
                for _ in range(FS_HZ):
                    file.write(self._zeros if signal else b"\0\0\x80", 3 - width, width)
        room -= file.write(put_digits(self._time, 7, 6, self.seconds), 0, 7) + file.write(b"\x14\x14\0")
        if start < 0:
            room -= file.write(self._time, 0, 7) + file.write(b"\x151\x14Not recorded\x14\0")
        said = self.seconds * self._piece_bytes
        if said < len(self._settings):
            room -= file.write(b"+0\x14fixbeat ")
            room -= file.write(self._settings, said, min(self._piece_bytes, len(self._settings) - said))
            room -= file.write(b"\x14\0")
        while marks_cs and room >= _MARK_BYTES:
            mark_cs = marks_cs.popleft()
            put_digits(self._time, 7, 6, mark_cs // 100)
            room -= file.write(put_digits(self._time, 10, 2, mark_cs)) + file.write(b"\x14Button\x14\0")
        file.write(self._zeros, 0, room)
        self.seconds += 1

    def secure(self) -> None:
        """Make all so far outlast a cut of power. The header is told last, so it never claims more than is there.

        It is written past FAT, which could reach it only by a walk through the whole file.
        """
        self._file.flush()
        self._card.writeblocks(self._head_block, put_digits(self._head, _COUNT_END, 6, self.seconds))
