"""The figures for unseen patients: each goes through the integer firmware, with tables fitted without them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import sources
import tables
from folds import FOLDS, fold_of, is_kept_from_detector

from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import (
    af,
    arrests,
    beat_alarms,
    clinic,
    cpr,
    ectopy,
    hrv,
    icu,
    intervals,
    mixtures,
    pvc,
    qrs,
    strips,
    vf,
)
from fixbeat_tools.scoring import rhythms as lasting
from fixbeat_tools.scoring.records import read_annotations, run_record
from fixbeat_tools.scoring.table import Row

Folds = list[dict[str, str]]  # for each fold, the source of each module that was fitted without it


def unseen(
    folds: Folds, items: Sequence[Any], measure: Callable[[Any], Any], records: Sequence[Path] = ()
) -> list[Any]:
    """`measure` of each item, under the tables that left its patient out. Items are records, or go with them."""
    measured: dict[int, Any] = {}
    for fold, texts in enumerate(folds):
        with tables.in_use(texts):
            measured |= {k: measure(items[k]) for k, record in enumerate(records or items) if fold_of(record) == fold}
    return [measured[k] for k in range(len(items))]


def show(title: str, *rows: Row) -> None:
    print(f"\n{title}", flush=True)
    print_table(list(rows))


def detector(data: Path, _folds: Folds) -> None:
    def left_out(folder: str) -> list[Path]:
        return list(filter(is_kept_from_detector, sources.records(data, folder)))

    rows = [{"records": name} | qrs.score_records(left_out(name), {}).total for name in ("mitdb", "svdb")]
    show("qrs", *rows, {"records": "nstdb"} | qrs.score(data / "nstdb", {}).total)
    show("strips", *strips.score_records(left_out("cpsc2019"), {}).rows)
    trials = lasting.trials(data, is_kept_from_detector)
    show("rhythms, for the detector", *lasting.tabulate([lasting.try_out(trial, {}) for trial in trials]).rows)


def beats(data: Path, folds: Folds) -> None:
    for name in ("mitdb", "svdb", "cpsc2021"):
        if not (records := sources.records(data, name)):
            continue
        results = unseen(folds, records, partial(run_record, keywords={}))
        pairs = {
            record.name: (read_annotations(record), result) for record, result in zip(records, results, strict=True)
        }
        unpaced = {record: pair for record, pair in pairs.items() if pvc.PACED not in pair[0].symbols}
        if name != "cpsc2021":
            show(
                f"{name}: ectopy", ectopy.table({record: ectopy.count(*pair) for record, pair in unpaced.items()}).total
            )
        if name != "svdb":
            show(f"{name}: af", af.by_duration(np.sum([af.durations_s(*pair) for pair in pairs.values()], axis=0)))
        if name == "mitdb":
            show("mitdb: hrv", hrv.table({record: hrv.measure(*pair) for record, pair in pairs.items()}).total)
            counts = [beat_alarms.of_record(annotations, result.alarms) for annotations, result in unpaced.values()]
            show("mitdb: episodes", *beat_alarms.rows(np.sum(counts, axis=0).tolist()))


def short_af(data: Path, folds: Folds) -> None:
    classes = af.read_classes(data / "cinc2017")
    flags = unseen(folds, list(classes), lambda record: af.is_flagged(run_record(record, {})))
    show("cinc2017: af", af.by_record(list(classes.values()), flags).total)
    leads = clinic.leads(data / "chapman")
    right = unseen(folds, leads, partial(clinic.is_right, keywords={}), [lead[0] for lead in leads])
    show("clinic", clinic.tabulate(leads, right).total)


def rhythms(data: Path, folds: Folds) -> None:
    trials = lasting.trials(data)
    outcomes = unseen(folds, trials, partial(lasting.try_out, keywords={}), [trial[1] for trial in trials])
    show("rhythms", *lasting.tabulate(outcomes).rows)


def waves(data: Path, folds: Folds) -> None:
    for name in ("ludb", "qtwaves"):
        leads = intervals.marked_leads(data / name)
        scored = unseen(folds, leads, partial(intervals.score_lead, keywords={}), [lead.record for lead in leads])
        show(f"{name}: intervals", *intervals.table(scored).further["amplifier"])


def bedside(data: Path, folds: Folds) -> None:
    cases = icu.cases(data / "cinc2015")
    flags = unseen(folds, cases, partial(icu.is_flagged, keywords={}), [case.record for case in cases])
    show("icu", *icu.tabulate(cases, flags).further["alarms"])


def fibrillation(data: Path, folds: Folds) -> None:
    """Each fold also leaves out a quarter of the one pure artifact, and is scored with that quarter."""
    parts, records = vf.quarters(mixtures.load_artifact(data)), cpr.clean_records(data)
    outcomes = unseen(folds, records, lambda record: vf.score_record(record, [parts[fold_of(record)]], {}))
    alone = []
    for fold in range(FOLDS):
        with tables.in_use(folds[fold]):
            alone.append(vf.score_artifact([parts[fold]], {}))
    for name, rows in vf.tabulate(records, outcomes, vf.pooled(alone)).further.items():
        show(f"vf: {name}", *rows)


def real_arrests(data: Path, folds: Folds) -> None:
    found = arrests.load_all(data)
    show(
        "real arrests", *unseen(folds, found, partial(cpr.score_arrest, keywords={}), [Path(one.name) for one in found])
    )


def gains(data: Path, folds: Folds) -> None:
    """Only `zoll` has an artifact with no beat in it. So without `zoll`, the gates know made-up artifacts alone."""
    records = [record for record in cpr.clean_records(data) if not mixtures.is_fitted_on(record)]
    with tables.in_use(folds[fold_of(Path("zoll"))]):
        show("gains, without zoll", *cpr.gains(records, mixtures.load_artifact(data), {}))
