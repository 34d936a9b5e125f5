"""The vocabulary of hidden tests.

A hidden test is a function, passed to `run` on the cell's last line. If it has an argument, it
receives a `Working`, and states each answer as a step of the working::

    from autograder import mark

    def hidden(working):
        @working.number("ksec", method="Make the constant term of the denominator 1.")
        def tau():
            return V / (F + k * V)

        tau.mistake("That is the residence time. Does A leave only by flow?", V / F)

    mark.run(hidden)

Where the key is a finished value, one call is enough: `mark.number("tau", 37.74, "ksec")`. Such
a call gives no half marks for a near miss. Each takes the name of the student's variable and the
key, and these options:

points
    What the answer is worth. A test's points add up to its cell's.
follow
    A function whose arguments are named after answers marked earlier. It gets the student's own
    values, and an answer that matches what it returns keeps its marks. A list of such functions
    gives several routes.
mistakes
    A list of (wrong answer, explanation) or (wrong answer, explanation, share of the points).
"""

import builtins
import inspect
import types
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

import pdclib
from autograder.mark import session
from autograder.mark.audit import mark_and_audit
from autograder.mark.graph import KnownMistake, Recipe, Step, by_name
from autograder.mark.tuning import Tuning
from autograder.mark.working import Working
from pdclib._for_grader import (
    ChoiceRule,
    CurveRule,
    FormulaRule,
    ModelRule,
    NumberRule,
    RootsRule,
    Rule,
    reading,
)

Mistake = tuple[Any, str] | tuple[Any, str, float]
Follow = Callable[..., Any] | Sequence[Callable[..., Any]] | None

__all__ = [
    "Working",
    "array",
    "choice",
    "curve",
    "fit",
    "formula",
    "number",
    "roots",
    "run",
    "transfer_function",
]


