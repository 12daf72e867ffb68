"""Fits the gates of the default CPR filter, and writes firmware/fixbeat/cpr/fitted.py.

    python tools/fitting/cpr_gates.py DATA               # about 3 minutes
    python tools/fitting/cpr_gates.py DATA --held-out

DATA holds the folders cpr, cudb, mitdb, vfdb, cinc2015 and nstdb. The gates need an artifact with no beat in it, and
only `zoll` has one. So with --held-out they are fitted on made-up artifacts alone, and scored on that of `zoll`.
"""

from array import array
from dataclasses import dataclass
from pathlib import Path

import folds
import numpy as np
from adam import Adam
from cpr_clips import SAMPLES, Library, Maker, rms, unit
from perceptron import Array
from scipy import signal

from fixbeat_sim.engines.loader import PACKAGE_DIR, load
from fixbeat_sim.formats import FS_HZ
from fixbeat_sim.reference.cpr import smoother
from fixbeat_sim.reference.cpr.plan import RAMP_Q12
from fixbeat_tools.console import print_table
from fixbeat_tools.scoring import cpr, mixtures

EDGES_HZ = (1.4, 2.8, 4.7, 8.5)
SNRS_DB = (12, 6, 0, 0, 0, -6, -6, -6, -12)  # the weak artifacts teach the gates to leave the ECG alone
HEARTS = ("vf", "organised", "vf", "organised", "icu")
ARTIFACTS = ("as recorded", "as recorded", "as recorded", "zoll", "zoll", "", "")  # "zoll" is varied, and "" made up
MIXTURES = 630
STEPS = 3000
DECAY = 1e-4

_SUPPRESSOR = load("cpython", "fixbeat.cpr.suppressor")
_REACH = _SUPPRESSOR.REACH_FRAMES + 1  # the window ends in a zero
_LOW_PASSES = [signal.firwin(2 * _REACH + 1, hz, fs=FS_HZ / 8, window=("tukey", 0.7))[_REACH:-1] for hz in EDGES_HZ]
_TAPS_Q12 = np.rint(4096 * np.array(_LOW_PASSES).T).astype(int)
_CURVE = RAMP_Q12 / 4096
_CURVE_SLOPES = 32 * np.gradient(_CURVE)
_BATCH = 16  # mixtures, of which every third frame is taken


@dataclass(frozen=True)
class Example:
    """One mixture, with a row for each frame."""

    inputs: Array  # of the network, after a 1 for its bias
    bands: Array
    wanted: Array  # the artifact that the canceller left


def main(data: Path, held_out: bool) -> None:
    library = Library(data)
    if held_out:
        use_gates_without_zoll(library)
        show_gains(data)
    else:
        write(*fit(collect(library, ARTIFACTS, MIXTURES)))


