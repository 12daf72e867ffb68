import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.synthetic.ecg import NORMAL, QRS, T_WAVE
from support.beats_rig import at_rate, heart

NO_P_WAVE = (*QRS, T_WAVE)


def fibrillating(beats, rate_bpm=90, seed=0):
    return list(60 / rate_bpm * np.exp(np.random.default_rng(seed).normal(0, 0.2, beats)))


@pytest.mark.parametrize("rate_bpm", [50, 75, 120])
def test_a_steady_heart_within_the_limits_raises_nothing(rate_bpm):
    assert not heart(at_rate(rate_bpm, 100)).alarms.any()


@pytest.mark.parametrize(("kind", "rate_bpm"), [("bradycardia", 48), ("tachycardia", 125)])
def test_a_rate_beyond_its_limit(kind, rate_bpm):
    seen = heart(at_rate(rate_bpm, 30) + at_rate(80, 30))
    [(start_s, end_s)] = seen.spans(kind)
    assert start_s == seen.decided_s[4]
    assert seen.drawn_s[30] < end_s < seen.drawn_s[40]
    assert not heart(at_rate(rate_bpm, 30), bradycardia_bpm=45, tachycardia_bpm=130).alarms.any()


def test_a_rate_that_hovers_at_the_limit_does_not_flicker():
    seen = heart(60 / (120 + 3 * np.sin(np.arange(400) * 2 * np.pi / 40)))
    assert np.count_nonzero(np.diff(seen.rate > 120)) > 15
    assert len(seen.spans("tachycardia")) == 1


def test_a_rate_just_inside_the_limit_clears_in_the_end():
    seen = heart(at_rate(48, 20) + at_rate(51, 60))
    assert seen.spans("bradycardia")[0][1] < seen.drawn_s[60]


def test_weak_beats_are_those_below_the_limit():
    seen = heart(at_rate(70, 20), gain=0.1)  # 135 uV from R to S
    assert [start_s for start_s, _ in seen.spans("weak_beat")] == [seen.decided_s[3]]
    assert not heart(at_rate(70, 20), gain=0.1, weak_beat_uv=100).spans("weak_beat")
    assert heart(at_rate(70, 20), gain=-1, weak_beat_uv=1500).spans("weak_beat")


@pytest.mark.parametrize(
    ("odd_s", "raised"),
    [
        ([0.9, 1.2, 0.9, 1.2, 0.9], True),
        ([0.9, 1.2, 0.9, 1.2, 1.0, 0.9, 1.2, 0.9, 1.2], False),
        ([0.93, 1.14] * 4, False),
    ],
)
def test_irregular_takes_five_odd_intervals_in_a_row(odd_s, raised):
    seen = heart(at_rate(60, 20) + odd_s + at_rate(60, 20))
    assert seen.spans("irregular") == ([[seen.decided_s[24], seen.decided_s[32]]] if raised else [])


def test_irregular_clears_once_a_new_rate_is_steady():
    seen = heart(at_rate(60, 20) + at_rate(90, 40))
    [(_, end_s)] = seen.spans("irregular")
    assert end_s < seen.drawn_s[41]


def test_a_disturbed_start_does_not_set_the_regular_average():
    assert not heart([1, 0.4, 0.6, 0.3, *at_rate(60, 20)]).spans("irregular")


@pytest.mark.parametrize("steady_beats", [0, 10])
def test_irregular_stands_throughout_bigeminy(steady_beats):
    seen = heart(at_rate(70, steady_beats) + [0.55, 1.15] * 50)
    [(_, end_s)] = seen.spans("irregular")
    assert end_s > seen.drawn_s[-1]


