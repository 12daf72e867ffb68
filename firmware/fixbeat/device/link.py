"""The serial link: takes the host's commands, and sends each block as a frame or as plain numbers.

Lines wait in an outbox, and when that is full they are dropped whole. So a host that stops reading costs lines, never
samples. POLLOUT promises one byte only, but the USB buffer empties a packet at a time: while every write is one
whole packet, room for a byte is room for a packet. Should a write block all the same, the timer goes on and the
sampler's ring holds what it takes.
"""

import select
import sys
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]  # MicroPython only

import micropython
from micropython import const

from fixbeat.buffers import ptr8
from fixbeat.device.vitals import Vitals

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_BACKLOG_BYTES = const(448)  # with more than this waiting, a block is dropped
_LONGEST_BLOCK_BYTES = const(368)  # as plain lines, with one for the intervals; a frame is shorter
_SAID_BYTES = const(40)  # two lines for people
# The bytes of a write, and the writes after each sample. An ESP32's UART carries 46 bytes a sample, and blocks if full.
_PACE = {"rp2": (64, 4), "esp32": (44, 1)}
_BLOCKED_MS = const(40)
_REST_BLOCKS = const(250)  # after a write that blocked. On an ESP32, POLLOUT is always true, so this is the only guard
_START = b"start"
_PLOT = b"plot"
_STOP = b"stop"
_SPACE = const(32)


def _ready(poller: select.poll) -> bool:
    for _ in poller.ipoll(0):  # type: ignore[attr-defined]  # MicroPython's `poll` that does not allocate
        return True
    return False


@micropython.viper
def _move_to_front(outbox: ptr8, start: int, end: int):
    for i in range(end - start):
        outbox[i] = outbox[start + i]


class Link:
    """`mode` is "off", "frames" or "plain". A command to stream sets `next_mode`, which takes a new Link."""

    def __init__(self, mode: str, port: str, streams: dict, vitals: Vitals, description: dict) -> None:
        self.mode = mode
        self.next_mode = ""
        self.pending = False  # whether `send` has work to do
        self.dropped_blocks = 0
        self._streams = streams
        self._readout = vitals.readout
        if mode == "frames":
            from fixbeat.device.frames import Frames

            self._frames = Frames(streams, vitals)
            self._hello = self._frames.hello(description)
        elif mode == "plain":
            from fixbeat.device.plotter import lines

            self._plain_lines = lines
        self._outbox = bytearray(_SAID_BYTES if mode == "off" else _BACKLOG_BYTES + _LONGEST_BLOCK_BYTES)
        self._sent = self._end = self._rest_blocks = 0
        self._write_bytes, self._writes_per_turn = _PACE[port]
        self._stdout: Any = sys.stdout.buffer
        self._stdin: Any = sys.stdin.buffer
        self._writable, self._readable = select.poll(), select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._readable.register(sys.stdin, select.POLLIN)
        _ready(self._writable)  # the first call makes the tuple that later ones reuse
        _ready(self._readable)
        self._byte = bytearray(1)
        self._word = bytearray(len(_START))
        self._letters = 0

    def greet(self) -> None:
        """Call it once, before the timer starts."""
        if self.mode == "frames":
            self._stdout.write(self._hello)
            del self._hello

    def listen(self) -> None:
        """Obey the words that have come in. It reads only a few bytes, so that a flood cannot hold up the monitor."""
        word = self._word
        for _ in range(len(word) + 2):
            if not _ready(self._readable):
                return
            self._stdin.readinto(self._byte)
            byte, letters = self._byte[0], self._letters
            if byte > _SPACE:
                self._letters = min(letters + 1, len(word) + 1)
                word[letters % len(word)] = byte
                continue
            self._letters = 0
            if letters == len(_START) and word == _START:
                self.next_mode = "frames"
            elif letters == len(_PLOT) and word.startswith(_PLOT):
                self.next_mode = "plain"
            elif letters == len(_STOP) and word.startswith(_STOP):
                self.mode = "off"

    def post(self, sequence: int, lost: int, late: int) -> None:
        """Put the block that the monitor has just processed into the outbox."""
        if self._rest_blocks:
            self._rest_blocks -= 1
        if self.mode == "off":
            pass
        elif self._rest_blocks or self._end > _BACKLOG_BYTES:
            self.dropped_blocks = (self.dropped_blocks + 1) & 0xFFFFFF
        elif self.mode == "plain":
            self._end = self._plain_lines(self._outbox, self._end, self._streams, self._readout)
        else:
            self._end = self._frames.data(self._outbox, self._end, sequence, lost, late)
        self.pending = self._end > 0

    def say(self, text: bytes | bytearray) -> None:
        """Put a line for people into the outbox, if there is room. Unlike `print`, it never blocks or cuts a frame."""
        if self._end + len(text) + 4 <= len(self._outbox):
            self._append(b"# ")
            self._append(text)
            self._append(b"\r\n")

    def _append(self, text: bytes | bytearray) -> None:
        for byte in text:
            self._outbox[self._end] = byte
            self._end += 1

    def send(self) -> None:
        """Take one turn at writing. Call it just after a sample."""
        for _ in range(self._writes_per_turn):
            count = min(self._end - self._sent, self._write_bytes)
            whole = count == self._write_bytes or (count and self.mode == "off")  # else the rest goes with the next
            if not (whole and _ready(self._writable)):
                _move_to_front(self._outbox, self._sent, self._end)
                self._end -= self._sent
                self._sent = 0
                self.pending = False
                return
            began_ms = ticks_ms()
            self._stdout.write(self._outbox, self._sent, count)  # MicroPython's way to write a slice without making one
            self._sent += count
            if ticks_diff(ticks_ms(), began_ms) > _BLOCKED_MS:
                self._rest_blocks = _REST_BLOCKS
                self._sent = self._end

    def close(self) -> None:
        """Finish the lines in the outbox, so that what is printed next starts on a line of its own."""
        if _ready(self._writable):
            self._stdout.write(self._outbox, self._sent, self._end - self._sent)
        self._sent = self._end
