"""Fits the two networks of the default detector, and writes firmware/fixbeat/detectors/adaptive/weights.py.

The examples are the firmware's own inputs, noted while it runs. The judge's inputs depend on its earlier verdicts, so
it is fitted in rounds, each on what the last round's detector met. That teaches it to recover from its own mistakes.
"""

import argparse
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
import numpy as np
import torch
from detector_clips import Clip, clips, is_held_out, read_noises, read_sources
from numpy.typing import NDArray

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ, to_microvolts
from fixbeat_sim.hardware.resources import PACKAGE_DIR
from fixbeat_tools.scoring import qrs, strips
from fixbeat_tools.scoring.records import annotated_records

Array = NDArray[Any]

LOOK_SIZES = (44, 44, 12)  # inputs, first units, second units
JUDGE_SIZES = (59, 32, 12)
LOOK_EPOCHS = 40
JUDGE_EPOCHS = (3, 6, 24)  # in each round
_EPOCH_EXAMPLES = 500_000
_BATCH = 1024
_JUDGE_SCORE_INPUT = 12

_stage = load("jit", "fixbeat.detectors.adaptive.stage")
_format = load("cpython", "fixbeat.detectors.adaptive.layers")
_advance, _REFRACTORY, _JUDGE_SAMPLES = _stage.advance, _stage.REFRACTORY_SAMPLES, _stage.JUDGE_SAMPLES
_MASK, _LOOK_SAMPLES = _stage.RING_MASK, _stage.LOOK_SAMPLES
_WEIGHT_ONE = 2**_format.WEIGHT_BITS
_BIAS_ONE = _WEIGHT_ONE * 256 / _format.BIAS_INPUT


@dataclass
class Case:
    """A clip after the clean-up filters. Times are samples of `ecg`."""

    ecg: Array
    beats: Array
    slack: Array
    margin: float


@dataclass
class Examples:
    inputs: Array
    labels: Array


def cleaned(clip: Clip, rng: np.random.Generator) -> Case:
    chain = load("jit", "fixbeat.chain").Chain(len(clip.signal_mv))
    load("jit", "fixbeat.filters").attach(chain, {"mains_hz": rng.choice([0, 0, 0, 50, 60])})
    np.frombuffer(chain.raw, np.int32)[:] = to_microvolts(clip.signal_mv)
    chain.process(len(clip.signal_mv))
    beats = np.r_[-1e6, clip.beats_s * FS_HZ + chain.delay_samples, 1e9]
    ecg = np.frombuffer(chain.ecg, np.int32).astype(np.int16)
    return Case(ecg, beats, np.r_[0, clip.slack_s * FS_HZ, 0], clip.margin_s * FS_HZ)


@numba.njit
def _watch(detector: Any, ecg: Array, judged: bool, inputs: Array, events: Array) -> int:
    """Run the firmware, and note each candidate's inputs to one network. Returns how many there were.

    An event is the candidate's R peak, its hill, whether the network was asked, and whether it became a beat.
    """
    spare, peaks = np.empty_like(ecg), np.empty_like(ecg)
    done = count = 0
    while done < len(ecg):
        due, since, start = detector.next, detector.patient.rhythm.since_samples, done
        asked = not detector.racing.too_fast
        done = _advance(detector, ecg, spare, spare, spare, peaks, spare, done, len(ecg))
        if not judged and detector.past.hill_uv:
            age = (detector.past.now - detector.candidates[detector.newest].peak_at) & _MASK
            inputs[count] = detector.look.network.inputs
            events[count] = (done - 1 - age, done - 1 - _LOOK_SAMPLES, 1, 0)
            count += 1
        elif judged and due >= 0 and (detector.past.now - detector.candidates[due].peak_at) & _MASK == _JUDGE_SAMPLES:
            asked = asked and since + done - start - _JUDGE_SAMPLES >= _REFRACTORY
            inputs[count] = detector.judge.network.inputs
            events[count] = (done - 1 - _JUDGE_SAMPLES, done - 1 - _JUDGE_SAMPLES, int(asked), int(peaks[done - 1] > 0))
            count += 1
    return count


