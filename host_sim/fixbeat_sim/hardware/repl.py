"""Run code on a board, real or emulated, through MicroPython's raw REPL."""

import ast
import secrets
from typing import Any, Protocol

from fixbeat_sim.errors import InputError

_INTERRUPT = b"\x03"
_END = b"\x04"  # ends code and each half of its answer; on an empty line it asks for a soft reset
_ENTER_RAW = b"\r\x01"
_LEAVE_RAW = b"\r\x02"
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_PATIENCE_S = (0.2, 0.5, 1.0, 1.0, 2.0, 5.0)  # for each attempt to get a prompt
TIMEOUT_S = 60.0
_SILENT = "the board stopped answering; unplug it, plug it in again and retry"


class Console(Protocol):
    """A board's serial port."""

    def write(self, data: bytes) -> None: ...

    def read_until(self, ending: bytes, timeout_s: float) -> bytes:
        """What arrives up to and including `ending`, or until the time is up."""


class BoardError(InputError):
    """Code on the board raised an exception. `traceback` is all that the board printed about it."""

    def __init__(self, traceback: str) -> None:
        self.traceback = traceback
        error = traceback.strip().splitlines()[-1]
        if error.startswith("MemoryError") and "locked" not in error:
            super().__init__("the board ran out of memory; ask for less, such as an FIR table with fewer taps")
        elif error.startswith("OSError") and error.endswith((" 28", "ENOSPC")):
            super().__init__("the board's flash is full; delete files from it with `mpremote rm :FILE`")
        else:
            super().__init__(f"the board stopped with {error}; reset it and run `fixbeat flash` again")


class RawRepl:
    def __init__(self, console: Console) -> None:
        self.console = console

    def enter(self) -> bool:
        """Stop whatever runs and start a fresh interpreter, without main.py. False if no MicroPython answers."""
        if not self._interrupt():
            return False
        self.reset()
        return True

    def reset(self) -> None:
        """Start a fresh interpreter, and stay in the raw REPL."""
        self.console.write(_END)
        self.expect(b"soft reboot\r\n")
        if not self._arrives(_RAW_PROMPT, TIMEOUT_S / 2):
            raise InputError("the board's boot.py never ends; remove it with `mpremote resume rm :boot.py`")

    def start(self, code: str) -> None:
        """Start `code`; the console is then its stdin and stdout."""
        self.console.write(code.encode() + _END)
        self.expect(b"OK")

    def skip_to(self, mark: bytes) -> str:
        """What the started code prints before the line `mark`."""
        lines = []
        while (line := self.expect(b"\n").rstrip("\r")) != mark.decode():
            if _END.decode() in line:  # a traceback has begun
                raise BoardError(line.partition(_END.decode())[2] + "\n" + self.expect(_END + b">"))
            lines.append(line)
        return "\n".join(lines)

    def finish(self) -> str:
        """Wait for the started code to end, and return the rest of its output."""
        output = self.expect(_END)
        traceback = self.expect(_END + b">")
        if traceback:
            raise BoardError(traceback)
        return output

    def run(self, code: str) -> str:
        self.start(code)
        return self.finish()

    def value(self, expression: str) -> Any:
        """The value of an expression on the board, which must be made of literals."""
        return ast.literal_eval(self.run(f"print(repr({expression}))").strip().splitlines()[-1])

    def restart(self) -> None:
        """Stop whatever runs and soft-reset the board outside the raw REPL, which starts its main.py."""
        if not self._interrupt():
            raise InputError(_SILENT)
        self.console.write(_LEAVE_RAW)
        self.expect(b">>> ")
        self.console.write(_END)
        self.expect(b"soft reboot\r\n")

    def expect(self, ending: bytes) -> str:
        """The output before `ending`."""
        data = self.console.read_until(ending, TIMEOUT_S)
        if not data.endswith(ending):
            raise InputError(_SILENT)
        return data.removesuffix(ending).decode(errors="replace").replace("\r\n", "\n")

    def _interrupt(self) -> bool:
        """Reach an empty raw prompt, with no old output left to read."""
        # One Ctrl-C is not enough: a callback can swallow it, and an ESP32 may be booting because the port was opened.
        for patience_s in _PATIENCE_S:
            self.console.write(b"\r" + _INTERRUPT + _INTERRUPT)
            self._arrives(b">>> ", _PATIENCE_S[0])
            self.console.write(_ENTER_RAW)
            if self._arrives(_RAW_PROMPT, patience_s):
                # That prompt may answer an earlier attempt. The echo of a fresh token cannot.
                token = secrets.token_hex(4).encode()
                self.console.write(b"print('" + token + b"')" + _END)
                if self._arrives(token + b"\r\n" + _END + _END + b">", _PATIENCE_S[-1]):
                    return True
        return False

    def _arrives(self, ending: bytes, timeout_s: float) -> bool:
        return self.console.read_until(ending, timeout_s).endswith(ending)
