"""What the steps share: reading modules, and changing pieces of their text so that every line keeps its number."""

import ast
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

Trees = Mapping[str, ast.Module]  # by module name
_READ_BY_THE_COMPILER = {"micropython.viper", "micropython.native", "micropython.bytecode"}


class Edit(NamedTuple):
    """Lines count from 1 and columns in bytes, as in `ast`."""

    line: int
    column: int
    end_line: int
    end_column: int
    text: str


def replacement(node: ast.expr | ast.stmt | ast.alias, text: str) -> Edit:
    assert node.end_lineno is not None and node.end_col_offset is not None
    return Edit(node.lineno, node.col_offset, node.end_lineno, node.end_col_offset, text)


def evaluated(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, without what MicroPython never evaluates."""
    yield node
    skipped: list[ast.AST | None] = [getattr(node, "annotation", None), getattr(node, "returns", None)]
    skipped += [d for d in getattr(node, "decorator_list", ()) if ast.unparse(d) in _READ_BY_THE_COMPILER]
    for child in ast.iter_child_nodes(node):
        if child not in skipped:
            yield from evaluated(child)


def is_viper(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, node.decorator_list)


def parsed(sources: Mapping[str, str]) -> Trees:
    return {_module_name(path): ast.parse(source, path) for path, source in sources.items()}


def edited(sources: Mapping[str, str], edits_of: Callable[[str], Iterable[Edit]]) -> dict[str, str]:
    """`sources` after the edits, which must not overlap, that `edits_of` gives for each module's name."""
    return {path: _applied(source, edits_of(_module_name(path))) for path, source in sources.items()}


def settled(sources: Mapping[str, str], editor: Callable[[Trees], Callable[[str], Iterable[Edit]]]) -> dict[str, str]:
    """`sources`, `edited` again and again until nothing changes."""
    while (result := edited(sources, editor(parsed(sources)))) != sources:
        sources = result
    return result


def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _applied(source: str, edits: Iterable[Edit]) -> str:
    lines = source.encode().split(b"\n")
    for edit in sorted(edits, reverse=True):
        first, last = edit.line - 1, edit.end_line - 1
        line = lines[first][: edit.column] + edit.text.encode() + lines[last][edit.end_column :]
        lines[first : last + 1] = [line] + [b""] * (last - first)
    return b"\n".join(lines).decode()
