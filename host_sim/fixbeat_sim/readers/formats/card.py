"""What a board's own EDF+ file says beside its samples. docs/card.md describes it."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fixbeat.device.settings import check
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.source import Source

_VERSION = 1
_SIGNATURE = re.compile(rb"Startdate \S+ \S+ \S+ fixbeat_card_([0-9]+)")
_NOTE = re.compile(rb"\+([0-9]+(?:\.[0-9]+)?)(?:\x15[0-9.]+)?\x14(Button|Not recorded|fixbeat [^\x14]*)\x14")


def is_from_a_board(header: bytes) -> bool:
    signature = _SIGNATURE.search(header)
    if signature and int(signature[1]) > _VERSION:
        raise InputError(f"the card's file is of version {int(signature[1])}; update fixbeat to read it")
    return signature is not None


def as_recorded(plain: Source, notes: bytes, gap_uv: float) -> Source:
    """`plain` is the file read as any EDF, and `notes` the bytes of its annotations."""
    found = [(float(onset), text) for onset, text in _NOTE.findall(notes)]
    seconds = max(plain.lengths or [0]) / FS_HZ
    lost_s = [onset for onset, text in found if text == b"Not recorded"]
    settings = _settings(b"".join(text[len(b"fixbeat ") :] for _, text in found if text.startswith(b"fixbeat ")))

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        for block in plain.blocks(columns):
            yield np.where((block == gap_uv) & np.equal(columns, 0), np.nan, block)

    differs = "so beats and alarms just after that can differ from the board's"
    notices = list(plain.notices)
    if not settings:
        notices.append("the board's settings are cut off or damaged; using the defaults")
    wrong, unknown = check({"config": settings.get("config", {})})
    notices += [f"in the board's settings, {fault}; using the default" for fault in wrong]
    notices += [f"ignored the board's unknown setting {name}" for name in unknown]
    if settings.get("demo"):
        notices.append("this is the board's built-in ECG, not the wearer's; flash with --no-demo")
    if settings.get("config", {}).get("rate_only"):
        notices.append("the board looked for the rate only; --no-rate-only adds the kinds of beats and all alarms")
    if settings.get("began_s"):
        notices.append(f"the file begins {settings['began_s']} s after the monitor did, {differs}")
    if lost_s:
        notices.append(f"the card failed to take {len(lost_s)} s in all, first at {lost_s[0]:.0f} s, {differs}")
    return replace(
        plain,
        blocks=blocks,
        aux=1 if len(plain.channels) > 1 else None,
        config=settings.get("config"),
        marks_s=tuple(onset for onset, text in found if text == b"Button" and onset <= seconds),
        notices=notices,
    )


def _settings(text: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        match json.loads(text):
            case {"config": dict(), "began_s": int()} as settings:
                return dict(settings)
    return {}
