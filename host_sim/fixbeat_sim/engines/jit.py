"""The `jit` engine's compiler: numba makes machine code of the kernels and the rules, once for each machine."""

import ast
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from fixbeat_sim.engines.compiled import announce_damage, cache_folder
from fixbeat_sim.engines.overflow import is_kernel
from fixbeat_sim.engines.records import Record

_LIKE_VIPER: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}  # no checks and no heap


class _Cache(FunctionCache):
    """A cache only saves time, so no fault in it may stop a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            announce_damage()
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # the disk is full, or the damaged index could not be replaced
            super().save_overload(sig, data)


def without_wrapping(tree: ast.Module, scope: dict[str, Any]) -> ast.Module:
    """Make every index in a kernel unsigned. Viper has no negative ones, and testing for them halves numba's speed."""
    scope["unsigned_"] = numba.uintp
    for kernel in filter(is_kernel, tree.body):
        for node in ast.walk(kernel):
            if isinstance(node, ast.Subscript):
                node.slice = ast.Call(ast.Name("unsigned_", ast.Load()), [node.slice], [])
    return ast.fix_missing_locations(tree)


def compiled(kernel: Callable[..., Any], digest: str) -> Any:
    """`digest` covers all that the kernel's module imports: numba's own cache would miss a change there."""
    folder = cache_folder() / digest
    settings: Any = numba.config
    users_folder, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    function = numba.njit(**_LIKE_VIPER)(kernel)
    try:
        with suppress(RuntimeError):  # nowhere to write a cache
            function._cache = _Cache(kernel)  # what `cache=True` does, with numba's own class
    finally:
        settings.CACHE_DIR = users_folder
    return function


def compile_rules(module: ModuleType, digest: str) -> None:
    """Compile each function that takes a record. Any other is compiled where compiled code calls it."""
    scope = vars(module)
    if module.__name__.endswith("fixbeat.records"):
        scope["Record"] = Record
    records = {name for name, value in scope.items() if isinstance(value, type(Record))}
    for name, value in scope.items():
        if isinstance(value, FunctionType) and value.__module__ == module.__name__:
            if any(kind in records for argument, kind in value.__annotations__.items() if argument != "return"):
                scope[name] = compiled(value, digest)
            else:
                register_jitable(**_LIKE_VIPER)(value)
