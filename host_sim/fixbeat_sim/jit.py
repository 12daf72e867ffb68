"""What `@micropython.viper` does on the `jit` engine: compile the kernel with numba, once for each machine."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from platformdirs import user_cache_path

_LIKE_VIPER: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}  # no checks and no heap


def compiled(kernel: Callable[..., Any], digest: str) -> Any:
    """`digest` covers all that the kernel's module imports: numba's own cache would miss a change there."""
    folder = user_cache_path("fixbeat") / "jit" / digest
    if not folder.exists():
        _announce()
    settings: Any = numba.config
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **_LIKE_VIPER)(kernel)
    except RuntimeError:  # nowhere to write a cache
        return numba.njit(**_LIKE_VIPER)(kernel)
    finally:
        settings.CACHE_DIR = users_folder


@cache
def _announce() -> None:
    if sys.stderr.isatty():
        print("fixbeat: compiling the firmware for this PC (on first use only)", file=sys.stderr)
