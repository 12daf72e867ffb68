"""Keeps the heap in one piece while the firmware loads."""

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
