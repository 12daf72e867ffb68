"""Chooses an engine, and opens it by its name."""

from importlib.util import find_spec

import numpy as np

from fixbeat_sim.engines import compiled
from fixbeat_sim.engines.base import Config, Engine
from fixbeat_sim.engines.local import LocalEngine
from fixbeat_sim.engines.unix import UnixEngine
from fixbeat_sim.errors import InputError
from fixbeat_sim.formats import Ints
from fixbeat_sim.options.detector import check_in_firmware

ENGINE_NAMES = ("cpython", "jit", "checked", "micropython", "pico")
QUICKEST = "jit" if find_spec("numba") else "cpython"  # on long work
_JIT_REPAYS_SAMPLES = 75_000  # CPython gets this far while numba is still starting,
_COMPILING_REPAYS_SAMPLES = 1_500_000  # and this far while it compiles, the first time
HOW_TO_COMPILE = "long recordings run far faster once `fixbeat demo --engine jit` has compiled the firmware"


def default_engine(samples: int) -> str:
    """The engine that is done soonest with a job of that size in all."""
    if compiled.is_loaded():
        return "jit"
    if QUICKEST == "jit" and samples >= _JIT_REPAYS_SAMPLES:
        return "jit" if samples >= _COMPILING_REPAYS_SAMPLES or compiled.is_compiled() else "cpython"
    return "cpython"


def awaits_compiling(samples: int) -> bool:
    """Whether such a job would go to `jit`, had it been compiled."""
    return QUICKEST == "jit" and samples >= _JIT_REPAYS_SAMPLES and default_engine(samples) != "jit"


def open_engine(name: str, config: Config) -> Engine:
    check_in_firmware(config)
    if name not in ENGINE_NAMES:
        raise InputError(f"there is no engine {name!r}; choose from {', '.join(ENGINE_NAMES)}")
    if name == "jit" and not find_spec("numba"):
        raise InputError("the jit engine needs numba; install the extra `fast`, or use the cpython engine")
    if name == "micropython":
        return UnixEngine(config)
    if name == "pico":
        from fixbeat_sim.engines.pico import PicoEngine

        return PicoEngine(config)
    return LocalEngine(name, config)


def streams_of(name: str, config: Config, raw_uv: Ints, aux: Ints | None = None) -> dict[str, np.ndarray]:
    """Every stream and event for a whole signal, as the firmware gives it: not lined up, and not flushed."""
    with open_engine(name, config) as engine:
        return engine.process(raw_uv, np.zeros_like(raw_uv) if aux is None else aux, [*engine.lags, *engine.events])
