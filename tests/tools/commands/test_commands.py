import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import wfdb
from PIL import Image

from fixbeat_sim.synthetic.ecg import draw_beats, sinus
from fixbeat_tools import cli
from fixbeat_tools.benchmarks import host
from fixbeat_tools.scoring.matching import match

SIGNAL_MV, BEATS_S = sinus(12, 60)


@pytest.fixture
def ecg(tmp_path):
    path = tmp_path / "ecg.csv"
    np.savetxt(path, np.c_[np.arange(3000) / 250, SIGNAL_MV], "%.3f", ",", header="time_s,ecg_mV", comments="")
    return path


def test_json_has_the_fixed_keys(fixbeat, ecg):
    result = json.loads(fixbeat("run", ecg, "--json").out)
    assert [beat["t"] for beat in result.pop("beats")] == pytest.approx(BEATS_S, abs=0.004)
    rate = pytest.approx(60, abs=0.3)
    assert "it takes 15" in result.pop("hrv_reason")
    assert list(result.pop("intervals")) == ["pr_ms", "qrs_ms", "qt_ms", "qtc_ms"]
    assert result == {
        "hrv": None,
        "source": "ecg.csv",
        "fs": 250,
        "samples": 3000,
        "heart_rate_bpm": rate,
        "alarms": [],
        "compressions": [],
        "cpr": None,
        "marks": [],
        "start": None,
        "beats_from": None,
        "summary": {"usable_s": 12, "beats": {"N": 12, "V": 0, "S": 0}, "lowest_bpm": rate, "highest_bpm": rate}
        | {"couplets": 0, "runs": 0, "pauses": [], "alarm_s": {}},
    }


def test_a_real_record_gives_its_annotated_beats(fixbeat, data):
    result = json.loads(fixbeat("run", data / "mitdb" / "100", "--json").out)
    assert (result["source"], result["samples"], len(result["beats"])) == ("100", 451389, 2273)
    assert result["heart_rate_bpm"] == 75.5


def test_out_writes_signals_beats_and_annotations(fixbeat, ecg, tmp_path):
    out = tmp_path / "new" / "out"
    assert fixbeat("run", ecg, "--out", out).status == 0
    endings = sorted(path.name.removeprefix("ecg.") for path in out.iterdir())
    assert endings == ["alarms.csv", "beats.csv", "csv", "intervals.csv", "qrs", "settings.json"]
    signals = np.genfromtxt(out / "ecg.csv", delimiter=",", names=True)
    assert signals.dtype.names == ("t", "raw", "ecg")
    np.testing.assert_allclose(signals["raw"], SIGNAL_MV, atol=0.00051)
    assert signals["ecg"][:250].argmax() == signals["raw"][:250].argmax()
    beats = list(csv.DictReader((out / "ecg.beats.csv").read_text().splitlines()))
    assert beats[0]["rr_s"] == ""
    last = [float(beats[-1][name]) for name in ("rr_s", "amplitude_mv", "rate_bpm", "average_bpm")]
    assert last == pytest.approx([1, 1, 60, 60], rel=0.08)
    annotations = wfdb.rdann(str(out / "ecg"), "qrs")
    assert annotations.sample / annotations.fs == pytest.approx(BEATS_S, abs=0.004)


def test_out_works_with_no_beats_and_an_odd_name(fixbeat, tmp_path):
    np.savetxt(tmp_path / "flat line (2).txt", np.zeros(900))
    assert fixbeat("run", tmp_path / "flat line (2).txt", "--fs", 250, "--out", tmp_path / "out").status == 0
    assert len(wfdb.rdann(str(tmp_path / "out" / "flat line (2)"), "qrs").sample) == 0


def test_a_bad_file_is_reported_and_the_rest_still_run(fixbeat, ecg, tmp_path):
    done = fixbeat("run", tmp_path / "absent.csv", ecg, ecg, "--json", "--out", tmp_path / "out")
    assert (done.status, len(done.out.splitlines())) == (2, 2)
    assert "absent.csv" in done.err
    assert (tmp_path / "out" / "ecg.csv").read_bytes() == (tmp_path / "out" / "ecg-2.csv").read_bytes()


@pytest.mark.parametrize("first", ["ecg.csv", "ecg.txt"])
def test_no_output_replaces_an_input(fixbeat, ecg, tmp_path, first):
    before = ecg.read_bytes()
    (tmp_path / "ecg.txt").write_bytes(before)
    done = fixbeat("run", tmp_path / first, ecg, "--out", tmp_path)
    assert (done.status, ecg.read_bytes()) == (2, before)
    assert "would replace an input" in done.err


