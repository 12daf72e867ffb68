import bz2
import contextlib
import datetime
import gzip
import json
import lzma
import os
import pickle
import subprocess
import sys

import edfio
import numpy as np
import openpyxl
import pytest
import soundfile
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits, read
from fixbeat_sim.recording import AdcScale
from support.ecg_files import COUNTS, MV, UV, T, file_values, lines, read_text, says

SLOW = np.sin(T[::5])


def write_edf(file, kind=edfio.Edf, signal=edfio.EdfSignal):
    ecg = signal(UV.astype(float), 250, label="ECG II", physical_dimension="uV")
    kind([signal(SLOW, 50, label="Resp"), ecg], annotations=[]).write(file)


def write_xlsx(file):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 2024])
    sheet = book.create_sheet("Data")
    sheet.append(["Time", "ECG (mV)"])
    for t, value in zip(T, MV, strict=True):
        sheet.append([datetime.datetime(2024, 3, 1, 23, 59, 55) + datetime.timedelta(seconds=t), value])
    book.save(file)


WRITERS = {
    "edf": write_edf,
    "bdf": lambda file: write_edf(file, edfio.Bdf, edfio.BdfSignal),
    "wav": lambda file: soundfile.write(file, UV.astype(np.int16), 250, format="WAV"),
    "stereo wav": lambda file: soundfile.write(file, np.c_[0 * MV, MV], 250, "FLOAT", format="WAV"),
    "mat": lambda file: savemat(file, {"data": {"val": MV[None], "Fs": 250, "note": "x"}}, do_compression=True),
    "mat 4": lambda file: savemat(file, {"t": T, "x": MV}, format="4"),
    "npy": lambda file: np.save(file, np.array([T, MV])),
    "npy with fields": lambda file: np.save(file, np.rec.fromarrays([UV, T * 1000], names="ecg_uv,time_ms")),
    "npz": lambda file: np.savez(file, signal=MV, fs=250, peaks=[1, 2]),
    "json": lambda file: file.write(json.dumps({"sampleRate": 250, "ecg": MV.tolist()}).encode()),
    "xlsx": write_xlsx,
}


def written(folder, kind):
    path = folder / "misnamed.csv"
    with path.open("wb") as file:
        WRITERS[kind](file)
    return path


@pytest.mark.parametrize("kind", WRITERS)
def test_formats_are_told_by_content(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1100)
    recording = read(written(tmp_path, kind))
    assert (recording.fs, recording.samples) == (250, len(MV))
    np.testing.assert_allclose(recording.signal_mv, MV, atol=1e-4)


@pytest.mark.parametrize("kind", ["edf", "wav", "mat", "npy", "npz", "xlsx"])
def test_a_file_cut_short_is_refused(tmp_path, kind):
    path = written(tmp_path, kind)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(
        InputError, match=r"claims|^not a sound \w+ file \(damaged or cut off\); copy or export it again$"
    ):
        read(path)


@given(st.sampled_from(["edf", "wav", "npy"]), st.dictionaries(st.integers(0, 999), st.integers(0, 255)))
def test_a_damaged_header_gives_a_result_or_a_clear_error(tmp_path, kind, damage):
    content = bytearray(written(tmp_path, kind).read_bytes())
    for place, byte in damage.items():
        content[place if kind == "edf" else place % 64] = byte
    with contextlib.suppress(InputError):
        recording = read_text(tmp_path, bytes(content))
        assert len(recording.signal_mv) == recording.samples


