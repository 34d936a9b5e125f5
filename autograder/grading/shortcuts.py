"""Leaving out the supplied work on which no mark depends, in assignments that use `mark`.

That is self-checks, explorers, and plots that show nothing of the student's. The rest of such a
cell still runs if another cell may use a name that it sets, since an answer may build on it.
"""

import ast
import builtins
import re
from functools import lru_cache

from autograder.common import notebook_cells
from autograder.common.job import Script
from autograder.common.python_code import names_read, names_set, names_set_by, statements
from autograder.course.assignment import Source

_EXPLORER = re.compile(r"pdc\.explore\w*")
_SELF_CHECK = re.compile(r"check\.\w+")
_GETS_DATA = re.compile(r"\w+ = pdc\.Given\.values\(\)")  # as self-checks do, for their arguments
_NOT_DRAWN = "This {} is not drawn during grading. Run the cell in your own notebook to see it."
_NOTICE = re.compile(r"print\('This [\w ]+ is not drawn during grading.*'\)")


def shortcuts(script: Script, source: Source) -> dict[int, str]:
    """For each supplied cell that can be shortened, by its index, the code to run instead."""
    if not source.mark_tests:
        return {}
    code = [cell for cell in source.released["cells"] if cell["cell_type"] == "code"]
    shorter = _shorter(
        tuple((c["source"], notebook_cells.is_answer(c), notebook_cells.is_test(c)) for c in code)
    )
    found = {}
    for index, cell in enumerate(script.cells):
        if cell["cell_type"] != "code" or index in script.written:
            continue
        if notebook_cells.is_test(cell) and notebook_cells.grade_id(cell) not in source.mark_tests:
            continue
        if cell["source"] in shorter:
            rest, least = shorter[cell["source"]]
            found[index] = rest if least is None or _is_needed(rest, script, index) else least
    return found


def _is_needed(code: str, script: Script, at: int) -> bool:
    """Whether a name that this code sets may be used by another cell.

    Any mention counts in a cell of the student's. In a supplied one it counts unless that cell
    sets the name first, and above this one only if there is a function that could be called later.
    """
    for index, cell in enumerate(script.cells):
        text, is_written = cell["source"], index in script.written
        if cell["cell_type"] != "code" or index == at:
            continue
        if (test := script.tests.get(notebook_cells.grade_id(cell) or "")) and not test.trusted:
            text = test.code  # with its hidden lines, which run beside the student's code
        if is_written or index > at or "def " in text or "lambda" in text:
            uses = _mentions if is_written else _uses_earlier_value
            if any(uses(text, name) for name in names_set_by(code) if name in text):
                return True
    return False


def _mentions(text: str, name: str) -> bool:
    return re.search(rf"\b{name}\b", text) is not None


@lru_cache(maxsize=1024)
def _uses_earlier_value(text: str, name: str) -> bool:
    """Whether a cell mentions a name before it has given that name a value of its own."""

    def uses(nodes: list[ast.stmt]) -> bool:
        for node in nodes:
            if isinstance(node, ast.Assign) and ast.unparse(node).startswith(f"{name} = "):
                return _mentions(ast.unparse(node).removeprefix(name), name)
            if isinstance(node, ast.If):
                if _mentions(ast.unparse(node.test), name) or uses(node.body) or uses(node.orelse):
                    return True
            elif _mentions(ast.unparse(node), name):
                return True
        return False

    nodes = statements(text)
    return uses(nodes) if nodes else _mentions(text, name)


@lru_cache(maxsize=8)  # the same for a whole class
def _shorter(cells: tuple[tuple[str, bool, bool], ...]) -> dict[str, tuple[str, str | None]]:
    """A supplied cell's text -> its shorter code, and what may stand for all of it, if anything.

    `cells` has (text, is an answer, is a test).
    """
    supplied = set(dir(builtins))  # names whose values owe nothing to the student
    found: dict[str, tuple[str, str | None]] = {}
    for text, is_answer, is_test in cells:
        nodes = statements(text)
        if is_answer:
            supplied -= names_set(*nodes)
        elif is_test and nodes:  # its verdict takes the place of what the self-checks print
            nodes = [node for node in nodes if not _SELF_CHECK.fullmatch(_called(node))]
            rest = ast.unparse(ast.Module(nodes, []))
            found[text] = rest, "" if _GETS_DATA.fullmatch(rest) else None
        else:
            before = ast.unparse(ast.Module(nodes, []))
            nodes = [_shortened(node, supplied) for node in nodes]
            if (after := ast.unparse(ast.Module(nodes, []))) != before:
                notices = dict.fromkeys(_NOTICE.findall(after))
                only_prepares = all(map(_only_sets_or_prints, nodes))
                found[text] = after, "\n".join(notices) if only_prepares and notices else None
    return found


def _shortened(node: ast.stmt, supplied: set[str]) -> ast.stmt:
    """The statement, or what to run in its place. It brings `supplied` up to date."""
    is_supplied = names_read(node) - _own_names(node) <= supplied
    if _EXPLORER.fullmatch(_called(node)):
        return _say("explorer")
    if _called(node) == "pdc.plot" and is_supplied:
        return _say("plot of supplied data")
    if isinstance(node, ast.If):  # as in `if check.ready("K"):`, so its plots are the student's
        node.body = [_shortened(inner, set()) for inner in node.body]
    if is_supplied and not isinstance(node, ast.If):
        supplied |= names_set(node)
    else:
        supplied -= names_set(node)
    return node


def _only_sets_or_prints(node: ast.stmt) -> bool:
    """Whether a statement neither draws nor changes an object that other cells may hold."""
    if isinstance(node, ast.If | ast.For):
        return all(map(_only_sets_or_prints, [*node.body, *node.orelse]))
    if isinstance(node, ast.Assign):
        parts = [part for target in node.targets for part in ast.walk(target)]
        return not any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts)
    return isinstance(node, ast.FunctionDef) or _called(node) == "print"


def _own_names(node: ast.stmt) -> set[str]:
    """The arguments and local variables inside a statement."""
    inner = [n for n in ast.walk(node) if isinstance(n, ast.arg | ast.Name)]
    arguments = {n.arg for n in inner if isinstance(n, ast.arg)}
    stored = {n.id for n in inner if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return arguments | (stored - names_set(node))


def _called(node: ast.stmt) -> str:
    """The function's name, if the statement is nothing but a call."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        return ast.unparse(node.value.func)
    return ""


def _say(what: str) -> ast.stmt:
    return ast.parse(f"print({_NOT_DRAWN.format(what)!r})").body[0]
