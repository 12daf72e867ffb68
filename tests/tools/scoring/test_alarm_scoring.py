"""`score --task vf`, and the alarms on public recordings."""

import json

import numpy as np
import pytest
import wfdb

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.scoring import mixtures, vf
from fixbeat_tools.scoring.records import ENGINE


def write_record(folder, name, signal_mv, marks):
    wfdb.wrsamp(name, 250, ["mV"], ["ECG"], signal_mv[:, None], fmt=["16"], write_dir=str(folder))
    times_s, symbols, notes = zip(*marks, strict=True)
    samples = np.array(times_s) * 250
    wfdb.wrann(name, "atr", samples, list(symbols), aux_note=list(notes), fs=250, write_dir=str(folder))


def test_windows_delays_and_false_alarms(tmp_path, fixbeat, monkeypatch):
    monkeypatch.setenv("FIXBEAT_JOBS", "1")
    signal_mv = np.concatenate([sinus(23)[0], rhythms.fibrillation(25), rhythms.flat(32)])
    write_record(tmp_path, "named", signal_mv, [(0, "+", "(N"), (23, "+", "(VFIB"), (48, "+", "(ASYS")])
    write_record(tmp_path, "open", signal_mv, [(0, "+", "(NOISE"), (8, "+", "(VT"), (23, "[", "")])
    write_record(tmp_path, "wrong", signal_mv, [(0, "+", "(N")])
    table = json.loads(fixbeat("score", tmp_path, "--task", "vf", "--json").out)

    columns = ("tp", "fn", "fp", "tn", "false_vf", "false_asystole")
    assert {row["record"]: [row[name] for name in columns] for row in table["records"]} == {
        "named": [3, 0, 0, 6, 0, 0],
        "open": [3, 4, 0, 0, 0, 1],
        "wrong": [0, 0, 3, 7, 1, 1],
    }
    delays = {row["delay"]: row for row in table["delays"]}
    assert 2 < delays["vf from its onset"]["median_s"] < 7
    assert 4 < delays["asystole from its onset"]["median_s"] < 10
    assert "cpr" not in table


@pytest.mark.parametrize("record", ["cu02", "cu03"])
def test_wide_beats_at_the_rate_of_compressions_are_not_noise(data, record):
    counts = vf.score_record(data / "cudb" / record, [], {}).counts
    assert counts["noise"] < 0.1 * counts["samples"]


@pytest.fixture(scope="module")
def parts(data):
    return vf.quarters(mixtures.load_artifact(data))


@pytest.fixture(scope="module")
def alone(parts):
    return vf.score_artifact(parts, {}).counts


@pytest.mark.xfail(strict=True, reason="what the filter leaves of one stretch passes for fibrillation, in two windows")
def test_real_compressions_over_asystole_are_not_vf(alone):
    assert alone["alone_fp"] <= 1


@pytest.mark.xfail(strict=True, reason="each new series of compressions ends the alarm for some seconds")
def test_real_compressions_over_asystole_show_asystole(alone):
    assert alone["flat_tp"] >= 24


@pytest.mark.xfail(strict=True, reason="just over a tenth of the compressions pass for beats")
def test_real_compressions_over_asystole_are_no_beats(alone):
    assert alone["false_beats"] < 0.1 * alone["compressions"]


def test_real_compressions_over_vf(data, parts):
    mixed = vf.score_record(data / "cudb" / "cu01", parts, {}).counts
    assert mixed["cpr_tp"] >= 27
    assert mixed["tp"] >= 35
    assert mixed["fp"] == 0


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("user-files/ad8232_hum_only.csv", ["noise"]),
        ("user-files/arduino_serial_monitor.txt", ["lead_off"]),
        ("user-files/bitalino_exercise.txt", []),
        ("user-files/polar_h10.csv", []),
        ("courses/brno/FIB.wav", []),
        ("courses/brno/KES.wav", []),
        ("mitdb/100", []),
    ],
)
def test_peoples_recordings(data, name, expected):
    result = fixbeat_sim.run(readers.read(data / name), engine=ENGINE)
    assert [alarm.kind for alarm in result.alarms if alarm.kind in ("vf", "asystole", "noise", "lead_off")] == expected
    assert (result.heart_rate_bpm is None) == (expected == ["noise"])
