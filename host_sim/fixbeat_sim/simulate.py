"""Sends a signal through the firmware."""

import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim import corrections, rhythm, spans
from fixbeat_sim.clock import Start, parse_start
from fixbeat_sim.engines.choice import default_engine, open_engine
from fixbeat_sim.engines.collect import Collector, Piece
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, MISSING, Floats, Ints
from fixbeat_sim.options.own_detector import blaming, own_detector
from fixbeat_sim.outcome import BEAT_KINDS, BLINDING
from fixbeat_sim.readers import from_array
from fixbeat_sim.recording import Recording
from fixbeat_sim.result import Result

SIGNALS = ("raw", "ecg", "amplitude", "artifact")  # the streams that a result keeps, unless told otherwise
_HIDING_S = 0.04  # a gap this long can hide a beat
_LEARNING_S = 1.2  # the CPR filter needs two compressions of a series, and until then they can pass for beats
_VERDICT_S = 5  # the waveform is judged over seconds, so those alarms start up to this long after their cause


def run(
    signal_mv: ArrayLike | Recording,
    fs: float = FS_HZ,
    engine: str | None = None,
    *,
    stages: bool = False,
    units: str | None = None,
    start: Start | str = None,
    beats: str | Path | None = None,
    **options: Any,
) -> Result:
    """Run the monitor on an ECG in millivolts (NaN for invalid samples), or on what `read` returned.

    `engine` is "cpython", "jit", "checked", "micropython", "pico", or "reference" for the float model; by default the
    quickest. `stages` keeps every stage's output in `Result.streams`. An array that is plainly in other
    `units` is converted, with a warning. `start` sets the clock, and `beats` names a file of corrected beats.
    docs/python.md lists the `options`.
    """
    if isinstance(signal_mv, Recording):
        recording = signal_mv
    else:
        recording = from_array(signal_mv, fs, units=units)
        for notice in recording.notices:  # in a notebook, `Result.notices` is easily missed
            warnings.warn(f"fixbeat: {notice}", stacklevel=2)
    corrected = None if beats is None else corrections.read(Path(beats), recording.stem, recording.fs)
    result = simulate(Job(recording, **options), engine, keep=None if stages else SIGNALS)
    if start is not None:
        result.start = parse_start(str(start))
    return result if corrected is None else corrections.apply(result, corrected)


def as_recording(signal_mv: ArrayLike, fs: float = FS_HZ, name: str = "") -> Recording:
    """A signal that is known to be in millivolts."""
    return from_array(signal_mv, fs, name, "mV")


def simulate(
    job: Job,
    engine: str | None = None,
    keep: Collection[str] | None = SIGNALS,
    advance: Callable[[int], object] = lambda samples: None,
    span: slice = slice(None),
) -> Result:
    """Run a job in bounded memory, but for the streams in `keep` (None for all). `advance` hears of progress.

    Far outside `span` those streams are left as zeros, which take no memory.
    """
    if job.config["detector"].get("name") == "dtu":  # the same on every engine: it is no part of the firmware
        from fixbeat_sim.reference.dtu import run_dtu

        result: Result = run_dtu(job)
    elif engine == "reference":
        if own_detector(job.config):
            raise InputError("the reference has no model of your own detector; choose another engine")
        from fixbeat_sim.reference.offline import run_offline

        result = run_offline(job)
    else:
        with blaming(job.config):
            result = _run_firmware(job, engine or default_engine(job.samples), keep, advance, span)
    result.source = job.recording.name
    result.notices = job.notices
    result.start = job.recording.start
    marks_s = np.sort(job.recording.marks_s)
    result.marks = np.minimum(marks_s[marks_s <= result.length_s], (result.samples - 1) / FS_HZ)
    return result


