"""Prints the figures for unseen patients: each goes through the integer firmware, with tables fitted without them.

It writes nothing. DATA holds every folder that the other fits need. The detector is the shipped one, whose own figures
`detector.py --held-out` prints.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import beat_clips
import cpr_finder
import cpr_gates
import fit_beats
import fit_runs
import fit_waveform
import networks
import numpy as np
from cpr_clips import Library
from folds import FOLDS, fold_of, parse_arguments

from fixbeat_sim.result import Result
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import af, arrests, beat_alarms, cpr, ectopy, hrv, icu, mixtures, vf
from fixbeat_tools.scoring.records import annotated_records, read_annotations, run_record
from fixbeat_tools.scoring.table import Row

Tables = dict[str, bytes]  # by the module that uses each


def fit_folds(data: Path) -> list[Tables]:
    beats, runs, steps = beat_clips.gather(data), fit_runs.collect(data), fit_waveform.collect(data)
    folds = []
    for fold in range(FOLDS):
        others = [clip for clip in beats if clip.fold != fold]
        kinds = fit_beats.fit_kinds(others)
        tables = {"beats.kind": kinds, "alarms.atrial": fit_beats.fit_af(others, kinds)}
        folds.append(tables | {"alarms.runs": fit_runs.fit(runs, fold), "alarms.watch": fit_waveform.fit(steps, fold)})
    return folds


def use(tables: Tables) -> None:
    for module, table in tables.items():
        networks.use(module, table)


def unseen(folds: list[Tables], records: list[Path], measure: Callable[[Path], Any]) -> list[Any]:
    """`measure` of each record, under the tables that left its fold out."""
    measured = []
    for record in records:
        use(folds[fold_of(record)])
        measured.append(measure(record))
    return measured


def show(title: str, *rows: Row) -> None:
    print(f"\n{title}")
    print_table(list(rows))


def show_beats(data: Path, folds: list[Tables]) -> None:
    def run(record: Path) -> Result:
        return run_record(record, {})

    for name in ("mitdb", "svdb", "cpsc2021"):
        records, unpaced = annotated_records(data / name), ectopy.unpaced_records(data / name)
        pairs = dict(
            zip(records, zip(map(read_annotations, records), unseen(folds, records, run), strict=True), strict=True)
        )
        if name != "cpsc2021":
            show(f"{name}: ectopy", ectopy.table({one.name: ectopy.count(*pairs[one]) for one in unpaced}).total)
        if name != "svdb":
            show(f"{name}: af", af.by_duration(np.sum([af.durations_s(*pair) for pair in pairs.values()], axis=0)))
        if name == "mitdb":
            show("mitdb: hrv", hrv.table({one.name: hrv.measure(*pair) for one, pair in pairs.items()}).total)
            counts = [beat_alarms.of_record(pairs[one][0], pairs[one][1].alarms) for one in unpaced]
            show("mitdb: episodes", *beat_alarms.rows(np.sum(counts, axis=0).tolist()))
    classes = af.read_classes(data / "cinc2017")
    flags = unseen(folds, list(classes), lambda record: af.is_flagged(run(record)))
    show("cinc2017: af", af.by_record(list(classes.values()), flags).total)


def show_icu(data: Path, folds: list[Tables]) -> None:
    cases = {case.record: case for case in icu.cases(data / "cinc2015")}
    flags = unseen(folds, list(cases), lambda record: icu.is_flagged(cases[record], {}))
    show("icu", *icu.tabulate(list(cases.values()), flags).further["alarms"])


def show_vf(data: Path, folds: list[Tables]) -> None:
    """Each fold also leaves out a quarter of the one pure artifact, and is scored with that quarter."""
    parts = vf.quarters(mixtures.load_artifact(data))
    records = cpr.clean_records(data)
    outcomes = unseen(folds, records, lambda record: vf.score_record(record, [parts[fold_of(record)]], {}))
    alone = []
    for tables, part in zip(folds, parts, strict=True):
        use(tables)
        alone.append(vf.score_artifact([part], {}))
    for name, rows in vf.tabulate(records, outcomes, vf.pooled(alone)).further.items():
        show(f"vf: {name}", *rows)


def show_cpr(data: Path, folds: list[Tables]) -> None:
    """Only `zoll` has an artifact with no beat in it. So without `zoll`, the gates know made-up artifacts alone."""
    library = Library(data)
    examples = cpr_finder.collect(library)
    rows = []
    for arrest in reversed(arrests.load_all(data)):  # `zoll` last, since its gates stay
        use(folds[fold_of(Path(arrest.name))] | {"cpr.finder": cpr_finder.fit(examples, arrest.name)})
        if arrest.name == "zoll":
            show_gains(data, "the finder fitted without zoll")
            cpr_gates.use(*cpr_gates.fit(cpr_gates.collect(data, library, ("",))))
            show_gains(data, "the finder and the gates fitted without zoll")
        rows.append(cpr.score_arrest(arrest, {}))
    show("real arrests", *rows)


def show_gains(data: Path, title: str) -> None:
    records = [record for record in cpr.clean_records(data) if not mixtures.is_fitted_on(record)]
    show(f"gains, {title}", *cpr.gains(records, mixtures.load_artifact(data), {}))


if __name__ == "__main__":
    folder = parse_arguments(__doc__).data
    os.environ["FIXBEAT_JOBS"] = "1"  # another process would load the shipped tables
    fitted = fit_folds(folder)
    for show_part in (show_beats, show_icu, show_vf, show_cpr):
        show_part(folder, fitted)
