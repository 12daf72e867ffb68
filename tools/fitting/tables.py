"""Puts a fitted module of the firmware, such as "beats.kind_weights", in its place: for good, or for a while."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from fixbeat_sim.engines.loader import PACKAGE_DIR, load


def write(module: str, text: str) -> None:
    PACKAGE_DIR.joinpath(*module.split(".")).with_suffix(".py").write_text(text)


@contextmanager
def in_use(texts: Mapping[str, str]) -> Iterator[None]:
    """Meanwhile, a monitor that this process makes on `jit` has these modules' tables in place of the shipped ones."""
    pairs = []
    for module, text in texts.items():
        shipped = dict(vars(load("jit", f"fixbeat.{module}")))
        fitted = dict(shipped)
        exec(text, fitted)
        pairs += [(name, shipped[name], fitted[name]) for name in fitted if name.isupper()]
    for name, old, new in pairs:
        _swap(name, old, new)
    try:
        yield
    finally:
        for name, old, new in pairs:
            _swap(name, new, old)


def _swap(name: str, old: object, new: object) -> None:
    """In every module that holds it by now: parts of the firmware are imported only when a monitor needs them."""
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("_jit_fixbeat") and vars(module).get(name) is old:
            setattr(module, name, new)
