"""`fixbeat compare`: the firmware against the numpy reference, stage by stage."""

import argparse
import json
from typing import Any

import numpy as np

from fixbeat_sim import reference
from fixbeat_sim.engines.base import Engine
from fixbeat_sim.engines.choice import default_engine, open_engine, streams_of
from fixbeat_sim.engines.job import Job
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Ints
from fixbeat_sim.options.detector import check_in_firmware
from fixbeat_sim.options.own_detector import blaming, own_detector
from fixbeat_sim.reference import events, waves
from fixbeat_sim.reference.model import Model, Signal
from fixbeat_tools import inputs
from fixbeat_tools.console import notice, print_table, progress
from fixbeat_tools.flags.values import positive

EXAMPLES = """
fixbeat compare mitdb/100
fixbeat compare ecg.csv --engine pico --seconds 20
fixbeat compare ecg.csv --port /dev/ttyACM0
"""

_BOARD_SECONDS = 30  # unless --seconds says otherwise: a serial link is slow
_MARKS = {"gap", "peaks", "compressions", "template", "too_fast"}  # a float error would mean nothing for these


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--seconds", type=positive, metavar="N", help=f"default: all, or {_BOARD_SECONDS} with --port")
    parser.add_argument("--port", help="run the firmware on the board at this serial port")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    inputs.add_flags(parser)


def main(args: argparse.Namespace) -> int:
    if args.engine == "reference" or (args.engine and args.port):
        raise InputError("compare needs one place to run the firmware; give --port, or an engine other than reference")
    job = inputs.open_job(args.file, args)
    inputs.show_notices(job.recording.name, job.notices)
    raw, aux = job.inputs(args.seconds or (_BOARD_SECONDS if args.port else None))
    name = args.port or args.engine or default_engine(len(raw))
    if args.port and not args.seconds and len(raw) < job.samples:
        notice(f"comparing the first {_BOARD_SECONDS} s; --seconds sets how many")

    with blaming(job.config):
        with _open(args, name, job) as engine, progress(len(raw), "firmware", " samples") as advance:
            names = [name for name in engine.lags if name not in ("raw", "aux", "ecg")]  # `ecg` repeats the last filter
            firmware = engine.process(raw, aux, [*names, *engine.events], advance)
        rows = _rows(firmware, job, raw, aux, name)
    differing = [row["stage"] for row in rows if row["differing"]]
    if args.json:
        print(json.dumps({"source": job.recording.name, "engine": name, "equal": not differing, "stages": rows}))
    else:
        print_table(rows)
        verdict = f"DIFFERENT, first at stage {differing[0]}" if differing else "bit for bit equal"
        print(f"\n{len(raw)} samples and {np.count_nonzero(firmware['beats'])} beats on {name}: {verdict}")
    return 1 if differing else 0


def _open(args: argparse.Namespace, name: str, job: Job) -> Engine:
    if not args.port:
        return open_engine(name, job.config)
    from fixbeat_sim.engines.port import PortEngine

    check_in_firmware(job.config)
    return PortEngine(args.port, job.config)


def _modelled(model: Model, firmware: dict[str, Signal], job: Job) -> dict[str, Signal]:
    """All that a model has to say. An event's field goes by a name such as `beat.height_uv`."""
    found = dict(model.streams)
    if own_detector(job.config):  # the reference knows only what comes before it
        found = {name: found[name] for name in list(firmware)[: list(firmware).index("peaks")] if name in found}
    if "second" in firmware:
        found |= {f"second.{field}": values for field, values in events.seconds(model, firmware["second"]).items()}
        if model.ecg.dtype.kind == "i":
            found |= {f"beat.{field}": values for field, values in events.beats(model, firmware["beat"]).items()}
    if "measurement" in firmware and model.ecg.dtype.kind == "i":
        doubtful = (firmware["quality"] | firmware.get("amplitude", 0)) != 0
        fields = waves.measurements(model.ecg, firmware["beat"], doubtful, firmware["measurement"])
        found |= {f"measurement.{field}": values for field, values in fields.items()}
    return found


def _rows(firmware: dict[str, Signal], job: Job, raw: Ints, aux: Ints, engine: str) -> list[dict[str, Any]]:
    with progress(3, "reference", " models") as advance:
        exact = _modelled(reference.integer_model(job.config, raw, aux), firmware, job)
        advance(1)
        ideal = _modelled(reference.float_model(job.config, raw, aux), firmware, job)
        advance(1)
        # Rules have no second copy, so another engine running the same source stands in for one.
        other = default_engine(len(raw))
        other = other if other != engine else "checked" if engine == "cpython" else "cpython"
        expected = streams_of(other, job.config, raw, aux) | exact

    rows = []
    for name in [*firmware, *(name for name in exact if "." in name)]:
        whole, _, field = name.partition(".")
        values = firmware[whole][field] if field else firmware[whole]
        differing = _differing(values, expected[name])
        places = firmware[whole]["at"] if firmware[whole].dtype.names else np.arange(len(raw))
        row = {
            "stage": name,
            "against": "reference" if name in exact else other,
            "differing": len(differing),
            "first": int(np.append(places, len(raw))[differing[0]]) if len(differing) else None,
            "float_rms": None,
            "float_max": None,
        }
        if name in ideal and name not in _MARKS and len(values):
            error = values - ideal[name]
            row |= {"float_rms": float(np.sqrt(np.mean(error**2))), "float_max": float(np.abs(error).max())}
        rows.append(row)
    return rows


def _differing(found: Signal, expected: Signal) -> Signal:
    """The samples or events that differ. Events that only one side has differ too."""
    shared = min(len(found), len(expected))
    unequal = found[:shared] != expected[:shared]
    surplus = np.arange(shared, max(len(found), len(expected)))
    return np.append(np.flatnonzero(unequal.any(axis=1) if unequal.ndim > 1 else unequal), surplus)
