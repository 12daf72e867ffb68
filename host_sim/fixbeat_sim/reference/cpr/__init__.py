"""Models of the CPR filters, and the published method as a function: `remove_cpr_artifact`."""

from typing import Any

import numpy as np

from fixbeat_sim.formats import ECG_LIMIT_UV, FS_HZ, Floats
from fixbeat_sim.options.cpr import CprOptions
from fixbeat_sim.reference.cpr import classic, instants, smoother
from fixbeat_sim.reference.cpr.plan import DELAY_SAMPLES
from fixbeat_sim.reference.cpr.published import CprResult, remove_cpr_artifact
from fixbeat_sim.reference.model import Model, Signal, delayed

__all__ = ["CprResult", "floating", "integer", "offline", "remove_cpr_artifact"]


def integer(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, exactly as the firmware gives them."""
    if "source" not in options:
        return
    events = _add_instants(model, options["source"])
    if options.get("filter") == "classic":
        _subtract(model, *classic.estimate(model.ecg, events, *classic.settings(options)))
    else:
        _subtract(model, *smoother.estimate(model.ecg, events), smoother.EARLY_SAMPLES)


def floating(model: Model, options: dict[str, Any]) -> None:
    """Add this part's streams, without rounding. For `classic` that is the published method, delayed."""
    if "source" not in options or options.get("filter") != "classic":
        return integer(model, options)  # the smoother's model rounds only integers
    events = _add_instants(model, options["source"])
    harmonics, step_q16, gap_samples = classic.settings(options)
    marks = [instant for _, instant in events]
    result = remove_cpr_artifact(model.ecg, marks, harmonics=harmonics, step=step_q16 / 2**17, gap_limit=gap_samples)
    return _subtract(model, result.artifact, 4096 * result.amplitude)


def offline(model: Model, options: CprOptions, config: dict[str, Any]) -> Floats:
    """For `--engine reference`: filter the float model's `ecg` (µV). Returns the instants used, in seconds.

    `config` is the job's section for this part, which a board's recording may have added to.
    """
    if "source" not in config:
        return np.empty(0)
    lag = model.delay_samples
    signal = model.ecg[lag:] if config["source"] == "ecg" else model.streams["aux"]
    marks = np.array([instant for _, instant in instants.find(signal, config["source"])], np.int64)
    if config.get("filter") == "classic":
        harmonics, step_q16, _ = classic.settings(config)
        # The firmware's step is rounded; where it stands for the one in the options, that one counts.
        step = options.step if round(options.step * 2**17) == step_q16 else step_q16 / 2**17
        ecg = np.where(model.aligned("gap"), 0, model.ecg)
        result = remove_cpr_artifact(
            ecg[lag:], marks, harmonics=harmonics, step=step, gap_limit=config.get("gap_samples")
        )
        artifact, amplitude = np.pad([result.artifact, 4096 * result.amplitude], ((0, 0), (lag, 0)))
        model.add({"amplitude": amplitude, "artifact": artifact})
        model.add_filter("cpr", ecg - artifact)
    else:
        floating(model, config)
    return marks[marks >= 0] / FS_HZ


def _add_instants(model: Model, source: str) -> list[instants.Event]:
    events = instants.find(model.ecg if source == "ecg" else model.aligned("aux"), source)
    model.add(instants.streams(events, len(model.ecg)))
    return events


def _subtract(model: Model, artifact: Signal, amplitude_q12: Signal, early_samples: int = 0) -> None:
    artifact, amplitude_q12 = (delayed(signal, DELAY_SAMPLES - early_samples) for signal in (artifact, amplitude_q12))
    model.add({"amplitude": amplitude_q12, "artifact": artifact}, DELAY_SAMPLES)
    cleaned = np.clip(delayed(model.ecg, DELAY_SAMPLES) - artifact, -ECG_LIMIT_UV, ECG_LIMIT_UV)
    model.add_filter("cpr", cleaned, DELAY_SAMPLES)
