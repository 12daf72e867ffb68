"""No part but the ECG's pin may stop the monitor, or keep costing it samples."""

import json
from dataclasses import replace

import pytest

from fixbeat.device.settings import BOARD_FILE
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.virtual import SimulatedBoard
from support import rig


def assert_monitors(board, *words):
    """It starts once, finds the rate, and has said one thing more, which holds the words."""
    board.run(5)
    notice, running = rig.notices(board)
    assert all(word in notice for word in words) and running.startswith("# fixbeat running")
    assert rig.blocks(board)[-1].rate_bpm == pytest.approx(72, abs=1)
    assert rig.blocks(board)[-1].lost == 0


def test_a_build_without_a_pin_named_led():
    with rig.board(rig.heart(6)) as board:
        board.wiring.pin_names.clear()
        assert_monitors(board, "pins.led", '"LED"')


@pytest.mark.parametrize(
    ("role", "pin", "source"),
    [
        ("buzzer", 40, None),
        ("button", 40, None),
        ("lead_off_plus", 40, None),
        ("sda", 6, None),  # a pin of the other bus
        ("aux", 20, "channel"),  # a pin with no ADC
        ("switch", 40, "switch"),
    ],
)
def test_a_pin_that_the_chip_cannot_use(role, pin, source):
    pico = load_board("pico")
    settings = {"serial": "frames", "config": {"cpr": {"source": source}}}
    with SimulatedBoard(replace(pico, pins=pico.pins | {role: pin}), rig.heart(6), settings=settings) as board:
        assert_monitors(board, f"pins.{role}")


def test_without_the_ecgs_pin_it_does_not_pretend_to_monitor():
    with rig.board() as board:
        described = json.loads(board.files[BOARD_FILE])
        board.files[BOARD_FILE] = json.dumps(described | {"pins": {"ecg": 40}}).encode()
        board.run(1)
        assert "ValueError: invalid pin" in rig.notices(board) and not rig.blocks(board)


@pytest.mark.parametrize("name", ["pico", "esp32"])
def test_a_display_that_never_answers_gets_one_notice(name):
    with rig.board(rig.heart(6), name) as board:
        board.bus.oled = None
        assert_monitors(board, "no display", "0x3c", "--display none")


PORTS = [("pico", (1, 25)), ("esp32", (1, 28)), ("esp32", (1, 29))]


@pytest.mark.parametrize(("name", "micropython"), PORTS)
def test_a_bus_that_is_stuck_from_the_start_costs_no_sample(name, micropython):
    with rig.board(rig.heart(6), name, micropython=micropython) as board:
        board.bus.stuck = True
        assert_monitors(board, "no display")


@pytest.mark.parametrize(("name", "micropython"), PORTS)
def test_a_bus_that_gets_stuck_costs_samples_once_at_most(name, micropython):
    with rig.board(rig.heart(7), name, micropython=micropython) as board:
        board.run(1)
        assert board.pixels.any()
        board.bus.stuck = True
        board.run(2)
        lost = rig.blocks(board)[-1].lost
        board.run(3)
        assert rig.blocks(board)[-1].lost == lost <= 250
