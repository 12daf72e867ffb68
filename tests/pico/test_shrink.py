"""The steps that cut the firmware down before it is compiled. The tests on the emulated Pico run the result."""

import ast

import pytest

from fixbeat_sim import mpy
from fixbeat_sim.shrink import constants, idioms, names, running, shrink, unused

SLOTS = (
    "from micropython import const\nFIRST = const(2)\nLOW = const(-FIRST << 1)\nHUGE = const(1 << 30)\ndef f(): pass\n"
)


def package(**sources):
    return {"p/__init__.py": ""} | {f"p/{name}.py": source for name, source in sources.items()}


def folded(source):
    return constants.fold(package(slots=SLOTS, user=source))["p/user.py"]


def test_imported_constants_become_numbers_on_the_same_lines():
    source = "from p.slots import (\n    FIRST as A,\n    LOW,\n    f,\n)\nx = f('µ', int(A), LOW**2)\n"
    shrunk = unused.drop(constants.fold(package(slots=SLOTS, user=source)), ())
    assert shrunk["p/user.py"] == "from p.slots import f\n\n\n\n\nx = f('µ', (2), (-4)**2)\n"
    assert shrunk["p/slots.py"] == "\n\n\n\ndef f(): pass\n"


def test_through_a_module_and_into_a_new_constant():
    imports = "from p import slots\nfrom p.slots import FIRST\n"
    assert folded(imports + "B = const(FIRST + 1)\nx = slots.LOW + B + slots.f()\n") == (
        imports + "B = const((2) + 1)\nx = (-4) + (3) + slots.f()\n"
    )


def test_what_a_literal_cannot_replace_stays():
    source = "from p.slots import FIRST, HUGE\nprint(int(HUGE), f'{FIRST}', other.FIRST, int(y))\n"
    shrunk = unused.drop(constants.fold(package(slots=SLOTS, user=source)), ())
    assert shrunk["p/user.py"] == source
    assert shrunk["p/slots.py"] == SLOTS.replace("LOW = const(-FIRST << 1)", "")


def test_what_only_types_and_the_compiler_read_is_dropped():
    kernel = "@micropython.viper\ndef k(x: ptr32) -> ptr32: pass\n"
    source = "import micropython\nfrom q import ptr32\nTYPE_CHECKING = False\nif TYPE_CHECKING:\n  import typing\n"
    assert unused.drop(package(a=source + kernel), ())["p/a.py"] == "\n\n\nif False:\n  pass\n" + kernel


@pytest.mark.parametrize(
    ("reader", "public", "kept"),
    [
        ("", (), False),
        ("from p.tables import B", (), False),
        ("from p.tables import B\nprint(B)", (), True),
        ("def f():\n from p.tables import B", (), True),
        ("from p import tables\nprint(tables.B)", (), True),
        ("", ("p.tables",), True),
    ],
)
def test_a_table_stays_while_anything_can_read_it(reader, public, kept):
    tables = "A = (1, 2)\nB = A + A\n"
    dropped = unused.drop(package(tables=tables + "C = start()\n", reader=reader), public)
    assert dropped["p/tables.py"] == (tables if kept else "\n\n") + "C = start()\n"


@pytest.mark.parametrize(
    ("written", "compiled"),
    [
        ("p[(1) + 2] -= a - b", "p[1 + 2] = p[1 + 2] - (a - b)"),
        ("p[i] <<= a if b else c", "p[i] = p[i] << (a if b else c)"),
        ("if a & 3 == 0 or b != 0 and c: pass", "if not (a & 3) or (b) and c: pass"),
        ("a = b if p[i] == (0) else c", "a = b if not (p[i]) else c"),
        ("p[0] += -a * ~p[-(1)]", "p[0] = p[0] + (0 - (a)) * (-1 - (p[-1]))"),
        ("p[int(f(i))] += a", None),
        ("a = b != 0", None),
        ("if int(a != 0 or b == 0) > c: pass", None),
        ("while a == 1 or a == 0 == b: pass", None),
    ],
)
def test_kernels_are_respelt_where_it_means_the_same(written, compiled):
    source = "@micropython.viper\ndef kernel():\n {}\ndef plain():\n {}\n"
    respelt = idioms.respell(package(a=source.format(written, written)))
    assert respelt["p/a.py"] == source.format(compiled or written, written)


