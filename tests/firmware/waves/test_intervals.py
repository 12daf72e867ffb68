"""PR, QRS and QT of simulated hearts, whose waves are bell curves. A wave is taken to reach 2.4 widths each way."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim import intervals
from fixbeat_sim.engines.choice import QUICKEST, streams_of
from fixbeat_sim.engines.job import Job
from fixbeat_sim.engines.loader import load
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.reference import waves
from fixbeat_sim.synthetic import cpr
from fixbeat_sim.synthetic.ecg import QRS
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import Heart, drawn

CONFIG = {"intervals": True, "average_beat": True}


def heart(pr_ms=160, qrs_ms=98, qt_ms=420):
    wide = qrs_ms / 98
    start_s = -0.047 * wide
    p_wave = (start_s - pr_ms / 1000 + 2.4 * 0.022, 0.022, 0.13)
    t_wave = (start_s + qt_ms / 1000 - 2.4 * 0.045, 0.045, 0.3)
    return Heart([drawn([p_wave])], [drawn([*((wide * at, wide * width, mv) for at, width, mv in QRS), t_wave])])


def run(signal_mv, **options):
    return fixbeat_sim.run(signal_mv, engine=QUICKEST, units="mV", **options)


def assert_near(found, pr_ms=160, qrs_ms=98, qt_ms=420):
    assert found["pr_ms"] == pytest.approx(pr_ms, abs=15)
    assert found["qrs_ms"] == pytest.approx(qrs_ms, abs=15)
    assert found["qt_ms"] == pytest.approx(qt_ms, abs=25)


@pytest.mark.parametrize("lengths_ms", [(160, 98, 420), (120, 75, 340), (240, 98, 520), (180, 145, 470)])
@pytest.mark.parametrize("gain", [1, -0.4, 3])
def test_ten_seconds_give_the_lengths_in_any_lead(lengths_ms, gain):
    assert_near(run(gain * play(Script().sinus(10, 62), heart(*lengths_ms)).signal_mv).intervals, *lengths_ms)


@pytest.mark.parametrize("bpm", [28, 45, 60, 130])
def test_qtc_is_fridericias(bpm):
    (found,) = run(play(Script().sinus(10, bpm, sway=0)).signal_mv).measurements
    assert found["rr_ms"] == pytest.approx(60_000 / bpm, rel=0.01)
    assert found["qtc_ms"] == pytest.approx(found["qt_ms"] / (found["rr_ms"] / 1000) ** (1 / 3), abs=1.5)


def test_a_measurement_comes_every_ten_seconds_and_follows_a_change():
    parts = [
        play(Script().sinus(seconds, 60), one).signal_mv for seconds, one in ((64, heart()), (57, heart(220, 140, 500)))
    ]
    table = run(np.concatenate(parts)).measurements
    assert table["t"].tolist() == list(range(5, 120, 10))
    for row in table[:6]:
        assert_near(row)
    for row in table[7:]:
        assert_near(row, 220, 140, 500)


def test_ventricular_beats_stay_out_of_the_average():
    result = run(play(Script().sinus(10, 60).add("bigeminy", 30, [0.55, 1.45] * 20, "VN"), heart()).signal_mv)
    for row in result.measurements:
        assert_near(row)
        assert row["rr_ms"] == pytest.approx(1000, abs=80)


def test_a_t_wave_that_the_next_beat_cuts_off_gives_no_qt():
    found = run(play(Script().add("bigeminy", 30, [1.2, 0.38] * 20, "NV"), heart()).signal_mv).intervals
    assert found["qrs_ms"] and found["qt_ms"] is found["qtc_ms"] is None


def test_a_beat_without_a_t_wave_gives_no_qt():
    found = run(play(Script().sinus(10, 60), Heart(normal=[drawn(QRS)])).signal_mv).intervals
    assert found["qrs_ms"] and found["qt_ms"] is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rhythm", ["af", "junctional", "block", "narrow block"])
def test_no_pr_without_a_p_wave_that_keeps_its_place(rhythm, seed):
    script, rates = Script(seed), (67 + 9 * seed, 29 + 3 * seed)
    if "block" in rhythm:
        script.block(60, *rates, letter="J" if "narrow" in rhythm else "V")
    else:
        script.af(60) if rhythm == "af" else script.sinus(60, 50 + 5 * seed, letters="J")
    table = run(play(script).signal_mv).measurements
    assert np.isfinite(table["qrs_ms"]).all() and np.isnan(table["pr_ms"]).all()


@pytest.mark.parametrize(
    "letter", ["V", pytest.param("J", marks=pytest.mark.xfail(strict=True, reason="it looks like 2:1 block"))]
)
def test_no_pr_in_block_even_if_the_p_waves_keep_step_by_chance(letter):
    script = Script().add("block", 20, [1.6] * 20, letter)
    script.events += [(0.96 + 0.8 * k - 0.04, "P") for k in range(23)]
    found = run(play(script).signal_mv).intervals
    assert found["qrs_ms"] and found["pr_ms"] is None


@pytest.mark.parametrize("trouble", ["vf", "noise", "lead_off", "compressions"])
def test_nothing_is_measured_during_trouble_and_all_is_well_after_it(trouble):
    script = Script().sinus(21)
    script = script.pause(30, "vf").sinus(30) if trouble == "vf" else script.sinus(60)
    signal_mv, options = play(script, heart()).signal_mv, {}
    if trouble == "noise":
        signal_mv[5250:12750] += np.random.default_rng(0).normal(0, 1.5, 7500)
    elif trouble == "lead_off":
        signal_mv[5250:12750] = np.nan
    elif trouble == "compressions":
        options["compressions"] = cpr.instants(21, 51)
        signal_mv += cpr.artifact(options["compressions"], 81, 0.5)
    result = run(signal_mv, **options)
    assert trouble == "compressions" or trouble in result.episodes
    assert result.measurements["beats"][2:5].tolist() == [0, 0, 0]
    for row in result.measurements[[0, 1, 6, 7]]:
        assert_near(row)


def test_rate_only_and_a_short_recording_measure_nothing():
    signal_mv = play(Script().sinus(11)).signal_mv
    assert run(signal_mv, rate_only=True).intervals == run(signal_mv[:2000]).intervals == dict.fromkeys(intervals.NAMES)


def test_a_value_that_is_seldom_found_has_no_median():
    def pr_ms(lengths_ms, fibrillating):
        table = np.ones(len(lengths_ms), intervals.NO_MEASUREMENTS.dtype)
        table["pr_ms"], table["fibrillating"] = lengths_ms, fibrillating
        return intervals.medians(table)["pr_ms"]

    assert pr_ms([150, 160, 200, np.nan], False) == 160
    assert pr_ms([150, np.nan, np.nan], False) is None
    assert pr_ms([150, np.nan, np.nan], [0, 1, 1]) is None
    assert pr_ms([150, 160, *[np.nan] * 4], [0, 0, 1, 1, 1, 1]) == 155


def test_a_stream_gives_what_run_gives():
    signal_mv = play(Script().sinus(30)).signal_mv
    stream = fixbeat_sim.Stream(engine=QUICKEST)
    news = [*map(stream.feed, np.array_split(signal_mv, 23)), stream.finish()]
    table = run(signal_mv).measurements
    assert np.concatenate([one.measurements for one in news]).tobytes() == table.tobytes()
    assert stream.intervals == {name: table[name][-1] for name in intervals.NAMES}


def hard_raw_uv():
    script = Script(3).sinus(12, 80, letters="NNNVNS").pause(3).sinus(9, 45).af(8, 150)
    return to_microvolts(play(script, noise_mv=0.03).signal_mv)


def assert_modelled(streams):
    found = streams["measurement"]
    modelled = waves.measurements(streams["ecg"].astype(int), streams["beat"], streams["quality"] != 0, found)
    for name, values in modelled.items():
        assert np.array_equal(values, found[name]), name


@pytest.mark.parametrize("block_samples", [1, 10, 2501])
def test_the_size_of_the_blocks_changes_nothing(block_samples):
    raw = hard_raw_uv()
    found = LocalEngine(QUICKEST, CONFIG, block_samples).process(raw, 0 * raw, ["measurement"])["measurement"]
    assert found["qrs_ms"].any() and np.array_equal(found, streams_of("cpython", CONFIG, raw)["measurement"])


@pytest.mark.parametrize("record", ["mitdb/106", "mitdb/207", "nstdb/118e_6", "cudb/cu02"])
def test_real_recordings_equal_the_model(data, record):
    raw, _ = Job(fixbeat_sim.read(data / record)).inputs(400)
    streams = streams_of(QUICKEST, CONFIG, raw)
    assert streams["measurement"]["qrs_ms"].any()
    assert_modelled(streams)


@settings(max_examples=4)
@given(st.integers(0, 2**16), st.sampled_from([1, 300, 32767]), st.sampled_from([60, 140, 700]))
def test_any_beats_equal_the_model_without_overflow(seed, size_uv, rr_samples):
    rng = np.random.default_rng(seed)
    ecg = np.resize(rng.choice([-size_uv, 0, size_uv], rr_samples), 2500) // rng.choice([1] * 9 + [2], 2500)
    buffers, chain = (load("checked", f"fixbeat.{name}") for name in ("buffers", "chain"))
    beats, signal, zeros = (
        chain.Events(load("checked", "fixbeat.beats.beat").Beat, 2500, 60),
        buffers.ints(0),
        buffers.ints(2500),
    )
    signal.extend(ecg.tolist())
    fields = ["at", "age_samples", "rr_samples", "in_rate", "kind"]
    table = np.array(
        [(at, 90, rr_samples, 1, 0) for at in range(220, 2500, rr_samples)], [(name, int) for name in fields]
    )
    for beat, row in zip(beats.records, table.tolist(), strict=False):
        vars(beat).update(zip(fields, row, strict=True))
    beats.count = len(table)
    stage = load("checked", "fixbeat.waves").Intervals(signal, beats, zeros, zeros, True)
    stage.process(2500)
    (mean,) = waves.averages(ecg, table, np.zeros(2500, bool), [2499])
    assert np.array_equal(np.array(stage.events["measurement"].records[0].beat_uv, int) - 2**15, mean.beat_uv)
    assert np.array_equal(stage._period.search.network.inputs, waves.inputs(mean)[-1])
