"""Only the ECG's pin is needed. Any other part may be missing, from the board file or from the board itself."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeVar

    Part = TypeVar("Part")


def optional(pins: dict, role: str, make: "Callable[[int | str], Part]") -> "Part | None":
    """What `make` builds on the pin for that role, or None. Some RP2040 boards have no pin "LED", for one."""
    if role in pins:
        try:
            return make(pins[role])
        except (OSError, RuntimeError, ValueError) as error:
            print(f"# going on without pins.{role} ({error}); see the board file")
    return None


def pulled_up(pin: int | str) -> Pin:
    """The input for a button or switch that closes to ground."""
    return Pin(pin, Pin.IN, Pin.PULL_UP)
