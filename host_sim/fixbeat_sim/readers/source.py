"""What every format's reader returns: channels of numbers, with whatever the file says about them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.clock import Start
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats


@dataclass
class Channel:
    name: str = ""
    unit: str | None = None  # as `names.unit_in` spells it
    fs: float | None = None
    bits: int | None = None  # of the converter


@dataclass
class Progress:
    """A reader that takes long tells the `listener` each further share of the file that it has read."""

    listener: Callable[[float], object] = lambda share: None
    _told: float = 0.0

    def reach(self, share: float) -> None:
        if share > self._told:  # a reader goes over the start more than once
            self.listener(share - self._told)
            self._told = share


@dataclass
class Source:
    """`blocks(columns)` yields arrays of rows, a column for each index given, at the rate of the first of them."""

    format: str
    channels: list[Channel]
    blocks: Callable[[Sequence[int]], Iterator[Floats]]
    lengths: list[int] | None = None  # of each channel; None for a table, which may hold time stamps too
    name: str = ""  # of a record that is made of several files
    files: tuple[Path, ...] = ()
    compression_rows: Floats | None = None  # from 0
    aux: int | None = None  # the channel that the file itself names as the source of compressions
    is_ordered: bool = False  # the first channel that could be an ECG is meant, whatever its shape
    config: dict[str, Any] | None = None
    marks_s: tuple[float, ...] = ()
    start: Start = None
    notices: list[str] = field(default_factory=list)
    progress: Progress = field(default_factory=Progress)


def side_by_side(signals: Sequence[Floats]) -> Floats:
    """Signals of one time span as columns, each brought to the rate of the first."""
    rows = len(signals[0])
    return np.column_stack(
        [
            signal
            if len(signal) == rows
            else np.interp(np.arange(rows) * len(signal) / rows, np.arange(len(signal)), signal)
            for signal in signals
        ]
    )


@contextmanager
def reading(format_name: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into one line."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # these libraries have no error type of their own for bad input
        raise InputError(f"not a sound {format_name} file (damaged or cut off); copy or export it again") from error
