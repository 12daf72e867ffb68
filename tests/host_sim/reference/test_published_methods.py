"""The methods to the letter, the options of all detectors, and the pictures of their stages."""

import json
import re

import numpy as np
import pytest
from scipy import signal

import fixbeat_sim
from fixbeat_sim.errors import InputError
from fixbeat_sim.options.detector import CLASSIC, DETECTORS, DetectorOptions
from fixbeat_sim.plots import side_by_side, stages
from fixbeat_sim.reference.detectors.published import largest_of_runs
from fixbeat_sim.synthetic.ecg import NORMAL, draw_beats, sinus

SIGNAL_MV, BEATS_S = sinus(12)


def offline(signal_mv, name, **options):
    return fixbeat_sim.run(signal_mv, engine="reference", stages=True, detector=name, **options)


@pytest.mark.parametrize("name", CLASSIC)
def test_each_method_finds_the_beats_of_either_polarity_and_none_on_a_flat_line(name):
    tolerance_s = 0.03 if name == "spectrogram" else 0.012
    for sign in (1, -1):
        np.testing.assert_allclose(offline(sign * SIGNAL_MV, name).beats, BEATS_S, atol=tolerance_s)
    assert len(offline(np.full(1000, 2.0), name).beats) == 0


def test_the_threshold_is_half_the_maximum_of_the_zero_phase_band_at_100_hz():
    result = offline(SIGNAL_MV, "threshold", cleanup=False)
    band = signal.filtfilt(*signal.butter(4, (10, 20), "bandpass", fs=100), signal.resample_poly(SIGNAL_MV, 2, 5))
    np.testing.assert_allclose(result.streams["band"][::5][50:-50], 1000 * band[::2][50:-50], atol=1)
    assert result.streams["threshold"] == pytest.approx(500 * np.abs(band).max(), rel=1e-3)


def test_one_tall_beat_hides_the_rest_from_the_records_maximum_but_not_from_the_firmware():
    signal_mv = SIGNAL_MV + 2 * draw_beats([BEATS_S[7]], 12)
    assert offline(signal_mv, "hilbert").beats == pytest.approx([BEATS_S[7]], abs=0.012)
    assert len(offline(signal_mv, "hilbert", fraction=0.2).beats) == len(BEATS_S)
    assert len(fixbeat_sim.run(signal_mv, engine="jit", detector="hilbert").beats) == len(BEATS_S)


def test_marks_join_across_four_values_but_not_five():
    assert largest_of_runs(np.array([2, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0, 2]), 1) == [5, 11]


def test_the_1985_rules_keep_a_premature_beat_and_search_back_for_a_small_one():
    beats_s = np.sort([*np.arange(0.5, 16, 0.8), 4.92])
    signal_mv = draw_beats(beats_s, 17) - 0.58 * draw_beats([beats_s[15]], 17)
    result = offline(signal_mv, "pan-tompkins")
    np.testing.assert_allclose(result.beats, beats_s, atol=0.012)
    small = slice(round(beats_s[15] * 250) - 20, round(beats_s[15] * 250) + 20)
    assert (result.streams["feature"][small] < result.streams["threshold"][small]).all()


@pytest.mark.parametrize("engine", ["jit", "reference"])
@pytest.mark.parametrize("name", ["matched", "correlation"])
def test_a_template_from_a_file_may_have_any_scale_and_its_peak_anywhere(fixbeat, tmp_path, name, engine):
    np.savetxt(tmp_path / "ecg.txt", SIGNAL_MV)
    np.savetxt(tmp_path / "qrs.txt", 512 - 300 * draw_beats([0.06], 0.24, NORMAL[1:4]), header="counts")
    flags = ["--fs", 250, "--units", "mV", "--engine", engine, "--json", "--detector", name]
    done = fixbeat("run", tmp_path / "ecg.txt", *flags, "--template", tmp_path / "qrs.txt")
    assert [beat["t"] for beat in json.loads(done.out)["beats"]] == pytest.approx(BEATS_S, abs=0.012)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"detector": "wavelet"}, "no detector 'wavelet'"),
        ({"fraction": 0.5}, "adaptive detector has no --fraction"),
        ({"detector": "hilbert", "hop_ms": 40}, "choose --detector spectrogram"),
        ({"detector": "hilbert", "fraction": 50}, "0.01 to 0.99"),
        ({"detector": "hilbert", "fraction": float("nan")}, "0.01 to 0.99"),
        ({"detector": "hilbert", "threshold": "high"}, "0.001 to 4 mV"),
        ({"detector": "hilbert", "fraction": 0.5, "threshold": 0.1}, "exclude each other"),
        ({"detector": "matched", "template": "absent.txt"}, "cannot read the template"),
        ({"detector": "matched", "template": ["a"] * 20}, "not a list of numbers"),
        ({"detector": "matched", "template": [1.0] * 20}, "flat"),
        ({"detector": "matched", "template": range(500)}, "500 values"),
    ],
)
def test_bad_options_are_named(keywords, cause):
    with pytest.raises(InputError, match=cause):
        DetectorOptions(**keywords).config()


def test_a_templates_time_must_lie_in_the_recording():
    with pytest.raises(InputError, match="before 12 s"):
        fixbeat_sim.run(SIGNAL_MV, detector="matched", template_at=60)


def titles(figure):
    return " | ".join(axes.get_title("left") for axes in figure.axes)


@pytest.mark.parametrize(
    ("name", "engine"), [*((name, "jit") for name in DETECTORS), ("matched", "reference"), ("hilbert", "reference")]
)
def test_the_picture_of_stages_shows_the_span_asked_for(name, engine):
    signal_mv = np.rint(1000 * SIGNAL_MV) if name == "dtu" else SIGNAL_MV
    figure = stages.draw(fixbeat_sim.run(signal_mv, engine=engine, stages=True, detector=name), 4, 9)
    for panel in ("Spectrum", "Decision", "RR intervals in ms", "Spectrogram"):
        assert panel in titles(figure)
    assert ("template was cut" in titles(figure)) == (name in ("matched", "correlation"))
    decision = next(axes for axes in figure.axes if "Decision" in axes.get_title("left"))
    assert decision.get_xlim() == (4, 9)
    assert name == "dtu" or decision.lines[-1].get_xdata() == pytest.approx(BEATS_S[5:11], abs=0.012)


@pytest.mark.parametrize("signal_mv", [np.zeros(1), np.full(600, np.nan)])
def test_a_signal_without_beats_can_be_drawn(signal_mv):
    result = fixbeat_sim.run(signal_mv, engine="jit", stages=True, detector="matched")
    assert "Spectrogram" in titles(stages.draw(result))
    assert titles(side_by_side.draw([result, result])).count("Spectrogram") == 2


def test_recordings_side_by_side_share_their_scales():
    results = [fixbeat_sim.run(gain * sinus(10, rate)[0], engine="jit") for gain, rate in ((1, 60), (2, 120))]
    figure = side_by_side.draw(results)
    assert list(map(int, re.findall(r"mean (\d+) ms", titles(figure)))) == pytest.approx([1000, 500], abs=5)
    for title in ("ECG", "RR intervals:"):
        left, right = (axes.get_ylim() for axes in figure.axes if axes.get_title("left").startswith(title))
        assert left == right
