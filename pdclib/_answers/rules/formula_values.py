"""The points at which a formula is tried, and its values there."""

import inspect
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals, Unusable
from pdclib._answers.reading import Ask
from pdclib._answers.rules.base import (
    Rule,
    joined,
    listed,
    worst,
)

POINTS = 8
Point = dict[str, Any]


@dataclass
class Formula:
    """A student's formula."""

    values: Reals  # at the rule's points
    ask: Ask
    replies: dict[str, Any] = field(default_factory=dict)  # so that nothing is asked twice

    def asked(self, request: reading.Request) -> reading.Answer:
        text = repr(request)
        if text not in self.replies:
            self.replies[text] = self.ask(request)
        return reading.unpack(self.replies[text])


class SampledFormula(Rule):
    """The key's arguments name the variables.

    `over` gives a variable's range. Any other has to be in `given`, and goes from a third of that
    value to three times it. `actual` gives variables their values in the problem itself. With
    `own`, a formula that has a library do the work is refused. With `of_size`, small values are
    judged against the largest, as they have to be if the student has rounded the constants.
    """

    def __init__(
        self,
        name: str,
        key: Callable[..., Any],
        unit: str = "",
        *,
        over: Mapping[str, Any],
        given: Mapping[str, Any],
        rtol: float = 0.003,
        actual: Mapping[str, Any] | None = None,
        own: bool = False,
        of_size: bool = False,
    ) -> None:
        self.name, self.key, self.rtol, self.actual = name, key, rtol, dict(actual or {})
        self.floor = rtol / 2 if of_size else 1e-9
        parameters = inspect.signature(key).parameters
        self.variables = list(parameters)
        random = np.random.default_rng(zlib.crc32(name.encode()))
        self.points = [
            {variable: _draw(random, variable, over, given) for variable in self.variables}
            for _ in range(POINTS)
        ]
        self.plain = {"kind": "formula", "name": name, "unit": unit}
        self.request = {**self.plain, "points": self.points, "own": own}
        try:
            self.wanted = self.values_at(key, self.points)
        except Unusable as problem:
            raise ValueError(f"The key for {name} {problem}.") from None
        if np.allclose(self.wanted, self.wanted[0], rtol=rtol, atol=0):
            raise ValueError(
                f"The key for {name} is constant over its ranges, so any constant passes."
            )
        self.expected = self._show(self.wanted)
        ones = f"np.ones({self.wanted.shape[1:]})"
        self.guess = f"lambda {', '.join(parameters)}: {ones}" + " / (s + 1)" * ("s" in parameters)

    def values_at(self, target: Any, points: list[Point]) -> Reals:
        reply = reading.read({self.name: target}, {**self.plain, "points": points})
        return reading.real(reading.unpack(reply))

    def theirs_at(self, answer: Formula, points: list[Point]) -> Reals:
        values = reading.real(answer.asked({**self.plain, "points": points}))
        if self.wanted[0].size * len(points) == values.size:
            return values.reshape(len(points), *self.wanted.shape[1:])
        return values  # an argument is an array of another length

    def read(self, ask: Ask) -> Formula:
        values, size = reading.unpack(ask(self.request)), self.wanted[0].size
        if np.size(values) != self.wanted.size and not isinstance(values, list):
            raise Unusable(f"should give {size} value{'s' * (size > 1)}")
        return Formula(reading.shaped(values, self.wanted.shape), ask)

    def _show(self, values: Reals, index: int = 0) -> str:
        where = ", ".join(f"{variable} = {listed(x)}" for variable, x in self.points[index].items())
        return f"{listed(values[index])} at {where}"

    def first_miss(self, answer: Formula) -> int:
        """The first point at which the answer is wrong, or else the first of all."""
        right = np.isclose(answer.values, self.wanted, rtol=self.rtol, atol=0)
        return int(np.argmin(right.reshape(POINTS, -1).all(axis=1)))

    def show(self, answer: Formula) -> str:
        return self._show(answer.values, self.first_miss(answer))

    def expected_beside(self, answer: Formula) -> str:
        return self._show(self.wanted, self.first_miss(answer))

    def off(self, values: Reals, goal: Reals) -> float:
        return worst(values - goal, self.rtol * abs(goal) + self.floor * abs(goal).max())

    def notebook_values(self, answer: Formula) -> list[str]:
        with suppress(Unusable):
            arrays = any(map(np.ndim, self.points[0].values()))
            names = answer.asked({"kind": "notebook values", "name": self.name, "arrays": arrays})
            return [name for name in names[:6] if isinstance(name, str) and name.isidentifier()]
        return []

    def blame_notebook(self, answer: Formula) -> str:
        names = joined(self.notebook_values(answer))
        return names and f"It reads {names} from the notebook, and so cannot follow its arguments."

    def probe(self, answer: Formula) -> list[tuple[str, Reals, Reals]]:
        """For each variable, the student's values and the key's, before and after it moves."""
        errors = abs(answer.values - self.wanted).reshape(POINTS, -1).max(axis=1)
        sizes = abs(self.wanted).reshape(POINTS, -1).max(axis=1)
        base = self.points[int(np.argmax(np.minimum(errors, sizes)))]
        points = [base] + [
            base | {name: next((p[name] for p in self.points if p[name] != value), value)}
            for name, value in base.items()
        ]
        theirs, wanted = self.theirs_at(answer, points), self.values_at(self.key, points)
        return [(name, theirs[[0, i]], wanted[[0, i]]) for i, name in enumerate(base, 1)]

    def is_placeholder(self, answer: Formula) -> bool:
        """Whether each result is a constant, 1/s, 1/(s + 1), or an argument handed back."""
        return bool(self.empty_results(answer.values).all())

    def empty_results(self, values: Reals) -> Any:
        """For each of a formula's results, whether it is such a placeholder."""
        results = values.reshape(POINTS, -1).T
        x = np.array([point.get("s", np.inf) for point in self.points])
        empty = [1 / x, 1 / (x + 1)]
        for name in self.variables:  # an argument that is an array gives one row for each entry
            empty += list(np.reshape([point[name] for point in self.points], (POINTS, -1)).T)
        return np.array(
            [
                np.isclose([np.full(POINTS, result[0]), *empty], result, 1e-12, 0).all(axis=1).any()
                for result in results
            ]
        )


def moves(pair: Reals) -> bool:
    return not np.allclose(pair[0], pair[1], rtol=1e-9, atol=0)


def _draw(
    random: np.random.Generator, variable: str, over: Mapping[str, Any], given: Mapping[str, Any]
) -> Any:
    if variable in over:
        span = over[variable]
        if isinstance(span, range):
            return span[int(random.integers(len(span)))]
        return np.asarray(random.uniform(*span)).tolist()
    if isinstance(given.get(variable), float) and given[variable]:
        return given[variable] * 3 ** float(random.uniform(-1, 1))
    raise ValueError(f"{variable} is not given data, so it needs a range: over={{'{variable}': …}}")
