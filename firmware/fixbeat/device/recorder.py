"""Records the monitor's input to a card: a new file at each start, and whenever a card is put in.

`add` only copies a block into a ring of whole seconds. `work` writes them out, and may take long, but the monitor
goes on meanwhile and so does `add`. A second that finds the ring full becomes a gap, and never shifts what follows.
"""

from collections import deque
from time import sleep_ms  # type: ignore[attr-defined]  # MicroPython only

from micropython import const, heap_lock, heap_unlock
from vfs import VfsFat

from fixbeat.device import BLOCK_SAMPLES
from fixbeat.device.edf import EdfFile, pack, put_digits
from fixbeat.device.sdcard import SdCard
from fixbeat.formats import FS_HZ

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from fixbeat.buffers import ptr32
    from fixbeat.device.app import App

_BLOCKS_A_SECOND = const(25)
_RING_SECONDS = const(3)  # one is being written, so the card may take 2 s over it
_SECURE_SECONDS = const(10)
_FILE_SECONDS = const(4 * 86400)  # the clock on the display has two digits for the hours
_WARNING_SECONDS = const(10)
_KEPT_MARKS = const(19)  # that wait for the card; it takes five a second
_FAULTS = (OSError, MemoryError)  # made here, since a tuple cannot be made while the heap is locked
_NO_ROOM = const((28, 13))  # the numbers of FAT's errors: for more data, and for another name
_NO_FAT = const(19)

_ERROR = const(b"CARD ERROR")


def _new_name(fat: VfsFat) -> str:
    number = 1
    for entry in fat.ilistdir("/"):
        if entry[0][:3].upper() == "ECG" and entry[0][3:8].isdigit():
            number = max(number, int(entry[0][3:8]) + 1)
    return f"ECG{number:05}"


class Recorder:
    """It stores `inputs`, the monitor's `raw` and perhaps its `aux`, in 16 bits unless `wide`, and the `settings`.

    It calls the `app` to keep the monitor running, and to show how the recording is going.
    """

    def __init__(self, app: "App", board: dict, inputs: "list[ptr32]", wide: bool, settings: dict) -> None:
        self.pending = True  # whether `work` has work to do
        self._app = app
        self._text: bytes | bytearray = b""
        self._card = SdCard(board["pins"], board["port"], app.idle)
        self._inputs, self._settings = inputs, settings
        self._width = 3 if wide else 2
        self._second_bytes = len(inputs) * FS_HZ * self._width
        self._ring = bytearray(_RING_SECONDS * self._second_bytes)
        self._held = [-1] * _RING_SECONDS  # the second of the file that each place holds, or -1
        self._marks_cs: deque[int] = deque((), _KEPT_MARKS)  # noqa: RUF037  # MicroPython needs the `()`
        self._clock = bytearray(b"REC 00:00:00  ")
        self._file: Any = None
        self._edf: EdfFile | None = None
        self._refused = False  # the card in the slot is of no use
        self._has_gap = False
        self._blocks = self._first_block = self._warning_seconds = 0  # blocks count from the monitor's start

    def add(self, pressed: bool) -> None:
        """Take the block that the monitor has just processed, and whether the button went down in it."""
        blocks = self._blocks - self._first_block
        second, block = blocks // _BLOCKS_A_SECOND, blocks % _BLOCKS_A_SECOND
        self._blocks += 1
        place = second % _RING_SECONDS
        if block == 0 and self._held[place] < 0:
            self._held[place] = second
        if self._held[place] == second:
            start = place * self._second_bytes + block * BLOCK_SAMPLES * self._width
            for values in self._inputs:
                pack(values, BLOCK_SAMPLES, self._ring, start, self._width)
                start += FS_HZ * self._width
        elif self._edf and block == 0:
            self._tell(b"CARD LOST DATA", _WARNING_SECONDS)
        if pressed:
            self._marks_cs.append((blocks + 1) * 100 // _BLOCKS_A_SECOND)
        if self._card.rejected:
            self._card.rejected = False
            self._tell(_ERROR, _WARNING_SECONDS)
        if block == _BLOCKS_A_SECOND - 1:
            self.pending = True

    def work(self) -> None:
        """Write what is due, or else look for a card."""
        self.pending = False
        try:
            if self._edf:
                self._write(self._edf)
            elif not (self._refused and self._card.is_well()):
                self._open()
        except _FAULTS as error:
            cause = getattr(error, "errno", 0)
            self._refused = self._card.ready
            self._tell(b"CARD FULL" if cause in _NO_ROOM else b"CARD NOT FAT32" if cause == _NO_FAT else _ERROR)
            self._close()
        except BaseException:  # as Ctrl-C. FAT was stopped halfway, so it must write no more
            self._card.ready = False
            raise

    def stop(self) -> None:
        """Finish the file. The monitor has stopped already."""
        self._card.idle = lambda: sleep_ms(1)
        try:
            if self._edf and self._card.ready:
                self.work()
        finally:
            self._close()

    def _open(self) -> None:
        self._refused = self._has_gap = False
        self._first_block = self._blocks
        self._warning_seconds = 0
        for place in range(_RING_SECONDS):
            self._held[place] = -1
        while self._marks_cs:
            self._marks_cs.popleft()
        if not self._card.start():
            self._tell(b"NO CARD")
            return
        heap_lock()
        was_locked = heap_unlock()  # the one way to ask that every build has
        if was_locked:  # FAT needs memory for a new card and file, but none after that
            heap_unlock()
        try:
            fat = VfsFat(self._card)
            self._file = fat.open(_new_name(fat) + (".EDF" if self._width == 2 else ".BDF"), "xb")  # never an old file
            settings = dict(self._settings, began_s=-(-self._first_block // _BLOCKS_A_SECOND))
            self._edf = EdfFile(self._file, self._card, len(self._inputs), self._width, settings)
        finally:
            if was_locked:
                heap_lock()

    def _write(self, edf: EdfFile) -> None:
        while edf.seconds < (self._blocks - self._first_block) // _BLOCKS_A_SECOND:
            place = edf.seconds % _RING_SECONDS
            if self._held[place] == edf.seconds:
                edf.add_second(self._ring, place * self._second_bytes, self._marks_cs)
                self._held[place] = -1
            else:
                edf.add_second(self._ring, -1, self._marks_cs)
                self._has_gap = True
            if edf.seconds % _SECURE_SECONDS == 0:
                edf.secure()
        if self._warning_seconds:
            self._warning_seconds -= 1
        else:
            put_digits(self._clock, 6, 2, edf.seconds // 3600)
            put_digits(self._clock, 9, 2, edf.seconds // 60 % 60)
            put_digits(self._clock, 12, 2, edf.seconds % 60)
            self._clock[13] = ord("!") if self._has_gap else ord(" ")
            self._tell(self._clock)
        if edf.seconds >= _FILE_SECONDS:
            self._close()
            self.pending = True

    def _tell(self, text: bytes | bytearray, seconds: int = 0) -> None:
        """Show `text`, and keep the clock off the display for that long."""
        self._app.show_card(text, text is not self._text)
        self._text, self._warning_seconds = text, seconds

    def _close(self) -> None:
        try:
            if self._edf:
                self._edf.secure()
        except OSError:
            pass
        finally:
            self._card.ready = False
            if self._file:
                self._file.close()  # else the collector would, at any time and on whatever card is in by then
            self._file = self._edf = None
