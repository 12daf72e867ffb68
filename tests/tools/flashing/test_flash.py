"""`fixbeat flash` against a mock board. test_flash_for_real.py has the real tools and the real MicroPython."""

import json
from pathlib import Path

import pytest

from fixbeat.device.settings import BOARD_FILE, DEFAULTS, SETTINGS_FILE
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.boards import load_board
from fixbeat_sim.options.fir_table import load_fir
from fixbeat_tools.flashing.transfer import STAGING
from support import rig
from support.stand_in_boards import free_on_pico_w

BOARDS = Path(__file__).parents[3] / "boards"
SAMPLES = Path(__file__).parents[2] / "samples"
FIRST_MAIN_PY = (
    b'"""Starts the fixbeat monitor at power-up."""\n\n'
    b"from fixbeat.device.supervisor import run_forever\n\nrun_forever()\n"
)


def settings_of(board):
    return json.loads(board.files()[SETTINGS_FILE])


def assert_installed(board, architecture="armv6m"):
    assert installed.application(architecture).items() <= board.files().items()
    assert not (board.folder / STAGING).exists()
    assert board.mode == "main.py"


def assert_refused(result, *words):
    assert result.status == 2
    assert all(word in result.err.splitlines()[-1] for word in words), result.err


@pytest.mark.parametrize(
    ("platform", "machine", "number", "name", "architecture"),
    [
        ("rp2", "Raspberry Pi Pico W with RP2040", 4, "pico", "armv6m"),
        ("rp2", "Raspberry Pi Pico2 with RP2350", 7, "pico2", "armv7emsp"),
        ("rp2", "Raspberry Pi Pico2 with RP2350-RISCV", 11, "pico2", "rv32imc"),
        ("esp32", "Generic ESP32 module with ESP32", 10, "esp32", "xtensawin"),
        ("esp32", "Generic ESP32S3 module with Octal-SPIRAM with ESP32S3", 10, "esp32-s3", "xtensawin"),
        ("esp32", "ESP32C3 module with ESP32C3", 11, "esp32-c3", "rv32imc"),
    ],
)
def test_each_chip_gets_its_own_pins_and_code(board, flash, platform, machine, number, name, architecture):
    board.become(platform, machine, number)
    assert flash().out == f"The monitor is running on mock ({name}).\n"
    assert_installed(board, architecture)
    assert board.files()[BOARD_FILE].decode() == load_board(name).firmware_json()
    assert settings_of(board) == DEFAULTS


def test_a_second_flash_stops_a_stubborn_monitor_and_copies_only_what_differs(board, flash):
    flash()
    intact = board.files()["fixbeat/monitor.mpy"]
    board.put("fixbeat/monitor.mpy", intact[:-1])
    board.copied, board.deaf_interrupts = [], 5
    assert flash().status == 0
    assert board.copied == [intact]
    assert_installed(board)


def test_the_users_files_are_kept_or_saved_and_old_modules_go(board, flash):
    theirs = {"boot.py": b"wifi", "lib/x.mpy": b"x", "main.py.saved": b"first", "fixbeat/notes.txt": b"mine"}
    for path, content in (
        theirs | {"main.py": b"blink", "fixbeat/chain.py": b"edited", "fixbeat/old.mpy": b"M"}
    ).items():
        board.put(path, content)
    result = flash()
    assert_installed(board)
    assert (theirs | {"main.py.saved2": b"blink", "fixbeat/chain.py.saved": b"edited"}).items() <= board.files().items()
    assert not {"fixbeat/chain.py", "fixbeat/old.mpy"} & board.files().keys()
    assert "main.py.saved2" in result.err
    before = board.files()
    flash()
    assert board.files() == before


def test_a_board_with_the_first_release_keeps_its_settings_and_no_old_module(board, flash):
    kept = {
        SETTINGS_FILE: (SAMPLES / "settings_v1.json").read_bytes(),
        BOARD_FILE: load_board("pico").firmware_json().replace('"ecg": 26', '"ecg": 28').encode(),
    }
    gone = ["rhythm/__init__", "rhythm/alarms", "rhythm/beats", "device/loading"]
    old = {f"fixbeat/{name}.mpy": b"M old" for name in [*gone, "__init__", "monitor", "device/app"]}
    for path, content in (kept | old | {"main.py": FIRST_MAIN_PY}).items():
        board.put(path, content)
    assert flash().status == 0
    assert board.files() == kept | installed.application("armv6m")
    assert not (board.folder / "fixbeat" / "rhythm").exists()


