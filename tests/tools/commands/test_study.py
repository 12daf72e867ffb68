"""Many recordings at once, and the files that `run` writes about them."""

import csv
import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb
from scipy.io import loadmat

from fixbeat_sim.synthetic.ecg import draw_beats, sinus


def save(path, signal_mv):
    with path.open("wb") as file:
        np.savez(file, ecg=signal_mv, fs=250)
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.fixture
def paused(tmp_path):
    """A beat a second for 30 s, with none between 9.5 and 15.5 s."""
    return save(tmp_path / "paused.npz", draw_beats(np.r_[0.5:10, 15.5:30], 30))


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    (folder / "more").mkdir(parents=True)
    save(folder / "p10.npz", sinus(8, 90)[0])
    wfdb.wrsamp("p2", 250, ["mV"], ["ECG"], sinus(8, 60)[0][:, None], fmt=["16"], write_dir=str(folder))
    (folder / "=1+1.csv").write_text("")
    (folder / "README.md").write_text("About the study")
    return folder


def test_a_folder_gives_a_row_for_each_recording_and_a_failure_says_why(fixbeat, study):
    for _ in range(2):  # the first run's table is no recording
        done = fixbeat("run", study, "--table", study / "all.csv")
        failed, *rows = rows_of(study / "all.csv")
        assert done.status == 2
        assert [(row["source"], round(float(row["heart_rate_bpm"]))) for row in rows] == [("p2", 60), ("p10.npz", 90)]
        assert (failed["source"], failed["beats"], failed["error"][:17]) == ("'=1+1.csv", "", "the file is empty")
        assert "README.md" in done.err


def test_an_empty_folder_does_not_stop_the_others(fixbeat, study, paused):
    assert fixbeat("run", study / "more", paused, "--table", study / "all.csv").status == 2
    assert [(row["beats"], "folder" in row["error"]) for row in rows_of(study / "all.csv")] == [
        ("", True),
        ("25", False),
    ]


def test_the_table_never_replaces_a_recording(fixbeat, study):
    done = fixbeat("run", study, "--table", study / "=1+1.csv")
    assert (done.status, (study / "=1+1.csv").read_text()) == (2, "")


def test_windows_have_the_clock_and_their_own_figures(fixbeat, paused, tmp_path):
    done = fixbeat("run", paused, "--table", tmp_path / "t.csv", "--window", 12, "--start", "2026-12-24 23:59:50")
    rows = rows_of(tmp_path / "t.csv")
    assert [[row[name] for name in ("clock", "end_s", "beats", "longest_pause_s")] for row in rows] == [
        ["23:59:50", "12.0", "10", "6.0"],
        ["00:00:02", "24.0", "9", ""],
        ["00:00:14", "30.0", "6", ""],
    ]
    assert "6.0 s from 9.5 s" in done.out


def test_a_row_has_the_figures_of_the_json(fixbeat, tmp_path):
    words = [save(tmp_path / "a.npz", sinus(25)[0]), "--json", "--table", tmp_path / "t.csv", "--window", "1e308"]
    result = json.loads(fixbeat("run", *words).out)
    [row] = rows_of(tmp_path / "t.csv")
    expected = result["intervals"] | {"rmssd_ms": result["hrv"]["rmssd_ms"], "heart_rate_bpm": result["heart_rate_bpm"]}
    assert {key: float(row[key]) for key in expected} == expected


def test_out_saves_the_alarms_the_compressions_and_the_settings(fixbeat, paused, tmp_path):
    np.savetxt(tmp_path / "given.txt", np.arange(20, 25, 0.5))
    words = ["--compressions", tmp_path / "given.txt", "--mains", 50, "--out", tmp_path, "--json"]
    result = json.loads(fixbeat("run", paused, *words).out)
    alarms = [(row["kind"], float(row["start"]), float(row["end"])) for row in rows_of(tmp_path / "paused.alarms.csv")]
    assert alarms == [tuple(alarm.values()) for alarm in result["alarms"]] != []
    assert np.loadtxt(tmp_path / "paused.compressions.txt").tolist() == result["compressions"] != []
    settings = json.loads((tmp_path / "paused.settings.json").read_text())
    assert (settings["version"], settings["flags"]["mains"], settings["config"]["mains_hz"]) == (1, 50, 50)


def test_mat_holds_it_all_and_can_be_run_again(fixbeat, paused, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = json.loads(fixbeat("run", paused, "--mat", "--json").out)
    saved = loadmat("paused.mat", simplify_cells=True)
    assert (saved["beats"] - 1) / 250 == pytest.approx([beat["t"] for beat in result["beats"]])
    assert (len(saved["xECG"]), len(saved["ecg"]), "".join(saved["kinds"])) == (7500, 7500, "N" * 25)
    assert saved["summary"]["pauses"] == result["summary"]["pauses"][0]
    assert np.ravel(saved["alarms"]).tolist() == result["alarms"]
    assert json.loads(fixbeat("run", "paused.mat", "--json").out)["beats"] == result["beats"]
    assert "there already" in fixbeat("run", paused, "--mat").err


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--from", "5"], 0, "ignored"),
        (["--from", "1e308", "--plot", "a.png"], 2, "--from"),
        (["--from", "1e308", "--screen", "a.png"], 2, "--from"),
        (["--window", "10"], 2, "--table"),
        (["--table", "a.xlsx"], 2, ".csv"),
        (["--start", "24.12.2026"], 2, "2026-12-24 08:00"),
        (["paused.npz", "--beats", "a.atr"], 2, "name a folder"),
        (["paused.npz", "--beats", "."], 2, "two have the same"),
    ],
)
def test_flags_that_cannot_work_say_so(fixbeat, paused, monkeypatch, words, status, cause):
    monkeypatch.chdir(paused.parent)
    done = fixbeat("run", paused, *words)
    assert (done.status, cause in done.err) == (status, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_any_name_goes_into_a_picture_a_table_and_a_mat_file(fixbeat, paused, tmp_path):
    odd = paused.rename(tmp_path / os.fsdecode(b"M\xfcller\x01\x1b.npz"))
    words = ["--plot", tmp_path / "a.svg", "--table", tmp_path / "a.csv", "--mat", "--out", tmp_path]
    assert fixbeat("run", odd, *words).status == 0
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
    assert rows_of(tmp_path / "a.csv")[0]["source"].startswith("M")


def test_a_reader_that_leaves_costs_no_file(paused, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = [sys.executable, "-m", "fixbeat_tools", "run", paused, paused, paused, "--out", tmp_path / "out"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.call(words, stdout=writing, stderr=writing, env=environment) == 0
    os.close(writing)
    assert len(list(tmp_path.glob("out/*.beats.csv"))) == 3