def _label(case: Case, events: Array, judged: bool) -> tuple[Array, Array]:
    """Which candidates are beats, and which are fit to learn from.

    The candidate nearest to an annotation is the beat. For the judge it is the nearest that is still to come, and none
    once a beat has been found there. Others on the same wave are neither right nor wrong.
    """
    peaks, hills, asked, accepted = events.T
    beat = np.searchsorted((case.beats[:-1] + case.beats[1:]) / 2, peaks)
    off = np.abs(peaks - case.beats[beat])
    near = off <= case.slack[beat]
    distance = off + np.abs(hills - case.beats[beat]) / 2
    beaten, claimed = np.zeros((2, len(peaks)), bool)
    for step in range(1, 6):
        rivals = (beat[step:] == beat[:-step]) & near[step:] & near[:-step]
        beaten[:-step] |= rivals & (distance[step:] < distance[:-step])
        if judged:
            claimed[step:] |= rivals & (accepted[:-step] > 0)
        else:
            beaten[step:] |= rivals & (distance[step:] >= distance[:-step])
    annotated = (peaks >= case.margin) & (peaks < len(case.ecg) - case.margin)
    return near & ~beaten & ~claimed, (asked > 0) & annotated & ~(beaten & ~claimed & (off <= 8))


def gather(cases: Iterable[Case], look_table: bytes, judge_table: bytes, judged: bool) -> Examples:
    """The examples for the judge, or else for the first look."""
    fresh = _stage.Detector(look_table, judge_table)
    inputs = np.empty((4000, (JUDGE_SIZES if judged else LOOK_SIZES)[0]), np.int16)
    events = np.empty((len(inputs), 4), np.int64)
    all_inputs, all_labels = [], []
    for case in cases:
        detector = np.frombuffer(bytearray(fresh.tobytes()), fresh.dtype)[0]
        count = _watch(detector, case.ecg.astype(np.int32), judged, inputs, events)
        labels, usable = _label(case, events[:count], judged)
        all_inputs.append(inputs[:count][usable])
        all_labels.append(labels[usable])
    return Examples(np.concatenate(all_inputs), np.concatenate(all_labels))


def new_network(sizes: tuple[int, int, int]) -> torch.nn.Sequential:
    inputs, first, second = sizes
    linear, rectifier = torch.nn.Linear, torch.nn.ReLU()
    return torch.nn.Sequential(linear(inputs, first), rectifier, linear(first, second), rectifier, linear(second, 1))


def table_of(network: torch.nn.Sequential) -> bytes:
    layers: list[Any] = list(network[::2])
    rows = [torch.column_stack([layer.bias * _BIAS_ONE, layer.weight * _WEIGHT_ONE]).ravel() for layer in layers]
    weights = torch.cat(rows).round().int() + _format.WEIGHT_ZERO
    return bytes([layer.in_features for layer in layers] + weights.tolist())


def trusting_judge() -> bytes:
    """The judge to start from, which repeats the first look's score."""
    network: Any = new_network(JUDGE_SIZES).requires_grad_(False)
    for values in network.parameters():
        values.zero_()
    network[0].weight[0, _JUDGE_SCORE_INPUT] = network[2].weight[0, 0] = network[4].weight[0, 0] = 1.5
    return table_of(network)


def _forward(network: torch.nn.Sequential, inputs: torch.Tensor, rounded: bool) -> torch.Tensor:
    """With `rounded`, the weights act as the bytes that they will become, yet still learn in small steps."""
    values = inputs / 256
    layers: list[Any] = list(network[::2])
    for layer in layers:
        weight, bias = layer.weight, layer.bias
        if rounded:
            weight = weight + ((weight * _WEIGHT_ONE).round() / _WEIGHT_ONE - weight).detach()
            bias = bias + ((bias * _BIAS_ONE).round() / _BIAS_ONE - bias).detach()
        values = torch.nn.functional.linear(values, weight, bias)
        values = values if layer is layers[-1] else values.relu()
    return values[:, 0]


def train(network: torch.nn.Sequential, examples: Examples, epochs: int, rng: np.random.Generator) -> None:
    """Adam on the cross-entropy. Most examples are easy, so those are drawn seldom and then count for more."""
    inputs, labels = torch.from_numpy(examples.inputs), torch.from_numpy(examples.labels).float()
    steps = _EPOCH_EXAMPLES // _BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.008, total_steps=epochs * steps, pct_start=0.1)
    for epoch in range(epochs):
        if epoch % 4 == 1 or epoch == 0:
            with torch.no_grad():
                scores = torch.cat([_forward(network, part, False) for part in inputs.split(4096)])
            chances = ((scores.sigmoid() - labels).abs().sqrt() + 0.04).double().numpy()
            importance = torch.from_numpy(chances.mean() / chances).float()
        drawn = np.repeat(np.arange(len(chances)), rng.multinomial(steps * _BATCH, chances / chances.sum()))
        for batch in torch.from_numpy(rng.permutation(drawn)).split(_BATCH):
            scores = _forward(network, inputs.index_select(0, batch), rounded=epoch >= 0.85 * epochs)
            loss = torch.nn.functional.binary_cross_entropy_with_logits(scores, labels[batch], importance[batch])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            for values in network.parameters():
                values.data.clamp_(-127 / _WEIGHT_ONE, 127 / _WEIGHT_ONE)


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
