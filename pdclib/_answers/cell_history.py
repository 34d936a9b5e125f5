"""What the notebook's cells did when they last ran, so that a self-check can name a cause."""

import ast
import re
import traceback
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from pdclib._answers.reading import described
from pdclib._answers.rules.base import joined
from pdclib._drawing.output import notebook


class _Run(NamedTuple):
    source: str
    error: str  # empty if the cell ran to its end
    line: int  # where it stopped, counting from 1; 0 if it never started


_runs: deque[_Run] = deque(maxlen=300)
answers_in_use: list[str] = []  # those that the running cell has had `check.ready` approve


def watch() -> None:
    """Start to remember cells, if this is a notebook."""
    if (running := notebook()) is not None:
        running.events.register("post_run_cell", _remember)


def _remember(result: Any) -> None:
    with suppress(Exception):  # an error here would be shown under the student's cell
        error = result.error_before_exec or result.error_in_exec
        own = [
            line
            for frame, line in traceback.walk_tb(error and error.__traceback__)
            if frame.f_globals is notebook().user_global_ns
        ]
        _runs.append(
            _Run(result.info.raw_cell, described(error) if error else "", own[0] if own else 0)
        )
        if answers_in_use and isinstance(error, Exception):
            print(
                f"This cell could not run with your {joined(answers_in_use)}. That does not change "
                "how your answers are marked. If you used SymPy, give plain numbers with "
                "float(...), and use NumPy in your functions. If not, check those answers."
            )
    answers_in_use.clear()


def trouble_with(name: str) -> str:
    """Why a variable is not what its cell seems to say, in words that follow on from its name."""
    setting = re.compile(rf"\s*(def +{name}\b|([\w ]+,)* *{name} *(,[\w ]+)*=(?!=))")
    for run in reversed(_runs):
        numbers = [n for n, line in enumerate(run.source.split("\n"), 1) if setting.match(line)]
        if not numbers:
            continue
        if run.error and run.line <= numbers[-1]:
            return f"was not set, because its cell stopped with an error ({run.error})"
        if _has_caret(run.source, numbers[-1]):
            return "is worked out with ^, which is not a power in Python. Use **, as in 10**4"
        return ""
    return ""


def _has_caret(source: str, line: int) -> bool:
    with suppress(SyntaxError, ValueError):
        for statement in ast.parse(source).body:
            if statement.lineno == line:
                return any(isinstance(node, ast.BitXor) for node in ast.walk(statement))
    return False
