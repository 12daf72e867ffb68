"""Write each `const` out as a number wherever it is used.

MicroPython folds a `const` only in its own module. Anywhere else each use is a look-up by name, which in a kernel costs
RAM and time.
"""

import ast
from collections.abc import Iterator, Mapping

from fixbeat_sim.shrink.edits import Edit, Trees, edited, parsed, replacement

_SMALL_INT = 1 << 30  # from here on a literal is an object, even in viper


def fold(sources: Mapping[str, str]) -> dict[str, str]:
    return edited(sources, _Constants(parsed(sources)).edits)


class _Constants:
    def __init__(self, trees: Trees) -> None:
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

    def edits(self, module: str) -> Iterator[Edit]:
        values = {name: v for name, v in self.of(module).items() if isinstance(v, int) and abs(v) < _SMALL_INT}
        return _uses(self._trees[module], values)


def _uses(node: ast.AST, values: Mapping[str, int]) -> Iterator[Edit]:
    match node:
        case ast.JoinedStr():  # Python 3.11 gives no true positions inside an f-string
            return
        case ast.Call(ast.Name("int"), [use]) | (ast.Name(ctx=ast.Load()) | ast.Attribute() as use):
            if ast.unparse(use) in values:
                yield replacement(node, f"({values[ast.unparse(use)]})")
                return
    for child in ast.iter_child_nodes(node):
        yield from _uses(child, values)
