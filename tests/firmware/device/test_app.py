from pathlib import Path

import numpy as np
import pytest

from fixbeat.device import settings
from fixbeat_sim.formats import MISSING
from fixbeat_sim.options import Options
from fixbeat_sim.protocol import Decoder, Hello
from support import rig

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_the_demo_shows_life_on_a_bare_board():
    with rig.board(demo=True) as board:
        board.run(7)
        assert 70 <= int(rig.rate(board)) <= 75 and rig.status(board) == "DEMO"
        assert not any(block.alarms for block in rig.blocks(board))


@pytest.mark.parametrize("off_every", [1, 5])  # hum on a loose electrode makes the pins flutter
def test_lead_off_shows_dashes_and_the_rate_returns(off_every):
    signal = rig.heart(15)
    signal[1000:1500:off_every] = MISSING
    with rig.board(signal) as board:
        board.run(5)
        assert (rig.rate(board), rig.status(board)) == ("--", "LEAD OFF")
        board.run(9)
        assert (rig.rate(board), rig.status(board)) == ("72", "MONITORING")


@pytest.mark.parametrize("hard_timer", [True, False])
def test_ctrl_c_reaches_the_repl_and_leaves_nothing_running(hard_timer):
    with rig.board(rig.heart(9), hard_timer=hard_timer) as board:
        board.run(5)
        while not board.wiring.buzzer[-1][1]:
            board.run(0.02)
        board.write(b"\x03")
        board.run(0.5)
        assert board.at_repl and board.console.to_host.endswith(b"KeyboardInterrupt\r\n>>> ")
        assert board.clock.callback is None
        assert board.wiring.buzzer[-1][1] == board.wiring.led[-1][1] == 0
        assert board.pixels[24:32].any() and not board.pixels[32:].any()  # one word, and no rate


def test_after_an_error_it_says_so_and_restarts():
    with rig.board(rig.heart(20)) as board:
        board.run(2)
        board.clock.stop_timer()  # as an exception in a hard callback does
        board.run(6)
        messages = Decoder().feed(board.read())
        assert rig.status(board) == "RESTARTED"
    assert "RuntimeError: the sampling timer has stopped" in messages
    assert "# unexpected error; restarting" in messages
    assert sum(isinstance(message, Hello) for message in messages) == 2
    assert messages[-1].start > 500


def test_ctrl_c_ends_a_loop_of_errors():
    with rig.board() as board:
        board.files[settings.BOARD_FILE] = b"{}"
        board.run(5)
        assert board.console.to_host.count(b"restarting") == 3
        board.write(b"\x03")
        board.run(0.2)
        assert board.at_repl


def test_a_users_detector_runs_and_may_allocate():
    with rig.board(rig.heart(6), config=Options.of(detector=EXAMPLES / "my_detector.py").config()) as board:
        board.run(5.5)
        assert (rig.rate(board), rig.status(board), board.heap.locked) == ("72", "MONITORING", False)


def test_a_users_detector_that_cannot_be_loaded_gives_way_to_the_default():
    with rig.board(rig.heart(6), config={"detector": {"name": "own"}}) as board:
        board.run(5.5)
        assert (rig.rate(board), rig.status(board)) == ("72", "BAD DETECTOR")
        assert "own_detector" in rig.notices(board)[0]


def test_a_missing_board_description_names_the_cure():
    with rig.board() as board:
        board.files.clear()
        board.run(1)
        assert board.at_repl and b"run fixbeat flash again" in board.read()


def test_led_and_buzzer_mark_each_beat():
    for beep in (True, False):
        with rig.board(rig.heart(8), beep=beep) as board:
            board.run(7.5)
            count = len(rig.beats(rig.blocks(board)))
        assert sum(level for _, level in board.wiring.led) == count >= 8
        assert [pitch for _, pitch in board.wiring.buzzer if pitch] == [1000] * count * beep


def test_an_alarm_reaches_the_screen_the_link_and_the_buzzer_and_the_button_silences_it():
    with rig.board(np.zeros(3000, int)) as board:
        board.run(9)
        assert (rig.status(board), rig.blocks(board)[-1].alarms) == ("ASYSTOLE", ["asystole"])
        assert {pitch for _, pitch in board.wiring.buzzer} == {0, 2600}
        board.wiring.button_pressed = True
        board.run(2.9)
        assert board.wiring.buzzer[-1] < (9.1, 0)
