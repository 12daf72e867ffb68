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

from fixbeat.buffers import ints, ptr8
from fixbeat.device import frames
from fixbeat.device.sampler import LATE, LOST, Sampler
from fixbeat.device.vitals import Vitals
from fixbeat.monitor import Monitor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OUTBOX_BYTES = const(1024)
# The bytes of a write, and the writes after each sample. An ESP32's UART carries 46 bytes a sample, and blocks if full.
_PACE = {"rp2": (64, 4), "esp32": (44, 1)}
_BLOCKED_MS = const(40)
_REST_BLOCKS = const(250)  # after a write that blocked. On an ESP32, POLLOUT is always true, so this is the only guard
_WORD_BYTES = const(5)


def say(text: str) -> None:
    """A line for people. It may block, so it is for when the timer is not running."""
    sys.stdout.buffer.write(b"# " + text.encode() + b"\r\n")


def _ready(poller: select.poll) -> bool:
    for _ in poller.ipoll(0):  # type: ignore[attr-defined]  # MicroPython's `poll` that does not allocate
        return True
    return False


@micropython.viper
def _move_to_front(outbox: ptr8, start: int, end: int):
    for i in range(end - start):
        outbox[i] = outbox[start + i]


class Link:
    """`mode` is "off", "frames" or "plain"."""

    def __init__(self, mode: str, port: str, monitor: Monitor, sampler: Sampler, vitals: Vitals) -> None:
        self.mode = mode
        self.restart_asked = False
        self.pending = False  # whether `send` has work to do
        self.dropped_blocks = 0
        self._streams = monitor.streams
        self._beats_lag = monitor.lags["beats"]
        self._counters = sampler.state
        self._vitals = vitals
        self._fields = ints(frames.HEAD_FIELDS)
        self._outbox = bytearray(_OUTBOX_BYTES)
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
        self._word = bytearray(_WORD_BYTES)
        self._word_length = 0

    def hello(self, description: dict) -> None:
        if self.mode == "frames":
            self._stdout.write(frames.hello(description))

    def listen(self) -> None:
        """Obey the lines that have come in. It reads only a few bytes, so that a flood cannot hold up the monitor."""
        word = self._word
        for _ in range(8):
            if not _ready(self._readable):
                return
            self._stdin.readinto(self._byte)
            byte = self._byte[0]
            if byte > 32:
                if self._word_length < _WORD_BYTES:
                    word[self._word_length] = byte
                self._word_length = min(self._word_length + 1, _WORD_BYTES + 1)
            elif self._word_length:
                if self._word_length <= _WORD_BYTES:
                    self._obey(word)
                for i in range(_WORD_BYTES):
                    word[i] = 0
                self._word_length = 0

    def _obey(self, word: bytearray) -> None:
        if word == b"start":
            self.mode = "frames"
            self.restart_asked = True
        elif word == b"plot\0":
            self.mode = "plain"
            self._rest_blocks = 0
        elif word == b"stop\0":
            self.mode = "off"

    def post(self) -> None:
        """Put the block that the monitor has just processed into the outbox."""
        fields, vitals = self._fields, self._vitals
        if self._rest_blocks:
            self._rest_blocks -= 1
        if self.mode == "off":
            pass
        elif self._rest_blocks or self._end + frames.LONGEST_BLOCK > _OUTBOX_BYTES:
            self.dropped_blocks = (self.dropped_blocks + 1) & 0xFFFFFF
        elif self.mode == "plain":
            self._end = frames.plain(self._outbox, self._end, self._streams)
        else:
            fields[frames.ALARMS] = vitals.alarms
            fields[frames.RATE] = vitals.rate_bpm
            fields[frames.COMPRESSION_RATE] = vitals.compressions_per_minute
            fields[frames.LOST] = self._counters[LOST]
            fields[frames.LATE] = self._counters[LATE]
            self._end = frames.data(self._outbox, self._end, fields, self._streams, self._beats_lag, vitals.has_cpr)
        fields[frames.SEQUENCE] = (fields[frames.SEQUENCE] + 1) & 0xFFFFFF
        self.pending = self._end > 0 and not self._rest_blocks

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
