"""Each alarm of the waveform, on synthetic signals."""

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.engines.choice import default_engine
from fixbeat_sim.engines.collect import KINDS
from fixbeat_sim.errors import InputError
from fixbeat_sim.options.detector import DETECTORS
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_sim.synthetic.ecg import draw_beats, sinus

ENGINE = default_engine(10**9)
TIMES_S = np.arange(30 * 250) / 250
HUM = 0.5 * np.sin(2 * np.pi * 50 * TIMES_S)
SINUS = sinus(30)[0]
INSTANTS_S = cpr.instants(0.5, 30)
COMPRESSIONS = cpr.artifact(INSTANTS_S, 30, 1.2)
WAVEFORM_KINDS = ("vf", "asystole", "noise", "lead_off")


def run(signal_mv, **options):
    return fixbeat_sim.run(signal_mv, engine=ENGINE, **options)


def spans(result, kinds=WAVEFORM_KINDS):
    return [(alarm.kind, alarm.start, alarm.end) for alarm in result.alarms if alarm.kind in kinds]


def between(low, high):
    return pytest.approx((low + high) / 2, abs=(high - low) / 2)


def during(start_s, end_s):
    return (start_s <= TIMES_S) & (end_s > TIMES_S)


@pytest.mark.parametrize(
    "signal_mv",
    [
        *(rhythms.fibrillation(30, hz, size_mv) for hz in (4, 5.5, 7) for size_mv in (0.15, 0.6, 5)),
        *(rhythms.flutter(30, rate_bpm) for rate_bpm in (220, 270, 330)),
        np.sin(2 * np.pi * 5 * TIMES_S),
    ],
)
def test_fibrillation_and_flutter_from_the_first_sample(signal_mv):
    assert spans(run(signal_mv), KINDS[:2]) == [("vf", between(1, 8), 30)]


def test_vf_starts_and_ends_with_the_episode_and_stands_alone():
    result = run(np.concatenate([SINUS, rhythms.fibrillation(20), SINUS]), stages=True)
    ((_, start_s, end_s),) = spans(result)
    assert (start_s, end_s) == (between(31, 37), between(50, 58))
    episode = slice(round(start_s * 250), round(end_s * 250) - 1)
    assert set(result.streams["alarms"][episode]) == {1 << KINDS.index("vf")}
    assert not result.streams["rate"][episode].any()


@pytest.mark.parametrize("detector", [name for name in DETECTORS if name != "dtu"])
def test_vf_does_not_depend_on_the_detector(detector):
    signal_mv = np.concatenate([sinus(8)[0], rhythms.fibrillation(10)])
    assert spans(run(signal_mv, detector=detector), ["vf"]) == spans(run(signal_mv), ["vf"]) != []


@pytest.mark.parametrize("disturbance", [4 * HUM, 15 * rhythms.flat(30, seed=1), 2 * np.sin(2 * TIMES_S)])
def test_noise_does_not_hide_vf(disturbance):
    assert spans(run(rhythms.fibrillation(30) + disturbance)) == [("vf", between(1, 10), 30)]


def test_a_burst_of_motion_does_not_end_vf():
    assert spans(run(rhythms.fibrillation(30) + rhythms.motion(30, 2) * during(12, 20))) == [("vf", between(1, 8), 30)]


@pytest.mark.parametrize(
    "signal_mv",
    [
        *(sinus(30, rate_bpm)[0] for rate_bpm in (25, 72, 180, 240, 300)),
        *(rhythms.ventricular_tachycardia(30, rate_bpm) for rate_bpm in (120, 180)),
        sinus(30, 150, t_wave_mv=1.4)[0],
        rhythms.atrial_fibrillation(30, 150),
        -0.2 * SINUS,
        SINUS + HUM,
    ],
)
def test_organised_rhythms_raise_none_of_these(signal_mv):
    assert spans(run(signal_mv)) == []


@pytest.mark.parametrize("signal_mv", [0 * TIMES_S, 0 * TIMES_S + 300, rhythms.flat(30), 2.5 * rhythms.flat(30)])
def test_a_flat_line_is_asystole(signal_mv):
    result = run(signal_mv)
    assert spans(result, KINDS) == [("asystole", between(4, 7), 30)]
    assert result.heart_rate_bpm is None


@pytest.mark.parametrize(
    ("pause_s", "limit_s", "expected"),
    [
        (3.7, None, []),
        (3.95, None, []),
        (4.2, None, [("asystole", between(14, 14.1), between(15, 16.5))]),
        (8, None, [("asystole", between(14, 14.1), between(18, 20.3))]),
        (8, 6, [("asystole", between(16, 16.1), between(18, 20.3))]),
        (8, 10, []),
    ],
)
def test_a_pause_against_the_limit(pause_s, limit_s, expected):
    signal_mv = draw_beats(np.r_[1:11, 10 + pause_s : 30], 30) + rhythms.flat(30)
    assert spans(run(signal_mv, asystole_s=limit_s)) == expected


