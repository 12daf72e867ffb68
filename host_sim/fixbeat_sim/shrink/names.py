"""Replace the names that only one module knows by `_0`, `_1` and so on. All modules then share the same few.

These are arguments, private attributes, private tables and private viper kernels. Other functions keep their names,
because tracebacks show them; viper leaves no line in a traceback.
"""

import ast
import builtins
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from fixbeat_sim.shrink.edits import Edit, Trees, edited, is_viper, parsed


def shorten(sources: Mapping[str, str], public: Collection[str]) -> dict[str, str]:
    """The modules named in `public` stay as they are."""
    trees = parsed(sources)
    shared = _shared(trees)
    return edited(sources, lambda module: () if module in public else _edits(trees[module], shared))


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")


def _shared(trees: Trees) -> set[str]:
    """The names by which one module may reach into another."""
    names = {"self", *vars(builtins)}
    bases = set()
    for node in (node for tree in trees.values() for node in ast.walk(tree)):
        match node:
            case ast.keyword(str(name)) | ast.alias(name) | ast.Constant(str(name)) if _is_private(name):
                names.add(name)
            case ast.keyword(str(name)):
                names.add(name)
            case ast.Attribute(owner, name) if _is_private(name) and ast.unparse(owner) != "self":
                names.add(name)
            case ast.ClassDef():
                bases |= {ast.unparse(base).rpartition(".")[2] for base in node.bases}
    for node in (node for tree in trees.values() for node in ast.walk(tree)):
        if isinstance(node, ast.ClassDef) and node.name in bases:  # its subclasses share its attributes
            names |= {name for name in map(_spelling, ast.walk(node)) if _is_private(name)}
    return names


def _spelling(node: ast.AST) -> str:
    match node:
        case ast.Name(name) | ast.arg(name) | ast.Attribute(attr=name) | ast.FunctionDef(name):
            return name
    return ""


def _fixed(tree: ast.Module, kernels: Collection[ast.AST]) -> Iterator[str]:
    """The names that a module also binds in some way that is not renamed."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.ExceptHandler(name=str(name)) if node not in kernels:
                yield name
            case ast.alias(name, other_name):
                yield other_name or name.partition(".")[0]
            case ast.Global(names) | ast.Nonlocal(names):
                yield from names
            case ast.JoinedStr():  # Python 3.11 gives no true positions inside an f-string
                yield from map(_spelling, ast.walk(node))
        if isinstance(node, ast.Module | ast.ClassDef):  # others may read its public variables
            outside = (n for s in node.body if not isinstance(s, ast.FunctionDef | ast.ClassDef) for n in ast.walk(s))
            yield from (n.id for n in outside if isinstance(n, ast.Name) and not _is_private(n.id))


def _edits(tree: ast.Module, shared: set[str]) -> Iterator[Edit]:
    kernels = [node for node in tree.body if is_viper(node) and _is_private(_spelling(node))]
    spelt = [(node, _spelling(node)) for node in ast.walk(tree)]
    own = {name for node, name in spelt if isinstance(node, ast.arg) or _is_private(name)}
    own -= {*shared, *_fixed(tree, kernels)}
    taken = shared | {name for _, name in spelt}
    short = dict(zip(sorted(own), (f"_{n}" for n in count() if f"_{n}" not in taken), strict=False))
    for node, name in spelt:
        if name in short and (_is_private(name) or not isinstance(node, ast.Attribute)):
            line, column = _start(node, name)
            yield Edit(line, column, line, column + len(name.encode()), short[name])


def _start(node: ast.AST, name: str) -> tuple[int, int]:
    """The line and column of the name itself."""
    match node:
        case ast.Attribute(end_lineno=int(line), end_col_offset=int(end)):
            return line, end - len(name.encode())
        case ast.FunctionDef():
            return node.lineno, node.col_offset + len("def ")
    assert isinstance(node, ast.Name | ast.arg)
    return node.lineno, node.col_offset
