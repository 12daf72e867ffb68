"""Task `rhythms`: is the monitor right on plain rhythms that last? The simulator plays them with real patients' waves.

Each case takes a heart and a seeded generator, and returns what went wrong, or "" if nothing did.
"""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from fixbeat_sim import readers
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.result import Result
from fixbeat_sim.simulate import as_recording, simulate
from fixbeat_sim.synthetic.patient import Ecg, play
from fixbeat_sim.synthetic.script import Script
from fixbeat_sim.synthetic.waves import Heart
from fixbeat_tools.scoring.episodes import active
from fixbeat_tools.scoring.hearts import FEWEST_BEATS, clear_beats_s, holter_heart, marked_heart
from fixbeat_tools.scoring.mixtures import bridged, first_channel_mv
from fixbeat_tools.scoring.records import ENGINE, on_all_cores
from fixbeat_tools.scoring.table import Row, Table, percent

Monitor = Callable[[Ecg], Result]

_LEAST_NORMAL_MV, _LEAST_WIDE_MV = 0.5, 0.6


def block(heart: Heart, rng: Generator, run: Monitor) -> str:
    script = _perhaps_after_sinus(rng)
    since_s = script.seconds + 15
    ecg = play(script.block(90, rng.uniform(60, 100), rng.uniform(25, 40)), heart)
    result = run(ecg)
    return _miscounted(ecg, result, since_s) or _not_held(result, ["bradycardia"], since_s)


def standstill(heart: Heart, rng: Generator, run: Monitor) -> str:
    script = _perhaps_after_sinus(rng)
    since_s = script.seconds + 10
    return _not_held(run(play(script.block(90, rng.uniform(60, 100)), heart)), ["asystole"], since_s)


def lasting_vt(heart: Heart, rng: Generator, run: Monitor) -> str:
    return _not_held(run(play(Script(rng).sinus(30).run(180, rng.uniform(120, 200)), heart)), ["vt", "vf"], 36)


def shrinking(heart: Heart, rng: Generator, run: Monitor) -> str:
    letter, shape = ("N", heart.normal[0]) if rng.random() < 0.5 else ("V", heart.wide[0])
    ecg = play(Script(rng).sinus(90, rng.uniform(60, 90), letters=letter), heart, noise_mv=0)
    ecg = ecg.scaled(np.where(ecg.times_s < 30, 2.5, 0.4) / shape.qrs_mv).plus(rng.normal(0, 0.008, 90 * FS_HZ))
    result = run(ecg)
    return _miscounted(ecg, result, 45) or _raised(result, "asystole", 45)


def speeding(heart: Heart, rng: Generator, run: Monitor) -> str:
    result = run(play(Script(rng).sinus(30, 70).sinus(90, rng.uniform(90, 110)), heart))
    kinds = result.kinds[result.beats >= 60].tolist()
    return "" if kinds and kinds.count("N") >= 0.95 * len(kinds) else f"{kinds.count('N')} N of {len(kinds)}"


def breathing(heart: Heart, rng: Generator, run: Monitor) -> str:
    heart = replace(heart, p_waves=[heart.p_waves[0].scaled(rng.choice([1, 0.3]))])
    script = Script(rng).sinus(60, rng.uniform(55, 85), rng.uniform(0.06, 0.16), rng.uniform(0.15, 0.3))
    return _raised(run(play(script, heart)), "af", 0)


def conversion(heart: Heart, rng: Generator, run: Monitor) -> str:
    result = run(play(Script(rng).af(60, rng.uniform(75, 120)).sinus(45, rng.uniform(60, 85)), heart))
    return _not_held(result, ["af"], 30, 60) or _raised(result, "af", 80)


CASES = {case.__name__: case for case in (block, standstill, lasting_vt, shrinking, speeding, breathing, conversion)}


def fault(case: str, heart: Heart, seed: int = 0, engine: str = ENGINE, **options: Any) -> str:
    """What the monitor gets wrong when this heart plays one of the CASES; "" if it is right."""

    def run(ecg: Ecg) -> Result:
        return simulate(Job(as_recording(ecg.signal_mv), **options), engine, keep=())

    return CASES[case](heart, np.random.default_rng(seed), run)


