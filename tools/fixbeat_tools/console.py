"""What the commands show: notices and progress on stderr, tables on stdout."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO


def printable(text: str) -> str:
    """Text from a file or its name, on one line and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def notice(text: str) -> None:
    with reader_may_leave(sys.stderr):
        print("fixbeat: " + printable(text), file=sys.stderr)


@contextmanager
def reader_may_leave(stream: TextIO) -> Iterator[None]:
    """A reader such as `head` may have seen enough, while there are still files to write."""
    try:
        yield
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def progress(total: float | None, label: str, unit: str = "it") -> Iterator[Callable[[float], object]]:
    """Yields a function to call with each amount done. The bar shows on a terminal, after a second."""
    from multiprocessing import parent_process

    from tqdm import tqdm

    hidden = True if parent_process() else None  # the bars of several workers would write over each other
    scaled = (total or 0) > 9999
    with tqdm(
        total=total, desc=printable(label), unit=unit, unit_scale=scaled, delay=1, leave=False, disable=hidden
    ) as bar:
        yield bar.update


def print_table(rows: Sequence[dict[str, object]]) -> None:
    """Columns are the rows' keys. The first is set to the left; floats get two decimals, and None a dash."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns] + [[_cell(row.get(column, "")) for column in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.2f}" if isinstance(value, float) else printable(str(value))