def test_a_break_in_an_edf_file_is_a_gap(tmp_path):
    content = written(tmp_path, "edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    content = content.replace(b"+11\x14\x14", b"+14\x14\x14").replace(b"+10\x14\x14", b"+13\x14\x14")
    recording = read_text(tmp_path, content)
    assert recording.samples == 15 * 250
    np.testing.assert_allclose(recording.signal_mv, np.insert(MV, 2500, np.full(750, np.nan)), atol=1e-4)


def test_a_slower_second_channel_is_brought_to_the_ecgs_rate(tmp_path):
    ((_, aux),) = read(written(tmp_path, "edf"), aux_channel="Resp").chunks()
    np.testing.assert_allclose(aux[:-5], np.sin(T[:-5]), atol=1e-3)


def test_the_cpr_researchers_mat_file_needs_no_flags(tmp_path):
    savemat(tmp_path / "case.mat", {"xECG": MV[:, None], "PC": [[1, 126, 251]]})
    recording = read(tmp_path / "case.mat")
    assert (recording.fs, recording.format, recording.compressions_s.tolist()) == (250, "mat", [0, 0.5, 1])
    np.testing.assert_array_equal(recording.signal_mv, MV)


def test_a_mat_file_that_crashes_its_library_is_only_refused(tmp_path):
    savemat(tmp_path / "case.mat", {"xECG": MV})
    content = bytearray((tmp_path / "case.mat").read_bytes())
    content[content.index(b"xECG") + 4] = 0  # the type of the array's elements
    with pytest.raises(InputError, match="not a sound MAT file"):
        read_text(tmp_path, bytes(content))


@pytest.fixture
def record(tmp_path):
    signals = np.c_[COUNTS, np.where((T >= 1) & (T < 2), -32768, UV)]
    scales = {"fmt": ["16", "16"], "adc_gain": [1, 1000], "baseline": [0, 0]}
    wfdb.wrsamp("r", 250, ["mmHg", "mV"], ["ABP", "II"], d_signal=signals, write_dir=str(tmp_path), **scales)
    return tmp_path / "r"


@pytest.mark.parametrize("ending", ["", ".hea", ".dat"])
def test_a_wfdb_record_by_any_of_its_names(record, monkeypatch, ending):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1100)
    recording = read(f"{record}{ending}")
    assert (recording.name, {path.name for path in recording.files}) == ("r", {"r.hea", "r.dat"})
    np.testing.assert_allclose(recording.signal_mv, np.where((T >= 1) & (T < 2), np.nan, MV))


def test_a_wfdb_record_of_segments(record):
    record.with_name("all.hea").write_text("all/2 2 250 6000\nr 3000\nr 3000\n")
    np.testing.assert_array_equal(read(record.with_name("all")).signal_mv, np.tile(read(record).signal_mv, 2))


def test_a_wfdb_header_that_lies_is_refused(record):
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace(" 3000", " 9000000000000", 1))
    with pytest.raises(InputError, match=r"claims 9000000000000 samples but r\.dat holds 3000"):
        read(record)
    record.with_suffix(".dat").unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(record)


def test_a_record_gives_its_first_lead_that_is_not_flat_and_never_another_sensor(tmp_path):
    def write(names):
        scales = {"fmt": ["16"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2, "write_dir": str(tmp_path)}
        wfdb.wrsamp("r", 250, ["mV"] * 2, names, d_signal=np.c_[0 * UV, UV], **scales)
        return tmp_path / "r"

    np.testing.assert_allclose(read(write(["II", "V"])).signal_mv, MV)
    with pytest.raises(InputError, match="none of 'ABP', 'PLETH' is named as an ECG"):
        read(write(["ABP", "PLETH"]))


def test_an_unknown_channel_lists_the_known(record):
    with pytest.raises(InputError, match="among 'ABP', 'II'"):
        read(record, channel="V5")


@pytest.mark.parametrize(("start", "cure"), [(b"MATLAB 7.3 MAT-file", "-v7"), (b"%PDF-1.4", "export the ECG as CSV")])
def test_other_formats_say_what_to_do(tmp_path, start, cure):
    with pytest.raises(InputError, match=cure):
        read_text(tmp_path, start + bytes(200))


RANDOM = np.random.default_rng(0).bytes(3000)
BINARY = {
    "SCP-ECG": bytes(16) + b"SCPECG" + RANDOM,
    "SCP-ECG, ": b"ab" + (3010).to_bytes(4, "little") + b"cd\0\0" + RANDOM,
    "DICOM": bytes(128) + b"DICM" + RANDOM,
    "pickle": pickle.dumps({"ecg": MV.tolist()}),
    "binary data": (COUNTS + 2500).astype("<i2").tobytes(),  # each high byte is a line end or a tab
    "binary data of": (COUNTS // 4 + 30).astype(np.uint8).tobytes(),
    "binary data of no": b"Recorder 7\nRate 250 Hz\n" * 40 + MV.tobytes(),
    "gives way to binary": lines("{}", np.tile(MV, 5)).encode() + RANDOM * 9,
}


@pytest.mark.parametrize("words", BINARY)
def test_binary_data_is_never_read_as_text(tmp_path, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, BINARY[words], fs=250)


def test_python_objects_are_never_unpickled(tmp_path, monkeypatch):
    np.savez(tmp_path / "a.npz", ecg=MV, fs=250, meta={"subject": 1})
    np.savez(tmp_path / "b.npz", all={"ecg": MV}, fs=250)
    np.save(tmp_path / "c.npy", {"ecg": MV})
    monkeypatch.delattr(pickle, "load")
    np.testing.assert_array_equal(read(tmp_path / "a.npz").signal_mv, MV)
    for name in ("b.npz", "c.npy"):
        with pytest.raises(InputError, match="only Python objects"):
            read(tmp_path / name)


@pytest.mark.parametrize(("kind", "pack"), [("edf", gzip.compress), ("json", bz2.compress), ("npy", lzma.compress)])
def test_a_compressed_file_opens_as_what_it_holds(tmp_path, kind, pack):
    (tmp_path / "night.csv.gz").write_bytes(pack(written(tmp_path, kind).read_bytes()))
    recording = read(tmp_path / "night.csv.gz")
    assert (recording.stem, recording.files) == ("night", (tmp_path / "night.csv.gz",))
    np.testing.assert_allclose(recording.signal_mv, MV, atol=1e-4)


def test_a_compressed_file_that_is_cut_off_nested_or_too_large_is_refused(tmp_path, monkeypatch):
    content = gzip.compress(lines("{},{}", T, MV).encode())
    with pytest.raises(InputError, match="damaged or cut off"):
        read_text(tmp_path, content[:-99])
    with pytest.raises(InputError, match="an archive"):
        read_text(tmp_path, gzip.compress(content))
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 9999)
    with pytest.raises(InputError, match="the limit"):
        read_text(tmp_path, content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)


def test_standard_input(tmp_path):
    code = "from fixbeat_sim import read; r = read('-'); print(r.name, r.fs, len(r.signal_mv))"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    content = written(tmp_path, "wav").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True, env=environment, check=True)
    assert done.stdout.split() == [b"stdin", b"250", b"3000"]


