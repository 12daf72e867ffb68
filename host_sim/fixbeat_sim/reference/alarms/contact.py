"""The stream `contact`, from its rule."""

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import INPUT_LIMIT_UV, MISSING
from fixbeat_sim.reference.model import Signal

_rule = load("cpython", "fixbeat.alarms.contact")
_LEAD_OFF = load("cpython", "fixbeat.alarms.kinds").LEAD_OFF
_DOUBT_GAP = load("cpython", "fixbeat.beats.doubt").DOUBT_GAP


def contact(raw: Signal, rails_uv: list[int] | None) -> Signal:
    low, high = rails_uv or (-INPUT_LIMIT_UV, INPUT_LIMIT_UV)
    margin = (high - low) // 2**_rule.MARGIN_SHIFT
    stuck = (raw <= low + margin) | (raw >= high - margin) | (np.abs(raw) >= INPUT_LIMIT_UV)
    stuck[~stuck] = _lies_still(raw[~stuck].astype(np.int64).tolist())

    missing = raw == MISSING
    changes = np.select([missing, stuck], [_rule.TROUBLE_MISSING, _rule.TROUBLE_RAIL], -_rule.RELIEF)
    trouble = [0]
    for change in changes.tolist():
        trouble.append(min(max(trouble[-1] + change, 0), _rule.TROUBLE_LIMIT))
    levels = np.array(trouble[1:])
    off = _since(levels == _rule.TROUBLE_LIMIT) < _rule.RECOVERY_SAMPLES
    return _DOUBT_GAP * (missing | off & (levels > 0)) + _LEAD_OFF * off


def _lies_still(samples_uv: list[int]) -> list[bool]:
    """Which samples rest far from the usual level, or soon after an overload. Those that do change neither."""
    found = []
    level_q8 = 256 * samples_uv[0] if samples_uv else 0
    resting_uv = overloaded = 0
    moved_at, since_overload = -1, _rule.BLOCKED_SAMPLES
    for place, sample_uv in enumerate(samples_uv):
        if abs(sample_uv - resting_uv) > _rule.STILL_UV:
            resting_uv, moved_at = sample_uv, place
        away_uv = abs(sample_uv - level_q8 // 256)
        suspect = away_uv >= _rule.FAR_UV or since_overload < _rule.BLOCKED_SAMPLES
        found.append(suspect and place - moved_at >= _rule.STILL_SAMPLES)
        if not found[-1]:
            level_q8 += (256 * sample_uv - level_q8) // 2**_rule.LEVEL_SHIFT
            overloaded = overloaded + 1 if away_uv >= _rule.OVERLOAD_UV else 0
            since_overload = 0 if overloaded > _rule.OVERLOAD_SAMPLES else since_overload + (not overloaded)
    return found


def _since(events: Signal) -> Signal:
    """Samples since the last event; very many before the first."""
    places = np.arange(len(events))
    return places - np.maximum.accumulate(np.where(events, places, -(2**40)))
