"""Self-checks: is an answer there, of the right kind and physically possible?

They hold no answers, so passing one does not mean that the answer is right. Each takes the name
of a variable in the notebook, shows how it was understood and never raises.
"""

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from numbers import Real
from types import FrameType
from typing import Any

import numpy as np

from pdclib._answers import cell_history, functions, reading
from pdclib._answers.plain_numbers import Unusable, comes_from
from pdclib._answers.reading import Answer
from pdclib._answers.rules.base import joined, listed
from pdclib._answers.rules.models import Model
from pdclib._answers.typeset import formula_latex
from pdclib._drawing import output
from pdclib._linear.formatting import as_read
from pdclib.given import Given

__all__ = [
    "array",
    "choice",
    "curve",
    "formula",
    "number",
    "own_formula",
    "ready",
    "roots",
    "transfer_function",
]

_FORM_ONLY = "These checks look at form only. Hidden checks decide whether an answer is right."
_last_cell: object = None  # the cell in which a self-check last ran
_answers: set[str] = set()  # the variables that have been checked so far

cell_history.watch()


def number(
    name: str,
    unit: str = "",
    *,
    positive: bool = False,
    between: tuple[float, float] | None = None,
    or_word: str | None = None,
) -> None:
    """Check one number, plain in `unit` or a Pint quantity. `or_word` is also allowed."""

    def describe(answer: Answer) -> str:
        if or_word and isinstance(answer, list):
            if reading.words(answer) != [or_word]:
                raise Unusable(f'should be a number without quotation marks, or "{or_word}"')
            return f'is "{or_word}"'
        value = reading.one_number(answer)
        shown = f"{value:.5g} {unit}".strip()
        if positive and value <= 0:
            raise Unusable(f"is {shown}, but it has to be positive")
        if between and not between[0] <= value <= between[1]:
            limits = f"{between[0]:.5g} and {between[1]:.5g} {unit}".strip()
            raise Unusable(f"is {shown}, but physically it has to lie between {limits}")
        return f"is {shown}"

    word = or_word == "none"  # Python's None then stands for it
    _report({"kind": "value", "name": name, "unit": unit, "single": True, "word": word}, describe)


def array(name: str, shape: int | tuple[int, ...], unit: str = "") -> None:
    """Check a list or array of real numbers with this length or shape."""

    def describe(answer: Answer) -> str:
        numbers = reading.shaped(answer, (shape,) if isinstance(shape, int) else shape)
        rows = f"[{', '.join(map(listed, numbers))}]" if numbers.ndim == 2 else listed(numbers)
        return f"has {' × '.join(map(str, numbers.shape))} values: {rows} {unit}".strip()

    _report({"kind": "value", "name": name, "unit": unit}, describe)


def roots(name: str, unit: str = "") -> None:
    """Check a list of poles or zeros."""

    def describe(answer: Answer) -> str:
        values = reading.finite(answer).ravel()
        if abs(values.imag.sum()) > 0.01 * abs(values).sum():
            raise Unusable("has a complex root without its conjugate")
        return f"lists {values.size} root{'s' * (values.size != 1)}: {listed(values)}"

    _report({"kind": "value", "name": name, "unit": unit}, describe)


def choice(name: str, options: Iterable[str], *, several: bool = False) -> None:
    """Check a choice among `options`, such as "abcd"; with `several`, a list of choices."""
    allowed = [reading.plain_word(option) for option in options]

    def describe(answer: Answer) -> str:
        chosen = reading.words(answer, several=several)
        if not set(chosen) <= set(allowed):
            kind = "a list of choices from" if several else "one of"
            raise Unusable(f"should be {kind} {_quoted(allowed)}")
        return f"is {_quoted(chosen) or 'an empty list'}"

    _report({"kind": "value", "name": name}, describe)


def formula(name: str, /, **sample: Any) -> None:
    """Check a function or SymPy expression by trying it at these values and a little above."""
    _check_formula(name, sample, own=False)


def own_formula(name: str, /, **sample: Any) -> None:
    """Check a formula that has to be your own, and so may not have a library do the work."""
    _check_formula(name, sample, own=True)


def _check_formula(name: str, sample: dict[str, Any], *, own: bool) -> None:
    def describe(answer: Answer) -> str:
        first, moved_together, *moved_alone = reading.real(answer)
        pairs = zip(sample, moved_alone, strict=True)
        ignored = [argument for argument, value in pairs if np.array_equal(value, first)]
        outside = functions.notebook_values(_notebook()[name], any(map(np.ndim, sample.values())))
        # A function of time alone may use the problem's numbers. A general formula may not.
        if not ignored:
            outside = [x for x in outside if x in _answers and len(sample) > 1]
        if outside:
            raise Unusable(
                f"reads {joined(outside)} from the notebook. It will be tried with other numbers, "
                f"so write it in terms of its arguments alone: {', '.join(sample)}"
            )
        if np.array_equal(first, moved_together):
            raise Unusable("gives the same result whatever its arguments. Write it in symbols")
        return f"is {'your own' if own else 'a'} formula in {', '.join(sample)}"

    point = {key: np.asarray(value).tolist() for key, value in sample.items()}
    # The moves are small, so that a limit stays below the value that it limits, for example.
    nearby = {
        key: value + 1 if isinstance(value, int) else np.multiply(value, 1.001 + i / 1e3).tolist()
        for i, (key, value) in enumerate(point.items())
    }
    points = [point, nearby, *(point | {key: value} for key, value in nearby.items())]
    passed = _report({"kind": "formula", "name": name, "points": points, "own": own}, describe)
    if passed and _is_watched():
        _typeset(name, formula_latex(_notebook()[name], list(sample)))


