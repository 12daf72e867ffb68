"""Screenshots as tests. After a deliberate change, run with FIXBEAT_NEW_SCREENS=1 and look at screens/."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.synthetic import rhythms
from fixbeat_sim.synthetic.ecg import VENTRICULAR, draw_beats, sinus
from fixbeat_sim.virtual.oled import OledModel
from fixbeat_sim.virtual.screen import picture, save_screen
from support import rig

SCREENS = Path(__file__).with_name("screens")
NORMAL_S = (0.5, 1.3, 2.9, 3.7, 4.248, 6.1)
PREMATURE = (
    draw_beats(NORMAL_S, 6) + draw_beats((1.8, 5.0), 6, VENTRICULAR),
    {round(250 * time_s): 0 for time_s in NORMAL_S} | {450: 1, 1250: 1, 1062: 2},
)
READOUT = SimpleNamespace(labels=(b"PR  ", b"QRS ", b"QT  ", b"QTC "), lengths_ms=(164, 88, 0, 0))

SCENES = {  # the signal in mV; kinds by the place of their R peak; what the monitor says
    "sinus": (sinus(6)[0], dict.fromkeys(np.rint(sinus(6)[1] * 250).astype(int), 0), {"rate_bpm": 72}),
    "premature": (*PREMATURE, {"rate_bpm": 108, "alarms": 256}),
    "fibrillation": (rhythms.fibrillation(6), {}, {"alarms": 1 | 64}),
    "lead_off": (np.zeros(1500), {}, {"alarms": 8, "silenced": True}),
    "compressions": (sinus(6, 45)[0] * 4, {}, {"rate_bpm": 45, "has_cpr": True, "compression_rate": 112}),
    "slow_compressions": (rhythms.flat(6), {}, {"has_cpr": True, "compression_rate": 86, "silenced": True}),
    "intervals": (sinus(6, 45)[0], {}, {"rate_bpm": 45, "alarms": 32, "readout": READOUT}),
}


@pytest.mark.parametrize("scene", SCENES)
def test_the_screen_looks_as_stored(scene):
    """The scenes bypass the signal path, so a better detector changes no picture."""
    signal_mv, kinds, said = SCENES[scene]
    with rig.board() as board:
        canvas = board.firmware.module("fixbeat.device.canvas").Canvas()
        monitor = SimpleNamespace(ecg=[0] * 10, lags={"ecg": 0})
        quiet = {"has_cpr": False, "alarms": 0, "rate_bpm": 0, "compression_rate": 0, "silenced": False}
        vitals = SimpleNamespace(**quiet | {"readout": None} | said)
        screen = board.firmware.module("fixbeat.device.screen").Screen(canvas, monitor, vitals, [])
    for end, block in enumerate(to_microvolts(signal_mv).reshape(-1, 10)[:145].tolist()):
        monitor.ecg[:] = block
        ages = {10 * end + 9 - place: kind for place, kind in kinds.items()}
        vitals.ages = [age for age in ages if 80 <= age < 90]
        vitals.kinds, vitals.beat_count = [ages[age] for age in vitals.ages], len(vitals.ages)
        screen.draw(vitals.silenced)
    pixels = np.unpackbits(np.frombuffer(canvas.pixels, np.uint8).reshape(8, 128), axis=0, bitorder="little")
    if os.environ.get("FIXBEAT_NEW_SCREENS"):
        picture(pixels).save(SCREENS / f"{scene}.png")
    with Image.open(SCREENS / f"{scene}.png") as stored:
        assert np.array_equal(picture(pixels), stored)


def test_each_alarm_has_its_own_words():
    with rig.board() as board:
        table = board.firmware.module("fixbeat.alarms.kinds")
    assert [row[2].replace(b" ", b"")[:2].decode().lower() for row in table.ALARMS] == [
        kind[:2] for kind in table.KINDS
    ]


def test_the_words_of_each_alarm_and_each_optional_part_fit_the_status_line_and_the_font():
    with rig.board() as board:
        texts = [row[2] for row in board.firmware.module("fixbeat.alarms.kinds").ALARMS]
        texts += [row[0].upper().encode() for row in board.firmware.module("fixbeat.device.builder")._OPTIONAL]
        letters = set(board.firmware.module("fixbeat.device.glyphs").SMALL_CHARACTERS)
    assert all(len(text) <= 14 and set(text) <= letters for text in texts)


def test_both_drivers_show_the_same_and_the_wrong_one_does_not():
    pictures = []
    for setting, chip in (("ssd1306", "ssd1306"), ("sh1106", "sh1106"), ("ssd1306", "sh1106")):
        with rig.board(rig.heart(4), display=setting) as board:
            board.bus.oled = OledModel(chip)
            board.run(3)
            pictures.append(board.pixels)
    assert pictures[0].any() and np.array_equal(pictures[0], pictures[1])
    assert not np.array_equal(pictures[0], pictures[2])


def test_the_display_stays_dark_until_its_noise_is_overwritten():
    with rig.board(rig.heart(2)) as board:
        lit = []
        for _ in range(50):
            board.run(0.02)
            lit.append(board.pixels.mean())
    assert lit[0] == 0 < lit[-1] and max(lit) < 0.15


@pytest.mark.parametrize("absent_from_s", [0, 2])
def test_it_goes_on_without_a_display_and_picks_one_up(absent_from_s):
    with rig.board(rig.heart(8), hard_timer=False) as board, rig.board(rig.heart(8), hard_timer=False) as undisturbed:
        board.run(absent_from_s)
        board.bus.oled = None
        board.run(5 - absent_from_s)
        board.bus.oled = OledModel()
        board.run(2)
        undisturbed.run(7)
        assert np.array_equal(board.pixels, undisturbed.pixels)
        assert rig.blocks(board) == rig.blocks(undisturbed)


@pytest.mark.parametrize("size", [0.7, 1.5, 6])
def test_the_gain_fits_the_trace_to_the_screen(size, tmp_path):
    save_screen(tmp_path / "s.png", to_microvolts(300 + size * sinus(12)[0]), None, {})
    with Image.open(tmp_path / "s.png") as image:
        trace = np.array(image)[16:-16:4, 16:-16:4][8:55, :84]
    rows = np.flatnonzero(trace.any(axis=1))
    assert np.ptp(rows) >= 24 and trace[0].sum() + trace[-1].sum() <= 6


def test_a_gif_is_animated(tmp_path):
    save_screen(tmp_path / "s.gif", rig.heart(2), None, {}, "esp32")
    with Image.open(tmp_path / "s.gif") as image:
        assert image.n_frames > 15


def test_another_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.png or \.gif"):
        save_screen(tmp_path / "s.jpg", rig.heart(2), None, {})
