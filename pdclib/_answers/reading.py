"""Reading a named answer as plain data, for self-checks and for a marker in another process.

A request has a `kind`, a `name` and perhaps units and points to evaluate at; it never holds the
right answer to what it asks. The reply holds `words`, or `real`, `imag` and `shape`, or a
`problem`. `read` runs beside the student's code, and `unpack` trusts nothing in the reply.
"""

import inspect
import io
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from pdclib._answers.functions import (
    as_function,
    is_expression,
    notebook_values,
    without_solvers,
)
from pdclib._answers.plain_numbers import Numbers, Reals, Unusable, comes_from, to_numbers
from pdclib._linear.factored import coefficients
from pdclib.given import normal_id
from pdclib.responses import Point
from pdclib.transfer import TransferFunction, s, tf

Request = dict[str, Any]
Answer = Numbers | list[str]
Ask = Callable[[Request], Any]  # sends a request to the student's notebook, and returns the reply
MAX_VALUES = 20_000
MAX_ORDER = 12  # of a transfer function whose coefficients are read

# Transfer functions are compared on the imaginary axis, away from round frequencies.
FREQUENCIES = 1.0371 * np.logspace(-7, 7, 113)
_LONGEST_ERROR = 400  # characters, which leaves room for the advice that ends pdclib's own errors
_NOT_A_CURVE = "should be a response, or a pair (t, y) of times and values"


def read(namespace: Mapping[str, Any], request: Request) -> dict[str, Any]:
    """Answer one request from the student's variables."""
    try:
        if request["name"] not in namespace:
            raise Unusable(
                "is not defined. Check the spelling of its name, and run the cell that sets it",
                blank=True,
            )
        value = namespace[request["name"]]
        if value is None and request.get("word"):
            return {"words": ["none"]}
        if value is None or value is Ellipsis:
            raise Unusable(blank=True)
        quiet = io.StringIO()
        with warnings.catch_warnings(), redirect_stdout(quiet), redirect_stderr(quiet):
            warnings.simplefilter("ignore")
            answer = _READERS[request["kind"]](value, request)
        if isinstance(answer, list):
            return {"words": answer}
        if answer.size > MAX_VALUES:
            raise Unusable(f"has more than {MAX_VALUES:,} values")
        flat = answer.ravel()
        return {"real": flat.real.tolist(), "imag": flat.imag.tolist(), "shape": list(answer.shape)}
    except Unusable as problem:
        return {"problem": str(problem), "blank": problem.blank}
    except NotImplementedError:
        return {"problem": str(Unusable()), "blank": True}
    except (Exception, SystemExit) as error:
        return {"problem": f"raised {described(error)}", "blank": False}


def described(error: BaseException) -> str:
    """An error in one line, with the cause if it is one that beginners often meet."""
    said = str(getattr(error, "msg", None) or error)
    text = f"{type(error).__name__}: {said[:_LONGEST_ERROR]}{'…' * (len(said) > _LONGEST_ERROR)}"
    if re.search(r"operand type\(s\) for \^|bitwise_xor", text):
        text += ". In Python a power is written **, not ^"
    if re.search(r"(int|float\d*|ndarray)' object is not callable", text):
        text += ". Is a * missing? Python needs 2 * (x + 1), not 2(x + 1)"
    if missing := re.search(r"name '(exp|log|log10|sqrt|sin|cos|tan|arctan|pi)' is not def", text):
        text += f". Write it as np.{missing[1]}"
    return text


def unpack(reply: Any) -> Answer:
    """The answer in a reply. Raises `Unusable` for a problem, or for a reply that is malformed."""
    try:
        if "problem" in reply:
            raise Unusable(
                str(reply["problem"])[: 2 * _LONGEST_ERROR].rstrip("."),
                blank=reply["blank"] is True,
            )
        if "words" in reply:
            return [str(word)[:100] for word in reply["words"][:100]]
        parts = reply["real"], reply["imag"]
        if all(len(part) <= MAX_VALUES and set(map(type, part)) <= {float} for part in parts):
            answer = np.array(parts[0], dtype=complex)
            answer.imag = parts[1]
            return answer.reshape(reply["shape"])
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise Unusable("could not be read")


def finite(answer: Answer) -> Numbers:
    """The answer as finite, perhaps complex, numbers."""
    if isinstance(answer, list):
        raise Unusable("is text. Write a number, without quotation marks")
    if not np.isfinite(answer).all():
        raise Unusable("holds NaN or infinity. Look for a division by zero or an overflow")
    return answer


def real(answer: Answer) -> Reals:
    """The answer as finite real numbers."""
    numbers = finite(answer)
    if (abs(numbers.imag) > 1e-9 * abs(numbers.real)).any():
        raise Unusable("is complex, where a real number is needed")
    return numbers.real


