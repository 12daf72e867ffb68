"""Spell three things in viper kernels in the way that viper compiles best. The source keeps the plainer way.

On a Pico, `state[3] += x` takes 32 bytes more than `state[3] = state[3] + x`, and `if x == 0` 12 more than `if not x`.
And before 1.29, `-x` and `~x` can overwrite `x`.
"""

import ast
from collections.abc import Iterator, Mapping
from functools import partial

from fixbeat_sim.shrink.edits import Edit, Trees, is_viper, replacement, settled


def respell(sources: Mapping[str, str]) -> dict[str, str]:
    return settled(sources, lambda trees: partial(_in_kernels, trees))  # one idiom may hold another


def _in_kernels(trees: Trees, module: str) -> Iterator[Edit]:
    return (edit for node in trees[module].body if is_viper(node) for edit in _edits(node))


def _edits(node: ast.AST, is_condition: bool = False) -> Iterator[Edit]:
    match node:
        case ast.AugAssign(ast.Subscript(ast.Name(), index) as slot, operator, value) if _is_cheap(index):
            yield replacement(node, f"{ast.unparse(slot)} = {ast.unparse(ast.BinOp(slot, operator, value))}")
        case ast.Compare(value, [ast.Eq() | ast.NotEq() as relation], [ast.Constant(0)]) if is_condition:
            yield replacement(node, f"{'not ' if isinstance(relation, ast.Eq) else ''}({ast.unparse(value)})")
        case ast.UnaryOp(ast.USub() | ast.Invert() as operator, value) if not _is_constant(value):
            yield replacement(node, f"({0 if isinstance(operator, ast.USub) else -1} - ({ast.unparse(value)}))")
        case ast.BoolOp(values=values):
            for value in values:
                yield from _edits(value, is_condition)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _edits(child, child is getattr(node, "test", None))


def _is_cheap(index: ast.expr) -> bool:
    """Whether it is better worked out twice than kept."""
    return isinstance(index, ast.Name) or _is_constant(index)


def _is_constant(formula: ast.expr) -> bool:
    return not any(isinstance(node, ast.Name) for node in ast.walk(formula))
