"""The lines above a table, and the choice of the ECG among its columns."""

import json

import numpy as np
import pytest

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits, rates
from fixbeat_sim.readers.text import decoding
from support.ecg_files import COUNTS, MV, UV, T, file_values, lines, read_text, says

EMG = np.roll(MV, 99) * 2  # as spiky as the ECG, so that only the header can tell them apart
EMG_COUNTS = np.roll(COUNTS, 99)
TIMED = lines("{:.3f}\t{}\t{}", T, EMG, MV)
UNTIMED = lines("{}\t{}\t", EMG, MV)
LABCHART = "Interval=\t0.004 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tArm\tECG\nRange=\t10.000 V\t2.000 mV\n"
BIOPAC = "a.acq\n4 msec/sample\n2 channels\nEMG (5 - 250 Hz)\nVolts\nECG (.05 - 35 Hz)\nmV\n"
LABVIEW = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n"
SEGMENT = (
    "\t\nChannels\t2\t\nSamples\t1500\t1500\nDate\t2024/01/01\t2024/01/01\nTime\t10:00:00.1\t10:00:00.1\n"
    "Y_Unit_Label\tVolts\tmV\nX0\t0.0E+0\t0.0E+0\nDelta_X\t0.004000\t0.004000\n***End_of_Header***\t\t\n"
    "X_Value\tEMG\tChest\tComment\n"
)
PLUX = {"sensor": ["ECG"], "label": ["CH1"], "column": ["nSeq", "DI", "CH1"], "sampling rate": 250, "resolution": [16]}
IN_MILLIVOLTS = {
    "units under the names": "t\tEMG\tECG\ns\tno_units\tmV\n" + TIMED,
    "units above the names": "[s]\t[V]\t[mV]\nt\tEMG\tECG\n" + TIMED,
    "an unknown unit among them": "t\tarm\tECG\ns\tnewton\tmV*\n" + TIMED,
    "Shimmer's four rows": "Unit\tUnit\tUnit\nTime\tEMG\tECG\nCAL\tCAL\tCAL\nsecs\tmVolts\tmVolts\n" + TIMED,
    "names above numbered channels": "Time\tArm\tECG\nt\tCH1\tCH2\ns\tV\tmV\n" + TIMED,
    "channels explained": "# CH1: arm\n# Channel 2 = ECG (mV)\nt\tCH1\tCH2\n" + TIMED,
    "columns after a key": "# Columns: time, arm, ECG\n# Units: s, V, mV\n" + TIMED,
    "counts under the names": "arm\tECG (mV)\n250 Hz\t250 Hz\n3000\t3000\n" + UNTIMED,
    "an interval under the names": "arm\tECG (mV)\n4 ms\t4 ms\n" + UNTIMED,
    "PhysioNet's interval": "'sample interval'\t'MLII'\n'0.004 sec'\t'mV'\n" + lines("{}\t{}", range(3000), MV),
    "LabChart": LABCHART + "UnitName=\t*\t*\nTopValue=\t*\t*\n" + TIMED,
    "LabChart without times": LABCHART + UNTIMED,
    "LabChart, last channel off": "ChannelTitle=\tArm\tECG\tBP\nUnitName=\tV\tmV\t*\n" + TIMED.replace("\n", "\tNaN\n"),
    "numbers under the names": "t\tarm\tECG (mV)\n1\t2\t3\n" + TIMED,
    "a rate in each row": "ecg_mV,sampling_rate\n" + lines("{},250", MV),
    "BIOPAC": BIOPAC + "CH1\tCH2\t\n3000\t1500\t\n" + UNTIMED,
    "BIOPAC with times": BIOPAC + "milliSec\tCH1\tCH2\t\n\t3000\t3000\t\n" + lines("{:.0f}\t{}\t{}", T * 1000, EMG, MV),
    "BIOPAC in words": BIOPAC + "sec,CH1,CH2,\n,3000 samples,3000 samples,\n" + TIMED.replace("\t", ","),
    "LabVIEW in segments": LABVIEW + "".join(SEGMENT + lines("\t{}\t{}", EMG[:1500], half) for half in np.split(MV, 2)),
}


@pytest.mark.parametrize("case", IN_MILLIVOLTS)
def test_the_header_gives_the_ecg_its_unit_and_the_rate(tmp_path, case):
    recording = read_text(tmp_path, IN_MILLIVOLTS[case])
    assert recording.fs == 250
    assert recording.notices[0].endswith("mV from the header")
    assert not says(recording, "could be an ECG too")
    np.testing.assert_array_equal(recording.signal_mv, MV)


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("Delta_X\t0.002778\t", 360),
        ("Sampling interval (ms): 2", 500),
        ("Sample period,4,ms", 250),
        ("dt = 0,008", 125),
        ("XIncrement: 500 µs", 2000),
        ("0.5 msec/sample", 2000),
        ("Frequency: 300", 300),
        ("Rate,200,200", 200),
        ("ACC sample rate: 52 Hz\nECG sample rate: 130 Hz", 130),
        ("Interval: 10 s\nRR interval: 8 ms\nFrequency: 50\nDelta_X\t1.000000", None),
    ],
)
def test_a_stated_rate_or_interval(line, fs):
    assert rates.in_lines(line.split("\n")) == fs


CHOSEN = {
    "a digital input is no lead": f"# {json.dumps({'0': PLUX})}\n" + lines("{}\t0\t{}\t", range(3000), COUNTS),
    "ECG goes before a lead's name": "t,DI,ECG\n" + lines("{},{},{}", T, EMG_COUNTS, COUNTS),
    "a flat lead": "t,I,II\n" + lines("{},512,{}", T, COUNTS),
    "a flat column": "t,a,b\n" + lines("{},512,{}", T, COUNTS),
    "a vague name on a plain ECG": "t,heart_rate\n" + lines("{},{}", T, COUNTS),
    "a title": "# fs=250\nAD8232 heart rate monitor\n" + lines("{}", COUNTS),
}


@pytest.mark.parametrize("case", CHOSEN)
def test_the_choice_of_a_column(tmp_path, case):
    np.testing.assert_allclose(file_values(read_text(tmp_path, CHOSEN[case])), COUNTS)


def test_a_lead_that_is_flat_only_at_first_is_still_the_ecg(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 9001)
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1100)
    late = np.where(T < 8, 0, MV)
    np.testing.assert_array_equal(read_text(tmp_path, "t,ecg,x\n" + lines("{},{},{}", T, late, EMG)).signal_mv, late)


def test_a_flat_line_alone_is_read(tmp_path):
    assert np.ptp(read_text(tmp_path, "t,ecg\n" + lines("{},0.0", T)).signal_mv) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t\tEMG 1\tPPG\nms\tno_units\tno_units\n" + TIMED, "none of 'EMG 1', 'PPG' is named as an ECG"),
        ("t,EEG\n" + lines("{},{}", T, UV), "none of 'EEG'"),
        ("t,bpm\n" + lines("{},{}", T, 60 + T // 0.8 % 7), "none of 'bpm'"),
        ("t,value,EMG\n" + lines("{},0,{}", T, EMG), "'value' is flat"),
        ("t,ECG,x\n" + lines("{},0,{}", T, np.sin(T)), "'ECG' is flat"),
    ],
    ids=lambda value: value[:12],
)
def test_where_no_column_can_be_the_ecg_it_asks(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"{cause}.*--channel"):
        read_text(tmp_path, text)
    assert read_text(tmp_path, text, channel="1", fs=250).samples == len(T)