def one_number(answer: Answer) -> float:
    numbers = real(answer)
    if numbers.size != 1:
        raise Unusable(f"has {numbers.size} values, where one number is needed")
    return float(numbers.item())


def shaped(answer: Answer, shape: tuple[int, ...]) -> Reals:
    """The answer as a real array of this shape. A row and a column both serve as a vector."""
    numbers = real(answer)
    if np.squeeze(numbers).shape != tuple(n for n in shape if n != 1):
        raise Unusable(f"has shape {numbers.shape}, where {shape} is needed")
    return numbers.reshape(shape)


def plain_word(word: str) -> str:
    """Lower case. What the chapters call "marginally stable", `stability()` calls "marginal"."""
    return word.casefold().replace("marginally stable", "marginal")


def words(answer: Answer, *, several: bool = False) -> list[str]:
    """The answer as lower-case choices, so that "B", "(b)" and "b." are one choice."""
    if not isinstance(answer, list):
        answer = [f"{number.real:g}" for number in answer.ravel()[:100]]
    answer = [plain_word(word) for word in answer]
    if several:
        answer = [part for word in answer for part in word.replace(",", " ").split()]
    found = [" ".join(word.split()).strip("(). ") for word in answer]
    if answer and not any(found):
        raise Unusable(blank=True)
    if not several and len(found) != 1:
        raise Unusable(f"has {len(found)} choices, where one is needed")
    return found


def curve(answer: Answer, span: tuple[float, float], times: Any = None) -> Reals:
    """The rows t and y of a curve, within `span`, which they must cover without a wide gap.

    Values that come without times are taken to be at `times`, if the question gave any.
    """
    points = real(answer)
    if points.ndim == 1 and times is not None:
        if points.size != np.size(times):
            raise Unusable(
                f"has {points.size} values for the question's {np.size(times)} times. If you "
                "chose other times, give the pair (t, y)"
            )
        points = np.array([times, points], dtype=float)
    if points.ndim != 2 or len(points) != 2:
        raise Unusable(_NOT_A_CURVE)
    start, end = span
    last = points[0].max(initial=start)
    if start < last < end - (end - start) / 8:
        raise Unusable(
            f"stops at t = {last:.3g}, but has to go on to t = {end:g}. Check the end time. If "
            "an event such as an overflow stopped the run, check its inputs"
        )
    points = points[:, (points[0] >= start) & (points[0] <= end)]
    gaps = np.diff([start, *np.unique(points[0]), end]) / (end - start)
    # A solver left to choose its own steps takes long ones once the response has nearly settled.
    if len(gaps) < 8 or gaps.max() > 1 / 3 or max(gaps[0], gaps[-1]) > 1 / 8:
        raise Unusable(
            f"needs at least ten times, spread from t = {start:g} to {end:g}. To have solve_ivp "
            "give its values at your own times, pass them as t_eval"
        )
    return points


def model(answer: Answer) -> TransferFunction:
    """The transfer function in the reply to a request for its coefficients."""
    rows = real(answer)
    if rows.ndim != 3 or rows.shape[1:] != (3, MAX_ORDER + 1) or not 0 < len(rows) <= MAX_ORDER:
        raise Unusable("could not be read")
    try:
        first, *others = (tf(num, den, delay[0]) for num, den, delay in rows)
        return sum(others, first)
    except (ValueError, ArithmeticError):
        raise Unusable("could not be read") from None


def _read_value(value: Any, request: Request) -> Answer:
    if isinstance(value, str):
        return [value[:100]]
    if request.get("single"):
        _refuse_pair(value)
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        items = list(np.atleast_1d(value) if isinstance(value, np.ndarray) else value)
        if items and all(isinstance(item, str) for item in items):
            return [str(item)[:100] for item in items[:100]]
    if isinstance(value, dict) and all(comes_from(root, "sympy") for root in value):
        value = [root for root, count in value.items() for _ in range(count)]  # sympy.roots
    return to_numbers(value, request.get("unit", ""))


def _refuse_pair(value: Any) -> None:
    """Name the two usual ways in which several numbers come to stand where one was meant."""
    if isinstance(value, Point):
        raise Unusable(
            "is a point, with a time and a value. Add .y for its value or .t for its time"
        )
    if type(value) is tuple and len(value) > 1 and type(value[0]) is int:
        raise Unusable(
            f"is {len(value)} separate numbers, because Python splits at a comma. Use a point for "
            "decimals and nothing between thousands, as in 12.5 and 12000"
        )