def test_a_boards_recording_is_taken_as_it_is(tmp_path):
    config = {"cpr": {"source": "switch"}}
    header = f"# fixbeat-recording {json.dumps({'version': 1, 'fs': 250, 'config': config})}\n"
    text = header + "t,raw_uv,aux,ecg_uv,label\n0,,1,0,\n" + lines("{:.3f},{},0,0,", T + 0.004, UV) + "12.004,1"
    recording = read_text(tmp_path, text)
    ((ecg, aux),) = recording.chunks()
    np.testing.assert_allclose(ecg, [np.nan, *MV])
    assert (recording.config, recording.rails_mv, aux.sum()) == (config, None, 1)
    with pytest.raises(InputError, match="version 2; update"):
        read_text(tmp_path, text.replace('"version": 1', '"version": 2'))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (MV, "mV by"),
        (MV / 1000, "V by"),
        (UV + 0.5, "uV by"),
        (UV, "1 uV each"),
        (COUNTS, "10-bit counts"),
        (COUNTS * 4, "12-bit counts"),
        (COUNTS * 64, "16-bit counts"),
        (UV * 90 - 3_000_000, "counts"),
        (MV * 1.1 + 1.65, "an amplifier's output in V"),
    ],
)
def test_units_are_guessed_to_an_ecgs_size(tmp_path, values, words):
    recording = read_text(tmp_path, lines("{}", values), fs=250)
    assert says(recording, words)
    assert np.ptp(recording.signal_mv) == pytest.approx(np.ptp(MV), rel=0.35)
    np.testing.assert_allclose(file_values(recording), values, atol=1e-6)


def test_a_boards_scale_gives_the_size_and_the_rails(tmp_path):
    scale = AdcScale(bits=12, reference_mv=4096, gain=500)
    counts = read_text(tmp_path, lines("{}", COUNTS), fs=250, scale=scale)
    np.testing.assert_allclose(counts.signal_mv, (COUNTS - 2048) * 0.002)
    assert counts.rails_mv == pytest.approx((-4.096, 4.094))
    volts = read_text(tmp_path, lines("{}", COUNTS / 1000), fs=250, units="V", scale=scale)
    np.testing.assert_allclose(volts.signal_mv, counts.signal_mv)


def test_a_flat_line_is_not_blown_up(tmp_path):
    noise = np.random.default_rng(0).integers(510, 514, len(T))
    assert np.ptp(read_text(tmp_path, lines("{}", noise), fs=250).signal_mv) < 0.02


def test_faults_are_told(tmp_path):
    assert says(read_text(tmp_path, lines("{}", MV), fs=2000), "only 1.5 s of signal were read: 3000 sample(s)")
    assert says(read_text(tmp_path, lines("{},{}", T, np.sin(100 * np.pi * T))), "50 Hz mains hum")
    assert says(read_text(tmp_path, lines("{},{}", T, np.where(T < 3, 1023, COUNTS))), "25% of the samples")
    assert says(read_text(tmp_path, lines("{},{}", T, MV), units="uV"), "check --units")
    assert len(read_text(tmp_path, lines("{},{}", T, MV)).notices) == 1
