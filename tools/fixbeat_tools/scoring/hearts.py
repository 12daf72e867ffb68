"""Hearts for the patient simulator, whose waves are the median waves of real patients."""

import re
from pathlib import Path

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.synthetic.waves import QRS_S, Heart, cut
from fixbeat_tools.scoring.records import read_annotations

_MARGIN_S = 0.016  # round a marked wave
_FEWEST_BEATS = 3
_MOST_BEATS = 60


def marked_heart(record: Path, extension: str, lead_mv: Floats) -> Heart | None:
    """P and QRS-T between a cardiologist's marks, which are a bracket to either side of a wave's peak."""
    marks = read_annotations(record, extension)
    symbols, times_s = "".join(marks.symbols), marks.times_s
    whole = list(re.finditer(r"\(p\)\(N\)\(?t\)", symbols))
    if len(whole) < _FEWEST_BEATS:
        return None
    rows_s = np.array([times_s[[*(match.start() + np.array([4, 0, 2, 3])), match.end() - 1]] for match in whole])
    peaks_s = rows_s[:, 0]
    p_start_s, p_end_s, qrs_start_s, t_end_s = np.median(rows_s[:, 1:] - peaks_s[:, None], axis=0)
    p_wave = cut(lead_mv, peaks_s, p_start_s - _MARGIN_S, min(p_end_s + _MARGIN_S, qrs_start_s))
    return Heart([p_wave], [cut(lead_mv, peaks_s, qrs_start_s - _MARGIN_S, t_end_s + _MARGIN_S)])


def holter_heart(record: Path, lead_mv: Floats) -> Heart | None:
    """The normal and the ventricular beat of a patient who has both, lying clear of their neighbours."""
    beats_s, symbols = read_annotations(record).beats()
    before_s, after_s = np.diff(beats_s, prepend=beats_s[0]), np.diff(beats_s, append=beats_s[-1])
    normal_s = beats_s[np.isin(symbols, list("NLR")) & (before_s > 0.6) & (after_s > 0.6)][:_MOST_BEATS]
    wide_s = beats_s[(symbols == "V") & (before_s > 0.4) & (after_s > 0.7)][:_MOST_BEATS]
    if min(len(normal_s), len(wide_s)) < _FEWEST_BEATS:
        return None
    p_wave, normal = cut(lead_mv, normal_s, -0.26, QRS_S[0]), cut(lead_mv, normal_s, QRS_S[0], 0.44)
    return Heart([p_wave], [normal], [cut(lead_mv, wide_s, -0.11, 0.46)])
