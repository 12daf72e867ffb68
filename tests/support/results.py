"""Results that no monitor had to find."""

import numpy as np

from fixbeat_sim import Result


def made_result(kinds, beats_s=None, seconds=None, alarms=(), compressions=(), **more):
    """Beats of these kinds on a flat line, by default one a second."""
    kinds = np.array(list(kinds))
    beats_s = np.arange(0.5, len(kinds)) if beats_s is None else np.asarray(beats_s, float)
    samples = round(250 * (seconds or beats_s[-1] + 0.5))
    streams = {name: np.broadcast_to(np.int32(0), samples) for name in ("raw", "ecg")}
    rr_s = np.diff(beats_s, prepend=np.nan)
    found = np.where(kinds == "V", "V", "N"), rr_s, 60 / rr_s, list(alarms), np.asarray(compressions, float)
    return Result(samples, beats_s, *found, streams, {"cpr": {}}, judged_kinds=kinds, **more)
