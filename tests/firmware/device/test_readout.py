"""PR, QRS and QT on a board: the link, the display and the library."""

import re

import numpy as np
import pytest

from fixbeat_sim import intervals
from fixbeat_sim.engines.choice import streams_of
from fixbeat_sim.formats import MISSING
from support import rig

CONFIG = {"intervals": True}
SIGNAL = np.concatenate([rig.heart(11), np.full(500, MISSING)])


@pytest.fixture(scope="module")
def measured():
    (found,) = streams_of("cpython", CONFIG, SIGNAL)["measurement"]
    assert all(found[name] for name in intervals.NAMES)
    return pytest.approx([found[name] for name in intervals.NAMES], abs=3)  # the ADC rounds


def panel(board):
    """The two rows below the rate, read back with the firmware's font."""
    glyphs = board.firmware.module("fixbeat.device.glyphs")
    letters = {glyphs.SMALL[6 * i : 6 * i + 6]: chr(code) for i, code in enumerate(glyphs.SMALL_CHARACTERS)}
    columns = np.packbits(board.pixels[40:56, 86:], axis=0, bitorder="little").tobytes()
    return "".join(letters[columns[x : x + 6]] for x in range(0, 84, 6)).replace("O", "0")


def test_frames_and_the_display_give_them_and_take_them_back_when_a_lead_falls_off(measured):
    with rig.board(SIGNAL, config=CONFIG) as board:
        board.run(10.8)
        shown = panel(board)
        board.run(2)
        first, second = (list(block.intervals.values()) for block in rig.blocks(board) if block.intervals)
        assert first == measured and second == [None] * 4
        assert (shown, panel(board)) == (f"QT  {first[2]}QTC {first[3]}", "PR   --QRS  --")


def test_plain_lines_give_them_as_a_notice(measured):
    with rig.board(SIGNAL, config=CONFIG, serial="plain") as board:
        board.run(10.5)
        (line,) = re.findall(rb"\n# PR (\d+), QRS (\d+), QT (\d+), QTc (\d+) ms\r\nraw:", board.console.to_host)
    assert list(map(int, line)) == measured


def test_a_board_loads_none_of_it_unless_asked():
    with rig.board(SIGNAL) as board:
        board.run(0.2)
        assert "fixbeat.monitor" in board.firmware.loaded
        assert not [name for name in board.firmware.loaded if name.startswith("fixbeat.waves") or "readout" in name]


def test_the_library_offers_them(measured):
    with rig.board() as board:
        heart_class = board.firmware.module("fixbeat.device.heart").Heart
        with pytest.raises(RuntimeError, match="--intervals"):
            _ = heart_class().intervals
        heart = heart_class(config=CONFIG)
        assert heart.intervals == (0, 0, 0, 0)
        heart.feed(SIGNAL[:2500].tolist())
        assert heart.intervals._fields == tuple(intervals.NAMES) and list(heart.intervals) == measured
