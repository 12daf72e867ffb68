"""Writes the frames of the serial protocol (docs/serial.md) into a buffer."""

import json

import micropython
from micropython import const

from fixbeat.buffers import ints, ptr8, ptr32
from fixbeat.device.vitals import Vitals

_PROTOCOL = const(1)
_LEAST = const(-0x800000)  # what MISSING saturates to; no sample comes near it
_VENTRICULAR = const(1)  # among the kinds
_SEAL_BYTES = const(7)  # a star, the CRC and the line end
_DOLLAR = const(36)
_STAR = const(42)
_COMMA = const(44)
_DATA = const(68)  # D


@micropython.viper
def _field(line: ptr8, end: int, values: ptr32, count: int, digits: int) -> int:
    """Write at `end` a comma and `count` hexadecimal numbers in two's complement, and return the new end."""
    line[end] = _COMMA
    for i in range(count):
        value = values[i] if values[i] > _LEAST else _LEAST
        shift = digits << 2
        while shift:
            shift -= 4
            end += 1
            digit = (value >> shift) & 15
            line[end] = digit + 48 if digit < 10 else digit + 55  # 0 to 9, A to F
    return end + 1


@micropython.viper
def _crc(line: ptr8, start: int, end: int) -> int:
    """CRC-16/CCITT-FALSE, a byte at a time with no table. Values stay within 24 bits."""
    crc = 0xFFFF
    for i in range(start, end):
        x = (crc >> 8) ^ line[i]
        x ^= x >> 4
        crc = ((crc << 8) ^ (x << 12) ^ (x << 5) ^ x) & 0xFFFF
    return crc


class Frames:
    def __init__(self, streams: dict, vitals: Vitals) -> None:
        self._streams = streams
        self._vitals = vitals
        self._values = ints(6)
        self._beats = ints(len(streams["raw"]))

    def hello(self, description: dict) -> bytearray:
        """The frame that begins a stream. Making it allocates."""
        text = json.dumps(dict(description, protocol=_PROTOCOL))
        line = bytearray(b"$H," + text.replace("$", "\\u0024").encode() + bytes(_SEAL_BYTES))  # `$` only begins a frame
        self._seal(line, 0, len(line) - _SEAL_BYTES)
        return line

    def data(self, line: bytearray, start: int, sequence: int, lost: int, late: int) -> int:
        """Write the block that the monitor has just processed at `start`, and return the end."""
        streams, vitals, head = self._streams, self._vitals, self._values
        head[0], head[1], head[2] = sequence, vitals.alarms, vitals.rate_bpm
        head[3], head[4], head[5] = vitals.compression_rate, lost, late
        count = len(streams["raw"])
        line[start], line[start + 1] = _DOLLAR, _DATA
        end = _field(line, start + 2, head, len(head), 6)
        end = _field(line, end, streams["raw"], count, 6)
        end = _field(line, end, streams["ecg"], count, 4)
        end = _field(line, end, streams["aux"], count if vitals.has_cpr else 0, 4)
        for i in range(vitals.beat_count):
            self._beats[i] = vitals.ages[i] << 4 | (vitals.kinds[i] == _VENTRICULAR)  # the last digit is the label
        end = _field(line, end, self._beats, vitals.beat_count, 5)
        end = _field(line, end, vitals.kinds, vitals.beat_count, 1)
        if vitals.readout and vitals.readout.is_new:
            end = _field(line, end, vitals.readout.lengths_ms, 4, 4)
        return self._seal(line, start, end)

    def _seal(self, line: bytearray, start: int, end: int) -> int:
        self._values[0] = _crc(line, start + 1, end)
        _field(line, end, self._values, 1, 4)
        line[end], line[end + 5], line[end + 6] = _STAR, 13, 10
        return end + _SEAL_BYTES
