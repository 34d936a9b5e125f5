"""A function or a SymPy expression, compared by its values at points that the student never saw."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals, Unusable
from pdclib._answers.rules import formula_faults
from pdclib._answers.rules.base import (
    FAILURES,
    UNROUNDED,
    Distortion,
    comparable,
    factor_between,
    reorderings,
)
from pdclib._answers.rules.formula_values import Formula, SampledFormula, moves
from pdclib.transfer import s

NEAR = 0.02  # a formula within this share at every point earns half the marks
RUNAWAY = 1000  # no low power of t grows this much in five times the time; an exponential does
ROUNDED_FACTOR = 0.005  # the most that rounding to three figures can change a constant


class FormulaRule(SampledFormula):
    def _goal(self, target: Any) -> Reals:
        return self.wanted if target is self.key else self.values_at(target, self.points)

    def miss(self, answer: Formula, target: Any) -> float:
        return self.off(answer.values, self._goal(target))

    def is_rounded(self, answer: Formula, target: Any) -> bool:
        """Whether it is right but for a rounded constant, such as 115 for 360/π."""
        goal = self._goal(target)
        factor = np.vdot(answer.values, goal) / np.vdot(goal, goal)
        # Other constants may be rounded too, as 0.0833 is for 1/12, and leave a smaller error.
        fits = np.allclose(answer.values, factor * goal, rtol=self.rtol / 3, atol=0)
        if fits and abs(factor - 1) <= ROUNDED_FACTOR:
            return True
        # Where two terms nearly cancel, a rounded one leaves a large error for the small result.
        # So a small result is judged against that result's usual size.
        sizes = np.maximum(abs(goal), np.median(abs(goal), axis=0))
        return bool(np.all(abs(answer.values - goal) <= self.rtol * sizes))

    def near_miss(self, answer: Formula, target: Any) -> str:
        goal = self._goal(target)
        if goal.ndim == 2 and any(self.off(x, goal) <= 1 for x in reorderings(answer.values)):
            return "The results are right, but in the wrong order."
        if self.miss(answer, target) * self.rtol <= NEAR:
            return "Close, but not exact. Look for a rounded constant, or a term left out."
        return self._is_right_for_these_numbers(answer, target) or self._half_right(answer, goal)

    def _half_right(self, answer: Formula, goal: Reals) -> str:
        """For a function with a few results: a sentence, if half of the worked ones are right."""
        if not 1 < goal[0].size <= (9 if goal.ndim == 3 else 6):
            return ""
        worked = ~self.empty_results(goal)  # an argument that is only handed back shows no work
        pairs = zip(*(x.reshape(len(goal), -1).T for x in (answer.values, goal)), strict=True)
        right = np.array([self.off(theirs, wanted) <= 1 for theirs, wanted in pairs])
        if not (right & worked).any() or 2 * sum(right & worked) < sum(worked):
            return ""
        return formula_faults.which_results(right.reshape(goal.shape[1:]))

    def _is_right_for_these_numbers(self, answer: Formula, target: Any) -> str:
        if target is not self.key or not self.actual:
            return ""
        # With every argument fixed, a bare number would pass for a formula.
        if len(self.actual) == len(self.variables) and not self.notebook_values(answer):
            return ""
        points = [point | self.actual for point in self.points]
        theirs, wanted = self.theirs_at(answer, points), self.values_at(target, points)
        if self.off(theirs, wanted) * self.rtol > 0.01:
            return ""
        return "It is right for this problem's numbers, but not for others. " + (
            self.blame_notebook(answer)
            or "Check how each argument enters it, and that none has been replaced by its value."
        )

    def slip(self, answer: Formula, target: Any) -> str:
        goal = self._goal(target)
        slips = [
            (-answer.values, "The formula is right but for its sign."),
            (1 / answer.values, "That is the reciprocal. Is a fraction upside down?"),
        ]
        if goal.ndim == 2:
            slips.append((answer.values[:, ::-1], "The results are right, but in reverse order."))
        return next((text for mended, text in slips if self.off(mended, goal) <= 1), "")

    def diagnose(self, answer: Formula) -> str:
        return formula_faults.describe(self, answer)

    def distortions(self, answer: Formula) -> list[Distortion]:
        return factor_between(answer.values, self.wanted, UNROUNDED)

    def is_reasonable(self, answer: Formula) -> bool:
        """A real attempt uses most of the arguments that matter, and leaves out at most one."""
        used = self._arguments_used(answer)
        return 2 * sum(used) > len(used) and used.count(False) <= 1

    def _arguments_used(self, answer: Formula) -> list[bool]:
        """For each argument that matters, whether the answer depends on it."""
        with suppress(Unusable):
            return [moves(theirs) for _, theirs, wanted in self.probe(answer) if moves(wanted)]
        return [False]

    def keeps_the_point(self, answer: Formula) -> bool:
        """False for a response that stays bounded, where the right one runs away."""
        if "t" not in self.variables:
            return True
        late = 5 * max(point["t"] for point in self.points)
        points = [point | {"t": late} for point in self.points]
        with suppress(*FAILURES), np.errstate(all="ignore"):
            if abs(self.values_at(self.key, points)).max() > RUNAWAY * abs(self.wanted).max():
                theirs = self.theirs_at(answer, points)
                return bool(abs(theirs).max() > 2 * abs(answer.values).max())
        return True

    def carry(self, answer: Formula, target: Any) -> Callable[..., Any]:
        """A function that calls the student's.

        It takes an array where the student's takes one number, and gives a transfer function if
        its argument s is pdclib's `s`. It refuses a result that is absurd.
        """
        goal = self._goal(target)
        if np.allclose(answer.values, goal, rtol=1e-9, atol=1e-12 * abs(goal).max()):
            return self.as_target(target)
        near_overall = _near_in_size(answer.values, goal) or (
            _near_in_size(answer.values, goal, worked=True) and all(self._arguments_used(answer))
        )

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
            theirs = self.theirs_at(answer, points)
            if not (near_overall or _near_in_size(theirs, self.values_at(target, points))):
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


def _near_in_size(values: Reals, goal: Reals, *, worked: bool = False) -> bool:
    """Whether most of the values have the goal's sign and order of magnitude."""
    counted = goal != 0
    ratios = values[counted] / goal[counted]
    return not counted.any() or comparable(np.median(ratios), 1.0, worked=worked)
