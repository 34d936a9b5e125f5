"""What `pdc check` and `pdc demo` learn about each answer while the model solution is marked."""

import re
from functools import partial
from typing import Any

import numpy as np

from autograder.common.job import Audit, Sample
from autograder.common.results import Part
from autograder.mark.assess import assess, mark_answer, rule_of
from autograder.mark.graph import NO_RESULT, KnownMistake, Step
from autograder.mark.session import Session
from autograder.mark.swaps import swapped_names
from autograder.mark.tuning import Tuning, assess_tuning, mark_tuning
from pdclib._for_grader import ChoiceRule, ModelRule, NumberRule, reading


def mark_and_audit(session: Session, marked: Step | Tuning) -> None:
    find_swap = partial(swapped_names, session, marked)
    if isinstance(marked, Tuning):
        mark_tuning(session, marked, find_swap)
        for known in marked.mistakes if session.audit is not None else ():
            values = np.atleast_1d(session.graph.from_keys(known.recipe)).tolist()
            _audit_mistake(session, assess_tuning(session, marked, values), known)
        if session.audit is not None and marked.advice:
            session.audit.samples |= dict.fromkeys(marked.units, Sample("1", may_slip=False))
        return
    if session.audit is not None:
        _audit_step(session, marked, session.audit)
    mark_answer(session, marked, find_swap)


def _audit_step(session: Session, step: Step, audit: Audit) -> None:
    graph, rule, name = session.graph, rule_of(session, step), step.name

    def mark_for(target: Any) -> Part:
        namespace = {name: rule.imitate(rule.as_target(target))}
        return assess(session, step, lambda request: reading.read(namespace, request)).part

    wrong = [graph.from_keys(known.recipe) for known in step.mistakes]
    for known, value in zip(step.mistakes, wrong, strict=True):
        _audit_mistake(session, mark_for(value), known)
        if known.slip:
            audit.slips.setdefault(known.slip, []).append(name)
    right = rule.read(lambda request: reading.read({name: rule.imitate(rule.key)}, request))
    for route in step.routes:
        try:
            own = [graph[need].own for need in route.needs]
            inputs = [x.value if x else graph.key(n) for n, x in zip(route.needs, own, strict=True)]
            fault = "" if rule.matches(right, rule.as_target(route.make(*inputs))) else "."
        except NO_RESULT as error:
            fault = f": {error}"
        if fault:
            needs = ", ".join(route.needs)
            audit.faults.append(
                f"{name}: follow does not give the key from the right {needs}{fault}"
            )
    if wrong and isinstance(first := wrong[0], str | float | int):
        audit.mistaken[name] = repr(first) if isinstance(first, str) else f"{first:.5g}"
    figures = 0
    if isinstance(rule, NumberRule):
        figures = next(n for n in range(3, 18) if rule.matches(_worst(rule.key, n), rule.key))
    if isinstance(rule.key, float):
        listed = any(np.all(value == 0) for value in wrong)
        if abs(rule.key) > 1e-9 and not listed and mark_for(0).earned:
            audit.faults.append(f"{name}: a guess of 0 earns marks.")
        audit.rounded[name] = f"{rule.key:.{figures}g}"
    if step.stated:
        if _quotes(step.advice, rule.key if isinstance(rule.key, float) else None):
            audit.faults.append(f"{name}: its method states the answer.")
        plain = isinstance(rule, NumberRule) and not rule.stated and rule.offset is None
        audit.samples[name] = Sample(
            rule.guess,
            not isinstance(rule, ChoiceRule),
            figures,
            plain or isinstance(rule, ModelRule),
        )


def _worst(values: Any, figures: int) -> Any:
    """The values, each moved by as much as rounding to so many figures can move such a value."""
    sizes = np.where(values, np.abs(values), 1)
    return values + np.sign(values) * 0.499 * 10 ** (np.floor(np.log10(sizes)) + 1 - figures)


def _audit_mistake(session: Session, part: Part, known: KnownMistake) -> None:
    """Record a fault unless the verdict on a known mistake is that mistake's, at a cost."""
    assert session.audit is not None
    session.audit.mistakes_tried += 1
    faults, text = session.audit.faults, known.explanation
    if part.earned >= part.points:
        if not known.close:
            faults.append(f'{part.name}: this mistake gets full marks: "{text}"')
    elif text not in part.message:
        faults.append(f'{part.name}: the mistake "{text}" is told "{part.message}"')
    if _quotes(text, part.key):
        faults.append(f'{part.name}: this explanation states the answer: "{text}"')


def _quotes(text: str, key: float | None) -> bool:
    """Whether the text holds the key to three figures or more."""
    numbers = re.findall(r"\d+\.\d+|\d{3,}", text)
    precise = [float(x) for x in numbers if len(x.replace(".", "").strip("0")) >= 3]
    return any(key and abs(number / abs(key) - 1) < 0.002 for number in precise)
