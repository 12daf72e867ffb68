"""The choice of QRS detector, and its parameters."""

import re
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import FS_HZ, Floats, Ints
from fixbeat_sim.options import own_detector
from fixbeat_sim.options.ranges import CONFIG, in_firmware_units

_ROWS = CONFIG["detector"]
CLASSIC = tuple(name for name in _ROWS["name"] if name not in ("adaptive", "own"))
DETECTORS = ("adaptive", *CLASSIC, "dtu")

_WITH_TEMPLATE = ("matched", "correlation")
_TEMPLATE_SAMPLES, _TEMPLATE_VALUES = _ROWS["template"]  # a given template is scaled to fill that range
_PER_MS = FS_HZ / 1000


@dataclass(frozen=True)
class _Parameter:
    detectors: tuple[str, ...]
    unit: str
    key: str  # in the config, where it is a whole number
    scale: float


_PARAMETERS = {
    "fraction": _Parameter(CLASSIC, "", "percent", 100),
    "threshold": _Parameter(CLASSIC, " mV", "threshold_uv", 1000),
    "template_at": _Parameter(_WITH_TEMPLATE, " s", "template_at_samples", FS_HZ),
    "template_ms": _Parameter(_WITH_TEMPLATE, " ms", "template_samples", _PER_MS),
    "window_ms": _Parameter(("spectrogram",), " ms", "window_samples", _PER_MS),
    "hop_ms": _Parameter(("spectrogram",), " ms", "hop_samples", _PER_MS),
}
_RIVALS = (("fraction", "threshold"), ("template", "template_at"), ("template", "template_ms"))


@dataclass(frozen=True)
class DetectorOptions:
    detector: str | Path | None = None  # a name or a .py file; `adaptive`, unless a board or a recording has another
    fraction: float | None = None  # of the beats' level in the feature
    threshold: float | None = None  # fixed, in mV; a squared feature is compared with its square
    template: str | Path | ArrayLike | None = None  # one QRS complex at 250 Hz, or a text file of it
    template_at: float | None = None  # seconds: cut the template from the beat there
    template_ms: float | None = None
    window_ms: float | None = None
    hop_ms: float | None = None

    def __post_init__(self) -> None:
        if self.detector is not None and self._name not in DETECTORS and not is_own(self.detector):
            raise InputError(f"there is no detector {self.detector!r}; name a .py file, or {', '.join(DETECTORS)}")
        given = [field.name for field in fields(self)[1:] if getattr(self, field.name) is not None]
        for name in given:
            users = _WITH_TEMPLATE if name == "template" else _PARAMETERS[name].detectors
            if self.detector not in users:
                raise InputError(
                    f"the {self.detector or 'adaptive'} detector has no {_flag(name)}; "
                    f"leave it out, or choose --detector {' or '.join(users)}"
                )
        self._parameters()
        for first, second in _RIVALS:
            if first in given and second in given:
                raise InputError(f"{_flag(first)} and {_flag(second)} exclude each other; give one of them")

    @cached_property
    def _name(self) -> str:
        return own_detector.read(str(self.detector)) if is_own(self.detector) else str(self.detector)

    def _parameters(self) -> dict[str, Any]:
        return {
            parameter.key: in_firmware_units(_flag(name), value, _ROWS[parameter.key], parameter.scale, parameter.unit)
            for name, parameter in _PARAMETERS.items()
            if (value := getattr(self, name)) is not None
        }

    def config(self) -> dict[str, Any]:
        """The section `detector` of the monitor's config."""
        section: dict[str, Any] = ({"name": self._name} if self.detector else {}) | self._parameters()
        if self.template is not None:
            shape = _template_shape(self.template)
            section |= {"template": shape.tolist(), "template_peak": int(np.abs(shape).argmax())}
        return section

    def check_length(self, samples: int) -> None:
        """Refuse a template's time that a recording of this length does not reach."""
        if self.template_at is not None and self.template_at * FS_HZ >= samples:
            raise InputError(f"--template-at lies past the end; give the time of a beat before {samples / FS_HZ:g} s")


def is_own(detector: object) -> bool:
    return str(detector).lower().endswith(".py")


def check_in_firmware(config: dict[str, Any]) -> None:
    """Refuse to give a board or an engine the one detector that only the PC has."""
    if config.get("detector", {}).get("name") == "dtu":
        raise InputError("dtu's arithmetic overflows in time, so it is not in the firmware; use pan-tompkins here")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _template_values(template: str | Path | ArrayLike) -> Floats:
    try:
        if isinstance(template, str | Path):
            text = re.sub(r"#.*", "", Path(template).read_text(encoding="utf-8-sig"))
            return np.array([float(word) for word in text.split()])
        return np.asarray(template, dtype=np.float64).reshape(-1)
    except OSError as error:
        raise InputError(f"cannot read the template {template!s}: {error.strerror}; check its name") from error
    except (TypeError, ValueError) as error:
        raise InputError("the template is not a list of numbers; give one value a line, at 250 Hz") from error


def _template_shape(template: str | Path | ArrayLike) -> Ints:
    values = _template_values(template)
    fewest, most = _TEMPLATE_SAMPLES[0], _TEMPLATE_SAMPLES[-1]
    if not fewest <= len(values) <= most:
        raise InputError(f"the template has {len(values)} values; give {fewest} to {most}: one QRS complex at 250 Hz")
    if not np.isfinite(values).all() or values.min() == values.max():
        raise InputError("the template is flat or has invalid values; give one QRS complex")
    values = values / np.abs(values).max()
    values -= np.median(values)
    return np.rint(values * _TEMPLATE_VALUES[-1] / np.abs(values).max()).astype(int)
