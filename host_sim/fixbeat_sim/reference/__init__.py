"""Numpy models of the signal path, written from the formulas. They share tables with the firmware, never logic.

The integer model equals the firmware exactly. The float model is the same causal design without rounding, and shows
what the integers cost. `offline` holds the published methods to the letter.

Only mathematics has a model. A copy of a rule would share its mistakes, so rules are tested by what they must do.
"""

from typing import Any

import numpy as np

from fixbeat_sim.reference import cpr, detectors, filters
from fixbeat_sim.reference.model import Model, Signal


def integer_model(config: dict[str, Any], raw_uv: Signal, aux: Signal | None = None) -> Model:
    model = _start(raw_uv.astype(np.int64), aux)
    filters.integer(model, config)
    cpr.integer(model, config.get("cpr", {}))
    detectors.integer(model, config.get("detector", {}))
    return model


def float_model(config: dict[str, Any], raw_uv: Signal, aux: Signal | None = None) -> Model:
    model = _start(raw_uv.astype(np.float64), aux)
    filters.floating(model, config)
    cpr.floating(model, config.get("cpr", {}))
    detectors.floating(model, config.get("detector", {}))
    return model


def _start(raw_uv: Signal, aux: Signal | None) -> Model:
    return Model(raw_uv, np.zeros(len(raw_uv), np.int64) if aux is None else aux.astype(np.int64))
