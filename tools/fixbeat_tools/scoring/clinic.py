"""Task `clinic`: in resting ECGs of 10 s (chapman), is atrial fibrillation found, and is sinus rhythm left alone?"""

from functools import partial
from pathlib import Path
from typing import Any

from fixbeat_sim.errors import InputError
from fixbeat_tools.scoring.records import on_all_cores, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

_FALSE_IN_SINUS = {"af", "vt", "vf", "asystole"}

Lead = tuple[Path, int, str]  # a record, one of its channels, and "AF" or "sinus"


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    """`directory` holds the records, or a folder named chapman."""
    found = leads(directory / "chapman" if (directory / "chapman").is_dir() else directory)
    return tabulate(found, on_all_cores(partial(is_right, keywords=keywords), found))


def findings(record: Path) -> list[str]:
    """The physicians' findings, which are the header's first comment."""
    lines = Path(f"{record}.hea").read_text(errors="replace").splitlines()
    return next((line[1:].split() for line in lines if line.startswith("#")), [])


def leads(directory: Path) -> list[Lead]:
    found = []
    for record in sorted(header.with_suffix("") for header in directory.glob("*.hea")):
        named = findings(record)
        if "AF" in named or named == ["sinus"]:
            found += [(record, channel, "AF" if "AF" in named else "sinus") for channel in (0, 1)]
    if not found:
        raise InputError(f"no header in {directory} says AF or sinus; name a folder of chapman")
    return found


def is_right(lead: Lead, keywords: dict[str, Any]) -> bool:
    record, channel, rhythm = lead
    raised = {alarm.kind for alarm in run_record(record, keywords, channel).alarms}
    return "af" in raised if rhythm == "AF" else not raised & _FALSE_IN_SINUS


def tabulate(found: list[Lead], right: list[bool]) -> Table:
    rows: list[Row] = []
    total: Row = {"leads": len(found), "right": sum(right)}
    for rhythm, figure in (("AF", "se"), ("sinus", "sp")):
        own = [is_it for lead, is_it in zip(found, right, strict=True) if lead[2] == rhythm]
        total[figure] = percent(sum(own), len(own))
        rows.append({"rhythm": rhythm, "leads": len(own), "right": sum(own), "se": None, "sp": None})
        rows[-1][figure] = total[figure]
    return Table(rows, total)
