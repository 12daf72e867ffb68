"""Fold each `const` into the modules that import it, before the firmware is compiled.

MicroPython folds a `const` only in its own module. Anywhere else each use is a look-up by name, which in a kernel costs
RAM and time. Lines keep their numbers, so tracebacks still point into the source.
"""

import ast
from collections.abc import Iterator, Mapping

_SMALL_INT = 1 << 30  # from here on a literal is an object, even in viper

Edit = tuple[ast.expr | ast.stmt, str]  # a node, and the text that replaces it


def fold(sources: Mapping[str, str]) -> dict[str, str]:
    """`sources`, by path, with their imported constants written out as numbers."""
    trees = {_module_name(path): ast.parse(source, path) for path, source in sources.items()}
    constants = _Constants(trees)
    return {path: _edited(source, constants.edits(_module_name(path))) for path, source in sources.items()}


def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


class _Constants:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        self._trees = trees
        self._known: dict[str, dict[str, int]] = {}

    def of(self, module: str) -> dict[str, int]:
        """The constants that a module can see, by how it spells them: `NAME`, or `other_module.NAME`."""
        if module not in self._known:
            known = self._known[module] = {}
            for statement in self._trees[module].body if module in self._trees else ():
                match statement:
                    case ast.ImportFrom(module=str(origin), names=aliases):
                        for alias in aliases:
                            known |= self._imported(origin, alias.name, alias.asname or alias.name)
                    case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [formula])):
                        known[name] = eval(ast.unparse(formula), dict(known))  # our own source, as in an import
        return self._known[module]

    def _imported(self, origin: str, name: str, spelling: str) -> dict[str, int]:
        if f"{origin}.{name}" in self._trees:
            return {f"{spelling}.{key}": value for key, value in self.of(f"{origin}.{name}").items()}
        return {spelling: self.of(origin)[name]} if name in self.of(origin) else {}

    def edits(self, module: str) -> list[Edit]:
        tree = self._trees[module]
        values = {name: v for name, v in self.of(module).items() if isinstance(v, int) and abs(v) < _SMALL_INT}
        edits = list(_uses(tree, values))
        in_strings = {ast.unparse(n) for s in ast.walk(tree) if isinstance(s, ast.JoinedStr) for n in ast.walk(s)}
        for statement in tree.body:
            if isinstance(statement, ast.ImportFrom):
                kept = [a for a in statement.names if (a.asname or a.name) not in values.keys() - in_strings]
                if kept != statement.names:
                    edits.append((statement, ast.unparse(ast.ImportFrom(statement.module, kept, 0)) if kept else ""))
        return edits


def _uses(node: ast.AST, values: Mapping[str, int]) -> Iterator[Edit]:
    match node:
        case ast.JoinedStr():  # Python 3.11 gives no true positions inside an f-string
            return
        case ast.Call(ast.Name("int"), [use]) | (ast.Name(ctx=ast.Load()) | ast.Attribute() as use):
            if ast.unparse(use) in values:
                yield node, f"({values[ast.unparse(use)]})"
                return
    for child in ast.iter_child_nodes(node):
        yield from _uses(child, values)


def _edited(source: str, edits: list[Edit]) -> str:
    lines = source.encode().split(b"\n")  # columns count bytes
    for node, text in sorted(edits, key=lambda edit: (edit[0].lineno, edit[0].col_offset), reverse=True):
        assert node.end_lineno is not None
        first, last = node.lineno - 1, node.end_lineno - 1
        line = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line] + [b""] * (last - first)
    return b"\n".join(lines).decode()
