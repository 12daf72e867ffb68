"""Drop the imports and definitions that no running code reads: folded constants, types, and tables for the host."""

import ast
from collections.abc import Collection, Iterator, Mapping

from fixbeat_sim.shrink.edits import Edit, Trees, evaluated, replacement, settled


def drop(sources: Mapping[str, str], public: Collection[str]) -> dict[str, str]:
    """The modules named in `public` lose imports only."""
    return settled(sources, lambda trees: _Readers(trees, public).edits)  # what goes may have been an only reader


class _Readers:
    def __init__(self, trees: Trees, public: Collection[str]) -> None:
        self._trees, self._public = trees, public
        self._nodes = {module: list(evaluated(tree)) for module, tree in trees.items()}
        nodes = [node for own in self._nodes.values() for node in own]
        self._attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}  # perhaps of a module
        self._imports = {(n.module, alias.name) for n in nodes if isinstance(n, ast.ImportFrom) for alias in n.names}

    def edits(self, module: str) -> Iterator[Edit]:
        read = {n.id for n in self._nodes[module] if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
        read |= self._attributes | {name for origin, name in self._imports if origin == module}
        for statement in self._trees[module].body:
            match statement:
                case ast.If(ast.Name("TYPE_CHECKING") as test, body):
                    yield replacement(test, "False")
                    yield from (replacement(typing_only, "pass") for typing_only in body)
                case ast.Import(aliases) | ast.ImportFrom(names=aliases):
                    statement.names = [a for a in aliases if (a.asname or a.name).partition(".")[0] in read]
                    if statement.names != aliases:
                        yield replacement(statement, ast.unparse(statement) if statement.names else "")
                case ast.Assign([ast.Name(name)], value) if name not in read and _has_no_effect(value):
                    if module not in self._public or name == "TYPE_CHECKING":
                        yield replacement(statement, "")


def _has_no_effect(value: ast.expr) -> bool:
    return all(ast.unparse(node.func) == "const" for node in ast.walk(value) if isinstance(node, ast.Call))
