"""Keeps the heap in one piece while the firmware loads, and frees code that is no longer needed."""

import sys
from gc import collect, threshold  # type: ignore[attr-defined]  # MicroPython only

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Built = TypeVar("Built")

_GARBAGE_BYTES = const(16384)


def tidily(build: "Callable[[], Built]") -> "Built":
    """Call `build`, collecting often. Else garbage scatters what stays over the heap, and no large buffer fits."""
    usual_bytes = threshold()
    collect()
    threshold(_GARBAGE_BYTES)
    try:
        return build()
    finally:
        threshold(usual_bytes)


def unload(names: str) -> None:
    """Forget those modules and packages of fixbeat, as in "cpr device.gauge", so that the collector can free them.

    Their names stay in MicroPython's memory until a reset. On an ESP32, so does their viper code.
    """
    for name in names.split():
        for loaded in sorted(sys.modules, reverse=True):  # each module before its package
            if (loaded + ".").startswith(f"fixbeat.{name}."):
                del sys.modules[loaded]
                package, leaf = loaded.rsplit(".", 1)
                if hasattr(sys.modules[package], leaf):
                    delattr(sys.modules[package], leaf)
