"""The recordings in a folder, told from the files that lie beside them."""

import os
import re
from pathlib import Path

from fixbeat_tools import study
from fixbeat_tools.console import notice

_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|sha\d+sums)\b.*|records|annotators|reference\.csv|thumbs\.db|desktop\.ini|~\$.*"
    r"|.*\.((beats|alarms|intervals)\.csv|compressions\.txt|settings\.json|qrs|atr)"
    r"|.*\.(md|pdf|docx?|html?|png|jpe?g|gif|svg|py|ipynb|m|r)",
    re.IGNORECASE,
)


def expand(names: list[str]) -> list[str]:
    """The names as given, with a folder's recordings in its place. One that has none stays, to fail in its turn."""
    return [path for name in names for path in (_is_folder(name) and _recordings(name)) or [name]]


def _is_folder(name: str) -> bool:
    return os.path.isdir(name) and not os.path.isfile(f"{name}.hea")


def _recordings(folder: str) -> list[str]:
    try:
        entries = sorted((path for path in Path(folder).iterdir() if not path.name.startswith(".")), key=_by_number)
    except OSError as error:
        notice(f"cannot list {folder} ({error.strerror})")
        return []
    records = {path.stem for path in entries if path.suffix == ".hea"}
    # A WFDB record is one recording, whatever other files share its name.
    entries = [path for path in entries if path.suffix == ".hea" or path.stem not in records]
    chosen = {path: _may_be_recording(path) for path in entries}
    if left_out := [path.name for path, is_chosen in chosen.items() if not is_chosen]:
        more = f" and {len(left_out) - 3} more" if len(left_out) > 3 else ""
        notice(f"{folder}: left out {', '.join(left_out[:3])}{more}, as folders, documents or results")
    return [str(path) for path, is_chosen in chosen.items() if is_chosen]


def _may_be_recording(path: Path) -> bool:
    return os.path.isfile(path) and not _NO_RECORDING.fullmatch(path.name) and not study.is_table(path)


def _by_number(path: Path) -> list[str]:
    """So that p2 comes before p10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name.casefold())]
