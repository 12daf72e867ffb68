"""The six streaming detectors: equal to their reference, safe in 32 bits, and hard to throw off."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.engines.loader import Firmware, load
from fixbeat_sim.engines.unix import UnixEngine
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.options.detector import CLASSIC, DetectorOptions
from fixbeat_sim.reference import detectors
from fixbeat_sim.reference.detectors import features
from fixbeat_sim.reference.model import Model
from fixbeat_sim.synthetic.ecg import P_WAVE, QRS, VENTRICULAR, draw_beats, sinus
from fixbeat_tools.scoring.matching import match

every_detector = pytest.mark.parametrize("name", CLASSIC)


def firmware_streams(signal_uv, options, mode="jit", block=4096, cleanup=False):
    """Every stream and lag of one detector, with nothing behind it."""
    chain = load(mode, "fixbeat.chain").Chain(block)
    if cleanup:
        load(mode, "fixbeat.filters").attach(chain, {})
    load(mode, "fixbeat.detectors").attach(chain, options)
    streams = {name: [] for name in chain.streams}
    for start in range(0, len(signal_uv), block):
        part = signal_uv[start : start + block]
        np.frombuffer(chain.raw, np.int32)[: len(part)] = part
        chain.process(len(part))
        for name, values in streams.items():
            values += chain.streams[name][: len(part)]
    return {name: np.array(values) for name, values in streams.items()}, chain.lags


def model_of(signal_uv, options, dtype=np.int64):
    model = Model(signal_uv.astype(dtype), np.zeros(len(signal_uv), int))
    (detectors.integer if dtype is np.int64 else detectors.floating)(model, options)
    return model


def assert_equals_reference(signal_uv, options, **how):
    streams, lags = firmware_streams(signal_uv, options, **how)
    model = model_of(signal_uv, options)
    assert lags == model.lags
    for name, values in streams.items():
        np.testing.assert_array_equal(values, model.streams[name], name)
    return streams


def times_s(marks):
    decided = np.flatnonzero(marks)
    return (decided + 1 - marks[decided]) / FS_HZ


def found_s(signal_mv, name, **keywords):
    options = DetectorOptions(name, **keywords).config()
    streams, lags = firmware_streams(to_microvolts(np.pad(signal_mv, (0, 200), "edge")), options, cleanup=True)
    return times_s(streams["peaks"]) - lags["peaks"] / FS_HZ


def wrong_beats(reference_s, beats_s, from_s=0):
    in_reference, in_found = match(reference_s, beats_s)
    return sum((np.delete(t, kept) >= from_s).sum() for t, kept in ((reference_s, in_reference), (beats_s, in_found)))


def eventful_uv(seed, seconds=24):
    """Stretches of every size from flat to huge, so that learning, search-back and the floor all come into play."""
    rng = np.random.default_rng(seed)
    signal = sinus(seconds, rng.uniform(35, 220), rng.uniform(0, 1.2), seed=seed)[0]
    signal *= np.repeat(rng.choice([0, 0.05, 0.35, -1, 1, 1, 6], seconds // 3), 3 * FS_HZ)
    signal += np.repeat(rng.choice([0, 0, 0.03, 0.5], seconds), FS_HZ) * rng.normal(size=len(signal))
    return to_microvolts(signal)


@every_detector
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), block=st.integers(7, 700))
def test_any_cut_into_blocks_equals_the_reference(name, seed, block):
    assert_equals_reference(eventful_uv(seed), {"name": name}, block=block)


@pytest.mark.parametrize(
    "keywords",
    [
        {"detector": "threshold", "fraction": 0.99},
        {"detector": "pan-tompkins", "threshold": 0.02},
        {"detector": "spectrogram", "window_ms": 400, "hop_ms": 200},
        {"detector": "spectrogram", "window_ms": 24, "hop_ms": 4},
        {"detector": "matched", "template_ms": 352, "template_at": 0},
        {"detector": "correlation", "template_ms": 44, "template_at": 9.3},
        {"detector": "matched", "template": [9, 4, -3] + [0] * 85},
        {"detector": "correlation", "template": [0] * 9 + [1]},
    ],
)
def test_the_ends_of_each_parameter_equal_the_reference(keywords):
    for seed in (1, 2):
        streams = assert_equals_reference(eventful_uv(seed), DetectorOptions(**keywords).config(), block=10)
        assert streams["peaks"].any()
        assert streams["peaks"].max() <= 1000
        assert (np.diff(times_s(streams["peaks"])) > 0).all()


@every_detector
def test_full_scale_input_overflows_nothing(name):
    halves = np.concatenate([np.full(150 // half, half) for half in (1, 3, 6, 8, 12, 16, 50)])
    signal_uv = np.repeat(32767 * (-1) ** np.arange(len(halves)), halves)
    options = {"name": name, "percent": 99, "window_samples": 100, "template_at_samples": 0}
    assert assert_equals_reference(signal_uv, options, mode="checked")["peaks"].any()


@every_detector
def test_the_real_interpreter_agrees(name):
    signal_uv = to_microvolts(sinus(7)[0])
    try:
        engine = UnixEngine({"cleanup": False, "detector": {"name": name}})
    except InputError as error:
        pytest.skip(str(error))
    with engine:
        streams = engine.process(signal_uv, np.zeros_like(signal_uv), ["feature", "threshold", "peaks"])
    expected = model_of(signal_uv, {"name": name}).streams
    for stream, values in streams.items():
        np.testing.assert_array_equal(values, expected[stream], stream)


@every_detector
def test_integers_cost_little(name):
    signal_uv = to_microvolts(sinus(15)[0])
    exact, ideal = (model_of(signal_uv, {"name": name}, dtype).streams for dtype in (np.int64, np.float64))
    assert np.abs(exact["feature"] - ideal["feature"]).max() < 0.01 * ideal["feature"].max()
    np.testing.assert_array_equal(times_s(exact["peaks"]), times_s(ideal["peaks"]))


def test_the_band_tables_are_their_formulas():
    bands = features.defaults("bands")
    tables = {(10, 20): bands.BAND_10_20, (10, 20, True): bands.QUADRATURE_10_20, (10, 40): bands.BAND_10_40}
    for design, table in tables.items():
        assert sum(table) == 0
        np.testing.assert_allclose(np.divide(table, 2**bands.SHIFT), features.band_taps(*design), atol=3e-4)


def test_a_frame_holds_the_energy_of_its_spectrum():
    streams, _ = firmware_streams(to_microvolts(sinus(4)[0]), {"name": "spectrogram"})
    triangle = np.convolve(np.ones(13), np.ones(13)) / 13**2
    for end in range(30, 1000, 10):
        spectrum = np.fft.fft(np.sqrt(triangle) * streams["band"][end - 24 : end + 1])
        assert streams["feature"][end] == pytest.approx(np.mean(np.abs(spectrum) ** 2), abs=2)


def test_the_envelope_of_a_tone_is_its_amplitude():
    tone_uv = np.rint(1000 * np.sin(2 * np.pi * 15 * np.arange(300) / FS_HZ))
    np.testing.assert_allclose(firmware_streams(tone_uv, {"name": "hilbert"})[0]["feature"][50:], 1000, rtol=0.02)


def test_a_board_loads_only_the_detector_in_use():
    firmware = Firmware("cpython", {})
    package = firmware.module("fixbeat.detectors")
    package.attach(firmware.module("fixbeat.chain").Chain(10), {"name": "hilbert"})
    assert [name for name in ("adaptive", "template", *CLASSIC) if hasattr(package, name.replace("-", "_"))] == [
        "hilbert"
    ]


@every_detector
def test_every_beat_lies_on_its_r_peak_from_the_first(name):
    signal_mv, beats_s = sinus(20)
    for sign in (1, -1):
        np.testing.assert_allclose(found_s(sign * signal_mv, name), beats_s, atol=0.008)


@every_detector
def test_the_mark_does_not_hop_between_equal_r_and_s(name):
    beats_s = np.arange(0.5, 20, 0.8)
    signal_mv = draw_beats(beats_s, 21, [(0, 0.009, 1.05), (0.04, 0.009, -1)])
    signal_mv += np.random.default_rng(0).normal(0, 0.03, len(signal_mv))
    assert np.abs(np.diff(found_s(signal_mv, name)[5:]) - 0.8).max() < 0.012


_T = np.arange(60 * FS_HZ) / FS_HZ
DISTURBANCES = {  # what is done to the signal, and when that is over
    "flat start": (lambda x: x * (_T > 20), 20),
    "noise first": (lambda x: x + (_T < 45) * np.random.default_rng(0).normal(0, 3, len(x)), 45),
    "spike while learning": (lambda x: x + 30 * (np.abs(_T - 1) < 0.02), 1),
    "spike": (lambda x: x + 30 * (np.abs(_T - 30) < 0.02), 30),
    "shrinking": (lambda x: x * np.where(_T < 30, 1, 0.2), 30),
    "growing": (lambda x: x * np.where(_T < 30, 1, 5), 30),
    "hum": (lambda x: x + 0.5 * np.sin(2 * np.pi * 60 * _T), 0),
    "wander": (lambda x: x + 300 + 2 * np.sin(2 * np.pi * 0.3 * _T), 0),
    "gap": (lambda x: np.where((_T > 20) & (_T < 30), np.nan, x), 30),
}


@every_detector
def test_disturbances_cost_at_most_one_beat_after_7_s(name):
    signal_mv, beats_s = sinus(60)
    wrong = {key: wrong_beats(beats_s, found_s(f(signal_mv), name), at + 7) for key, (f, at) in DISTURBANCES.items()}
    for rate_bpm, t_wave_mv in ((30, 0.3), (180, 0.3), (300, 0.3), (45, 1.5), (100, 1.5)):
        signal_mv, beats_s = sinus(40, rate_bpm, t_wave_mv)
        wrong[f"{rate_bpm} bpm"] = wrong_beats(beats_s, found_s(signal_mv, name), 7)
    assert {key: count for key, count in wrong.items() if count > 1} == {}


@every_detector
def test_no_beats_are_invented(name):
    noise_mv = np.random.default_rng(0).normal(0, 0.01, 40 * FS_HZ)
    assert len(found_s(noise_mv, name)) == 0
    beats_s = np.arange(0.5, 40, 0.8)
    standstill_mv = noise_mv + draw_beats(beats_s, 40, [(*P_WAVE[:2], 0.17)]) + draw_beats(beats_s[:12], 40, QRS)
    assert wrong_beats(beats_s[:12], found_s(standstill_mv, name)) == 0


@every_detector
def test_search_back_finds_a_small_beat(name):
    beats_s = np.arange(0.5, 20, 0.8)
    signal_mv = draw_beats(beats_s, 21) - 0.66 * draw_beats([beats_s[15]], 21)
    peaks = firmware_streams(to_microvolts(signal_mv), {"name": name})[0]["peaks"]
    assert wrong_beats(beats_s, times_s(peaks)) == 0
    assert peaks[peaks > 0][15] > 0.5 * FS_HZ  # reported late, so not found by the threshold


@every_detector
def test_a_fixed_threshold_does_not_follow_the_signal(name):
    signal_mv, beats_s = sinus(30)
    signal_mv[15 * FS_HZ :] *= 0.25
    assert (
        wrong_beats(
            beats_s[beats_s < 15], found_s(signal_mv, name, threshold=7 * features.defaults(name).FLOOR_UV / 1000)
        )
        == 0
    )
    assert wrong_beats(beats_s, found_s(signal_mv, name), 22) == 0


@pytest.mark.parametrize("name", ["matched", "correlation"])
def test_the_template_is_cut_from_clean_beats_or_where_named(name):
    signal_mv, beats_s = sinus(20)
    signal_mv += draw_beats([12.6], 20, VENTRICULAR)
    signal_mv[: 5 * FS_HZ] += np.random.default_rng(0).normal(0, 1, 5 * FS_HZ)

    def cut_s(**keywords):
        options = DetectorOptions(name, **keywords).config()
        return times_s(firmware_streams(to_microvolts(signal_mv), options)[0]["template"])

    (learned_s,) = cut_s()
    assert 5 < learned_s < 12
    assert np.abs(beats_s - learned_s).min() < 0.008
    assert cut_s(template_at=12.7) == pytest.approx([12.6], abs=0.008)


@every_detector
@pytest.mark.parametrize(
    ("file", "fs", "beats", "rate_bpm"),
    [
        ("glasgow/ECG_msc_matric_4.dat", 250, 20, 60),
        ("glasgow/ECG_msc_matric_5.dat", 250, 19, 58),
        ("brno/sinus.wav", None, 9, 55),
        ("brno/FIB.wav", None, 22, 135),
        ("brno/KES.wav", None, 25, 152),
    ],
)
def test_the_courses_files(data, name, file, fs, beats, rate_bpm):
    result = fixbeat_sim.run(readers.read(data / "courses" / file, fs=fs), engine="jit", detector=name)
    assert len(result.beats) == beats
    assert result.heart_rate_bpm == pytest.approx(rate_bpm, abs=3)
