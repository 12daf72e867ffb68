"""Models of the alarms' kernels and networks. The rules that only time and rank the alarms have no second copy."""

from typing import Any

import numpy as np

from fixbeat_sim.reference.alarms import verdicts
from fixbeat_sim.reference.alarms.contact import contact
from fixbeat_sim.reference.alarms.waveform import features
from fixbeat_sim.reference.model import Model, Signal, delayed


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add what comes before the beats, exactly as the firmware gives it: from `contact` to `doubt`."""
    model.add(_streams(model, options))
    model.add(verdicts.trust(model.streams))


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add `features` and `verdict_odds` without rounding. `contact` has none to leave out."""
    model.add({name: values for name, values in _streams(model, options).items() if name != "contact"})


def _streams(model: Model, options: dict[str, Any]) -> dict[str, Signal]:
    names = model.streams.keys()
    ecg = model.aligned("lowpass") if {"fir", "lowpass"} <= names and "artifact" not in names else model.ecg
    raw = model.streams["raw"]
    artifact = model.streams.get("artifact", np.zeros_like(ecg))
    lost = delayed(contact(raw, options.get("rails_uv")), model.delay_samples)
    measured = features(raw, ecg, artifact, lost, model.delay_samples)
    return {"contact": lost, "features": measured, "verdict_odds": verdicts.odds(measured)}
