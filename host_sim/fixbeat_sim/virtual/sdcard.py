"""An SD card as its SPI wires see it, for the simulated board and the emulated Pico."""

from binascii import crc_hqx
from collections import deque
from collections.abc import Generator
from pathlib import Path

BLOCK_BYTES = 512
_SILENCE, _BUSY, _DATA_FOLLOWS = 0xFF, 0x00, 0xFE
_NOT_STARTED, _ILLEGAL, _BAD_CRC, _BAD_ADDRESS = 0x01, 0x04, 0x08, 0x20  # bits of the answer to a command
_ACCEPTED, _BLOCK_BAD_CRC, _WRITE_ERROR = 0xE5, 0xEB, 0xED
_WAKING_BYTES = 10
_FASTEST_START_HZ = 400_000

Talk = Generator[int, int, None]  # yields each byte of the card, and is sent the byte that crossed it


def _command_crc(frame: bytes) -> int:
    """The remainder of the frame over x^7 + x^3 + 1."""
    rest = int.from_bytes(frame) << 7
    while rest >> 7:
        rest ^= 0x89 << (rest.bit_length() - 8)
    return rest


class SdCardModel:
    """A card whose blocks are in the file `image`. Without `high_capacity` it is of the old kind, up to 2 GB.

    Make things happen between runs. Each write takes the next of `stalls_s` as its busy time, and the next `rejections`
    writes fail. The next `garbled` blocks get a wrong bit on the wires. `written` logs (seconds, block, content).
    """

    def __init__(self, image: Path, high_capacity: bool = True) -> None:
        self.image = image
        self.start_s = 0.25
        self.stalls_s: deque[float] = deque()
        self.rejections = self.garbled = 0
        self.written: deque[tuple[float, int, bytes]] = deque()
        self._high_capacity = high_capacity
        self._now_s = 0.0
        self.put_in()

    def put_in(self) -> None:
        """Power the card up afresh."""
        self._inserted = True
        self._clocked_bytes = 0
        self._on_spi = self._checks_crc = self._started = self._prefixed = self._voltage_checked = False
        self._started_at_s: float | None = None
        self._talk = self._listen()
        self._next = next(self._talk)

    def pull_out(self) -> None:
        self._inserted = False

    def exchange(self, sent: bytes, selected: bool, now_s: float, clock_hz: float) -> bytes:
        """The bytes that come back while those are sent."""
        self._now_s = now_s
        self._clocked_bytes += 0 if selected else len(sent)
        is_deaf = self._clocked_bytes < _WAKING_BYTES or (clock_hz > _FASTEST_START_HZ and not self._started)
        if is_deaf or not (selected and self._inserted):
            return bytes([_SILENCE]) * len(sent)
        answer = bytes([self._next, *map(self._talk.send, sent)])
        self._next = answer[-1]
        return answer[:-1]

    def _listen(self) -> Talk:
        while True:
            first = yield _SILENCE
            if first >> 6 != 1:
                continue
            frame = bytes([first, *(yield from self._hear(5))])
            command, argument = first & 0x3F, int.from_bytes(frame[1:5])
            is_sound = frame[5] == _command_crc(frame[:5]) << 1 | 1
            self._on_spi |= command == 0 and is_sound
            if self._on_spi:
                yield _SILENCE
                if is_sound or not (self._checks_crc or command == 8):
                    yield from self._obey(command, argument)
                else:
                    yield from self._answer(_BAD_CRC)

    def _obey(self, command: int, argument: int) -> Talk:
        prefixed, self._prefixed = self._prefixed, command == 55
        if command == 0:
            self._started = self._checks_crc = self._voltage_checked = False
            self._started_at_s = None
            yield from self._answer()
        elif command == 8 and self._high_capacity:
            self._voltage_checked = True
            yield from self._answer(0, (argument & 0xFFF).to_bytes(4))
        elif command == 41 and prefixed:
            self._started_at_s = self._started_at_s or self._now_s + self.start_s
            suits = not self._high_capacity or (self._voltage_checked and argument >> 30 == 1)
            self._started = suits and self._now_s >= self._started_at_s
            yield from self._answer()
        elif command == 58:
            yield from self._answer(0, bytes([self._started * (0x80 | self._high_capacity << 6), 0xFF, 0x80, 0]))
        elif command == 59:
            self._checks_crc = bool(argument & 1)
            yield from self._answer()
        elif command == 55 or (command == 16 and argument == BLOCK_BYTES and self._started):
            yield from self._answer()
        elif command == 13 and self._started:
            yield from self._answer(0, b"\0")
        elif command in (17, 24) and self._started:
            place = argument * BLOCK_BYTES if self._high_capacity else argument
            if place % BLOCK_BYTES or place >= self.image.stat().st_size:
                yield from self._answer(_BAD_ADDRESS)
            else:
                yield from self._answer()
                yield from self._read(place) if command == 17 else self._write(place)
        else:
            yield from self._answer(_ILLEGAL)

    def _read(self, place: int) -> Talk:
        with self.image.open("rb") as file:
            file.seek(place)
            block = file.read(BLOCK_BYTES)
        crc = crc_hqx(block, 0).to_bytes(2)
        yield from self._say(bytes([_SILENCE, _SILENCE, _DATA_FOLLOWS]) + self._over_the_wire(block) + crc)

    def _write(self, place: int) -> Talk:
        while (yield _SILENCE) != _DATA_FOLLOWS:
            pass
        block = self._over_the_wire((yield from self._hear(BLOCK_BYTES)))
        crc = int.from_bytes((yield from self._hear(2)))
        if self._checks_crc and crc != crc_hqx(block, 0):
            yield _BLOCK_BAD_CRC
        elif self.rejections:
            self.rejections -= 1
            yield _WRITE_ERROR
        else:
            yield _ACCEPTED
            until_s = self._now_s + (self.stalls_s.popleft() if self.stalls_s else 0.002)
            while self._now_s < until_s:
                yield _BUSY
            with self.image.open("r+b") as file:
                file.seek(place)
                file.write(block)
            self.written.append((self._now_s, place // BLOCK_BYTES, block))

    def _over_the_wire(self, block: bytes) -> bytes:
        if not self.garbled:
            return block
        self.garbled -= 1
        return bytes([block[0] ^ 1]) + block[1:]

    def _answer(self, errors: int = 0, more: bytes = b"") -> Talk:
        yield from self._say(bytes([errors | (0 if self._started else _NOT_STARTED)]) + more)

    def _say(self, data: bytes) -> Talk:
        for byte in data:  # noqa: UP028  # `yield from` would send to the bytes
            yield byte

    def _hear(self, count: int) -> Generator[int, int, bytes]:
        heard = bytearray()
        for _ in range(count):
            heard.append((yield _SILENCE))
        return bytes(heard)
