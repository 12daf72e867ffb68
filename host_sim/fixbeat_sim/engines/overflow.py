"""The checked mode: firmware rewritten so that it fails wherever a board would silently do something else.

In a kernel, every intermediate value must fit 32 bits, a shift must be by 0 to 31, and an index must not be negative.
In ordinary code, and across a call of a kernel, a value must fit 31 bits, or MicroPython would allocate it.
In a user's detector, no value may be a float either.
"""

import ast
import functools
from collections.abc import Callable
from typing import Any

_SET_UP_FUNCTIONS = {"__init__", "fit", "sine_table", "ramp_table"}  # they run once, and may allocate


def _within(low: int, high: int, what: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if type(value) is int and not low <= value <= high:
            raise OverflowError(f"{value} is not {what}")
        return value

    return check


def _whole(value: Any) -> Any:
    if isinstance(value, float):
        raise TypeError(f"{value:g} is a float, and the board counts in whole numbers (// divides them)")
    return value


CHECKS = {
    "check_whole_": _whole,
    "check_word_": _within(-(2**31), 2**31 - 1, "a 32-bit value"),
    "check_small_": _within(-(2**30), 2**30 - 1, "a 31-bit value"),
    "check_shift_": _within(0, 31, "a shift of 0 to 31"),
    "check_index_": _within(0, 2**30, "an index"),
}


def checked_kernel(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Stands in for `micropython.viper`: arguments and results travel as objects."""
    check = CHECKS["check_small_"]

    @functools.wraps(kernel)
    def call(*arguments: Any) -> Any:
        return check(kernel(*map(check, arguments)))

    return call


def is_kernel(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, node.decorator_list)


def instrument(tree: ast.Module) -> ast.Module:
    """Put the checks into every function of a module."""
    for node in list(ast.walk(tree)):
        if isinstance(node, ast.FunctionDef) and node.name not in _SET_UP_FUNCTIONS:
            rewriter = _Rewriter(kernel=is_kernel(node))
            node.body = [rewriter.visit(statement) for statement in node.body]
    return ast.fix_missing_locations(tree)


def instrument_users(tree: ast.Module) -> ast.Module:
    """The same checks, and those for floats. The firmware's own source is searched for floats by its tests."""
    return instrument(_FloatFinder().visit(tree))


class _FloatFinder(ast.NodeTransformer):
    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.pattern):  # it may hold literals only
            return node
        super().generic_visit(node)
        if isinstance(node, ast.AugAssign):
            look = ast.copy_location(ast.Expr(_call("check_whole_", _as_value(node.target))), node)
            return ast.copy_location(ast.If(ast.Constant(True), [node, look], []), node)
        if isinstance(node, ast.BinOp | ast.Call) or (isinstance(node, ast.Constant) and isinstance(node.value, float)):
            return _call("check_whole_", node)
        return node


def _call(check: str, node: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(check, ast.Load()), [node], []), node)


class _Rewriter(ast.NodeTransformer):
    def __init__(self, kernel: bool) -> None:
        self._kernel = kernel
        self._check = "check_word_" if kernel else "check_small_"

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if self._kernel and isinstance(node.op, ast.LShift | ast.RShift) and not isinstance(node.right, ast.Constant):
            node.right = _call("check_shift_", node.right)
        return _call(self._check, node)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call(self._check, node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not self._kernel:  # the target may be a list, or have side effects: change it in place, then look
            self.generic_visit(node)
            look = ast.Expr(_call(self._check, _as_value(node.target)))
            return ast.copy_location(ast.If(ast.Constant(True), [node, look], []), node)
        value = ast.copy_location(ast.BinOp(_as_value(node.target), node.op, node.value), node)
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        if self._kernel:
            node.slice = _call("check_index_", node.slice)
        elif isinstance(node.ctx, ast.Load):
            return _call(self._check, node)
        return node


def _as_value(target: ast.expr) -> ast.expr:
    value = ast.parse(ast.unparse(target), mode="eval").body
    for node in ast.walk(value):
        ast.copy_location(node, target)
    return value
