"""What `fixbeat record` saves. It must replay exactly, so no sample in it is guessed or mended."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from fixbeat.device.settings import check
from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.source import Channel, Source
from fixbeat_sim.readers.text import decoding, open_text

_SIGNATURE = re.compile(r"[\s\"',;]*# ?fixbeat-recording\b")
_VERSION = 1
_TITLE_LINES = 20


def open_recording(open_file: Callable[[], BinaryIO]) -> Source | None:
    """None for any other text."""
    lines = next(decoding.line_blocks(open_file()), [])[:_TITLE_LINES]
    if (line := next(filter(_SIGNATURE.match, lines), None)) is None:
        return None
    fs, config = _settings(line)
    wrong, unknown = check({"config": config})
    if wrong:
        raise InputError(f"in the line of settings at the top, {wrong[0]}; correct it, or delete that line")
    has_aux = config.get("cpr", {}).get("source") not in (None, "ecg")  # a sensor
    channels = [Channel("raw_uv", "uV", fs), Channel("aux", None, fs)][: 1 + has_aux]
    table = open_text(open_file, whole_lines=True)
    table.notices.extend(f"ignored the unknown setting {name} at the top" for name in unknown)
    names = [channel.name.lower().replace(" ", "_") for channel in table.channels]
    for channel in channels:
        if channel.name not in names:
            raise InputError(f"the recording has lost its column {channel.name}; use the file as it was recorded")
    places = [names.index(channel.name) for channel in channels]
    return Source(
        "recording",
        channels,
        lambda columns: table.blocks([places[column] for column in columns]),
        aux=1 if has_aux else None,
        config=config,
        notices=table.notices,
        progress=table.progress,
    )


def _settings(line: str) -> tuple[float, dict[str, Any]]:
    for text in _as_first_written(line):
        header = None
        with suppress(ValueError, RecursionError):
            header, _ = json.JSONDecoder().raw_decode(text, text.index("{"))
        match header:
            case {"version": int(version)} if version > _VERSION:
                raise InputError(f"the recording is of version {version}; update fixbeat to read it")
            case {"version": int(), "fs": int(fs) | float(fs), "config": dict(config)} if 0 < fs <= limits.MAX_FS_HZ:
                return float(fs), config
    raise InputError("the line of settings at the top is damaged; restore it, or delete it to read the samples alone")


def _as_first_written(line: str) -> Iterator[str]:
    """A spreadsheet cuts the line into cells at its commas, quotes them, and joins them with its own separator."""
    yield line
    for separator in ",;\t|":
        with suppress(csv.Error):
            text = ",".join(next(csv.reader([line], delimiter=separator)))
            yield text
            yield re.sub(r"(?<=,) ?(\w+):", r'"\1":', text)  # some take the quotes off a cell's first word
