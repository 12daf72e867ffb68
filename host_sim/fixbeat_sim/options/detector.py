"""The choice of QRS detector, and its parameters."""

from dataclasses import dataclass
from typing import Any

DETECTORS = ("adaptive",)


@dataclass(frozen=True)
class DetectorOptions:
    detector: str | None = None  # `adaptive`, unless a board or a recording has chosen another

    def config(self) -> dict[str, Any]:
        """The section `detector` of the monitor's config."""
        return {"name": self.detector} if self.detector else {}
