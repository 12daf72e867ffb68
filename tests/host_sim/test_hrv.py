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
    assert (measures, reason) == ({"sdnn_ms": 30.4, "rmssd_ms": 60, "pnn50_percent": 100, "intervals": 40}, "")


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
