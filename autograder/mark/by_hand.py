"""How far a step's result can move when it is worked by hand, at three figures throughout.

The step is worked several times with numbers that go up or down at random, by half a unit in the
third figure, after each operation. The largest error seen is the estimate. This is the stochastic
arithmetic of the CESTAC method (Vignes, 1993), at the precision of a student's notes.
"""

import math
import operator
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import product
from typing import Any

import numpy as np

from autograder.mark.graph import NO_RESULT, Graph, Recipe, Step

TRIALS = 16
MOST_OPERATIONS = 150  # nobody does more by hand, and a solver would stall on the noise


def hand_error(graph: Graph, step: Step, scopes: Sequence[dict[str, Any]]) -> Any:
    """The estimate for each value of the step. `scopes` hold the hidden tests' given data."""
    key, largest = graph.key(step.name), np.zeros(())
    # Rounding costs 10.5 ten times what it costs 99.5, so a student whose earlier numbers are
    # wrong meets other errors than the key does. Both sets of numbers are tried.
    own = {
        x.name: x.own.value
        for x in graph.ancestors(step)
        if x.own and x.own.slips and isinstance(x.own.value, float)
    }
    for recipe, theirs in product(step.recipes, [{}, own] if own else [{}]):
        with suppress(*NO_RESULT):
            exact = np.asarray(_work(graph, recipe, theirs, lambda x: x), dtype=float)
            to_key = np.where(exact == 0, 1, abs(key / exact)) if theirs else 1
            for value in _trials(graph, recipe, theirs, scopes):
                largest = np.fmax(largest, abs(value - exact) * to_key)
    return largest


def _trials(
    graph: Graph, recipe: Recipe, own: Mapping[str, float], scopes: Sequence[dict[str, Any]]
) -> list[Any]:
    """What the recipe gives with different roundings, unless it is too long to do by hand."""
    values = []
    for pencil in map(_Pencil, range(TRIALS)):
        with suppress(*NO_RESULT), pencil.writing(scopes):
            value = np.asarray(_work(graph, recipe, own, pencil.note), dtype=float)
            values += [value] * (pencil.operations <= MOST_OPERATIONS)
        if pencil.operations > MOST_OPERATIONS:
            break
    return values


def _work(
    graph: Graph, recipe: Recipe, own: Mapping[str, float], note: Callable[[Any], Any]
) -> Any:
    """Earlier answers are taken as written down. Other steps are worked by hand too."""
    inputs = []
    for step in map(graph.__getitem__, recipe.needs):
        if step.recipe is not None and step.make_rule is None:
            inputs.append(_work(graph, step.recipe, own, note))
        else:
            inputs.append(note(own[step.name] if step.name in own else graph.key(step.name)))
    return recipe.make(*inputs)


class _Pencil:
    """One trial's roundings. Its seed is fixed, so that marks are repeatable."""

    def __init__(self, seed: int) -> None:
        self.random, self.operations = random.Random(seed), 0

    def note(self, value: Any) -> Any:
        """The value as it might be written down."""
        if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size <= 9:
            return np.reshape([float(self.note(float(x))) for x in value.flat], value.shape)
        if not isinstance(value, float) or not math.isfinite(value):
            return value
        self.operations += 1
        value = float(value)
        if self.operations > MOST_OPERATIONS:
            return value
        if not math.isclose(value, float(f"{value:.3g}"), rel_tol=1e-9):
            third_figure = 10.0 ** (math.floor(math.log10(abs(value))) - 2)
            value += self.random.choice((-0.5, 0.5)) * third_figure
        return _Noted(value, self)

    @contextmanager
    def writing(self, scopes: Sequence[dict[str, Any]]) -> Iterator[None]:
        """Make arithmetic on the given data round its results."""
        before = [dict(scope) for scope in scopes]
        for scope in scopes:
            scope |= {name: _Noted(x, self) for name, x in scope.items() if type(x) is float}
        try:
            yield
        finally:
            for scope, saved in zip(scopes, before, strict=True):
                scope |= saved


def _rounding(operation: Callable[[Any, Any], Any], *, swapped: bool = False) -> Any:
    def method(self: "_Noted", other: Any) -> Any:
        if not isinstance(other, int | float | np.ndarray):
            return NotImplemented
        pair = float(self), float(other) if isinstance(other, float) else other
        return self.pencil.note(operation(*(pair[::-1] if swapped else pair)))

    return method


class _Noted(float):
    """A number whose sums, products and functions are rounded."""

    pencil: _Pencil

    def __new__(cls, value: float, pencil: _Pencil) -> "_Noted":
        number = super().__new__(cls, value)
        number.pencil = pencil
        return number

    __add__ = __radd__ = _rounding(operator.add)
    __mul__ = __rmul__ = _rounding(operator.mul)
    __sub__, __rsub__ = _rounding(operator.sub), _rounding(operator.sub, swapped=True)
    __pow__, __rpow__ = _rounding(operator.pow), _rounding(operator.pow, swapped=True)
    __truediv__ = _rounding(operator.truediv)
    __rtruediv__ = _rounding(operator.truediv, swapped=True)

    def __neg__(self) -> "_Noted":
        return _Noted(-float(self), self.pencil)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [float(x) if isinstance(x, _Noted) else x for x in inputs]
        return self.pencil.note(getattr(ufunc, method)(*plain, **options))
