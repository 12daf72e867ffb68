"""Pairs detections with reference events, and counts the outcome."""

import numpy as np

from fixbeat_sim.formats import Floats, Ints
from fixbeat_tools.scoring.table import Row, percent

TOLERANCE_S = 0.15


def match(reference_s: Floats, found_s: Floats, tolerance_s: float = TOLERANCE_S) -> tuple[Ints, Ints]:
    """Indices of the pairs, one to one, closest first. Both inputs are sorted."""
    firsts = np.searchsorted(found_s, reference_s - tolerance_s - 1e-9).tolist()
    ends = np.searchsorted(found_s, reference_s + tolerance_s + 1e-9).tolist()
    near = np.array([(i, j) for i in range(len(firsts)) for j in range(firsts[i], ends[i])], int).reshape(-1, 2)
    distances_s = np.abs(reference_s[near[:, 0]] - found_s[near[:, 1]])
    pairs: dict[int, int] = {}
    taken = set()
    for i, j in near[np.argsort(distances_s, kind="stable")].tolist():
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    matched = np.array(sorted(pairs.items()), int).reshape(-1, 2)
    return matched[:, 0], matched[:, 1]


def rates(tp: int, fp: int, fn: int) -> Row:
    """The counts, with sensitivity, positive predictive value and F1 in percent."""
    scores = {"se": percent(tp, tp + fn), "ppv": percent(tp, tp + fp), "f1": percent(2 * tp, 2 * tp + fp + fn)}
    return {"tp": tp, "fp": fp, "fn": fn} | scores
