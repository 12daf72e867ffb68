"""Boards to put behind a serial port: a quick mock, the emulated Pico, and rp2040py with its real port."""

import builtins
import io
import os
import re
import subprocess
import sys
import time
from contextlib import chdir, contextmanager
from types import SimpleNamespace

import pytest

from fixbeat.device.settings import BOARD_FILE
from fixbeat_sim.engines.rp2040 import install
from fixbeat_sim.engines.rp2040.flash_memory import PICO_BLOCKS, PICO_W_BLOCKS, file_system
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.boards import load_board

IMAGES = ["1.28", "1.25"]
_RAW_PROMPT = "raw REPL; CTRL-B to exit\r\n>"
_BANNER = 'MicroPython\r\nType "help()" for more information.\r\n>>> '


def need_image(version="1.28"):
    """Skips rather than downloads, so that the tests pass without a network."""
    pytest.importorskip("rp2040py")
    if not install.cached_image(version).is_file():
        pytest.skip(
            f"no image {version}; fetch it with `{install.IMAGE_VARIABLE}={version} fixbeat demo --engine pico`"
        )


def need_emulator(version="1.28"):
    need_image(version)
    try:
        install.node()
        install.rp2040js()
    except InputError as error:
        pytest.skip(str(error))


def flashed_pico():
    return installed.application("armv6m") | {BOARD_FILE: load_board("pico").firmware_json().encode()}


def free_on_pico_w(files):
    """The free blocks that a Pico W with `files` reports: MicroPython counts each folder's two blocks twice."""
    littlefs = pytest.importorskip("littlefs")
    context = littlefs.UserContext(buffer=bytearray(file_system(files, PICO_W_BLOCKS)))
    disk = littlefs.LittleFS(context, block_size=4096, block_count=PICO_W_BLOCKS)
    return PICO_W_BLOCKS - disk.used_block_count - 2 * sum(len(folders) for _, folders, _ in disk.walk("/"))


class MockBoard:
    """MicroPython's REPL behind pyserial's interface. CPython runs the code, and a folder is the flash."""

    in_waiting = 0

    def __init__(self, folder):
        self.folder = folder
        self.implementation = SimpleNamespace(name="micropython", version=(1, 28, 0, ""))
        self.become("rp2", "Raspberry Pi Pico with RP2040", architecture=4)
        self.free_blocks = lambda: 300
        self.deaf_interrupts = 0  # how many Ctrl-Cs a callback swallows
        self.renames_until_unplugged = None
        self.startup = "# fixbeat running\r\n"
        self.mode = "main.py"
        self._line = b""
        self._output = ""

    def become(self, platform, machine, architecture):
        self.platform = platform
        self.implementation._machine = machine
        self.implementation._mpy = architecture << 10 | 3 << 8 | 6

    def files(self):
        paths = (path for path in self.folder.rglob("*") if path.is_file())
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}

    def put(self, path, content):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_bytes(content)

    def read(self, _size):
        if self.mode == "unplugged":
            raise OSError("device disconnected")
        output, self._output = self._output, ""
        return output.encode()

    def write(self, data):
        for key in re.findall(rb"[\1-\4]|[^\1-\4]+", data):
            if self.mode == "raw":
                self._raw(key)
            elif self.mode == "friendly":
                self._friendly(key)
            elif self.mode == "main.py" and key == b"\3":
                self.deaf_interrupts -= 1
                if self.deaf_interrupts < 0:
                    self._turn("friendly", "KeyboardInterrupt: \r\n" + _BANNER)

    def close(self):
        pass

    def _turn(self, mode, output):
        self.mode, self._line = mode, b""
        self._output += output

    def _friendly(self, key):
        if key == b"\1":
            self._turn("raw", _RAW_PROMPT)
        elif key == b"\4" and (self.folder / "main.py").exists():
            self._turn("main.py", "MPY: soft reboot\r\n" + self.startup)
        else:
            self._turn("friendly", "MPY: soft reboot\r\n" + _BANNER if key == b"\4" else "\r\n>>> ")

    def _raw(self, key):
        if key in (b"\1", b"\3"):
            self._turn("raw", _RAW_PROMPT if key == b"\1" else "")
        elif key == b"\2":
            self._turn("friendly", _BANNER)
        elif key != b"\4":
            self._line += key
        elif self._line:
            self._execute(self._line.decode())
        else:
            vars(self).pop("_scope", None)
            self._turn("raw", "OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT)

    def _execute(self, code):
        printed, error = io.StringIO(newline="\r\n"), ""
        scope = vars(self).setdefault("_scope", {"__builtins__": vars(builtins) | {"__import__": self._import}})
        scope["print"] = lambda text: print(text, file=printed)
        try:
            with chdir(self.folder):
                exec(code, scope)
        except ConnectionError:
            self._turn("unplugged", "")
            return
        except Exception as raised:
            error = f"Traceback:\r\n{type(raised).__name__}: {raised}\r\n"
        self._turn("raw", f"OK{printed.getvalue()}\4{error}\4>")

    def _import(self, name, *rest):
        if name == "sys":
            return SimpleNamespace(implementation=self.implementation, platform=self.platform)
        if name == "os":
            status = (4096, 4096, 352, *[self.free_blocks()] * 2)
            return SimpleNamespace(**vars(os) | {"statvfs": lambda _: status, "rename": self._rename})
        return __import__(name, *rest)

    def _rename(self, old, new):
        if self.renames_until_unplugged is not None:
            self.renames_until_unplugged -= 1
            if self.renames_until_unplugged < 0:
                raise ConnectionError(0, "unplugged")
        os.replace(old, new)


class EmulatedPort:
    """An `EmulatedPico` behind pyserial's interface."""

    in_waiting = 0

    def __init__(self, pico):
        self.write = pico.write
        self.read = lambda _size: pico.read_until(b">", 0.05)
        self.close = lambda: None


@contextmanager
def rp2040py_port(folder, files, image="1.28"):
    """The name of the serial port of a Pico with writable flash, which starts out holding `files`."""
    need_image(image)
    if sys.platform == "win32":
        pytest.skip("rp2040py has no serial port on Windows")
    disk, log = folder / "littlefs.img", folder / "rp2040py.log"
    board, blocks = ("pico_w", PICO_W_BLOCKS) if image.endswith("-w") else ("pico", PICO_BLOCKS)
    disk.write_bytes(file_system(files, blocks))
    command = [sys.executable, "-m", "rp2040py", "--log-level", "info", "micropython", "--pty"]
    command += ["--board", board, "--image", install.cached_image(image), "--littlefs", disk]
    with log.open("w") as sink, subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink) as pico:
        try:
            while not (listening := re.search(r"listening on (\S+) ", log.read_text())):
                assert pico.poll() is None, log.read_text()
                time.sleep(0.1)
            yield listening[1]
        finally:
            pico.kill()
