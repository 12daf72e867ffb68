"""Sends a signal through the firmware."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.engines.choice import default_engine, open_engine
from fixbeat_sim.engines.collect import Collector
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, MISSING
from fixbeat_sim.recording import Recording
from fixbeat_sim.result import Result

SIGNALS = ("raw", "ecg", "amplitude", "artifact")  # the streams that a result keeps, unless told otherwise
_REPORT_SAMPLES = 110  # time for the detector to report a beat on the very last sample


def run(
    signal_mv: ArrayLike | Recording,
    fs: float = FS_HZ,
    engine: str | None = None,
    *,
    stages: bool = False,
    **options: Any,
) -> Result:
    """Run the monitor on an ECG in millivolts (NaN for invalid samples), or on what `read` returned.

    `engine` is "cpython", "jit", "checked", "micropython", "pico", or "reference" for the float model; by default the
    quickest. `stages` keeps every stage's output in `Result.streams`. docs/python.md lists the `options`.
    """
    recording = signal_mv if isinstance(signal_mv, Recording) else as_recording(signal_mv, fs)
    return simulate(Job(recording, **options), engine, keep=None if stages else SIGNALS)


def as_recording(signal_mv: ArrayLike, fs: float = FS_HZ, name: str = "") -> Recording:
    try:
        signal = np.asarray(signal_mv, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal is not an array of numbers ({error}); give millivolts") from error
    if sum(length > 1 for length in signal.shape) > 1:
        raise InputError(f"the signal has shape {signal.shape}; give one lead, as a flat array")
    signal = signal.reshape(-1)
    return Recording(
        name=name,
        stem=name,
        format="array",
        files=(),
        fs=fs,
        samples=len(signal),
        chunks=lambda: iter([(signal, None)]),
    )


def simulate(
    job: Job,
    engine: str | None = None,
    keep: Collection[str] | None = SIGNALS,
    advance: Callable[[int], object] = lambda samples: None,
) -> Result:
    """Run a job in bounded memory, but for the streams in `keep` (None for all). `advance` hears of progress."""
    if job.config["detector"].get("name") == "dtu":  # the same on every engine: it is no part of the firmware
        from fixbeat_sim.reference.dtu import run_dtu

        return run_dtu(job)
    if engine == "reference":
        from fixbeat_sim.reference.offline import run_offline

        result = run_offline(job)
    else:
        result = _run_firmware(job, engine or default_engine(job.samples), keep, advance)
    result.source = job.recording.name
    result.notices = job.notices
    return result


def _run_firmware(job: Job, name: str, keep: Collection[str] | None, advance: Callable[[int], object]) -> Result:
    missing = 0
    with open_engine(name, job.config) as engine:
        collector = Collector(job.samples, engine.lags, engine.lags if keep is None else keep)
        for raw, aux in job.batches(engine.batch_samples):
            collector.add(dict(zip(collector.names, engine.process_batch(raw, aux, collector.names), strict=True)))
            missing += int(np.count_nonzero(raw == MISSING))
            advance(len(raw))
        # Holding the last input flushes the delays without a step. A mark of a compression must not be held.
        flush = max(engine.lags.values()) + _REPORT_SAMPLES
        held_aux = 0 if job.config["cpr"].get("source") == "marks" else aux[-1]
        collector.add(engine.process(np.full(flush, raw[-1]), np.full(flush, held_aux), collector.names))
    job.report_missing(missing)
    return collector.result(job.config)