def test_only_names_that_no_traceback_shows_are_shortened():
    source = """
_TABLE = 1
@micropython.viper
def _kernel(count: int): pass
class Thing:
    def _step(self, count):
        self._ring = self.count = "µ", _kernel(count), _TABLE, self._step
"""
    expected = source.replace("_TABLE", "_0").replace("_kernel", "_1").replace("_ring", "_2")
    assert names.shorten(package(a=source), ())["p/a.py"] == expected.replace("(count", "(_3").replace(" count", " _3")
    assert names.shorten(package(a=source), ("p.a",))["p/a.py"] == source


@pytest.mark.parametrize(
    ("source", "other"),
    [
        ("def f(size): pass", "f(size=1)"),
        ("def f(max): pass\nmax(1, 2)", ""),
        ("from q import fill\ndef f(fill): pass", ""),
        ("size = 1\ndef f(size): pass", "a.size"),
        ("SIZE = 1", "from p.a import SIZE as WIDTH"),
        ("SIZE = 1", "from p.a import SIZE\nprint(f'{SIZE}')"),
        ("class A:\n size = 1\n def f(self, size): pass", ""),
        ("def f(size): return f'{size}'", ""),
        ("def f():\n global _size\n _size = 1", ""),
        ("_SIZE = 1", "from p.a import _SIZE"),
        ("def f(self): self._size = 1", "thing._size"),
        ("def f(self): self._size = 1", "getattr(thing, '_size')"),
        ("class A:\n def f(self): self._size = 1", "class B(A):\n def g(self): return self._size"),
    ],
)
def test_a_name_that_is_reached_in_another_way_stays(source, other):
    sources = package(a=source, b=other)
    assert names.shorten(sources, ()) == sources


def test_tables_and_kernels_are_renamed_where_they_are_imported_too():
    kernel = "@micropython.viper\ndef {}(): pass\n"
    sources = package(a="TAPS = 1\n" + kernel.format("fir"), b="from p.a import fir, TAPS\n_A = fir(TAPS)")
    assert names.shorten(sources, ()) == package(
        a="_0 = 1\n" + kernel.format("_1"), b="from p.a import _1 as _2, _0 as _0\n_1 = _2(_0)"
    )
    assert names.shorten(sources, ("p.b",)) == sources


def test_a_short_name_is_never_one_in_use():
    assert names.shorten(package(a="def _0(size): return size"), ())["p/a.py"] == "def _0(_1): return _1"


def test_the_globals_that_running_code_reads_are_listed():
    source = """
import q.r
from q import Base, hook, make, run as go
from p import tables
class A(Base):
    def __init__(self):
        self.hook = make(tables.FIRST, lambda: hook())
    def process(self: Base):
        go(q.r, tables.LATER)
def attach(): A()
"""
    sources = package(a=source, tables="FIRST = LATER = 1", unload="RUNNING_GLOBALS: dict = {}")
    listed = ast.literal_eval(running.list_globals(sources)["p/unload.py"].partition("= ")[2])
    assert (listed["p.a"], listed["p.tables"]) == (b"go hook q tables", b"LATER")


def test_only_the_chains_builders_have_the_names_that_are_unloaded():
    sources = mpy.firmware_sources()
    assert f"_SET_UP = {running.SET_UP}".replace("'", '"') in sources["fixbeat/device/loading.py"]
    for name in set(running.SET_UP) - {"__init__", "attach"}:
        assert [path for path, source in sources.items() if f"def {name}(" in source] == ["fixbeat/chain.py"]


def test_every_function_of_the_firmware_keeps_its_lines():
    def lines(source):
        functions = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef))
        return [[statement.lineno for statement in function.body] for function in functions]

    sources = mpy.firmware_sources()
    assert {path: lines(text) for path, text in shrink(sources).items()} == {p: lines(t) for p, t in sources.items()}
