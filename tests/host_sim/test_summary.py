"""The figures that follow from beats, alarms and compressions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim import Alarm, spans
from fixbeat_sim.clock import Clock, parse_start
from fixbeat_sim.stretch import windows
from fixbeat_sim.synthetic.ecg import draw_beats
from support.results import made_result

SPANS = st.lists(st.tuples(st.integers(0, 40), st.integers(1, 9)).map(lambda pair: (pair[0], sum(pair))), max_size=6)


@given(SPANS, st.integers(0, 40), st.integers(1, 9))
def test_spans_cover_the_seconds_that_they_hold(rows, start, length):
    covered = {second for row in rows for second in range(*row)} & set(range(start, start + length))
    assert spans.covered_s(spans.merged(rows), start, start + length) == len(covered)
    assert spans.overlap(rows, np.array([start]), np.array([start + length])).tolist() == [bool(covered)]


def test_a_couplet_is_exactly_two_and_a_run_three_or_more():
    summary = made_result("VVNVNVVVNSVVSNVVVVVNVV").summary
    assert (summary["beats"], summary["couplets"], summary["runs"]) == ({"N": 5, "V": 15, "S": 2}, 3, 2)


def test_beats_on_both_sides_of_lost_contact_are_no_couplet():
    assert made_result("NVVN", [1, 2, 30, 31], alarms=[Alarm("lead_off", 3, 29)]).summary["couplets"] == 0


def test_the_range_of_the_rate_is_over_ten_intervals():
    beats_s = np.cumsum([1] * 20 + [0.4] + [1] * 20 + [0.5] * 20)
    summary = made_result("N" * 61, beats_s).summary
    assert (summary["lowest_bpm"], summary["highest_bpm"]) == (60, 120)


def test_overlapping_faults_count_once():
    alarms = [Alarm("noise", 1, 4), Alarm("lead_off", 3, 5), Alarm("af", 6, 9), Alarm("noise", 9, 9.5)]
    summary = made_result("N" * 10, alarms=alarms).summary
    assert (summary["usable_s"], summary["alarm_s"]) == (5.5, {"noise": 3.5, "lead_off": 2, "af": 3})


@given(st.text("NVVS", min_size=1, max_size=40), st.floats(1, 30), st.integers(0, 99))
def test_the_windows_add_up_to_the_whole(kinds, window_s, seed):
    beats_s = np.cumsum(np.random.default_rng(seed).uniform(0.4, 2.5, len(kinds)))
    result = made_result(kinds, beats_s, alarms=[Alarm("noise", 0.1, beats_s[-1] / 2)])
    parts, whole = [stretch.summary for stretch in windows(result, window_s)], result.summary
    for key in ("couplets", "runs", "usable_s"):
        assert sum(part[key] for part in parts) == pytest.approx(whole[key], abs=0.05)
    assert sum(part["beats"]["V"] for part in parts) == kinds.count("V")
    assert [pause for part in parts for pause in part["pauses"]] == whole["pauses"]


@pytest.mark.parametrize("seconds", [2.2, 6, 70])
def test_a_pause_has_its_whole_length_whatever_the_alarm(seconds):
    beats_s = np.cumsum([0.8] * 10 + [seconds, 0.8, seconds] + [0.8] * 5)
    result = fixbeat_sim.run(draw_beats(beats_s, beats_s[-1] + 0.5))
    expected = [{"t": 8, "seconds": seconds}, {"t": 8.8 + seconds, "seconds": seconds}]
    assert result.summary["pauses"] == [pytest.approx(pause, abs=0.01) for pause in expected]
    assert result.rr_s[1:] == pytest.approx(np.diff(beats_s), abs=0.01)


@pytest.mark.parametrize("lost_s", [0.12, 5])
def test_beats_that_a_gap_hides_leave_no_pause(lost_s):
    signal_mv = draw_beats(np.arange(0.6, 24, 1.2), 24)
    signal_mv[round(250 * 10.14) : round(250 * (10.14 + lost_s))] = np.nan
    assert fixbeat_sim.run(signal_mv).summary["pauses"] == []


def test_fibrillation_is_no_pause(data):
    signal_mv = fixbeat_sim.read(data / "cudb/cu01").signal_mv[250 * 200 : 250 * 260]
    result = fixbeat_sim.run(signal_mv)
    assert result.summary["pauses"] == []
    assert result.summary["alarm_s"]["vf"] > 35


def test_compressions_have_a_fraction_a_rate_and_pauses():
    times_s = np.concatenate([np.arange(5, 20.1, 0.5), np.arange(30, 45.1, 0.5), [47]])  # the last, after exactly 2 s
    cpr = made_result("N" * 50, compressions=times_s).cpr
    assert cpr == {"fraction_percent": 76.2, "rate_per_min": 114.4, "pauses": [{"t": 20, "seconds": 10}]}
    assert made_result("N", compressions=np.array([0.2])).cpr == dict.fromkeys(cpr) | {"pauses": []}
    assert made_result("N").cpr is None


@pytest.mark.parametrize(
    ("start", "length_s", "text"),
    [(None, 9e4, "1:01:01"), ("23:30", 4000, "00:31:01"), ("2026-12-24 23:30:10", 9e4, "day 2 00:31:11")],
)
def test_the_clock(start, length_s, text):
    assert Clock(start and parse_start(start), length_s)(3661.9) == text
