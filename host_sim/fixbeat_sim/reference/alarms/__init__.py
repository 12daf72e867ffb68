"""Models of the per-sample kernels behind the alarms. The decision rules that follow them have no second copy."""

from typing import Any

import numpy as np

from fixbeat_sim.reference.alarms.contact import contact
from fixbeat_sim.reference.alarms.waveform import features
from fixbeat_sim.reference.model import Model, Signal, delayed


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add `contact` and `features`, exactly as the firmware gives them."""
    model.add(_streams(model, options))


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add `features` without rounding. `contact` has none to leave out."""
    model.add({"features": _streams(model, options)["features"]})


def _streams(model: Model, options: dict[str, Any]) -> dict[str, Signal]:
    names = model.streams.keys()
    ecg = model.aligned("lowpass") if {"fir", "lowpass"} <= names and "artifact" not in names else model.ecg
    raw = model.streams["raw"]
    artifact = model.streams.get("artifact", np.zeros_like(ecg))
    centred = model.streams["baseline" if "baseline" in names else "held"]
    lost = delayed(contact(raw, centred, options.get("rails_uv")), model.delay_samples)
    return {"contact": lost, "features": features(raw, ecg, artifact, lost, model.delay_samples)}
