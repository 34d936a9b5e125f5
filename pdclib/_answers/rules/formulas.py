"""A function or a SymPy expression, compared by its values at points that the student never saw."""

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
    comparable,
    how_they_miss,
    joined,
    listed,
    reorderings,
    worst,
)
from pdclib.transfer import s

POINTS = 8
NEAR = 0.02  # a formula within this share at every point earns half the marks
ROUNDED_FACTOR = 0.005  # the most that rounding to three figures can change a constant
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


class FormulaRule(Rule):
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
            self.wanted = self._values(key, self.points)
        except Unusable as problem:
            raise ValueError(f"The key for {name} {problem}.") from None
        if np.allclose(self.wanted, self.wanted[0], rtol=rtol, atol=0):
            raise ValueError(
                f"The key for {name} is constant over its ranges, so any constant passes."
            )
        self.expected = self._show(self.wanted)
        ones = f"np.ones({self.wanted.shape[1:]})"
        self.guess = f"lambda {', '.join(parameters)}: {ones}" + " / (s + 1)" * ("s" in parameters)

    def _values(self, target: Any, points: list[Point]) -> Reals:
        reply = reading.read({self.name: target}, {**self.plain, "points": points})
        return reading.real(reading.unpack(reply))

    def _theirs(self, answer: Formula, points: list[Point]) -> Reals:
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

    def _first_miss(self, answer: Formula) -> int:
        """The first point at which the answer is wrong, or else the first of all."""
        right = np.isclose(answer.values, self.wanted, rtol=self.rtol, atol=0)
        return int(np.argmin(right.reshape(POINTS, -1).all(axis=1)))

    def show(self, answer: Formula) -> str:
        return self._show(answer.values, self._first_miss(answer))

    def expected_beside(self, answer: Formula) -> str:
        return self._show(self.wanted, self._first_miss(answer))

    def _goal(self, target: Any) -> Reals:
        return self.wanted if target is self.key else self._values(target, self.points)

    def _off(self, values: Reals, goal: Reals) -> float:
        return worst(values - goal, self.rtol * abs(goal) + self.floor * abs(goal).max())

    def miss(self, answer: Formula, target: Any) -> float:
        return self._off(answer.values, self._goal(target))

    def is_rounded(self, answer: Formula, target: Any) -> bool:
        """Whether it is exact but for a rounded factor, such as 115 for 360/π."""
        goal = self._goal(target)
        factor = np.vdot(answer.values, goal) / np.vdot(goal, goal)
        exact = np.allclose(answer.values, factor * goal, rtol=1e-6, atol=0)
        return bool(exact and abs(factor - 1) <= ROUNDED_FACTOR)

    def near_miss(self, answer: Formula, target: Any) -> str:
        goal = self._goal(target)
        if goal.ndim == 2 and any(self._off(x, goal) <= 1 for x in reorderings(answer.values)):
            return "The results are right, but in the wrong order."
        if self.miss(answer, target) * self.rtol <= NEAR:
            return "Close, but not exact. Look for a rounded constant, or a term left out."
        if target is not self.key or not self.actual:
            return ""
        # With every argument fixed, a bare number would pass for a formula.
        if len(self.actual) == len(self.variables) and not self._notebook_values(answer):
            return ""
        points = [point | self.actual for point in self.points]
        if self._off(self._theirs(answer, points), self._values(target, points)) * self.rtol > 0.01:
            return ""
        return "It is right for this problem's numbers, but not for others. " + (
            self._blame_notebook(answer)
            or "Check how each argument enters it, and that none has been replaced by its value."
        )

    def _notebook_values(self, answer: Formula) -> list[str]:
        with suppress(Unusable):
            arrays = any(map(np.ndim, self.points[0].values()))
            names = answer.asked({"kind": "notebook values", "name": self.name, "arrays": arrays})
            return [name for name in names[:6] if isinstance(name, str) and name.isidentifier()]
        return []

    def _blame_notebook(self, answer: Formula) -> str:
        names = joined(self._notebook_values(answer))
        return names and f"It reads {names} from the notebook, and so cannot follow its arguments."

    def slip(self, answer: Formula, target: Any) -> str:
        goal = self._goal(target)
        slips = [
            (-answer.values, "The formula is right but for its sign."),
            (1 / answer.values, "That is the reciprocal. Is a fraction upside down?"),
        ]
        if goal.ndim == 2:
            slips.append((answer.values[:, ::-1], "The results are right, but in reverse order."))
        return next((text for mended, text in slips if self._off(mended, goal) <= 1), "")

    def diagnose(self, answer: Formula) -> str:
        values, wanted = answer.values, self.wanted
        if np.allclose(values, values[0], rtol=1e-12, atol=0):
            return " ".join(
                ["It gives one result whatever its arguments.", self._blame_notebook(answer)]
            ).strip()
        scale = np.vdot(values, wanted) / np.vdot(wanted, wanted)
        if self._off(values, scale * wanted) <= 1:
            return "It has the right form, but is off by a constant factor."
        if self._off(values - np.mean(values - wanted), wanted) <= 1:
            return "It has the right form, but a constant is missing or has been added."
        right = np.isclose(values, wanted, rtol=self.rtol, atol=1e-9 * abs(wanted).max())
        seen = []
        if wanted.ndim == 2 and wanted.shape[1] <= 6 and right.all(axis=0).any():
            off = [str(n) for n in np.flatnonzero(~right.all(axis=0)) + 1]
            seen.append(f"Of its {wanted.shape[1]} results, check number {joined(off)}.")
        elif wanted.ndim == 3 and right.all(axis=0).any():
            places = [f"row {i}, column {j}" for i, j in np.argwhere(~right.all(axis=0)) + 1]
            seen.append(f"Some entries are right. Check the one in {places[0]}.")
            seen += ["There are others to check too."] * (len(places) > 1)
        elif _is_right_somewhere(values, wanted, right):
            seen.append("It is right for some values of its arguments, but not in every case.")
        with suppress(Unusable):
            seen += self._faulty_arguments(answer)
        if not seen and self.is_placeholder(answer):
            return "It is only a placeholder: it does not work anything out from its arguments."
        return " ".join(seen) or (
            f"Of the values that it gave, {how_they_miss(values[~right], wanted[~right])}. Check "
            "its brackets, signs and units. Then try a case whose answer you know, such as a very "
            "small or very large argument."
        )

    def _probe(self, answer: Formula) -> list[tuple[str, Reals, Reals]]:
        """For each variable, the student's values and the key's, before and after it moves."""
        errors = abs(answer.values - self.wanted).reshape(POINTS, -1).max(axis=1)
        sizes = abs(self.wanted).reshape(POINTS, -1).max(axis=1)
        base = self.points[int(np.argmax(np.minimum(errors, sizes)))]
        points = [base] + [
            base | {name: next((p[name] for p in self.points if p[name] != value), value)}
            for name, value in base.items()
        ]
        theirs, wanted = self._theirs(answer, points), self._values(self.key, points)
        return [(name, theirs[[0, i]], wanted[[0, i]]) for i, name in enumerate(base, 1)]

    def _faulty_arguments(self, answer: Formula) -> list[str]:
        ignored, needless, misused = [], [], []
        for name, theirs, wanted in self._probe(answer):
            if not _moves(theirs):
                ignored += [name] * _moves(wanted)
            elif not _moves(wanted):
                needless.append(name)
            elif (
                self._off(theirs[1] * wanted[0], wanted[1] * theirs[0]) > 1  # by another factor
                and self._off(theirs[1] - theirs[0], wanted[1] - wanted[0]) > 1  # and another step
            ):
                misused.append(name)
        if ignored:
            fault = f"It does not depend on {joined(ignored)}, but it should."
            return [fault, *filter(None, [self._blame_notebook(answer)])]
        if needless:
            return [f"It depends on {joined(needless)}, but it should not."]
        if 0 < len(misused) < len(self.variables):
            return [
                f"Check how it depends on {joined(misused)}, with the brackets and signs there."
            ]
        return []

    def is_placeholder(self, answer: Formula) -> bool:
        """Whether each result is a constant, 1/s, 1/(s + 1), or an argument handed back."""
        results = answer.values.reshape(POINTS, -1).T
        x = np.array([point.get("s", np.inf) for point in self.points])
        empty = [1 / x, 1 / (x + 1)]
        for name in self.variables:  # an argument that is an array gives one row for each entry
            empty += list(np.reshape([point[name] for point in self.points], (POINTS, -1)).T)
        return all(
            np.isclose([np.full(POINTS, result[0]), *empty], result, 1e-12, 0).all(axis=1).any()
            for result in results
        )

    def is_reasonable(self, answer: Formula) -> bool:
        """A real attempt uses most of the arguments that matter, and leaves out at most one."""
        with suppress(Unusable):
            used = [_moves(theirs) for _, theirs, wanted in self._probe(answer) if _moves(wanted)]
            return 2 * sum(used) > len(used) and used.count(False) <= 1
        return False

    def carry(self, answer: Formula, target: Any) -> Callable[..., Any]:
        """A function that calls the student's.

        It takes an array where the student's takes one number, and gives a transfer function if
        its argument s is pdclib's `s`. It refuses a result that is absurd.
        """
        goal = self._goal(target)
        if np.allclose(answer.values, goal, rtol=1e-9, atol=1e-12 * abs(goal).max()):
            return self.as_target(target)
        near_overall = _near_in_size(answer.values, goal)

        def call(*args: Any, **kwargs: Any) -> Any:
            named = {**dict(zip(self.variables, args, strict=False)), **kwargs}
            as_model = named.get("s") is s
            point = {
                v: 0 if named[v] is s else np.asarray(named[v]).tolist() for v in self.variables
            }
            if as_model:
                if not near_overall:
                    raise Unusable("is absurd")
                request = {"kind": "coefficients", "name": self.name, "point": point}
                return reading.model(answer.asked(request))
            many = [v for v in point if np.ndim(point[v]) > np.ndim(self.points[0][v])]
            columns = zip(*(point[v] for v in many), strict=True)
            points = [point | dict(zip(many, row, strict=True)) for row in columns] or [point]
            theirs = self._theirs(answer, points)
            if not (near_overall or _near_in_size(theirs, self._values(target, points))):
                raise Unusable("is absurd")
            return theirs if many else theirs[0]

        return call

    def as_target(self, target: Any) -> Callable[..., Any]:
        """The target as a function of all the variables, of which it may name only some."""
        if target is self.key or not callable(target):
            return self.key if target is self.key else self.as_target(lambda: target)
        takes = list(inspect.signature(target).parameters)
        if takes == self.variables or not set(takes) <= set(self.variables):
            return target  # type: ignore[no-any-return]

        def widened(*args: Any, **kwargs: Any) -> Any:
            named = {**dict(zip(self.variables, args, strict=False)), **kwargs}
            return target(**{name: named[name] for name in takes})

        widened.__signature__ = inspect.signature(self.key)  # type: ignore[attr-defined]
        return widened


def _is_right_somewhere(values: Reals, wanted: Reals, right: Any) -> bool:
    """Whether all is right at some point. A value that has merely died away to zero is not."""
    died_away = (wanted == 0) & (values != 0)
    return bool((right & ~died_away).reshape(POINTS, -1).all(axis=1).any())


def _moves(pair: Reals) -> bool:
    return not np.allclose(pair[0], pair[1], rtol=1e-9, atol=0)


def _near_in_size(values: Reals, goal: Reals) -> bool:
    """Whether most of the values have the goal's sign and order of magnitude."""
    counted = goal != 0
    return not counted.any() or comparable(np.median(values[counted] / goal[counted]), 1.0)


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
