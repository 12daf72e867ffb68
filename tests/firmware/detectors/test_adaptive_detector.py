from array import array
from itertools import cycle, pairwise

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.engines.loader import load
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import NORMAL, P_WAVE, QRS, VENTRICULAR, draw_beats, pacing_spikes, sinus
from fixbeat_sim.synthetic.rhythms import motion
from fixbeat_tools.scoring.matching import match
from fixbeat_tools.scoring.mixtures import first_channel_mv
from fixbeat_tools.scoring.records import read_annotations
from support.signals import wrong_beats

SECONDS = 80
T = np.arange(SECONDS * 250) / 250


def run(signal_mv):
    return fixbeat_sim.run(signal_mv, engine="jit")


def noise(rms_mv):
    return np.random.default_rng(1).normal(0, rms_mv, len(T))


@pytest.fixture(params=["synthetic", "100", "103", "212"])
def ecg(request):
    if request.param == "synthetic":
        return sinus(SECONDS)
    record = request.getfixturevalue("data") / "mitdb" / request.param
    signal_mv = resample(fixbeat_sim.read(record).signal_mv[: SECONDS * 360], 360)
    beats_s = read_annotations(record).beats()[0]
    return signal_mv - np.median(signal_mv), beats_s[beats_s < SECONDS]


