"""Marking one notebook: the verdict on each answer, and the earlier answers that it builds on."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from autograder.marking.rules import Ask, Rule
from autograder.results import Part, Status
from pdclib import _answers
from pdclib._plain import Unusable

Mistake = tuple[Any, str] | tuple[Any, str, float]
SLIPS = (1000, 60, 3600, 100)


@dataclass
class Audit:
    """What `pdc check` and `pdc demo` learn while the model solution is marked."""

    faults: list[str] = field(default_factory=list)
    mistakes_tried: int = 0
    rounded: dict[str, str] = field(default_factory=dict)  # answer -> a right value, as typed
    mistaken: dict[str, str] = field(default_factory=dict)  # answer -> its first known mistake


@dataclass
class Session:
    ask: Ask
    audit: Audit | None = None
    parts: list[Part] = field(default_factory=list)  # of the test that is running
    earlier: dict[str, Any] = field(default_factory=dict)  # answers fit for follow-through
    right: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Scheme:
    """One answer's marks."""

    rule: Rule
    key: Any
    points: float
    follow: Callable[..., Any] | None
    mistakes: Sequence[Mistake]


current: Session | None = None


def active() -> Session:
    if current is None:
        raise RuntimeError("Call the marking functions inside a function passed to mark.run().")
    return current


def mark_answer(scheme: Scheme) -> None:
    """Judge an answer, add the verdict to the running test and keep the answer for later ones."""
    session, rule, name = active(), scheme.rule, scheme.rule.request["name"]
    part, answer = _judge(session, scheme, session.ask)
    if session.audit is not None:
        _audit(session, scheme, session.audit)
    session.parts.append(part)
    session.earlier.pop(name, None)
    session.right.discard(name)
    if part.status == "right":
        session.right.add(name)
    understood = part.status in ("right", "follow-through", "mistake")
    if understood or (part.status == "wrong" and rule.plausible(answer)):
        made = (
            m[0] for m in scheme.mistakes if m[1] == part.message and rule.matches(answer, m[0])
        )
        session.earlier[name] = rule.carry(answer, session.ask, next(made, scheme.key))


def unusable(name: str, problem: Unusable, points: float) -> Part:
    return Part(name, "blank" if problem.blank else "invalid", 0.0, points, f"{name} {problem}.")


def explained(mistake: Mistake) -> tuple[str, float]:
    """A known mistake's explanation, and the share of the points that it keeps."""
    return mistake[1], mistake[2] if len(mistake) == 3 else 0.0


def audit_mistake(audit: Audit, part: Part, mistake: Mistake) -> None:
    """Record a fault unless the verdict on a known mistake is that mistake's, at a cost."""
    audit.mistakes_tried += 1
    text = mistake[1]
    if part.earned >= part.points:
        audit.faults.append(f'{part.name}: this mistake gets full marks: "{text}"')
    elif part.message != text:
        audit.faults.append(f'{part.name}: the mistake "{text}" is told "{part.message}"')
    for number in re.findall(r"\d+\.\d+|\d{3,}", text):
        precise = len(number.replace(".", "").strip("0")) >= 3
        if precise and part.key and abs(float(number) / abs(part.key) - 1) < 0.002:
            audit.faults.append(f'{part.name}: this explanation states the answer: "{text}"')


def _judge(session: Session, scheme: Scheme, ask: Ask) -> tuple[Part, Any]:
    rule, name = scheme.rule, scheme.rule.request["name"]
    key = scheme.key if isinstance(scheme.key, float) else None
    try:
        answer = rule.parse(_answers.unpack(ask(rule.request)))
    except Unusable as problem:
        return replace(
            unusable(name, problem, scheme.points), expected=rule.expected, key=key
        ), None
    with np.errstate(all="ignore"):
        status, share, message = _verdict(session, scheme, answer)
    value = answer if isinstance(answer, float) else None
    earned = share * scheme.points
    shown = rule.show(answer)[:200]
    return Part(
        name, status, earned, scheme.points, message, shown, rule.expected, value, key
    ), answer


def _verdict(session: Session, scheme: Scheme, answer: Any) -> tuple[Status, float, str]:
    rule = scheme.rule
    if rule.matches(answer, scheme.key):
        return "right", 1.0, "Correct."
    if scheme.follow is not None and _follows(session, rule, scheme.follow, answer):
        wrong = [n for n in inspect.signature(scheme.follow).parameters if n not in session.right]
        if not wrong:  # worked from earlier answers that were right but rounded
            return "right", 1.0, "Correct."
        return "follow-through", 1.0, f"Right, given your own {' and '.join(wrong)}: marks kept."
    for mistake in scheme.mistakes:
        if (rule.resembles or rule.matches)(answer, mistake[0]):
            text, share = explained(mistake)
            return "mistake", share, text
    if rule.resembles and np.any(scheme.key):
        for factor in SLIPS:
            if any(rule.matches(answer * x, scheme.key) for x in (factor, 1 / factor)):
                unit = rule.request["unit"] or "no unit"
                return "mistake", 0.0, f"Out by a factor of {factor}. Check the units ({unit})."
    return "wrong", 0.0, "Not correct."


def _follows(session: Session, rule: Rule, follow: Callable[..., Any], answer: Any) -> bool:
    names = inspect.signature(follow).parameters
    if not all(name in session.earlier for name in names):
        if session.audit is not None:
            missing = ", ".join(name for name in names if name not in session.earlier)
            session.audit.faults.append(f"follow needs {missing}, which no earlier test accepted.")
        return False
    try:
        return rule.matches(answer, follow(**{name: session.earlier[name] for name in names}))
    except (Unusable, ArithmeticError, ValueError, TypeError, RuntimeError):
        return False  # nothing follows from the student's values; the audit tries the right ones


def _audit(session: Session, scheme: Scheme, audit: Audit) -> None:
    rule, name = scheme.rule, scheme.rule.request["name"]

    def verdict_on(target: Any) -> tuple[Part, Any]:
        namespace = {name: rule.imitate(target)}
        return _judge(session, scheme, lambda request: _answers.read(namespace, request))

    for mistake in scheme.mistakes:
        audit_mistake(audit, verdict_on(mistake[0])[0], mistake)
    if scheme.follow and not _follows(session, rule, scheme.follow, verdict_on(scheme.key)[1]):
        audit.faults.append(f"{name}: follow does not give the key from the right earlier answers.")
    if scheme.mistakes and isinstance(first := scheme.mistakes[0][0], str | float | int):
        audit.mistaken[name] = repr(first) if isinstance(first, str) else f"{first:.5g}"
    if isinstance(scheme.key, float):
        typed = (f"{scheme.key:.{digits}g}" for digits in range(3, 18))
        audit.rounded[name] = next(x for x in typed if rule.matches(float(x), scheme.key))
