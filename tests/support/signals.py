"""Inputs that the core's tests share."""

import numpy as np
from hypothesis import strategies as st

from fixbeat_sim.formats import INPUT_LIMIT_UV, MISSING, to_microvolts
from fixbeat_sim.synthetic.ecg import sinus

KINDS = ("ecg", "steps", "square", "noise", "ramp", "flat", "gap")


def piece(kind, size_uv, length, seed):
    rng = np.random.default_rng(seed)
    n = np.arange(length)
    return {
        "ecg": lambda: np.resize(to_microvolts(sinus(4, rng.uniform(40, 250), seed=seed)[0]), length) / 1000 * size_uv,
        "steps": lambda: size_uv * rng.choice([-1, 1], length)[n // 150],
        "square": lambda: size_uv * (n // rng.integers(1, 40) % 2 * 2 - 1),
        "noise": lambda: rng.integers(-size_uv, size_uv + 1, length),
        "ramp": lambda: np.linspace(-size_uv, size_uv, length),
        "flat": lambda: np.full(length, size_uv),
        "gap": lambda: np.full(length, MISSING),
    }[kind]().astype(np.int32)


pieces = st.builds(
    piece,
    st.sampled_from(KINDS),
    st.sampled_from([30, 1000, 5000, 32767, INPUT_LIMIT_UV, 2 * INPUT_LIMIT_UV]),
    st.integers(1, 900),
    st.integers(0, 1000),
)
rough_signals = st.lists(pieces, min_size=2, max_size=6).map(np.concatenate)


def wrong_beats(found_s, true_s, after_s=0.0):
    """False plus missed beats from `after_s` on."""
    found_s, true_s = np.asarray(found_s), np.asarray(true_s)
    near = np.abs(found_s[:, None] - true_s) <= 0.1
    return int((~near.any(axis=1) & (found_s >= after_s)).sum() + ((near.sum(axis=0) != 1) & (true_s >= after_s)).sum())
