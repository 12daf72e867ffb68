"""`fixbeat flash` with the real mpremote and ampy, on the serial port of the real MicroPython under rp2040py."""

import pytest

from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.ports import SerialConsole
from fixbeat_tools.flashing.copiers import TOOLS
from support.stand_in_boards import flashed_pico, free_on_pico_w, rp2040py_port

# rp2040py is a hundred times slower than a Pico, so the usual tests install a tiny monitor that keeps running.
TINY = {
    "fixbeat/device/every_byte.mpy": bytes(range(256)),
    "main.py": b"print('# fixbeat running')\nwhile True: pass",
}


def assert_holds(port, files):
    with SerialConsole(port) as console:
        digests = installed.BoardFiles(console.take_over()).digests(*files, "fixbeat_staging")
    assert digests == {path: installed.digest(content) for path, content in files.items()}


@pytest.mark.parametrize("tool", ["mpremote", pytest.param("ampy", marks=pytest.mark.slow)])
def test_a_flash_over_a_running_program(fixbeat, tmp_path, monkeypatch, tool):
    theirs = b"while True: pass"
    monkeypatch.setattr(installed, "application", lambda architecture: TINY)
    with rp2040py_port(tmp_path, {"main.py": theirs, "fixbeat/old.mpy": b"M"}) as port:
        result = fixbeat("flash", "--port", port, "--with", tool)
        assert result.status == 0, result.err
        assert_holds(port, TINY | {"main.py.saved": theirs})


@pytest.mark.slow
@pytest.mark.parametrize("tool", TOOLS)
def test_the_whole_firmware_onto_an_empty_board_and_then_over_the_running_monitor(fixbeat, tmp_path, tool):
    with rp2040py_port(tmp_path, {}) as port:
        first = fixbeat("flash", "--port", port, "--with", tool)
        assert first.status == 0, first.err
        second = fixbeat("flash", "--port", port, "--with", tool, "--mains", 50)
        assert second.status == 0, second.err
        assert "copying 1 of" in second.err
        assert_holds(port, flashed_pico())


@pytest.mark.slow
def test_an_update_on_a_pico_w_that_has_no_room_for_old_and_new(fixbeat, tmp_path):
    old = {path: content + b"old" * ("/detectors/" in path) for path, content in flashed_pico().items()}
    theirs = {"log.csv": bytes(4096 * (free_on_pico_w(old) - 16)), "fixbeat.json": b'{"version": 1, "beep": false}'}
    with rp2040py_port(tmp_path, old | theirs, "1.27-w") as port:
        result = fixbeat("flash", "--port", port)
        assert result.status == 0 and "the old monitor goes first" in result.err, result.err
        assert_holds(port, flashed_pico() | theirs)