# name: the disturbed signal, and when the disturbance is over
DISTURBANCES = {
    "inverted lead": (lambda x: -x, 0),
    "flat start": (lambda x: np.where(T < 20, 0, x), 20),
    "large noise first": (lambda x: np.where(T < 45, noise(3), x), 45),
    "30 mV spike": (lambda x: x + 30 * (np.abs(T - 20.3) < 0.01), 20.3),
    "shrinks to a fifth": (lambda x: np.where(T < 20, x, x / 5), 20),
    "grows fivefold": (lambda x: np.where(T < 20, x, 5 * x), 20),
    "50 Hz hum": (lambda x: x + 0.5 * np.sin(2 * np.pi * 50 * T + 1), 0),
    "60 Hz hum": (lambda x: x + 0.5 * np.sin(2 * np.pi * 60 * T + 1), 0),
    "wander on an offset": (lambda x: x + 300 + 2 * np.sin(2 * np.pi * 0.3 * T), 0),
    "gap": (lambda x: np.where((T > 20) & (T < 25), np.nan, x), 25),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_at_most_one_beat_is_wrong_from_7_s_after_a_disturbance(ecg, name):
    signal_mv, beats_s = ecg
    disturb, over_s = DISTURBANCES[name]
    assert wrong_beats(run(disturb(signal_mv)).beats, beats_s, over_s + 7) <= 1


def test_every_beat_of_a_clean_file_is_found_on_its_peak(ecg):
    signal_mv, beats_s = ecg
    found_s = run(signal_mv).beats
    assert len(found_s) == len(beats_s)
    assert np.median(np.abs(found_s - beats_s)) <= 0.004


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("phase", range(6))
def test_hum_costs_no_beat_even_at_the_ends(ecg, hz, phase):
    signal_mv, beats_s = ecg
    assert wrong_beats(run(signal_mv + 0.5 * np.sin(2 * np.pi * hz * T + phase)).beats, beats_s) == 0


@pytest.mark.parametrize("rate_bpm", [30, 40, 60, 100, 150, 200, 250, 300])
def test_rates_from_30_to_300(rate_bpm):
    signal_mv, beats_s = sinus(40, rate_bpm)
    result = run(signal_mv)
    assert wrong_beats(result.beats, beats_s) <= 1
    assert result.heart_rate_bpm == pytest.approx(rate_bpm, rel=0.01)
    assert result.average_bpm[-1] == pytest.approx(rate_bpm, rel=0.02)


@pytest.mark.parametrize("width_s", [0.03, 0.04, 0.06])
@pytest.mark.parametrize("height_mv", [1.3, 2])
@pytest.mark.parametrize("rr_s", [0.6, 0.8, 1.3])
def test_t_waves_taller_than_r_are_not_beats(width_s, height_mv, rr_s):
    beats_s = np.arange(0.5, SECONDS - 0.5, rr_s)
    signal_mv = draw_beats(beats_s, SECONDS, (P_WAVE, *QRS, (0.3 * rr_s**0.5, width_s, height_mv)))
    assert wrong_beats(run(signal_mv + noise(0.01)).beats, beats_s, 7) <= 1


@pytest.mark.parametrize("rr_s", [0.3, 0.35, 0.4, 0.45])
@pytest.mark.parametrize("lead_in_s", [0, 8])
def test_a_fast_rhythm_of_small_beats_is_not_counted_at_half_its_rate(rr_s, lead_in_s):
    beats_s = np.r_[np.arange(0.3, lead_in_s, 0.8), np.arange(lead_in_s + 0.1, SECONDS - 0.2, rr_s)]
    signal_mv = draw_beats(beats_s, SECONDS, ((0, 0.014, 0.45), (0.17, 0.04, 0.1)))
    assert wrong_beats(run(signal_mv + noise(0.025)).beats, beats_s) <= 1


def test_a_wide_beat_is_put_on_its_top_not_on_its_steepest_edge():
    beats_s = np.arange(0.5, 19.5)
    signal_mv = draw_beats(beats_s, 20, ((0, 0.03, 1.5), (0.055, 0.008, -0.5)))
    assert np.abs(run(signal_mv).beats - beats_s).max() <= 0.012


def test_one_small_beat_is_found():
    beats_s = np.arange(0.5, 19.5)
    signal_mv = draw_beats(np.delete(beats_s, 12), 20) + 0.15 * draw_beats([beats_s[12]], 20)
    assert wrong_beats(run(signal_mv).beats, beats_s) == 0


def test_ordinary_beats_are_reported_within_400_ms():
    beats_s = np.arange(0.5, 29.5)
    signal_mv = draw_beats(beats_s, 30)
    reported_s = np.flatnonzero(streams_of("jit", {}, to_microvolts(signal_mv))["beats"]) / 250
    assert np.max(reported_s - beats_s) + 9 / 250 <= 0.4001  # a board also waits for the rest of its block


@pytest.mark.parametrize("level_mv", [0, 300])
@pytest.mark.parametrize("noise_mv", [0, 0.005, 0.01])
def test_a_flat_line_has_no_beats_and_no_rate(level_mv, noise_mv):
    result = run(level_mv + noise(noise_mv))
    assert (len(result.beats), result.heart_rate_bpm) == (0, None)


@pytest.mark.parametrize("start_s", np.arange(0.54, 1.3, 0.08))
def test_it_finds_the_qrs_whichever_wave_comes_first(start_s):
    signal_mv, beats_s = sinus(12, t_wave_mv=0.6)
    first = round(250 * start_s)
    assert wrong_beats(run(signal_mv[first:]).beats, beats_s[1:] - first / 250) <= 1


def test_a_qrs_of_60_microvolts_is_found():
    beats_s = np.arange(0.5, 19.5)
    assert wrong_beats(run(0.06 * draw_beats(beats_s, 20)).beats, beats_s, 1) == 0


@pytest.mark.parametrize("p_wave", [P_WAVE, (-0.16, 0.025, 0.2)])
@pytest.mark.parametrize("noise_mv", [0.005, 0.01, 0.02])
def test_p_waves_alone_do_not_fill_an_asystole(p_wave, noise_mv):
    beats_s = np.arange(0.5, 15, 0.8)
    signal_mv = draw_beats(beats_s, SECONDS) + draw_beats(np.arange(15.7, SECONDS, 0.8), SECONDS, [p_wave])
    assert wrong_beats(run(signal_mv + noise(noise_mv)).beats, beats_s) == 0


def test_a_small_smooth_wave_beside_far_larger_beats_is_none_whatever_the_networks_say(monkeypatch):
    stage = load("jit", "fixbeat.detectors.adaptive.stage")
    for name in ("LOOK_TABLE", "JUDGE_TABLE"):  # every weight 0, and every bias high: yes to everything
        table = getattr(stage, name)
        layers = (b"\xff" + b"\x80" * width for width, height in pairwise(table[:4]) for _ in range(height))
        monkeypatch.setattr(stage, name, table[:4] + b"".join(layers))
    beats_s = np.arange(0.5, 30, 2.4)
    p_waves_mv = draw_beats(np.add.outer(beats_s, [0.8, 1.6]).ravel(), 30, [(0, 0.022, 0.2)])
    beats_mv = draw_beats(beats_s, 30, [(0, 0.008, 1)])
    assert len(run(p_waves_mv).beats) > 20
    assert len(run(beats_mv + p_waves_mv).beats) == len(beats_s)


def test_what_was_learned_fades_when_nothing_is_found():
    def usual_after(silence_s):
        engine = LocalEngine("jit", {})
        raw = to_microvolts(np.r_[20 * sinus(10)[0], np.zeros(250 * silence_s)])
        engine.process(raw, np.zeros_like(raw), [])
        patient = next(stage for stage in engine.monitor.stages if stage.name == "adaptive")._detector.patient
        return patient.usual.size - load("cpython", "fixbeat.detectors.adaptive.look").TYPICAL_SIZE, patient.experience

    assert np.all(np.array(usual_after(10)) < np.array(usual_after(4)) / 10)


def test_a_wide_beat_that_shrinks_is_still_found(data):
    signal_mv = resample(fixbeat_sim.read(data / "mitdb/109").signal_mv[: SECONDS * 360], 360)
    result = run((signal_mv - np.median(signal_mv)) * np.where(T < 30, 1, 0.15))
    beats_s = read_annotations(data / "mitdb/109").beats()[0]
    assert wrong_beats(result.beats, beats_s[beats_s < SECONDS], 34) <= 1
    assert "asystole" not in [alarm.kind for alarm in result.alarms]


def test_a_large_artifact_does_not_blind_it(data):
    result = run(first_channel_mv(data / "cpr/zoll")[400 * 250 : 520 * 250])
    assert np.count_nonzero((result.beats > 100) & (result.beats < 113)) == pytest.approx(22, abs=1)


def test_heart_block_is_bradycardia(data):
    result = run(fixbeat_sim.read(data / "faults/heart_block.csv"))
    assert (len(result.beats), [alarm.kind for alarm in result.alarms]) == (30, ["bradycardia"])


def test_swings_to_the_rails_are_not_beats(data):
    result = run(fixbeat_sim.read(data / "faults/motion_false_beats.csv"))
    assert (len(result.beats), result.heart_rate_bpm) == (pytest.approx(28, abs=2), pytest.approx(57, abs=3))


@pytest.mark.parametrize(("name", "rate_bpm"), [("aami3a", 80), ("aami3b", 60), ("aami3c", 120), ("aami3d", 90)])
def test_the_rates_of_the_standard_test_waveforms(data, name, rate_bpm):
    assert run(fixbeat_sim.read(data / "ec13" / name)).heart_rate_bpm == pytest.approx(rate_bpm, abs=1.5)


def test_a_tiny_qrs_beside_a_tall_t_wave_is_the_beat():
    beats_s = np.arange(0.5, SECONDS - 0.5, 0.8)
    signal_mv = 0.07 * draw_beats(beats_s, SECONDS, QRS) + draw_beats(beats_s, SECONDS, [(0.26, 0.045, 0.3)])
    assert wrong_beats(run(signal_mv + noise(0.004)).beats, beats_s, 2) == 0


def test_a_generator_of_tiny_pulses_is_followed(data):
    assert len(run(fixbeat_sim.read(data / "user-files/generator.edf")).beats) == 60


def test_electrode_pops_are_not_beats():
    signal_mv, beats_s = sinus(SECONDS)
    for at_s, height_mv in zip(beats_s[5::8] + 0.45, cycle([3, -5, 2])):
        signal_mv += height_mv * (at_s < T) * np.exp(-np.abs(T - at_s) / 0.3)
    assert wrong_beats(run(signal_mv).beats, beats_s) == 0


def test_no_counter_grows_so_the_monitor_can_run_for_ever():
    """Counters are ages that stop at a limit. A long, steady input takes each there, and beats are still found."""
    stretch = 250_000
    beating = np.resize(to_microvolts(sinus(10, 60)[0]), stretch)
    for raw in (beating, np.zeros(stretch, np.int32), to_microvolts(np.full(stretch, np.nan))):
        engine = LocalEngine("jit", {})
        largest = []
        for _ in range(3):
            engine.process(raw, np.zeros_like(raw), [])
            largest.append(np.abs(state_of(engine.monitor)))
        growing = (largest[2] - largest[1] > 300) & (largest[1] - largest[0] > 300) & (largest[2] > 2500)
        steady = np.abs(largest[2] - 2 * largest[1] + largest[0]) < 30
        assert not (growing & steady).any()
        marks = engine.process(beating[:5000], np.zeros(5000, np.int32), ["peaks"])["peaks"]
        assert np.count_nonzero(marks) == 20


def state_of(monitor):
    """Every number that the stages own, but for the blocks of samples, and the beats' clock, which wraps round."""
    stages = [stage for stage in monitor.stages if stage.name != "heartbeats"]
    parts = [part for part in numbers_in(stages) if len(part) != len(monitor.raw)]
    assert len(parts) > 100
    return np.concatenate(parts)


def numbers_in(holder):
    if isinstance(holder, np.void):  # a record
        yield from numbers_in(np.frombuffer(holder, np.asarray(holder).dtype))
    elif isinstance(holder, np.ndarray) and holder.dtype.names:
        yield from numbers_in([holder[name] for name in holder.dtype.names])
    elif isinstance(holder, int | array | np.ndarray):
        yield np.array(holder, np.int64).ravel()
    elif isinstance(holder, tuple | list):
        for part in holder:
            yield from numbers_in(part)
    elif "fixbeat" in type(holder).__module__ and not callable(holder):
        yield from numbers_in(list(vars(holder).values()))


@pytest.mark.parametrize("s_wave_mv", [-0.4, -0.6, -0.8, -1.0, -1.5])
def test_the_mark_does_not_hop_between_r_and_s(s_wave_mv):
    beats_s = np.arange(0.5, SECONDS - 1, 0.8)
    breathing = 1 + 0.12 * np.sin(2 * np.pi * 0.27 * T)
    r_waves = draw_beats(beats_s, SECONDS, [(0, 0.02, 1.0)])
    s_waves = draw_beats(beats_s, SECONDS, [(0.04, 0.008, s_wave_mv)])
    found_s = run(r_waves * breathing + s_waves + noise(0.01)).beats
    assert len(found_s) == len(beats_s)
    assert np.ptp((found_s - beats_s)[8:]) <= 0.008


@pytest.mark.parametrize("polarity", [1, -1])
def test_a_ventricular_beat_of_the_other_polarity_is_marked_on_its_main_wave(polarity):
    normal_s = np.arange(0.5, SECONDS - 2, 0.8)
    early_s = normal_s[10::10] - 0.3
    normal_s = np.delete(normal_s, np.s_[10::10])
    signal_mv = draw_beats(normal_s, SECONDS, NORMAL) + draw_beats(early_s, SECONDS, VENTRICULAR)
    found_s = run(polarity * signal_mv + noise(0.01)).beats
    assert found_s == pytest.approx(np.sort([*normal_s, *early_s]), abs=0.012)


WIDE_SHAPES = {
    "ventricular": VENTRICULAR,
    "round": ((0, 0.04, 1.2), (0.13, 0.05, -0.6)),
    "notched": ((0, 0.025, 1.4), (0.045, 0.02, 0.8), (0.15, 0.04, -0.6)),
}


@pytest.mark.parametrize("shape", WIDE_SHAPES)
@pytest.mark.parametrize("rate_bpm", [150, 180, 215, 250])
@pytest.mark.parametrize("rate_only", [False, True])
def test_a_fast_wide_run_is_followed(shape, rate_bpm, rate_only, request):
    if not rate_only and rate_bpm >= {"round": 180, "notched": 215}.get(shape, np.inf):
        request.applymarker(
            pytest.mark.xfail(strict=True, reason="it is taken for `vf`, under which there are no beats")
        )
    slow_s, fast_s = np.arange(0.5, 8, 0.8), np.arange(8.2, 19.5, 60 / rate_bpm)
    signal_mv = draw_beats(slow_s, SECONDS) + draw_beats(fast_s, SECONDS, WIDE_SHAPES[shape]) + noise(0.01)
    found_s = fixbeat_sim.run(signal_mv, engine="jit", rate_only=rate_only).beats
    missed = len(fast_s) - len(match(fast_s, found_s)[0])
    assert missed <= 0.05 * len(fast_s)
    assert len(found_s) <= len(slow_s) + len(fast_s)


@pytest.mark.parametrize(("name", "start_s", "end_s", "beats"), [("v806s", 145.4, 147.4, 6), ("v221l", 143.1, 145, 5)])
def test_recorded_runs_are_followed(data, name, start_s, end_s, beats):
    found_s = run(fixbeat_sim.read(data / "cinc2015" / name, channel="0")).beats
    assert np.count_nonzero((found_s > start_s) & (found_s < end_s)) == beats


PACED = {"atrial": (0.16, NORMAL), "narrow": (0.05, NORMAL[1:]), "wide": (0.07, VENTRICULAR)}


@pytest.mark.parametrize("fs", [128, 250, 360, 500, 2000])
@pytest.mark.parametrize(("height_mv", "width_s"), [(1, 0.002), (-3, 0.0005), (10, 0.0005), (10, 0.002)])
@pytest.mark.parametrize("kind", PACED)
def test_a_paced_qrs_is_a_beat_and_a_spike_is_none(fs, height_mv, width_s, kind):
    lead_s, waves = PACED[kind]
    due_s = np.arange(0.5, 29.5, 0.857)
    captured_s = due_s[due_s < 12]
    signal_mv = draw_beats(captured_s, 30, waves, fs) + pacing_spikes(due_s - lead_s, 30, height_mv, width_s, fs)
    signal_mv += np.random.default_rng(0).normal(0, 0.01, len(signal_mv))
    assert wrong_beats(fixbeat_sim.run(signal_mv, fs, "jit").beats, captured_s) == 0


def racing_heart(rate_bpm, seconds):
    rr_s = 60 / rate_bpm
    waves = ((-0.35 * rr_s, 0.06 * rr_s, 0.1), (0, 0.004, 1), (0.01, 0.004, -0.2), (0.3 * rr_s, 0.1 * rr_s, 0.15))
    return draw_beats(np.arange(0.1, seconds, rr_s), seconds, waves)


@pytest.mark.parametrize("rate_bpm", [330, 400, 500, 600, 800, 1000])
def test_a_heart_too_fast_to_follow_gets_a_notice_and_no_rate(rate_bpm):
    result = run(racing_heart(rate_bpm, SECONDS) + noise(0.01))
    assert result.heart_rate_bpm is None
    assert any("too fast" in notice for notice in result.notices)


def test_the_rate_returns_when_the_heart_slows():
    signal_mv, beats_s = sinus(20)
    result = run(np.r_[racing_heart(600, 10), signal_mv])
    assert wrong_beats(result.beats, beats_s + 10, 12) == 0
    assert result.heart_rate_bpm == pytest.approx(72, abs=1)


def test_atrial_flutter_is_not_too_fast():
    beats_s = np.arange(0.5, SECONDS - 0.5, 4 * 60 / 340)
    result = run(draw_beats(beats_s, SECONDS, QRS) + 0.3 * (T * 340 / 60 % 1) + noise(0.01))
    assert (wrong_beats(result.beats, beats_s, 1), result.notices) == (0, [])


def test_beats_are_found_under_moving_electrodes():
    signal_mv, beats_s = sinus(SECONDS)
    found_s = run(signal_mv + motion(SECONDS, 0.3)).beats
    assert wrong_beats(found_s, beats_s) <= 0.05 * len(beats_s)