def transfer_function(name: str) -> None:
    """Check a transfer function with numbers for coefficients."""
    request, models = {"kind": "transfer function", "name": name}, []

    def describe(answer: Answer) -> str:
        if isinstance(answer, list) or np.isnan(answer).mean() > 0.5:
            raise Unusable("holds NaN. Look for a division by zero or a missing value")
        model = Model(name, answer, partial(reading.read, _notebook())).rebuilt
        models.append(model)
        return "is a transfer function" + (
            f": {as_read(model._terms)}" if model is not None else ""
        )

    if _report(request, describe) and models[0] is not None and _is_watched():
        _typeset(name, as_read(models[0]._terms, latex=True))


def curve(
    name: str, span: tuple[float, float], unit: str = "", time_unit: str = "", *, times: Any = None
) -> None:
    """Check a response, a pair (t, y) whose times cover `span`, or plain values at `times`."""

    def describe(answer: Answer) -> str:
        t, y = reading.curve(answer, span, times)
        covers = f"is a curve that covers t = {span[0]:g} to {span[1]:g} {time_unit}".strip()
        return f"{covers}, and goes from {y[t.argmin()]:.5g} to {y[t.argmax()]:.5g} {unit}".strip()

    _report({"kind": "curve", "name": name, "unit": unit, "time_unit": time_unit}, describe)


def ready(*names: str) -> bool:
    """Whether these answers are filled in, in a form that a supplied cell can use. Says if not."""
    namespace = _notebook()
    values = {name: namespace.get(name) for name in names}
    missing = [name for name, value in values.items() if functions.is_blank(value)]
    foreign = [
        name
        for name, value in values.items()
        if functions.is_symbolic(value) or functions.uses_sympy(value) or comes_from(value, "pint")
    ]
    if missing:
        print(f"○ Answer {', '.join(missing)} above, then run this cell again.")
    elif foreign:
        print(
            f"SymPy and Pint answers are marked as usual, but to run this cell, give "
            f"{', '.join(foreign)} in plain Python: a number as float(...), and a formula as a "
            "function that writes it out with NumPy, as in np.exp(-t / tau)."
        )
    elif numeric := [name for name, x in values.items() if functions.solves_in_numbers(x)]:
        print(
            "An answer that uses linalg is marked as usual, but to run this cell, write "
            f"{', '.join(numeric)} out as a formula."
        )
    else:
        cell_history.answers_in_use[:] = names
        return True
    return False


def _report(request: reading.Request, describe: Callable[[Answer], str]) -> bool:
    """Print the line for one answer, and return whether its form is fine."""
    name = request["name"]
    _start_cell()
    try:
        if trouble := cell_history.trouble_with(name):
            raise Unusable(trouble)
        found = describe(reading.unpack(reading.read(_notebook(), request)))
    except Unusable as problem:
        print(f"{'○' if problem.blank else '✗'} {name} {problem}.")
        return False
    except Exception as error:
        print(f"✗ {name} could not be checked ({type(error).__name__}: {error}).")
        return False
    finally:
        _answers.add(name)
    print(f"✓ {name} {found}.")
    return True


def _start_cell() -> None:
    """Say once in each cell what self-checks mean, and whether the given data has been changed."""
    global _last_cell
    frame, running = _caller(), output.notebook()
    cell = (
        running and running.execution_count,
        frame and frame.f_code.co_filename,
        id(_notebook()),
    )
    if cell == _last_cell:
        return
    _last_cell, namespace = cell, _notebook()
    print(_FORM_ONLY)
    changed = [
        name
        for name, value in vars(Given.values()).items()
        if not _is_same(namespace.get(name, value), value)
    ]
    if Given._latest is not None and not isinstance(namespace.get("data", Given._latest), Given):
        changed.append("data")
    if changed:
        print(
            f"⚠ You have replaced {joined(changed)}, which the assignment gave you. Later answers "
            "may need the original. Use a new name for your own value, then run all cells again."
        )


def _is_same(now: Any, given: Any) -> bool:
    with suppress(Exception):
        return now is given or (isinstance(now, Real | type(given)) and bool(now == given))
    return False


def _is_watched() -> bool:
    """Whether a person will see typeset output: this is a notebook, and it is not being graded."""
    return output.notebook() is not None and not output.being_graded()


def _typeset(name: str, latex: str) -> None:
    if latex:
        title = name.replace("_", r"\_")
        shown = rf"$\displaystyle \qquad \mathtt{{{title}}} = {latex}$"
        output.publish({"text/latex": shown, "text/plain": ""})


def _caller() -> FrameType | None:
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals is globals():
        frame = frame.f_back
    return frame


def _notebook() -> dict[str, Any]:
    """The variables of the code that called this module."""
    frame = _caller()
    return frame.f_globals if frame else {}


def _quoted(choices: list[str]) -> str:
    return ", ".join(f'"{choice}"' for choice in choices)
