from pathlib import Path

import pytest

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.boards import board_names, load_board
from fixbeat_sim.hardware.resources import BOARDS_DIR
from support import rig

OWN = Path(__file__).parents[2] / "samples" / "board_v1.toml"


def test_the_built_in_boards():
    assert board_names() == ["esp32", "esp32-c3", "esp32-s3", "pico", "pico2"]
    assert load_board("pico").scale.rails_mv[0] == pytest.approx(-1.5)


def test_nothing_but_the_boot_button_can_pull_down_a_pin_that_decides_how_a_c3_boots():
    pins = load_board("esp32-c3").pins
    assert {role for role, pin in pins.items() if pin in (2, 8, 9)} == {"button", "card_mosi", "card_cs"}  # its inputs


def test_a_users_own_board_runs_with_few_pins_and_a_slow_bus():
    with rig.board(rig.heart(7), OWN) as board:
        board.run(6.5)
        assert rig.rate(board) == "72"
        assert (rig.blocks(board)[-1].lost, rig.blocks(board)[-1].late) == (0, 0)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "version must be 1"),
        ("ecg = 36", "", "pins.ecg is missing"),
        ("ecg = 36", "ecg = 36\nbuzer = 3", "unknown key pins.buzer"),
        ("ecg = 36", "ecg = 21", "pin 21 is used twice"),
        ("ecg = 36", "ecg = 25", "ADC2"),
        ("scl = 22", "", "both pins.sda and pins.scl"),
        ("scl = 22", "scl = 22\ncard_cs = 5", "a card needs all of"),
        ("scl = 22", "scl = 22\ncard_cs = 22", "pin 22 is used twice"),
        ("gain = 733", "gain = 7.5", "adc.gain must be a whole number"),
        ("[150, 2450]", "[2000, 2450]", "adc.linear_mv"),
        ("[pins]", "[pins", "line"),
    ],
)
def test_a_bad_board_file_names_its_fault(old, new, cause, tmp_path):
    (tmp_path / "b.toml").write_text(OWN.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_board(tmp_path / "b.toml")


def test_a_card_on_pins_that_an_rp2_cannot_give_to_one_bus_is_refused(tmp_path):
    (tmp_path / "b.toml").write_text((BOARDS_DIR / "pico.toml").read_text().replace("card_miso = 20", "card_miso = 12"))
    with pytest.raises(InputError, match="one SPI bus"):
        load_board(tmp_path / "b.toml")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match="pico2"):
        load_board("uno")
