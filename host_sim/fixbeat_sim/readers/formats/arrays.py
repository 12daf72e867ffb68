"""Named arrays, as in NumPy, JSON and MAT files. The longest arrays are the table; the rest may describe it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits, names, rates
from fixbeat_sim.readers.source import Channel, Source, reading

Variables = dict[str, NDArray[Any]]

_OBJECTS = "it holds only Python objects, which are not read since they can run code; save the ECG as plain numbers"


def open_npy(path: Path) -> Source:
    with reading("NumPy"), path.open("rb") as file:
        if _holds_objects(file):
            raise InputError(_OBJECTS)
        return table_of("numpy", flatten({"": np.load(path, mmap_mode="r")}))


def open_npz(path: Path, unpacked_bytes: int) -> Source:
    limits.check_loadable(unpacked_bytes)
    with reading("NumPy"), path.open("rb") as file, np.load(file) as archive:
        pickled = [name for name in archive if _holds_objects(archive.zip.open(f"{name}.npy"))]
        variables = flatten({name: archive[name] for name in archive if name not in pickled})
        if pickled and all(array.size < 100 for array in variables.values()):
            raise InputError(_OBJECTS)
        source = table_of("numpy", variables)
    source.notices += [f"left out {name!r}, since Python objects can run code" for name in pickled[:3]]
    return source


def _holds_objects(file: IO[bytes]) -> bool:
    file.seek(10)
    return bool(re.search(rb"'\|?O\d*'[,)]", file.readline(10_000)))  # the header is a line of text


def flatten(contents: Mapping[str, Any], prefix: str = "") -> Variables:
    """Every array, with those inside structures named as `outer.inner`."""
    variables: Variables = {}
    for key, value in contents.items():
        name = f"{prefix}.{key}".strip(".")
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {field: [item.get(field) for item in value] for field in value[0]}
        elif isinstance(value, np.ndarray) and value.dtype.names:
            value = {field: value[field] for field in value.dtype.names}
        if isinstance(value, dict):
            variables |= flatten(value, name)
            continue
        try:
            array = np.squeeze(np.asanyarray(value))
            variables[name] = array.astype(float) if array.dtype == object else array  # null becomes NaN
        except (ValueError, TypeError):  # ragged, or neither numbers nor text
            continue
    return variables


def table_of(format_name: str, variables: Variables, longest: str | None = None) -> Source:
    matrices = {
        name: array.reshape(-1, 1) if array.ndim == 1 else array if array.shape[0] >= array.shape[1] else array.T
        for name, array in variables.items()
        if array.dtype.kind in "iuf" and array.ndim in (1, 2) and array.size
    }
    if not matrices or (longest and longest not in matrices):
        raise InputError("the file holds no vector or matrix of real numbers; save the ECG as one")
    if longest is None:
        longest = max(matrices, key=lambda name: (names.is_ecg(name) and len(matrices[name]) > 99, len(matrices[name])))
    rows = len(matrices[longest])
    matrices = {name: matrices[name] for name in (longest, *matrices) if len(matrices[name]) == rows}
    limits.check_channels(sum(matrix.shape[1] for matrix in matrices.values()))

    facts = {names.plain(name.rpartition(".")[2]): array for name, array in variables.items()}
    fs = _stated_rate(variables, facts)
    channels: list[Channel] = []
    for name, matrix in matrices.items():
        width = matrix.shape[1]
        labels = _texts(facts, "labels", width) if name == longest else None
        units = _texts(facts, "units", width) or _texts(facts, "unit", width)
        for column in range(width):
            label = labels[column] if labels else f"{name}[{column}]" if name and width > 1 else name
            channels.append(Channel(label, names.unit_in(label) or names.unit_in(units[column] if units else ""), fs))
    vectors = [vector for matrix in matrices.values() for vector in matrix.T]

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        step = max(1, limits.BLOCK_ROWS * 8 // max(8, len(columns)))
        for start in range(0, rows, step):
            yield np.column_stack([vectors[column][start : start + step].astype(float) for column in columns])

    return Source(format_name, channels, blocks)


def _texts(facts: Variables, name: str, count: int) -> list[str] | None:
    """A text for each of `count` columns, if the variable holds that many, or one for all."""
    texts = facts.get(name)
    if texts is None or texts.dtype.kind != "U" or texts.size not in (1, count):
        return None
    return [str(text).strip() for text in np.broadcast_to(texts.ravel(), count)]


def _stated_rate(variables: Variables, facts: Variables) -> float | None:
    if str(facts.get("isi_units")) == "ms" and "isi" in facts:  # BIOPAC
        return rates.in_lines([f"{facts['isi']} ms/sample"])
    return rates.in_fields({name: array for name, array in variables.items() if array.ndim == 0})
