"""The alarms' limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixbeat_sim.engines.loader import load
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import to_microvolts
from fixbeat_sim.options.ranges import CONFIG, in_firmware_units

_DEFAULTS: dict[str, int] = load("cpython", "fixbeat.alarms.limits").DEFAULTS
_THOUSANDTHS = {"asystole_s": "asystole_ms", "weak_beat_mv": "weak_beat_uv"}  # the firmware counts in smaller units


@dataclass(frozen=True)
class AlarmOptions:
    """A limit that is None keeps the firmware's default. docs/alarms.md lists them."""

    asystole_s: float | None = None
    bradycardia_bpm: float | None = None
    tachycardia_bpm: float | None = None
    vt_bpm: float | None = None
    vt_beats: int | None = None
    weak_beat_mv: float | None = None
    irregular_low_percent: float | None = None
    irregular_high_percent: float | None = None
    irregular_beats: int | None = None
    rails_mv: tuple[float, float] | None = None  # the ends of the input's range, where they are known

    def __post_init__(self) -> None:
        config = self.config()
        slow, fast = (config.get(name, default(name)) for name in ("bradycardia_bpm", "tachycardia_bpm"))
        if slow >= fast:
            raise InputError(f"bradycardia below {slow} overlaps tachycardia above {fast}; move one of the limits")

    def config(self) -> dict[str, Any]:
        """The section `alarms` of the monitor's config."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        config: dict[str, Any] = {"rails_uv": _rails_uv(given.pop("rails_mv"))} if "rails_mv" in given else {}
        for name, value in given.items():
            key, scale = _in_firmware(name)
            config[key] = in_firmware_units(f"the limit {name}", value, CONFIG["alarms"][key], scale)
        return config


def default(name: str) -> float:
    """The default of a field of `AlarmOptions`, in that field's unit."""
    key, scale = _in_firmware(name)
    return _DEFAULTS[key] if scale == 1 else _DEFAULTS[key] / scale


def _in_firmware(name: str) -> tuple[str, int]:
    return (_THOUSANDTHS[name], 1000) if name in _THOUSANDTHS else (name, 1)


def _rails_uv(rails_mv: Any) -> list[int]:
    try:
        low, high = map(float, rails_mv)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError(f"the rails cannot be {rails_mv!r}; give the lowest and the highest input in mV")
    return to_microvolts(np.array([low, high])).tolist()
