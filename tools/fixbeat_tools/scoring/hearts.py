"""Hearts for the patient simulator, whose waves are the median waves of real patients."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fixbeat_sim.formats import Floats
from fixbeat_sim.synthetic.waves import QRS_S, Heart, cut
from fixbeat_tools.scoring.records import read_annotations

_MARGIN_S = 0.016  # round a marked wave
FEWEST_BEATS = 3  # for a median


def marked_heart(record: Path, extension: str, lead_mv: Floats) -> Heart | None:
    """P and QRS-T between a cardiologist's marks, which are a bracket to either side of a wave's peak."""
    marks = read_annotations(record, extension)
    symbols, times_s = "".join(marks.symbols), marks.times_s
    whole = list(re.finditer(r"\(p\)\(N\)\(?t\)", symbols))
    if len(whole) < FEWEST_BEATS:
        return None
    rows_s = np.array([times_s[[*(match.start() + np.array([4, 0, 2, 3])), match.end() - 1]] for match in whole])
    peaks_s = rows_s[:, 0]
    p_start_s, p_end_s, qrs_start_s, t_end_s = np.median(rows_s[:, 1:] - peaks_s[:, None], axis=0)
    p_wave = cut(lead_mv, peaks_s, p_start_s - _MARGIN_S, min(p_end_s + _MARGIN_S, qrs_start_s))
    return Heart([p_wave], [cut(lead_mv, peaks_s, qrs_start_s - _MARGIN_S, t_end_s + _MARGIN_S)], ())


def clear_beats_s(record: Path) -> tuple[Floats, Floats]:
    """The normal and the ventricular beats that lie clear of their neighbours, so that they can be cut out."""
    beats_s, symbols = read_annotations(record).beats()
    before_s, after_s = np.diff(beats_s, prepend=beats_s[0]), np.diff(beats_s, append=beats_s[-1])
    normal = np.isin(symbols, list("NLR")) & (before_s > 0.6) & (after_s > 0.6)
    return beats_s[normal], beats_s[(symbols == "V") & (before_s > 0.4) & (after_s > 0.7)]


def holter_heart(lead_mv: Floats, normal_s: Sequence[Floats], wide_s: Sequence[Floats]) -> Heart:
    """A shape for each group of R peaks."""
    return Heart(
        [cut(lead_mv, peaks_s, -0.26, QRS_S[0]) for peaks_s in normal_s],
        [cut(lead_mv, peaks_s, QRS_S[0], 0.44) for peaks_s in normal_s],
        [cut(lead_mv, peaks_s, -0.11, 0.46) for peaks_s in wide_s],
    )
