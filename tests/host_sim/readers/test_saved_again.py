"""A board's recording, after a spreadsheet or an editor has had it."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers import read
from support.ecg_files import read_text

SAMPLE = Path(__file__).parents[2] / "samples" / "recording_v1.csv"
TEXT = SAMPLE.read_text()


def cells(**dialect):
    rows = list(csv.reader(TEXT.splitlines(), **dialect))
    return [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def as_xlsx():
    book = openpyxl.Workbook()
    for row in cells():
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SAVED = {
    "a mark and Windows line ends": lambda: TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "no last line end": TEXT.rstrip,
    "a spreadsheet": lambda: as_csv(cells()),
    "one that drops quotes": lambda: as_csv(cells(skipinitialspace=True)),
    "semicolons and decimal commas": lambda: as_csv(cells(), delimiter=";").replace(".", ","),
    "wide text with tabs": lambda: as_csv(cells(), delimiter="\t").encode("utf-16"),
    "all quoted": lambda: as_csv(cells(), quoting=csv.QUOTE_ALL),
    "each line in one cell": lambda: as_csv([line] for line in TEXT.splitlines()),
    "a title added": lambda: "At rest, 2 March\n\n" + TEXT,
    "xlsx": as_xlsx,
}


@pytest.mark.parametrize("case", SAVED)
def test_it_keeps_every_sample_and_its_settings(tmp_path, case):
    original, saved = read(SAMPLE), read_text(tmp_path, SAVED[case]())
    assert saved.config == original.config != {}
    np.testing.assert_array_equal(saved.signal_mv, original.signal_mv)


@pytest.mark.parametrize(("old", "new", "cause"), [("}}}", "", "settings"), ("raw_uv", "x", "lost its column raw_uv")])
def test_what_was_lost_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, TEXT.replace(old, new))
