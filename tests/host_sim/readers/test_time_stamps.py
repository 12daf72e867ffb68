import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers.text import decoding
from fixbeat_sim.synthetic.ecg import draw_beats
from support.ecg_files import COUNTS, MV, T, clock, file_values, lines, read_text, says

BEATS_S = np.arange(0.5, 29.5, 0.8)


def beat_errors_s(recording):
    """How far each R peak that lies clear of a gap is from its true time."""
    signal, reach = recording.signal_mv, round(0.3 * recording.fs)
    errors = []
    for beat_s in BEATS_S:
        first = round(beat_s * recording.fs) - reach
        if not np.isnan(window := signal[first : first + 2 * reach]).any():
            errors.append((first + window.argmax()) / recording.fs - beat_s)
    assert len(errors) > 0.7 * len(BEATS_S)
    return np.abs(errors)


def sampled_at(times_s):
    return np.interp(times_s, np.arange(60_000) / 2000, draw_beats(BEATS_S, 30, fs=2000)).round(4)


@given(st.lists(st.tuples(st.integers(100, 2500), st.integers(6, 300)), min_size=1, max_size=5))
def test_lost_rows_become_gaps_and_shift_nothing(tmp_path, losses):
    kept = np.ones(len(T), bool)
    for first, count in losses:
        kept[first : first + count] = False
    recording = read_text(tmp_path, lines("{:.3f},{}", T[kept], MV[kept]))
    assert recording.fs == 250
    np.testing.assert_array_equal(recording.signal_mv, np.where(kept, MV, np.nan))
    assert says(recording, "gaps")


def test_a_lost_row_or_two_are_bridged(tmp_path):
    kept = np.arange(len(T)) % 100 != 50
    recording = read_text(tmp_path, lines("{:.3f},{}", T[kept], MV[kept]))
    np.testing.assert_allclose(recording.signal_mv, np.interp(T, T[kept], MV[kept]), atol=1e-9)
    assert says(recording, "30 time(s); these were bridged")


@pytest.mark.parametrize("fs", [130, 250, 360, 976.6])
@pytest.mark.parametrize("stamping", ["whole ms", "bursts", "jitter", "stall", "whole seconds", "first of a packet"])
@pytest.mark.parametrize("lost_s", [0, 3])
def test_beats_keep_their_times_under_poor_stamps(tmp_path, fs, stamping, lost_s):
    times = np.arange(int(29.9 * fs)) / fs
    times = times[(times < 12) | (times >= 12 + lost_s)]
    late = np.random.default_rng(0).exponential(0.002, len(times))
    stamps = {
        "whole ms": np.floor(times * 1000) / 1000,
        "bursts": np.ceil(times / 0.047) * 0.047 + np.arange(len(times)) * 1e-8,
        "jitter": np.maximum.accumulate(times + late),
        "stall": np.where((times > 20) & (times < 20.7), 20.7, times),
        "whole seconds": np.floor(times + 0.4),
        "first of a packet": np.where(np.arange(len(times)) % 10, np.nan, times),
    }[stamping]
    recording = read_text(tmp_path, "time,ecg\n" + lines("{:.8f},{}", stamps + 1.7e9, sampled_at(times)))
    is_coarse_gap = lost_s and stamping in ("whole seconds", "bursts", "first of a packet")
    assert recording.fs == pytest.approx(fs, rel=0.003)
    assert np.isnan(recording.signal_mv).sum() / fs == pytest.approx(lost_s, abs=0.05)
    assert np.median(beat_errors_s(recording)) < (0.03 if is_coarse_gap else 0.01)


def test_a_rate_that_drifts_is_followed(tmp_path):
    times = np.concatenate([np.arange(0, 15, 1 / 270), np.arange(15, 30, 1 / 240)])
    recording = read_text(tmp_path, lines("{:.0f},{}", times * 1e6, sampled_at(times)))
    assert beat_errors_s(recording).max() < 0.004
    assert says(recording, "uneven")


@pytest.mark.parametrize("bits", [30, 32])
def test_a_clock_that_wraps_runs_on(tmp_path, bits):
    recording = read_text(tmp_path, lines("{:.0f},{}", (T * 1e6 - 5e6) % 2**bits, MV))
    np.testing.assert_array_equal(recording.signal_mv, MV)


def test_a_gap_across_midnight_keeps_its_length(tmp_path):
    kept = (T < 3) | (T >= 8)
    recording = read_text(tmp_path, lines("{},{}", clock(T[kept], 86_395), MV[kept]))
    np.testing.assert_array_equal(recording.signal_mv, np.where(kept, MV, np.nan))


