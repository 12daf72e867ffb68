"""The clock time of the first sample."""

import pytest

import fixbeat_sim
from fixbeat_sim.synthetic.ecg import sinus

SIGNAL_MV = sinus(4)[0]


def start_of(path):
    start = fixbeat_sim.read(path, fs=250).start
    return start and start.isoformat()


@pytest.mark.parametrize(
    ("title", "row", "start"),
    [
        ("time,ecg", "2026-12-24T08:00:{s:06.3f}+01:00,{mv}", "2026-12-24T08:00:00"),
        ("time,ecg", "2026-12-24T08:00:{s:06.3f}Z,{mv}", "2026-12-24T08:00:00+00:00"),
        ("time,ecg", "24/12/2026 8:00:{s:06.3f} PM,{mv}", "20:00:00"),
        ("", "10:15:{s:06.3f} -> {mv}", "10:15:00"),
        ("time,ecg", "179809920{s:.3f},{mv}", "2026-12-24T08:00:00+00:00"),
        ("Recorded Date,2020-01-01 12:00:00 +0800", "{mv}", "2020-01-01T12:00:00"),
        ("Exported 2020-01-01 12:00:00", "{mv}", None),
        ("time,ecg", "0:00:{s:06.3f},{mv}", None),
        ("time,ecg", "12:{s:06.3f},{mv}", None),
        ("time,ecg", "{s:.3f},{mv}", None),
    ],
)
def test_a_table_gives_it_in_its_stamps_or_its_title(tmp_path, title, row, start):
    rows = [row.format(s=index / 250, mv=round(mv, 3)) for index, mv in enumerate(SIGNAL_MV)]
    (tmp_path / "ecg.csv").write_text("\n".join([title, *rows]))
    assert start_of(tmp_path / "ecg.csv") == start


@pytest.mark.parametrize(
    ("base", "start"),
    [("", None), ("0:0:0", None), ("8:30:00", "08:30:00"), ("8:30:00 2/1/2026", "2026-01-02T08:30:00")],
)
def test_a_wfdb_header_gives_it_as_its_base_time(tmp_path, base, start):
    (1000 * SIGNAL_MV).astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(f"a 1 250 1000 {base}\na.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    assert start_of(tmp_path / "a") == start


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("apple_watch_de.csv", "2020-01-01T12:00:00"),
        ("bitalino.txt", "2016-06-11T07:03:47"),
        ("polar_h10.csv", "2020-01-01T12:00:00+00:00"),
        ("arduino_micros.csv", None),
    ],
)
def test_peoples_files(data, name, start):
    assert start_of(data / "user-files" / name) == start
