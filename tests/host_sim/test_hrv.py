import json

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.hrv import variability
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import draw_beats


def of(intervals_s, kinds=None, spans=()):
    kinds = np.array(list(kinds or "N" * len(intervals_s)))
    return variability(np.cumsum(intervals_s), kinds, np.array(intervals_s), spans)


def test_the_measures_of_known_intervals():
    measures, reason = of([0.8, 0.86] * 20 + [0.8])
    in_time = {"sdnn_ms": 30.4, "rmssd_ms": 60, "pnn50_percent": 100, "intervals": 40, "sd1_ms": 43, "sd2_ms": 0}
    assert (measures, reason) == (in_time | dict.fromkeys(["lf_ms2", "hf_ms2", "lf_hf"]), "")


def swaying(seconds, mean_s, sways_ms):
    """Intervals that sway by so many ms at each frequency. A sine's power is half the square of its height."""
    intervals_s, now_s = [], 0
    while now_s < seconds:
        intervals_s.append(mean_s + sum(ms / 1000 * np.sin(2 * np.pi * hz * now_s) for hz, ms in sways_ms.items()))
        now_s += intervals_s[-1]
    return intervals_s


@pytest.mark.parametrize(("seconds", "mean_s"), [(121, 0.8), (300, 1.0), (1700, 0.6)])
def test_the_bands_hold_the_power_of_known_sways(seconds, mean_s):
    measures, _ = of(swaying(seconds, mean_s, {0.01: 50, 0.1: 40, 0.25: 20}))
    assert [measures[key] for key in ("lf_ms2", "hf_ms2", "lf_hf")] == pytest.approx([800, 200, 4], rel=0.06)


def test_early_beats_and_unusable_minutes_leave_the_bands_alone():
    intervals_s = swaying(900, 0.8, {0.1: 40, 0.25: 20})
    kinds = ["N"] * len(intervals_s)
    for early in range(50, len(kinds) - 1, 100):
        kinds[early] = "V"
        intervals_s[early : early + 2] = intervals_s[early] - 0.3, intervals_s[early + 1] + 0.3
    measures, _ = of(intervals_s, kinds, [(200, 500)])
    assert [measures["lf_ms2"], measures["hf_ms2"]] == pytest.approx([800, 200], rel=0.06)


def test_under_two_minutes_there_are_no_bands():
    assert of(swaying(110, 0.8, {0.1: 40}))[0]["lf_ms2"] is None


def test_neurokit_agrees_on_the_same_intervals():
    neurokit = pytest.importorskip("neurokit2", reason="the peer is in the extra `peers`")
    intervals_s = np.array(swaying(300, 0.8, {0.07: 30, 0.11: 20, 0.22: 25}))
    ours, _ = of(intervals_s)
    given = {"RRI": 1000 * intervals_s[1:], "RRI_Time": np.cumsum(intervals_s)[1:]}
    theirs = (
        neurokit.hrv_time(given).iloc[0].to_dict() | neurokit.hrv_frequency(given, normalize=False).iloc[0].to_dict()
    )
    theirs |= neurokit.hrv_nonlinear(given).iloc[0].to_dict()
    for key, name in {"sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sd1_ms": "SD1", "sd2_ms": "SD2"}.items():
        assert ours[key] == pytest.approx(theirs[f"HRV_{name}"], abs=0.051)
    assert [ours["lf_ms2"], ours["hf_ms2"]] == pytest.approx([theirs["HRV_LF"], theirs["HRV_HF"]], rel=0.05)


@pytest.mark.parametrize("kind", "SV")
def test_both_intervals_of_an_early_beat_are_left_out(kind):
    measures, _ = of([0.8] * 20 + [0.5, 1.1] + [0.8] * 20, "N" * 20 + kind + "N" * 21)
    assert (measures["rmssd_ms"], measures["intervals"]) == (0, 39)


def test_a_missed_beat_is_no_variability():
    assert of([0.8] * 20 + [1.6] + [0.8] * 20)[0]["rmssd_ms"] == 0


def test_where_there_is_none_the_reason_is_given():
    assert "there are 8" in of([0.8] * 10)[1]
    assert "af" in of([0.8] * 40, spans=[(0, 40)])[1]


def test_early_beats_of_normal_shape_are_s_and_do_not_count():
    slots = np.arange(60)
    early = slots % 8 == 7
    result = fixbeat_sim.run(draw_beats(0.5 + 0.8 * (slots - 0.3 * early), 48.5))
    assert list(result.kinds) == list(np.where(early, "S", "N"))
    assert set(result.labels) == {"N"}
    assert result.hrv["rmssd_ms"] < 5


def test_fibrillation_has_none():
    assert fixbeat_sim.run(rhythms.atrial_fibrillation(60)).hrv is None


def test_mitdb_100_agrees_with_its_annotations(fixbeat, data):
    assert json.loads(fixbeat("run", data / "mitdb/100", "--json").out)["hrv"]["rmssd_ms"] == pytest.approx(27.5, abs=3)
