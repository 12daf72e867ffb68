"""The options of the CPR filter."""

from dataclasses import dataclass
from typing import Any

from fixbeat_sim.formats import Floats, Ints


@dataclass(frozen=True)
class CprOptions:
    compressions: Floats | None = None  # instants, in seconds
    compression_signal: Floats | None = None  # a second channel, at the rate of the ECG

    def config(self) -> dict[str, Any]:
        """The section `cpr` of the monitor's config."""
        return {}

    def aux(self, fs: float, samples: int, notices: list[str]) -> Ints | None:
        """The input stream `aux`, `samples` long at 250 Hz, or None. `fs` is the input's own rate."""
        return None