def _read_formula(value: Any, request: Request) -> Answer:
    points = [_with_arrays(point) for point in request["points"]]
    evaluate = as_function(value, list(points[0]))
    with without_solvers() if request.get("own") else nullcontext():
        results = [evaluate(point) for point in points]
    return to_numbers(results, request.get("unit", ""))


def _with_arrays(point: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(x) if isinstance(x, list) else x for name, x in point.items()}


def _from_pair(value: Any) -> Any:
    """SciPy's (numerator, denominator) as a transfer function. Any other value is unchanged."""
    if isinstance(value, tuple) and len(value) == 2 and 1 < np.size(value[1]) <= MAX_ORDER + 1:
        return tf(*value)
    return value


def _read_transfer_function(value: Any, request: Request) -> Answer:
    value, points = _from_pair(value), 1j * FREQUENCIES
    if comes_from(value, "sympy") and hasattr(value, "to_expr"):
        value = value.to_expr()
    if comes_from(value, "control") or comes_from(value, "scipy"):
        value = tf(value)
    if isinstance(value, TransferFunction):
        return np.asarray(value(points), dtype=complex)
    if is_expression(value):
        import sympy

        if unknown := sorted({str(symbol) for symbol in value.free_symbols} - {"s"}):
            raise Unusable(f"holds the symbol {unknown[0]}. Put in numbers for all but s")
        variable = next(iter(value.free_symbols), sympy.Symbol("s"))
        value = sympy.lambdify(variable, value, "numpy")
    if callable(value):
        return to_numbers([value(point) for point in points])
    raise Unusable("should be a transfer function, written with s or with pdc.tf")


def _read_coefficients(value: Any, request: Request) -> Answer:
    """For each term, three rows of equal length: numerator, denominator, and the delay repeated.

    With a `point`, the value is a formula, and the point gives every argument but s.
    """
    if "point" in request:
        point = {
            name: s if name == "s" else x for name, x in _with_arrays(request["point"]).items()
        }
        value = as_function(value, list(point))(point)
    elif inspect.isfunction(value):
        value = value(s)
    terms = (value if isinstance(value, TransferFunction) else tf(_from_pair(value)))._terms
    sides = [(coefficients(t.gain, t.zeros), coefficients(1.0, t.poles), t.delay) for t in terms]
    return to_numbers(
        [[*map(_padded, ratio), np.full(MAX_ORDER + 1, delay)] for *ratio, delay in sides]
    )


def _padded(row: Any) -> Any:
    return np.concatenate([np.zeros(MAX_ORDER + 1 - len(row)), row])


def _tabulated(expression: Any) -> tuple[Reals, Any]:
    """The times and values of a SymPy expression whose one symbol is time."""
    import sympy

    symbols = list(expression.free_symbols)
    if len(symbols) != 1 or str(symbols[0]) == "s":
        raise Unusable("is a SymPy expression, so its one symbol has to be the time t")
    # SymPy's step is ½ at the instant of the jump, and the course's is 1.
    expression = expression.replace(sympy.Heaviside, lambda x, *_: sympy.Heaviside(x, 1))
    # The interval asked for may hint at the answer, so it is not known here. These times suit any.
    t = np.append(0, np.logspace(-4, 6, 2000 + 1)[1:])
    y = sympy.lambdify(symbols, expression)(t)
    return t[np.isfinite(y)], y[np.isfinite(y)]  # a growing curve overflows long after the interval


def _read_curve(value: Any, request: Request) -> Answer:
    if hasattr(value, "t") and hasattr(value, "y"):
        value = value.t, value.y
    if is_expression(value) and getattr(value, "is_scalar", False):
        value = _tabulated(value)
    if not isinstance(value, list | tuple) and not np.ndim(value):
        raise Unusable(_NOT_A_CURVE)
    if len(value) != 2:  # values without times
        return np.squeeze(to_numbers(value, request.get("unit", "")))
    t = np.squeeze(to_numbers(value[0], request.get("time_unit", "")))
    y = np.squeeze(to_numbers(value[1], request.get("unit", "")))
    if t.ndim != 1 or t.shape != y.shape:
        raise Unusable(f"has {t.size} times and {y.size} values. It needs one value for each time")
    keep = np.linspace(0, t.size - 1, min(t.size, 2001)).astype(int)
    return np.array([t[keep], y[keep]])


_READERS: dict[str, Callable[[Any, Request], Answer]] = {
    "id": lambda value, request: [normal_id(value)],
    "value": _read_value,
    "formula": _read_formula,
    "transfer function": _read_transfer_function,
    "coefficients": _read_coefficients,
    "curve": _read_curve,
    "notebook values": lambda value, request: notebook_values(value, request["arrays"]),
}
