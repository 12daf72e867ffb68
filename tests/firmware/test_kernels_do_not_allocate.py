"""The app locks the heap, so a kernel or rule that builds an object would stop it, perhaps in a rare rhythm."""

import ast

import pytest

from fixbeat_sim import mpy

OBJECTS = (ast.Tuple, ast.List, ast.Set, ast.Dict, ast.Slice, ast.Starred, ast.comprehension, ast.Lambda, ast.JoinedStr)


def builds_an_object(node):
    match node:
        case ast.Assign([ast.Tuple()], ast.Tuple(values)) if len(values) <= 3:  # the compiler needs no tuple for these
            return any(map(builds_an_object, values))
        case ast.Tuple(ctx=ast.Store()):
            return False
    return isinstance(node, OBJECTS) or any(map(builds_an_object, ast.iter_child_nodes(node)))


def kernels_and_rules():
    """Each viper function and each function of a record, with all that they call."""
    nodes = []
    for source in mpy.firmware_sources().values():
        module = ast.parse(source).body
        constants = {ast.unparse(node.targets[0]) for node in module if isinstance(node, ast.Assign)}
        for node in module:
            node.constants = constants
        nodes += module
    records = {
        node.name for node in nodes if isinstance(node, ast.ClassDef) and "Record" in map(ast.unparse, node.bases)
    }
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    found = [
        function
        for function in functions
        if "micropython.viper" in map(ast.unparse, function.decorator_list)
        or any(ast.unparse(argument.annotation) in records for argument in function.args.args)
    ]
    for function in found:
        called = {ast.unparse(node.func) for node in ast.walk(function) if isinstance(node, ast.Call)}
        found += [other for other in functions if other.name in called and other not in found]
    return found


def test_no_kernel_or_rule_builds_an_object():
    functions = kernels_and_rules()
    assert len(functions) > 80
    assert [function.name for function in functions if any(map(builds_an_object, function.body))] == []


def test_each_range_steps_by_a_number_that_the_compiler_knows():
    """With any other step, an imported constant included, MicroPython makes a `range` object."""
    for function in kernels_and_rules():
        for node in ast.walk(function):
            match node:
                case ast.Call(ast.Name("range"), [_, _, step]):
                    names = {name.id for name in ast.walk(step) if isinstance(name, ast.Name)}
                    assert names <= function.constants, function.name


@pytest.mark.parametrize("source", ["return a, b", "a, b, c, d = d, c, b, a", "x = y[1:]", "f(*x)", "x = [0]"])
def test_the_rule_catches(source):
    assert builds_an_object(ast.parse(source))
