"""Fits the two networks of the default detector, and writes firmware/fixbeat/detectors/adaptive/weights.py.

The examples are the firmware's own inputs, noted while it runs. The judge's inputs depend on its earlier verdicts, so
it is fitted in rounds, each on what the last round's detector met. That teaches it to recover from its own mistakes.

DATA holds the folders cpsc2019, mitdb, svdb and nstdb.
"""

from pathlib import Path
from typing import Any

import folds
import networks
import numpy as np
from detector_clips import clips
from detector_examples import Case, cleaned, gather
from detector_sources import is_held_out, read_noises, read_sources
from networks import Examples, new_network, table_of, train

from fixbeat_tools.scoring import qrs, strips
from fixbeat_tools.scoring.records import annotated_records

LOOK_SIZES = (44, 44, 12, 1)  # inputs, first units, second units, scores
JUDGE_SIZES = (60, 32, 12, 1)
LOOK_STEPS = 36_000
JUDGE_STEPS = (1500, 4000, 21_000)  # in each round
DECAY = 0.01
_JUDGE_SCORE_INPUT = 12


def trusting_judge() -> bytes:
    """The judge to start from, which repeats the first look's score."""
    network: Any = new_network(JUDGE_SIZES).requires_grad_(False)
    for values in network.parameters():
        values.zero_()
    network[0].weight[0, _JUDGE_SCORE_INPUT] = network[1].weight[0, 0] = network[2].weight[0, 0] = 1.5
    return table_of(network)


def fit_look(cases: list[Case]) -> bytes:
    look = new_network(LOOK_SIZES)
    train(look, gather(cases, table_of(look), trusting_judge(), judged=False), LOOK_STEPS, DECAY)
    return table_of(look)


def fit_judge(cases: list[Case], look_table: bytes) -> bytes:
    judge, table = new_network(JUDGE_SIZES), trusting_judge()
    met: list[Examples] = []
    for turn, steps in enumerate(JUDGE_STEPS):
        last = turn == len(JUDGE_STEPS) - 1
        met = [*met[-1:], gather(cases if last else cases[turn::3], look_table, table, judged=True)]
        both = Examples(np.concatenate([one.inputs for one in met]), np.concatenate([one.targets for one in met]))
        train(judge, both, steps, DECAY)
        table = table_of(judge)
    return table


def print_held_out(data: Path) -> None:
    for name in ("mitdb", "svdb"):
        print(name, qrs.score_records([one for one in annotated_records(data / name) if is_held_out(one)], {}).total)
    for row in strips.score_records([one for one in annotated_records(data / "cpsc2019") if is_held_out(one)], {}).rows:
        print("cpsc2019", row)
    print("nstdb", qrs.score(data / "nstdb", {}).total)


def main(data: Path, held_out: bool) -> None:
    if held_out:
        print_held_out(data)
        return
    rng = np.random.default_rng(0)
    holters = read_sources(data / "mitdb", 2) + read_sources(data / "svdb", 2)
    made = clips(read_sources(data / "cpsc2019", 1), holters, read_noises(data / "nstdb"), rng)
    cases = [cleaned(clip, rng) for clip in made]
    look_table = fit_look(cases)
    tables = {"LOOK_TABLE": look_table, "JUDGE_TABLE": fit_judge(cases, look_table)}
    networks.write("detectors/adaptive/weights.py", "detector.py", tables)


if __name__ == "__main__":
    main(**vars(folds.parse_arguments(__doc__, held_out=True)))
