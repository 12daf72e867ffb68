"""The stream `contact`, from its rule."""

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import INPUT_LIMIT_UV, MISSING
from fixbeat_sim.reference.model import Signal, delayed

_rule = load("cpython", "fixbeat.alarms.contact")
_kinds = load("cpython", "fixbeat.alarms.kinds")


def contact(raw: Signal, centred: Signal, rails_uv: list[int] | None) -> Signal:
    low, high = rails_uv or (-INPUT_LIMIT_UV, INPUT_LIMIT_UV)
    margin = (high - low) // 2**_rule.MARGIN_SHIFT
    at_rail = (raw <= low + margin) | (raw >= high - margin) | (np.abs(raw) >= INPUT_LIMIT_UV)

    steady_for = _since(np.abs(raw - delayed(raw, 1)) > _rule.STEADY_UV, at_first=1)
    jumped = (steady_for == _rule.PINNED_AFTER) & (np.abs(centred) >= _rule.PINNED_JUMP_UV)
    pinned = _since(jumped) < steady_for

    missing = raw == MISSING
    changes = np.select([missing, at_rail | pinned], [_rule.TROUBLE_MISSING, _rule.TROUBLE_RAIL], -_rule.RELIEF)
    trouble = [0]
    for change in changes.tolist():
        trouble.append(min(max(trouble[-1] + change, 0), _rule.TROUBLE_LIMIT))
    levels = np.array(trouble[1:])
    off = _since(levels == _rule.TROUBLE_LIMIT) < _rule.RECOVERY_SAMPLES
    return _kinds.DOUBT_GAP * (missing | off & (levels > 0)) + _kinds.LEAD_OFF * off


def _since(events: Signal, at_first: int = 2**40) -> Signal:
    """Samples since the last event. Before any, the count runs from `at_first`."""
    places = np.arange(len(events))
    return places - np.maximum.accumulate(np.where(events, places, -at_first))
