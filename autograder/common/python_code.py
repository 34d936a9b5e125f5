"""What a cell's code says, read without running it."""

import ast
import warnings
from collections.abc import Iterator
from functools import lru_cache

_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


def as_python(source: str) -> str:
    """The code with IPython's own syntax, such as `%time` and `!ls`, turned into Python."""
    if syntax_error(source) is None:
        return source
    from IPython.core.inputtransformer2 import TransformerManager

    try:
        with warnings.catch_warnings(action="ignore"):
            return str(TransformerManager().transform_cell(source))
    except Exception:  # its tokenizer fails in many ways on code that is not valid
        return source


def syntax_error(python: str) -> SyntaxError | None:
    """Why this code cannot be run as a cell, if it cannot."""
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(python, "<cell>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    except SyntaxError as error:
        return error
    except (ValueError, RecursionError, MemoryError, OverflowError) as error:
        return SyntaxError(str(error))
    return None


def statements(source: str) -> list[ast.stmt]:
    """A cell's top-level statements; none if it has a syntax error."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(as_python(source)).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []


def names_set(*nodes: ast.AST) -> set[str]:
    """The notebook's variables that this code assigns, defines or imports."""
    return set(_names_set(list(nodes)))


@lru_cache(maxsize=512)  # most cells are the same for a whole class
def names_set_by(source: str) -> frozenset[str]:
    """The notebook's variables that a cell sets."""
    return frozenset(names_set(*statements(source)))


def names_read(*nodes: ast.AST) -> set[str]:
    """Every name that this code reads, also inside the functions that it defines."""
    return {
        node.id
        for top in nodes
        for node in ast.walk(top)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)
    }


def _names_set(pending: list[ast.AST]) -> Iterator[str]:
    while pending:
        node = pending.pop()
        if isinstance(node, DEFINITIONS):
            yield node.name
        elif isinstance(node, ast.alias):
            yield node.asname or node.name.split(".")[0]
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif not isinstance(node, _SCOPES):
            pending += ast.iter_child_nodes(node)
