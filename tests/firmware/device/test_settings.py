"""The one table of settings, as the board, `flash` and the reader of recordings use it."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat.device.settings import DEFAULTS, SETTINGS_FILE, TABLE, check, parse
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.options import Options
from support import rig

SAMPLES = Path(__file__).parents[2] / "samples"
WRONG = [
    ({"alarms": []}, "config.alarms must"),
    ({"alarms": {"tachycardia_bpm": "150"}}, 'tachycardia_bpm must be a whole number from 20 to 300, not "150"'),
    ({"alarms": {"asystole_ms": 400_000}}, "asystole_ms"),
    ({"alarms": {"asystole_ms": 4500.0}}, "asystole_ms"),
    ({"alarms": {"weak_beat_uv": True}}, "weak_beat_uv"),
    ({"alarms": {"bradycardia_bpm": 130}}, "bradycardia_bpm"),
    ({"alarms": {"rails_uv": 3}}, "rails_uv"),
    ({"alarms": {"rails_uv": [900, -900]}}, "rails_uv"),
    ({"mains_hz": 55}, "mains_hz must be 0 or 50 or 60"),
    ({"rate_only": "no"}, "rate_only"),
    ({"cpr": 5}, "config.cpr"),
    ({"cpr": {"source": "sensor"}}, "cpr.source"),
    ({"cpr": {"step_q16": 40_000}}, "step_q16"),
    ({"detector": {"name": ["matched"]}}, "detector.name"),
    ({"detector": {"template": [0, 9] * 5}}, "template_peak"),
    ({"detector": {"hop_samples": 0}}, "hop_samples"),
    ({"fir": {"taps": "x"}}, "fir.taps"),
    ({"fir": {"taps": [1, 2]}}, "shift"),
    ({"fir": {"taps": [40_000] * 2, "shift": 16}}, "fir.taps"),
]


@pytest.mark.parametrize(("config", "words"), WRONG)
def test_a_wrong_value_is_named_and_dropped_and_the_rest_stays(config, words):
    parsed, [notice] = parse(json.dumps({"version": 1, "beep": False, "config": {"cleanup": False} | config}))
    assert words in notice and "using the default" in notice
    assert {key: value for key, value in parsed["config"].items() if value != {}} == {"cleanup": False}
    assert parsed["beep"] is False


@pytest.mark.parametrize(("config", "words"), WRONG)
def test_a_recording_with_a_wrong_value_gets_one_line_that_names_it(fixbeat, tmp_path, config, words):
    path = recording_with(config, tmp_path)
    result = fixbeat("run", path)
    assert (result.status, len(result.err.splitlines())) == (2, 1) and words in result.err


def test_a_recording_with_an_unknown_setting_opens_with_a_notice(fixbeat, tmp_path):
    result = fixbeat("run", recording_with({"alarms": {"of_tomorrow": 1}}, tmp_path), "--engine", "cpython")
    assert result.status == 0 and "config.alarms.of_tomorrow" in result.err


def recording_with(config, folder):
    header = json.dumps({"version": 1, "fs": 250, "board": "pico", "config": config})
    samples = (SAMPLES / "recording_v1.csv").read_text().partition("\n")[2]
    (folder / "r.csv").write_text(f"# fixbeat-recording {header}\n{samples}")
    return folder / "r.csv"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b'{"version": 1, "con', "damaged"),
        (b"\xff\xfe\x00", "damaged"),
        (b'{"version": 2}', "another version"),
        (b'{"version": 1, "display": "lcd"}', "display"),
        (b'{"version": 1, "bluetoth": true}', '"bluetoth" is no setting'),
        (b'{"version": 1, "config": {"alarms": {"tachycardia_bpm": "150", "vt": 1}}}', '"config.alarms.vt" is no'),
    ],
)
def test_the_board_runs_with_the_defaults_and_says_so(text, words):
    with rig.board(rig.heart(5)) as board:
        board.files[SETTINGS_FILE] = text
        board.run(4.5)
        assert (rig.rate(board), rig.status(board)) == ("72", "BAD SETTINGS")
        assert words in board.read().decode()
        assert "fixbeat.device.settings" not in board.firmware.loaded


def near(row):
    """Values at the ends of a row, and now and then one that has no place there."""
    if isinstance(row, dict):
        right = st.fixed_dictionaries({}, optional={key: near(inner) for key, inner in row.items()})
    elif isinstance(row, list):
        right = st.lists(st.sampled_from([row[1][0], 0, 7, row[1][-1]]), min_size=row[0][0], max_size=row[0][0])
    else:
        right = st.sampled_from([value for value in (row if len(row) < 9 else (row[0], row[-1])) if value != "own"])
    wrong = st.sampled_from([-1, 1 << 40, 2.0, "x", None, [], [[]], {"x": 1}])
    return st.integers(0, 9).flatmap(lambda lot: wrong if lot == 9 else right)


@given(near(TABLE["config"]))
def test_whatever_passes_the_check_runs_without_overflow(config):
    parsed, _ = parse(json.dumps({"version": 1, "config": config}))
    assert check(parsed) == ([], [])
    assert len(streams_of("checked", parsed["config"], rig.heart(0.4), np.zeros(100, np.int32))["alarms"]) == 100


@pytest.mark.parametrize(
    "keywords",
    [
        {"asystole_s": 20, "weak_beat_mv": 0, "bradycardia_bpm": 119, "rails_mv": (-5000, 5000)},
        {"tachycardia_bpm": 51, "cpr_filter": "classic", "cpr_step": 0.1999, "cpr_gap_s": 1.2},
        {"cpr_filter": "classic", "cpr_step": 0.4, "cpr_harmonics": 2},
        {"cpr_filter": "classic", "cpr_step": 0.0001, "cpr_harmonics": 10},
        {"detector": "matched", "template": range(88), "fraction": 0.99, "fir": SAMPLES / "fir_v1.json"},
    ],
)
def test_the_board_takes_the_most_that_the_options_allow(keywords):
    assert check({"config": Options.of(**keywords).config()}) == ([], [])


@pytest.mark.parametrize(
    ("keywords", "config"),
    [
        ({"bradycardia_bpm": 120}, {"alarms": {"bradycardia_bpm": 120}}),
        ({"tachycardia_bpm": 50}, {"alarms": {"tachycardia_bpm": 50}}),
        ({"cpr_filter": "classic", "cpr_step": 0.2001}, {"cpr": {"step_q16": 26_228}}),
    ],
)
def test_both_refuse_a_value_that_clashes_with_a_default(keywords, config):
    assert check({"config": config})[0]
    with pytest.raises(InputError):
        Options.of(**keywords)


def test_the_table_has_every_detector_and_limit():
    assert TABLE["config"]["detector"]["name"] == load("cpython", "fixbeat.detectors").NAMES
    limits = load("cpython", "fixbeat.alarms.limits").DEFAULTS
    assert check({"config": {"alarms": dict(limits)}}) == ([], [])


def test_settings_of_version_1_stay_readable():
    text = (SAMPLES / "settings_v1.json").read_text()
    assert parse(text) == (DEFAULTS | json.loads(text), [])


@given(st.binary() | st.dictionaries(st.sampled_from([*DEFAULTS]), st.sampled_from([1, "x", None, [], {}])))
def test_any_settings_parse_to_usable_ones(stored):
    parsed, _ = parse(stored if isinstance(stored, bytes) else json.dumps({"version": 1, **stored}))
    assert isinstance(parsed["config"], dict)
    assert check(parsed) == ([], [])
