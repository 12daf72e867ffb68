"""What the filters do to a signal."""

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.engines.choice import open_engine
from fixbeat_sim.options.cpr import FILTERS
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.scoring import mixtures
from fixbeat_tools.scoring.cpr import gain_db

CLEAN_MV, BEATS_S = sinus(30, 67)


def output(signal_mv, **options):
    return fixbeat_sim.run(signal_mv, engine="jit", **options).ecg


def gain(artifact_mv, instants_s, clean_mv=CLEAN_MV, **options):
    mixed_mv = clean_mv + artifact_mv
    filtered = output(mixed_mv, compressions=instants_s, **options)
    return gain_db(output(clean_mv), output(mixed_mv), filtered, mixtures.Artifact(artifact_mv, instants_s))


@pytest.mark.parametrize("rate_per_min", [60, 80, 110, 140, 180])
def test_the_default_follows_any_rate(rate_per_min):
    series_s = cpr.instants(1, 29, rate_per_min)
    assert gain(cpr.artifact(series_s, 30, 0.5), series_s) > 10


def test_the_default_follows_a_change_of_rescuer():
    first_s, second_s = cpr.instants(1, 12, 95), cpr.instants(15, 20, 135)
    second_mv = cpr.artifact(second_s, 30, 1.0, seed=5)
    mixed_mv = CLEAN_MV + cpr.artifact(first_s, 30, 0.4) + second_mv
    error = output(mixed_mv, compressions=np.concatenate([first_s, second_s])) - output(CLEAN_MV)
    assert np.std(error[16 * 250 : 19 * 250]) < 0.25 * np.std(second_mv[16 * 250 : 19 * 250])


def test_beats_show_through_compressions():
    series_s = cpr.instants(4, 27)
    found_s = fixbeat_sim.run(CLEAN_MV + cpr.artifact(series_s, 30), engine="jit", compressions=series_s).beats
    assert len(found_s) == pytest.approx(len(BEATS_S), abs=2)
    assert np.mean(np.abs(BEATS_S[:, None] - found_s).min(axis=1) < 0.02) > 0.9


def test_the_default_spares_an_ecg_with_no_artifact():
    clean, instants_s = output(CLEAN_MV), cpr.instants(1, 29)
    default, classic = (np.std(output(CLEAN_MV, compressions=instants_s, cpr_filter=name) - clean) for name in FILTERS)
    assert default < 0.35 * np.std(clean) and default < classic / 2


def test_the_default_does_not_mind_the_scale():
    series_s = cpr.instants(1, 29)
    small, large = (gain(cpr.artifact(series_s, 30, 0.4 * k), series_s, k * CLEAN_MV) for k in (0.3, 10))
    assert small == pytest.approx(large, abs=0.5)


@pytest.mark.parametrize("name", FILTERS)
def test_erratic_instants_and_a_shock_do_no_lasting_harm(name):
    erratic_s = np.cumsum(np.random.default_rng(0).uniform(0.2, 1.3, 400))
    series_s = cpr.instants(300, 359)
    signal_mv = np.resize(CLEAN_MV, 360 * 250) + cpr.artifact(series_s, 360)
    signal_mv[290 * 250 : 291 * 250] = 900
    cleaned = output(signal_mv, compressions=np.concatenate([erratic_s[erratic_s < 299], series_s]), cpr_filter=name)
    assert np.abs(cleaned[: 285 * 250]).max() < 2
    assert np.std(cleaned[320 * 250 : 355 * 250]) < 0.3


@pytest.mark.parametrize("name", FILTERS)
def test_pauses_pass_untouched(name):
    result = fixbeat_sim.run(CLEAN_MV, engine="jit", compressions=cpr.instants(10, 20), cpr_filter=name)
    paused = np.r_[: 9 * 250, 22 * 250 : 30 * 250]
    np.testing.assert_array_equal(result.ecg[paused], output(CLEAN_MV)[paused])
    assert np.all(result.streams["amplitude"][11 * 250 : 19 * 250] == 4096)
    with open_engine("cpython", result.config) as filtered, open_engine("cpython", {}) as plain:
        assert filtered.lags["ecg"] - plain.lags["ecg"] == 308
        assert "cpr" not in plain.lags


def test_classic_options_reach_the_firmware():
    series_s = cpr.instants(1, 29)
    signal_mv = CLEAN_MV + cpr.artifact(series_s, 30)
    options = {"compressions": series_s, "cpr_filter": "classic", "cpr_harmonics": 2, "cpr_step": 0.004, "cpr_gap_s": 1}
    exact = fixbeat_sim.run(signal_mv, engine="reference", **options).ecg
    assert np.std(output(signal_mv, **options) - exact) < 0.01
    assert np.std(output(signal_mv, compressions=series_s, cpr_filter="classic") - exact) > 0.1


@pytest.mark.parametrize("record", ["cudb/cu01", "mitdb/103"])
def test_gains_on_a_real_artifact(data, record):
    clean_mv = mixtures.clean_pieces(data / record)[1][0]
    part = mixtures.load_artifact(data).cut(0, len(clean_mv))
    artifact_mv = mixtures.mix(clean_mv, part, 0) - clean_mv
    powers = [np.mean(mixtures.cleaned_up(signal)[part.periods()] ** 2) for signal in (clean_mv, artifact_mv)]
    assert powers[0] == pytest.approx(powers[1])
    default, classic = (gain(artifact_mv, part.instants_s, clean_mv, cpr_filter=name) for name in FILTERS)
    assert default > max(6, classic + 3.5)
