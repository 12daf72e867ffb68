"""The entry point of the fits, on four patients whose tall beats are labelled V, though they are narrow and on time."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from fixbeat_sim.engines.loader import load
from fixbeat_sim.synthetic.ecg import QRS, T_WAVE
from fixbeat_sim.synthetic.patient import play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import Heart, drawn

FITTING = Path(__file__).parents[3] / "tools" / "fitting"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    for name in ("afdb", "chapman", "cinc2017", "cpsc2021", "ludb", "mitdb", "nstdb", "qtwaves", "svdb", "vfdb"):
        (data / name).mkdir()

    def write(record, lead):
        leads = np.column_stack([lead, -lead])
        wfdb.wrsamp(record.name, 250, ["mV"] * 2, ["a", "b"], leads, fmt=["16"] * 2, write_dir=str(record.parent))

    for number in range(100, 104):
        heart = Heart(wide=[drawn([*QRS, T_WAVE]).scaled(1.5)])
        ecg = play(Script(number).sinus(60, letters="NNB"), heart)
        write(data / "mitdb" / str(number), ecg.signal_mv)
        symbols = np.where(ecg.letters == "B", "V", "N").tolist()
        wfdb.wrann(
            str(number), "atr", np.rint(ecg.beats_s * 250).astype(int), symbols, fs=250, write_dir=data / "mitdb"
        )
    for name in ("em", "ma", "bw"):
        write(data / "nstdb" / name, np.random.default_rng(0).normal(size=2500))
    return data


@pytest.fixture
def fitting(monkeypatch, capsys):
    """Runs the command, and gives the first table that it prints."""
    monkeypatch.syspath_prepend(FITTING)
    monkeypatch.setenv("FIXBEAT_JOBS", "1")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["fitting", *map(str, words)])
        runpy.run_path(str(FITTING), run_name="__main__")
        return dict(zip(*map(str.split, capsys.readouterr().out.splitlines()[2:4]), strict=False))

    return run


def test_a_held_out_score_uses_the_refitted_table_and_leaves_the_shipped_one(folder, fitting, fixbeat, monkeypatch):
    pytest.importorskip("torch", reason="the fits need the extra `fit`")
    monkeypatch.setattr("beat_clips._SIMULATED", 0)
    monkeypatch.setattr("beat_clips._STARTS_A_RECORD", 1)
    monkeypatch.setattr("kinds._STEPS", 150)
    monkeypatch.setattr("kinds.REPORTS", ["beats"])
    assert float(fitting(folder, "kinds", "--held-out")["v_f1"]) > 90
    assert json.loads(fixbeat("score", folder / "mitdb", "--task", "ectopy", "--json").out)["total"]["v_f1"] < 10


def test_each_patient_is_scored_with_the_table_that_left_them_out(folder, fitting, monkeypatch):
    """Here the fit without fold 1 calls every beat V, and the others none."""

    def fit(_examples, without_fold):
        shipped = load("cpython", "fixbeat.beats.kind_weights").TABLE
        inputs, first, second = shipped[:3]
        table = bytearray(shipped[:4] + b"\x80" * len(shipped[4:]))
        table[4 + first * (inputs + 1) + second * (first + 1)] = 255 if without_fold == 1 else 1  # the bias of V
        return f"TABLE = {bytes(table)}"

    recipe = SimpleNamespace(MODULE="beats.kind_weights", FOLDERS=[], REPORTS=["beats"], collect=str, fit=fit)
    monkeypatch.setitem(sys.modules, "kinds", recipe)
    symbols = wfdb.rdann(str(folder / "mitdb" / "101"), "atr").symbol
    row = fitting(folder, "kinds", "--held-out")
    assert (int(row["v_tp"]), int(row["v_fp"])) == pytest.approx((symbols.count("V"), symbols.count("N")), abs=2)


def test_missing_recordings_are_named(tmp_path, fitting, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "kinds", SimpleNamespace(FOLDERS=["svdb"]))
    with pytest.raises(SystemExit):
        fitting(tmp_path, "kinds")
    assert "lacks svdb" in capsys.readouterr().err


def test_a_module_that_is_first_imported_under_a_fitted_table_gets_the_shipped_one_back():
    program = """
import tables
shipped = tables.load("jit", "fixbeat.cpr.finder_weights").TABLE
with tables.in_use({"cpr.finder_weights": "TABLE = b'fitted'"}):
    finder = tables.load("jit", "fixbeat.cpr.finder")
    assert finder.TABLE == b"fitted"
assert finder.TABLE is shipped
"""
    paths = os.pathsep.join([str(FITTING), *sys.path])
    subprocess.run([sys.executable, "-c", program], env=os.environ | {"PYTHONPATH": paths}, check=True)
