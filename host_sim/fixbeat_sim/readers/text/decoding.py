"""Bytes to lines, whatever the encoding and the line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits

BLOCK_CHARACTERS = 1 << 20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Bytes that are not UTF-8 arrive as surrogates and are read as Windows-1252. Only names and units depend on that.
_CLEANING: dict[int, str | None] = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
_CLEANING |= {0x00: None, 0x1A: None, 0xFEFF: None, 0x200B: None, 0x2212: "-"}  # padding, marks, the minus sign


def _is_binary(text: str) -> bool:
    """Text in another code page has stray bytes too, but a table has more digits than those."""
    odd = re.findall(r"[\x00-\x08\x0e-\x1a\udc80-\udcff]", text)
    if len(odd) <= 0.05 * len(text):
        return False
    return sum(letter < " " for letter in odd) > 0.05 * len(text) or len(odd) > 3 * len(re.findall(r"\d", text))


def _encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding in _MARKS.values() if b"\0" in start else ():  # the zeros between digits give wide text away
        text = start.decode(encoding, "replace")
        if len(re.findall(r"[\t\r\n -~]", text)) > 0.9 * len(text) and (len(text) < 99 or re.search(r"\d[\s,;]", text)):
            return encoding
    if _is_binary(start.rstrip(b"\0").decode("utf-8", "surrogateescape")):
        raise InputError(
            "this is binary data of no known format; give WFDB (with its .hea), EDF, WAV, MAT, NumPy, xlsx or text"
        )
    return "utf-8"


def line_blocks(file: BinaryIO, reached: Callable[[float], object] = lambda share: None) -> Iterator[list[str]]:
    """Lists of lines. A last line that has no line end, and so may be cut off, comes in a list of its own.

    `reached` hears how far into the file they are, from 0 to 1.
    """
    with file:
        encoding = _encoding_of(file.read(1 << 16))
        size_bytes = file.seek(0, io.SEEK_END)
        file.seek(0)
        reader = io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        unfinished = ""
        while text := reader.read(BLOCK_CHARACTERS):
            reached(file.tell() / size_bytes)
            if not text.isascii() and len(text) > 999 and _is_binary(text[-8192:].replace("\0", "")):
                raise InputError("the text gives way to binary data; export the ECG as CSV, EDF or WFDB")
            if not text.isascii() or "\0" in text or "\x1a" in text:
                text = text.translate(_CLEANING)
            *lines, rest = text.split("\n")
            if len(unfinished) + len(lines[0] if lines else rest) > limits.MAX_LINE_CHARACTERS:
                raise InputError(
                    f"a line is longer than {limits.MAX_LINE_CHARACTERS} characters; save one sample a line"
                )
            if lines:
                lines[0], unfinished = unfinished + lines[0], ""
                yield [*lines, ""]
            unfinished += rest
        if unfinished.strip():
            yield [unfinished]
