"""The argument checks that only plants need."""

from collections.abc import Collection, Iterable

from pdclib import _validate
from pdclib._validate import Array


def numbers(value: object, name: str) -> Array:
    """Return one finite number, as an array without axes, or a flat list of them."""
    array = _validate.array(value, name)
    return _validate.vector(array, name) if array.ndim else array


def not_negative(value: object, name: str) -> float:
    """Return one number that is zero or more."""
    result = _validate.number(value, name)
    if result < 0:
        raise ValueError(f"{name} cannot be negative, but it is {result:g}.")
    return result


def known(kind: str, names: Iterable[object], allowed: Collection[str]) -> None:
    """Refuse a name that the plant does not have, and list those it has."""
    for name in names:
        if name not in allowed:
            choice = f"Choose from: {', '.join(allowed)}." if allowed else "It has none."
            raise ValueError(f"This plant has no {kind} called {name!r}. {choice}")


def times(t: object) -> Array:
    """Return the times of a simulation: a given grid, or 1,001 points up to an end time."""
    grid = _validate.grid(t)
    if grid[0] == grid[-1]:
        raise ValueError("Give at least two different times, or just the end, as in simulate(100).")
    return grid
