"""WAV and FLAC, through soundfile."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.source import Channel, Source, reading

_FULL_SCALE = {"PCM_U8": 1 << 7, "PCM_S8": 1 << 7, "PCM_16": 1 << 15, "PCM_24": 1 << 23, "PCM_32": 1 << 31}
_OPEN_ENDED_BYTES = 0x7FFF_0000  # a recorder that writes to a pipe claims about 2 or 4 GB


def open_wav(path: Path) -> Source:
    import soundfile

    with reading("WAV"), path.open("rb") as file:
        signature, claimed = struct.unpack("<4sI", file.read(8))
        held = path.stat().st_size
        if signature == b"RIFF" and held < claimed < _OPEN_ENDED_BYTES:
            raise InputError(f"the header claims {claimed + 8} bytes but the file holds {held}; copy it again")
        file.seek(0)
        sound = soundfile.info(file)
    full_scale = _FULL_SCALE.get(sound.subtype)  # soundfile scales integers to +-1; this brings the counts back

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        step = max(1, limits.BLOCK_ROWS // sound.channels)
        for start in range(0, sound.frames, step):
            with reading("WAV"), path.open("rb") as file:
                block, _ = soundfile.read(file, step, start, always_2d=True)
            yield block[:, columns] * (full_scale or 1)

    channels = [Channel(unit="counts" if full_scale else None, fs=sound.samplerate) for _ in range(sound.channels)]
    return Source("wav", channels, blocks, [sound.frames] * sound.channels)
