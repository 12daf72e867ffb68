"""`fixbeat flash` with a user's script or detector, against a mock board."""

import json
from pathlib import Path

import pytest

from fixbeat.device.settings import BOARD_FILE, SETTINGS_FILE
from fixbeat_sim import mpy
from fixbeat_sim.hardware import installed

DETECTOR = Path(__file__).parents[3] / "examples" / "my_detector.py"
PROMPT = 'MicroPython v1.28.0\r\nType "help()" for more information.\r\n>>> '


@pytest.fixture
def script(tmp_path):
    def write(text, name="mine.py"):
        (tmp_path / name).write_bytes(text)
        return tmp_path / name

    return write


def top_files(board):
    return {path: data for path, data in board.files().items() if "/" not in path and not path.startswith("fixbeat")}


def test_a_script_starts_with_the_library_and_a_plain_flash_brings_the_monitor_back(board, flash, script):
    board.put("main.py", b"blink")
    assert flash("--script", script(b"\xef\xbb\xbfprint(1)")).out == "mine.py is running on mock (pico).\n"
    assert mpy.build("armv6m").items() <= board.files().items()
    assert top_files(board) == {"main.py": b"print(1)", "main.py.saved": b"blink"}
    assert flash().status == 0
    others = {path: data for path, data in board.files().items() if path not in (BOARD_FILE, SETTINGS_FILE)}
    assert others == installed.application("armv6m") | {"main.py.saved": b"blink", "main.py.saved2": b"print(1)"}


def test_only_the_monitors_main_and_unedited_versions_of_the_same_script_are_not_saved(board, flash, script):
    flash()
    for text in (b"print(1)", b"print(2)"):
        flash("--script", script(text))
    assert top_files(board) == {"main.py": b"print(2)"}
    flash("--script", script(b"print(3)", "other.py"))
    board.put("main.py", b"edited in Thonny")
    flash("--script", script(b"print(4)", "other.py"))
    assert top_files(board) == {
        "main.py": b"print(4)",
        "main.py.saved": b"print(2)",
        "main.py.saved2": b"edited in Thonny",
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [(b"x = 1\nif x\n", ["mine.py", "line 2"]), (b"\xff\xfex", ["mine.py", "UTF-8"]), (None, ["absent.py", "read"])],
)
def test_a_script_that_cannot_run_changes_nothing(board, flash, script, text, words):
    board.put("main.py", b"blink")
    result = flash("--script", script(text) if text else "absent.py")
    assert result.status == 2 and all(word in result.err.splitlines()[-1] for word in words), result.err
    assert board.files() == {"main.py": b"blink"}


def traceback(*places):
    lines = [f'  File "{name}", line {line}, in f' for name, line in places]
    return "\r\n".join(["Traceback (most recent call last):", *lines, "ValueError: invalid pin", ""])


def test_a_script_that_fails_or_ends_at_once_is_reported(board, flash, script):
    board.startup = traceback(("main.py", 3), ("fixbeat/device/heart.mpy", 60)) + PROMPT
    result = flash("--script", script(b"pass"))
    assert result.status == 2 and "mine.py, line 3: ValueError: invalid pin" in result.err
    board.startup = "no Error here\r\n" + PROMPT
    assert "has run to its end" in flash("--script", script(b"pass")).out


def test_an_own_detector_is_compiled_and_stays_until_another_is_named(board, flash):
    board.put("own_detector.py", b"would hide it")
    assert flash("--detector", DETECTOR).status == flash("--mains", 50).status == 0
    assert json.loads(board.files()[SETTINGS_FILE])["config"]["detector"] == {"name": "own"}
    assert board.files()["own_detector.mpy"] == mpy.compile_source(DETECTOR.name, DETECTOR.read_text(), "armv6m")
    assert flash("--detector", "adaptive").status == 0
    assert top_files(board).keys() == {"main.py", "own_detector.py.saved"}


def test_an_error_in_an_own_detector_is_reported_with_its_line(board, flash):
    board.startup += traceback(("main.py", 5), ("my_detector.mpy", 19))
    result = flash("--detector", DETECTOR)
    assert result.status == 2 and "my_detector.py, line 19: ValueError" in result.err
