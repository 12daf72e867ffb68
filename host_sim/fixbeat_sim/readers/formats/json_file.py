"""JSON, and logs with an object on each line. Lists of objects are tables, whose rows may hold packets of samples."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import kinds, limits, names, packets
from fixbeat_sim.readers.formats.arrays import Variables, flatten, table_of
from fixbeat_sim.readers.packets import Record
from fixbeat_sim.readers.source import Source, reading
from fixbeat_sim.readers.text import packed

_MAX_BYTES = 100_000_000
_START = re.compile(rb"[\0\s\xef\xbb\xbf\xfe\xff]*((//|```).*\s*)*+[\[{]")
_NOT_JSON = re.compile(r"(?m)^[ \t]*(?://|```).*|,(?=\s*[\]}])")  # comments, a fence, a comma after the last item
_NEEDS_JSON = re.compile(rb'"\s*:\s*(\[|"[a-zA-Z][^"]{0,20}")')  # the text reader takes lines of plain numbers
_DOCUMENT = re.compile(rb'[\s\xef\xbb\xbf]*(\[\s*)?\{\s*"[^"]*"\s*:')


def open_json(path: Path, start: bytes, wanted: str | None) -> Source | None:
    """None if the file is better read as text."""
    if not _START.match(start):
        return None
    contents, unread = _parsed(path, start) if path.stat().st_size <= _MAX_BYTES else (None, 0)
    if contents is None:
        if _DOCUMENT.match(start) and re.search(rb'"\s*:\s*\[', start):  # as text, it would be misread
            raise InputError(f"the JSON is damaged, cut off or over {_MAX_BYTES // 10**6} MB; export it as CSV")
        return None
    with reading("JSON"):
        source = _source(dict(_leaves(contents, "")), wanted)
    source.notices += packets.left_out(unread, "line")
    return source


def _parsed(path: Path, start: bytes) -> tuple[Any, int]:
    """The contents, or None; and the number of lines that are no JSON."""
    content = path.read_bytes()
    text = content.decode(json.detect_encoding(content), "replace")
    with suppress(ValueError, RecursionError):
        return json.loads(_NOT_JSON.sub("", text), object_hook=_calibrated), 0
    lines = [line for line in text.splitlines() if line.strip()] if _NEEDS_JSON.search(start) else []
    objects = []
    for line in lines:
        with suppress(ValueError, RecursionError):  # a log's first and last line may be cut off
            objects.append(json.loads(line.rstrip(", "), object_hook=_calibrated))
    objects = [item for item in objects if isinstance(item, dict)]
    return objects if len(objects) > 0.9 * len(lines) - 2 > 0 else None, len(lines) - len(objects)


def _calibrated(fields: dict[str, Any]) -> dict[str, Any]:
    """Fitbit gives the counts that make a millivolt."""
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError, OverflowError):
        millivolts = [float(count) / float(fields["scalingFactor"]) for count in fields["waveformSamples"]]
        return fields | {"waveformSamples": millivolts, "units": "mV"}
    return fields


def _leaves(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Everything but objects, whose fields are named as `outer.inner`."""
    if isinstance(value, dict) and _is_keyed_table(value):
        yield name, list(value.values())
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(inner, f"{name}.{key}".strip("."))
    else:
        yield name, value


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _is_keyed_table(fields: dict[str, Any]) -> bool:
    """Firebase and its like give each row a key of its own. No ECG has this many leads."""
    return len(fields) > 20 and _is_table(list(fields.values())) and len({tuple(row) for row in fields.values()}) < 4


def _records(table: list[dict[str, Any]], name: str) -> Iterator[Record]:
    """The rows of a table. Those of a table inside a row take that row's plain fields with them."""
    for item in table:
        fields = dict(_leaves(item, name))
        inner = {key: fields.pop(key) for key in list(fields) if _is_table(fields[key])}
        own = {key: _samples(value) for key, value in fields.items()}
        plain = {key: value for key, value in own.items() if not isinstance(value, np.ndarray)}
        if not inner or len(plain) < len(own):
            yield own
        for key, rows in inner.items():
            yield from ({**row, **plain} for row in _records(rows, key))


def _samples(value: Any) -> Any:
    """An array for a list of numbers, or for a text that is one. Anything else stays as it is."""
    if isinstance(value, str):
        return value if (samples := packed.samples_in(value)) is None else samples
    if not isinstance(value, list):
        return value
    with suppress(ValueError, TypeError):
        if (samples := np.array(value, dtype=float)).ndim == 1:
            return samples
    return None


def _source(leaves: dict[str, Any], wanted: str | None) -> Source:
    records: list[Record] = []
    for name, value in list(leaves.items()):
        if _is_table(value):
            records += _records(leaves.pop(name), name)
        elif isinstance(value, list) and _are_packets(value):
            records += ({name: _samples(packet)} for packet in leaves.pop(name))
        elif isinstance(value, str):
            leaves[name] = _samples(value)
    variables = flatten(leaves)
    facts = {name: array.item() for name, array in variables.items() if array.ndim == 0}
    arrays = [(name, value) for record in records for name, value in record.items() if isinstance(value, np.ndarray)]
    if len({name for name, _ in arrays}) == len(arrays):  # no array comes twice, so they are no packets
        variables |= flatten(dict(arrays))
    elif not _holds_signal(variables):
        if source := packets.from_records("json", records, facts, wanted):
            return source
        variables |= flatten({name: [value for key, value in arrays if key == name] for name in dict(arrays)})
    notices: list[str] = []
    source = table_of("json", _columns(records, wanted, notices) | variables)
    source.notices += notices
    return source


def _holds_signal(variables: Variables) -> bool:
    long = [name for name, array in variables.items() if array.size >= 500]
    return any(not (names.is_time(name) or names.is_other(name)) for name in long)


def _are_packets(rows: list[Any]) -> bool:
    """Lists in a list are a matrix, unless each goes on from the one before."""
    arrays = [_samples(row) for row in rows[:2000]]
    if not all(isinstance(array, np.ndarray) and len(array) >= packets.FEWEST_SAMPLES for array in arrays):
        return False
    return len(arrays[0]) < limits.MAX_CHANNELS and packets.follow_on(arrays)


def _columns(records: list[Record], wanted: str | None, notices: list[str]) -> Variables:
    """The records' plain fields. Each column has a row for every record of the table that it is from."""
    keys = list(dict.fromkeys(key for record in records for key, value in record.items() if np.isscalar(value)))
    variables: Variables = {}
    for table in dict.fromkeys(key.rpartition(".")[0] for key in keys):
        own = [key for key in keys if key.rpartition(".")[0] == table]
        rows = [[record.get(key) for key in own] for record in records if not record.keys().isdisjoint(own)]
        if len(rows) == 1:
            variables |= flatten(dict(zip(own, rows[0], strict=True)))
            continue
        found = kinds.find([[str(cell) for cell in row] for row in rows[:2000]], wanted)
        if found:
            rows = [row for row in rows if row[found.column] == found.chosen]
            notices.append(found.notice)
        for key, cells in zip(own, zip(*rows, strict=True), strict=True):
            values, unit = packets.column_of(cells)
            if np.isfinite(values).any():
                is_value = found and not unit and not names.is_time(key)
                variables[f"{key} (s)" if unit else f"{key} {found.chosen}" if found and is_value else key] = values
    return variables