def test_a_restart_is_a_short_gap(tmp_path):
    recording = read_text(tmp_path, lines("{:.0f},{}", np.where(T < 2, T + 77, T - 2) * 1000, MV))
    assert says(recording, "go back 1 time(s)")
    np.testing.assert_array_equal(recording.signal_mv[np.isfinite(recording.signal_mv)], MV)


def test_a_garbled_stamp_moves_nothing(tmp_path):
    stamps = T * 1000 + 50_000
    stamps[[700, 900]] = 12, 5_360_053_604
    np.testing.assert_array_equal(read_text(tmp_path, lines("{:.0f},{}", stamps, MV)).signal_mv, MV)


def test_sample_numbers_show_what_was_lost(tmp_path):
    kept = (T < 4) | (T >= 4.04)
    text = "# sampling rate: 250\nseq,ecg\n" + lines("{},{}", np.flatnonzero(kept) % 16, COUNTS[kept])
    np.testing.assert_allclose(file_values(read_text(tmp_path, text)), np.where(kept, COUNTS, np.nan))


def test_stamps_overrule_the_header_and_the_flag_overrules_both(tmp_path):
    text = "Sample rate: 500 Hz\n" + lines("{},{}", clock(T), MV)
    recording = read_text(tmp_path, text)
    assert recording.fs == 250
    assert says(recording, "the header says 500 Hz but the time stamps give 250 Hz")
    recording = read_text(tmp_path, text, fs=360)
    assert (recording.fs, recording.samples) == (360, len(MV))


def test_unsound_stamps_yield_to_the_header(tmp_path):
    recording = read_text(tmp_path, "Sample rate: 250 Hz\ntime,ecg\n" + lines("{:.3f},{}", T % 0.2, MV))
    assert recording.fs == 250
    assert says(recording, "were ignored")


def test_a_loop_just_under_100_hz_is_accepted(tmp_path):
    times = np.arange(0, 30, 1 / 97)
    recording = read_text(tmp_path, lines("{:.4f},{}", times, sampled_at(times)))
    assert recording.fs == 100
    assert beat_errors_s(recording).max() < 0.011


PACKETS = np.arange(len(T)).reshape(-1, 20)
DELIVERIES = {
    "one again": [*range(50), 49, *range(50, 150)],
    "three again, later": [*range(60), 40, 41, 42, *range(60, 150)],
    "every tenth twice": [packet for packet in range(150) for _ in range(1 + (packet % 10 == 3))],
    "swapped": [*range(70), 71, 70, *range(72, 150)],
    "the first two swapped": [1, 0, *range(2, 150)],
    "late, and the last again": [*range(30), *range(31, 45), 30, *range(45, 150), 149],
}


@pytest.mark.parametrize("delivery", DELIVERIES)
@pytest.mark.parametrize("stamping", ["each sample", "each packet", "first of a packet", "sample numbers"])
def test_packets_that_repeat_or_come_late_are_put_right(tmp_path, monkeypatch, delivery, stamping):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 9001)
    rows = PACKETS[DELIVERIES[delivery]].ravel()
    name, stamps = {
        "each sample": ("time", T[rows].round(3)),
        "each packet": ("time", T[rows // 20 * 20].round(3)),
        "first of a packet": ("time", np.where(rows % 20, "", T[rows].round(3))),
        "sample numbers": ("sample", rows),
    }[stamping]
    recording = read_text(tmp_path, f"# fs = 250\n{name},ecg\n" + lines("{},{}", stamps, MV[rows]))
    np.testing.assert_array_equal(recording.signal_mv, MV)
    assert says(recording, "more than once") or says(recording, "out of order")


def test_a_clock_that_starts_again_over_other_samples_loses_none(tmp_path):
    recording = read_text(tmp_path, lines("{:.3f},{}", np.where(T < 5, T, T - 2), MV))
    assert says(recording, "go back 1 time(s)")
    np.testing.assert_array_equal(recording.signal_mv[np.isfinite(recording.signal_mv)], MV)


def test_gaps_of_days_are_refused_but_one_of_hours_is_not(tmp_path):
    with pytest.raises(InputError, match=r"jump by 100 hours in all around 12 s of signal, and the limit is 24"):
        read_text(tmp_path, lines("{:.3f},{}", T + T // 2 * 72_000, MV))
    assert read_text(tmp_path, lines("{:.3f},{}", T + T // 6 * 72_000, MV)).samples == 72_012 * 250


def test_a_jump_of_years_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"jump by .* hours at 6\.0 s"):
        read_text(tmp_path, lines("{:.3f},{}", np.where(T < 6, T, T + 1.7e9), MV))
