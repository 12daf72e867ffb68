"""Fits the gates of the default CPR filter, and writes firmware/fixbeat/cpr/fitted.py.

    python fitting/cpr_gates.py DATA    # the folder that holds cpr, cudb, mitdb and vfdb

The examples are mixtures of the even-numbered records with the artifact of `zoll`. That is one patient's artifact, so
it is also played faster and slower, inverted, and with its harmonics shifted in phase and size.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import optimize, signal

from fixbeat_sim.engines.loader import PACKAGE_DIR, load
from fixbeat_sim.formats import FS_HZ, Floats
from fixbeat_sim.readers.resample import resample
from fixbeat_sim.reference.cpr import smoother
from fixbeat_sim.reference.cpr.plan import RAMP_Q12
from fixbeat_tools.scoring import mixtures
from fixbeat_tools.scoring.records import annotated_records

EDGES_HZ = (1.4, 2.8, 4.7, 8.5)
SNRS_DB = (12, 6, 0, 0, 0, -6, -6, -6, -12)  # the weak artifacts teach the gates to leave the ECG alone
MIXTURES = {"vf": 300, "organised": 300}
SPEEDS = {"vf": (0.8, 2.0), "organised": (0.55, 1.2)}  # at which some pieces play: fine VF, and slow, wide beats
DECAY = 2e-4

_SUPPRESSOR = load("cpython", "fixbeat.cpr.suppressor")
HIDDEN_UNITS = _SUPPRESSOR.HIDDEN


@dataclass
class Examples:
    """A row for each frame."""

    inputs: Floats  # of the network, after a 1 for its bias
    bands: Floats
    wanted: Floats  # the artifact that the canceller left
    mixture: Floats  # which one the frame belongs to


def main(data: Path) -> None:
    reach = _SUPPRESSOR.REACH_FRAMES + 1  # the window ends in a zero
    low_passes = [signal.firwin(2 * reach + 1, hz, fs=FS_HZ / 8, window=("tukey", 0.7))[reach:-1] for hz in EDGES_HZ]
    taps_q12 = np.rint(4096 * np.array(low_passes).T).astype(int)
    hidden, gates = fit(collect(data, taps_q12))
    write(taps_q12, hidden, gates)


def collect(data: Path, taps_q12: Floats) -> Examples:
    records = [record for name in ("cudb", "mitdb", "vfdb") for record in annotated_records(data / name)]
    found = [mixtures.clean_pieces(record) for record in records if mixtures.is_fitted_on(record)]
    whole = mixtures.load_artifact(data)
    rng = np.random.default_rng(0)
    parts = []
    for rhythm, count in MIXTURES.items():
        sources = [pieces for kind, pieces in found if kind == rhythm and pieces]
        for n in range(count):
            pieces = sources[n % len(sources)]
            clean_mv = pieces[rng.integers(len(pieces))]
            if rng.random() < 0.3:
                clean_mv = resample(clean_mv, 5 * round(50 * rng.uniform(*SPEEDS[rhythm])))
            artifact = vary(whole, rng) if rng.random() < 0.4 else whole
            artifact = artifact.cut(rng.integers(len(artifact.signal_mv)), len(clean_mv))
            mixed_mv = mixtures.mix(clean_mv, artifact, rng.choice(SNRS_DB))
            mixed_uv, clean_uv = (1000 * mixtures.cleaned_up(part) for part in (mixed_mv, clean_mv))
            marks = np.rint(artifact.instants_s * FS_HZ).astype(int).tolist()
            seen = smoother.analyse(mixed_uv, [(mark, mark) for mark in marks], taps_q12)
            inputs = np.column_stack([np.ones(len(seen.frames)), seen.inputs_q8 / 256])
            wanted = smoother.to_frames(mixed_uv - clean_uv)[seen.frames] - seen.periodic
            # A fading frame counts as much as its amplitude lets the filter act on it.
            weight = seen.amplitude_q12 / 4096
            parts.append((inputs, seen.bands * weight[:, None] ** 2, wanted * weight, np.full(len(wanted), len(parts))))
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def vary(artifact: mixtures.Artifact, rng: np.random.Generator) -> mixtures.Artifact:
    """Another patient's artifact, as far as one can be made up."""
    rate_hz = 5 * rng.integers(36, 70)  # 75 to 145 compressions a minute
    played = resample(artifact.signal_mv, rate_hz)
    turned = (signal.hilbert(played) * np.exp(2j * np.pi * rng.random())).real
    sharpened = turned + rng.uniform(0, 20) * np.gradient(turned)
    return mixtures.Artifact(sharpened, artifact.instants_s * FS_HZ / rate_hz)


def fit(examples: Examples) -> tuple[Floats, Floats]:
    """The weights of both layers, a column a unit, that give the highest mean gain in dB."""
    inputs, bands = examples.inputs.astype(np.float32), examples.bands.astype(np.float32)
    width = inputs.shape[1]
    curve = (RAMP_Q12 / 4096).astype(np.float32)
    slopes = 32 * np.gradient(curve)

    def layers(weights: Floats) -> tuple[Floats, Floats]:
        hidden, gates = np.split(weights.astype(np.float32), [width * HIDDEN_UNITS])
        return hidden.reshape(width, HIDDEN_UNITS), gates.reshape(width + HIDDEN_UNITS, -1)

    def loss(weights: Floats) -> tuple[float, Floats]:
        hidden, gates = layers(weights)
        units = np.maximum(inputs @ hidden, 0)
        places = np.clip(128 + 32 * (inputs @ gates[:width] + units @ gates[width:]), 0, 256)
        below = places.astype(int)
        opened = curve[below] + slopes[below] * (places - np.floor(places)) / 32
        error = np.einsum("ij,ij->i", opened, bands) - examples.wanted
        energies = np.bincount(examples.mixture, error**2)
        pull = (
            (2 * error / energies[examples.mixture] / len(energies)).astype(np.float32)[:, None] * bands * slopes[below]
        )
        back = pull @ gates[width:].T * (units > 0)
        gradient = np.concatenate([(inputs.T @ back).ravel(), (inputs.T @ pull).ravel(), (units.T @ pull).ravel()])
        return np.log(energies).mean() + DECAY * weights @ weights, gradient + 2 * DECAY * weights

    start = np.random.default_rng(0).normal(0, 0.1, width * HIDDEN_UNITS + (width + HIDDEN_UNITS) * bands.shape[1])
    return layers(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 250}).x)


def write(taps_q12: Floats, hidden: Floats, gates: Floats) -> None:
    def fixed(values: Floats, bits: int) -> Floats:
        return np.rint(values * 2**bits).astype(int)

    parts = {
        f"Low-pass filters at {', '.join(map(str, EDGES_HZ))} Hz in Q12: a column each, centre tap first.": taps_q12,
        "A row a hidden unit: a Q8 weight for each input.": fixed(hidden[1:].T, 8),
        "A row a band's gate: the same, and then a weight for each hidden unit.": fixed(gates[1:].T, 8),
    }
    lines = ['"""The suppressor\'s filters and weights. Written by fitting/cpr_gates.py."""', "", "# fmt: off"]
    lines += ["# Of each hidden unit, and then of each gate."]
    lines += [f"BIASES_Q16 = {fixed(np.r_[hidden[0], gates[0]], 16).tolist()}", "", "MODEL = ["]
    for comment, rows in parts.items():
        lines += [f"    # {comment}", *(f"    {', '.join(map(str, row))}," for row in rows)]
    lines += ["]", "# fmt: on"]
    (PACKAGE_DIR / "cpr" / "fitted.py").write_text("\n".join([*lines, ""]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
