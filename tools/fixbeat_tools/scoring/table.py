"""What scoring gives."""

from dataclasses import dataclass, field
from typing import Any

Row = dict[str, Any]  # plain JSON values; the first key names the row


@dataclass
class Table:
    rows: list[Row]
    total: Row
    further: dict[str, list[Row]] = field(default_factory=dict)  # more tables, by name


def percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 3) if whole else None
