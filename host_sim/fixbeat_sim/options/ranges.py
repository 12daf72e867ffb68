"""An option's range is that of its row in the board's table of settings."""

from numbers import Real
from typing import Any

from fixbeat.device.settings import TABLE
from fixbeat_sim.errors import InputError

CONFIG: dict[str, Any] = TABLE["config"]


def in_firmware_units(name: str, value: Any, row: range, scale: float = 1, unit: str = "") -> int:
    """`value` times `scale`, as a whole number that `row` allows. A refusal speaks in the user's units."""
    low, high = (round(end / scale, 4) for end in (row[0], row[-1]))
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise InputError(f"{name} cannot be {value!r}; give a number from {low:g} to {high:.7g}{unit}")
    return round(float(value) * scale)
