"""From a name to an open source. A pipe or a compressed file is copied first, since readers go back to the start."""

import bz2
import gzip
import lzma
import re
import shutil
import sys
import tempfile
import weakref
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.formats import open_source
from fixbeat_sim.readers.source import Progress, Source

COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz")

_UNPACKERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_PIECE_BYTES = 1 << 20
_UNPACKING_SHARE = 0.2  # of the time that reading such a file takes


def open_named(path: Path, is_stdin: bool, wanted: str | None, listener: Callable[[float], object]) -> Source:
    """`listener` hears of each further share of the work."""
    if is_stdin and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input; pipe a recording in, or name a file")
    if path.is_dir() and not is_stdin and not Path(f"{path}.hea").is_file():
        raise InputError("this is a folder; name the files in it")
    if path.is_char_device() and path.name != "stdin":
        raise InputError("this is a device, not a file; save a board's signal with fixbeat record")
    is_pipe = is_stdin or path.is_fifo()
    if not (is_pipe or _unpacker(path)):
        source = open_source(path, wanted)
        source.progress.listener = listener
        return source
    directory = tempfile.TemporaryDirectory(prefix="fixbeat-", ignore_cleanup_errors=True)
    try:
        if is_pipe:
            copy = Path(directory.name, "input")
            with copy.open("wb") as target, open(0 if is_stdin else path, "rb", closefd=not is_stdin) as pipe:
                shutil.copyfileobj(pipe, target)
            path = copy
        if unpack := _unpacker(path):
            progress = Progress(lambda share: listener(share * _UNPACKING_SHARE))
            path = _unpacked(path, unpack, Path(directory.name, "unpacked"), progress)
        source = open_source(path, wanted)
        source.progress.listener = (lambda share: listener(share * (1 - _UNPACKING_SHARE))) if unpack else listener
    except BaseException:
        directory.cleanup()
        raise
    weakref.finalize(source, directory.cleanup)
    return source


def _unpacker(path: Path) -> Callable[[BinaryIO], Any] | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(16)
    return next((unpack for signature, unpack in _UNPACKERS.items() if re.match(signature, start)), None)


def _unpacked(path: Path, unpack: Callable[[BinaryIO], Any], target: Path, progress: Progress) -> Path:
    with path.open("rb") as raw, unpack(raw) as packed, target.open("wb") as file:
        while piece := _next_piece(packed):
            limits.check_unpacked(file.tell() + len(piece), raw.tell())
            file.write(piece)
            progress.reach(raw.tell() / path.stat().st_size)
    return target


def _next_piece(packed: BinaryIO) -> bytes:
    try:
        return packed.read(_PIECE_BYTES)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError("the compressed file is damaged or cut off; copy it again") from error
