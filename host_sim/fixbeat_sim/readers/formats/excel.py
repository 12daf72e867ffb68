"""Excel workbooks, through openpyxl. A sheet becomes tab-separated text, so that one set of rules reads both."""

import datetime
import io
from itertools import islice
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import limits
from fixbeat_sim.readers.formats.board import open_recording
from fixbeat_sim.readers.source import Source, reading
from fixbeat_sim.readers.text import open_text

_ROWS_TO_JUDGE = 300


def open_xlsx(path: Path, unpacked_bytes: int, wanted: str | None) -> Source:
    import openpyxl

    limits.check_loadable(unpacked_bytes)
    with reading("Excel"), path.open("rb") as file:  # given a path, openpyxl would judge it by its ending
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a wrong size
        sheet = max(sheets, key=_rows_with_digits)
        if not _rows_with_digits(sheet):
            raise InputError("the workbook holds no numbers; if it has formulas, open and save it once in Excel")
        text = "".join(_line(row) for row in sheet.iter_rows(values_only=True)).encode()
    source = open_recording(lambda: io.BytesIO(text)) or open_text(lambda: io.BytesIO(text), wanted=wanted)
    source.format = "xlsx"
    if len(sheets) > 1:
        source.notices.append(f"read the sheet {sheet.title!r}, the first of {len(sheets)} with a long table")
    return source


def _rows_with_digits(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), _ROWS_TO_JUDGE)
    count = sum(any(map(str.isdigit, _line(row))) for row in rows)
    return min(count, _ROWS_TO_JUDGE // 2)  # all long tables tie, whatever their titles


def _line(row: tuple[Any, ...]) -> str:
    return "\t".join(map(_text, row)).rstrip("\t") + "\n"


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).split())
