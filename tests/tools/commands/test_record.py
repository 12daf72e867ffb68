import csv
import itertools
import json
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from fixbeat_sim.formats import MISSING, to_microvolts
from fixbeat_sim.hardware import link as stream
from fixbeat_sim.hardware import ports
from fixbeat_sim.protocol import START, Block, Hello
from fixbeat_sim.synthetic import cpr, rhythms
from fixbeat_tools.recorder import Recorder
from support import rig


@pytest.fixture
def plug(monkeypatch):
    """Makes a running simulated board the serial port. `events` maps board seconds to what happens then."""

    @contextmanager
    def plug(board, events=()):
        waiting, read = dict(events), board.read

        def eventful_read(size):
            if waiting and board.clock.now_us / 1e6 >= min(waiting):
                waiting.pop(min(waiting))()
            return read(size)

        board.run(1.3)
        board.read = eventful_read
        monkeypatch.setattr(ports, "open_port", lambda name: board)
        yield board

    return plug


def throw(error):
    def event():
        raise error

    return event


def rows(path):
    table = list(csv.DictReader(path.read_text().splitlines()[1:]))
    assert [row["t"] for row in table] == [f"{place / 250:.3f}" for place in range(len(table))]
    return table


SERIES_S = cpr.instants(3, 20)
UNDER_CPR = rig.heart(20) + to_microvolts(cpr.artifact(SERIES_S, 20, 0.3))
WITH_A_GAP = np.where(np.arange(5000) // 300 == 7, MISSING, to_microvolts(0.6 * rhythms.premature_beats(20)))


@pytest.mark.parametrize(
    ("signal", "aux", "config"),
    [
        (WITH_A_GAP, None, {}),
        (rig.heart(20), None, {"mains_hz": 60, "detector": {"name": "pan-tompkins"}}),
        (UNDER_CPR, 20_000 * cpr.acceleration(SERIES_S, 20), {"cpr": {"source": "channel"}}),
        (UNDER_CPR, cpr.acceleration(SERIES_S, 20) > 0.2, {"cpr": {"source": "switch"}}),
        (UNDER_CPR, None, {"cpr": {"source": "ecg"}}),
    ],
)
def test_a_replay_gives_the_boards_beats_and_signal(signal, aux, config, plug, fixbeat, tmp_path):
    out = tmp_path / "r.csv"
    with plug(rig.board(signal, aux=aux, config=config)):
        assert fixbeat("record", out, "--seconds", 16).status == 0
    table = rows(out)
    reported = [
        {"t": float(row["beat_t"]), "label": row["label"], "kind": row["kind"]} for row in table if row["label"]
    ]
    replayed = json.loads(fixbeat("run", out, "--json", "--engine", "cpython", "--out", tmp_path / "o").out)["beats"]
    assert len(table) == 4000 and len(reported) > 12
    assert replayed[: len(reported)] == reported
    assert all(beat["t"] > 13.5 for beat in replayed[len(reported) :])  # the board had not yet reported those
    ecg_mv = np.genfromtxt(tmp_path / "o" / "r.csv", delimiter=",", names=True)["ecg"]
    pairs = [(int(row["ecg_uv"]), mv) for row, mv in zip(table, ecg_mv, strict=True) if row["ecg_uv"] and row["raw_uv"]]
    assert len(pairs) > 3000 and all(uv == round(mv * 1000) for uv, mv in pairs)


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt(), 0), (OSError(), 2)])
def test_ctrl_c_or_a_pulled_cable_leaves_a_valid_file(error, status, plug, fixbeat, tmp_path):
    with plug(rig.board(rig.heart(10)), {7: throw(error)}):
        done = fixbeat("record", tmp_path / "r.csv")
    assert done.status == status and (status == 0 or "are saved in" in done.err)
    assert len(rows(tmp_path / "r.csv")) > 1300
    replay = json.loads(fixbeat("run", tmp_path / "r.csv", "--json").out)
    assert replay["heart_rate_bpm"] == pytest.approx(72, abs=1)


def test_lost_frames_become_gaps_and_shift_nothing(plug, fixbeat, tmp_path):
    board = rig.board(demo=True, name="esp32")
    events = {
        3: lambda: setattr(board.console, "host_reads", False),
        4: lambda: setattr(board.console, "host_reads", 1),
    }
    with plug(board, events):
        assert "did not reach the PC" in fixbeat("record", tmp_path / "a.csv", "--seconds", 6).err
    with plug(rig.board(demo=True)):
        fixbeat("record", tmp_path / "b.csv", "--seconds", 6)
    gappy, whole = ([row["raw_uv"] for row in rows(tmp_path / name)] for name in ("a.csv", "b.csv"))
    assert 240 <= gappy.count("") <= 280
    assert all(value in ("", true) for value, true in zip(gappy, whole, strict=True))


@pytest.mark.parametrize(("again_s", "status", "seconds"), [(2, 0, 5), (5, 2, 3.7)])
def test_an_early_restart_begins_again_and_a_later_one_ends_the_file(again_s, status, seconds, plug, fixbeat, tmp_path):
    board = rig.board(demo=True)
    with plug(board, {again_s: lambda: board.write(START)}):
        assert fixbeat("record", tmp_path / "r.csv", "--seconds", 5).status == status
    assert len(rows(tmp_path / "r.csv")) / 250 == pytest.approx(seconds, abs=0.15)


def test_an_existing_file_is_replaced_only_when_asked_and_samples_come(plug, fixbeat, tmp_path):
    out = tmp_path / "r.csv"
    out.write_text("precious")
    assert "--force" in fixbeat("record", out).err
    board = rig.board(serial="off")
    with plug(board):
        board.write(b"\x03")
        assert "not running" in fixbeat("record", out, "--force").err
    assert out.read_text() == "precious"
    with plug(rig.board(demo=True)):
        assert fixbeat("record", out, "--force", "--seconds", 1).status == 0
    assert len(rows(out)) == 250


def test_a_silent_port_is_asked_again_and_then_given_up(plug, fixbeat, tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "monotonic", itertools.count().__next__)
    asked = []
    with plug(rig.board(serial="off")) as board:
        board.write = asked.append
        done = fixbeat("record", tmp_path / "r.csv")
    assert done.status == 2 and "does not answer" in done.err
    assert asked.count(START) == 3 and not list(tmp_path.iterdir())


def test_an_early_beat_from_the_atria_has_the_label_n_and_the_kind_s(tmp_path):
    with Recorder(tmp_path / "r.csv") as recorder:
        recorder.add(Hello(250, "pico", False, {}, 0, []))
        recorder.add(Block(0, [0] * 10, [0] * 10, [0] * 10, [(2, "N"), (5, "V")], [], 0, 0, 0, 0, ["S", "V"]))
    beats = [(row["beat_t"], row["label"], row["kind"]) for row in rows(tmp_path / "r.csv") if row["beat_t"]]
    assert beats == [("0.008", "N", "S"), ("0.020", "V", "V")]


def test_a_recording_of_version_1_stays_readable(fixbeat):
    done = fixbeat("run", Path(__file__).parents[2] / "samples" / "recording_v1.csv", "--json")
    replay = json.loads(done.out)
    assert replay["beats"][0]["t"] == pytest.approx(0.508, abs=0.005)
    assert [alarm["kind"] for alarm in replay["alarms"]] == ["lead_off"]
