"""Loads the unchanged firmware files into CPython.

Each mode gets a private copy of the `fixbeat` package, whose imports see a stand-in for `micropython`. The modes
differ only in what `@micropython.viper` does: nothing (`cpython`), check every intermediate value (`checked`), or
compile with numba (`jit`). With `jit`, the rules are compiled too.
"""

import __future__

import ast
import builtins
import hashlib
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any

from fixbeat_sim.engines import overflow
from fixbeat_sim.hardware.resources import PACKAGE_DIR

if TYPE_CHECKING:
    from fixbeat_sim.options.own_detector import OwnDetector


def load(mode: str, name: str, modules: Mapping[str, Any] | None = None) -> Any:
    """The firmware module `name`. With `modules` (stand-ins for `machine` and the like), from a copy of its own."""
    return (shared(mode) if modules is None else Firmware(mode, modules)).module(name)


@cache
def shared(mode: str) -> "Firmware":
    return Firmware(mode, {})


def _unchanged(value: Any) -> Any:
    return value


class Firmware:
    """One private copy of the firmware package."""

    def __init__(self, mode: str, modules: Mapping[str, Any], package_dir: Path | None = None) -> None:
        self._mode = mode
        self._package_dir = package_dir or PACKAGE_DIR
        self.loaded: dict[str, ModuleType] = {}  # its `sys.modules`
        self.before_loading: Callable[[str], object] = _unchanged
        self._digests: dict[str, bytes] = {}  # of each module's source and of all that it imports
        viper = {"cpython": _unchanged, "checked": overflow.checked_kernel, "jit": self._jit}[mode]
        micropython = SimpleNamespace(viper=viper, native=_unchanged, const=_unchanged)
        vars(micropython).update(vars(modules.get("micropython", SimpleNamespace())))
        self._stand_ins = {**modules, "micropython": micropython}
        self.builtins = {**vars(builtins), **overflow.CHECKS, "__import__": self._import}

    def module(self, name: str) -> ModuleType:
        if name not in self.loaded:
            parent, _, leaf = name.rpartition(".")
            package = self.module(parent) if parent else None
            if name not in self.loaded:  # the parent may have imported it
                self._execute(name)
            if package:
                setattr(package, leaf, self.loaded[name])
        return self.loaded[name]

    def provide(self, own: "OwnDetector") -> None:
        """Let the firmware import the user's detector. It runs as plain Python, also on `jit`."""
        tree = ast.parse(own.source)
        if self._mode == "checked":
            tree = overflow.instrument_users(tree)
        module = self._stand_ins["own_detector"] = ModuleType("own_detector")
        vars(module)["__builtins__"] = self.builtins
        exec(compile(tree, "own_detector.py", "exec", flags=__future__.annotations.compiler_flag), vars(module))

    def _path(self, name: str) -> Path:
        base = self._package_dir.joinpath(*name.split(".")[1:])
        return base / "__init__.py" if base.is_dir() else base.with_suffix(".py")

    def _execute(self, name: str) -> None:
        path = self._path(name)
        if not path.is_file():
            raise ImportError(f"no module named '{name}'")
        self.before_loading(name)
        source = path.read_bytes()
        tree = ast.parse(source, path)
        if self._mode == "checked":
            tree = overflow.instrument(tree)
        module = self.loaded[name] = ModuleType(f"_{self._mode}_{name}")
        self._digests[module.__name__] = hashlib.sha256(source).digest()
        vars(module).update(__file__=str(path), __builtins__=self.builtins)
        if self._mode == "jit":
            from fixbeat_sim.engines.jit import without_wrapping

            tree = without_wrapping(tree, vars(module))
            sys.modules[module.__name__] = module  # where numba's cache looks for a kernel's globals
        try:
            # MicroPython never evaluates annotations, so neither do we.
            exec(compile(tree, path, "exec", flags=__future__.annotations.compiler_flag), vars(module))
        except BaseException:
            del self.loaded[name]
            raise
        if self._mode == "jit":
            from fixbeat_sim.engines.jit import compile_rules

            compile_rules(module, self._digest(module.__name__))

    def _import(
        self, name: str, scope: Any = None, _locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> Any:
        if name in self._stand_ins:
            return self._stand_ins[name]
        if name.partition(".")[0] != "fixbeat":
            return builtins.__import__(name, scope, _locals, fromlist, level)
        used = [self.module(name)]
        used += [self.module(f"{name}.{leaf}") for leaf in fromlist or () if self._path(f"{name}.{leaf}").is_file()]
        importer = scope and scope.get("__name__")
        if importer in self._digests:
            parts = [self._digests[importer], *(self._digests[module.__name__] for module in used)]
            self._digests[importer] = hashlib.sha256(b"".join(parts)).digest()
        return used[0] if fromlist else self.module("fixbeat")

    def _jit(self, kernel: Callable[..., Any]) -> Any:
        from fixbeat_sim.engines.jit import compiled

        if kernel.__module__ not in self._digests:  # the user's
            return kernel
        return compiled(kernel, self._digest(kernel.__module__))

    def _digest(self, name: str) -> str:
        return self._digests[name].hex()[:16]
