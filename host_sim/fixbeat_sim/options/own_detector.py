"""A detector that the user wrote, and how its faults are told."""

import ast
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError

MODULE = "own_detector"  # what the firmware imports
_STAGE = re.compile(r"detectors[/\\]own\.m?py")


class OwnDetector(str):
    """The name "own" in a config, with the user's code attached.

    As JSON it is only that word. So a stored config can name the detector, but can never bring code with it.
    """

    path: Path
    source: str


def read(path: str | Path) -> OwnDetector:
    own = OwnDetector("own")
    own.path = Path(path)
    try:
        content = own.path.read_bytes()
        tree = ast.parse(content)
    except OSError as error:
        raise InputError(f"cannot read the detector {path} ({error.strerror}); check its name") from error
    except (SyntaxError, ValueError) as error:
        raise _fault(own, getattr(error, "lineno", None), getattr(error, "msg", "it is not text")) from error
    own.source = content.decode("utf-8-sig", "replace")
    if not any(isinstance(node, ast.ClassDef) and node.name == "Detector" for node in tree.body):
        raise InputError(f"{path} has no class Detector; start from a copy of examples/my_detector.py")
    return own


def own_detector(config: dict[str, Any]) -> OwnDetector | None:
    name = config.get("detector", {}).get("name")
    return name if isinstance(name, OwnDetector) else None


def installer(config: dict[str, Any]) -> str:
    """Code that makes the detector importable in a real MicroPython, without writing a file there."""
    own = own_detector(config)
    if own is None:
        return "pass"
    return f"""
import sys
own_scope = {{"__name__": {MODULE!r}}}
exec(compile({own.source!r}, "{MODULE}.py", "exec"), own_scope)
sys.modules[{MODULE!r}] = type("Module", (), {{"Detector": own_scope["Detector"]}})
"""


@contextmanager
def blaming(config: dict[str, Any]) -> Iterator[None]:
    """Turn an error in the user's detector, on any engine, into one line with their file and line."""
    try:
        yield
    except Exception as error:
        own = own_detector(config)
        if own is None:
            raise
        printed = getattr(error, "traceback", None)  # what a MicroPython has said
        trace = printed or "".join(traceback.format_exception(error, chain=False))
        lines = re.findall(rf'File "{MODULE}\.m?py", line (\d+)', trace)
        if not (lines or _STAGE.search(trace)):
            raise
        what = printed.strip().splitlines()[-1] if printed else f"{type(error).__name__}: {error}"
        raise _fault(own, lines[-1] if lines else None, what) from error


def _fault(own: OwnDetector, line: object, what: str) -> InputError:
    return InputError(f"{own.path}{f', line {line}' if line else ''}: {what}; correct the detector")
