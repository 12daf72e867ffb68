"""The default detector, from its description."""

from typing import Any

from fixbeat_sim.formats import Ints
from fixbeat_sim.reference.model import Model


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, exactly as the firmware gives them."""


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, without rounding."""


def offline(model: Model) -> Ints:
    raise NotImplementedError
