"""A long recording on the simulated board. FIXBEAT_CARD_HOURS=48 takes a quarter of an hour."""

import gc
import os
import sys
from collections import deque

import numpy as np
import pytest

import fixbeat_sim
from fixbeat_sim.formats import MISSING
from support import cards, rig

HOURS = float(os.environ.get("FIXBEAT_CARD_HOURS", "0.5"))


@pytest.mark.slow
def test_nothing_drifts_overflows_or_grows(tmp_path):
    pytest.importorskip("numba")
    seconds = round(3600 * HOURS)
    signal = np.resize(rig.heart(61)[:15_013], 250 * seconds)  # a loop that lines up with no second or block
    signal[-5000:-4000] = MISSING
    card = cards.new_card(tmp_path / "card.img", 4000, cluster_blocks=64)
    card.written = deque(maxlen=0)
    flashes, objects = 0, []
    with rig.board(signal, "pico2", card=True, display="none", serial="off", mode="jit") as board:
        board.wiring.spi.chip = card
        for _ in range(10):
            card.stalls_s.extend([0.6, 0.6])
            board.run(seconds / 10 - 1)
            flashes += sum(level for _, level in board.wiring.led)
            board.wiring.led.clear()
            board.wiring.buzzer.clear()
            gc.collect()
            objects.append(sys.getallocatedblocks())
        board.wiring.button_pressed = True
        board.run(10.5)
        flashes += sum(level for _, level in board.wiring.led)
        recorder = cards.recorder_of(board)
        numbers = [value for part in (recorder, recorder._edf, recorder._card) for value in vars(part).values()]
        assert max(value for value in numbers if type(value) is int) < 1 << 30
        assert rig.notices(board)[1:] == ["# REC 00:00:01  "]

    assert cards.tool("fsck.fat", "-n", card.image).returncode == 0
    (path,) = cards.files_on(card.image)
    (ecg_uv,), _ = cards.strictly(path)
    signal[-4000:-3995] = MISSING  # the lead-off pins hold
    assert len(ecg_uv) == len(signal) and np.abs(ecg_uv - signal).max() <= 1
    recording = fixbeat_sim.read(path)
    assert recording.marks_s == pytest.approx([seconds - 10], abs=0.05)
    assert len(fixbeat_sim.run(recording, engine="jit").beats) == pytest.approx(flashes, abs=1)  # one may be on its way
    assert objects[-1] - objects[1] < 100, objects  # of the whole process, which holds the board's
