"""Serial logs as they go wrong, and sound signals that only look so."""

import bz2
import gzip
import json

import numpy as np
import pytest

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.hum import rate_hint
from fixbeat_sim.synthetic.ecg import sinus
from support.ecg_files import COUNTS, MV, UV, T, clock, file_values, lines, read_text, says

ROWS = np.arange(len(T))
NOISE = np.random.default_rng(0).normal(0, 0.01, len(T)).round(3)
LAYOUTS = {
    "plain": lines("{}", COUNTS),
    "labelled": lines("ecg:{}", COUNTS),
    "two labels": lines("ecg:{},bpm:70", COUNTS),
    "stamped": lines("{},{}", 4 * ROWS, COUNTS),
    "serial monitor": lines("{} -> ECG: {}", clock(T), COUNTS),
}


def spoilt(layout, rows, spoil):
    return "".join(spoil(line) if row in rows else line for row, line in enumerate(LAYOUTS[layout].splitlines(True)))


@pytest.mark.parametrize("layout", ["plain", "labelled", "stamped"])
@pytest.mark.parametrize("every", [100, 900])
def test_a_lost_line_end_leaves_no_spike(tmp_path, layout, every):
    glued = ROWS[50::every]
    recording = read_text(tmp_path, spoilt(layout, glued, str.strip), fs=250)
    values = file_values(recording)
    assert len(values) == len(COUNTS) - len(glued) * (layout == "plain")
    assert COUNTS.min() - 1 < values.min() < values.max() < COUNTS.max() + 1
    assert says(recording, "far outside") == (layout != "labelled")  # a label shows where to cut


@pytest.mark.parametrize(("signal", "stray"), [(MV, 87), (UV, -45_123), (COUNTS + 600, 10)])
@pytest.mark.parametrize("row", [1, 1000, 2998])
def test_a_stray_value_is_missing(tmp_path, monkeypatch, signal, stray, row):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1000)
    recording = read_text(tmp_path, lines("{}", np.where(row == ROWS, stray, signal)), fs=250)
    np.testing.assert_allclose(file_values(recording), signal, atol=0.05 * np.ptp(signal))
    assert says(recording, f"1 lone value(s) far outside the signal, such as {stray}")


def test_a_headers_numbers_are_missing_samples(tmp_path):
    recording = read_text(tmp_path, "ECG\n250\n3000\n10\n" + lines("{}", COUNTS), fs=250)
    np.testing.assert_allclose(file_values(recording), [np.nan] * 3 + COUNTS.tolist())


@pytest.mark.parametrize("signal", [MV, NOISE], ids=["captured", "not captured"])
@pytest.mark.parametrize("height_mv", [3, -20, 100])
def test_a_pacemakers_spikes_stay(tmp_path, signal, height_mv):
    paced = signal + height_mv * (ROWS % 210 == 110) * np.where(ROWS % 4, 1, 0.4)
    np.testing.assert_array_equal(read_text(tmp_path, "mV\n" + lines("{}", paced), fs=250).signal_mv, paced)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("words", ["Check electrodes", "LO+ is 1, pad loose"])
@pytest.mark.parametrize("rows", [range(500), range(1000, 1800), range(2700, 3000)], ids=str)
def test_words_in_place_of_samples_keep_their_time(tmp_path, layout, words, rows):
    text = spoilt(layout, rows, lambda line: line[: 16 * (layout == "serial monitor")] + words + "\n")
    recording = read_text(tmp_path, text, fs=250)
    np.testing.assert_allclose(file_values(recording), np.where(np.isin(ROWS, rows), np.nan, COUNTS))
    assert says(recording, f"{len(rows)} line(s) of words")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_lone_line_of_words_moves_no_later_sample(tmp_path, layout):
    recording = read_text(tmp_path, spoilt(layout, [1000], lambda line: "Oops\n"), fs=250)
    np.testing.assert_allclose(file_values(recording), COUNTS, atol=10)
    assert says(recording, "'Oops")


@pytest.mark.parametrize("layout", ["plain", "labelled", "stamped"])
@pytest.mark.parametrize(("words", "rows"), [("HR is 72", ROWS[99::200]), ("OK", ROWS[9:]), ("The end", [2999])])
def test_words_beside_samples_take_no_time(tmp_path, layout, words, rows):
    recording = read_text(tmp_path, spoilt(layout, rows, lambda line: f"{line}{words}\n"), fs=250)
    np.testing.assert_allclose(file_values(recording), COUNTS)
    assert says(recording, f"skipped {len(rows)} line(s) of words")


@pytest.mark.parametrize("pattern", ['{},"{}"', "{},{}", '{{"t": {}, "ecg": {}}}'])
def test_a_damaged_last_packet_is_told(tmp_path, pattern):
    text = lines(pattern, 80 * np.arange(150), UV.reshape(150, 20).tolist())
    recording = read_text(tmp_path, text[:-40])
    assert recording.samples == 2980 and says(recording, "left out 1 line(s) that are damaged")


