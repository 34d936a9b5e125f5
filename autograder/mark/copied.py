"""Recognising a number that was copied from the page, and not worked out."""

import math
from collections.abc import Iterator, Sequence
from types import CodeType
from typing import Any

import numpy as np

from autograder.mark.graph import Graph, Step
from pdclib._for_grader import NumberRule, numbers_given_in

REPEATED = 0.001  # two numbers that agree within this share are one number, typed twice


def earlier_answer(graph: Graph, step: Step, answer: Any) -> str:
    """The quantity that the step is worked from and that this answer only repeats, if any."""
    rule = step.rule
    if rule is None or not isinstance(answer, float):
        return ""
    for earlier in graph.ancestors(step, 1):
        theirs = earlier.own or earlier.key
        if (
            theirs is not None
            and isinstance(theirs.value, float)
            and math.isclose(answer, theirs.value, rel_tol=REPEATED)
            and rule.matches(answer, theirs.value)
            # Sometimes the two right answers are equal too.
            and not (earlier.key and rule.matches(rule.key, earlier.key.value))
        ):
            return earlier.name
    return ""


def given_value(tests: Sequence[CodeType], step: Step, answer: Any) -> str:
    """The given value that this answer is, if any.

    So that an honest number is not taken for a copy by chance, the value has to have the answer's
    unit, and the question's hidden test, the last of `tests`, has to use it.
    """
    if not (step.stated and isinstance(step.rule, NumberRule) and isinstance(answer, float)):
        return ""
    equal = [name for name, value in numbers_given_in(step.rule.unit).items() if value == answer]
    return next((name for name in equal if name in names_in(tests[-1])), "")


def is_round(answer: Any, figures: int = 1) -> bool:
    """Whether the answer's numbers have no more significant figures. Most guesses have one."""
    if isinstance(answer, np.ndarray) and answer.dtype.kind == "f":
        return all(is_round(float(x), figures) for x in answer.flat)
    return isinstance(answer, float) and answer == float(f"{answer:.{figures}g}")


def names_in(code: CodeType) -> Iterator[str]:
    """The global variables that some code reads, and the arguments of the functions inside it."""
    yield from (*code.co_names, *code.co_varnames[: code.co_argcount])
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)
