"""The firmware compiles for every kind of board, uses integers only, and imports only what a board has."""

import ast
import subprocess
import sys

import pytest

from fixbeat_sim import mpy
from fixbeat_sim.engines.overflow import is_kernel
from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware import installed
from fixbeat_sim.hardware.resources import PACKAGE_DIR

ARCHITECTURES = {"armv6m": 4, "armv7emsp": 7, "xtensawin": 10, "rv32imc": 11}  # as numbered in an .mpy header
ON_EVERY_BOARD = {"array", "binascii", "errno", "framebuf", "gc", "json", "os", "select", "struct", "sys", "time"}
OF_A_DEVICE = {"asyncio", "bluetooth", "collections", "esp32", "machine", "vfs"}
KERNEL = "@micropython.viper\ndef twice(x: int) -> int:\n    return 2 * x\n"


def offences(path, source):
    """Each place where a module breaks a rule."""
    allowed = ON_EVERY_BOARD | {"fixbeat", "micropython"} | (OF_A_DEVICE if "/device/" in path else set())

    def visit(node):
        match node:
            case ast.If(test=ast.Name(id="TYPE_CHECKING")):
                node = ast.Module(node.orelse, [])
            case ast.Constant(value=float() | complex()) | ast.Call(func=ast.Name(id="float")):
                yield f"{path}:{node.lineno}: a float"
            case ast.BinOp(op=ast.Div()) | ast.AugAssign(op=ast.Div()):
                yield f"{path}:{node.lineno}: a true division"
            case ast.Import() | ast.ImportFrom(level=0):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                yield from (f"{path}:{node.lineno}: {name}" for name in names if name.split(".")[0] not in allowed)
        for child in ast.iter_child_nodes(node):
            yield from visit(child)

    return list(visit(ast.parse(source)))


def test_no_float_no_true_division_and_no_host_import():
    sources = mpy.firmware_sources() | {"main.py": installed.application("armv6m")["main.py"].decode()}
    assert [offence for path, source in sources.items() for offence in offences(path, source)] == []


@pytest.mark.parametrize(
    "source",
    [
        "x = 0.5",
        "x = [1e3]",
        "x = float(y)",
        "x = y / 2",
        "x /= 2",
        "import numpy",
        "import machine",
        "from typing import Any",
        "def f():\n from fixbeat_sim.formats import FS_HZ",
        "if TYPE_CHECKING:\n import typing\nelse:\n import math",
    ],
)
def test_the_rules_catch(source):
    assert len(offences("fixbeat/filters/new.py", source)) == 1


@pytest.mark.parametrize(("architecture", "number"), ARCHITECTURES.items())
def test_all_of_it_compiles_as_written(architecture, number):
    built = mpy.build(architecture)
    assert len(built) == len(mpy.firmware_sources())
    assert built["fixbeat/chain.mpy"][2] >> 2 & 0x0F == number


def test_what_is_shipped_is_what_the_stock_compiler_makes_of_the_file(tmp_path):
    path = "fixbeat/quality/contact"
    command = [
        sys.executable,
        "-m",
        "mpy_cross",
        "-march=armv6m",
        "-O3",
        "-s",
        f"{path}.mpy",
        "-o",
        tmp_path / "out.mpy",
    ]
    subprocess.run([*command, PACKAGE_DIR.parent / f"{path}.py"], check=True)
    assert mpy.build("armv6m")[f"{path}.mpy"] == (tmp_path / "out.mpy").read_bytes()


def test_no_kernel_negates_a_variable():
    """Before MicroPython 1.29, `-x` and `~x` in viper can overwrite `x`. The source must run there too."""
    negated = []
    for path, source in mpy.firmware_sources().items():
        for kernel in ast.walk(ast.parse(source)):
            if is_kernel(kernel):
                for node in ast.walk(kernel):
                    match node:
                        case ast.UnaryOp(ast.USub() | ast.Invert(), ast.Name(name)) if not name.isupper():
                            negated.append(f"{path}:{node.lineno}")
    assert negated == []


def test_the_baseline_has_no_machine_code():
    assert {compiled[2] for compiled in mpy.build("armv6m", viper=False).values()} == {0}


def test_a_kernel_that_viper_rejects_is_named():
    with pytest.raises(InputError, match=r"fixbeat/bad\.py.*line 2"):
        mpy.compile_source("fixbeat/bad.py", KERNEL.replace("-> int", "-> None"), "armv6m")


def test_the_cache_goes_by_content(monkeypatch, tmp_path):
    monkeypatch.setattr(mpy, "user_cache_path", lambda name: tmp_path)
    first = mpy.compile_source("a.py", KERNEL, "armv6m")
    assert mpy.compile_source("a.py", KERNEL.replace("2", "3"), "armv6m") != first
    monkeypatch.setattr(mpy, "_run_compiler", None)
    assert mpy.compile_source("a.py", KERNEL, "armv6m") == first
