"""Annotated WFDB records, and running many of them on all cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim import readers
from fixbeat_sim.engines.choice import QUICKEST
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import simulate
from fixbeat_tools.console import progress
from fixbeat_tools.parallel import in_order

ENGINE = QUICKEST
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Annotations:
    times_s: Floats
    symbols: NDArray[np.str_]
    notes: list[str]  # such as "(AFIB" at a change of rhythm
    subtypes: NDArray[np.int_]

    def beats(self) -> tuple[Floats, NDArray[np.str_]]:
        chosen = np.isin(self.symbols, BEAT_SYMBOLS)
        return self.times_s[chosen], self.symbols[chosen]

    def in_flutter(self, times_s: Floats) -> NDArray[np.bool_]:
        """Which times lie between `[` and `]`. A span that is never closed runs to the end."""
        brackets = np.isin(self.symbols, ["[", "]"])
        opened = np.concatenate([[False], self.symbols[brackets] == "["])
        return opened[np.searchsorted(self.times_s[brackets], times_s, side="right")]


def annotated_records(directory: Path) -> list[Path]:
    """The records that have a header and reference annotations, named without an ending."""
    records = [path.with_suffix("") for path in sorted(directory.glob("*.hea")) if path.with_suffix(".atr").exists()]
    if not records:
        raise InputError(f"{directory} holds no record with both .hea and .atr files; name a folder that does")
    return records


def read_annotations(record: Path, extension: str = "atr") -> Annotations:
    import wfdb

    try:
        found = wfdb.rdann(str(record.resolve()), extension)
        notes = [note.rstrip("\0") for note in found.aux_note]
        return Annotations(found.sample / found.fs, np.array(found.symbol, dtype=str), notes, found.subtype)
    except Exception as error:  # wfdb has no error type of its own
        raise InputError(
            f"{record}.{extension} cannot be read ({error}); replace it, or move the record away"
        ) from error


def run_record(record: Path, keywords: dict[str, Any], channel: int = 0) -> Result:
    """The firmware's events on one channel of a record."""
    return simulate(Job(readers.read(f"{record}.hea", channel=str(channel)), **keywords), ENGINE, keep=())


def on_all_cores(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`work` of each item, in order, with a progress bar."""
    outcomes = []
    with progress(len(items), "scoring", " records") as advance:
        for outcome in in_order(work, items):
            outcomes.append(outcome)
            advance(1)
    return outcomes