def test_only_given_flags_change_the_settings(board, flash):
    config = {"mains_hz": 60, "cleanup": False, "alarms": {"vt_bpm": 140}, "detector": {"name": "hilbert"}}
    stored = json.dumps({"version": 1, "demo": True, "mine": 7, "config": config}, indent=4).encode()
    board.put(SETTINGS_FILE, stored)
    flash()
    assert board.files()[SETTINGS_FILE] == stored
    flash("--mains", 50, "--display", "sh1106", "--cpr-source", "switch")
    config |= {"mains_hz": 50, "cpr": {"source": "switch"}}
    assert settings_of(board) == DEFAULTS | {"demo": True, "mine": 7, "display": "sh1106", "config": config}
    flash("--no-demo", "--detector", "adaptive", "--cpr-source", "none")
    config |= {"detector": {"name": "adaptive"}, "cpr": {}}
    assert settings_of(board) == DEFAULTS | {"mine": 7, "display": "sh1106", "config": config}


def test_an_fir_table_and_alarm_limits_reach_the_board(board, flash):
    table = SAMPLES / "fir_v1.json"
    flash("--fir", table, "--bradycardia-bpm", 90)
    flash("--asystole-s", 3)
    config = settings_of(board)["config"]
    assert config == {"fir": load_fir(table), "alarms": {"bradycardia_bpm": 90, "asystole_ms": 3000}}
    assert_refused(flash("--tachycardia-bpm", 80), "90", "80")


def test_intervals_are_off_until_they_are_asked_for_and_need_the_whole_monitor(board, flash):
    flash("--intervals")
    flash("--mains", 50)
    assert settings_of(board)["config"] == {"intervals": True, "mains_hz": 50}
    assert_refused(flash("--intervals", "--rate-only"), "--no-rate-only")
    flash("--no-intervals")
    assert settings_of(board)["config"] == {"intervals": False, "mains_hz": 50}


def test_rate_only_stays_until_it_is_turned_off(board, flash):
    flash("--rate-only")
    flash("--mains", 50)
    assert settings_of(board)["config"] == {"rate_only": True, "mains_hz": 50}
    flash("--no-rate-only")
    assert settings_of(board)["config"] == {"rate_only": False, "mains_hz": 50}


def test_a_wrong_value_is_dropped_with_a_notice_and_the_old_file_is_saved(board, flash):
    stored = b'{"version": 1, "config": {"mains_hz": 50, "alarms": {"tachycardia_bpm": "150"}}}'
    board.put(SETTINGS_FILE, stored)
    assert "tachycardia_bpm must be" in flash().err
    assert settings_of(board)["config"] == {"mains_hz": 50, "alarms": {}}
    assert board.files()[SETTINGS_FILE + ".saved"] == stored


def test_bluetooth_stays_on_with_a_warning_until_it_is_turned_off(board, flash):
    assert "nearby" not in flash().err
    assert "nearby" in flash("--bluetooth").err and "nearby" in flash().err
    assert settings_of(board)["bluetooth"] is True
    assert "nearby" not in flash("--no-bluetooth").err


def test_the_card_needs_pins_which_a_released_built_in_board_gets_by_itself(board, flash, tmp_path):
    mine = tmp_path / "pico.toml"
    mine.write_text((BOARDS / "pico.toml").read_text().replace("card_", "# "))
    board.put(BOARD_FILE, load_board(mine).firmware_json().encode())
    assert_refused(flash("--card", "--board", mine), "no pins for a card")
    assert flash("--card").status == 0 and settings_of(board)["card"] is True
    assert board.files()[BOARD_FILE] == load_board("pico").firmware_json().encode()
    assert flash("--no-card").status == 0 and settings_of(board)["card"] is False


