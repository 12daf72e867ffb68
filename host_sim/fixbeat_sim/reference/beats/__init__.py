"""Models of the beats' two networks and of all that goes into them. They are exact; there is no float version."""

import numpy as np

from fixbeat_sim.reference.beats.atrial import evidence
from fixbeat_sim.reference.beats.kinds import judge
from fixbeat_sim.reference.beats.reports import find_reports
from fixbeat_sim.reference.model import Model


def integer(model: Model) -> None:
    """Add the streams that are 0 but where a beat is reported. The model must hold `heart_peaks` and `doubt`."""
    reports = find_reports(model.streams["heart_peaks"], model.streams["doubt"])
    found = {"beats": reports.times - reports.peaks + 1, "rr": reports.rr} | judge(model.ecg, reports)
    found["af_evidence"] = evidence(reports.times, found)
    streams = {name: np.zeros(len(model.ecg), np.int64) for name in found}
    for name, values in found.items():
        streams[name][reports.times] = values
    model.add(streams)
