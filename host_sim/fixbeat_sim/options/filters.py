"""The options of the clean-up filters."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError


@dataclass(frozen=True)
class FilterOptions:
    mains: int | None = None  # 50 or 60 Hz; both are notched if it is unset
    cleanup: bool = True
    fir: str | Path | None = None  # a table written by `fixbeat design`

    def __post_init__(self) -> None:
        if self.mains not in (None, 50, 60):
            raise InputError(f"there is no mains at {self.mains} Hz; give 50 or 60, or leave it unset")

    def config(self) -> dict[str, Any]:
        """The top-level keys of the monitor's config."""
        config: dict[str, Any] = {}
        if self.mains is not None:
            config["mains_hz"] = int(self.mains)
        if not self.cleanup:
            config["cleanup"] = False
        if self.fir is not None:
            from fixbeat_sim.options.fir_table import load_fir

            config["fir"] = load_fir(Path(self.fir))
        return config
