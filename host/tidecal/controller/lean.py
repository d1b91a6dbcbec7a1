"""Rewrites the firmware's source to take less heap. On a board, every distinct name costs some."""

import ast
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import PurePosixPath

_PRIVATE = re.compile(r"_[a-z]\w*")
_NAMED_BY = {ast.Name: "id", ast.Attribute: "attr", ast.FunctionDef: "name", ast.arg: "arg"}


class _Folder(ast.NodeTransformer):
    """Does for the generated `wire` module what `const` does only within one file, and drops what
    is there for the type checker."""

    def __init__(self, wire: ast.Module) -> None:
        self._numbers = {
            ast.unparse(node.targets[0]): node.value
            for node in wire.body
            if isinstance(node, ast.Assign)
            and isinstance(node.value, ast.Constant)
            and isinstance(node.value.value, int)
        }

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) == "wire" and node.attr in self._numbers:
            return self._numbers[node.attr]
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._numbers.get(node.id, node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        unused = ast.unparse(node.targets[0]) in ("TYPE_CHECKING", *self._numbers)
        return None if unused else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        # The compiler knows `const` without it.
        return None if ast.unparse(node) == "from micropython import const" else node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)


def _number_private_names(tree: ast.Module, numbered: dict[str, str]) -> None:
    for node in ast.walk(tree):
        field = _NAMED_BY.get(type(node))
        if field and _PRIVATE.fullmatch(name := getattr(node, field)):
            setattr(node, field, numbered.setdefault(name, f"_{len(numbered)}"))


def _number_arguments(function: ast.FunctionDef, keywords: set[str | None]) -> None:
    names = [each.arg for each in function.args.args if each.arg not in {"self", *keywords}]
    numbered = {name: f"a_{index}" for index, name in enumerate(names)}
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = numbered.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = numbered.get(node.arg, node.arg)


def lean_sources(sources: Mapping[str, bytes]) -> dict[str, str]:
    """By path in the package. Public names, and arguments that are passed by keyword, stay."""
    folder = _Folder(ast.parse(sources["wire.py"]))
    trees = {path: folder.visit(ast.parse(source)) for path, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    numberings: dict[str, dict[str, str]] = defaultdict(dict)
    for path, tree in trees.items():
        # A class inherits only within its subpackage, so the numbers can start again in each.
        _number_private_names(tree, numberings[PurePosixPath(path).parts[0]])
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            _number_arguments(node, keywords)
    return {path: ast.unparse(tree) for path, tree in trees.items()}
