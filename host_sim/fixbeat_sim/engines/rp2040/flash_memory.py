"""The content of a Pico's flash: MicroPython, then a file system."""

import struct
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

from fixbeat_sim.errors import InputError

_FLASH_START = 0x1000_0000
_FILE_SYSTEM_OFFSET = 0xA0000
_UF2_BLOCK = struct.Struct("<4s8xII12x476s4x")  # magic, address, length, data


def flash_memory(image: Path, files: Mapping[str, bytes]) -> bytes:
    """The flash of a Pico that was given the UF2 file `image` and then `files`."""
    memory = bytearray(b"\xff" * _FILE_SYSTEM_OFFSET)
    blocks = image.read_bytes()
    damaged = InputError(f"{image} is not a whole UF2 image for the Pico; delete or replace it")
    if not blocks or len(blocks) % _UF2_BLOCK.size:
        raise damaged
    for magic, address, length, data in _UF2_BLOCK.iter_unpack(blocks):
        offset = address - _FLASH_START
        if magic != b"UF2\n" or not 0 <= offset <= len(memory) - length:
            raise damaged
        memory[offset : offset + length] = data[:length]
    return bytes(memory) + file_system(files)


def file_system(files: Mapping[str, bytes]) -> bytes:
    """A littlefs image, laid out as the rp2 port expects, that holds `files` by path."""
    from littlefs import LittleFS

    disk = LittleFS(block_size=4096, block_count=352, prog_size=256, disk_version=0x0002_0000)
    for path, content in files.items():
        if "/" in path:
            disk.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(content)
    return bytes(disk.context.buffer)
