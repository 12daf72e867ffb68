import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim.readers.resample import resample, resample_chunks, resampled_length
from fixbeat_sim.synthetic.ecg import draw_beats, sinus
from support.signals import wrong_beats


@pytest.mark.parametrize("fs", [100, 130.17, 250, 360, 512.508, 8000])
def test_beat_times_and_rate_do_not_depend_on_the_input_rate(fs):
    signal_mv, beats_s = sinus(20, 80, fs=fs)
    result = fixbeat_sim.run(signal_mv + 300, fs=fs)
    assert np.abs(result.beats - beats_s).max() <= 0.005
    assert result.heart_rate_bpm == pytest.approx(80, abs=0.3)
    assert list(result.labels) == ["N"] * len(beats_s)
    assert result.alarms == []
    assert abs(len(result.ecg) - 5000) <= 1


def test_the_cleaned_signal_lines_up_with_the_input():
    signal_mv = sinus(20)[0]
    ecg = fixbeat_sim.run(signal_mv).ecg
    assert np.argmax([np.roll(ecg, shift) @ signal_mv for shift in range(-3, 4)]) == 3


def test_a_beat_just_before_the_end_is_found():
    beats_s = np.arange(0.95, 10)
    assert wrong_beats(fixbeat_sim.run(draw_beats(beats_s, 10)).beats, beats_s) == 0


@pytest.mark.parametrize("engine", ["cpython", "reference"])
@pytest.mark.parametrize("invalid", [np.nan, np.inf])
def test_a_gap_moves_no_beat_invents_none_and_stays_out_of_the_rate(engine, invalid):
    signal_mv, beats_s = sinus(30, 60, fs=360)
    signal_mv[3600:5400] = invalid
    signal_mv[5400:] += 40
    result = fixbeat_sim.run(signal_mv, 360, engine)
    assert wrong_beats(result.beats, beats_s[(beats_s < 10) | (beats_s > 15)]) == 0
    assert result.heart_rate_bpm == pytest.approx(60, abs=0.5)
    assert "5 s of samples are missing" in result.notices[0]


@pytest.mark.parametrize("signal_mv", [[1.0], np.full(900, np.nan), np.full(900, 1e300), np.zeros((900, 1))])
def test_a_signal_with_nothing_in_it_gives_no_beats(signal_mv):
    result = fixbeat_sim.run(signal_mv, 360)
    assert (len(result.beats), result.heart_rate_bpm) == (0, None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"signal_mv": []}, "empty"),
        ({"signal_mv": np.zeros((500, 2))}, "one lead"),
        ({"signal_mv": ["a"]}, "not an array of numbers"),
        ({"fs": 50}, "50 Hz cannot be used"),
        ({"fs": float("nan")}, "cannot be used"),
        ({"engine": "fast"}, "no engine"),
        ({"mains": 55}, "50 or 60"),
        ({"main": 50}, "no option 'main'"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(fixbeat_sim.InputError, match=cause):
        fixbeat_sim.run(**{"signal_mv": np.zeros(500)} | arguments)


def test_a_result_shows_itself_in_a_notebook():
    assert fixbeat_sim.run(sinus(5)[0]).plot()._repr_png_().startswith(b"\x89PNG")


@given(st.sampled_from([100, 128, 160, 360, 1000]), st.lists(st.integers(0, 6000), max_size=9), st.integers(0, 5900))
def test_resampling_does_not_depend_on_the_chunks(fs, cuts, gap_at):
    signal = np.random.default_rng(0).normal(size=6000)
    signal[gap_at : gap_at + 70] = np.nan
    chunked = np.concatenate(list(resample_chunks(np.split(signal, sorted(cuts)), fs)))
    assert len(chunked) == resampled_length(6000, fs)
    np.testing.assert_array_equal(chunked, resample(signal, fs))


def test_resampling_turns_an_offset_into_no_ripple():
    np.testing.assert_allclose(resample(np.full(3000, 300.0), 360), 300, atol=1e-6)
