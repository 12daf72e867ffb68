"""Writes a board's stream as a recording: a CSV file that is valid after every block (docs/serial.md)."""

import json
import os
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Self

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.protocol import Block, Hello

VERSION = 1
_COLUMNS = "t,raw_uv,aux,ecg_uv,beat_t,label,alarms,kind"
_FALSE_START_S = 2  # a board that was asked twice starts twice


@dataclass
class _Row:
    place: int
    raw_uv: int | None = None
    aux: int | None = None
    ecg_uv: int | None = None
    beat: tuple[int, str] | None = None
    alarms: str = ""
    kind: str = ""

    def text(self) -> str:
        beat = (f"{self.beat[0] / FS_HZ:.3f}", self.beat[1]) if self.beat else ("", "")
        cells = (f"{self.place / FS_HZ:.3f}", self.raw_uv, self.aux, self.ecg_uv, *beat, self.alarms, self.kind)
        return ",".join("" if cell is None else str(cell) for cell in cells) + "\n"


class Recorder:
    """The file is made when the first samples arrive, so a failure before that leaves the folder as it was."""

    def __init__(self, path: Path, replace: bool = False) -> None:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file")
        if os.path.lexists(path) and not replace:
            raise InputError(f"{path} exists; choose another name, or add --force to replace it")
        self.beats = 0
        self._path = path
        self._mode = "w" if replace else "x"
        self._file: IO[str] | None = None
        self._hello: Hello | None = None
        self._last: Block | None = None
        self._rows: deque[_Row] = deque()  # those that wait for their filtered sample
        self._samples = self._dropped = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            try:
                with self._file:
                    self._write(keep=0)
            except OSError as error:
                raise self._unwritable(error) from None

    @property
    def seconds(self) -> float:
        return self._samples / FS_HZ

    def add(self, message: Hello | Block) -> None:
        try:
            if isinstance(message, Hello):
                self._start(message)
            elif self._hello:
                self._add_block(message, self._hello)
        except OSError as error:
            raise self._unwritable(error) from None

    def notices(self) -> list[str]:
        lost, late = (self._last.lost, self._last.late) if self._last else (0, 0)
        counts = {
            "samples did not reach the PC and are gaps; after the first, a replay can differ from the board": (
                self._dropped
            ),
            "samples were lost on the board and are gaps": lost,
            "samples were taken over 1 ms late": late,
        }
        return [f"{count} {text}" for text, count in counts.items() if count]

    def _start(self, hello: Hello) -> None:
        if self.seconds > _FALSE_START_S:
            raise InputError("the board restarted; record the rest in another file")
        self._hello = hello
        self._rows.clear()
        self._samples = self._dropped = self.beats = 0
        if self._file:
            self._file.seek(0)
            self._file.truncate()

    def _add_block(self, block: Block, hello: Hello) -> None:
        if not self._file:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open(self._mode, encoding="utf-8", newline="")
        if not self._samples:
            header = {"version": VERSION, "fs": hello.fs, "board": hello.board, "config": hello.config}
            self._file.write(f"# fixbeat-recording {json.dumps(header)}\n{_COLUMNS}\n")
        self._dropped += block.start - self._samples
        for place in range(self._samples, block.start):
            self._rows.append(_Row(place))
            self._write(keep=hello.ecg_lag)
        rows = [
            _Row(block.start + i, raw_uv, aux, alarms=" ".join(block.alarms))
            for i, (raw_uv, aux) in enumerate(zip(block.raw_uv, block.aux, strict=True))
        ]
        for row, beat, kind in zip(reversed(rows), reversed(block.beats), reversed(block.kinds), strict=False):
            row.beat, row.kind = beat, kind
        self._rows += rows
        for back, ecg_uv in enumerate(reversed(block.ecg_uv), start=1 + hello.ecg_lag):
            if back <= len(self._rows):
                self._rows[-back].ecg_uv = ecg_uv
        self._samples = block.start + len(rows)
        self.beats += len(block.beats)
        self._last = block
        self._write(keep=hello.ecg_lag)
        self._file.flush()

    def _write(self, keep: int) -> None:
        while self._file and len(self._rows) > keep:
            self._file.write(self._rows.popleft().text())

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"cannot write {self._path}: {error.strerror or error}; choose another place")
