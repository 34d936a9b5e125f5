"""Losing only what needs a bad line, in assignments that use `mark`.

Python refuses a whole cell for one syntax error. Here the statement with the error is taken out
and the rest runs. Each answer that is left without a value is then traced to its bad line.
"""

import ast
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from autograder.common import python_code
from autograder.common.job import Script
from autograder.common.notebook_cells import is_given
from autograder.common.python_code import as_python, syntax_error

_MAX_LINES = 500  # mending takes time that grows with the square of a cell's length
_MAX_CHARACTERS = 50_000
# A line that belongs to the statement above it: blank, indented, a comment, or a further clause.
_GOES_ON = re.compile(r"$|[\s#)\]}]|(else|elif|except|finally)\b")
_UNFINISHED = re.compile(r"never closed|unterminated triple|unexpected EOF")
_SETS = re.compile(
    r"^\s*(?:(?:def|class)\s+(\w+)|([\w, ()\[\]=]+?)(?::[\w .]+)?[-+*/]?=(?!=))", re.MULTILINE
)


@dataclass(frozen=True)
class BadLine:
    number: int  # of the statement's first line in its cell
    text: str
    error: str  # as in "NameError: name 'x' is not defined"
    names: frozenset[str]  # that the statement would have set

    def as_output(self) -> dict[str, Any]:
        name, _, value = self.error.partition(": ")
        lines = [self.text, self.error]
        return {"output_type": "error", "ename": name, "evalue": value, "traceback": lines}


def mend(source: str) -> tuple[str, list[BadLine]]:
    """The cell with blank lines in place of each statement that has a syntax error, and those."""
    lines = source.split("\n")
    if len(lines) > _MAX_LINES or len(source) > _MAX_CHARACTERS or _is_valid(source):
        return source, []
    bad, start = [], 0
    while start < len(lines):
        end, error = _statement_at(lines, start)
        if error:
            at = min(max((error.lineno or 1) - 1, 0), end - start - 1)
            text = lines[start + at].strip()
            said = f"{type(error).__name__}: {error.msg}"
            bad.append(BadLine(start + 1, text, said, _names_in(lines[start:end])))
            lines[start:end] = [""] * (end - start)
        start = end
    return "\n".join(lines), bad


def plan_cell(script: Script, at: int) -> tuple[dict[str, Any], list[BadLine]]:
    """The request that runs a cell of the student's past its bad lines, and its syntax errors."""
    code, unreadable = mend(script.cells[at]["source"])
    rules = {"after_error": bool(unreadable), "held_back": _overwriting(code, script, at)}
    return {"do": "cell", "code": code, "carry_on": rules}, unreadable


@lru_cache(maxsize=256)  # many answer cells are the same for a whole class
def _is_valid(source: str) -> bool:
    return not _error_in([source])


def _error_in(lines: list[str]) -> SyntaxError | None:
    code = "\n".join(lines)
    return syntax_error(code) and syntax_error(as_python(code))  # most cells need only the first


def _statement_at(lines: list[str], start: int) -> tuple[int, SyntaxError | None]:
    """Where the statement that begins at this line ends, and its error if it has one."""
    first = lines[start]
    if not first.strip() or first.lstrip().startswith("#"):
        return start + 1, None
    ends = [i for i in range(start + 1, len(lines)) if not _GOES_ON.match(lines[i])] + [len(lines)]
    if first[0].isspace():  # IPython would forgive this at the top of a cell, but not here
        return ends[0], IndentationError("unexpected indent")
    error = _error_in(lines[start : ends[0]])
    if error is None:
        return ends[0], None
    if first.startswith("@") or _UNFINISHED.search(error.msg):  # it may go on, unindented
        for end in ends[1:50]:
            if syntax_error("\n".join(lines[start:end])) is None:
                return end, None
    if error.msg == "unexpected indent" and (stray := (error.lineno or 1) - 1):
        above = python_code.statements("\n".join(lines[start : start + stray]))
        if above and not hasattr(above[-1], "body"):  # the stray line is no part of a block
            return start + stray, None
    return ends[0], error


