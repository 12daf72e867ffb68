"""Fits the two networks of the default detector, and writes firmware/fixbeat/detectors/adaptive/weights.py.

The examples are the firmware's own inputs, noted while it runs. The judge's inputs depend on its earlier verdicts, so
it is fitted in rounds, each on what the last round's detector met. That teaches it to recover from its own mistakes.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import torch
from detector_clips import clips
from detector_examples import Case, Examples, cleaned, gather
from detector_network import new_network, table_of, train
from detector_sources import is_held_out, read_noises, read_sources

from fixbeat_sim.hardware.resources import PACKAGE_DIR
from fixbeat_tools.scoring import qrs, strips
from fixbeat_tools.scoring.records import annotated_records

LOOK_SIZES = (44, 44, 12)  # inputs, first units, second units
JUDGE_SIZES = (59, 32, 12)
LOOK_EPOCHS = 70
JUDGE_EPOCHS = (3, 8, 40)  # in each round
_JUDGE_SCORE_INPUT = 12


def trusting_judge() -> bytes:
    """The judge to start from, which repeats the first look's score."""
    network: Any = new_network(JUDGE_SIZES).requires_grad_(False)
    for values in network.parameters():
        values.zero_()
    network[0].weight[0, _JUDGE_SCORE_INPUT] = network[2].weight[0, 0] = network[4].weight[0, 0] = 1.5
    return table_of(network)


def fit_look(cases: list[Case], rng: np.random.Generator) -> bytes:
    look = new_network(LOOK_SIZES)
    train(look, gather(cases, table_of(look), trusting_judge(), judged=False), LOOK_EPOCHS, rng)
    return table_of(look)


def fit_judge(cases: list[Case], look_table: bytes, rng: np.random.Generator) -> bytes:
    judge, table = new_network(JUDGE_SIZES), trusting_judge()
    met: list[Examples] = []
    for turn, epochs in enumerate(JUDGE_EPOCHS):
        last = turn == len(JUDGE_EPOCHS) - 1
        met = [*met[-1:], gather(cases if last else cases[turn::3], look_table, table, judged=True)]
        both = Examples(np.concatenate([one.inputs for one in met]), np.concatenate([one.labels for one in met]))
        train(judge, both, epochs, rng)
        table = table_of(judge)
    return table


def write_weights(path: Path, look_table: bytes, judge_table: bytes) -> None:
    text = '"""The tables of `layers.Layers`, as `tools/fitting/detector.py` wrote them."""\n'
    for name, table in (("LOOK_TABLE", look_table), ("JUDGE_TABLE", judge_table)):
        lines = ["".join(f"\\x{byte:02x}" for byte in table[at : at + 28]) for at in range(0, len(table), 28)]
        text += f"\n{name} = (\n" + "".join(f'    b"{line}"\n' for line in lines) + ")\n"
    path.write_text(text)


def print_held_out(data: Path) -> None:
    for name in ("mitdb", "svdb"):
        print(name, qrs.score_records([one for one in annotated_records(data / name) if is_held_out(one)], {}).total)
    for row in strips.score_records([one for one in annotated_records(data / "cpsc2019") if is_held_out(one)], {}).rows:
        print("cpsc2019", row)
    print("nstdb", qrs.score(data / "nstdb", {}).total)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=os.environ.get("FIXBEAT_DATA"), help="or FIXBEAT_DATA")
    parser.add_argument(
        "--held-out", action="store_true", help="fit nothing; score the records that the fit leaves out"
    )
    args = parser.parse_args()
    if args.data is None:
        parser.error("name the folder that holds cpsc2019, mitdb, svdb and nstdb, or set FIXBEAT_DATA")
    if args.held_out:
        print_held_out(args.data)
        return
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    holters = read_sources(args.data / "mitdb", 2) + read_sources(args.data / "svdb", 2)
    made = clips(read_sources(args.data / "cpsc2019", 1), holters, read_noises(args.data / "nstdb"), rng)
    cases = [cleaned(clip, rng) for clip in made]
    look_table = fit_look(cases, rng)
    write_weights(PACKAGE_DIR / "detectors/adaptive/weights.py", look_table, fit_judge(cases, look_table, rng))


if __name__ == "__main__":
    main()
