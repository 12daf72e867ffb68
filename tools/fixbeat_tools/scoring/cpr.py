"""Task `cpr`: how much of a real compression artifact the filters remove, and how well compressions are found."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fixbeat_sim
from fixbeat_sim import readers
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.options.cpr import FILTERS
from fixbeat_sim.reference.cpr import remove_cpr_artifact
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import simulate
from fixbeat_tools.scoring import arrests, mixtures
from fixbeat_tools.scoring.matching import match, rates
from fixbeat_tools.scoring.records import ENGINE, annotated_records, on_all_cores, run_record
from fixbeat_tools.scoring.table import Row, Table, percent

_DATABASES = ("cudb", "vfdb", "mitdb")
_SNRS_DB = (0, -6)
_SETTLING_S = 3
_RHYTHMS = ("vf", "organised")


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    """Gains in dB, and more. The rows and the total are for hearts that nothing was fitted on."""
    zoll = mixtures.find_zoll(directory)
    records = clean_records(directory)
    artifact = mixtures.load_artifact(directory)
    seen = [record for record in records if mixtures.is_fitted_on(record)]
    unseen = [record for record in records if record not in seen]
    rows = gains(unseen, artifact, keywords)
    if not rows:
        raise InputError(f"{directory} has no minute of VF or of organised rhythm to score on; name another folder")
    further = {
        "fitted_on": gains(seen, artifact, keywords),
        "real_arrests": on_all_cores(partial(score_arrest, keywords=keywords), arrests.load_all(directory)),
        "taken_for_compressions": _taken_for_compressions(unseen),
        "left_over_asystole": [_left_over_asystole(zoll, artifact)],
        "detector": [_detector(zoll)],
        "classic_against_float": [_rounding(zoll, artifact)],
    }
    total = {"mixtures": sum(row["mixtures"] for row in rows)} | _means(rows)  # each rhythm counts the same
    return Table(rows, total, {name: table for name, table in further.items() if table})


def gains(records: list[Path], artifact: mixtures.Artifact, keywords: dict[str, Any]) -> list[Row]:
    """A row for each rhythm: the mean gain of each filter with given instants, and of the default with found ones."""
    by_rhythm: dict[str, list[Row]] = {rhythm: [] for rhythm in _RHYTHMS}
    for rhythm, rows in on_all_cores(partial(_score_record, artifact=artifact, keywords=keywords), records):
        by_rhythm[rhythm] += rows
    return [{"rhythm": rhythm, "mixtures": len(rows)} | _means(rows) for rhythm, rows in by_rhythm.items() if rows]


def gain_db(clean: Floats, unfiltered: Floats, filtered: Floats, artifact: mixtures.Artifact) -> float:
    """By how much the filter brought the error down, over the compression periods once it has settled."""
    counted = artifact.periods()
    counted[: _SETTLING_S * FS_HZ] = False
    return _ratio_db((unfiltered - clean)[counted], (filtered - clean)[counted])


def clean_records(directory: Path) -> list[Path]:
    """The annotated records in `directory`, or else those of the usual databases beside the folder of `zoll`."""
    folders = [mixtures.find_zoll(directory).resolve().parents[1] / name for name in _DATABASES]
    folders = [folder for folder in folders if folder.is_dir()]
    if any(directory.glob("*.atr")) or not folders:
        folders = [directory]
    return [record for folder in folders for record in annotated_records(folder)]


def _score_record(record: Path, artifact: mixtures.Artifact, keywords: dict[str, Any]) -> tuple[str, list[Row]]:
    """Each quarter of the artifact meets one of the record's pieces. A short record's pieces serve again."""

    def output(signal_mv: Floats, **options: Any) -> Floats:
        return fixbeat_sim.run(signal_mv, engine=ENGINE, **keywords, **options).ecg

    rhythm, pieces = mixtures.clean_pieces(record)
    rows = []
    for quarter in range(mixtures.PIECES if pieces else 0):
        clean_mv = pieces[quarter % len(pieces)]
        part = artifact.cut(quarter * len(clean_mv), len(clean_mv))
        clean = output(clean_mv)
        row = {}
        for snr_db in _SNRS_DB:
            mixed_mv = mixtures.mix(clean_mv, part, snr_db)
            unfiltered = output(mixed_mv)
            for name in FILTERS:
                filtered = output(mixed_mv, compressions=part.instants_s, cpr_filter=name)
                row[f"{name}_at_{snr_db}_db"] = gain_db(clean, unfiltered, filtered, part)
            filtered = output(mixed_mv, find_compressions=True)
            row[f"found_at_{snr_db}_db"] = gain_db(clean, unfiltered, filtered, part)
        rows.append(row)
    return rhythm, rows


def score_arrest(arrest: arrests.Arrest, keywords: dict[str, Any]) -> Row:
    """Shares of time in percent: how well the periods are found, and `vf` or `vt` during them, rightly and wrongly."""
    run = partial(fixbeat_sim.run, arrest.signal_mv, engine=ENGINE, **keywords)
    results = {"given": run(compressions=arrest.instants_s), "found": run(find_compressions=True)}
    found = _periods(results["found"])
    row = {
        "record": arrest.name,
        "compressed_s": round(arrest.compressed.sum() / FS_HZ),
        "found": _share(found, arrest.compressed),
        "found_elsewhere": _share(found, ~arrest.compressed),
    }
    for verdict, rhythms in (("false", arrests.NOT_VF), ("true", ("vf",))):
        during = arrest.compressed & arrest.rhythm_is(*rhythms)
        row |= {f"{verdict}_vf_{name}": _share(_shockable(result), during) for name, result in results.items()}
    return row


def _taken_for_compressions(records: list[Path]) -> list[Row]:
    """The share of each database's time in which the finder sees compressions."""
    counts: dict[str, list[tuple[int, int]]] = {}
    for record, count in zip(records, on_all_cores(_count_found, records), strict=True):
        counts.setdefault(record.resolve().parent.name, []).append(count)
    return [
        {"database": name, "records": len(each), "percent": percent(*np.sum(each, axis=0).tolist())}
        for name, each in counts.items()
    ]


