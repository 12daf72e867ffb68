import json

import numpy as np
import pytest
import wfdb

from fixbeat_sim.outcome import Alarm
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import draw_beats, sinus
from fixbeat_tools.scoring import beat_alarms, pvc
from fixbeat_tools.scoring.records import Annotations


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("FIXBEAT_JOBS", "1")


def write(folder, name, signal_mv, times_s=(), symbols=(), notes=None):
    wfdb.wrsamp(name, 250, ["mV"], ["I"], signal_mv[:, None], fmt=["16"], write_dir=str(folder))
    if len(times_s):
        samples = np.rint(250 * np.array(times_s)).astype(int)
        wfdb.wrann(name, "atr", samples, list(symbols), aux_note=notes, fs=250, write_dir=str(folder))


def test_how_ventricular_beats_are_counted():
    reference = Annotations(np.arange(11.0), np.array(list("VEVVNFQN[V]")), [""] * 11, np.zeros(11, int))
    found_s = np.array([0, 1.1, 2, 4, 5, 6, 7, 7.5, 9])
    labelled_v = np.array([1, 1, 0, 1, 1, 1, 0, 1, 1], bool)
    assert pvc.count(reference, found_s, labelled_v) == (2, 2, 2)


def test_how_episodes_are_counted():
    intervals_s = np.repeat([1, 0.4, 1, 0.4, 1, 0.4, 1.5], [20, 4, 20, 4, 20, 3, 20])
    alarms = [Alarm("vt", 21.9, 25), Alarm("vt", 33, 35), Alarm("vt", 64, 66), Alarm("bradycardia", 80, 95)]
    counts = beat_alarms.count(np.cumsum(intervals_s), intervals_s == 0.4, alarms)
    assert dict(zip(beat_alarms.KINDS, counts, strict=True)) == {
        "vt": (2, 1, 3, 1),
        "bradycardia": (1, 1, 1, 1),
        "tachycardia": (0, 0, 0, 0),
    }


def test_pvc_leaves_out_paced_records(fixbeat, tmp_path):
    slots = np.arange(24)
    times_s = 0.5 + (slots - 0.35 * (slots % 5 == 4)) * 60 / 72
    write(tmp_path, "paced", rhythms.premature_beats(20), times_s, "/" * 24)
    assert fixbeat("score", tmp_path, "--task", "pvc").status == 2
    write(tmp_path, "own", rhythms.premature_beats(20), times_s, "NNNNV" * 4 + "NNVN")
    [row] = json.loads(fixbeat("score", tmp_path, "--task", "pvc", "--json").out)["records"]
    assert (row["record"], row["tp"], row["fp"], row["fn"]) == ("own", 4, 0, 1)


def test_ectopy_counts_both_kinds(fixbeat, tmp_path):
    slots = np.arange(40)
    times_s = 0.5 + 0.8 * (slots - 0.3 * (slots % 8 == 7))
    write(tmp_path, "early", draw_beats(times_s, 32.5), times_s, "NNNNNNNA" * 4 + "NNNVNNNN")
    total = json.loads(fixbeat("score", tmp_path, "--task", "ectopy", "--json").out)["total"]
    assert (total["v_f1"], total["s_f1"]) == (0, pytest.approx(100 * 8 / 9, abs=0.01))


def test_icu_asks_only_for_the_alarm_that_the_header_names(fixbeat, tmp_path):
    stopping = np.concatenate([sinus(140)[0], rhythms.flat(10)])
    cases = {
        "hit": (stopping, "Asystole", "True"),
        "other": (stopping, "Tachycardia", "False"),
        "missed": (sinus(150)[0], "Asystole", "True"),
    }
    for name, (signal_mv, alarm, verdict) in cases.items():
        write(tmp_path, name, signal_mv)
        with open(tmp_path / f"{name}.hea", "a") as header:
            header.write(f"#{alarm}\n#{verdict} alarm\n")
    total = json.loads(fixbeat("score", tmp_path, "--task", "icu", "--json").out)["total"]
    assert total == {"tp": 1, "fn": 1, "fp": 0, "tn": 1, "se": 50, "sp": 100, "score": pytest.approx(200 / 7, abs=0.01)}


def test_af_by_record(fixbeat, tmp_path):
    uneven, even = rhythms.atrial_fibrillation(30), sinus(30)[0]
    for name, signal in {"a1": uneven, "a2": even, "n": even, "o": uneven}.items():
        write(tmp_path, name, signal)
    (tmp_path / "REFERENCE.csv").write_text("a1,A\na2,A\nn,N\no,O\nabsent,A\n")
    total = json.loads(fixbeat("score", tmp_path, "--task", "af", "--json").out)["total"]
    assert total == {"records": 4, "flagged": 2, "se": 50, "sp": 100, "sp_other": 0}
    assert "sp_other" in fixbeat("score", tmp_path, "--task", "af").out


def test_af_by_duration(fixbeat, tmp_path):
    signal = np.concatenate([sinus(60)[0], rhythms.atrial_fibrillation(120)])
    write(tmp_path, "both", signal, [0, 60], "++", ["(N", "(AFIB"])
    total = json.loads(fixbeat("score", tmp_path, "--task", "af", "--json").out)["total"]
    assert (total["tn_s"], total["fp_s"], total["tp_s"] + total["fn_s"]) == (60, 0, 120)
    assert 0 < total["fn_s"] < 30


@pytest.mark.parametrize("content", [b"", b"absent,A\n", b"\xff\xfe\x00"])
def test_a_useless_reference_file_is_refused(fixbeat, tmp_path, content):
    (tmp_path / "REFERENCE.csv").write_bytes(content)
    outcome = fixbeat("score", tmp_path, "--task", "af")
    assert outcome.status == 2
    assert "REFERENCE.csv" in outcome.err
