"""The engine `reference`: no firmware, but float arithmetic, and each published method to the letter."""

import numpy as np

from fixbeat_sim.engines.job import Job
from fixbeat_sim.formats import FS_HZ, MISSING, Floats
from fixbeat_sim.reference import cpr, detectors, filters
from fixbeat_sim.reference.model import Model
from fixbeat_sim.result import Result

_FLUSH_SAMPLES = 1000  # more than all delays together
_AVERAGED_BEATS = 10


def run_offline(job: Job) -> Result:
    """Signals, beats and rate. Labels and alarms are decision rules that only the firmware has."""
    signal_mv = np.concatenate(list(job.chunks_mv()))
    raw = np.pad(np.where(np.isfinite(signal_mv), 1000 * signal_mv, MISSING), (0, _FLUSH_SAMPLES), mode="edge")
    aux = np.zeros(len(raw), np.int64) if job.aux is None else np.pad(job.aux.astype(np.int64), (0, _FLUSH_SAMPLES))
    job.report_missing(int(np.count_nonzero(~np.isfinite(signal_mv))))
    model = Model(raw, aux)
    filters.floating(model, job.config)
    compressions = cpr.offline(model, job.options.cpr, job.config["cpr"])
    peaks = detectors.offline(model, job.options.detector) - model.delay_samples
    peaks = peaks[(peaks >= 0) & (peaks < job.samples)]

    missing_so_far = np.cumsum(raw == MISSING)[peaks]
    rr_s = np.full(len(peaks), np.nan)
    rr_s[1:] = np.where(np.diff(missing_so_far) == 0, np.diff(peaks) / FS_HZ, np.nan)
    job.notices.append("the reference engine labels no beats and raises no alarms; any other engine does")
    return Result(
        samples=job.samples,
        beats=peaks / FS_HZ,
        labels=np.full(len(peaks), "N"),
        rr_s=rr_s,
        average_bpm=_average_bpm(rr_s),
        alarms=[],
        compressions=compressions,
        streams={name: values[model.lags[name] :][: job.samples] for name, values in model.streams.items()},
        config=job.config,
    )


def _average_bpm(rr_s: Floats) -> Floats:
    average = np.full(len(rr_s), np.nan)
    for beat in np.flatnonzero(np.isfinite(rr_s)):
        average[beat] = 60 / np.nanmean(rr_s[max(beat + 1 - _AVERAGED_BEATS, 0) : beat + 1])
    return average
