"""Writing files so that none is ever left half written."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fixbeat_sim.errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path of the same name, which becomes `path` only if the block succeeds."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is a folder or a device; name a file")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".fixbeat-") as folder:
            temporary = Path(folder, target.name)
            yield temporary
            os.replace(temporary, target)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise InputError(f"cannot write {path}: the disk is full; free some space, or choose another") from error
        raise InputError(f"cannot write {path}: {error.strerror or error}; choose another place") from error
