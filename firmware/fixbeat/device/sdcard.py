"""An SD card on SPI, as the block device that MicroPython's FAT code writes to.

A card can stay busy for most of a second. Before each block, and all through every wait, the driver therefore calls
`idle`, in which the monitor goes on. It never allocates, and it checks every block that crosses the wires.
"""

from time import ticks_add, ticks_diff, ticks_ms  # type: ignore[attr-defined]  # MicroPython only

import micropython
from machine import SPI, Pin
from micropython import const

from fixbeat.buffers import ptr8

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_BLOCK_BYTES = const(512)
_START_HZ = const(400_000)  # all that a card takes before it has started
_WORK_HZ = const(5_000_000)  # slow enough for jumper wires; a block takes under 1 ms
_ANSWER_MS = const(2000)  # to start, or to find a block: at least twice what the standard allows
_PATIENCE_MS = const(30_000)  # with a card that stays busy, or keeps rejecting a block

# Commands, by their numbers in the standard
_RESET = const(0)
_CHECK_VOLTAGE = const(8)
_STATUS = const(13)
_SET_BLOCK_BYTES = const(16)
_READ = const(17)
_WRITE = const(24)
_START = const(41)  # after _PREFIX
_PREFIX = const(55)
_READ_CAPACITY_CLASS = const(58)
_USE_CHECKSUMS = const(59)

# What a card sends
_NOT_STARTED = const(0x01)  # a bit of the answer to any command; 0 means that all is well
_SILENCE = const(0xFF)  # also from an empty slot
_DATA_FOLLOWS = const(0xFE)
_ACCEPTED = const(0x05)

_COMMAND_CRC = const(0x09 << 9)  # the polynomials, moved to the top of 16 bits
_DATA_CRC = const(0x1021)


@micropython.viper
def _crc(data: ptr8, count: int, polynomial: int) -> int:
    crc = 0
    for i in range(count):
        crc ^= data[i] << 8
        for _ in range(8):
            crc = (crc << 1) ^ (polynomial if crc & 0x8000 else 0)
        crc &= 0xFFFF
    return crc


