"""Decodes the serial protocol of docs/serial.md. Damage costs the damaged lines only."""

import binascii
import json
import re
from dataclasses import dataclass, field
from typing import Any

from fixbeat_sim import intervals
from fixbeat_sim.errors import InputError

PROTOCOL = 1
START = b"\nstart\n"  # the first line end discards whatever was half typed
STOP = b"\nstop\n"

_LONGEST_LINE = 65536
_SEQUENCES = 1 << 24
_MISSING = -0x800000
_LABELS = {"0": "N", "1": "V"}  # a later version's label or kind reads as Q, unclassified
_KINDS = _LABELS | {"2": "S"}
_FRAME = re.compile(rb"(?P<body>[A-Z],.*)\*(?P<crc>[0-9A-F]{4})", re.DOTALL)
_DATA = re.compile(
    rb"D,(?P<head>[0-9A-F]{36}),(?P<raw>(?:[0-9A-F]{6})+),(?P<ecg>(?:[0-9A-F]{4})+),(?P<aux>(?:[0-9A-F]{4})*),"
    rb"(?P<beats>(?:[0-9A-F]{5})*)(?:,(?P<kinds>[0-9A-F]*))?(?:,(?P<intervals>[0-9A-F]{16}))?(?:,.*)?"
)


@dataclass(frozen=True)
class Hello:
    """The signal path has just started; sample 0 follows."""

    fs: int
    board: str
    demo: bool
    config: dict[str, Any]
    ecg_lag: int
    alarms: list[str]


@dataclass(frozen=True)
class Block:
    """A few samples. Places count samples from the last Hello, lost ones included."""

    start: int
    raw_uv: list[int | None]
    ecg_uv: list[int]  # `Hello.ecg_lag` samples behind `raw_uv`
    aux: list[int]
    beats: list[tuple[int, str]]  # the R peak's place, and its label
    alarms: list[str]
    rate_bpm: int
    compression_rate: int
    lost: int
    late: int
    kinds: list[str] = field(default_factory=list)  # of each of `beats`
    intervals: dict[str, int | None] | None = None  # as in the JSON, in a block that has news of them


Message = Hello | Block | str  # text is what the board said outside frames: notices, or a traceback


class Decoder:
    """Feed it bytes in any pieces. `damaged` counts the frames that it had to drop."""

    def __init__(self) -> None:
        self.damaged = 0
        self._line = b""
        self._hello: Hello | None = None
        self._next_place = 0

    def feed(self, data: bytes) -> list[Message]:
        *lines, rest = (self._line + data).split(b"\n")
        self._line = rest[-_LONGEST_LINE:]
        messages = (self._decode(line[-_LONGEST_LINE:].rstrip(b"\r")) for line in lines)
        return [message for message in messages if message]

    def _decode(self, line: bytes) -> Message | None:
        if b"$" not in line:
            return "".join(filter(str.isprintable, line.decode(errors="replace")))
        # A frame that was cut off has no line end, so the next one follows it on the same line.
        frame = _FRAME.fullmatch(line.rpartition(b"$")[2])
        if frame and binascii.crc_hqx(frame["body"], 0xFFFF) == int(frame["crc"], 16):
            return self._frame(frame["body"])
        self.damaged += 1
        return None

    def _frame(self, body: bytes) -> Message | None:
        if body.startswith(b"H"):
            self._hello, self._next_place = _hello(body[2:]), 0
            return self._hello
        if not body.startswith(b"D") or self._hello is None:  # a later version's kind, or a stream that we joined late
            return None
        block = self._block(body, self._hello)
        self.damaged += block is None
        return block

    def _block(self, body: bytes, hello: Hello) -> Block | None:
        fields = _DATA.fullmatch(body)
        if not fields:
            return None
        raw_uv = [None if value == _MISSING else value for value in _signed(fields["raw"], 3)]
        ecg_uv, aux = _signed(fields["ecg"], 2), _signed(fields["aux"], 2) or [0] * len(raw_uv)
        if not len(raw_uv) == len(ecg_uv) == len(aux):
            return None
        head = (value % _SEQUENCES for value in _signed(fields["head"], 3))
        sequence, alarms, rate_bpm, compression_rate, lost, late = head
        skipped = (sequence - self._next_place) % _SEQUENCES
        if skipped >= _SEQUENCES // 2:
            raise InputError("the board restarted, and the start of its new stream was lost; record again")
        start = self._next_place + skipped
        self._next_place = start + len(raw_uv)
        beats = [
            (self._next_place - 1 - int(age, 16), _LABELS.get(label, "Q"))
            for age, label in re.findall(r"(....)(.)", fields["beats"].decode())
        ]
        kinds = [_KINDS.get(digit, "Q") for digit in (fields["kinds"] or b"").decode()]
        if len(kinds) != len(beats):  # firmware from before there were kinds
            kinds = [label for _, label in beats]
        raised = [name for bit, name in enumerate(hello.alarms) if alarms >> bit & 1]
        lengths_ms = [length or None for length in _signed(fields["intervals"] or b"", 2)]
        news = dict(zip(intervals.NAMES, lengths_ms, strict=True)) if lengths_ms else None
        return Block(start, raw_uv, ecg_uv, aux, beats, raised, rate_bpm, compression_rate, lost, late, kinds, news)


def _signed(digits: bytes, width: int) -> list[int]:
    data = binascii.unhexlify(digits)
    return [int.from_bytes(data[i : i + width], signed=True) for i in range(0, len(data), width)]


def _hello(text: bytes) -> Hello:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    match fields:
        case {"protocol": int(protocol)} if protocol != PROTOCOL:
            raise InputError(f"the board speaks protocol {protocol}, not {PROTOCOL}; upgrade fixbeat, or flash again")
        case {
            "fs": 250,
            "board": str(board),
            "demo": bool(demo),
            "config": dict(config),
            "ecg_lag": int(lag),
            "alarms": list(kinds),
        } if 0 <= lag < 65536 and all(isinstance(kind, str) and re.fullmatch(r"\w+", kind) for kind in kinds):
            return Hello(250, board, demo, config, lag, kinds)
    raise InputError("the board's first frame makes no sense; run fixbeat flash again")
