"""The file that a board writes to its card, as the first release of the format wrote it."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import read
from support.ecg_files import read_text

SAMPLE = Path(__file__).parents[2] / "samples" / "card_v1.edf"
CONTENT = SAMPLE.read_bytes()
HEADER_BYTES, SECOND_BYTES = 1024, 1130


def test_version_1_opens_whole():
    recording = read(SAMPLE)
    ((ecg_mv, aux),) = recording.chunks()
    assert (recording.fs, recording.samples, recording.start, recording.marks_s) == (250, 4000, None, (3.24,))
    assert recording.config == {"mains_hz": 50, "cpr": {"source": "switch"}, "alarms": {"rails_uv": [-1500, 1500]}}
    assert np.flatnonzero(np.diff(np.isnan(ecg_mv))).tolist() == [2749, 2999, 3499, 3754]
    assert np.nanmax(ecg_mv) == pytest.approx(1.271) and set(aux) == {0, 1}
    assert "failed to take 1 s in all, first at 11 s" in recording.notices[1]


def test_marks_reach_the_json_and_the_report(fixbeat, tmp_path):
    assert json.loads(fixbeat("run", SAMPLE, "--json", "--engine", "cpython").out)["marks"] == [3.24]
    assert fixbeat("report", SAMPLE, "--out", tmp_path / "day.html", "--engine", "cpython").status == 0
    assert "1 mark, at" in (tmp_path / "day.html").read_text(encoding="utf-8")


def test_a_last_second_that_is_cut_or_not_yet_counted_does_no_harm(tmp_path):
    uncounted = CONTENT.replace(b"000016  1", b"000010  1")
    assert read_text(tmp_path, uncounted).samples == 4000
    assert read_text(tmp_path, uncounted[:-1]).samples == 3750


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CONTENT.replace(b"card_1", b"card_2"), "version 2; update fixbeat"),
        (CONTENT[:-1], "claims 16 data records but the file holds 15"),
        (CONTENT[:HEADER_BYTES].replace(b"000016  1", b"000000  1"), "empty"),
    ],
    ids=["newer", "copied in part", "no second"],
)
def test_what_is_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, content)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'{"demo"', b'["demo"', "damaged; using the defaults"),
        (b'hz":50', b'hz":55', "mains_hz must be"),
        (b"false", b"true ", "built-in ECG"),
        (b'"mains_hz":50', b'"rate_only":1', "--no-rate-only"),
    ],
)
def test_settings_that_the_user_should_know_of_get_a_notice(tmp_path, old, new, words):
    recording = read_text(tmp_path, CONTENT.replace(old, new))
    assert words in str(recording.notices) and recording.marks_s == (3.24,)


def test_a_file_that_begins_before_the_electrodes_are_on(tmp_path, monkeypatch):
    monkeypatch.setattr("fixbeat_sim.readers.limits.BLOCK_ROWS", 250)
    content = bytearray(CONTENT)
    for start in range(HEADER_BYTES, HEADER_BYTES + 5 * SECOND_BYTES, SECOND_BYTES):
        content[start : start + 500] = b"\x00\x80" * 250
    np.testing.assert_array_equal(read_text(tmp_path, bytes(content)).signal_mv[1250:], read(SAMPLE).signal_mv[1250:])


@given(st.dictionaries(st.integers(0, HEADER_BYTES + 2 * SECOND_BYTES), st.integers(0, 255), max_size=4))
def test_damage_gives_a_result_or_a_clear_error(tmp_path, damage):
    content = bytearray(CONTENT)
    for place, byte in damage.items():
        content[place] = byte
    with suppress(InputError):
        recording = read_text(tmp_path, bytes(content))
        assert len(recording.signal_mv) == recording.samples