class SdCard:
    """A card that fails raises OSError once, and is then no longer `ready`.

    Until the next `start`, blocks go nowhere. So a file can still be closed, and never reaches another card.
    """

    def __init__(self, pins: dict, port: str, idle: "Callable[[], None]") -> None:
        self.idle = idle
        self.ready = False
        self.rejected = False  # set when a block has had to be sent again
        self.last_written = 0  # a block's number
        self._select = Pin(pins["card_cs"], Pin.OUT, value=1)
        bus = pins["card_sck"] >> 3 & 1 if port == "rp2" else 1
        miso = Pin(pins["card_miso"], Pin.IN, Pin.PULL_UP)
        self._spi = SPI(bus, baudrate=_START_HZ, sck=Pin(pins["card_sck"]), mosi=Pin(pins["card_mosi"]), miso=miso)
        self._byte = bytearray(1)
        self._frame = bytearray(6)
        self._under_way = self._accepted = False  # the transfer of a block
        self._deadline_ms = 0
        self._shift = 0  # from a block's number to its address: cards of up to 2 GB count bytes

    def start(self) -> bool:
        """Wake whatever card is in the slot. False if there is none."""
        self.ready = self._under_way = False
        self._spi.init(baudrate=_START_HZ)
        self._select.value(1)
        self._take(10)  # a card needs 74 clocks first
        if self._command(_RESET) != _NOT_STARTED and self._command(_RESET) != _NOT_STARTED:  # it may miss the first
            return False
        self._command(_CHECK_VOLTAGE, 0, 0x1AA)
        self._take(4)
        self._command(_USE_CHECKSUMS, 0, 1)
        began_ms = ticks_ms()
        while self._command(_PREFIX) > _NOT_STARTED or self._command(_START, 0x4000):
            if ticks_diff(ticks_ms(), began_ms) > _ANSWER_MS:
                return False
            self.idle()
        self._command(_READ_CAPACITY_CLASS)
        self._shift = 0 if self._take() & 0x40 else 9
        self._take(3)
        self.ready = self._command(_SET_BLOCK_BYTES, 0, _BLOCK_BYTES) == 0
        self._spi.init(baudrate=_WORK_HZ)
        return self.ready

    def is_well(self) -> bool:
        """Whether the card that was started is still in the slot, and has no error to report."""
        return not self._command(_STATUS) | self._take()

    def readblocks(self, block: int, data: bytearray) -> None:
        self._deadline_ms = ticks_add(ticks_ms(), _ANSWER_MS)
        while self.ready:
            self.idle()  # from here and no deeper: the monitor needs half of a Pico's stack, and FAT much of the rest
            if self._advance(_READ, block, data):
                return

    def writeblocks(self, block: int, data: bytearray) -> None:
        self.last_written = block
        self._deadline_ms = ticks_add(ticks_ms(), _PATIENCE_MS)
        while self.ready:
            self.idle()
            if self._advance(_WRITE, block, data):
                return

    def ioctl(self, operation: int, _: int) -> int:
        """It tells the size of a block, and not their number, without which nothing can format the card."""
        return _BLOCK_BYTES if operation == 5 else 0

    def _advance(self, command: int, block: int, data: bytearray) -> bool:
        """Take a transfer as far as it goes without waiting. True when it is done; one that fails begins again."""
        assert len(data) == _BLOCK_BYTES  # FAT asks for more only when a file is given 1,024 bytes at once
        answer = 0
        if not self._under_way:
            answer = self._command(command, block >> (16 - self._shift), (block & 0xFFFF) << self._shift)
            self._under_way = answer == 0
            self._accepted = answer == 0 and command == _WRITE and self._send(data)
        if answer & _NOT_STARTED or ticks_diff(ticks_ms(), self._deadline_ms) > 0:
            self.ready = False
            raise OSError
        done = False
        if self._under_way and command == _WRITE:
            if self._take(2) != _SILENCE:  # it is busy
                return False
            done = self.is_well() and self._accepted
        elif self._under_way:
            if (answer := self._first_word()) == _SILENCE:
                return False
            done = answer == _DATA_FOLLOWS and self._receive(data)
        self._under_way = False
        self.rejected |= not done
        return done

    def _send(self, data: bytearray) -> bool:
        crc = _crc(data, _BLOCK_BYTES, _DATA_CRC)
        self._spi.write(b"\xff\xfe")  # a pause, and _DATA_FOLLOWS
        self._spi.write(data)
        self._spi.readinto(self._byte, crc >> 8)  # which sends that byte
        self._spi.readinto(self._byte, crc & 0xFF)
        return self._first_word() & 0x1F == _ACCEPTED

    def _receive(self, data: bytearray) -> bool:
        self._spi.readinto(data, _SILENCE)
        return self._take() << 8 | self._take() == _crc(data, _BLOCK_BYTES, _DATA_CRC)

    def _command(self, command: int, high: int = 0, low: int = 0) -> int:
        """The card's answer. The argument comes in halves of 16 bits, since an int of 32 would allocate."""
        self._select.value(1)
        self._take()
        self._select.value(0)
        self._take()
        frame = self._frame
        frame[0] = 0x40 | command
        frame[1], frame[2] = high >> 8, high & 0xFF
        frame[3], frame[4] = low >> 8 & 0xFF, low & 0xFF
        frame[5] = _crc(frame, 5, _COMMAND_CRC) >> 8 | 1
        self._spi.write(frame)
        return self._first_word()

    def _first_word(self) -> int:
        """A card answers within 9 bytes."""
        for _ in range(9):
            if (answer := self._take()) != _SILENCE:
                break
        return answer

    def _take(self, count: int = 1) -> int:
        """The last of that many bytes from the card."""
        for _ in range(count):
            self._spi.readinto(self._byte, _SILENCE)
        return self._byte[0]
