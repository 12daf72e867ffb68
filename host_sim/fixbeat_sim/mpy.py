"""Compile the firmware to .mpy files with mpy-cross."""

import hashlib
import importlib.metadata
import os
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from fixbeat_sim.errors import InputError
from fixbeat_sim.files import replacing
from fixbeat_sim.hardware.resources import PACKAGE_DIR

_VIPER = re.compile(r"^(\s*)@micropython\.(viper|native)\b.*", re.MULTILINE)


def firmware_sources() -> dict[str, str]:
    """The text of each module of the `fixbeat` package, by its path on a board."""
    return {
        path.relative_to(PACKAGE_DIR.parent).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(PACKAGE_DIR.rglob("*.py"))
    }


def build(architecture: str, viper: bool = True) -> dict[str, bytes]:
    """The firmware's .mpy files, by their paths on a board. Without `viper`, the kernels are plain bytecode."""
    return {
        _on_board(path): compile_source(path, source if viper else _VIPER.sub(r"\1", source), architecture)
        for path, source in firmware_sources().items()
    }


def _on_board(path: str) -> str:
    return path.removesuffix(".py") + ".mpy"


@cache
def file_format() -> tuple[int, int]:
    """The version and sub-version of the .mpy files that this mpy-cross writes."""
    header = compile_source("probe.py", "@micropython.viper\ndef probe(): pass", "armv7m")
    return header[1], header[2] & 3


def compile_source(path: str, source: str, architecture: str) -> bytes:
    """One module as an .mpy file, from the user's cache if it was compiled before."""
    # Line numbers take 2% of the firmware's heap. A user's own file always keeps them.
    numbered = not path.startswith("fixbeat/") or os.environ.get("FIXBEAT_LINE_NUMBERS")
    flags = [f"-march={architecture}", *([] if numbered else ["-O3"])]
    key = repr((_compiler_version(), flags, path, source))
    cached = user_cache_path("fixbeat") / "mpy" / hashlib.sha256(key.encode()).hexdigest()
    if cached.is_file():
        return cached.read_bytes()
    compiled = _run_compiler(path, source, flags)
    with suppress(InputError), replacing(cached) as temporary:  # a read-only home only costs compiling again
        temporary.write_bytes(compiled)
    return compiled


@cache
def _compiler_version() -> str:
    return importlib.metadata.version("mpy-cross")


def _run_compiler(path: str, source: str, flags: list[str]) -> bytes:
    with tempfile.TemporaryDirectory() as directory:
        module = Path(directory, "module.py")
        module.write_text(source, encoding="utf-8")
        shown = _on_board(path)  # in tracebacks. The board holds this string anyway, as the module's `__file__`
        command = [sys.executable, "-m", "mpy_cross", *flags, "-s", shown, str(module)]
        result = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
        if not result.returncode:
            return module.with_suffix(".mpy").read_bytes()
    complaint = " ".join(result.stderr.replace(str(module), path).split())
    raise InputError(f"mpy-cross cannot compile {path} with {' '.join(flags)} ({complaint}); correct that file")