def _run_firmware(
    job: Job, name: str, keep: Collection[str] | None, advance: Callable[[int], object], span: slice
) -> Result:
    with open_engine(name, job.config) as engine:
        collector = Collector(engine, job.config, engine.lags if keep is None else keep)
        streams = {name: np.zeros(job.samples, np.int32) for name in collector.kept}
        filled = dict.fromkeys(streams, 0)
        first, end, _ = span.indices(job.samples)
        pieces, gaps = [], []

        def store(piece: Piece) -> None:
            pieces.append(piece)
            for name, values in piece.streams.items():
                if first - len(values) < filled[name] < end:
                    streams[name][filled[name] :][: len(values)] = values
                filled[name] += len(values)

        for raw, aux in job.batches(engine.batch_samples):
            gaps.append(collector.samples + np.flatnonzero(np.diff(raw == MISSING, prepend=False, append=False)))
            store(collector.feed(raw, aux))
            advance(len(raw))
        store(collector.finish())
    job.report_missing(collector.missing_samples)
    gaps_s = spans.merged(np.concatenate(gaps) / FS_HZ)
    edges = collector.too_fast_edges
    too_fast_s = np.reshape(edges + [job.samples] * (len(edges) % 2), (-1, 2)) / FS_HZ
    result = _result(job, pieces, streams)
    unexplained_s = too_fast_s[~spans.overlap(result.under("vf"), too_fast_s[:, 0], too_fast_s[:, 1] + _VERDICT_S)]
    if len(unexplained_s):
        job.notices.append(
            f"at {unexplained_s[0, 0]:.0f} s the beats come too fast to follow, so no rate is given while that lasts; "
            "check --fs, or slow a small animal's ECG down by giving a lower --fs"
        )
    _review_intervals(result, gaps_s, too_fast_s, engine.lags["ecg"] / FS_HZ)
    return result


def _result(job: Job, pieces: list[Piece], streams: dict[str, Ints]) -> Result:
    events = {name: np.concatenate([piece.events[name] for piece in pieces]) for name in pieces[0].events}
    kinds = BEAT_KINDS[events["kinds"]]
    return Result(
        samples=job.samples,
        beats=events["beats"] / FS_HZ,
        labels=np.where(kinds == "V", "V", "N"),
        judged_kinds=kinds,
        rr_s=_nan_for_zero(events["rr"]) / FS_HZ,
        average_bpm=_nan_for_zero(events["rate"]),
        alarms=[alarm for piece in pieces for alarm in piece.alarms],
        compressions=events["compressions"] / FS_HZ,
        measurements=np.concatenate([piece.measurements for piece in pieces]),
        streams=dict(streams),
        config=job.config,
    )


def _review_intervals(result: Result, gaps_s: Floats, too_fast_s: Floats, lag_s: float) -> None:
    """Put the firmware's intervals right with hindsight."""
    # A live monitor distrusts a long silence, and the first beats after it. Afterwards, the alarms tell what it was.
    lengths_s, intervals = rhythm.intervals(result.beats), spans.between(result.beats)
    returns = [(end_s - 1, end_s + 1) for _, end_s in result.under("asystole") if end_s < result.length_s]
    np.copyto(result.rr_s, lengths_s, where=(lengths_s > rhythm.PAUSE_S) | spans.overlap(returns, *intervals))
    hiding_s = gaps_s[gaps_s[:, 1] - gaps_s[:, 0] >= _HIDING_S]
    series_s = result.compressions[np.diff(result.compressions, prepend=-np.inf) > rhythm.PAUSE_S]
    learning = spans.overlap(series_s[:, None] + [0, _LEARNING_S], *intervals)
    result.rr_s[learning & (lengths_s <= rhythm.PAUSE_S)] = np.nan
    blind_s = np.vstack([result.under(*BLINDING), too_fast_s, hiding_s])
    result.rr_s[spans.overlap(blind_s, *intervals)] = np.nan
    # An alarm is never backdated, but the false beats that led up to it must stay out of the heart rate.
    for start_s, _ in (*result.under("noise", "vf"), *too_fast_s):
        result.rr_s[slice(*np.searchsorted(result.beats, (start_s - lag_s - _VERDICT_S, start_s)))] = np.nan


def _nan_for_zero(values: Ints) -> Floats:
    return np.where(values > 0, values, np.nan)
