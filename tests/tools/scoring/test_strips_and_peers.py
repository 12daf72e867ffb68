import json

import numpy as np
import pytest
import wfdb

from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.scoring import peers, strips


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two strips of 12 beats, of which 11 count. One has a beat too many in its annotations."""
    monkeypatch.setenv("FIXBEAT_JOBS", "1")
    signal_mv, beats_s = sinus(10)
    for name, times_s in (("raw001", beats_s), ("flt002", np.sort([*beats_s, 5.1]))):
        wfdb.wrsamp(name, 250, ["mV"], ["I"], signal_mv[:, None], fmt=["16"], write_dir=str(tmp_path))
        wfdb.wrann(name, "atr", np.rint(250 * times_s).astype(int), ["N"] * len(times_s), write_dir=str(tmp_path))
    return tmp_path


def test_how_a_strip_is_counted():
    reference_s = np.array([0.4, 0.52, 2, 3, 4, 9.6])
    errors_s, false, missed = strips.compare(reference_s, np.array([0.2, 0.47, 2.07, 3.08, 9.4, 9.45]))
    assert errors_s == pytest.approx([-0.05, 0.07])
    assert (false, missed) == (2, 2)


def test_raw_and_filtered_strips_are_reported_apart(fixbeat, folder):
    table = json.loads(fixbeat("score", folder, "--task", "strips", "--json").out)
    counts = {row["record"]: (row["tp"], row["fp"], row["fn"]) for row in table["records"]}
    assert counts == {"raw": (11, 0, 0), "flt": (11, 0, 1)}
    assert table["total"]["tp"] == 22


@pytest.mark.parametrize(("name", "package"), [("sleepecg", "sleepecg"), ("xqrs", "wfdb"), ("neurokit", "neurokit2")])
def test_a_peer_is_scored_under_the_same_rules(fixbeat, folder, name, package):
    pytest.importorskip(package)
    total = json.loads(fixbeat("score", folder, "--task", "strips", "--detector", name, "--json").out)["total"]
    assert (total["tp"], total["fp"], total["fn"]) == (22, 0, 1)


def test_a_peer_that_is_absent_says_what_to_install(fixbeat, folder, monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    outcome = fixbeat("score", folder, "--detector", "neurokit")
    assert outcome.status == 2
    assert "pip install neurokit2" in outcome.err


@pytest.mark.xfail(strict=True, reason="long, low T waves are cut short; see docs/intervals.md")
def test_the_intervals_reach_their_goals_on_holter_tapes(fixbeat, data):
    total = json.loads(fixbeat("score", data / "qtwaves", "--task", "intervals", "--json").out)["total"]
    assert total["pr_right_percent"] >= 82 and total["qrs_right_percent"] >= 85 and total["qt_right_percent"] >= 82
