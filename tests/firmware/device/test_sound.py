"""The buzzer's tunes and the button. They bypass the signal path, so minutes pass quickly."""

from types import SimpleNamespace

import pytest

from fixbeat_sim.hardware.boards import load_board
from support import rig


@pytest.fixture
def buzzer():
    """`tones(seconds, *alarms)` gives the pitch of each tone in that time, and `press()` presses the button."""
    with rig.board() as board:
        sound = board.firmware.module("fixbeat.device.sound").Sound(load_board("pico").pins, beep=True)
        kinds = board.firmware.module("fixbeat.alarms.kinds").KINDS

    def tones(seconds, *alarms):
        vitals = SimpleNamespace(beat_count=0, alarms=sum(1 << kinds.index(name) for name in alarms))
        before = len(board.wiring.buzzer)
        for _ in range(round(25 * seconds)):
            sound.update(vitals)
        return [pitch for _, pitch in board.wiring.buzzer[before:] if pitch]

    def press():
        for pressed in (True, False):
            board.wiring.button_pressed = pressed
            tones(0.2)

    return SimpleNamespace(tones=tones, press=press)


@pytest.mark.parametrize(
    ("alarms", "tune"),
    [
        (["asystole", "weak_beat"], [2600] * 40),
        (["tachycardia", "irregular"], [2000] * 6),
        (["weak_beat"], [1500] * 2),
        ([], []),
    ],
)
def test_the_most_urgent_alarm_chooses_the_tune(buzzer, alarms, tune):
    assert buzzer.tones(20, *alarms) == tune


def test_the_button_silences_for_two_minutes_or_until_pressed_again(buzzer):
    assert buzzer.tones(5, "lead_off")
    buzzer.press()
    assert not buzzer.tones(119.5, "vf")
    assert buzzer.tones(5, "vf")
    buzzer.press()
    buzzer.press()
    assert buzzer.tones(5, "vf")
