"""Which parts of the monitor run."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class PartOptions:
    rate_only: bool | None = None  # leave out all that looks at a beat's shape or the waveform

    def config(self) -> dict[str, Any]:
        """The top-level keys of the monitor's config."""
        return {name: bool(value) for name, value in vars(self).items() if value is not None}
