"""What the firmware may take of a Pico, and what it does take of an emulated one."""

import struct
import tempfile
from pathlib import Path
from typing import Any

from fixbeat_sim.virtual.sdcard import SdCardModel
from fixbeat_tools.benchmarks import board
from fixbeat_tools.console import progress

_KB = 1024
_RATE_ONLY = {"rate_only": True}
_EVERYTHING = {"cpr": {"source": "ecg"}, "intervals": True}  # the ECG is the dearest source of compressions
_HEART = f"from fixbeat.device.heart import Heart; heart = Heart(26, config={_RATE_ONLY}); heart.stop()"
_RECORDING = """
from fixbeat.device.supervisor import new_app
app = new_app({changes!r})
app.start()
app.run(10)  # which opens the file
app.sampler.stop()
"""
# The first block of an empty card: FAT12 with 1,024 blocks of 512 bytes, and two tables of 3 blocks.
_BOOT_BLOCK = struct.pack("<11sHBHBHHBH30x456sH", b"\xeb\x3c\x90", 512, 1, 1, 2, 16, 1024, 0xF8, 3, b"FAT12", 0xAA55)

_APPS = {  # a limit, and the changes to the default settings
    "rate_only_bytes": (96 * _KB, {"config": _RATE_ONLY}),
    "rate_only_with_cpr_bytes": (120 * _KB, {"config": _RATE_ONLY | board.FULL_LOAD}),
    "default_bytes": (140 * _KB, {}),
    "with_cpr_bytes": (164 * _KB, {"config": board.FULL_LOAD}),
}


def heap(image: str | None = None) -> dict[str, Any]:
    rows = {"heart_rate_only_bytes": _row(board.ram_bytes(_HEART, image), 72 * _KB)}
    with progress(len(_APPS), "weighing", " apps") as advance:
        for name, (limit, changes) in _APPS.items():
            rows[name] = _row(board.app_ram_bytes(changes, image), limit)
            advance(1)
    with_intervals = board.app_ram_bytes({"config": {"intervals": True}}, image)
    rows["intervals_bytes"] = _row(with_intervals - rows["default_bytes"]["figure"], 12 * _KB)
    for name, without in (("card_bytes", "default_bytes"), ("card_with_sensor_bytes", "with_cpr_bytes")):
        rows[name] = _row(_recording_bytes(_APPS[without][1], image) - rows[without]["figure"], 12 * _KB)
    return rows


def _recording_bytes(changes: dict[str, Any], image: str | None) -> int:
    with tempfile.TemporaryDirectory() as folder:
        card = SdCardModel(Path(folder, "card.img"))
        card.image.write_bytes(_BOOT_BLOCK.ljust(1024 * 512, b"\0"))
        heap_bytes = board.ram_bytes(_RECORDING.format(changes=changes | {"card": True}), image, card)
    assert card.written
    return heap_bytes


def time(seconds: float = board.SECONDS, image: str | None = None) -> dict[str, Any]:
    """With everything on, in heavy noise."""
    return {
        "noisy_us_per_sample": _row(board.us_per_sample(_EVERYTHING, seconds, image, noisy=True), 500),
        "noisy_cpu_percent": _row(board.emulated_app(_EVERYTHING, seconds, image, noisy=True)["cpu_percent"], 28),
    }


def _row(figure: float, limit: float) -> dict[str, Any]:
    return {"figure": figure, "limit": limit, "held": figure <= limit}