def score(directory: Path, keywords: dict[str, Any]) -> Table:
    """`directory` holds the folders ludb, mitdb and svdb, or is one of them."""
    return tabulate(on_all_cores(partial(try_out, keywords=keywords), trials(directory)))


Trial = tuple[str, Path, Heart]  # a case, and the record and heart of its patient


def trials(directory: Path, wanted: Callable[[Path], bool] = lambda record: True) -> list[Trial]:
    """A Holter patient plays VT. Those of ludb play the rest, and borrow the others' ventricular beats in turn."""
    data = directory if (directory / "ludb").is_dir() else directory.resolve().parent
    holters = _holter_hearts(filter(wanted, _records(data, "mitdb/*.atr") + _records(data, "svdb/*.atr")))
    resting = _resting_hearts(filter(wanted, _records(data, "ludb/*.ii")))
    if not holters or not resting:
        raise InputError(f"{directory} lacks the waves for this task; name a folder that holds ludb, and mitdb or svdb")
    found: list[Trial] = [("lasting_vt", *patient) for patient in holters.items()]
    for (record, heart), donor in zip(resting.items(), cycle(holters.values())):
        found += [(case, record, replace(heart, wide=donor.wide)) for case in CASES if case != "lasting_vt"]
    return found


def try_out(trial: Trial, keywords: dict[str, Any]) -> Row:
    case, record, heart = trial
    seed = zlib.crc32(f"{case} {record.name}".encode())
    return {"case": case, "record": record.name, "fault": fault(case, heart, seed, **keywords)}


def tabulate(outcomes: list[Row]) -> Table:
    def figures(rows: list[Row]) -> Row:
        right = sum(not row["fault"] for row in rows)
        return {"patients": len(rows), "right": right, "percent": percent(right, len(rows))}

    rows = [{"case": case} | figures([row for row in outcomes if row["case"] == case]) for case in CASES]
    faults = [row for case in CASES for row in outcomes if row["case"] == case and row["fault"]]
    return Table(rows, figures(outcomes), {"faults": faults} if faults else {})


def _records(data: Path, pattern: str) -> list[Path]:
    return sorted(path.with_suffix("") for path in data.glob(pattern))


def _holter_hearts(records: Iterable[Path]) -> dict[Path, Heart]:
    hearts = {}
    for record in records:
        normal_s, wide_s = (beats_s[:60] for beats_s in clear_beats_s(record))
        if min(len(normal_s), len(wide_s)) >= FEWEST_BEATS:
            hearts[record] = holter_heart(bridged(first_channel_mv(record)), [normal_s], [wide_s])
    return {record: heart for record, heart in hearts.items() if heart.wide[0].qrs_mv >= _LEAST_WIDE_MV}


def _resting_hearts(records: Iterable[Path]) -> dict[Path, Heart]:
    hearts = {}
    for record in records:
        recording = readers.read(f"{record}.hea", channel="ii")
        heart = marked_heart(record, "ii", resample(recording.signal_mv, recording.fs))
        paced = "pacing" in Path(f"{record}.hea").read_text(errors="replace")
        if heart and heart.normal[0].qrs_mv >= _LEAST_NORMAL_MV and not paced:
            hearts[record] = heart
    return hearts


def _perhaps_after_sinus(rng: Generator) -> Script:
    return Script(rng).sinus(30) if rng.random() < 0.5 else Script(rng)


def _miscounted(ecg: Ecg, result: Result, since_s: float) -> str:
    true, found = (np.count_nonzero(times_s >= since_s) for times_s in (ecg.beats_s, result.beats))
    return "" if abs(found - true) <= 0.1 * true else f"{found} beats for {true}"


def _not_held(result: Result, kinds: list[str], start_s: float, end_s: float | None = None) -> str:
    share = active(result, *kinds)[round(start_s * FS_HZ) : end_s and round(end_s * FS_HZ)].mean()
    return "" if share >= 0.9 else f"{kinds[0]} for {share:.0%} of the time"


def _raised(result: Result, kind: str, since_s: float) -> str:
    ends_s = [alarm.end for alarm in result.alarms if alarm.kind == kind and alarm.end > since_s]
    return f"{kind} until {ends_s[-1]:.0f} s" if ends_s else ""
