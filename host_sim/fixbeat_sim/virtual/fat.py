"""`vfs.VfsFat` for the simulated board: MicroPython's own FAT code, in the unix port, on the firmware's driver."""

import json
import subprocess
from types import SimpleNamespace
from typing import Any

from fixbeat_sim.engines.unix import find_interpreter
from fixbeat_sim.errors import InputError
from fixbeat_sim.virtual.heap import Heap

# It evaluates a line at a time. Whatever it prints is a list: a request to the driver, or the line's outcome.
_CHILD = """
import json, sys, vfs

def ask(*request):
    print(json.dumps(request))
    reply = json.loads(sys.stdin.readline())
    if reply is None:
        raise OSError(0)
    return reply

class Device:
    def readblocks(self, block, data):
        data[:] = bytes.fromhex(ask("read", block, data.hex()))
    def writeblocks(self, block, data):
        ask("write", block, data.hex())
    def ioctl(self, operation, argument):
        return ask("ioctl", operation, argument)

objects = []
def kept(value):
    objects.append(value)
    return len(objects) - 1

while line := sys.stdin.readline():
    try:
        print(json.dumps(("value", eval(line))))
    except OSError as error:
        print(json.dumps(("error", error.errno)))
"""


class Fat:
    """The child process starts when the firmware first finds a card."""

    def __init__(self, heap: Heap) -> None:
        self._heap = heap
        self._child: subprocess.Popen[str] | None = None
        self._device: Any = None

    def module(self) -> SimpleNamespace:
        return SimpleNamespace(VfsFat=self._mount)

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child.communicate()

    def _mount(self, device: Any) -> SimpleNamespace:
        self._device = device
        fat = self._make("vfs.VfsFat(Device())")
        return SimpleNamespace(
            ilistdir=lambda folder: self._evaluate(f"list({fat}.ilistdir({folder!r}))"),
            open=lambda name, mode: self._file(self._make(f"{fat}.open({name!r}, {mode!r})")),
        )

    def _file(self, file: str) -> SimpleNamespace:
        def write(data: bytes, start: int = 0, count: int | None = None) -> int:
            return int(self._evaluate(f"{file}.write(bytes.fromhex('{data[start:][:count].hex()}'))"))

        return SimpleNamespace(
            write=write,
            flush=lambda: self._evaluate(f"{file}.flush()"),
            close=lambda: self._evaluate(f"{file}.close()"),
        )

    def _make(self, expression: str) -> str:
        """The child's name for a new object."""
        if self._heap.locked:
            raise MemoryError("memory allocation failed, heap is locked")
        return f"objects[{self._evaluate(f'kept({expression})')}]"

    def _evaluate(self, expression: str) -> Any:
        """What the driver raises passes through FAT, as on a board."""
        raised = None
        kind, *values = self._tell(expression)
        while kind not in ("value", "error"):
            try:
                reply = self._serve(kind, *values)
            except BaseException as error:
                reply, raised = None, error
            kind, *values = self._tell(json.dumps(reply))
        if kind == "error":
            raise raised or OSError(values[0], "")
        return values[0]

    def _serve(self, request: str, number: int, argument: Any) -> Any:
        if request == "ioctl":
            return self._device.ioctl(number, argument)
        data = bytearray.fromhex(argument)
        transfer = self._device.readblocks if request == "read" else self._device.writeblocks
        transfer(number, data)
        return data.hex()

    def _tell(self, line: str) -> Any:
        if self._child is None:
            if (interpreter := find_interpreter()) is None:
                raise InputError("a simulated card needs a `micropython` command; install the extra `pico`")
            pipe = subprocess.PIPE
            self._child = subprocess.Popen([interpreter, "-c", _CHILD], stdin=pipe, stdout=pipe, text=True)
        assert self._child.stdin and self._child.stdout
        print(line, file=self._child.stdin, flush=True)
        return json.loads(self._child.stdout.readline())
