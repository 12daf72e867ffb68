"""Models of the per-sample kernels behind the alarms."""

from typing import Any

from fixbeat_sim.reference.model import Model


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, exactly as the firmware gives them."""


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, without rounding."""