def test_a_source_of_compressions_needs_its_pin(board, flash, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text((BOARDS / "pico.toml").read_text().replace("aux = 27", ""))
    assert_refused(flash("--board", mine, "--cpr-source", "channel"), "pins.aux")
    assert flash("--board", mine, "--cpr-source", "ecg").status == 0
    assert settings_of(board)["config"] == {"cpr": {"source": "ecg"}}


def test_a_new_cpr_filter_keeps_the_source_and_drops_the_old_parameters(board, flash):
    assert_refused(flash("--cpr-filter", "classic"), "--cpr-source")
    flash("--cpr-source", "channel", "--cpr-filter", "classic", "--cpr-harmonics", 3)
    assert settings_of(board)["config"]["cpr"].items() >= {"filter": "classic", "harmonics": 3}.items()
    flash("--cpr-filter", "smoother")
    assert settings_of(board)["config"]["cpr"] == {"source": "channel", "filter": "smoother"}
    flash("--reset-settings", "--find-compressions", "--cpr-filter", "smoother")
    assert settings_of(board)["config"]["cpr"] == {"source": "ecg", "filter": "smoother"}


@pytest.mark.parametrize(
    ("stored", "flags"),
    [(b'{"version": 1, "de', []), (b'{"version": 2}', []), (b'{"version": 1, "beep": false}', ["--reset-settings"])],
)
def test_settings_that_are_replaced_whole_are_saved(board, flash, stored, flags):
    board.put(SETTINGS_FILE, stored)
    assert flash("--demo", *flags).status == 0
    assert settings_of(board) == DEFAULTS | {"demo": True}
    assert board.files()[SETTINGS_FILE + ".saved"] == stored


def test_a_users_board_file_stays_until_another_is_given(board, flash, tmp_path):
    mine = tmp_path / "pico.toml"
    mine.write_text((BOARDS / "pico.toml").read_text().replace("ecg = 26", "ecg = 28"))
    flash("--board", mine)
    assert "keeping the pins" in flash().err
    assert json.loads(board.files()[BOARD_FILE])["pins"]["ecg"] == 28
    flash("--board", "pico")
    assert json.loads(board.files()[BOARD_FILE])["pins"]["ecg"] == 26


def test_an_unknown_chip_needs_a_board_file(board, flash):
    board.become("esp32", "TinyPICO with ESP32-PICO-D4", 10)
    assert_refused(flash(), "ESP32-PICO-D4", "--board")
    assert_refused(flash("--board", "esp32-c3"), "rv32imc", "xtensawin")
    assert flash("--board", "esp32").status == flash().status == 0


def test_an_interrupted_copy_leaves_the_old_program_and_is_resumed(board, flash):
    def interrupt(content):
        if len(board.copied) == 10:
            raise KeyboardInterrupt
        return content[:5] if len(board.copied) == 9 else content

    board.put("main.py", b"blink")
    board.spoil = interrupt
    assert flash().status == 130
    assert [path for path in board.files() if not path.startswith(STAGING)] == ["main.py"]
    board.put(f"{STAGING}/of_another_version", b"x")
    board.copied, board.spoil = [], lambda content: content
    assert flash().status == 0
    assert_installed(board)
    assert len(board.copied) == len(installed.application("armv6m")) + 2 - 9


@pytest.mark.parametrize("renames", [0, 1, 12])
def test_a_cable_pulled_while_files_move_into_place_is_repaired(board, flash, renames):
    board.put("main.py", b"blink")
    board.renames_until_unplugged = renames
    assert_refused(flash(), "lost the board", "cable")
    board.renames_until_unplugged, board.mode, board.copied = None, "friendly", []
    assert flash().status == 0
    assert_installed(board)
    assert board.copied == []
    assert board.files()["main.py.saved"] == b"blink"


def test_a_corrupted_copy_is_sent_again(board, flash):
    board.spoil = lambda content: b"?" + content[1:] if len(board.copied) == 3 else content
    assert flash().status == 0
    assert_installed(board)
    assert board.copied[-1] == board.copied[3]


def test_files_that_never_arrive_intact_are_not_installed(board, flash):
    board.spoil = lambda content: content + b"?"
    assert_refused(flash(), "hashes differ", "--with ampy")
    assert all(path.startswith(STAGING) for path in board.files())


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        ({"version": (1, 22, 2)}, [], ["1.22.2", "1.23", "micropython.org"]),
        ({"name": "circuitpython", "version": (9, 0, 0)}, [], ["circuitpython", "micropython.org"]),
        ({"_mpy": 3 << 8 | 6}, [], ["viper", "micropython.org"]),
        ({"_mpy": 4 << 10 | 7}, [], ["mpy-cross"]),
        ({"_machine": "C3 with ESP32C3", "version": (1, 23, 0)}, [], ["1.24"]),
        ({}, ["--board", "esp32"], ["ESP32", "RP2040", "--board"]),
        ({}, ["--board", "pico2"], ["RP2350", "RP2040"]),
        ({}, ["--compressions", "times.txt"], ["--cpr-source"]),
        ({}, ["--detector", "dtu"], ["pan-tompkins"]),
        ({}, ["--fir", "absent.json"], ["absent.json"]),
    ],
)
def test_an_unfit_board_or_flag_changes_nothing(board, flash, change, flags, words):
    board.put("main.py", b"blink")
    vars(board.implementation).update(change)
    assert_refused(flash(*flags), *words)
    assert board.files() == {"main.py": b"blink"}
    assert board.mode == "main.py"


