"""The default detector equals its numpy model however the input is cut, and overflows nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import ECG_LIMIT_UV, to_microvolts
from fixbeat_sim.reference.detectors import adaptive
from fixbeat_sim.reference.model import Model
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import QRS, draw_beats, pacing_spikes, sinus
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from support.signals import rough_signals

STREAMS = ("band", "feature", "threshold", "peaks", "too_fast")


def assert_exact(mode, ecg_uv, block):
    ecg_uv = np.clip(ecg_uv, -ECG_LIMIT_UV, ECG_LIMIT_UV).astype(np.int64)
    chain = load(mode, "fixbeat.chain").Chain(block)
    load(mode, "fixbeat.detectors").attach(chain, {})
    parts = []
    for start in range(0, len(ecg_uv), block):
        piece = ecg_uv[start : start + block]
        np.frombuffer(chain.raw, np.int32)[: len(piece)] = piece
        chain.process(len(piece))
        parts.append([chain.streams[name][: len(piece)] for name in STREAMS])
    model = Model(ecg_uv, np.zeros_like(ecg_uv))
    adaptive.integer(model, {})
    for name, found in zip(STREAMS, np.concatenate(parts, axis=1), strict=True):
        assert np.array_equal(found, model.streams[name]), name
        assert chain.lags[name] == model.lags[name]
    return model.streams


@pytest.mark.parametrize("block", [7, 10, 4096])
def test_every_kind_of_heart(block):
    pieces = [
        rhythms.premature_beats(10) + rhythms.motion(10, 0.3),
        draw_beats(np.arange(0, 4, 0.1), 4, QRS),
        rhythms.flat(11),
        play(Script().block(8, 80, 30).pause(7)).signal_mv,
        sinus(5)[0] + pacing_spikes(np.arange(0.45, 5, 60 / 72), 5, 8),
        rhythms.ventricular_tachycardia(5, 220),
        rhythms.fibrillation(5),
        rhythms.motion(20, 2),
    ]
    streams = assert_exact("jit", to_microvolts(np.concatenate(pieces)), block)
    assert np.count_nonzero(streams["peaks"]) > 30
    assert np.count_nonzero(np.diff(streams["too_fast"])) == 2


@given(rough_signals, st.integers(1, 300))
def test_any_signal_in_any_blocks(ecg_uv, block):
    assert_exact("jit", ecg_uv, block)


def test_full_scale_input_overflows_nothing():
    n = np.arange(250)
    waves = [n // half % 2 * 2 - 1 for half in (1, 5, 6, 20)] + [np.random.default_rng(0).choice([-1, 1], 250)]
    assert_exact("checked", np.concatenate([to_microvolts(30 * sinus(3)[0]), *(ECG_LIMIT_UV * w for w in waves)]), 10)
