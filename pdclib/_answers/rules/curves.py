"""A response in time, compared at the student's own times."""

from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals, Unusable
from pdclib._answers.reading import Ask
from pdclib._answers.rules.base import (
    UNROUNDED,
    Distortion,
    Rule,
    comparable,
    factor_between,
    worst,
)
from pdclib.responses import Response

# SciPy's solvers aim by default at 0.1 % of the value in each step, and the errors add up. On a
# small change from a large value that is several per cent of the curve's range.
SOLVER_ERROR = 0.004  # as a share of the value
MOST_SOLVER_ERROR = 0.035  # as a share of the range
MOST_DRIFT = 1.8  # how many tolerances of it may look like a wrong constant


class CurveRule(Rule):
    """The key is a function of an array of times, and `rtol` a share of its range over `span`.

    `times` are those that the question gave, if any. A plain array is taken to be at those.
    """

    def __init__(
        self,
        name: str,
        key: Any,
        span: tuple[float, float],
        unit: str = "",
        time_unit: str = "",
        *,
        rtol: float = 0.01,
        times: Any = None,
    ) -> None:
        self.span, self.rtol, self.times, self.unit = span, rtol, times, unit
        self.grid = np.linspace(*span, 401)
        self.key = self.as_target(key)
        self.request = {"kind": "curve", "name": name, "unit": unit, "time_unit": time_unit}
        self.expected = self.show(np.array([self.grid, self.key.y]))
        self.guess = f"pdc.step(1 / (pdc.s + 1), {span[1]})"

    def read(self, ask: Ask) -> Reals:
        answer = reading.unpack(ask(self.request))
        try:
            points = reading.curve(answer, self.span, self.times)
        except Unusable:
            # A solver crosses a straight line in a few long steps. Joined up, they are the curve.
            rows = reading.real(answer)
            if rows.ndim == 2 and len(rows) == 2 and rows.size:
                joined = np.array(
                    [self.grid, np.interp(self.grid, rows[0], rows[1], np.nan, np.nan)]
                )
                if self.matches(joined, self.key):
                    return joined
            raise
        return points[:, np.argsort(points[0], kind="stable")]

    def as_target(self, target: Any) -> Response:
        if isinstance(target, Response) and target.t is self.grid:
            return target

        def evaluate(t: Reals) -> Reals:
            return np.broadcast_to(np.asarray(target(t), dtype=float), t.shape)

        jumps = getattr(target, "breakpoints", ())
        return Response(self.grid, evaluate(self.grid), evaluate, breakpoints=jumps)

    def imitate(self, target: Any) -> tuple[Reals, Reals]:
        return self.grid, self.as_target(target).y

    def show(self, answer: Reals) -> str:
        t, y = answer
        return f"from {y[0]:.5g} at t = {t[0]:.4g} to {y[-1]:.5g} at t = {t[-1]:.4g}"

    def miss(self, answer: Reals, target: Any, *, solver: bool = False) -> float:
        (t, y), goal = answer, self.as_target(target)
        size = np.ptp(goal.y) or abs(goal.y).max() or 1e-9
        allowed = self.rtol * size
        if solver:
            allowed += min(SOLVER_ERROR * abs(goal.y).max(), MOST_SOLVER_ERROR * size)
        errors = abs(y - goal(t))
        nudge = 1e-7 * (self.span[1] - self.span[0])
        if (errors > self.rtol * size).any():
            # Exactly at a jump, any value from one side to the other will do. SymPy's Heaviside,
            # for one, gives the middle.
            before, after = (goal(np.clip(t + shift, *self.span)) for shift in (-nudge, nudge))
            nearest = np.clip(y, np.fmin(before, after), np.fmax(before, after))
            errors = np.fmin(errors, abs(y - nearest))
        return worst(errors, allowed)

    def is_rounded(self, answer: Reals, target: Any) -> bool:
        """A solver's error wanders. One that a wrong start, gain or speed explains is not that."""
        if self.miss(answer, target, solver=True) > 1:
            return False
        (t, y), goal = answer, self.as_target(target)
        slope = np.interp(t, self.grid, np.gradient(goal.y, self.grid))
        causes = np.column_stack([np.ones_like(t), goal(t) - goal.y[0], t * slope])
        explained = causes @ np.linalg.lstsq(causes, y - goal(t))[0]
        return bool(abs(explained).max() <= MOST_DRIFT * self.rtol * np.ptp(goal.y))

    def near_miss(self, answer: Reals, target: Any) -> str:
        near = self.miss(answer, target) <= 3 or self.miss(answer, target, solver=True) <= 1
        return near * (
            "Close, but not close enough. Carry more figures, or ask your solver "
            "for more accuracy, as with rtol=1e-8 and a small max_step."
        )

    def slip(self, answer: Reals, target: Any) -> str:
        (t, y), goal = answer, self.as_target(target)
        if goal is self.key or np.ptp(y - goal(t)) > self.rtol * np.ptp(goal.y):
            return ""  # beside the key, `diagnose` says this and more
        return "The shape follows from your own answers, but it starts from the wrong value."

    def diagnose(self, answer: Reals) -> str:
        t, y = answer
        goal, size = self.key(t), np.ptp(self.key.y)
        allowed = 3 * self.rtol * size
        if np.ptp(y) <= self.rtol * size:
            return "Your curve hardly moves. Is the change in the input missing?"
        sides = np.sign(y - goal)[abs(y - goal) > self.rtol * size]
        wanders = np.count_nonzero(np.diff(sides)) >= 2
        if wanders and abs(y - goal).max() <= SOLVER_ERROR * abs(goal).max():
            return (
                "It wanders to both sides of the right curve. If it comes from a solver, ask for "
                "more accuracy, as with rtol=1e-8: the change is small beside the value itself."
            )
        if np.ptp(y - goal) <= allowed:
            side = "high" if np.mean(y - goal) > 0 else "low"
            return f"The shape is right, but the whole curve is too {side}. Check its start."
        start = "" if abs(y[0] - goal[0]) <= allowed else "It starts from the wrong value. "
        theirs, wanted = y - y[0], goal - goal[0]
        scale = theirs @ wanted / (wanted @ wanted)
        if abs(theirs - scale * wanted).max() <= allowed * abs(scale):
            fault = "the wrong way" if scale < 0 else "too far" if scale > 1 else "too little"
            return f"{start}The shape is right, but it moves {fault}. Check the gain and the input."
        end = ""
        if abs(theirs[-1] - wanted[-1]) > allowed:
            end = f"It ends too {'high' if y[-1] > goal[-1] else 'low'}. "
        if start and end:  # its timing then says little
            return f"{start}{end}Check the starting value, the gain and the size of the input."
        return (start + end or "Its start and its end are right. ") + _timing(t, theirs, wanted)

    def distortions(self, answer: Reals) -> list[Distortion]:
        t, y = answer
        goal, start, doubt = self.key(t), self.key.y[0], UNROUNDED * abs(y).max()
        shift = Distortion(f"shift in {self.unit}", np.mean(y - goal), doubt)
        shifts = [shift] * bool(np.ptp(y - goal) <= 2 * doubt)
        return factor_between(y - start, goal - start, UNROUNDED) + shifts

    def is_placeholder(self, answer: Reals) -> bool:
        t, y = answer
        flat = np.ptp(y) <= 1e-9 * abs(y).max()
        return bool(flat or np.allclose(y, 1 - np.exp(-t)) or np.allclose(y, t))

    def is_reasonable(self, answer: Reals) -> bool:
        t, y = answer
        goal = self.key(t)
        return comparable(np.ptp(y), np.ptp(goal)) and bool(np.corrcoef(y, goal)[0, 1] > 0.5)

    def carry(self, answer: Reals, target: Any) -> Response:
        t, y = answer
        goal = self.as_target(target)
        if np.allclose(y, goal(t), rtol=0, atol=1e-9 * np.ptp(y)):
            return goal
        return Response(t, y, lambda times: np.interp(times, t, y))