@pytest.mark.parametrize(("pause_s", "expected"), [(6, []), (12, [("asystole", between(14, 18.2), between(22, 24.5))])])
def test_an_amplifier_gets_time_to_recover_from_a_jolt(pause_s, expected):
    jolt_mv = 3 * np.exp(-np.abs(TIMES_S - 10.3) / 1.5) * during(10.3, 30)
    signal_mv = draw_beats(np.r_[1:11, 10 + pause_s : 30], 30) + jolt_mv + rhythms.flat(30)
    assert spans(run(signal_mv), ["asystole"]) == expected


@pytest.mark.parametrize("size", [0.1, 1, 6])
def test_hum_alone_is_noise(size):
    result = run(size * HUM + rhythms.flat(30) / 2)
    assert spans(result, KINDS) == [("noise", between(0, 7), 30)]
    assert result.heart_rate_bpm is None


def test_hum_hides_asystole_only_if_it_came_as_the_beats_went():
    stopping = SINUS * during(0, 15) + rhythms.flat(30)
    assert spans(run(stopping + HUM)) == [("asystole", between(18, 20), 30)]
    assert spans(run(stopping + HUM * during(15, 30)))[-1] == ("noise", between(15, 22), 30)


def test_motion_is_noise_and_shows_no_rate():
    result = run(SINUS + rhythms.motion(30) * during(10, 20), stages=True)
    ((kind, start_s, end_s),) = spans(result)
    assert (kind, start_s, end_s) == ("noise", between(10, 15), between(20, 26))
    assert not result.streams["rate"][round(start_s * 250) : round(end_s * 250) - 1].any()


@pytest.mark.parametrize(("off_mv", "rails_mv"), [(np.nan, None), (1.45 + rhythms.flat(30), (-1.5, 1.5)), (-2.0, None)])
def test_lead_off_silences_everything_else(off_mv, rails_mv):
    result = run(np.where(during(10, 20), off_mv, sinus(30, 140)[0]), rails_mv=rails_mv)
    ((kind, start_s, end_s),) = spans(result)
    assert (kind, start_s, end_s) == ("lead_off", between(10, 10.6), between(20, 21.1))
    assert [alarm.kind for alarm in result.alarms if alarm.start < end_s and alarm.end > start_s] == ["lead_off"]


def test_the_first_beat_after_a_gap_is_kept():
    beats_s = np.arange(0.5, 29.9, 1.0)
    result = run(np.where(during(10, 20), np.nan, draw_beats(beats_s, 30)))
    assert result.beats == pytest.approx(beats_s[(beats_s < 10) | (beats_s > 20)], abs=0.02)


def test_clipping_and_a_few_lost_samples_are_no_lead_off():
    signal_mv = np.clip(rhythms.fibrillation(30, size_mv=2), -1.5, 1.5)
    signal_mv[1000::700] = np.nan
    assert spans(run(signal_mv, rails_mv=(-1.5, 1.5))) == [("vf", between(1, 8), 30)]


def test_a_loose_lead_gives_one_alarm():
    signal_mv = np.where(during(10, 20) & (TIMES_S % 0.8 < 0.3), np.nan, SINUS)
    assert len(spans(run(signal_mv))) == 1


@pytest.mark.parametrize("cpr_filter", ["smoother", "classic"])
def test_the_rhythm_under_compressions(cpr_filter):
    def under(signal_mv):
        return run(signal_mv + COMPRESSIONS, compressions=INSTANTS_S, cpr_filter=cpr_filter)

    assert spans(under(rhythms.fibrillation(30))) == [("vf", between(1, 12), 30)]
    assert spans(under(SINUS)) == []
    flat = under(rhythms.flat(30))
    assert spans(flat, KINDS) == [("asystole", between(4, 10), 30)]
    assert len(flat.beats) == 0


def test_the_tour_visits_its_rhythms_in_order_without_flicker():
    alarms = run(rhythms.tour()).alarms
    wanted = ["af", "vt", "vf", "asystole", "bradycardia", "lead_off"]
    assert [alarm.kind for alarm in alarms if alarm.kind in wanted] == wanted
    starts = {alarm.start for alarm in alarms}
    assert all(alarm.end - alarm.start >= 0.999 or alarm.end in starts for alarm in alarms)


def test_limits_reach_the_beat_rules():
    assert [alarm.kind for alarm in run(SINUS, bradycardia_bpm=80).alarms] == ["bradycardia"]
    assert [alarm.kind for alarm in run(SINUS, tachycardia_bpm=60).alarms] == ["tachycardia"]
    assert [alarm.kind for alarm in run(SINUS, weak_beat_mv=2).alarms] == ["weak_beat"]


@pytest.mark.parametrize(
    "options",
    [
        {"asystole_s": 0},
        {"asystole_s": float("nan")},
        {"vt_beats": "4"},
        {"bradycardia_bpm": 130},
        {"rails_mv": (1, -1)},
        {"rails_mv": 3},
    ],
)
def test_impossible_limits_are_refused(options):
    with pytest.raises(InputError):
        run(SINUS, **options)
