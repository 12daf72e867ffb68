import errno
import os
from types import SimpleNamespace

import pytest
import serial

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import ports
from fixbeat_tools.flashing import copiers

PICO, BRIDGE, PROBE, MODEM, BUILT_IN = (
    SimpleNamespace(device=device, description="a port", vid=vendor, pid=product)
    for device, vendor, product in [
        ("COM1", 0x2E8A, 0x0005),
        ("COM2", 0x10C4, 0xEA60),
        ("COM3", 0x2E8A, 0x000C),
        ("COM4", 0x12D1, 0x1506),
        ("COM5", None, None),
    ]
)


@pytest.fixture
def terminal():
    """The name of a serial port with nothing behind it."""
    ends = pytest.importorskip("pty").openpty()
    yield os.ttyname(ends[1])
    for end in ends:
        os.close(end)


@pytest.mark.parametrize("board", [PICO, BRIDGE])
def test_the_one_board_is_found_among_other_ports(monkeypatch, board):
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [BUILT_IN, MODEM, PROBE, board])
    assert ports.find_port() == board.device


@pytest.mark.parametrize(
    ("present", "message"),
    [
        ([BUILT_IN], "no board.*cable.*micropython.org"),
        ([MODEM], "only COM4.*--port"),
        ([BRIDGE, PICO], "several boards: COM1.*COM2.*--port"),
    ],
)
def test_no_board_and_several_boards(monkeypatch, present, message):
    monkeypatch.setattr(ports.list_ports, "comports", lambda: present)
    with pytest.raises(InputError, match=message):
        ports.find_port()


def test_a_busy_port(terminal):
    with ports.open_port(terminal), pytest.raises(InputError, match=r"busy.*Thonny"):
        ports.open_port(terminal)


@pytest.mark.parametrize(("opener", "resets"), [(serial.Serial, True), (ports.open_port, False)])
def test_closing_the_port_as_windows_does_leaves_an_esp32_running(terminal, monkeypatch, opener, resets):
    lines, in_reset = {"dtr": True, "rts": True}, []
    close = serial.Serial.close

    def drive(line, level):
        lines[line] = level
        in_reset.append(lines["rts"] and not lines["dtr"])  # the two transistors of an ESP32 board

    def close_as_windows(port):
        drive("dtr", False)
        drive("rts", False)
        close(port)

    with opener(terminal):
        monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: drive("dtr", port.dtr))
        monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda port: drive("rts", port.rts))
        monkeypatch.setattr(serial.Serial, "close", close_as_windows)
    assert any(in_reset) == resets


def test_a_forbidden_port(monkeypatch):
    def refuse(*_, **__):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(InputError, match=r"permission.*usermod -aG dialout"):
        ports.open_port("forbidden")


def test_a_name_that_is_no_port(tmp_path):
    with pytest.raises(InputError, match="no port"):
        ports.open_port(str(tmp_path / "absent"))
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"serial port|no port"):
        ports.open_port(str(tmp_path / "file"))


@pytest.mark.parametrize("tool", copiers.TOOLS)
def test_a_failing_tool_gives_its_complaint_on_one_line(tmp_path, tool):
    complaint = copiers.copy(tool, str(tmp_path / "absent"), {"a": b"a"}, "folder", 0)
    assert "failed to access" in complaint
    assert "\n" not in complaint