def test_a_failed_write_leaves_the_old_file(fixbeat, ecg, tmp_path, monkeypatch):
    def fail(self, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    (tmp_path / "plot.png").write_text("old")
    done = fixbeat("run", ecg, "--plot", tmp_path / "plot.png")
    assert (done.status, (tmp_path / "plot.png").read_text()) == (2, "old")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ecg.csv", "plot.png"]


def test_the_plot_is_ecg_paper_with_marked_beats_whatever_the_file_is_called(fixbeat, ecg, tmp_path):
    assert fixbeat("run", ecg.rename(tmp_path / "$_^$.csv"), "--plot", tmp_path / "plot.png").status == 0
    colours = {colour for _, colour in Image.open(tmp_path / "plot.png").convert("RGB").getcolors(1 << 20)}
    assert {(0xFF, 0xFA, 0xF8), (0x15, 0x65, 0xC0)} <= colours


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["run"], "FILE"),
        (["run", "{ecg}", "--mains", "55"], "--mains"),
        (["run", "{ecg}", "--fs", "nan"], "--fs"),
        (["run", "{ecg}", "--plot", "{folder}/plot.doc"], ".png"),
        (["run", "{ecg}", "--out", "{ecg}"], "cannot write"),
        (["run", "{ecg}", "--plot", "{folder}/plot.png", "--from", "99"], "--from"),
        (["compare", "{ecg}", "--engine", "reference"], "other than reference"),
        (["score", "{folder}"], ".atr"),
        (["score", "{ecg}"], "not a folder"),
        (["dance"], "invalid choice"),
    ],
)
def test_bad_usage_ends_in_one_line_and_status_2(fixbeat, ecg, words, cause):
    done = fixbeat(*[word.format(ecg=ecg, folder=ecg.parent) for word in words])
    assert done.status == 2
    assert cause in done.err.splitlines()[-1]


def test_help_has_examples_and_loads_no_heavy_library():
    script = """
import contextlib, sys
from fixbeat_tools import cli
for words in [[]] + [[name] for name in cli.COMMANDS]:
    with contextlib.suppress(SystemExit):
        cli.main(words + ["--help"])
print("heavy:", *{"scipy", "numba", "matplotlib", "pandas", "wfdb"} & set(sys.modules))
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True).stdout
    assert printed.count("examples:") == len(cli.COMMANDS) + 1
    assert printed.endswith("heavy:\n")


def test_the_demo_walks_through_several_rhythms(fixbeat):
    result = json.loads(fixbeat("demo", "--json", "--engine", "jit").out)
    assert {"af", "vt", "vf", "asystole", "lead_off"} <= {alarm["kind"] for alarm in result["alarms"]}


def test_the_cpr_demo_shows_the_slow_rhythm_under_the_compressions(fixbeat):
    result = json.loads(fixbeat("demo", "--cpr", "--json", "--engine", "jit").out)
    assert len(result["compressions"]) > 50
    assert result["heart_rate_bpm"] == pytest.approx(45, abs=4)


def test_score_counts_by_the_rules(fixbeat, tmp_path):
    beats_s = np.arange(0.5, 30)
    for name in ("a", "b", "c"):
        signal = draw_beats(beats_s, 30)[:, None]
        wfdb.wrsamp(name, 250, ["mV"], ["ECG"], signal, fmt=["16"], write_dir=str(tmp_path))
        # One beat is not annotated, one annotation has no beat, and five beats lie in flutter.
        marks = sorted([(t + 0.02, "N") for t in beats_s[1:20]] + [(7, "V"), (20, "["), (25, "]"), (3, "~")])
        marks += [(t + 0.02, "N") for t in beats_s[25:]]
        samples = np.array([round(250 * t) for t, _ in marks])
        wfdb.wrann(name, "atr", samples, [symbol for _, symbol in marks], fs=250, write_dir=str(tmp_path))
    table = json.loads(fixbeat("score", tmp_path, "--json").out)
    assert [row["record"] for row in table["records"]] == ["a", "b", "c"]
    assert table["total"] == {"tp": 72, "fp": 3, "fn": 3, "se": 96, "ppv": 96, "f1": 96, "timing_ms": 20}


def test_matching_is_one_to_one_and_closest_first():
    in_reference, in_found = match(np.array([1.0, 1.2, 3.0, 5.0]), np.array([1.12, 2.95, 3.01, 5.16]))
    assert (in_reference.tolist(), in_found.tolist()) == ([1, 2], [0, 2])


@pytest.mark.parametrize(("folder", "f1"), [("mitdb", 99.9), ("nstdb", 88)])
def test_the_qrs_figures_hold(fixbeat, data, folder, f1):
    total = json.loads(fixbeat("score", data / folder, "--json").out)["total"]
    assert total["f1"] >= f1
    assert folder == "nstdb" or total["timing_ms"] <= 4  # the next test has that of nstdb


@pytest.mark.xfail(strict=True, reason="where R and S are of one size, the mark may settle on the other one")
def test_beats_in_noise_are_marked_where_the_annotators_marked_them(fixbeat, data):
    assert json.loads(fixbeat("score", data / "nstdb", "--json").out)["total"]["timing_ms"] <= 8


def test_bench_gives_ratios_of_its_own_speeds(fixbeat, monkeypatch):
    pytest.importorskip("sleepecg", reason="the peer is in the extra `bench`")
    monkeypatch.setattr(host, "_JIT_SAMPLES", 60_000)
    figures = json.loads(fixbeat("bench", "--json").out)
    speeds = figures["million_samples_per_s"]
    for name in ("run", "filters_and_detector", "pan_tompkins"):
        assert figures["ratio_to_sleepecg"][name] == pytest.approx(speeds[name] / speeds["sleepecg"], rel=0.05)
