"""A student's formula: calling it, and seeing what it relies on besides its arguments."""

import dis
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Number
from types import CodeType, FrameType
from typing import Any

import numpy as np

from pdclib._answers.plain_numbers import Unusable, comes_from
from pdclib.transfer import TransferFunction, s

# Where a question asks for the student's own formula, these modules would do the work instead.
_SOLVERS = (
    *(f"pdclib.{name}" for name in ("responses", "plant", "reduction", "metrics", "statespace")),
    *("pdclib.closed_loop", "pdclib.controllers"),
    *("pdclib.graphical", "pdclib.regression", "scipy.integrate", "scipy.signal", "control."),
)
# A formula may still read the two charts, and build a model by algebra. It may not have the
# library analyse that model, or close a loop round it.
_ALLOWED = ("harriott_chart", "smith_chart", "pid")
_ANALYSES = ("gain", "poles", "zeros", "partial_fractions", "frequency_response", "feedback")
_LONG = 20  # an array with more values than this is a chart or a record, and not a few parameters


def as_function(value: Any, names: list[str]) -> Callable[[dict[str, Any]], Any]:
    """A Python function or a SymPy expression, as a function of a dict of values."""
    listed = ", ".join(names)
    if is_expression(value) or is_symbolic(value):
        return lambda point: _substitute(value, point)
    if not callable(value) or isinstance(value, TransferFunction):
        raise Unusable(f"should be a formula: a function of {listed}, or a SymPy expression")
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return lambda point: value(*point.values())
    known = [p.name for p in parameters if p.name in names and p.kind != p.POSITIONAL_ONLY]
    others = [p for p in parameters if p.name not in known and p.default is p.empty]
    takes_any = any(p.kind == p.VAR_POSITIONAL for p in others)
    if others and not takes_any and len(known) + len(others) != len(names):
        raise Unusable(f"should take the arguments {listed}")

    def evaluate(point: dict[str, Any]) -> Any:
        result = value(*point.values()) if others else value(**{n: point[n] for n in known})
        if result is None and not is_blank(value):
            raise Unusable("gives nothing back. It has to end with a `return` line")
        if isinstance(result, TransferFunction) and isinstance(point.get("s"), int | float):
            return result(point["s"])
        return _substitute(result, point) if is_symbolic(result) else result

    return evaluate


def is_expression(value: Any) -> bool:
    return comes_from(value, "sympy") and type(value).__name__ != "Lambda"


def is_blank(value: Any) -> bool:
    if inspect.isfunction(value):  # an untouched function has a docstring and nothing else
        idle = {"RESUME", "NOP", "LOAD_CONST", "RETURN_CONST", "RETURN_VALUE"}
        return all(
            step.opname in idle and ("CONST" not in step.opname or step.argval in (None, ...))
            for step in dis.get_instructions(value)
        )
    if isinstance(value, list | tuple):
        return any(item is Ellipsis for item in value)
    return value is None or value is Ellipsis


def is_symbolic(value: Any) -> bool:
    """Whether this is a SymPy expression with symbols in it, or a list that holds one."""
    if isinstance(value, list | tuple):
        return any(map(is_symbolic, value))
    return is_expression(value) and bool(getattr(value, "free_symbols", ()))


def _substitute(expression: Any, point: dict[str, Any]) -> Any:
    import sympy

    if isinstance(expression, list | tuple):
        return [_substitute(x, point) if is_symbolic(x) else x for x in expression]
    symbols = {str(symbol): symbol for symbol in expression.free_symbols}
    if unknown := sorted(set(symbols) - set(point)):
        raise Unusable(f"holds the symbol {unknown[0]}. Use only {', '.join(point)}")
    # Where s is given as pdclib's own `s`, it stays a symbol: the result is then a model.
    numbers = [name for name in symbols if not isinstance(point[name], TransferFunction)]
    values = {symbols[name]: sympy.sympify(point[name]) for name in numbers}
    return expression.doit().xreplace(values).evalf()


def uses_sympy(function: Any) -> bool:
    """Whether a function uses SymPy in a way that a supplied cell cannot call.

    That is one which draws on an expression in the notebook, or hands its argument s to SymPy.
    """
    if not inspect.isfunction(function):
        return False
    values = list(_reads(function).values())
    named = (x.__code__.co_names for x in (function, *values) if inspect.isfunction(x))
    if any("lambdify" in names for names in named):  # which turns an expression into NumPy code
        return False
    homes = [x.__name__ if inspect.ismodule(x) else getattr(x, "__module__", "") for x in values]
    calls_sympy = any(str(home).startswith("sympy") for home in homes)
    takes_s = "s" in inspect.signature(function).parameters
    return any(map(is_symbolic, values)) or (calls_sympy and takes_s)


def solves_in_numbers(function: Any) -> bool:
    """Whether a function of s uses `linalg`, which takes numbers for s but not pdclib's `s`."""
    if not inspect.isfunction(function) or "s" not in inspect.signature(function).parameters:
        return False
    helpers = [value for value in _reads(function).values() if inspect.isfunction(value)]
    homes = [str(helper.__module__) for helper in helpers]
    named = [name for each in (function, *helpers) for name in each.__code__.co_names]
    return "linalg" in named or any("linalg" in home for home in homes)


def notebook_values(function: Any, takes_arrays: bool) -> list[str]:
    """The notebook's numbers and models that a function reads, itself or through its helpers.

    A long array, such as a chart, is left out unless it could be standing in for an argument.
    """
    found = []
    for name, value in _reads(function).items():
        if isinstance(value, np.ndarray) and value.size > _LONG and not takes_arrays:
            continue
        if isinstance(value, Number | np.ndarray | TransferFunction) and value is not s:
            found.append(name)
    return found


def _reads(function: Any) -> dict[str, Any]:
    """The notebook's variables that a function reads, itself or through its helpers."""
    found: dict[str, Any] = {}
    functions = [function] if inspect.isfunction(function) else []
    for current in functions:  # the list grows as helpers are found
        for name in _global_names(current.__code__):
            value = found[name] = current.__globals__.get(name)
            if inspect.isfunction(value) and value.__globals__ is current.__globals__:
                functions += [value] * (value not in functions)
    return found


def _global_names(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):  # a lambda or a comprehension inside it
            yield from _global_names(step.argval)


def _is_part_of_an_import(frame: FrameType) -> bool:
    """Importing a library runs some of its code, which does none of the student's work."""
    callers = (caller for caller, _ in traceback.walk_stack(frame))
    return any(caller.f_code.co_name == "_find_and_load" for caller in callers)


@contextmanager
def without_solvers() -> Iterator[None]:
    """Raise `Unusable` afterwards if the code inside had a library work out its result."""
    borrowed: list[str] = []

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event != "call" or borrowed or frame.f_back is None:
            return
        module, name = str(frame.f_globals.get("__name__")), frame.f_code.co_name
        caller = str(frame.f_back.f_globals.get("__name__"))
        if caller.startswith(("pdclib", "scipy")) or name in _ALLOWED:
            return
        if module.startswith(_SOLVERS) or (module == "pdclib.transfer" and name in _ANALYSES):
            owner = frame.f_code.co_qualname.split(".")[0]
            if not _is_part_of_an_import(frame):
                borrowed.append(owner if name.startswith("_") else name)

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    except Exception:
        if not borrowed:  # or else the library's complaint would hide the real objection
            raise
    finally:
        sys.setprofile(before)
    if borrowed:
        raise Unusable(
            f"has a library's `{borrowed[0]}` do the work. This question asks for your own "
            "formula, so write out the result that you derived"
        )
