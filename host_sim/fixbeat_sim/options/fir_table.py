"""The stored form of an integer FIR filter: y[n] = sum(taps[k] * x[n - k]) / 2**shift, at 250 Hz."""

import json
from pathlib import Path
from typing import Any, TypedDict

from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.formats import ECG_LIMIT_UV, FS_HZ
from fixbeat_sim.options.ranges import CONFIG

FORMAT = "fixbeat-fir"
VERSION = 1
MAX_TAPS = CONFIG["fir"]["taps"][0][-1]
MAX_SHIFT = CONFIG["fir"]["shift"][-1]
ACCUMULATOR_LIMIT = 2**31 - 1


class FirTable(TypedDict):
    taps: list[int]
    shift: int


def worst_sum(table: FirTable) -> int:
    """The accumulator's largest value: a full-scale input with each tap's sign, plus the half added for rounding."""
    return ECG_LIMIT_UV * sum(abs(tap) for tap in table["taps"]) + (1 << table["shift"] >> 1)


def pico_us_per_sample(taps: int) -> int:
    """The FIR stage's time on the emulated Pico in blocks of 10: a straight line through measured lengths."""
    return round(7.7 + 0.616 * taps)


def check_fir(table: FirTable, source: str) -> None:
    """Refuse a table that the firmware cannot run safely. `source` names it in the message."""
    taps, shift = table["taps"], table["shift"]
    if not isinstance(taps, list) or not 1 <= len(taps) <= MAX_TAPS or any(type(tap) is not int for tap in taps):
        raise InputError(f"{source}: taps must be 1 to {MAX_TAPS} whole numbers; make a table with `fixbeat design`")
    if type(shift) is not int or not 0 <= shift <= MAX_SHIFT:
        raise InputError(f"{source}: shift must be a whole number from 0 to {MAX_SHIFT}; correct it")
    if not any(taps):
        raise InputError(f"{source}: every tap is 0, so nothing would pass; use a larger shift or a wider pass band")
    if worst_sum(table) > ACCUMULATOR_LIMIT:
        raise InputError(
            f"{source}: the table could overflow 32 bits, by a factor of {worst_sum(table) / ACCUMULATOR_LIMIT:.2f} "
            "on a full-scale input; design it with a smaller --shift"
        )


def load_fir(path: str | Path) -> FirTable:
    """The checked table in a file, as the `fir` section of a config."""
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; give --fir a table from `fixbeat design`") from error
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not a FIR table; make one with `fixbeat design`")
    if stored.get("version") != VERSION:
        raise InputError(
            f"{path} is a FIR table of version {stored.get('version')!r}, and this fixbeat reads version {VERSION}; "
            "update fixbeat or design the table again"
        )
    if stored.get("fs") != FS_HZ:
        raise InputError(f"{path} is not designed for {FS_HZ} Hz; design it again with `fixbeat design`")
    table = FirTable(taps=stored.get("taps", []), shift=stored.get("shift", -1))
    check_fir(table, str(path))
    return table


def save_fir(path: Path, table: FirTable, design: dict[str, Any]) -> None:
    """Write a table, one key a line. `design` tells a reader how it was made; loading ignores it."""
    check_fir(table, str(path))
    stored = {"format": FORMAT, "version": VERSION, "fs": FS_HZ, "design": design, **table}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    with replacing(path) as temporary:
        temporary.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
