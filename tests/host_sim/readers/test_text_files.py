import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.text import decoding
from support.ecg_files import COUNTS, MV, UV, T, clock, file_values, lines, read_text, says

PLAIN = "time (s),ECG (µV)\n" + lines("{:.3f},{}", T, UV)
MS = np.arange(len(T)) * 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    recording = read_text(tmp_path, PLAIN.replace("\n", line_end).encode(encoding))
    assert recording.notices[0].endswith("250 Hz from the time stamps; uV from the header")
    np.testing.assert_allclose(recording.signal_mv, MV)


def commas(text):
    return text.replace(".", ",")


OPEN_SIGNALS = {"sensor": ["EDA", "ECG"], "label": ["A1", "A2"], "column": ["nSeq", "I1", "A1", "A2"]}
OPEN_SIGNALS |= {"sampling rate": 250, "resolution": [4, 1, 10, 10]}
POLAR_LOGGER = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
WITH_RATE = {
    "semicolons and decimal commas": ("Zeit;EKG\n" + commas(lines("{:.3f};{};", T, MV)), MV),
    "spaces and decimal commas": (commas(lines("  {:.3f}   {}", T, MV)), MV),
    "quoted decimal commas": (commas(lines('"{:.3f}"|"{}"', T, MV)).replace("|", ","), MV),
    "all quoted": ('"t","ecg"\n' + lines('"{}","{}"', MS, COUNTS), COUNTS),
    "lines taken for one cell": (lines('"{},{}"', MS, COUNTS), COUNTS),
    "two integers, no header": (lines("{},{}", MS, COUNTS), COUNTS),
    "clock last": (lines("{}\t{}", COUNTS, MS * 1000), COUNTS),
    "title, empty rows": ("Patient 7, 2024\n,,\nTIME,ECG,\n" + lines("{:.3f},{},\n", T, MV) + ",,\n", MV),
    "thousands": (commas(lines("{:,};{:,}", MS, COUNTS + 600)).replace(",", "."), COUNTS + 600),
    "scientific": (lines("{:.6e} {:.6E}", T, MV), MV),
    "pandas index": (",time,value\n" + lines("{},{:.3f},{}", range(len(T)), T, MV), MV),
    "spreadsheet days": (lines("{:.11f},{}", 45_000.5 + T / 86_400, MV), MV),
    "epoch ms": (lines("{},{}", MS + 1_700_000_000_000, MV), MV),
    "ISO past midnight": (lines("2024-03-0{}T{}Z,{}", 1 + (T >= 5), clock(T, 86_395), MV), MV),
    "day first past midnight": (lines("0{}/02/2024 {};{}", 1 + (T >= 5), clock(T, 86_395), MV), MV),
    "date apart": ("Date,Time,ECG\n" + lines("01.02.2024,{},{}", clock(T), MV), MV),
    "twelve-hour clock": (lines('"Feb 1, 2024 {} PM",{}', clock(T), MV), MV),
    "comma in the clock": (lines("2024-03-01 {},{}", map(commas, clock(T)), COUNTS), COUNTS),
    "minutes and seconds": (lines("{},{}", [stamp[3:] for stamp in clock(T, 3595)], MV), MV),
    "PhysioNet's export": ("'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n" + lines("'0:{:06.3f}',{}", T, MV), MV),
    "serial monitor": (
        "10:14:58.000 -> Starting v1.2\n" + lines("{} -> {}", clock(T // 0.032 * 0.032), COUNTS),
        COUNTS,
    ),
    "serial monitor, two values": (lines("[{}] {},{}", clock(T // 0.032 * 0.032), MS, COUNTS), COUNTS),
    "serial monitor, labels": (lines("{} -> ECG:{},BPM:72", clock(T), COUNTS), COUNTS),
    "serial monitor, empty lines": (lines("{0} -> {1}\n{0} -> ", clock(T), COUNTS), COUNTS),
    "labels and units": (lines("Time: {} ms, ECG: {} uV", MS, UV), UV),
    "an empty column between tabs": (lines("{}\t{}\t{}", T, np.where(MS % 40, "", "7"), MV), MV),
    "tabs that only align": (lines("{}{}{}", MS, np.where(MS < 5000, "\t\t", "\t"), MV), MV),
    "Teleplot": (lines(">millis:{}\n>ecg:{}", MS, COUNTS), COUNTS),
    "JSON lines": (lines('{{"t": {}, "ecg": {}}}', MS, MV), MV),
    "frames": (lines("#{:.3f};{}#", T, MV), MV),
    "frames in angles": ("# v2\n" + lines("<{},{}>", MS, COUNTS), COUNTS),
    "tuples": (lines("({}, {})", MS, COUNTS), COUNTS),
    "Polar Sensor Logger": (
        POLAR_LOGGER + lines("2024-03-01T{};{};{}.0;{}", clock(T // 0.3 * 0.3), MS * 10**6 + 6 * 10**17, MS, UV),
        UV,
    ),
    "ragged rows": ("time,ecg,hr,rr\n" + lines("{},{}{}", MS, MV, np.where(MS % 800, "", ",72,833")), MV),
    "Apple Watch, French": (
        'Nom,X\nVersion du logiciel,"1,90"\nFréquence,"250,0 hertz"\n\nUnité,µV\n\n' + commas(lines('"{:.2f}"', UV)),
        UV,
    ),
    "Apple Watch, Japanese": ("名前,X\nサンプルレート,250ヘルツ\n\n単位,µV\n\n" + lines("{:.1f}", UV), UV),
    "OpenSignals": (
        f"# {json.dumps({'00': OPEN_SIGNALS})}\n" + lines("{}\t0\t{}\t{}\t", MS // 4 % 16, COUNTS[::-1], COUNTS),
        COUNTS,
    ),
    "rate in a comment": ("# notch 50 Hz, low-pass 100 Hz\n# fs = 250\n" + lines("{}", MV), MV),
    "interval in the title": ("Interval=\t0.004 s\nChannelTitle=\tECG\n" + lines("{} mV", MV), MV),
    "fixbeat's own export": ("t,raw,ecg\n" + lines("{:.3f},{},{}", T, MV, MV / 2), MV),
    "a row for each channel": (",".join(map(str, MS)) + "\n" + ",".join(map(str, MV)) + "\n", MV),
    "unnamed columns": (lines("{} {} 1 {}", T, np.sin(T), MV), MV),
}
WITHOUT_RATE = {
    "decimal commas": (commas(lines("{}", MV)), MV),
    "decimal commas that never lead with 0": (commas(lines("{:.3f}", MV / 2 + 1.3)), np.round(MV / 2 + 1.3, 3)),
    "two leads of counts": (lines("{},{}", COUNTS, COUNTS[::-1]), COUNTS),
    "Python's bytes": (lines(r"b'{}\r\n'", COUNTS), COUNTS),
    "messages among the samples": (lines("{}{}", COUNTS, np.where(MS % 800 == 400, "\nBPM: 72", "")), COUNTS),
    "sample numbers": ("'sample #','MLII'\n" + lines("{},{}", MS // 4, COUNTS), COUNTS),
    "a time that counts by one": ("time,ecg\n" + lines("{},{}", MS // 4, COUNTS), COUNTS),
    "stamps that a spreadsheet rounded away": ("time,ecg\n" + lines("1.57788E+18,{}", MV), MV),
    "ten samples a row": (lines("{}," * 10, *COUNTS.reshape(-1, 10).T), COUNTS),
    "one row": (" ".join(map(str, MV)), MV),
    "both ends cut off": ("7\n" + lines("{}", COUNTS) + "4", COUNTS),
    "a whole last line with no line end": (lines("{}", COUNTS).rstrip(), COUNTS),
    "padded with zeros": (lines("{}", COUNTS) + "\0" * 5000, COUNTS),
}


@pytest.mark.parametrize("case", WITH_RATE)
def test_exports_that_hold_their_rate(tmp_path, case):
    text, expected = WITH_RATE[case]
    recording = read_text(tmp_path, text)
    assert recording.fs == 250
    np.testing.assert_allclose(file_values(recording), expected, atol=1e-9)


@pytest.mark.parametrize("case", WITHOUT_RATE)
def test_exports_that_hold_no_rate_ask_for_one(tmp_path, case):
    text, expected = WITHOUT_RATE[case]
    with pytest.raises(InputError, match="--fs"):
        read_text(tmp_path, text)
    np.testing.assert_allclose(file_values(read_text(tmp_path, text, fs=250)), expected, atol=1.1e-3)


@pytest.mark.parametrize("sign", ["NaN", '""', "!", "#N/A", "-", "null", "inf", "Leads off!", "5?2", "-9999"])
def test_a_missing_value_keeps_its_place(tmp_path, sign):
    cells = [sign if 100 <= row < 150 else value for row, value in enumerate(MV)]
    signal = read_text(tmp_path, lines("{}", cells), fs=250).signal_mv
    np.testing.assert_array_equal(signal, np.where([cell == sign for cell in cells], np.nan, MV))


def test_the_result_does_not_depend_on_the_size_of_blocks(tmp_path, monkeypatch):
    kept = (T < 4) | (T >= 5.5)
    text = "t,ecg\n" + lines("{},{}", clock(T[kept]), MV[kept])
    whole = read_text(tmp_path, text).signal_mv
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 9001)
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1100)
    assert np.isnan(whole).sum() > 350
    np.testing.assert_allclose(read_text(tmp_path, text).signal_mv, whole, atol=1e-6)


def test_a_total_under_the_table_is_no_sample(tmp_path):
    np.testing.assert_allclose(read_text(tmp_path, PLAIN + ",123456\n").signal_mv, [*MV, np.nan])


def test_several_leads_give_the_first_and_say_so(tmp_path):
    text = lines("{},{},{}", T, MV, -MV)
    assert says(read_text(tmp_path, text), "2 could be an ECG too")
    np.testing.assert_array_equal(read_text(tmp_path, text, channel="2").signal_mv, -MV)


def test_a_second_channel_comes_in_its_own_units(tmp_path):
    text = "t,Force (N),signal\n" + lines("{},{},{}", T, COUNTS, MV)
    ((ecg, aux),) = read_text(tmp_path, text, aux_channel="force").chunks()
    np.testing.assert_array_equal(ecg, MV)
    np.testing.assert_array_equal(aux, COUNTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,ecg\n", "no numbers"),
        ("time,ecg\n" + lines("{},", T), "no column holds a signal"),
        (lines("{},{},{}", T, np.sin(T), np.cos(9 * T)), "no channel looks like an ECG; choose among 1, 2"),
        (commas("t,ecg\n" + lines("{:.3f},{}", T, MV)), "commas both divide the columns and mark decimals"),
        ("time,ecg\n" + lines("{},{}", T[::-1], MV), "time stamps do not rise"),
        (lines("{},{}", T * 10, MV), "25 samples a second is too slow"),
        (("0," * 2000 + "\n") * 200, "2001 channels"),
        ("1" * (limits.MAX_LINE_CHARACTERS + 1), "a line is longer"),
        (bytes(range(256)) * 9, "binary"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)


def check_result_or_clear_error(folder, content, fs):
    with contextlib.suppress(InputError):
        recording = read_text(folder, content, fs=fs)
        assert sum(len(ecg) for ecg, _ in recording.chunks()) == recording.samples > 0
        assert not np.isinf(next(recording.chunks())[0]).any()


PIECES = ["\n", "\n", "\n", ",", ";", "\t", " ", '"', ".", "-", "0", "1", "7", "512", "1e99", "nan", "#", ":", " -> "]
PIECES += ["time", "ecg", "10:15:00", "fs=", "Hz", "ms", "[", "{", "µ"]
RATES = st.sampled_from([None, 250])


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(st.binary(max_size=200) | st.lists(st.sampled_from(PIECES), max_size=60).map("".join), st.integers(1, 30), RATES)
def test_any_bytes_give_a_result_or_a_clear_error(tmp_path, content, repeats, fs):
    check_result_or_clear_error(tmp_path, content * repeats, fs)


@pytest.mark.filterwarnings("error")
@settings(max_examples=50)
@given(
    st.sampled_from(sorted(WITH_RATE)),
    st.lists(st.tuples(st.integers(0, 3000), st.integers(0, 40), st.sampled_from(PIECES)), max_size=8),
    RATES,
)
def test_a_damaged_export_gives_a_result_or_a_clear_error(tmp_path, case, damage, fs):
    text = WITH_RATE[case][0][:3000]
    for place, length, piece in damage:
        text = text[:place] + piece + text[place + length :]
    check_result_or_clear_error(tmp_path, text, fs)
