"""The examples that run on a PC, and what docs/tutorial.md says of examples/ecg.csv."""

import runpy
from collections import Counter
from pathlib import Path

import pytest

import fixbeat_sim

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="module")
def result():
    return fixbeat_sim.run(fixbeat_sim.read(EXAMPLES / "ecg.csv"))


def test_the_tutorials_recording(result):
    assert Counter(result.kinds.tolist()) == {"N": 35, "S": 1, "V": 1}
    assert result.beats[result.kinds != "N"] == pytest.approx([11.1, 14.2], abs=0.06)
    assert result.alarms[0].kind == "asystole"
    assert result.alarms[0].start == pytest.approx(26, abs=0.2)


def test_the_live_stream_prints_every_beat(result, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["live_stream.py"])
    runpy.run_path(str(EXAMPLES / "live_stream.py"))
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [float(row[0]) for row in rows] == pytest.approx(result.beats, abs=0.01)
    assert [row[2] for row in rows] == list(result.kinds)
