import dis
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fixbeat_sim.hardware.boards import board_names, load_board
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_sim.virtual import SimulatedBoard
from support import rig

WITH_DIVIDER = Path(__file__).parents[2] / "samples" / "board_v1.toml"
TIMERS = [(name, None) for name in board_names()] + [("pico", False), ("pico2", False)]


@pytest.mark.parametrize(("name", "hard_timer"), TIMERS)
def test_every_board_samples_detects_and_draws(name, hard_timer):
    signal = rig.heart(6)
    with rig.board(signal, name, hard_timer=hard_timer) as board:
        board.run(5.9)
        blocks = rig.blocks(board)
        assert (rig.rate(board), rig.status(board)) == ("72", "MONITORING")
    raw = rig.raw(blocks)
    assert len(raw) > 1400
    assert np.abs(raw - signal[: len(raw)]).max() <= (7 if name == "pico" else 2)  # the RP2040 has wide codes
    assert (blocks[-1].lost, blocks[-1].late) == (0, 0)
    times_s = np.array([place for place, _ in rig.beats(blocks)]) / 250
    assert times_s == pytest.approx(sinus(6)[1][:6], abs=0.009)


@pytest.mark.parametrize(
    ("name", "rails_uv"), [("pico", (-1500, 1499)), ("esp32", (-1364, 727)), (WITH_DIVIDER, (-1296, 1500))]
)
def test_a_large_input_sits_at_the_rails(name, rails_uv):
    with rig.board(np.repeat([-5000, 5000], 500), name) as board:
        board.run(3.9)
        blocks = rig.blocks(board)
    assert (rig.raw(blocks).min(), rig.raw(blocks).max()) == pytest.approx(rails_uv, abs=1)
    assert "lead_off" in blocks[-1].alarms


@pytest.mark.parametrize(
    ("stalls_ms", "hard_timer"),
    [([3, 1000], True), ([1130], True), ([1500, 40], True), ([1, 3], False), ([8], False), ([37, 1200], False)],
)
def test_a_stall_is_counted_and_shifts_nothing(stalls_ms, hard_timer):
    ramp = np.arange(4000) % 200 * 10 - 1000
    with rig.board(ramp, "pico2", hard_timer=hard_timer, display="none") as board:
        for stall_ms in stalls_ms:
            board.run(0.31)
            board.stall(stall_ms / 1000)
            board.run(stall_ms / 1000)
        board.run(0.5)
        blocks = rig.blocks(board)
        assert blocks[-1].start == pytest.approx(board.clock.now_us / 4000, abs=45)
    for block in blocks:
        for place, value in enumerate(block.raw_uv, block.start):
            assert value is None or abs(value - ramp[place]) <= (1 if hard_timer else 11) or place % 200 == 0
    assert blocks[-1].lost >= np.isnan(rig.raw(blocks)).sum()
    longest_harmless_ms, shortest_harmful_ms = (1000, 1130) if hard_timer else (3, 8)
    assert blocks[-1].lost == 0 or max(stalls_ms) > longest_harmless_ms
    assert blocks[-1].lost > 0 or max(stalls_ms) < shortest_harmful_ms


def test_a_soft_timer_reports_late_and_lost_samples():
    with rig.board(rig.heart(4), hard_timer=False) as board:
        board.run(1)
        board.stall(0.022)
        board.run(1)
        blocks = rig.blocks(board)
        assert rig.status(board) == "SAMPLES LOST"
    assert (blocks[-1].lost, blocks[-1].late) == (4, 1)
    assert np.isnan(rig.raw(blocks)).sum() == 4


def test_the_callback_has_no_jump_at_which_it_could_swallow_ctrl_c():
    with rig.board() as board:
        board.run(0.1)
        steps = [step.opname for step in dis.get_instructions(board.clock.callback)]
    assert steps and not [step for step in steps if "JUMP" in step]


@pytest.mark.parametrize("name", ["pico2", "esp32-c3"])  # on the latter, the two share a pin
def test_the_switch_and_the_second_channel_feed_aux(name):
    pressed = np.arange(500) % 136 < 40
    sensor = (np.arange(500) - 250) * 64
    for source, aux, step in (("switch", pressed, 0), ("channel", sensor, 16)):
        with rig.board(rig.heart(2), name, aux, config={"cpr": {"source": source}}) as board:
            board.run(1.9)
            heard = np.array([value for block in rig.blocks(board) for value in block.aux])
        assert np.abs(heard - aux[: len(heard)]).max() <= step


@pytest.mark.parametrize("serial", ["frames", "plain"])
def test_nothing_overflows_at_full_scale_or_when_the_ticks_wrap(serial):
    pico = load_board("pico")
    widest = replace(pico, adc={"bits": 16, "reference_mv": 5000, "gain": 20, "linear_mv": [0, 5000]})
    square = np.where(np.arange(1200) // 30 % 2, 200_000, -200_000)
    with SimulatedBoard(widest, square, settings={"serial": serial}, mode="checked") as board:
        board.run(4)
        said = board.console.to_host.decode()
    assert "Error" not in said and said.count("\n") > 90
