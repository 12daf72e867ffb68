"""The alarms' limits."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class AlarmOptions:
    rails_mv: tuple[float, float] | None = None  # the ends of the input's range, where they are known

    def config(self) -> dict[str, Any]:
        """The section `alarms` of the monitor's config."""
        return {"rails_uv": [round(1000 * rail) for rail in self.rails_mv]} if self.rails_mv else {}
