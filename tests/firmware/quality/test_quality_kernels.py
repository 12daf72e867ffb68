"""The kernels that judge the waveform: equal to the reference, free of overflow, and blind to the cut into blocks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixbeat_sim import reference
from fixbeat_sim.engines.choice import default_engine, streams_of
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import INPUT_LIMIT_UV, MISSING, to_microvolts
from fixbeat_sim.options import Options
from fixbeat_sim.reference import events
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import sinus

ENGINE = default_engine(10**9)
STREAMS = ["contact", "second", "heart_peaks", "quality", "beat", "alarms"]
CONFIGS = [
    {},
    {"cleanup": False},
    {"alarms": {"rails_uv": [-1500, 1500]}},
    {"fir": {"taps": [1, 0, -2, 0, 1], "shift": 1}},
]


@st.composite
def inputs(draw):
    """Stretches of noise, square wave, constant and gap, at any size."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    parts = []
    for shape in draw(st.lists(st.sampled_from(["noise", "square", "constant", "gap"]), min_size=1, max_size=6)):
        size = rng.choice([2, 200, 1480, 30_000, INPUT_LIMIT_UV])
        places = np.arange(rng.integers(1, 500))
        parts.append(
            {
                "noise": rng.integers(-size, size + 1, len(places)),
                "square": size * (-1) ** (places // rng.integers(1, 70)),
                "constant": np.full(len(places), size * rng.choice([-1, 1])),
                "gap": np.full(len(places), MISSING),
            }[shape]
        )
    return np.concatenate(parts).astype(np.int32)


def assert_equal_to_reference(engine, config, raw, aux=None):
    found = streams_of(engine, config, raw, aux)["second"]
    for name, expected in events.seconds(reference.integer_model(config, raw, aux), found).items():
        np.testing.assert_array_equal(found[name], expected, name)


@settings(max_examples=40)
@given(inputs(), st.sampled_from(CONFIGS))
def test_equal_to_the_reference_without_overflow(raw, config):
    assert_equal_to_reference("checked", config, raw)


@pytest.mark.parametrize("hz", [1.8, 5, 9, 14.6, 22, 31.25, 125])
def test_a_full_scale_square_wave_in_each_band_overflows_nothing(hz):
    raw = np.where(np.arange(1400) * hz / 250 % 1 < 0.5, 32767, -32767).astype(np.int32)
    assert_equal_to_reference("checked", {"cleanup": False}, raw)


def test_equal_to_the_reference_behind_the_cpr_filter():
    signal_mv, instants_s = cpr.resuscitation()
    signal_mv[3000:3100] = np.nan
    options = Options.of(compressions=instants_s)
    aux = options.cpr.aux(250, len(signal_mv), [])
    assert_equal_to_reference(ENGINE, options.config(), to_microvolts(signal_mv), aux)


def test_rounding_costs_the_features_little():
    raw = to_microvolts(np.concatenate([sinus(10)[0], rhythms.fibrillation(10)]))
    found = streams_of(ENGINE, {}, raw)["second"]
    exact, ideal = found["features"][1:], events.seconds(reference.float_model({}, raw), found)["features"][1:]
    assert np.quantile(np.abs(exact - ideal)[ideal != 0], 0.98) < 1.5  # of 16 to the octave


@pytest.mark.parametrize("block_samples", [7, 256, 1001])
def test_the_cut_into_blocks_changes_nothing(block_samples):
    raw = to_microvolts(rhythms.tour()[80 * 250 :])
    whole = streams_of(ENGINE, {}, raw)
    in_blocks = LocalEngine(ENGINE, {}, block_samples).process(raw, np.zeros_like(raw), STREAMS)
    for name in STREAMS:
        np.testing.assert_array_equal(in_blocks[name], whole[name], name)
