"""Copy files to a board with mpremote or ampy. Neither is trusted: the caller checks what arrived."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

TOOLS = ("mpremote", "ampy")
_PATIENCE_S = 60  # both can wait for ever on a board that has stopped
_SLOWEST_BYTES_PER_S = 50


def copy(tool: str, port: str, files: Mapping[str, bytes], folder: str, delay_s: float) -> str | None:
    """Put `files` into a folder at the top of the board. Returns the tool's complaint if it failed.

    The tool waits `delay_s` after opening the port, for a board that is reset by that.
    """
    if port.startswith("."):
        port = str(Path(port).absolute())  # the tool runs in another folder
    commands = {
        "mpremote": ["mpremote", "connect", f"port:{port}", "sleep", str(delay_s), "cp", "-f", *files, f":{folder}/"],
        "ampy": ["ampy.cli", f"--port={port}", "--baud=115200", f"--delay={delay_s}", "put", ".", folder],
    }
    # A folder of their own, so that ampy finds nothing else in it to copy.
    with tempfile.TemporaryDirectory() as directory:
        for name, content in files.items():
            Path(directory, name).write_bytes(content)
        try:
            done = subprocess.run(
                [sys.executable, "-m", *commands[tool]],
                cwd=directory,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_PATIENCE_S + sum(map(len, files.values())) / _SLOWEST_BYTES_PER_S,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return "it timed out"
    return (done.stderr.strip().splitlines() or ["it failed"])[-1] if done.returncode else None
