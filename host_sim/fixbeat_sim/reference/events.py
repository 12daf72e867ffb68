"""The fields of the firmware's events that are mathematics: sums over the waveform, and the networks' answers.

When an event happens, and what goes into a network, are decided by rules. Those are taken as the firmware gives them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network, shape, waveform
from fixbeat_sim.reference.model import Model, Signal

_layout = load("cpython", "fixbeat.quality.waveform")
_WINDOW_STEPS = load("cpython", "fixbeat.quality.odds")._WINDOW_STEPS


def seconds(model: Model, found: Signal) -> dict[str, Signal]:
    """For each of the firmware's records of a second. The first comes before any signal, and stays as it is."""
    names = model.streams.keys()
    ecg = model.aligned("lowpass") if {"fir", "lowpass"} <= names and "artifact" not in names else model.ecg
    features = found["features"].astype(ecg.dtype)
    measured = waveform.features(model.streams["raw"], ecg, model.streams.get("artifact", np.zeros_like(ecg)))
    features[1:, _layout.HUM :] = measured[: len(found[1:])]
    fresh = found["fresh"] != 0
    table = load("cpython", "fixbeat.quality.waveform_weights").TABLE
    odds = np.pad(network.scores(table, window_sums(features[fresh])), ((1, 0), (0, 0)))[np.cumsum(fresh)]
    return {"features": features} | dict(zip(("fibrillation_q8", "noise_q8", "beatless_q8"), odds.T, strict=True))


def window_sums(features: Signal) -> Signal:
    """The waveform network's inputs, from the features of the seconds that had signal."""
    rows = features[:, _layout.SLOPE :]
    if not len(rows):
        return rows
    rows = np.pad(rows, ((_WINDOW_STEPS - 1, 0), (0, 0)), "edge")
    return np.asarray(sliding_window_view(rows, _WINDOW_STEPS, axis=0).sum(axis=2))


def beats(model: Model, found: Signal) -> dict[str, Signal]:
    """For each of the firmware's records of a beat. One that it could not judge stays as it is."""
    judged = found["inputs"].any(axis=1)
    heights_uv, odds_q8 = found["height_uv"].copy(), found["own_odds_q8"].copy()
    padded = np.pad(model.ecg, (shape.BEFORE_SAMPLES, shape.AFTER_SAMPLES))
    windows = sliding_window_view(padded, shape.BEFORE_SAMPLES + shape.AFTER_SAMPLES + 1)
    heights_uv[judged] = [shape.magnify(windows[peak])[1] for peak in (found["at"] - found["age_samples"])[judged]]
    odds_q8[judged] = network.scores(load("cpython", "fixbeat.beats.kind_weights").TABLE, found["inputs"][judged])[:, 0]
    return {"height_uv": heights_uv, "own_odds_q8": odds_q8}
