"""The content of a Pico's flash: MicroPython, then a file system."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from fixbeat_sim.errors import InputError

_FLASH_START = 0x1000_0000
_FLASH_BYTES = 2 << 20
_BLOCK_BYTES = 4096
PICO_BLOCKS, PICO_W_BLOCKS = 352, 212  # of the file system, which ends where the flash does
_UF2_BLOCK = struct.Struct("<4s8xII12x476s4x")  # magic, address, length, data


def flash_memory(image: Path, files: Mapping[str, bytes]) -> bytes:
    """The flash of a Pico or Pico W that was given the UF2 file `image` and then `files`."""
    memory = bytearray(b"\xff" * (_FLASH_BYTES - PICO_W_BLOCKS * _BLOCK_BYTES))
    blocks = image.read_bytes()
    damaged = InputError(f"{image} is not a whole UF2 image for the Pico; delete or replace it")
    if not blocks or len(blocks) % _UF2_BLOCK.size:
        raise damaged
    for magic, address, length, data in _UF2_BLOCK.iter_unpack(blocks):
        offset = address - _FLASH_START
        if magic != b"UF2\n" or not 0 <= offset <= len(memory) - length:
            raise damaged
        memory[offset : offset + length] = data[:length]
    is_pico_w = len(memory.rstrip(b"\xff")) > _FLASH_BYTES - PICO_BLOCKS * _BLOCK_BYTES  # the radio's code is large
    disk = file_system(files, PICO_W_BLOCKS if is_pico_w else PICO_BLOCKS)
    return bytes(memory[: _FLASH_BYTES - len(disk)]) + disk


def file_system(files: Mapping[str, bytes], blocks: int = PICO_BLOCKS) -> bytes:
    """A littlefs image, laid out as the rp2 port expects, that holds `files` by path."""
    from littlefs import LittleFS

    disk = LittleFS(block_size=_BLOCK_BYTES, block_count=blocks, prog_size=256, disk_version=0x0002_0000)
    for path, content in files.items():
        if "/" in path:
            disk.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)
