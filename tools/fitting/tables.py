"""Puts a fitted module of the firmware, such as "beats.kind_weights", in its place: for good, or for a while."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from fixbeat_sim.engines.loader import PACKAGE_DIR, load


def write(module: str, text: str) -> None:
    PACKAGE_DIR.joinpath(*module.split(".")).with_suffix(".py").write_text(text)


@contextmanager
def in_use(texts: Mapping[str, str]) -> Iterator[None]:
    """Meanwhile, a monitor that this process makes on `jit` has these modules' tables in place of the shipped ones."""
    with ExitStack() as undo:
        for module, text in texts.items():
            shipped = dict(vars(load("jit", f"fixbeat.{module}")))
            fitted = dict(shipped)
            exec(text, fitted)
            for user in [vars(user) for name, user in sys.modules.items() if name.startswith("_jit_fixbeat")]:
                swapped = {
                    name: fitted[name] for name in filter(str.isupper, fitted) if user.get(name) is shipped[name]
                }
                undo.enter_context(patch.dict(user, swapped))
        yield
