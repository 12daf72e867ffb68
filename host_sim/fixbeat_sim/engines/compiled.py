"""Remembers whether numba has compiled this very firmware on this PC, without the second that importing it takes."""

import hashlib
import importlib.metadata
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from fixbeat_sim.hardware.resources import PACKAGE_DIR

_has_run = threading.Event()


def cache_folder() -> Path:
    """Where numba's work is kept. FIXBEAT_CACHE names another place."""
    return Path(os.environ.get("FIXBEAT_CACHE") or user_cache_path("fixbeat")) / "jit"


@cache
def _marker() -> Path:
    digest = hashlib.sha256(repr((PACKAGE_DIR, sys.version, importlib.metadata.version("numba"))).encode())
    for path in sorted(PACKAGE_DIR.rglob("*.py")):
        digest.update(path.read_bytes())
    return cache_folder() / f"{digest.hexdigest()[:16]}.done"


def is_compiled() -> bool:
    return _marker().exists()


def is_loaded() -> bool:
    """Whether `jit` has run in this process, so that it starts at once."""
    return _has_run.is_set()


def note_compiled() -> None:
    _has_run.set()
    with suppress(OSError):  # with a read-only home, numba cannot keep its work either
        _marker().parent.mkdir(parents=True, exist_ok=True)
        _marker().touch()


@cache
def announce() -> None:
    print("fixbeat: compiling the firmware for this PC, once; this takes about a minute", file=sys.stderr)


@cache
def announce_damage() -> None:
    print("fixbeat: a file of the compiled firmware is damaged; compiling that part again", file=sys.stderr)
