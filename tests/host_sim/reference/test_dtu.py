"""The course's own arithmetic and rules."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim.engines.choice import open_engine
from fixbeat_sim.errors import InputError
from fixbeat_sim.reference.dtu import CourseRules, course_stages
from fixbeat_sim.synthetic.ecg import sinus

STAGES = ("x_low", "x_high", "x_der", "x_sqr", "x_mwi_div_after", "x_mwi_div_pre")


def window_with(peaks, samples=None):
    window = np.zeros(samples or max(peaks) + 50, int)
    window[list(peaks)] = list(peaks.values())
    return window


def test_the_stages_equal_the_courses_files(fixbeat, data, tmp_path):
    folder = data / "courses" / "dtu"
    fixbeat("run", folder / "ECG.txt", "--fs", 250, "--detector", "dtu", "--stages", "--out", tmp_path)
    table = np.genfromtxt(tmp_path / "ECG.csv", delimiter=",", names=True)
    for stage in STAGES:
        np.testing.assert_array_equal(table[stage], np.loadtxt(folder / f"{stage}.txt"))


def test_the_printout_has_the_courses_peaks_and_then_both_warnings(fixbeat, data):
    folder = data / "courses" / "dtu"
    lines = [
        line.split() for line in fixbeat("run", folder / "ECG.txt", "--fs", 250, "--detector", "dtu").out.split("\n")
    ]
    rows = [words for words in lines if words and words[0].isdecimal()]
    printed = {(int(words[0]), int(words[2])) for words in rows if words[2] != "WARNING:"}
    listed = set(map(tuple, np.loadtxt(folder / "Rpeak.txt", int).tolist()))
    assert printed - listed == {(2170, 4528), (2819, 4434)}  # the beat that the list lacks, and a flat top
    assert listed - printed == {(2828, 4339)}
    assert [(int(words[0]) > 4857, words[3]) for words in rows[-2:]] == [(True, "weak"), (True, "irregular:")]


@given(st.lists(st.integers(-2000, 2000), min_size=1, max_size=80))
def test_the_recursions_truncate_as_c_does(counts):
    x, low, high = [0] * 32 + counts, [0] * 32, [0] * 32
    for n in range(32, len(x)):
        low.append(2 * low[n - 1] - low[n - 2] + int((x[n] - 2 * x[n - 6] + x[n - 12]) / 32))
        high.append(high[n - 1] - int(low[n] / 32) + low[n - 16] - low[n - 17] + int(low[n - 32] / 32))
    stages, overflow = course_stages(np.array(counts))
    assert (stages["x_low"].tolist(), stages["x_high"].tolist(), overflow) == (low[32:], high[32:], None)


def test_a_premature_beat_is_thrown_away_and_a_small_one_is_found_with_a_warning():
    rules = CourseRules(window_with({150: 4000, 301: 4000, 380: 4000, 452: 4000, 603: 1900, 754: 4000}))
    assert [(beat.sample, beat.searched_back) for beat in rules.beats][2:] == [(452, False), (603, True)]
    assert rules.warnings == [(754, "weak beat: amplitude 1900 is below 2000")]


def test_the_fifth_interval_outside_the_limits_warns_until_a_regular_one():
    rules = CourseRules(window_with(dict.fromkeys([150, 170, 190, 210, 230, 250, 301], 4000)))
    assert [(alarm.kind, alarm.start, alarm.end) for alarm in rules.alarms] == [("irregular", 1.0, 1.204)]
    assert CourseRules(window_with(dict.fromkeys([150, 170, 190, 210, 230, 301], 4000))).warnings == []


def test_the_run_stops_where_the_low_pass_would_overflow(fixbeat, tmp_path):
    counts = np.resize(np.repeat([500, 500, 520], 6), 90_000)  # of each -40, 20, 20 only the -40 survives / 32
    np.savetxt(tmp_path / "long.txt", counts, "%d")
    done = fixbeat("run", tmp_path / "long.txt", "--fs", 250, "--units", "counts", "--detector", "dtu", "--json")
    samples = json.loads(done.out)["samples"]
    assert done.status == 2
    assert f"overflows 32 bits in x_low at sample {samples + 1} " in done.err
    low = np.abs(course_stages(counts)[0]["x_low"])
    assert 2 * low[samples - 2] < 2**31 <= 2 * low[samples - 1]


def test_a_signal_that_is_not_in_counts_is_taken_in_microvolts():
    signal_mv = sinus(10, 99)[0]
    result = fixbeat_sim.run(signal_mv, detector="dtu")
    np.testing.assert_array_equal(result.streams["counts"], np.rint(1000 * signal_mv))
    assert "microvolts" in result.notices[0]


def test_what_dtu_cannot_do_is_refused():
    with pytest.raises(InputError, match="missing samples"):
        fixbeat_sim.run([1, np.nan, 3], detector="dtu")
    with pytest.raises(InputError, match="not in the firmware"):
        open_engine("cpython", {"detector": {"name": "dtu"}})
