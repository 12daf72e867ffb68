"""A student's detector, from a copy of the example."""

import json
from pathlib import Path

import numpy as np
import pytest
import wfdb

import fixbeat_sim
from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.simulate import as_recording
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.benchmarks import board
from support.signals import wrong_beats
from support.stand_in_boards import need_emulator

SOURCE = (Path(__file__).parents[3] / "examples" / "my_detector.py").read_text()
STEP = "self.last_uv = ecg_uv"
STEP_LINE = SOURCE[: SOURCE.index(STEP)].count("\n") + 1
SIGNAL_MV, BEATS_S = sinus(8)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("ecg.txt", SIGNAL_MV)

    def write(right=STEP, wrong=STEP):
        assert right in SOURCE
        Path("my own.py").write_text(SOURCE.replace(right, wrong))
        return "ecg.txt", "--fs", 250, "--detector", "my own.py"

    return write


def need(engine):
    if engine == "pico":
        need_emulator()
    elif engine == "micropython" and not find_interpreter():
        pytest.skip("there is no `micropython` command; install the extra `pico`")


@pytest.mark.parametrize("engine", ["cpython", "jit", "checked"])
def test_the_example_finds_the_beats(fixbeat, mine, engine):
    done = fixbeat("run", *mine(), "--json", "--engine", engine, "--stages", "--out", "out")
    assert wrong_beats(np.array([beat["t"] for beat in json.loads(done.out)["beats"]]), BEATS_S) == 0


def test_its_stages_can_be_drawn(fixbeat, mine):
    assert fixbeat("run", *mine(), "--stages", "--plot", "stages.png").status == 0


@pytest.mark.parametrize("engine", ["cpython", "micropython", "pico"])
def test_compare_holds_one_engine_against_another(fixbeat, mine, engine):
    need(engine)
    report = json.loads(fixbeat("compare", *mine(), "--json", "--engine", engine, "--seconds", 3).out)
    against = {row["stage"]: row["against"] for row in report["stages"]}
    assert report["equal"]
    assert against["lowpass"] == "reference" != against["peaks"] != engine


def test_score_puts_it_beside_the_built_in_ones(fixbeat, mine):
    mine()
    wfdb.wrsamp("r", 250, ["mV"], ["II"], SIGNAL_MV[:, None], fmt=["16"])
    wfdb.wrann("r", "atr", np.rint(BEATS_S * 250).astype(int), ["N"] * len(BEATS_S), fs=250)
    rows = json.loads(fixbeat("score", ".", "--detector", "my own.py", "--json").out)["detectors"]
    assert [(row["detector"], row["f1"]) for row in rows[:2]] == [("my own.py", 100), ("adaptive", 100)]


@pytest.mark.parametrize(
    ("engine", "wrong", "said"),
    [
        ("cpython", "self.last_uv = (", "never closed"),
        ("jit", "self.last_uv = 1 // 0", "ZeroDivisionError"),
        ("micropython", "self.last_uv = oops", "NameError"),
        ("pico", "self.last_uv = oops", "NameError"),
        ("checked", "self.last_uv = ecg_uv / 2", "float"),
        ("checked", "self.last_uv *= 0.5", "float"),
        ("checked", "self.last_uv /= 2", "float"),
        ("checked", "self.last_uv = ecg_uv**5", "31-bit"),
    ],
)
def test_a_fault_is_told_with_file_and_line(fixbeat, mine, engine, wrong, said):
    need(engine)
    done = fixbeat("run", *mine(wrong=wrong), "--engine", engine)
    assert done.status == 2
    assert f"my own.py, line {STEP_LINE}: " in done.err.splitlines()[-1]
    assert said in done.err


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [("return None", "return False", "step returned False"), ("class Detector", "class Mine", "no class Detector")],
)
def test_a_wrong_interface_is_told(fixbeat, mine, right, wrong, said):
    done = fixbeat("run", *mine(right, wrong))
    assert (done.status, said in done.err, "my own.py" in done.err) == (2, True, True)


@pytest.mark.parametrize("name", ["own", "{}", "{}.py"])
def test_stored_settings_never_load_code(tmp_path, name):
    (tmp_path / "planted.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Detector: pass")
    recording = as_recording(SIGNAL_MV)
    recording.config = {"detector": {"name": name.format(tmp_path / "planted")}}
    result = fixbeat_sim.run(recording)
    assert not (tmp_path / "ran").exists()
    assert wrong_beats(result.beats, BEATS_S) == 0
    assert "a detector of its own" in result.notices[0]


@pytest.mark.parametrize(("passes", "keeps_up"), [(0, True), (2000, False)])
@pytest.mark.slow
def test_bench_says_whether_it_keeps_up(mine, monkeypatch, passes, keeps_up):
    need_emulator()
    mine(wrong=f"{STEP}\n        for _ in range({passes}): pass")
    monkeypatch.setattr(board, "WARM_UP_S", 0.04)
    config = fixbeat_sim.options.Options.of(detector="my own.py").config()
    assert board.emulated_app(config, seconds=0.2)["keeps_up"] == keeps_up
