"""The CPR filters on `jit`, against the published method as a numpy loop over samples."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.options.compressions import marks
from fixbeat_sim.options.cpr import FILTERS
from fixbeat_sim.reference.cpr import remove_cpr_artifact
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.ecg import sinus

_SECONDS = 60
_ROUNDS = 5
_JIT_REPEATS = 50  # so that a round is long enough to time


def measure() -> dict[str, Any]:
    """Millions of samples a second under unbroken compressions, from the best round's CPU time, and the ratios."""
    instants_s = cpr.instants(0.2, _SECONDS - 0.2)
    signal_mv = sinus(_SECONDS)[0] + cpr.artifact(instants_s, _SECONDS)
    samples = len(signal_mv)
    loop_s = _best_s(partial(remove_cpr_artifact, signal_mv, np.rint(instants_s * FS_HZ)), 1)
    took_s = {}
    for name in FILTERS:
        chain = load("jit", "fixbeat.chain").Chain(samples)
        load("jit", "fixbeat.cpr").attach(chain, {"source": "marks", "filter": name})
        np.frombuffer(chain.raw, np.int32)[:] = to_microvolts(signal_mv)
        np.frombuffer(chain.aux, np.int32)[:] = marks(instants_s, samples, [])
        took_s[name] = _best_s(partial(chain.process, samples), _JIT_REPEATS)
    speeds = {name: round(samples / s / 1e6, 3) for name, s in (took_s | {"numpy_loop": loop_s}).items()}
    return {
        "million_samples_per_s": speeds,
        "ratio_to_numpy_loop": {name: round(loop_s / s, 1) for name, s in took_s.items()},
    }


def _best_s(work: Callable[[], object], repeats: int) -> float:
    rounds_s = []
    for _ in range(_ROUNDS):
        start_s = time.process_time()
        for _ in range(repeats):
            work()
        rounds_s.append(max(time.process_time() - start_s, 1e-9) / repeats)
    return min(rounds_s)
