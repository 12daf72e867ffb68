"""The keywords of `fixbeat_sim.run`, a dataclass for each part of the signal path, and the config they make."""

from dataclasses import dataclass, fields
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_sim.options.alarms import AlarmOptions
from fixbeat_sim.options.cpr import CprOptions
from fixbeat_sim.options.detector import DetectorOptions
from fixbeat_sim.options.filters import FilterOptions
from fixbeat_sim.options.parts import PartOptions

_PARTS: tuple[Any, ...] = (FilterOptions, CprOptions, DetectorOptions, AlarmOptions, PartOptions)
KEYWORDS = tuple(field.name for part in _PARTS for field in fields(part))
PC_KEYS = ("intervals", "average_beat")


@dataclass(frozen=True)
class Options:
    filters: FilterOptions
    cpr: CprOptions
    detector: DetectorOptions
    alarms: AlarmOptions
    parts: PartOptions

    @classmethod
    def of(cls, **keywords: Any) -> "Options":
        for name in keywords.keys() - KEYWORDS:
            raise InputError(f"there is no option {name!r}; choose from {', '.join(KEYWORDS)}")
        return cls(*(part(**{f.name: keywords[f.name] for f in fields(part) if f.name in keywords}) for part in _PARTS))

    def config(self, stored: dict[str, Any] | None = None) -> dict[str, Any]:
        """What the firmware's `Monitor` takes. A part names only what was set, so the rest of `stored` stays."""
        stored = stored or {}
        if self.detector.detector:  # one detector's parameters mean nothing to the next
            stored = stored | {"detector": {}}
        sections = {"cpr": self.cpr.config(), "detector": self.detector.config(), "alarms": self.alarms.config()}
        return (
            stored
            | self.filters.config()
            | self.parts.config()
            | {name: stored.get(name, {}) | keys for name, keys in sections.items()}
        )

    def pc_config(self, stored: dict[str, Any] | None = None) -> dict[str, Any]:
        """The same with the intervals and their average beat, for which a PC always has room."""
        config = self.config(stored)
        return config | dict.fromkeys(PC_KEYS, not config.get("rate_only"))
