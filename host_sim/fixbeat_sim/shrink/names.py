"""Replace names by `_0`, `_1` and so on, module by module. All modules then share the same few.

These are the names of arguments, private attributes, tables and viper kernels. Other functions keep theirs, because
tracebacks show them; viper leaves no line in a traceback.
"""

import ast
import builtins
from collections.abc import Collection, Iterator, Mapping
from itertools import count

from fixbeat_sim.shrink.edits import Edit, Trees, edited, is_viper, parsed, replacement


def shorten(sources: Mapping[str, str], public: Collection[str]) -> dict[str, str]:
    """The modules named in `public` stay as they are."""
    trees = parsed(sources)
    shared = _shared(trees)
    offers = {module: set(_offered(tree)) for module, tree in trees.items()}
    # A table or kernel is renamed wherever it is imported, or else nowhere.
    movable = set().union(*offers.values())
    for module, tree in trees.items():
        movable -= set(_fixed(tree, movable, offers))
        for node in ast.walk(tree):
            if module in public or (isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"):
                movable.discard(_spelling(node))
    short = {
        module: {} if module in public else _short_names(tree, movable, shared | set(_fixed(tree, movable, offers)))
        for module, tree in trees.items()
    }
    return edited(sources, lambda module: _edits(trees[module], short[module], short))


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
        case ast.Name(name) | ast.arg(name) | ast.Attribute(attr=name) | ast.FunctionDef(name) | ast.alias(name):
            return name
    return ""


def _offered(tree: ast.Module) -> Iterator[str]:
    """The names of a module's tables and viper kernels."""
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)]) if not name.startswith("__"):
                yield name
            case ast.FunctionDef(name) if is_viper(statement):
                yield name


def _fixed(tree: ast.Module, movable: set[str], offers: Mapping[str, set[str]]) -> Iterator[str]:
    """The names that a module also binds in some way that is not renamed."""
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name) if is_viper(node) and (name in movable or _is_private(name)):
                pass
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.ExceptHandler(name=str(name)):
                yield name
            case ast.Import(aliases) | ast.ImportFrom(names=aliases):
                moving = movable & offers.get(getattr(node, "module", ""), set())
                for alias in aliases:
                    if alias.asname or alias.name not in moving:
                        yield from (alias.name.partition(".")[0], alias.asname or "")
            case ast.Global(names) | ast.Nonlocal(names):
                yield from names
            case ast.JoinedStr():  # Python 3.11 gives no true positions inside an f-string
                yield from map(_spelling, ast.walk(node))
        if isinstance(node, ast.Module | ast.ClassDef):  # others may read its public variables
            outside = (n for s in node.body if not isinstance(s, ast.FunctionDef | ast.ClassDef) for n in ast.walk(s))
            variables = {n.id for n in outside if isinstance(n, ast.Name) and not _is_private(n.id)}
            yield from variables - movable if node is tree else variables


def _short_names(tree: ast.Module, movable: set[str], kept: set[str]) -> dict[str, str]:
    spelt = [(node, _spelling(node)) for node in ast.walk(tree)]
    own = {name for node, name in spelt if isinstance(node, ast.arg) or _is_private(name) or name in movable}
    taken = kept | {name for _, name in spelt}
    return dict(zip(sorted(own - kept), (f"_{n}" for n in count() if f"_{n}" not in taken), strict=False))


def _edits(tree: ast.Module, own: Mapping[str, str], short: Mapping[str, Mapping[str, str]]) -> Iterator[Edit]:
    for node in ast.walk(tree):
        name = _spelling(node)
        if isinstance(node, ast.ImportFrom):
            for alias in (alias for alias in node.names if alias.name in own):
                yield replacement(alias, f"{short[node.module or ''][alias.name]} as {own[alias.name]}")
        elif (
            name in own
            and not isinstance(node, ast.alias)
            and (_is_private(name) or not isinstance(node, ast.Attribute))
        ):
            line, column = _start(node, name)
            yield Edit(line, column, line, column + len(name.encode()), own[name])


def _start(node: ast.AST, name: str) -> tuple[int, int]:
    """The line and column of the name itself."""
    match node:
        case ast.Attribute(end_lineno=int(line), end_col_offset=int(end)):
            return line, end - len(name.encode())
        case ast.FunctionDef():
            return node.lineno, node.col_offset + len("def ")
    assert isinstance(node, ast.Name | ast.arg)
    return node.lineno, node.col_offset
