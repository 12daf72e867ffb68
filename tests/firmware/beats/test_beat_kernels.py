from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixbeat_sim.engines.loader import load
from fixbeat_sim.reference import shape as reference
from support.beats_rig import FIBRILLATION, GAP, STREAMS, UNSURE, at_rate, heart, process


def firmware(name):
    return load("checked", f"fixbeat.{name}")


@given(st.integers(1, 2**30 - 1) | st.integers(1, 600))
@settings(max_examples=300)
def test_logarithm_and_root_are_close(value):
    assert abs(firmware("arithmetic").square_root(value) - value**0.5) <= 1
    assert abs(load("checked", "fixbeat.arithmetic").log2_q8(value) - 256 * np.log2(value)) < 4


def hostile(seed, samples):
    """Stretches of extreme signals, with peaks of any spacing and age, and doubt of every kind."""
    rng = np.random.default_rng(seed)
    stretches = []
    for _ in range(samples // 100):
        size = rng.choice([0, 3, 1000, 32767])
        square = np.where(np.arange(100) // rng.integers(1, 60) % 2, size, -size)
        stretches.append(rng.choice([square, rng.integers(-size, size + 1, 100), np.full(100, size)]))
    places = np.flatnonzero(rng.random(samples) < np.repeat(rng.choice([0.01, 0.01, 0.2], samples // 100), 100))
    peaks = np.zeros(samples, int)
    peaks[places] = rng.choice([1, 50, 60, 70, 95, 400, 1000], len(places))
    doubt = np.repeat(rng.choice([0] * 20 + [1, 2, 4, 7], samples // 100), 100)
    return np.concatenate(stretches), peaks, doubt


@given(st.integers(0, 2**32))
@settings(max_examples=8)
def test_nothing_overflows_and_the_engines_agree(seed):
    checked, jit = (process(*hostile(seed, 2000), mode=mode) for mode in ("checked", "jit"))
    assert checked["beats"].any()
    for name in STREAMS:
        np.testing.assert_array_equal(checked[name], jit[name], name)


@given(st.integers(0, 2**32))
@settings(max_examples=60)
def test_a_beats_shape_equals_the_reference(seed):
    ecg = hostile(seed, 300)[0][seed % 40 :][:256] // (1 + seed % 3) + np.arange(256) * (seed % 3)
    shape, window = firmware("beats.shape"), array("i", [0] * 179)
    height_uv = shape.magnify(array("H", (ecg + 2**15).tolist()), 255, 88, window)
    centre, found = shape.find_centre(window), shape.Shape()
    noise = shape.sum_up(found, window, centre, shape.trace(found.outline, window, centre), height_uv)

    magnified, expected_uv = reference.magnify(ecg[:179])
    expected, expected_noise = reference.measure(magnified, reference.find_centre(magnified), expected_uv)
    assert [*found.outline, found.size, found.width, found.spread, found.sharpness, found.discord] == expected.tolist()
    assert noise == expected_noise


@given(st.integers(0, 2**32), st.lists(st.integers(0, 70_000), max_size=200))
def test_any_cut_into_blocks_gives_the_same(seed, cuts):
    ecg, peaks, doubt = hostile(seed, 70_000)
    peaks[20_000:55_000] = doubt[15_000:60_000] = 0  # long enough for every age to saturate
    whole, cut = process(ecg, peaks, doubt), process(ecg, peaks, doubt, cuts=cuts)
    for name in STREAMS:
        np.testing.assert_array_equal(whole[name], cut[name], name)


@pytest.mark.parametrize("rate_bpm", [20, 75, 300])
@pytest.mark.parametrize("age", [0, 60, 90, 91, 500, 999])
def test_every_peak_becomes_a_beat_as_soon_as_it_can(rate_bpm, age):
    seen = heart(at_rate(rate_bpm, 30), age=age, tail_s=5)
    np.testing.assert_array_equal(seen.times_s, seen.drawn_s)
    np.testing.assert_allclose(seen.decided_s - seen.times_s, max(0.36, age / 250))
    assert seen.rr.tolist() == [0] + [15000 // rate_bpm] * 29


def test_the_clock_wraps_unnoticed():
    seen = heart(at_rate(75, 20), mode="cpython", clock=2**29 - 2000)
    np.testing.assert_array_equal(seen.times_s, seen.drawn_s)
    assert set(seen.rr[1:]) == {200}


def test_rate_is_the_mean_of_the_last_ten_intervals():
    seen = heart(at_rate(60, 15) + at_rate(100, 10))
    rates = seen.rate[np.rint(seen.decided_s * 250).astype(int)]
    assert (rates[0], rates[14], rates[19], rates[23], rates[24]) == (0, 60, 75, 94, 100)


def test_the_rate_shows_a_drop_to_40_within_ten_seconds():
    seen = heart(at_rate(80, 20) + at_rate(40, 10))
    assert np.abs(seen.rate[round((seen.drawn_s[19] + 10) * 250) :] - 40).max() <= 3


def test_rate_and_findings_end_four_seconds_after_the_last_beat():
    seen = heart(at_rate(150, 20), tail_s=6)
    ended_s = (np.flatnonzero(seen.rate)[-1] + 1) / 250
    assert ended_s == pytest.approx(seen.decided_s[-1] + 4, abs=0.01)
    assert seen.spans("tachycardia")[0][1] == ended_s


def test_fibrillation_has_no_beats():
    seen = heart(at_rate(60, 10), doubts=[(3.9, 6.05, FIBRILLATION)])
    assert seen.times_s.tolist() == [1, 2, 3, 7, 8, 9, 10]
    assert seen.times_s[seen.rr == 0].tolist() == [1, 7]


def test_noise_keeps_the_beats_but_not_their_intervals():
    seen = heart(at_rate(40, 20), doubts=[(13, 17, UNSURE)])
    np.testing.assert_array_equal(seen.times_s, seen.drawn_s)
    assert seen.times_s[seen.rr == 0].tolist() == [1.5, 13.5, 15, 16.5, 18]
    assert not seen.rate[13 * 250 : 19 * 250].any()
    assert [round(end_s) for _, end_s in seen.spans("bradycardia")] == [13, 31]


def test_no_beat_lies_in_a_gap_and_the_one_just_before_it_is_kept():
    seen = heart(at_rate(60, 10), doubts=[(4.1, 6.5, GAP)])
    assert seen.times_s.tolist() == [1, 2, 3, 4, 7, 8, 9, 10]
