"""Speed on this PC, as a ratio to sleepecg's C detector on the same samples in the same run."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import fixbeat_sim
from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, Floats, Ints, to_microvolts
from fixbeat_sim.options.detector import is_own
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.synthetic.ecg import sinus
from fixbeat_tools.console import notice, progress
from fixbeat_tools.scoring.records import annotated_records

_PIECE_S = 120
_JIT_SAMPLES = 10_800_000  # 12 hours
_BLOCK_SAMPLES = 32768
_ROUNDS = 5


def measure(engine: str, detector: str | None = None, records: Path | None = None) -> dict[str, Any]:
    """Millions of samples a second, from the CPU time of the best of five rounds, and each one's ratio to the peer."""
    samples = _JIT_SAMPLES if engine == "jit" and not is_own(detector) else _PIECE_S * FS_HZ
    signal_mv = np.resize(_excerpts(records, samples) if records else sinus(_PIECE_S)[0], samples)
    raw_uv = to_microvolts(signal_mv)

    def run_with(detector: str | None) -> Callable[[], object]:
        return lambda: fixbeat_sim.run(signal_mv, engine=engine, detector=detector).ecg

    contenders = {"run": run_with(detector)}
    if engine != "micropython" and detector is None:
        contenders["run_pan_tompkins"] = run_with("pan-tompkins")
        contenders["filters_and_detector"] = lambda: _find_peaks(engine, "adaptive", raw_uv)
        contenders["pan_tompkins"] = lambda: _find_peaks(engine, "pan-tompkins", raw_uv)
    if find_spec("sleepecg"):
        import sleepecg

        contenders["sleepecg"] = lambda: sleepecg.detect_heartbeats(signal_mv, FS_HZ)
    else:
        notice("no ratios without sleepecg; install the extra `bench`")

    # The micropython engine works in a child process, whose CPU time this one does not see.
    clock = time.perf_counter if engine == "micropython" else time.process_time
    best_s = dict.fromkeys(contenders, np.inf)
    with progress(_ROUNDS, "timing", " rounds") as advance:
        for _ in range(_ROUNDS):
            for name, work in contenders.items():
                start_s = clock()
                work()
                best_s[name] = min(best_s[name], max(clock() - start_s, 1e-9))
            advance(1)
    figures: dict[str, Any] = {"engine": engine, "samples": len(signal_mv)}
    figures["million_samples_per_s"] = {name: round(len(signal_mv) / s / 1e6, 3) for name, s in best_s.items()}
    if peer_s := best_s.pop("sleepecg", None):
        figures["ratio_to_sleepecg"] = {name: round(peer_s / s, 3) for name, s in best_s.items()}
    return figures


def _excerpts(directory: Path, samples: int) -> Floats:
    """An equal share from the start of each record's first channel, at 250 Hz."""
    records = annotated_records(directory)
    leads = (fixbeat_sim.read(f"{record}.hea", channel="0") for record in records)
    shares = [resample(lead.signal_mv, lead.fs)[: samples // len(records) + 1] for lead in leads]
    return np.nan_to_num(np.concatenate(shares))


def _find_peaks(mode: str, detector: str, raw_uv: Ints) -> list[Ints]:
    """The front half of the monitor: clean-up filters and a detector."""
    chain = load(mode, "fixbeat.chain").Chain(_BLOCK_SAMPLES)
    load(mode, "fixbeat.filters").attach(chain, {})
    load(mode, "fixbeat.detectors").attach(chain, {"name": detector})
    raw, peaks = (np.frombuffer(chain.streams[name], np.int32) for name in ("raw", "peaks"))
    found = []
    for start in range(0, len(raw_uv), _BLOCK_SAMPLES):
        block = raw_uv[start : start + _BLOCK_SAMPLES]
        raw[: len(block)] = block
        chain.process(len(block))
        found.append(start + np.flatnonzero(peaks[: len(block)] != 0))
    return found
