"""What the report says, and which strips it shows."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim import Alarm
from fixbeat_sim.clock import parse_start
from fixbeat_tools.report import findings, sections, strips
from support.results import made_result


def said(result):
    return {finding.title: finding.words for finding in findings.find(result)}


def test_the_gravest_comes_first():
    alarms = [Alarm("irregular", 5, 50), Alarm("af", 60, 90), Alarm("vf", 210, 500)]
    first, second, *_ = said(made_result("N" * 200, seconds=500, alarms=alarms)).items()
    assert first == ("Ventricular fibrillation", "1 episode for 4 min 50 s, 58% of the time, from")
    assert second[0] == "Atrial fibrillation"


def test_an_asystole_lasts_from_beat_to_beat_and_not_only_while_its_alarm_is_on():
    found = said(made_result("N" * 40, np.r_[1:21, 26:46], alarms=[Alarm("asystole", 24, 26.8)]))
    assert "for 6.0 s" in found["Asystole (no heartbeat)"]
    assert found["Longest pause"].startswith("6.0 s")


def test_early_beats_have_counts_and_shares_and_runs_their_longest():
    found = said(made_result("NNVVVNNSNNVVVVVNNVVN"))
    assert found["Ventricular beats (V)"].startswith("10 beats, 50% of all")
    assert found["Runs (3 or more V in a row)"].startswith("2 runs; the longest has 5 beats at 60 bpm")


def test_the_hours_are_those_of_the_clock():
    table = sections.write(made_result("N" * 4000, start=parse_start("07:50")))["hours"]
    rows = [re.sub("<.*?>", "|", row).replace("||", "|").strip("|").split("|") for row in table.split("<tr>")[2:]]
    assert [(row[0], [cell for cell in row if cell][2]) for row in rows] == [
        ("07:50:00", "600"),
        ("08:00:00", "3,400"),
        ("All", "4,000"),
    ]


def test_each_pause_of_the_compressions_has_its_rhythm_and_a_strip():
    compressions = np.r_[0:20:0.5, 30:50:0.5, 58:80:0.5]
    result = made_result("N" * 40, seconds=80, alarms=[Alarm("vf", 45, 80)], compressions=compressions)
    result.config["cpr"]["source"] = "ecg"
    page = sections.write(result)
    for words in ("10.5 s: 9 beats at 60 bpm", "8.5 s: ventricular fibrillation"):
        assert f"Pause in the compressions, {words}" in page["strips"]
    assert "rough" in page["findings"] and "rough" in page["cpr"]
    assert "a chest compression" in page["key"]


def test_a_minute_is_shown_whole():
    shown = sections.write(made_result("N" * 60))["strips"]
    assert re.findall(r'data-start="(\d+)"', shown) == [str(start_s) for start_s in range(0, 60, 7)]


@pytest.mark.parametrize("seconds", [30, 300])
def test_every_link_has_its_strip(seconds):
    page = sections.write(made_result("NVVSN" * (seconds // 5), marks=np.array([0, 20, seconds - 0.004])))
    links = set(re.findall(r'href="#(strip-\d+)"', page["findings"]))
    assert len(links) >= 3
    assert links <= set(re.findall(r'<figure id="(.*?)"', page["strips"]))


@given(st.floats(0, 99.9), st.floats(0, 60))
def test_a_strip_holds_both_ends_of_what_it_shows(start_s, length_s):
    end_s = min(start_s + length_s, 99.9)
    shown = strips.around(made_result("N" * 100), start_s, end_s)
    rows_s = [int(start) for start in re.findall(r'data-start="(\d+)"', shown)]
    assert 0 <= rows_s[0] <= start_s and end_s <= rows_s[-1] + strips.ROW_S
    assert ("left out" in shown) == (max(np.diff(rows_s), default=7) > 7)


def test_a_signal_too_tall_for_the_paper_keeps_its_scale_and_says_so():
    result = made_result("N" * 7)
    result.streams["ecg"] = np.resize([30_000, -30_000], result.samples)
    assert 'height="108mm"' in strips.row(result, 0)
    assert "cut off" in strips.row(result, 0)
