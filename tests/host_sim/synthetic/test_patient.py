import numpy as np
import pytest

from fixbeat_sim.synthetic.ecg import QRS, T_WAVE, draw_beats
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import Heart, cut


def test_the_answers_follow_the_script():
    ecg = play(Script().sinus(10, 60).run(6, 150).af(10).pause(4, "vf").block(20, 80, 30).pause(5))
    assert len(ecg.signal_mv) == 55 * 250
    for rhythm, kind, count in (("sinus", "N", 10), ("run", "V", 15), ("af", "N", 16), ("block", "V", 10)):
        assert ecg.kinds[ecg.rhythms == rhythm].tolist().count(kind) == pytest.approx(count, abs=2)
    assert set(ecg.rhythms) == {"sinus", "run", "af", "block"}
    at_peaks_mv = ecg.signal_mv[np.rint(ecg.beats_s * 250).astype(int)]
    assert np.array_equal(np.where(at_peaks_mv > 0.8, "N", np.where(at_peaks_mv < -0.8, "V", "")), ecg.kinds)
    assert ecg.signal_mv[26 * 250 : 30 * 250].std() > 0.2 > 0.01 > ecg.signal_mv[-4 * 250 :].std()


def test_standstill_has_p_waves_and_no_beats():
    ecg = play(Script().block(10, 60), noise_mv=0)
    assert len(ecg.beats_s) == 0
    assert np.count_nonzero(np.diff(ecg.signal_mv > 0.1)) == 20


def test_a_wave_that_is_cut_from_a_noisy_recording_plays_as_it_was():
    beats_s, waves = np.arange(1.0, 39), (*QRS, T_WAVE)
    recorded_mv = draw_beats(beats_s, 40, waves) + np.random.default_rng(0).normal(0, 0.03, 10_000)
    shape = cut(recorded_mv + np.linspace(0, 5, 10_000), beats_s, -0.08, 0.48)
    ecg = play(Script().sinus(10, 60, letters="J"), Heart(normal=[shape]), noise_mv=0)
    assert ecg.signal_mv == pytest.approx(draw_beats(ecg.beats_s, 10, waves), abs=0.04)


def test_an_excerpt_keeps_its_beats_on_their_peaks():
    ecg = play(Script().sinus(30)).excerpt(7.3, 10, speed=1.3)
    assert (len(ecg.signal_mv), len(ecg.beats_s)) == (2500, 15)
    assert ecg.signal_mv[np.rint(ecg.beats_s * 250).astype(int)].min() > 0.9