def _count_found(record: Path) -> tuple[int, int]:
    result = run_record(record, {"find_compressions": True})
    return int(_periods(result).sum()), result.samples


def _periods(result: Result) -> NDArray[np.bool_]:
    return mixtures.periods(result.compressions, result.samples)


def _shockable(result: Result) -> NDArray[np.bool_]:
    spans = [(alarm.start, alarm.end) for alarm in result.alarms if alarm.kind in ("vf", "vt")]
    return arrests.within(spans, result.samples)


def _share(chosen: NDArray[np.bool_], among: NDArray[np.bool_]) -> float | None:
    return percent(int(chosen[among].sum()), int(among.sum()))


def _means(rows: list[Row]) -> Row:
    return {key: round(float(np.mean([row[key] for row in rows])), 3) for key in rows[0] if key.endswith("_db")}


def _left_over_asystole(zoll: Path, artifact: mixtures.Artifact) -> Row:
    """The RMS of the artifact alone during compressions: unfiltered, after the defibrillator's filter, and ours."""
    device_mv = readers.read(f"{zoll}.hea", channel="ECG_device_filtered").signal_mv[: len(artifact.signal_mv)]
    run = partial(fixbeat_sim.run, engine=ENGINE)
    results = {"unfiltered": run(artifact.signal_mv), "defibrillator": run(device_mv)}
    results |= {name: run(artifact.signal_mv, compressions=artifact.instants_s, cpr_filter=name) for name in FILTERS}
    periods = artifact.periods()
    return {"record": zoll.name} | {
        f"{name}_uv": round(1000 * float(np.sqrt(np.mean(result.ecg[periods] ** 2))))
        for name, result in results.items()
    }


def _detector(zoll: Path) -> Row:
    """The compressions found in the accelerometer, against the defibrillator's log."""
    recording = readers.read(f"{zoll}.hea", channel="0", aux_channel="ACC")
    found_s, logged_s = simulate(Job(recording), ENGINE, keep=()).compressions, mixtures.logged_instants_s(zoll)
    matched = len(match(logged_s, found_s)[0])
    return {"record": zoll.name} | rates(matched, len(found_s) - matched, len(logged_s) - matched)


def _rounding(zoll: Path, artifact: mixtures.Artifact) -> Row:
    """How far the integer classic filter's difference from the published method lies below its output."""
    options: dict[str, Any] = {"compressions": artifact.instants_s, "cpr_filter": "classic", "cleanup": False}
    integer = fixbeat_sim.run(artifact.signal_mv, engine=ENGINE, **options).ecg
    exact = remove_cpr_artifact(artifact.signal_mv, np.rint(artifact.instants_s * FS_HZ), gap_limit=FS_HZ).cleaned
    return {"record": zoll.name, "below_output_db": round(_ratio_db(exact, integer - exact), 3)}


def _ratio_db(numerator: Floats, denominator: Floats) -> float:
    return float(10 * np.log10(np.sum(numerator**2) / np.sum(denominator**2)))
