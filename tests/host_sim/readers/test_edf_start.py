"""The clock time at which an EDF file starts."""

from datetime import date, datetime, time

import edfio
import pytest

from fixbeat_sim.readers import read
from support.ecg_files import MV


def written(folder, **keywords):
    ecg = edfio.EdfSignal(MV, 250, label="ECG", physical_dimension="mV")
    edfio.Edf([ecg], **keywords).write(folder / "night.edf")
    return read(folder / "night.edf")


@pytest.mark.parametrize(
    ("day", "clock", "start"),
    [
        (date(2024, 3, 1), time(22, 30, 5), datetime(2024, 3, 1, 22, 30, 5)),
        (None, time(22, 30, 5), time(22, 30, 5)),
        (None, time(0), None),
        (date(1985, 1, 1), time(0), None),
    ],
)
def test_the_start_is_given_only_where_the_file_knows_it(tmp_path, day, clock, start):
    assert written(tmp_path, recording=edfio.Recording(startdate=day), starttime=clock).start == start