def _names_in(lines: list[str]) -> frozenset[str]:
    """The names that a statement with a syntax error seems meant to set."""
    found = _SETS.findall("\n".join(line[:200] for line in lines))
    if found and found[0][0]:  # a function's own variables are not the notebook's
        return frozenset([found[0][0]])
    return frozenset(re.findall(r"\w+", " ".join(targets for _, targets in found)))


class Losses:
    """The names that bad lines have left without their value, as the notebook goes on."""

    def __init__(self) -> None:
        # name -> the bad line, and the name through which this one needs it ("" if it sets it)
        self._causes: dict[str, tuple[BadLine, str]] = {}

    def follow(self, code: str, unreadable: list[BadLine], errors: list[str], stopped: str) -> None:
        """Take in a cell that has run. `errors` has an entry for each statement that ended.

        `stopped` says why the statement after those did not end, if one did not.
        """
        if not (self._causes or unreadable or stopped or any(errors)):
            return
        lines, nodes = as_python(code).split("\n"), python_code.statements(code)
        pending = list(unreadable)
        for index, node in enumerate(nodes):
            while pending and pending[0].number < node.lineno:
                self._lose(pending.pop(0))
            names = frozenset(python_code.names_set(node))
            if index >= len(errors):
                if stopped:
                    at = nodes[len(errors)].lineno
                    self._lose(BadLine(at, lines[at - 1].strip(), f"it {stopped}", names))
                continue
            needed = sorted(python_code.names_read(node) & self._causes.keys())
            error = errors[index]
            if needed and (error or isinstance(node, (*python_code.DEFINITIONS, ast.Assign))):
                line = self._causes[needed[0]][0]
                self._causes |= dict.fromkeys(names - {needed[0]}, (line, needed[0]))
            elif error and not error.startswith("NotImplementedError"):  # that means unanswered
                self._lose(BadLine(node.lineno, lines[node.lineno - 1].strip(), error, names))
            elif not _is_placeholder(node):
                self._causes = {k: x for k, x in self._causes.items() if k not in names}
        for line in pending:
            self._lose(line)

    def explain(self, name: str, reply: dict[str, Any]) -> str | None:
        """Why an answer could not be read, if a bad line is why. It reads on from the name."""
        if name not in self._causes or "problem" not in reply:
            return None
        line, through = self._causes[name]
        if through and not reply.get("blank") and "Error" not in str(reply["problem"]):
            return None  # it has a value, and something else is wrong with that
        what = f"needs {through}, which was not set" if through else "was not set"
        error = line.error if len(line.error) <= 140 else line.error[:140].rsplit(". ", 1)[0]
        return f"{what}, because the line `{line.text[:100]}` failed: {error}"

    def _lose(self, line: BadLine) -> None:
        self._causes |= dict.fromkeys(line.names, (line, ""))


def _overwriting(code: str, script: Script, at: int) -> list[int]:
    """The statements of an added cell that would change given data, or an answer given above.

    In Jupyter a bad line keeps these from running, so they must not run after one here: the cell
    may be abandoned rough work, and the answer above it right.
    """
    if script.written[at]:  # it is not a cell that the student added
        return []
    nodes = python_code.statements(code)
    return [
        index
        for index, node in enumerate(nodes)
        if not isinstance(node, ast.Import | ast.ImportFrom)
        and any(_is_settled(name, script, at) for name in python_code.names_set(node))
    ]


def _is_settled(name: str, script: Script, at: int) -> bool:
    is_asked_for = has_value = False
    for index, cell in enumerate(script.cells[:at]):
        if cell["cell_type"] == "code" and name in cell["source"] + script.written.get(index, ""):
            handed_out = cell["source"] if is_given(cell) else script.written.get(index, "")
            is_asked_for |= name in python_code.names_set_by(handed_out)
            for node in python_code.statements(cell["source"]):
                if name in python_code.names_set(node):
                    has_value = not _is_placeholder(node)
    return is_asked_for and has_value


def _is_placeholder(node: ast.stmt) -> bool:
    """Whether a statement is `x = ...`, or a function with nothing but a docstring."""
    if isinstance(node, ast.FunctionDef):
        return len(node.body) == 1 and ast.get_docstring(node) is not None
    return isinstance(node, ast.Assign) and not ast.unparse(node.value).strip("(., )")
