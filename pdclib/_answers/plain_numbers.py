"""Turning what a student calls a number into a plain array, or saying why it is not one."""

import re
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdclib._core.numeric import to_array

Numbers = NDArray[np.complex128]
Reals = NDArray[np.float64]
MAX_SIZE = 2_000_000

# Pint lacks these, or reads them as something else: "cfm" is a centifermi to it.
_SPELLINGS = {"cfm": "(ft**3/min)", "gpm": "(gallon/min)"}


class Unusable(Exception):
    """An answer that cannot be judged. The message reads on from the answer's name."""

    def __init__(self, message: str = "is not answered yet", *, blank: bool = False) -> None:
        super().__init__(message)
        self.blank = blank


def comes_from(value: object, package: str) -> bool:
    """Whether the value's class belongs to a package, found without importing that package."""
    return any(kind.__module__.split(".")[0] == package for kind in type(value).__mro__)


def to_numbers(value: Any, unit: str = "") -> Numbers:
    """A number, or any nest of numbers, in `unit`."""
    if value is None or value is Ellipsis:
        raise Unusable(blank=True)
    if comes_from(value, "pint"):
        return to_numbers(_magnitude(value, unit))
    if isinstance(value, bool | np.bool_):
        raise Unusable(f"is {value}, which is not a number")
    if isinstance(value, str):
        raise Unusable("is text. Write a number, without quotation marks")
    if comes_from(value, "sympy"):
        return _from_sympy(value)
    if isinstance(value, Number | Decimal):
        return to_array(value).astype(complex)
    if hasattr(value, "__array__"):
        array = np.asanyarray(value)
        if array.size > MAX_SIZE:
            raise Unusable(f"has more than {MAX_SIZE:,} values")
        if array.dtype.kind in "iufc":
            return to_array(array).astype(complex)
        if array.ndim or array.item() is not value:
            return to_numbers(array.tolist(), unit)
    if isinstance(value, list | tuple | set | frozenset | range):
        if len(value) > MAX_SIZE:
            raise Unusable(f"has more than {MAX_SIZE:,} values")
        items = [to_numbers(item, unit) for item in value]
        if len({item.shape for item in items}) > 1:
            raise Unusable("has rows of different lengths")
        return np.array(items, dtype=complex)
    kind = "function" if callable(value) and hasattr(value, "__name__") else type(value).__name__
    raise Unusable(f"is a {kind}, where a number is needed")


def _from_sympy(value: Any) -> Numbers:
    if getattr(value, "is_Matrix", False) or hasattr(value, "tomatrix"):  # the latter is an Array
        return to_numbers(value.tolist())
    # linsolve gives a set of one Tuple, and a Tuple holds the values in their order.
    if getattr(value, "is_FiniteSet", False) or type(value).__name__ == "Tuple":
        return to_numbers(list(value))
    if symbols := sorted(map(str, getattr(value, "free_symbols", ()))):
        raise Unusable(f"still holds the symbol {symbols[0]}. Put the numbers in")
    if not getattr(value, "is_number", False):
        raise Unusable("is a SymPy object that is not a number")
    if value.is_infinite and value.is_extended_real:
        return np.array(float(value), dtype=complex)
    return to_array(value if value.is_finite else np.nan).astype(complex)


def pint_spelling(unit: str) -> str:
    return re.sub(r"[a-z]+", lambda word: _SPELLINGS.get(word[0], word[0]), unit)


def _magnitude(quantity: Any, unit: str) -> Any:
    import pint

    if not isinstance(quantity, pint.Quantity):
        raise Unusable("is a unit without a number")
    target = pint_spelling(unit)
    if unit.startswith("Δ"):  # a temperature difference: 5 °C and 5 K are then the same
        quantity = quantity - type(quantity)(0, quantity.units)
        target = target[1:].replace("°", "delta_deg")
    try:
        return quantity.m_as(target)
    except pint.PintError:
        wanted = f"converted to {unit}" if unit else "made dimensionless"
        raise Unusable(f"is in {quantity.units:~P}, which cannot be {wanted}") from None