def test_a_full_flash_is_refused_before_anything_is_written(board, flash):
    board.free_blocks = lambda: 20
    assert_refused(flash(), "full", "KB", "mpremote rm")
    assert board.files() == {}


@pytest.fixture
def pico_w(board):
    """A board that holds another version of every module, and has as much room as littlefs gives a Pico W."""
    for path, content in installed.application("armv6m").items():
        board.put(path, content + b"old" * path.endswith(".mpy"))
    board.theirs = {"log.csv": bytes(80_000), "fixbeat/notes.txt": b"mine", SETTINGS_FILE: b'{"version": 1}'}
    for path, content in board.theirs.items():
        board.put(path, content)
    board.free_blocks = lambda: free_on_pico_w(board.files())
    return board


def test_a_large_update_on_a_pico_w_makes_room_and_survives_an_interruption(pico_w, flash):
    def interrupt(content):
        if len(pico_w.copied) == 50:
            raise KeyboardInterrupt
        return content

    def weigh(content):
        assert len(pico_w.copied) % 10 or pico_w.free_blocks() > 4
        return content

    pico_w.spoil = interrupt
    result = flash()
    assert result.status == 130 and "the old monitor goes first" in result.err
    assert pico_w.theirs.items() <= pico_w.files().items()
    assert not [path for path in pico_w.files() if path.endswith(".mpy")]  # so no mix of two versions can start
    pico_w.spoil = weigh
    assert flash().status == 0
    assert_installed(pico_w)
    assert pico_w.theirs.items() <= pico_w.files().items()


def test_an_update_that_cannot_fit_leaves_the_old_monitor_whole(pico_w, flash):
    pico_w.put("more.csv", bytes(4096 * (pico_w.free_blocks() - 6)))
    before = pico_w.files()
    assert_refused(flash(), "full", "KB")
    assert pico_w.files() == before


def test_a_port_without_micropython(board, flash):
    board.mode = "an Arduino sketch"
    assert_refused(flash(), "does not answer", "micropython.org")


@pytest.mark.parametrize("ending", ["# unexpected error; restarting", 'Type "help()" for more information.'])
def test_a_monitor_that_fails_to_start_is_reported_with_its_error(board, flash, ending):
    board.startup = f"Traceback (most recent call last):\r\nValueError: invalid pin\r\n{ending}\r\n"
    assert_refused(flash(), "did not start", "invalid pin")


def test_it_passes_on_the_boards_notices_and_says_what_really_runs(board, flash):
    with rig.board(config={"cpr": {"source": "ecg"}}, memory_bytes=140_000, serial="off") as short_of_memory:
        short_of_memory.run(0.5)
        board.startup = short_of_memory.read().decode()
    result = flash("--cpr-source", "ecg")
    assert result.out == "The monitor is running on mock (pico): low memory, rate only.\n"
    assert "more memory than there is" in result.err
