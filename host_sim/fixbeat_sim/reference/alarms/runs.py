"""The inputs and the odds of the network behind `vt`."""

from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import network
from fixbeat_sim.reference.arithmetic import log2_q8
from fixbeat_sim.reference.model import Model, Signal, delayed

_rule = load("cpython", "fixbeat.alarms.runs")
_LONGEST_RR_SAMPLES = load("cpython", "fixbeat.alarms.rhythm")._LONGEST_RR_SAMPLES


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add the stream `run_odds`, once the model has its beats."""
    at, inputs = inputs_of(model.streams)
    table = load("cpython", "fixbeat.alarms.run_weights").TABLE
    stream = np.zeros_like(model.streams["rr"])
    stream[at] = network.scores(table, inputs)[:, 0 if options.get("vt_beats") == 3 else 1]
    model.add({"run_odds": stream})


def inputs_of(streams: dict[str, Signal]) -> tuple[Signal, Signal]:
    """Where the beats with a usable interval are reported, and a row of inputs for each."""
    at = np.flatnonzero((streams["rr"] > 0) & (streams["rr"] <= _LONGEST_RR_SAMPLES))
    odds = np.clip(streams["odds"][at], -_rule.ODDS_LIMIT_Q8, _rule.ODDS_LIMIT_Q8).astype(np.int64)
    interval, height = log2_q8(streams["rr"][at]), log2_q8(streams["height"][at])
    normal = (odds < 0) | (np.arange(len(at)) == 0)
    usual_odds, usual_interval, usual_height = (_usual(values, normal) for values in (odds, interval, height))
    own = (odds, interval - usual_interval, height - usual_height, np.abs(height - delayed(height, 1)))
    columns = [delayed(values, age) for age in range(_rule.SEEN_BEATS) for values in own]
    least_odds = np.min([delayed(odds, age) for age in range(4)], axis=0)
    return at, np.column_stack([*columns, usual_odds, usual_interval, least_odds])


def _usual(values: Signal, chosen: Signal) -> Signal:
    """At each beat, the running mean of the chosen values, rounded to nearest."""
    means = [0]
    for count, value in enumerate(values[chosen].tolist(), 1):
        span = min(count, _rule.USUAL_BEATS)
        means.append(means[-1] + (value - means[-1] + span // 2) // span)
    return np.array(means)[np.cumsum(chosen)]