@pytest.mark.parametrize(
    ("beats", "rate_bpm", "limits", "raised"),
    [
        (4, 160, {}, True),
        (60, 130, {}, True),
        (3, 160, {}, False),
        (3, 160, {"vt_beats": 3}, True),
        (10, 90, {}, False),
        (10, 160, {"vt_bpm": 170}, False),
    ],
)
def test_vt_is_a_fast_run_of_ventricular_beats(beats, rate_bpm, limits, raised):
    seen = heart(at_rate(65, 20) + at_rate(rate_bpm, beats) + at_rate(65, 10), "N" * 20 + "V" * beats, **limits)
    expected = [seen.decided_s[19 + limits.get("vt_beats", 4)], seen.decided_s[24 + beats]]
    assert seen.spans("vt") == ([expected] if raised else [])


def test_one_normal_beat_in_a_run_does_not_break_vt():
    seen = heart(at_rate(65, 20) + at_rate(160, 21) + at_rate(65, 10), "N" * 20 + "V" * 10 + "N" + "V" * 10)
    assert len(seen.spans("vt")) == 1


def test_vt_from_the_first_beat():
    assert heart(at_rate(170, 30), "V" * 30).spans("vt")


@pytest.mark.parametrize("rate_bpm", [130, 180, 220])
def test_a_narrow_tachycardia_is_not_vt(rate_bpm):
    assert not heart(at_rate(70, 20) + at_rate(rate_bpm, 100)).spans("vt")


@pytest.mark.parametrize("rate_bpm", [55, 90, 150])
@pytest.mark.parametrize("seed", range(5))
def test_af_is_found_within_a_strip_and_stays(rate_bpm, seed):
    seen = heart(fibrillating(200, rate_bpm, seed), waves=NO_P_WAVE)
    [(start_s, end_s)] = seen.spans("af")
    assert start_s < 30
    assert end_s > seen.drawn_s[-1]


@pytest.mark.parametrize(
    "waves",
    [
        NO_P_WAVE,
        pytest.param(NORMAL, marks=pytest.mark.xfail(strict=True, reason="a steady P wave outweighs the intervals")),
    ],
    ids=["no P wave", "something like a P wave"],
)
def test_af_starts_and_ends_with_its_episode(waves):
    seen = heart(at_rate(70, 60) + fibrillating(100) + at_rate(70, 60), waves=waves)
    [(start_s, end_s)] = seen.spans("af")
    assert 0 < start_s - seen.drawn_s[60] < 30
    assert 0 < end_s - seen.drawn_s[160] < 30


@pytest.mark.parametrize(
    ("intervals_s", "labels", "waves"),
    [
        (at_rate(70, 100), "", NO_P_WAVE),
        (0.9 + 0.12 * np.sin(np.arange(100) * 2 * np.pi / 6.3), "", NORMAL),
        ([0.55, 1.0] * 50, "", NORMAL),
        ([0.8, 0.8, 0.8, 0.5, 1.1] * 20, "NNNVN" * 20, NO_P_WAVE),
    ],
    ids=["steady", "breathing", "atrial bigeminy", "ventricular beats"],
)
def test_other_rhythms_are_not_af(intervals_s, labels, waves):
    assert not heart(intervals_s, labels, waves=waves).spans("af")


@pytest.mark.parametrize("sway", [0, 0.02, 0.05])
def test_even_intervals_are_never_af_even_without_p_waves(sway):
    assert not heart(0.9 * np.exp(np.random.default_rng(1).uniform(-sway, sway, 300)), waves=NO_P_WAVE).spans("af")


def kinds_raised(path, **keywords):
    return {alarm.kind for alarm in fixbeat_sim.run(readers.read(path, **keywords)).alarms}


def test_the_course_recordings(data):
    assert not kinds_raised(data / "courses/brno/sinus.wav")
    assert kinds_raised(data / "courses/brno/FIB.wav") - {"irregular"} == {"af", "tachycardia"}
    assert kinds_raised(data / "courses/brno/KES.wav") == {"tachycardia"}


def test_the_course_recording_that_turns_small_and_fast(data):
    alarms = fixbeat_sim.run(readers.read(data / "courses/dtu/ECG.txt", fs=250)).alarms
    assert 19 < alarms[0].start < 26
