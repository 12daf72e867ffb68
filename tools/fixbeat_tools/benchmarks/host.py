"""Speed on this PC, as a ratio to sleepecg's C detector on the same samples in the same run."""

import time
from collections.abc import Callable
from functools import partial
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
_LEAST_RATIO = 0.2  # of the peer's speed, record by record


def measure(
    engine: str, detector: str | None = None, records: Path | None = None, rate_only: bool = False
) -> dict[str, Any]:
    """Millions of samples a second, from the CPU time of the best of five rounds, and each one's ratio to the peer."""
    samples = _JIT_SAMPLES if engine == "jit" and not is_own(detector) else _PIECE_S * FS_HZ
    signals_mv = _leads(records, samples) if records else [np.resize(sinus(_PIECE_S)[0], samples)]
    samples = sum(map(len, signals_mv))

    contenders: dict[str, Callable[[Floats], object]] = {
        "run": lambda signal_mv: fixbeat_sim.run(signal_mv, engine=engine, detector=detector, rate_only=rate_only).ecg
    }
    if engine != "micropython" and detector is None:
        contenders["run_pan_tompkins"] = partial(
            fixbeat_sim.run, engine=engine, detector="pan-tompkins", rate_only=rate_only
        )
        contenders["filters_and_detector"] = partial(_find_peaks, engine, "adaptive")
        contenders["pan_tompkins"] = partial(_find_peaks, engine, "pan-tompkins")
    if find_spec("sleepecg"):
        import sleepecg

        contenders["sleepecg"] = partial(sleepecg.detect_heartbeats, fs=FS_HZ)
    else:
        notice("no ratios without sleepecg; install the extra `bench`")

    # The micropython engine works in a child process, whose CPU time this one does not see.
    clock = time.perf_counter if engine == "micropython" else time.process_time
    best_s = dict.fromkeys(contenders, np.inf)
    with progress(_ROUNDS, "timing", " rounds") as advance:
        for _ in range(_ROUNDS):
            for name, work in contenders.items():
                start_s = clock()
                for signal_mv in signals_mv:
                    work(signal_mv)
                best_s[name] = min(best_s[name], max(clock() - start_s, 1e-9))
            advance(1)
    figures: dict[str, Any] = {"engine": engine, "samples": samples}
    figures["million_samples_per_s"] = {name: round(samples / s / 1e6, 3) for name, s in best_s.items()}
    if peer_s := best_s.pop("sleepecg", None):
        figures["ratio_to_sleepecg"] = {name: round(peer_s / s, 3) for name, s in best_s.items()}
        if engine == "jit" and records and not (detector or rate_only):
            ratio = figures["ratio_to_sleepecg"]["run"]
            figures["budgets"] = {
                "ratio_to_sleepecg": {"figure": ratio, "limit": _LEAST_RATIO, "held": ratio >= _LEAST_RATIO}
            }
    return figures


def _leads(directory: Path, samples: int) -> list[Floats]:
    """The first channel of each record, at 250 Hz, until there are enough samples."""
    leads: list[Floats] = []
    for record in annotated_records(directory):
        if left := samples - sum(map(len, leads)):
            lead = fixbeat_sim.read(f"{record}.hea", channel="0")
            leads.append(np.nan_to_num(resample(lead.signal_mv, lead.fs))[:left])
    return leads


def _find_peaks(mode: str, detector: str, signal_mv: Floats) -> list[Ints]:
    """The front half of the monitor: clean-up filters and a detector."""
    chain = load(mode, "fixbeat.chain").Chain(_BLOCK_SAMPLES)
    load(mode, "fixbeat.filters").attach(chain, {})
    load(mode, "fixbeat.detectors").attach(chain, {"name": detector})
    raw, peaks = (np.frombuffer(chain.streams[name], np.int32) for name in ("raw", "peaks"))
    found = []
    for start in range(0, len(signal_mv), _BLOCK_SAMPLES):
        block = to_microvolts(signal_mv[start : start + _BLOCK_SAMPLES])
        raw[: len(block)] = block
        chain.process(len(block))
        found.append(start + np.flatnonzero(peaks[: len(block)] != 0))
    return found
