"""Models of the QRS detectors."""

from typing import Any

from fixbeat_sim.formats import Ints
from fixbeat_sim.options.detector import CLASSIC, DetectorOptions
from fixbeat_sim.reference.detectors import adaptive, features, published
from fixbeat_sim.reference.model import Model


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add the detector's streams, exactly as the firmware gives them."""
    (features.detect if options.get("name") in CLASSIC else adaptive.integer)(model, options)


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add the detector's streams, without rounding."""
    (features.detect if options.get("name") in CLASSIC else adaptive.floating)(model, options)


def offline(model: Model, options: DetectorOptions) -> Ints:
    """For `--engine reference`: add the method's stages to the float model. Returns the R peaks' places in `ecg`."""
    return published.detect(model, options) if options.detector in CLASSIC else adaptive.offline(model)