def run(test: Callable[[], None] | Callable[[Working], None]) -> float:
    """Run a hidden test, print its verdicts and return the points earned.

    The test sees the given data, `np`, `pdc`, `s` and `mark`, and none of the notebook's own
    variables: a student who overwrites `V` does not move the key.
    """
    from autograder import mark

    if session.current is None:  # under plain nbgrader, in the student's kernel
        notebook = test.__globals__
        session.current = session.Session(lambda request: reading.read(notebook, request))
    running, given = session.current, session.given_data()
    parts = running.parts = []
    scope = {"__builtins__": builtins, "np": np, "pdc": pdclib, "s": pdclib.s, "mark": mark} | given
    running.waiting.clear()
    running.stated_here.clear()
    running.scopes.append(scope)
    running.tests.append(test.__code__)
    if test.__closure__:  # the test's code then no longer settles its keys
        running.files = None
    running.graph.shared_keys = (
        {} if running.files is None else _keys(running.files, tuple(running.tests), repr(given))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # nbgrader gives nothing to a cell that writes to stderr
        function = types.FunctionType(test.__code__, scope, closure=test.__closure__)
        function(*[Working(running)] * test.__code__.co_argcount)
        running.mark_waiting()
    for part in parts:
        print(part.summary())
    return round(float(sum(part.earned for part in parts)), 6)


def number(
    name: str,
    key: float | str,
    unit: str = "",
    *,
    points: float = 1,
    rtol: float | None = None,
    atol: float = 0,
    offset: float | None = None,
    plausible: tuple[float, float] | None = None,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark one number, given plain in `unit` or as a Pint quantity.

    It passes within `atol`, or within `rtol` of the key: by default 0.5 %, which admits any
    rounding to three figures. For a small change on a large value, give the value before the
    change as `offset`; `rtol` then applies to the change, and defaults to 2 %. A wrong answer
    counts for follow-through if it is a known mistake, or else lies in `plausible` (by default
    within a factor of five of the key). The key is a word, such as "none", if no number exists.
    """
    rule = (
        ChoiceRule(name, key, unit, for_number=True)
        if isinstance(key, str)
        else NumberRule(
            name, float(key), unit, rtol=rtol, atol=atol, offset=offset, plausible=plausible
        )
    )
    _mark(rule, points, follow, mistakes)


def array(
    name: str,
    key: Any,
    unit: str = "",
    *,
    points: float = 1,
    rtol: float | None = None,
    atol: float = 0,
    offset: Any = None,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark a list or matrix. Every value has to pass, as it would in `number`."""
    values = np.atleast_1d(np.asarray(key, dtype=float))
    _mark(
        NumberRule(name, values, unit, rtol=rtol, atol=atol, offset=offset),
        points,
        follow,
        mistakes,
    )


def roots(
    name: str,
    key: Any,
    unit: str = "",
    *,
    points: float = 1,
    rtol: float = 0.005,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark poles or zeros: complex numbers in any order, a repeated one listed each time."""
    _mark(RootsRule(name, key, unit, rtol=rtol), points, follow, mistakes)


def choice(
    name: str,
    key: str | Collection[str],
    *,
    points: float = 1,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark a choice, in any letter case. If `key` is a list, exactly those must be chosen."""
    _mark(ChoiceRule(name, key), points, follow, mistakes)


def formula(
    name: str,
    key: Callable[..., Any],
    unit: str = "",
    *,
    over: Mapping[str, tuple[float, float] | tuple[float, float, int] | range] | None = None,
    points: float = 1,
    rtol: float = 0.001,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark a Python function or SymPy expression by its values at eight unseen points.

    The key's arguments name the variables. Given data varies from a third to three times its
    value; `over` sets other variables, or other ranges: (low, high), (low, high, length) for an
    array, or a `range` of integers. Mistakes, and what `follow` returns, are functions too.
    """
    rule = FormulaRule(name, key, unit, over=over or {}, given=session.given_data(), rtol=rtol)
    _mark(rule, points, follow, mistakes)


def transfer_function(
    name: str,
    key: pdclib.TransferFunction,
    *,
    points: float = 1,
    rtol: float = 0.01,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark a transfer function in any form, by its frequency response."""
    _mark(ModelRule(name, key, rtol=rtol), points, follow, mistakes)


def curve(
    name: str,
    key: Callable[..., Any],
    span: tuple[float, float],
    unit: str = "",
    time_unit: str = "",
    *,
    points: float = 1,
    rtol: float = 0.01,
    follow: Follow = None,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark a response, or a pair (t, y), at the student's own times, which must cover `span`.

    The key is a function of an array of times; `rtol` is a share of its range over `span`.
    """
    rule = CurveRule(name, key, span, unit, time_unit, rtol=rtol)
    _mark(rule, points, follow, mistakes)


def fit(
    units: Mapping[str, str],
    error: Callable[..., float],
    within: float,
    *,
    half_within: float | None = None,
    points: float = 1,
    mistakes: Sequence[Mistake] = (),
) -> None:
    """Mark tuned values by how well they fit, and not by their nearness to one set.

    `units` maps each answer's name to its unit, and `error` takes the values by those names. An
    error up to `within` earns all the points, and one up to `half_within` earns half; an error
    that rounds to the limit at two figures is within it, as it looks on a display. A mistake
    is a tuple of values, recognised within 5 %.
    """
    running = session.active()
    running.mark_waiting()
    recipe = _fixed(lambda *values: error(**dict(zip(units, values, strict=True))))
    mark_and_audit(
        running, Tuning(units, recipe, within, half_within, points, mistakes=_known(mistakes))
    )


def _mark(rule: Rule, points: float, follow: Follow, mistakes: Sequence[Mistake]) -> None:
    """Mark a finished key as a step that needs nothing, with `follow` as its routes."""
    routes = [_route(function) for function in ([follow] if callable(follow) else follow or ())]
    step = Step(
        rule.request["name"], _fixed(rule.key), lambda _: rule, routes, _known(mistakes), points
    )
    running = session.active()
    running.mark_waiting()
    running.graph.add(step)
    mark_and_audit(running, step)


def _fixed(value: Any) -> Recipe:
    return Recipe((), lambda: value)


def _route(function: Callable[..., Any]) -> Recipe:
    return by_name(list(inspect.signature(function).parameters), {}, function)


def _known(mistakes: Sequence[Mistake]) -> list[KnownMistake]:
    return [KnownMistake(_fixed(m[0]), m[1], m[2] if len(m) == 3 else 0) for m in mistakes]


@lru_cache(maxsize=200)
def _keys(files: object, tests: tuple[types.CodeType, ...], given: str) -> dict[str, Any]:
    """Where one test's keys are kept, for all the students who have the same data."""
    return {}
