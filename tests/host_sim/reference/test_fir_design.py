"""`fixbeat design`, and the table that it writes."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.options.fir_table import MAX_TAPS, load_fir
from fixbeat_sim.reference.fir_design import WINDOWS, design_fir, gain_db

SAMPLE = Path(__file__).parents[2] / "samples" / "fir_v1.json"
COURSE_STOPS = [(0, 10), (40, 60)]


def test_a_table_of_version_1_loads():
    assert load_fir(SAMPLE) == design_fir(COURSE_STOPS, 30).table


@pytest.mark.parametrize("taps", [30, 31, 300])
def test_without_a_window_the_response_passes_through_the_ideal_samples(taps):
    frequencies_hz = np.abs(np.fft.fftfreq(taps) * 250).round(9)
    stopped = (frequencies_hz <= 10) | ((frequencies_hz >= 40) & (frequencies_hz <= 60))
    response = np.fft.fft(design_fir(COURSE_STOPS, taps, "rectangle").coefficients)
    np.testing.assert_allclose(np.abs(response), ~stopped, atol=1e-12)


@given(st.integers(30, MAX_TAPS), st.sampled_from(list(WINDOWS)), st.integers(0, 100))
def test_every_design_is_centred_and_has_the_largest_shift_that_the_firmware_takes(taps, window, low_hz):
    table = design_fir([(low_hz, low_hz + 20)], taps, window).table
    around_centre = table["taps"][1 - taps % 2 :]
    assert np.abs(np.subtract(around_centre, around_centre[::-1])).max() <= 1
    fit = load("cpython", "fixbeat.filters.fir").fit
    assert fit(**table)
    assert not fit([2 * abs(tap) + 1 for tap in table["taps"]], table["shift"] + 1)


@pytest.mark.parametrize(
    ("flags", "passed_hz", "stopped_hz"),
    [
        (["--lowpass", 30], [0, 20], [40, 125]),
        (["--highpass", 30], [40, 125], [0, 20]),
        (["--bandpass", "20-40"], [30], [0, 10, 50, 125]),
        (["--stop", "0-10", "40-55", "--stop", "50-60", "--lowpass", 100], [25, 80], [2, 50, 120]),
    ],
)
def test_each_kind_of_response(fixbeat, tmp_path, flags, passed_hz, stopped_hz):
    assert fixbeat("design", *flags, "--taps", 200, "--window", "hann", "--out", tmp_path / "f.json").status == 0
    table = load_fir(tmp_path / "f.json")
    coefficients = np.divide(table["taps"], 2 ** table["shift"])
    assert np.abs(gain_db(coefficients, passed_hz)).max() < 0.1
    assert gain_db(coefficients, stopped_hz).max() < -50


def test_the_firmware_reaches_the_reported_attenuation_and_keeps_its_timing(fixbeat, tmp_path):
    table, picture = tmp_path / "course.json", tmp_path / "course.svg"
    done = fixbeat("design", "--stop", "0-10", "40-60", "--taps", 300, "--json", "--out", table, "--plot", picture)
    assert "Impulse response" in picture.read_text()
    for band in json.loads(done.out)["bands"]:
        tone_mv = 20 * np.sin(2 * np.pi * np.mean(band["band"]) * np.arange(1000) / 250)
        ecg = fixbeat_sim.run(tone_mv, engine="jit", cleanup=False, fir=table).ecg[200:700]
        np.testing.assert_allclose(ecg, tone_mv[200:700] * 10 ** (band["middle_db"] / 20), atol=0.002)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "nothing to stop"),
        (["--stop", "60-40"], "not a band"),
        (["--lowpass", 125], "below 125 Hz"),
        (["--lowpass", 20, "--highpass", 30], "no frequency is left"),
        (["--lowpass", 40, "--taps", MAX_TAPS + 1], f"3 to {MAX_TAPS}"),
        (["--stop", "51-52", "--taps", 30], "no sample falls in 51 to 52 Hz"),
        (["--lowpass", 40, "--shift", 17], "could overflow"),
        (["--lowpass", 10, "--shift", 0], "every tap is 0"),
    ],
)
def test_a_bad_design_is_refused_and_writes_nothing(fixbeat, tmp_path, flags, cause):
    done = fixbeat("design", *flags, "--out", tmp_path / "f.json")
    assert (done.status, done.err.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert cause in done.err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"format": None}, "not a FIR table"),
        ({"fs": 360}, "250 Hz"),
        ({"taps": [0.5, 0.5]}, "whole numbers"),
        ({"taps": 7}, "whole numbers"),
        ({"shift": True}, "shift must be"),
        ({"taps": [40000, -40000]}, "could overflow"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, change, cause):
    (tmp_path / "f.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(InputError, match=cause):
        load_fir(tmp_path / "f.json")


def test_a_file_that_is_absent_or_no_json_is_refused(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    for name, cause in (("absent", "cannot read"), ("binary", "not a FIR table")):
        with pytest.raises(InputError, match=cause):
            load_fir(tmp_path / name)
