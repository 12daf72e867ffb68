"""Tell `fixbeat.device.loading` which globals are still read once the app is built."""

import ast
from collections.abc import Iterator, Mapping

from fixbeat_sim.shrink.edits import Edit, edited, evaluated, parsed, replacement

SET_UP = ("__init__", "attach", "add", "add_filter", "aligned")  # as in `loading`


def list_globals(sources: Mapping[str, str]) -> dict[str, str]:
    """`sources`, with the table RUNNING_GLOBALS filled in."""
    trees = parsed(sources)
    nodes = {module: list(_after_set_up(tree)) for module, tree in trees.items()}
    dotted = (node for own in nodes.values() for node in own if isinstance(node, ast.Attribute))
    attributes = {node.attr for node in dotted if ast.unparse(node.value) != "self"}  # perhaps of a module
    table = {}
    for module, tree in trees.items():
        read = attributes | {node.id for node in nodes[module] if isinstance(node, ast.Name)}
        table[module] = " ".join(sorted(read & set(_globals(tree)))).encode()  # a short str would stay, as a name

    def edits(module: str) -> Iterator[Edit]:
        for statement in trees[module].body:
            match statement:
                case ast.AnnAssign(ast.Name("RUNNING_GLOBALS"), _, ast.Dict() as empty):
                    yield replacement(empty, repr(table))

    return edited(sources, edits)


def _after_set_up(node: ast.AST) -> Iterator[ast.AST]:
    """All the code that can run later. That includes a function made during set-up, which may have been kept."""
    is_function = isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp)
    if is_function and getattr(node, "name", "") not in SET_UP:
        yield from evaluated(node)
    else:
        for child in ast.iter_child_nodes(node):
            yield from _after_set_up(child)


def _globals(tree: ast.Module) -> Iterator[str]:
    """Every name that the module binds. Its locals do no harm."""
    yield from ("__name__", "__file__")
    for node in ast.walk(tree):
        match node:
            case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.ClassDef(name):
                yield name
            case ast.alias(name, other_name):
                yield other_name or name.partition(".")[0]
