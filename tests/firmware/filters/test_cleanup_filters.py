import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import ECG_LIMIT_UV, INPUT_LIMIT_UV, MISSING
from support.signals import rough_signals


def cleaned(raw_uv, engine="jit", **config):
    return streams_of(engine, config, np.rint(raw_uv).astype(np.int32))["ecg"]


def gain_db(hz, **config):
    tone = 10_000 * np.sin(2 * np.pi * hz * np.arange(15_000) / 250)
    return 20 * np.log10(cleaned(tone, **config)[7500:].std() / tone[7500:].std() + 1e-9)


@pytest.mark.parametrize("mains_hz", [0, 50, 60])
@pytest.mark.parametrize("hz", [0.67, 1, 5, 17, 30, 40])
def test_the_ecg_band_passes_within_3_db(hz, mains_hz):
    assert -3 < gain_db(hz, mains_hz=mains_hz) < 0.2


@pytest.mark.parametrize(("hz", "mains_hz"), [(50, 0), (60, 0), (50, 50), (60, 60), (49.97, 0), (60.05, 60)])
def test_hum_falls_by_40_db(hz, mains_hz):
    assert gain_db(hz, mains_hz=mains_hz) < -40


def test_slow_wander_falls():
    assert gain_db(0.1) < -24


@given(rough_signals, st.integers(-INPUT_LIMIT_UV, INPUT_LIMIT_UV))
def test_a_constant_ends_as_exactly_zero_whatever_came_before(raw, level):
    assert not cleaned(np.r_[raw, np.full(6000, level)])[-2500:].any()


def test_an_offset_changes_nothing():
    signal = np.random.default_rng(0).integers(-2000, 2000, 2000)
    assert np.array_equal(cleaned(signal), cleaned(signal + 300_000))


def test_a_gap_is_left_and_rejoined_without_a_step():
    assert not cleaned(np.repeat([5000, MISSING, -200_000], 300)).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("cleanup", [True, False])
def test_a_huge_step_saturates_and_keeps_its_sign(sign, cleanup):
    output = sign * cleaned(np.repeat([0, sign * 5 * INPUT_LIMIT_UV], 60), "checked", cleanup=cleanup)
    assert output.max() == ECG_LIMIT_UV
    assert output[62:].min() > 25_000


@given(st.lists(st.integers(-2000, 2000), min_size=1, max_size=30), st.integers(0, 16), st.integers(0, 99))
def test_the_fir_is_a_convolution(taps, shift, seed):
    signal = np.random.default_rng(seed).choice([-ECG_LIMIT_UV, -7, 0, 900, ECG_LIMIT_UV], 100)
    expected = np.clip(np.convolve(signal, taps)[:100] / 2**shift, -ECG_LIMIT_UV, ECG_LIMIT_UV)
    assert np.abs(cleaned(signal, "checked", cleanup=False, fir={"taps": taps, "shift": shift}) - expected).max() <= 0.5


def test_taps_that_could_overflow_are_refused():
    with pytest.raises(ValueError, match="overflow"):
        load("cpython", "fixbeat.monitor").Monitor({"fir": {"taps": [40_000, -40_000], "shift": 15}}, 10)
