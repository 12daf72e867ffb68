"""Models of the CPR filters."""

from typing import Any

from fixbeat_sim.formats import Floats
from fixbeat_sim.options.cpr import CprOptions
from fixbeat_sim.reference.model import Model


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, exactly as the firmware gives them."""


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, without rounding."""


def offline(model: Model, options: CprOptions) -> Floats:
    """For `--engine reference`: filter the float model's `ecg` (µV). Returns the instants used, in seconds."""
    return model.ecg[:0]
