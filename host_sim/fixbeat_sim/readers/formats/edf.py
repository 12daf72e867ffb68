"""EDF, EDF+ and BDF, through edfio."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from fixbeat_sim.clock import Start
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Floats
from fixbeat_sim.readers import limits, names
from fixbeat_sim.readers.formats import card
from fixbeat_sim.readers.source import Channel, Source, reading, side_by_side

_BDF = b"\xffBIOSEMI"
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_NO_CLOCK = datetime(1985, 1, 1)  # the format's earliest time, which stands for an unknown one
_MAPPED_BYTES = 1 << 24  # of the file, for each block


def is_edf(start: bytes) -> bool:
    return start.startswith(_BDF) or (start.startswith(b"0       ") and not re.search(rb"[\r\n]", start[:256]))


def open_edf(path: Path) -> Source:
    import edfio

    with path.open("rb") as file:
        start = file.read(256)

    def load() -> Any:
        if start.startswith(_BDF):
            limits.check_loadable(8 * path.stat().st_size)
            return edfio.read_bdf(path, header_encoding="latin-1")
        return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")

    with reading("EDF"):
        limits.check_channels(int(start[_SIGNAL_COUNT]))
        edf = load()
        records, record_s = edf.num_data_records, edf.data_record_duration
        claimed = int(start[_RECORD_COUNT])  # -1 while a recorder still has the file open
        is_from_a_board = card.is_from_a_board(start)  # which counts its records only once they are safe
        if claimed not in (-1, records) and not (is_from_a_board and claimed < records):
            raise InputError(
                f"the header claims {claimed} data records but the file holds {records}; copy or export it again"
            )
        if is_from_a_board and not records:
            raise InputError("the board stopped in this file's first 10 s, so it is empty; take another file")
        if not edf.signals or not records:
            raise InputError("the EDF file holds no signal; export it again with the ECG")
        channels = [
            Channel(signal.label, names.unit_in(signal.physical_dimension), signal.sampling_frequency)
            for signal in edf.signals
        ]
        per_record = [signal.samples_per_data_record for signal in edf.signals]
        runs = _runs(edf)
        limits.check_gaps(runs[-1][0] - runs[-1][1] * record_s, records * record_s)
    whole = edf if start.startswith(_BDF) else None
    step = max(1, min(limits.BLOCK_ROWS // max(1, *per_record), _MAPPED_BYTES * records // path.stat().st_size))

    def blocks(columns: Sequence[int]) -> Iterator[Floats]:
        row = 0
        for onset_s, first, last in runs:
            onset_row = round(onset_s / record_s * per_record[columns[0]])
            for gap_row in range(row, onset_row, limits.BLOCK_ROWS):
                yield np.full((min(limits.BLOCK_ROWS, onset_row - gap_row), len(columns)), np.nan)
            for record in range(first, last, step):
                span_s = record * record_s, min(record + step, last) * record_s
                with reading("EDF"):
                    signals = (whole or load()).signals  # mapped afresh, or every page read would stay in memory
                    block = side_by_side([signals[column].get_data_slice(*span_s) for column in columns])
                yield block
            row = max(row, onset_row) + (last - first) * per_record[columns[0]]

    def length(count: int) -> int:
        row = 0
        for onset_s, first, last in runs:
            row = max(row, round(onset_s / record_s * count)) + (last - first) * count
        return row

    notices = [f"the recording is interrupted {len(runs) - 1} time(s); each break is a gap"] if len(runs) > 1 else []
    lengths = [length(count) for count in per_record]
    source = Source("edf", channels, blocks, lengths, start=_start(edf), notices=notices)
    if not is_from_a_board:
        return source
    with reading("EDF"):  # edfio's own list of annotations takes seconds for a day
        notes = edf._timekeeping_signal.digital.tobytes()
    return card.as_recorded(source, notes, edf.signals[0].physical_min)


def _start(edf: Any) -> Start:
    """A date or time that is withheld or garbled does the samples no harm."""
    of_day = None
    with suppress(InputError), reading("EDF"):
        of_day = edf.starttime
        if (start := datetime.combine(edf.startdate, of_day)) != _NO_CLOCK:
            return start
    return None if of_day == time() else of_day


def _runs(edf: Any) -> list[tuple[float, int, int]]:
    """Each unbroken run of data records: its onset in seconds, its first record, and the one after its last."""
    records = edf.num_data_records
    if not edf.reserved.endswith("+D"):
        return [(0.0, 0, records)]
    # edfio has no public way to the onsets. Each record's annotations begin with one, as in b"+12.5\x14\x14".
    annotations = edf._timekeeping_signal.digital.reshape(records, -1)
    onsets_s = np.array([float(record.tobytes().split(b"\x14")[0]) for record in annotations])
    breaks = np.flatnonzero(np.diff(onsets_s) > edf.data_record_duration + 1e-4) + 1
    edges = [0, *breaks.tolist(), records]
    return [(onsets_s[first] - onsets_s[0], first, last) for first, last in pairwise(edges)]