def use_gates_without_zoll(library: Library) -> None:
    """From now on, let the firmware on `jit` run with gates that know only made-up artifacts."""
    biases_q16, *parts = _rounded(*fit(collect(library, ("",), MIXTURES // 2)))
    fitted = load("jit", "fixbeat.cpr.fitted")
    fitted.BIASES_Q16 = biases_q16.tolist()
    fitted.MODEL = array("H", fitted.SHORT_ZERO + np.concatenate([part.ravel() for part in parts]))


def show_gains(data: Path) -> None:
    records = [record for record in cpr.clean_records(data) if not mixtures.is_fitted_on(record)]
    print_table(cpr.gains(records, mixtures.load_artifact(data), {}))


def collect(library: Library, artifacts: tuple[str, ...], count: int) -> list[Example]:
    maker = Maker(library, seed=1)
    recorded = library.arrests[0].artifacts()
    examples = []
    for n in range(count):
        kind, source = HEARTS[n % len(HEARTS)], artifacts[n % len(artifacts)]
        speeds = (0.8, 1.8) if kind == "vf" else (0.55, 1.2)  # also fine VF, and slow, wide beats
        heart_uv = maker.between(150, 600) * unit(maker.heart(kind, *speeds))
        if source == "as recorded":
            whole = recorded[maker.rng.random() < 0.25]  # the first stretch has the pauses, so it serves more often
            artifact = whole.cut(int(maker.rng.integers(len(whole.signal_mv))), SAMPLES)
        else:
            artifact = maker.artifact(source)
        scale = rms(heart_uv) / rms(artifact.signal_mv[artifact.periods()]) * 10 ** (-maker.rng.choice(SNRS_DB) / 20)
        artifact_uv = scale * artifact.signal_mv
        marks = np.rint(artifact.instants_s * FS_HZ).astype(int).tolist()
        seen = smoother.analyse(
            np.rint(heart_uv + artifact_uv).astype(np.int64), list(zip(marks, marks, strict=True)), _TAPS_Q12
        )
        inputs = np.column_stack([np.ones(len(seen.frames)), seen.inputs_q8 / 256])
        wanted = smoother.to_frames(artifact_uv)[seen.frames] - seen.periodic
        weight = seen.amplitude_q12 / 4096  # a fading frame counts as much as its amplitude lets the filter act on it
        examples.append(Example(inputs, seen.bands * weight[:, None] ** 2, wanted * weight))
    return [example for example in examples if len(example.wanted) > SAMPLES // 32]


def fit(examples: list[Example]) -> tuple[Array, Array]:
    """The weights of both layers, a column a unit, that give the highest mean gain in dB."""
    rng = np.random.default_rng(0)
    width = examples[0].inputs.shape[1]
    hidden = rng.normal(0, 0.1, (width, _SUPPRESSOR.HIDDEN))
    gates = rng.normal(0, 0.1, (width + _SUPPRESSOR.HIDDEN, _SUPPRESSOR.BANDS))
    adam = Adam((hidden, gates), STEPS, first_step=0.02, decay=DECAY)
    for step in range(STEPS):
        taken = slice(step % 3, None, 3)
        each = [_slopes(hidden, gates, examples[k], taken) for k in rng.integers(len(examples), size=_BATCH)]
        adam.move([np.mean(slopes, axis=0) for slopes in zip(*each, strict=True)])
    return hidden, gates


def _slopes(hidden: Array, gates: Array, example: Example, taken: slice) -> tuple[Array, Array]:
    """Of the logarithm of the error's energy, for the weights of each layer."""
    inputs, bands = example.inputs[taken], example.bands[taken]
    units = np.maximum(inputs @ hidden, 0)
    fed = np.hstack([inputs, units])
    places = np.clip(128 + 32 * fed @ gates, 0, 256)
    below = places.astype(int)
    opened = _CURVE[below] + _CURVE_SLOPES[below] * (places - below) / 32
    error = (opened * bands).sum(axis=1) - example.wanted[taken]
    pull = (2 * error / (error @ error))[:, None] * bands * _CURVE_SLOPES[below]
    return inputs.T @ (pull @ gates[len(hidden) :].T * (units > 0)), fed.T @ pull


def _rounded(hidden: Array, gates: Array) -> list[Array]:
    """The biases, and then the three parts of the firmware's model."""
    biases_q16, hidden_q8, gates_q8 = 2**16 * np.r_[hidden[0], gates[0]], 256 * hidden[1:].T, 256 * gates[1:].T
    return [np.rint(part).astype(int) for part in (biases_q16, _TAPS_Q12, hidden_q8, gates_q8)]


def write(hidden: Array, gates: Array) -> None:
    biases_q16, *parts = _rounded(hidden, gates)
    comments = (
        f"Low-pass filters at {', '.join(map(str, EDGES_HZ))} Hz in Q12: a column each, centre tap first.",
        "A row a hidden unit: a Q8 weight for each input.",
        "A row a band's gate: the same, and then a weight for each hidden unit.",
    )
    lines = ['"""The suppressor\'s filters and weights. Written by tools/fitting/cpr_gates.py."""', ""]
    lines += ["from array import array", "", "from fixbeat.buffers import SHORT_ZERO", "", "# fmt: off"]
    lines += ["# Of each hidden unit, and then of each gate.", f"BIASES_Q16 = {biases_q16.tolist()}", ""]
    lines += ['MODEL = array("H", [SHORT_ZERO + value for value in [']
    for comment, rows in zip(comments, parts, strict=True):
        lines += [f"    # {comment}", *(f"    {', '.join(map(str, row))}," for row in rows)]
    (PACKAGE_DIR / "cpr" / "fitted.py").write_text("\n".join([*lines, "]])", "# fmt: on", ""]))


if __name__ == "__main__":
    main(*folds.parse_arguments(__doc__))