def test_a_packet_without_numbers_is_told(tmp_path):
    packets = [{"t": 80 * place, "ecg": packet} for place, packet in enumerate(UV.reshape(150, 20).tolist())]
    packets[-1]["ecg"][3] = "?"
    assert says(read_text(tmp_path, json.dumps(packets)), "left out 1 packet(s)")


@pytest.mark.parametrize(("bits", "signal"), [(12, UV), (16, UV), (16, UV - 2000), (24, 50 * UV), (32, UV - 300)])
def test_negative_counts_printed_unsigned(tmp_path, bits, signal):
    recording = read_text(tmp_path, lines("{},{},{}", T, NOISE, signal % 2**bits))
    np.testing.assert_allclose(file_values(recording), signal, atol=1e-6)
    assert says(recording, f"unsigned {bits}-bit")


def test_unsigned_counts_that_a_spreadsheet_grouped(tmp_path):
    np.testing.assert_allclose(file_values(read_text(tmp_path, lines("{};{:,}", T, UV % 2**16))), UV, atol=1e-6)


@pytest.mark.parametrize(("low", "high"), [(0, 1023), (20, 1000)])
def test_hum_from_rail_to_rail_is_no_lost_sign(tmp_path, low, high):
    counts = np.where(T < 9, np.where(ROWS % 5 < 2, low, high), COUNTS // 2)
    np.testing.assert_allclose(file_values(read_text(tmp_path, lines("{}", counts), fs=250)), counts, atol=1e-9)


@pytest.mark.parametrize("pattern", ["{:.2e}", "{:.1e}", "{:.3g}", "{:.2f}"])
@pytest.mark.parametrize("first", [0, 9000])
def test_sample_numbers_give_no_rate_however_they_are_rounded(tmp_path, pattern, first):
    text = lines(pattern + ",{}", ROWS + first, COUNTS)
    with pytest.raises(InputError, match="--fs"):
        read_text(tmp_path, text)
    np.testing.assert_allclose(file_values(read_text(tmp_path, text, fs=250)), COUNTS)


PHASE_S = T % 0.8
NO_ECG = {
    "heart rate": np.repeat(60 + 7 * np.arange(15) % 23, 200),
    "heights of beats": np.where(ROWS % 200, 0, 600 + ROWS % 37),
    "trigger": 5 * (PHASE_S < 0.02) + NOISE / 10,
    "breathing": np.sin(1.5 * T) ** 9,
    "pulse wave": np.exp(-(((PHASE_S - 0.2) / 0.06) ** 2)),
}


@pytest.mark.parametrize("other", NO_ECG)
def test_other_signals_are_not_taken_for_the_ecg(tmp_path, other):
    recording = read_text(tmp_path, lines("{},{},{}", T, NO_ECG[other], MV))
    np.testing.assert_array_equal(recording.signal_mv, MV)
    assert not says(recording, "too")
    with pytest.raises(InputError, match=r"no channel looks like an ECG.*--channel"):
        read_text(tmp_path, lines("{},{},{}", T, NO_ECG[other], np.sin(T)))


@pytest.mark.parametrize("signal", [np.sin(30 * T), NOISE], ids=["fibrillation", "asystole"])
def test_a_heart_without_beats_is_still_read(tmp_path, signal):
    text = lines("{},{},{}", T, NO_ECG["heart rate"], signal)
    np.testing.assert_array_equal(read_text(tmp_path, text, units="mV").signal_mv, signal)


@pytest.mark.parametrize("fs", [160, 360, 1000])
@pytest.mark.parametrize(
    ("tones", "is_plain"), [({50: 0.1}, True), ({50: 0.2, 150: 0.05}, True), ({}, False), ({37: 0.1, 50: 0.1}, False)]
)
def test_only_plain_hum_gives_a_hint(fs, tones, is_plain):
    signal = sinus(30, 100, fs=fs)[0]
    signal += sum(size * np.sin(2 * np.pi * hertz * np.arange(len(signal)) / fs) for hertz, size in tones.items())
    assert rate_hint(signal).startswith(f" (its hum suggests {fs} on 50") if is_plain else not rate_hint(signal)


def test_an_overtone_of_hum_gives_no_hint():
    assert not rate_hint(sinus(30, fs=1000)[0] + 0.1 * np.sin(2 * np.pi * 0.15 * np.arange(30_000)))


def test_unpacking_shows_progress_and_does_not_go_on_without_end(tmp_path):
    shares = []
    read_text(tmp_path, bz2.compress(LAYOUTS["stamped"].encode()), progress=shares.append)
    assert len(shares) > 1 and sum(shares) == pytest.approx(1)
    with pytest.raises(InputError, match="over 100 times its size"):
        read_text(tmp_path, gzip.compress(b"0\n" * 500_000) * 1000)
