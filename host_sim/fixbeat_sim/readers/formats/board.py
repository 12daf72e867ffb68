"""What `fixbeat record` saves. It must replay exactly, so nothing in it is guessed or mended."""

import json
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers.source import Channel, Source, reading
from fixbeat_sim.readers.text import open_text

SIGNATURE = b"# fixbeat-recording "
_VERSION = 1


def open_recording(path: Path) -> Source:
    with reading("fixbeat recording"), path.open("rb") as file:
        header = json.loads(file.readline(1 << 20).removeprefix(SIGNATURE))
        if header["version"] > _VERSION:
            raise InputError(f"the recording is of version {header['version']}; update fixbeat to read it")
        fs, config = float(header["fs"]), dict(header["config"])
        has_aux = bool(config.get("cpr", {}).get("source"))
        table = open_text(lambda: path.open("rb"), whole_lines=True)
        names = [channel.name for channel in table.channels]
        channels = [Channel("raw_uv", "uV", fs), Channel("aux", None, fs)][: 1 + has_aux]
        places = [names.index(channel.name) for channel in channels]
    return Source(
        "recording",
        channels,
        lambda columns: table.blocks([places[column] for column in columns]),
        aux=1 if has_aux else None,
        config=config,
        notices=table.notices,
    )
