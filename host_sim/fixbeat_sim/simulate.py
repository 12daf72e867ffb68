"""Sends a signal through the firmware."""

import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.engines.choice import default_engine, open_engine
from fixbeat_sim.engines.collect import Collector, Piece
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.options.own_detector import blaming, own_detector
from fixbeat_sim.outcome import BEAT_KINDS
from fixbeat_sim.readers import from_array
from fixbeat_sim.recording import Recording
from fixbeat_sim.result import Result

SIGNALS = ("raw", "ecg", "amplitude", "artifact")  # the streams that a result keeps, unless told otherwise
_UNTRUSTED = ("noise", "vf", "asystole")
_VERDICT_S = 5  # the waveform is judged over seconds, so those alarms start up to this long after their cause


def run(
    signal_mv: ArrayLike | Recording,
    fs: float = FS_HZ,
    engine: str | None = None,
    *,
    stages: bool = False,
    units: str | None = None,
    **options: Any,
) -> Result:
    """Run the monitor on an ECG in millivolts (NaN for invalid samples), or on what `read` returned.

    `engine` is "cpython", "jit", "checked", "micropython", "pico", or "reference" for the float model; by default the
    quickest. `stages` keeps every stage's output in `Result.streams`. An array that is plainly in other
    `units` is converted, with a warning. docs/python.md lists the `options`.
    """
    if isinstance(signal_mv, Recording):
        recording = signal_mv
    else:
        recording = from_array(signal_mv, fs, units=units)
        for notice in recording.notices:  # in a notebook, `Result.notices` is easily missed
            warnings.warn(f"fixbeat: {notice}", stacklevel=2)
    return simulate(Job(recording, **options), engine, keep=None if stages else SIGNALS)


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

        return run_dtu(job)
    if engine == "reference":
        if own_detector(job.config):
            raise InputError("the reference has no model of your own detector; choose another engine")
        from fixbeat_sim.reference.offline import run_offline

        result = run_offline(job)
    else:
        with blaming(job.config):
            result = _run_firmware(job, engine or default_engine(job.samples), keep, advance, span)
    result.source = job.recording.name
    result.notices = job.notices
    return result


def _run_firmware(
    job: Job, name: str, keep: Collection[str] | None, advance: Callable[[int], object], span: slice
) -> Result:
    with open_engine(name, job.config) as engine:
        collector = Collector(engine, job.config, engine.lags if keep is None else keep)
        streams = {name: np.zeros(job.samples, np.int32) for name in collector.kept}
        filled = dict.fromkeys(streams, 0)
        first, end, _ = span.indices(job.samples)
        pieces = []

        def store(piece: Piece) -> None:
            pieces.append(piece)
            for name, values in piece.streams.items():
                if first - len(values) < filled[name] < end:
                    streams[name][filled[name] :][: len(values)] = values
                filled[name] += len(values)

        for raw, aux in job.batches(engine.batch_samples):
            store(collector.feed(raw, aux))
            advance(len(raw))
        store(collector.finish())
    job.report_missing(collector.missing_samples)
    too_fast_s = [start / FS_HZ for start in collector.too_fast_edges[::2]]
    if too_fast_s:
        job.notices.append(
            f"at {too_fast_s[0]:.0f} s the beats come too fast to follow, so no rate is given while that lasts; "
            "check --fs, or slow a small animal's ECG down by giving a lower --fs"
        )
    return _result(job, pieces, streams, too_fast_s, engine.lags["ecg"])


def _result(
    job: Job, pieces: list[Piece], streams: dict[str, Ints], too_fast_s: list[float], lag_samples: int
) -> Result:
    events = {name: np.concatenate([piece.events[name] for piece in pieces]) for name in pieces[0].events}
    alarms = [alarm for piece in pieces for alarm in piece.alarms]
    beats_s, kinds = events["beats"] / FS_HZ, BEAT_KINDS[events["kinds"]]
    # An alarm is never backdated, but the false beats that led up to it must stay out of the heart rate.
    for start_s in too_fast_s + [alarm.start for alarm in alarms if alarm.kind in _UNTRUSTED]:
        since_s = start_s - _VERDICT_S - lag_samples / FS_HZ
        events["rr"][slice(*np.searchsorted(beats_s, (since_s, start_s)))] = 0
    return Result(
        samples=job.samples,
        beats=beats_s,
        labels=np.where(kinds == "V", "V", "N"),
        judged_kinds=kinds,
        rr_s=_nan_for_zero(events["rr"]) / FS_HZ,
        average_bpm=_nan_for_zero(events["rate"]),
        alarms=alarms,
        compressions=events["compressions"] / FS_HZ,
        streams=dict(streams),
        config=job.config,
    )


def _nan_for_zero(values: Ints) -> Floats:
    return np.where(values > 0, values, np.nan)
