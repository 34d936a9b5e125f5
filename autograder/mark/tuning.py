"""Marking tuned values by how well they perform, since many sets of them are right."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from autograder.common.results import Part
from autograder.mark.feedback import say_swapped, unusable
from autograder.mark.graph import NO_RESULT, KnownMistake, Recipe, Step, Version
from autograder.mark.session import Session
from pdclib._for_grader import Unusable, reading, say_followed

SAME_TUNING = 0.05  # values within this share of a known mistake's are that mistake
TUNING_MIXES = 4  # of earlier answers. They are few, as each may take a simulation


@dataclass(eq=False)
class Tuning:
    """`error` gives a function of the tuned values, in the order of `units`."""

    units: Mapping[str, str]
    error: Recipe
    within: float
    half_within: float | None
    points: float
    advice: str = ""
    measure: str = "The error"  # the subject of the sentence that reports the error
    mistakes: list[KnownMistake] = field(default_factory=list)


def mark_tuning(session: Session, tuning: Tuning, find_swap: Callable[[], list[str]]) -> None:
    steps = [Step(name, None) for name in tuning.units]
    for step in steps:
        session.graph.add(step)
    values = []
    for name, unit in tuning.units.items():
        try:
            values.append(read_value(session, name, unit))
        except Unusable as problem:
            session.parts.append(unusable(name, problem, tuning.points, tuning.advice))
            return
    part = assess_tuning(session, tuning, values)
    if not part.earned and (swapped := find_swap()):
        message = f"{say_swapped(swapped)} {tuning.advice}"
        part = replace(part, status="mistake", earned=tuning.points / 2, message=message)
    session.parts.append(part)
    if part.earned or part.status == "mistake":
        for step, value in zip(steps, values, strict=True):
            session.graph.set_own(
                step, Version(value, () if part.status == "right" else (step.name,))
            )


def read_value(session: Session, name: str, unit: str) -> float:
    reply = session.ask({"kind": "value", "name": name, "unit": unit, "single": True})
    return reading.one_number(reading.unpack(reply))


def is_within(session: Session, tuning: Tuning, values: Sequence[float]) -> bool:
    return _performance(session.graph.from_keys(tuning.error), values)[0] <= tuning.within


def assess_tuning(session: Session, tuning: Tuning, values: Sequence[float]) -> Part:
    error = session.graph.from_keys(tuning.error)
    found, refusal = _performance(error, values)
    least = min(found, float(f"{found:.2g}"))  # a display shows about two figures
    within, half_within = tuning.within, tuning.half_within or tuning.within
    share = 1.0 if least <= within else 0.5 if least <= half_within else 0.0
    shown = ", ".join(f"{value:.6g}" for value in values)
    title, expected = ", ".join(tuning.units), f"an error of at most {within:.3g}"
    if share < 1 and (slips := _slips_followed(session, tuning, values)):
        points, message = tuning.points, say_followed(slips)
        return Part(title, "follow-through", points, points, message, shown, expected)
    if share < 1 and session.mostly_guessing and set(values) <= {-1, 0, 1}:
        share = 0.0  # from a student who has been typing 1 all along, this is no near miss
    status: Any = {1.0: "right", 0.5: "partial", 0.0: "wrong"}[share]
    size = f"{found:.3g}" if found >= within / 1000 else "practically zero"
    message = refusal or f"{tuning.measure} is {size}; full marks need at most {within:.3g}."
    if share < 1:
        for known in tuning.mistakes:
            if np.allclose(values, session.graph.from_keys(known.recipe), SAME_TUNING, 0):
                status, share, message = "mistake", max(share, known.keeps), known.explanation
                break
        message = f"{message} {tuning.advice}".strip()
    return Part(title, status, share * tuning.points, tuning.points, message, shown, expected)


def _slips_followed(session: Session, tuning: Tuning, values: Sequence[float]) -> tuple[str, ...]:
    """The student's wrong answers with which these values are right, if there are any."""
    if session.guessing or session.mostly_guessing:
        return ()
    for version in session.graph.worked(Step("", tuning.error), tuning.error, TUNING_MIXES):
        with suppress(*NO_RESULT):
            if version.slips and _performance(version.value, values)[0] <= tuning.within:
                return version.slips
    return ()


def _performance(error: Callable[..., float | str], values: Sequence[float]) -> tuple[float, str]:
    """The size of the error, or else infinity and the reason why these values have none."""
    with suppress(ArithmeticError, ValueError, RuntimeError), np.errstate(all="ignore"):
        found = error(*values)
        if isinstance(found, str):
            return np.inf, found
        if np.isfinite(size := abs(float(found))):
            return size, ""
    return np.inf, "The model cannot be simulated with these values."
