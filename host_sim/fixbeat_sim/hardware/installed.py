"""What a board is, and what is installed on it."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from fixbeat.device.settings import BOARD_FILE
from fixbeat_sim import mpy
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.ports import SerialConsole
from fixbeat_sim.hardware.repl import RawRepl
from fixbeat_sim.hardware.resources import MAIN_PY

OLDEST_MICROPYTHON = (1, 23)
UPGRADE = "install a current MicroPython from https://micropython.org/download"
_ARCHITECTURES = {
    4: "armv6m",
    5: "armv7m",
    6: "armv7em",
    7: "armv7emsp",
    8: "armv7emdp",
    10: "xtensawin",
    11: "rv32imc",
}

# These run on the board. The first must work on any MicroPython or CircuitPython, however old.
_IDENTITY = "[getattr(sys.implementation, key, 0) for key in ('name', 'version', '_machine', '_mpy')] + [sys.platform]"
_FILE_TOOLS = """
import binascii, hashlib, os
def print_digests(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            print_digests(path + "/" + name)
        return
    sha = hashlib.sha256()
    with open(path, "rb") as file:
        while chunk := file.read(1024):
            sha.update(chunk)
    print(binascii.hexlify(sha.digest()).decode() + " " + path)
def content(path):
    try:
        with open(path, "rb") as file:
            return file.read(65536)
    except OSError:
        return None
"""


@dataclass(frozen=True)
class Interpreter:
    """The MicroPython on a board."""

    version: tuple[int, ...]
    port: str  # such as "rp2"
    machine: str  # such as "Raspberry Pi Pico with RP2040"
    architecture: str  # as mpy-cross names it

    @property
    def chip(self) -> str:
        return self.machine.rpartition(" with ")[2].upper().replace("-", "").removesuffix("RISCV")


def identify(repl: RawRepl) -> Interpreter:
    """The board's MicroPython, which must be one that can load our .mpy files."""
    repl.run("import sys")
    name, version, machine, mpy_format, port = repl.value(_IDENTITY)
    version = tuple(version[:3])
    release = f"MicroPython {dotted(version)}"
    if name != "micropython":
        raise InputError(f"the board runs {name}, not MicroPython; {UPGRADE}")
    if version < OLDEST_MICROPYTHON:
        raise InputError(f"the board has {release}, and fixbeat needs {dotted(OLDEST_MICROPYTHON)}; {UPGRADE}")
    architecture = _ARCHITECTURES.get(mpy_format >> 10 & 0x0F)
    if architecture is None:
        raise InputError(f"{release} on this {machine} cannot run viper code; {UPGRADE}")
    if (mpy_format & 0xFF, mpy_format >> 8 & 3) != mpy.file_format():
        raise InputError(f"{release} cannot load what this mpy-cross compiles; run `pip install -U mpy-cross`")
    return Interpreter(version, port, machine, architecture)


def dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class BoardFiles:
    """Looks at a board's files, for as long as its interpreter is not reset."""

    def __init__(self, repl: RawRepl) -> None:
        self._repl = repl
        repl.run(_FILE_TOOLS)

    def digests(self, *paths: str) -> dict[str, str]:
        """The `digest` of each file at or under `paths`."""
        # A line for each file, so that a slow board is never silent for long.
        self._repl.start(f"for path in {paths!r}: print_digests(path)\nprint('<end>')")
        lines = self._repl.skip_to(b"<end>").splitlines()
        self._repl.finish()
        return {path: value for value, _, path in (line.partition(" ") for line in lines)}

    def content(self, path: str) -> bytes | None:
        content: bytes | None = self._repl.value(f"content({path!r})")
        return content

    def names(self) -> list[str]:
        """All that is in the top folder."""
        return list(self._repl.value("os.listdir()"))

    def sizes(self, paths: list[str]) -> list[int]:
        """In bytes."""
        return [self._repl.value(f"os.stat({path!r})[6]") for path in paths]

    def space(self) -> tuple[int, int]:
        """The size of a block in bytes, and how many blocks are free."""
        status = self._repl.value("os.statvfs('/')")
        return status[1], status[4]


def application(architecture: str) -> dict[str, bytes]:
    """The files that every board of an architecture gets, by path."""
    return mpy.build(architecture) | {"main.py": MAIN_PY.read_bytes()}


def differing(wanted: Mapping[str, bytes], digests: Mapping[str, str]) -> list[str]:
    return [path for path, content in wanted.items() if digests.get(path) != digest(content)]


@contextmanager
def borrowed(port: str | None) -> Iterator[RawRepl]:
    """The raw REPL of a board that holds this very firmware. Its monitor runs again afterwards."""
    with SerialConsole(port) as console:
        repl = console.take_over()
        try:
            wanted = mpy.build(identify(repl).architecture)
            digests = BoardFiles(repl).digests("fixbeat", BOARD_FILE)
            if BOARD_FILE not in digests or differing(wanted, digests):
                raise InputError(
                    f"the board on {console.name} lacks this version of fixbeat; run `fixbeat flash` first"
                )
            repl.reset()
            yield repl
        finally:
            with suppress(InputError):  # a lost board has been reported already
                repl.restart()
