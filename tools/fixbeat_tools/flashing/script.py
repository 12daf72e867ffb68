"""A user's own program, which starts at power-up in place of the monitor."""

from dataclasses import dataclass
from pathlib import Path

from fixbeat_sim import mpy
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.installed import digest

RECEIPT = "fixbeat_script.txt"  # on the board: which script main.py is a copy of


@dataclass(frozen=True)
class Script:
    name: str
    source: str

    @classmethod
    def read(cls, path: Path) -> "Script":
        try:
            return cls(path.name, path.read_bytes().decode("utf-8-sig"))  # MicroPython trips over a byte order mark
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; give --script a MicroPython file") from None
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text; give --script a .py file, saved as UTF-8") from None

    def files(self, architecture: str) -> dict[str, bytes]:
        """What the board gets. It stays source, so that it can be edited there, but it must compile."""
        mpy.compile_source(self.name, self.source, architecture)
        content = self.source.encode()
        return {RECEIPT: self.receipt(digest(content)), "main.py": content}

    def receipt(self, main_digest: str) -> bytes:
        """What the board holds if its main.py has that digest, and is some version of this script, unedited."""
        return f"{main_digest} {self.name}\n".encode()
