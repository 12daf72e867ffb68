"""Writes the lines of the serial protocol (docs/serial.md) into a buffer, without allocating.

Each kernel writes at `end` and returns the new end. The caller sees to it that there is room.
"""

import json

import micropython
from micropython import const

from fixbeat.buffers import ptr8, ptr32
from fixbeat.formats import MISSING

PROTOCOL = const(1)
LONGEST_BLOCK = const(360)  # bytes that 10 samples can take, in either form

# The numbers at the head of a data frame, in their order
SEQUENCE = const(0)
ALARMS = const(1)
RATE = const(2)
COMPRESSION_RATE = const(3)
LOST = const(4)
LATE = const(5)
HEAD_FIELDS = const(6)

_HEX = b"0123456789ABCDEF"
_PLAIN_LABELS = b"raw:\0 ecg:\0 bpm:\0\r\n\0"
_DOLLAR = const(36)
_STAR = const(42)
_COMMA = const(44)
_MINUS = const(45)
_ZERO = const(48)
_D = const(68)
_N = const(78)
_V = const(86)


@micropython.viper
def _number(line: ptr8, end: int, value: int, digits: int, hexes: ptr8) -> int:
    """The low `digits` hexadecimal digits of `value`."""
    for i in range(digits):
        line[end + i] = hexes[(value >> ((digits - 1 - i) << 2)) & 15]
    return end + digits


@micropython.viper
def _seal(line: ptr8, start: int, end: int, hexes: ptr8) -> int:
    """End the frame whose `$` is at `start` with its CRC-16/CCITT-FALSE, worked a byte at a time with no table."""
    crc = 0xFFFF
    for i in range(start + 1, end):
        x = (crc >> 8) ^ line[i]
        x ^= x >> 4
        crc = ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xFFFF
    line[end] = _STAR
    end = int(_number(line, end + 1, crc, 4, hexes))
    line[end] = 13
    line[end + 1] = 10
    return end + 2


@micropython.viper
def _head(line: ptr8, end: int, fields: ptr32, hexes: ptr8) -> int:
    line[end] = _DOLLAR
    line[end + 1] = _D
    end += 2
    for field in range(HEAD_FIELDS):
        value = fields[field] & 0xFFFFFF
        digits = 1
        while value >> (digits << 2):
            digits += 1
        line[end] = _COMMA
        end = int(_number(line, end + 1, value, digits, hexes))
    return end


@micropython.viper
def _samples(line: ptr8, end: int, stream: ptr32, count: int, digits: int, hexes: ptr8) -> int:
    """One field of two's complement numbers. MISSING becomes 800000, which no sample reaches."""
    missing = int(MISSING)
    line[end] = _COMMA
    end += 1
    for i in range(count):
        value = stream[i]
        if value == missing:
            value = 0x800000
        shift = digits << 2
        while shift:
            shift -= 4
            line[end] = hexes[(value >> shift) & 15]
            end += 1
    return end


@micropython.viper
def _beats(line: ptr8, end: int, beats: ptr32, labels: ptr32, count: int, lag: int, hexes: ptr8) -> int:
    """For each beat, the samples from its R peak to the block's last raw sample, and its label."""
    line[end] = _COMMA
    end += 1
    for i in range(count):
        if beats[i]:
            end = int(_number(line, end, count - 1 - i + beats[i] - 1 + lag, 4, hexes))
            line[end] = _V if labels[i] else _N
            end += 1
    return end


@micropython.viper
def _plain(line: ptr8, end: int, raw: ptr32, ecg: ptr32, rate: ptr32, count: int, labels: ptr8) -> int:
    """A line of decimal numbers for each sample. A missing sample is 0, since plotters know no gaps."""
    missing = int(MISSING)
    for i in range(count):
        label = 0
        for field in range(4):
            while labels[label]:
                line[end] = labels[label]
                end += 1
                label += 1
            label += 1
            if field < 3:
                value = raw[i] if field == 0 else ecg[i] if field == 1 else rate[i]
                end = int(_decimal(line, end, 0 if value == missing else value))
    return end


@micropython.viper
def _decimal(line: ptr8, end: int, value: int) -> int:
    if value < 0:
        line[end] = _MINUS
        end += 1
        value = 0 - value
    unit = 1
    while unit * 10 <= value:
        unit *= 10
    while unit:
        digit = value // unit
        line[end] = _ZERO + digit
        end += 1
        value -= digit * unit
        unit //= 10
    return end


def hello(description: dict) -> bytearray:
    """The frame that begins a stream. This one allocates, and is sent before the timer starts."""
    text = json.dumps(dict(description, protocol=PROTOCOL)).replace("$", "\\u0024")  # `$` only ever begins a frame
    line = bytearray(b"$H," + text.encode() + bytes(7))
    _seal(line, 0, len(line) - 7, _HEX)
    return line


def data(line: bytearray, start: int, fields: ptr32, streams: dict, beats_lag: int, with_aux: bool) -> int:
    count = len(streams["raw"])
    end = _head(line, start, fields, _HEX)
    end = _samples(line, end, streams["raw"], count, 6, _HEX)
    end = _samples(line, end, streams["ecg"], count, 4, _HEX)
    end = _samples(line, end, streams["aux"], count if with_aux else 0, 4, _HEX)
    end = _beats(line, end, streams["beats"], streams["labels"], count, beats_lag, _HEX)
    return _seal(line, start, end, _HEX)


def plain(line: bytearray, start: int, streams: dict) -> int:
    raw = streams["raw"]
    return _plain(line, start, raw, streams["ecg"], streams["rate"], len(raw), _PLAIN_LABELS)
