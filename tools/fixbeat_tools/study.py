"""The table of `--table`: a row for each recording, or for each window of one."""

import csv
import io
from pathlib import Path

from fixbeat_sim import intervals
from fixbeat_sim.engines.collect import KINDS
from fixbeat_sim.files import replacing
from fixbeat_sim.result import Result
from fixbeat_sim.stretch import Figures, Stretch, windows
from fixbeat_tools.console import printable

COLUMNS = (
    *("source", "start_s", "end_s", "clock", "usable_s", "heart_rate_bpm", "lowest_bpm", "highest_bpm"),
    *("beats", "n_beats", "v_beats", "s_beats", "couplets", "runs", "pauses", "longest_pause_s", "marks"),
    *("sdnn_ms", "rmssd_ms", "pnn50_percent", "nn_intervals", "lf_ms2", "hf_ms2", "lf_hf", "sd1_ms", "sd2_ms"),
    *intervals.NAMES,
    *(f"{kind}_s" for kind in KINDS),
    *("cpr_fraction_percent", "cpr_rate_per_min", "cpr_pauses", "cpr_longest_pause_s"),
    *("beats_from", "path", "error"),
)
_STARTS_A_FORMULA = tuple("=+-@")


def row(stretch: Stretch) -> Figures:
    """The figures of the JSON, flat. One that cannot be had is None, or absent."""
    summary, hrv, cpr = stretch.summary, stretch.variability[0] or {}, stretch.cpr
    clock = stretch.outcome.clock
    figures = {
        "start_s": round(stretch.start_s, 3),
        "end_s": round(stretch.end_s, 3),
        "clock": clock(stretch.start_s) if clock.is_set else None,
        "heart_rate_bpm": stretch.heart_rate_bpm,
        "beats": sum(summary["beats"].values()),
        "marks": len(stretch.marks),
        **{key: summary[key] for key in ("usable_s", "lowest_bpm", "highest_bpm", "couplets", "runs")},
        **{f"{kind.lower()}_beats": count for kind, count in summary["beats"].items()},
        **_pauses(summary["pauses"]),
        **{"nn_intervals" if key == "intervals" else key: value for key, value in hrv.items()},
        **stretch.intervals,
        **{f"{kind}_s": summary["alarm_s"].get(kind, 0) for kind in KINDS},
    }
    return figures | ({f"cpr_{key}": value for key, value in (cpr | _pauses(cpr["pauses"])).items()} if cpr else {})


def _pauses(pauses: list[Figures]) -> Figures:
    return {"pauses": len(pauses), "longest_pause_s": max((pause["seconds"] for pause in pauses), default=None)}


def is_table(path: Path) -> bool:
    """Whether an earlier run wrote this file."""
    heading = ",".join(COLUMNS[:4]).encode()
    try:
        with path.open("rb") as file:
            return file.read(len(heading)) == heading
    except OSError:
        return False


class Table:
    def __init__(self, window_s: float | None) -> None:
        self._window_s = window_s
        self._text = io.StringIO()
        self._writer = csv.DictWriter(self._text, COLUMNS, lineterminator="\n")
        self._writer.writeheader()

    def add(self, path: str, result: Result) -> None:
        names = _as_text(source=result.source, beats_from=result.beats_from, path=path)
        stretches = windows(result, self._window_s) if self._window_s else [result.whole]
        self._writer.writerows(names | row(stretch) for stretch in stretches)

    def add_failure(self, path: str, why: str) -> None:
        self._writer.writerow(_as_text(source=Path(path).name.removesuffix(".hea"), path=path, error=why))

    def save(self, path: Path) -> None:
        with replacing(path) as temporary:
            temporary.write_text(self._text.getvalue(), "utf-8", newline="")


def _as_text(**cells: str) -> dict[str, str]:
    """A spreadsheet would run a cell that begins like a formula; an apostrophe before it keeps it text."""
    return {key: "'" * text.lstrip().startswith(_STARTS_A_FORMULA) + printable(text) for key, text in cells.items()}
