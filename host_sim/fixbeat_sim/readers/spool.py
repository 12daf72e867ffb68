"""Rows of numbers parked in a temporary file, so that text is parsed once and never held in memory."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits

_IN_MEMORY_BYTES = 1 << 24


class Spool:
    def __init__(self, blocks: Iterable[Floats], width: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 - lives as long as the spool
        weakref.finalize(self, self._file.close)
        self._width = width
        self.rows = 0
        for block in blocks:
            try:
                self._file.write(block.tobytes())
            except OSError as error:
                raise InputError(f"cannot write a temporary file ({error.strerror}); set TMPDIR elsewhere") from error
            self.rows += len(block)

    def read(self, start: int, stop: int) -> Floats:
        row_bytes = 8 * self._width
        self._file.seek(start * row_bytes)
        return np.frombuffer(self._file.read((stop - start) * row_bytes)).reshape(-1, self._width).copy()

    def write(self, start: int, rows: Floats) -> None:
        self._file.seek(start * 8 * self._width)
        self._file.write(rows.tobytes())

    def spans(self) -> Iterator[tuple[int, int]]:
        for start in range(0, self.rows, limits.BLOCK_ROWS):
            yield start, min(start + limits.BLOCK_ROWS, self.rows)

    def blocks(self) -> Iterator[Floats]:
        return (self.read(*span) for span in self.spans())
