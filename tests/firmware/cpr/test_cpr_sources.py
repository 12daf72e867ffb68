"""Compression instants from files, switches and sensors, and what a user is told about them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim import InputError
from fixbeat_sim.options.compressions import marks, read_instants
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.ecg import sinus

ECG_MV = sinus(30)[0]
SERIES_S = cpr.instants(3, 27)
NOISE = np.random.default_rng(0).normal(0, 1, len(ECG_MV))


def run(**options):
    return fixbeat_sim.run(ECG_MV, engine="jit", stages=True, **options)


@pytest.mark.parametrize("rate_per_min", [60, 110, 180])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (0.4, 85), (3e7, -1e9), (-1, 0)])
def test_a_sensor_of_any_scale_and_sign(rate_per_min, scale, offset):
    series_s = cpr.instants(3, 27, rate_per_min)
    result = run(compression_signal=offset + scale * (cpr.acceleration(series_s, 30) + 0.02 * NOISE))
    assert abs(len(result.compressions) - len(series_s)) <= 1
    assert result.streams["compression_rate"][15 * 250] == pytest.approx(rate_per_min, rel=0.05)
    assert result.streams["compression_rate"][[250, -1]].tolist() == [0, 0]
    if scale > 0:
        assert np.median(np.abs(result.compressions[:, None] - series_s).min(axis=1)) < 0.1


def test_a_force_that_only_pushes():
    force_n = 400 * np.maximum(cpr.acceleration(SERIES_S, 30), 0) + NOISE
    assert len(run(compression_signal=force_n).compressions) == len(SERIES_S)


@pytest.mark.parametrize("signal", [NOISE, np.sin(2 * np.pi * 50 * np.arange(7500) / 250), np.ones(7500) * 9.81])
def test_noise_and_hum_are_no_compressions(signal):
    assert not run(compression_signal=signal).streams["amplitude"].any()


@pytest.mark.parametrize(("size", "followed"), [(0.25, True), (0.02, False)])
def test_a_gentler_rescuer_counts_but_a_heartbeat_does_not(size, followed):
    later_s = cpr.instants(15, 29)
    signal = cpr.acceleration(cpr.instants(1, 10), 30) + size * cpr.acceleration(later_s, 30)
    found = np.count_nonzero(run(compression_signal=signal).compressions > 20.2)
    assert found == pytest.approx(np.count_nonzero(later_s > 20.2) * followed, abs=1 if followed else 0)


def test_a_sensor_at_another_rate_with_a_gap():
    signal = np.repeat(cpr.acceleration(SERIES_S, 30), 2)
    signal[100:200] = np.nan
    result = fixbeat_sim.run(np.repeat(ECG_MV, 2), fs=500, engine="jit", compression_signal=signal)
    assert abs(len(result.compressions) - len(SERIES_S)) <= 1
    assert "invalid" in result.notices[0]


def test_a_bouncing_switch_gives_one_instant_a_press():
    level = np.zeros(len(ECG_MV))
    for start in np.rint(SERIES_S * 250).astype(int):
        level[start : start + 60] = 1
        level[[start + 1, start + 3, start + 30, start + 57]] = 0
        level[[start + 62, start + 100]] = 1
    result = run(compression_signal=level)
    assert result.config["cpr"]["source"] == "switch"
    np.testing.assert_allclose(result.compressions, SERIES_S, atol=0.02)


@pytest.mark.parametrize(
    ("untidy_s", "told"),
    [
        (SERIES_S[::-1], "out of order"),
        (np.repeat(SERIES_S, 2), "repeated"),
        ([-1, *SERIES_S, 30, 1e300], "ignored 3 of"),
        ([np.nan, *SERIES_S], "not a finite number"),
    ],
)
def test_untidy_instants_are_put_right_with_a_notice(untidy_s, told):
    result, tidy = run(compressions=untidy_s), run(compressions=SERIES_S)
    np.testing.assert_array_equal(result.ecg, tidy.ecg)
    assert told in result.notices[0] and not tidy.notices


@pytest.mark.parametrize("engine", ["jit", "reference"])
@pytest.mark.parametrize("name", ["smoother", "classic"])
@pytest.mark.parametrize(("instants_s", "told"), [([], "no compr"), ([5], "only one"), ([750, 890], "in seconds?")])
def test_without_a_series_the_signal_passes(engine, name, instants_s, told):
    result = fixbeat_sim.run(ECG_MV, engine=engine, compressions=instants_s, cpr_filter=name)
    np.testing.assert_array_equal(result.ecg, fixbeat_sim.run(ECG_MV, engine=engine).ecg)
    assert told in result.notices[0]


@pytest.mark.parametrize("engine", ["jit", "reference"])
@pytest.mark.parametrize("name", ["smoother", "classic"])
def test_nan_in_the_ecg_does_not_spread(engine, name):
    signal_mv = ECG_MV + cpr.artifact(SERIES_S, 30)
    signal_mv[2500:2750] = np.nan
    result = fixbeat_sim.run(signal_mv, engine=engine, compressions=SERIES_S, cpr_filter=name)
    assert np.isfinite(result.ecg).all() and np.std(result.ecg[4000:6000]) < 0.3


@given(st.lists(st.floats() | st.floats(0, 4)))
def test_any_numbers_give_marks_far_enough_apart(instants_s):
    assert np.all(np.diff(np.flatnonzero(marks(np.array(instants_s), 1000, []))) >= 50)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_a_spreadsheet_writes_it(tmp_path, encoding):
    (tmp_path / "t.txt").write_text("time (s)\r\n0,5;\r\n\r\n1.25 # second\r\n2e0", encoding)
    assert read_instants(tmp_path / "t.txt").tolist() == [0.5, 1.25, 2]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"compressions": "absent.txt"}, "cannot read"),
        ({"compressions": np.ones((3, 2))}, "shape"),
        ({"compression_signal": NOISE[:100]}, "differ in length"),
        ({"compressions": [1], "compression_signal": NOISE}, "two sources"),
        ({"cpr_filter": "best"}, "choose from"),
        ({"cpr_step": 0.01}, "classic"),
        ({"cpr_filter": "classic", "cpr_harmonics": 2.5}, "whole number"),
        ({"cpr_filter": "classic", "cpr_step": 0.3}, "diverge"),
        ({"cpr_filter": "classic", "cpr_gap_s": 5}, "gap limit"),
    ],
)
def test_refusals(options, told):
    with pytest.raises(InputError, match=told):
        run(**options)


def test_the_command(fixbeat, tmp_path):
    ecg, times = tmp_path / "ecg.txt", tmp_path / "times.txt"
    np.savetxt(ecg, ECG_MV + cpr.artifact(SERIES_S, 30))
    np.savetxt(times, SERIES_S)
    words = ("run", ecg, "--fs", 250, "--units", "mV", "--engine", "jit", "--compressions", times)
    done = fixbeat(*words, "--json", "--out", tmp_path / "out", "--plot", tmp_path / "cpr.png")
    np.testing.assert_allclose(json.loads(done.out)["compressions"], SERIES_S, atol=0.002)
    assert (tmp_path / "out" / "ecg.csv").read_text().startswith("t,raw,ecg,amplitude,artifact\n")
    assert (tmp_path / "cpr.png").stat().st_size > 50_000
    times.write_text("1.0\nsoon\n")
    refused = fixbeat(*words)
    assert refused.status == 2 and "line 2" in refused.err


def test_the_plot_has_four_panels():
    result = run(compressions=SERIES_S)
    traces = [axes.lines[0].get_ydata() for axes in result.plot().axes]
    assert len(traces) == 4 and traces[1].max() == 1
    np.testing.assert_allclose(traces[0] - traces[2], traces[3], atol=1e-9)


def test_score(data, fixbeat, tmp_path, monkeypatch):
    monkeypatch.setenv("FIXBEAT_JOBS", "1")
    assert "zoll" in fixbeat("score", tmp_path, "--task", "cpr").err
    for source in (*data.glob("cpr/zoll*"), *data.glob("cudb/cu07.*")):
        (tmp_path / source.name).write_bytes(source.read_bytes())
    scores = json.loads(fixbeat("score", tmp_path, "--task", "cpr", "--json").out)
    assert scores["total"]["mixtures"] == 4
    assert scores["total"]["smoother_at_-6_db"] > scores["total"]["classic_at_-6_db"] > 3
    assert scores["detector"][0]["f1"] >= 97
    assert scores["classic_against_float"][0]["below_output_db"] >= 35
