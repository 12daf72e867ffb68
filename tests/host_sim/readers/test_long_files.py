import sys
import tracemalloc

import numpy as np
import pytest

from fixbeat_sim.readers import limits, read, spool
from fixbeat_sim.readers.text import decoding
from fixbeat_tools.benchmarks import long_files
from support.ecg_files import UV

MINUTE_UV = np.resize(UV, 60 * 256).astype(np.int16)


@pytest.mark.parametrize("kind", long_files.WRITERS)
def test_memory_does_not_grow_with_length(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "BLOCK_ROWS", 1 << 13)
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 1 << 14)
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 1)
    peaks = []
    for minutes in (1, 3, 15):  # the first run pays for the imports
        path = long_files.WRITERS[kind](tmp_path, MINUTE_UV, minutes)
        tracemalloc.start()
        total_mv = sum(ecg.sum() for ecg, _ in read(path).chunks())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total_mv == pytest.approx(minutes * MINUTE_UV.sum() / 1000)
    assert peaks[2] < peaks[1] + 500_000  # the 12 minutes more would take 1.5 MB


def test_reading_a_long_text_tells_of_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_CHARACTERS", 1 << 14)
    shares = []
    read(long_files.WRITERS["csv"](tmp_path, MINUTE_UV, 1), progress=shares.append)
    assert max(shares) < 0.2
    assert sum(shares) == pytest.approx(1)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no resource module")
def test_the_benchmark_measures_a_real_run(tmp_path):
    figures = long_files.run_measured(long_files.WRITERS["edf"](tmp_path, MINUTE_UV, 1))
    assert figures["beats"] > 60
    assert 20 < figures["peak_mb"] < 500
