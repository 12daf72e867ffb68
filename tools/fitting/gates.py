"""The gates of the default CPR filter.

The examples are the even-numbered records of cudb, mitdb and vfdb, each mixed with an artifact that holds no beat.
Only `zoll` has one, so it is also played at other rates and in other shapes, and more are made up.
"""

from pathlib import Path

import numpy as np
import torch
from cpr_clips import SAMPLES, Maker, rms
from folds import fold_of
from networks import Array
from scipy import signal

from fixbeat_sim.engines.loader import load
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.reference.cpr import finder, smoother
from fixbeat_sim.reference.cpr.plan import RAMP_Q12
from fixbeat_tools.scoring import cpr, mixtures

MODULE = "cpr.fitted"
FOLDERS = ("cpr", "cudb", "mitdb", "nstdb", "vfdb")
REPORTS = ("gains",)

EDGES_HZ = (1.4, 2.8, 4.7, 8.5)
SNRS_DB = (12, 6, 0, 0, 0, -6, -6, -6, -12)  # the weak artifacts teach the gates to leave the ECG alone
SPEEDS = {"vf": (0.8, 2.0), "organised": (0.55, 1.2)}  # at which some hearts play: fine VF, and slow, wide beats
ARTIFACTS = ("as recorded",) * 4 + ("zoll",) * 2 + ("",)  # "zoll" is varied, and "" made up
FOUND_SHARE = 0.35  # of the mixtures, in which the instants are the finder's
MIXTURES = 700
STEPS = 300
DECAY = 2e-4

_SUPPRESSOR = load("cpython", "fixbeat.cpr.suppressor")
_REACH = _SUPPRESSOR.REACH_FRAMES + 1  # the window ends in a zero
_LOW_PASSES = [signal.firwin(2 * _REACH + 1, hz, fs=FS_HZ / 8, window=("tukey", 0.7))[_REACH:-1] for hz in EDGES_HZ]
_TAPS_Q12 = np.rint(4096 * np.array(_LOW_PASSES).T).astype(int)
_CURVE = torch.from_numpy(RAMP_Q12 / 4096).float()


def collect(data: Path) -> dict[bool, list[Array]]:
    """With `zoll`, and without."""
    return {True: _mixtures(data, ARTIFACTS), False: _mixtures(data, ("",))}


def _mixtures(data: Path, artifacts: tuple[str, ...]) -> list[Array]:
    """A row for each frame: the network's inputs, the bands, what the canceller left, and the mixture's number."""
    maker = Maker(data, seed=1)
    dice, recorded = maker.dice, maker.arrests[0].artifacts()[0]
    found = [mixtures.clean_pieces(record) for record in cpr.clean_records(data) if mixtures.is_fitted_on(record)]
    hearts = {rhythm: [pieces for kind, pieces in found if kind == rhythm and pieces] for rhythm in SPEEDS}
    rows: list[list[Array]] = []
    for number in range(MIXTURES):
        rhythm, source = list(SPEEDS)[number % 2], artifacts[number % len(artifacts)]
        speed = dice.uniform(*SPEEDS[rhythm]) if dice.random() < 0.3 else 1
        heart_uv = 1000 * maker.noise.replay(mixtures.cleaned_up(dice.pick(dice.pick(hearts[rhythm]))), speed)
        if source == "as recorded":
            artifact = recorded.cut(int(dice.integers(len(recorded.signal_mv))), SAMPLES)
        else:
            artifact = maker.artifact(source)
        scale = rms(heart_uv) / rms(artifact.signal_mv[artifact.periods()]) * 10 ** (-dice.choice(SNRS_DB) / 20)
        mixed_uv = np.rint(heart_uv + scale * artifact.signal_mv).astype(np.int64)
        given = [(mark, mark) for mark in np.rint(artifact.instants_s * FS_HZ).astype(int).tolist()]
        seen = smoother.analyse(mixed_uv, finder.find(mixed_uv) if dice.random() < FOUND_SHARE else given, _TAPS_Q12)
        left = smoother.to_frames(mixed_uv - heart_uv)[seen.frames] - seen.periodic
        weight = seen.amplitude_q12 / 4096  # a fading frame counts as much as its amplitude lets the filter act on it
        if len(left) > SAMPLES // 32:
            parts = (
                seen.inputs_q8 / 256,
                seen.bands * weight[:, None] ** 2,
                left * weight,
                np.full(len(left), len(rows)),
            )
            rows.append([part[::2] for part in parts])  # neighbours are much alike
    return [np.concatenate(column) for column in zip(*rows, strict=True)]


def fit(both: dict[bool, list[Array]], without_fold: int | None) -> str:
    """The gates that give the highest mean gain in dB."""
    examples = both[without_fold != fold_of(Path("zoll"))]
    inputs, bands, left = (torch.from_numpy(part).float() for part in examples[:3])
    mixture, width, units = torch.from_numpy(examples[3]), inputs.shape[1], _SUPPRESSOR.HIDDEN
    torch.manual_seed(0)
    hidden, gates = torch.nn.Linear(width, units), torch.nn.Linear(width + units, _SUPPRESSOR.BANDS)
    weights = [*hidden.parameters(), *gates.parameters()]
    optimiser = torch.optim.LBFGS(weights, max_iter=STEPS, history_size=20, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        places = (128 + 32 * gates(torch.cat([inputs, hidden(inputs).relu()], dim=1))).clamp(0, 255.9)
        below = places.long()
        opened = _CURVE[below].lerp(_CURVE[below + 1], places - below)
        energies = torch.zeros(int(mixture[-1]) + 1).index_add(0, mixture, ((opened * bands).sum(dim=1) - left) ** 2)
        total = energies.log().mean() + DECAY * sum(values.square().sum() for values in weights)
        total.backward()
        return total

    optimiser.step(loss)
    scaled = 2**16 * torch.cat([hidden.bias, gates.bias]), 256 * hidden.weight, 256 * gates.weight
    biases_q16, hidden_q8, gates_q8 = (part.detach().round().long().numpy() for part in scaled)
    return _module_text(biases_q16, _TAPS_Q12, hidden_q8, gates_q8)


def _module_text(biases_q16: Array, *parts: Array) -> str:
    comments = (
        f"Low-pass filters at {', '.join(map(str, EDGES_HZ))} Hz in Q12: a column each, centre tap first.",
        "A row a hidden unit: a Q8 weight for each input.",
        "A row a band's gate: the same, and then a weight for each hidden unit.",
    )
    lines = ['"""The suppressor\'s filters and weights. Written by tools/fitting/gates.py."""', ""]
    lines += ["from array import array", "", "from fixbeat.buffers import SHORT_ZERO", "", "# fmt: off"]
    lines += ["# Of each hidden unit, and then of each gate.", f"BIASES_Q16 = {biases_q16.tolist()}", ""]
    lines += ['MODEL = array("H", [SHORT_ZERO + value for value in [']
    for comment, rows in zip(comments, parts, strict=True):
        lines += [f"    # {comment}", *(f"    {', '.join(map(str, row))}," for row in rows)]
    return "\n".join([*lines, "]])", "# fmt: on", ""])
