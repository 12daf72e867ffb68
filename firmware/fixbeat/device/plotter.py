"""Plain lines for the plotters of Thonny and the Arduino IDE: `raw:-12 ecg:40 bpm:72`."""

import micropython
from micropython import const

from fixbeat.buffers import ptr8, ptr32
from fixbeat.formats import MISSING

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from fixbeat.device.readout import Readout

_LABELS = b"raw:\0 ecg:\0 bpm:\0\r\n\0"
_NOTICE = (b"# PR ", b", QRS ", b", QT ", b", QTc ", b" ms\r\n")
_MINUS = const(45)
_ZERO = const(48)


@micropython.viper
def _decimal(line: ptr8, end: int, value: int) -> int:
    """Write a number of up to 8 digits at `end`, and return the new end."""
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


@micropython.viper
def _lines(line: ptr8, end: int, raw: ptr32, ecg: ptr32, rate: ptr32, count: int, labels: ptr8) -> int:
    """A line for each sample. A missing sample is 0, since plotters know no gaps."""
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


def _write(line: bytearray, end: int, text: bytes) -> int:
    for letter in text:
        line[end] = letter
        end += 1
    return end


def lines(line: bytearray, start: int, streams: dict, readout: "Readout | None") -> int:
    """Write the block that the monitor has just processed at `start`, and return the end."""
    raw = streams["raw"]
    end = _lines(line, start, raw, streams["ecg"], streams["rate"], len(raw), _LABELS)
    if readout and readout.is_new:
        for k in range(4):
            end = _decimal(line, _write(line, end, _NOTICE[k]), readout.lengths_ms[k])
        end = _write(line, end, _NOTICE[4])
    return end
