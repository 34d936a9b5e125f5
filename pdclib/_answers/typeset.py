"""A student's function as a formula in LaTeX, found by calling it with symbols."""

import io
import operator
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from pdclib._answers.functions import as_function, is_expression, is_symbolic
from pdclib.transfer import TransferFunction

LONGEST = 1500  # characters of LaTeX; a longer formula would not help anyone

_OPERATORS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda x: x**2,
}
_SYMPY_NAMES = {"maximum": "Max", "minimum": "Min", "absolute": "Abs"}


def formula_latex(value: Any, names: list[str]) -> str:
    """The formula, or nothing if the function cannot work with symbols, as when it has an `if`."""
    import sympy

    # SciPy's solvers hand an error to this hook before they raise it, and IPython's would show it.
    quiet, hook, sys.excepthook = io.StringIO(), sys.excepthook, lambda *error: None
    try:
        with redirect_stdout(quiet), redirect_stderr(quiet):
            if not (is_expression(value) or is_symbolic(value)):
                value = as_function(value, names)({n: _Traced(sympy.Symbol(n)) for n in names})
            text = str(sympy.latex(_expression(value), mul_symbol=r"\,"))
    except (Exception, SystemExit):
        return ""
    finally:
        sys.excepthook = hook
    return text if len(text) <= LONGEST else ""


def _expression(value: Any) -> Any:
    import sympy

    if isinstance(value, _Traced):
        return value.expression
    if isinstance(value, TransferFunction):
        return value.to_sympy()
    if isinstance(value, list | tuple | np.ndarray):
        items = [_expression(item) for item in value]
        is_matrix = items and isinstance(items[0], sympy.Tuple)
        return sympy.Matrix([list(row) for row in items]) if is_matrix else sympy.Tuple(*items)
    if isinstance(value, float):
        named = {np.pi: sympy.pi, np.e: sympy.E}
        return named.get(value) or (int(value) if value.is_integer() else sympy.Float(value, 5))
    return sympy.sympify(value, strict=True)


def _traced(operation: Callable[..., Any], *, swapped: bool = False) -> Any:
    def method(*operands: Any) -> Any:
        if any(isinstance(operand, np.ndarray) for operand in operands):
            return NotImplemented
        return _Traced(operation(*map(_expression, operands[:: -1 if swapped else 1])))

    return method


class _Traced:
    """A SymPy expression that NumPy's functions, such as `np.exp`, accept."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    __add__ = __radd__ = _traced(operator.add)
    __mul__ = __rmul__ = _traced(operator.mul)
    __sub__, __rsub__ = _traced(operator.sub), _traced(operator.sub, swapped=True)
    __pow__, __rpow__ = _traced(operator.pow), _traced(operator.pow, swapped=True)
    __truediv__, __rtruediv__ = _traced(operator.truediv), _traced(operator.truediv, swapped=True)
    __neg__ = _traced(operator.neg)

    def __eq__(self, other: object) -> bool:
        raise TypeError("A symbol has no value to choose a branch by.")

    def __bool__(self) -> bool:
        raise TypeError("A symbol has no value to choose a branch by.")

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any) -> Any:
        import sympy

        name = ufunc.__name__
        function: Any = _OPERATORS.get(name) or getattr(
            sympy, _SYMPY_NAMES.get(name, name.replace("arc", "a"))
        )
        arrays = [np.asarray(x, dtype=object) for x in inputs]
        return np.frompyfunc(_traced(function), len(inputs), 1)(*arrays)
