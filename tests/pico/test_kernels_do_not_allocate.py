"""The app locks the heap, so a kernel that builds an object would stop it, perhaps only in some rare rhythm."""

import ast

import pytest

from fixbeat_sim import mpy

DECORATORS = {"micropython.viper", "micropython.bytecode"}
OBJECTS = (ast.Tuple, ast.List, ast.Set, ast.Dict, ast.Slice, ast.Starred, ast.comprehension, ast.Lambda, ast.JoinedStr)


def builds_an_object(node):
    match node:
        case ast.Assign([ast.Tuple()], ast.Tuple(values)) if len(values) <= 3:  # the compiler needs no tuple for these
            return any(map(builds_an_object, values))
        case ast.Tuple(ctx=ast.Store()):
            return False
    return isinstance(node, OBJECTS) or any(map(builds_an_object, ast.iter_child_nodes(node)))


def test_no_kernel_builds_an_object():
    kernels = {
        f"{path}: {node.name}": node
        for path, source in mpy.firmware_sources().items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.FunctionDef) and DECORATORS & set(map(ast.unparse, node.decorator_list))
    }
    assert kernels
    assert [name for name, kernel in kernels.items() if any(map(builds_an_object, kernel.body))] == []


@pytest.mark.parametrize("source", ["return a, b", "a, b, c, d = d, c, b, a", "x = y[1:]", "f(*x)", "x = [0]"])
def test_the_rule_catches(source):
    assert builds_an_object(ast.parse(source))