def _timing(t: Reals, theirs: Reals, wanted: Reals) -> str:
    """Compare when two changes begin, and how long each then takes to get half way."""
    (begins, half), (should_begin, should_half) = (
        [t[np.argmax(abs(y) >= share * abs(y).max())] for share in (0.02, 0.5)]
        for y in (theirs, wanted)
    )
    taken, needed = half - begins, should_half - should_begin
    noticeable = max(np.diff(t).max(), 0.1 * needed)
    if abs(begins - should_begin) > max(noticeable, abs(taken - needed)):
        when = "late" if begins > should_begin else "early"
        return f"It begins to move too {when}: check when the input acts, or a delay."
    # A curve that turns back can get half way sooner or later for many reasons, such as an
    # input of the wrong size or at the wrong time. So it says nothing about the time constants.
    # Neither does one that has another shape altogether, or one that should never settle.
    turns_back = abs(np.diff(wanted)).sum() > 1.5 * abs(wanted[-1])
    near_the_end = np.interp(t[-1] - 0.1 * np.ptp(t), t, wanted)
    settles = abs(wanted[-1] - near_the_end) < 0.1 * abs(wanted[-1])
    if turns_back or not settles or np.corrcoef(theirs, wanted)[0, 1] < 0.5:
        return "Plot it, and check the model's constants and the size and time of each input."
    if abs(taken - needed) > 0.05 * needed:
        return f"It moves too {'slowly' if taken > needed else 'fast'}: check the time constants."
    return "Its shape on the way is off: plot it, and check the form of the model and the input."
