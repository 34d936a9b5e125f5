"""Recognising answers that are right, but were handed in under each other's names."""

from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from autograder.mark.assess import assess, rule_of
from autograder.mark.graph import NO_RESULT, Step
from autograder.mark.session import Session
from autograder.mark.tuning import Tuning, is_within, read_value
from pdclib._for_grader import Ask, ChoiceRule, NumberRule, Unusable


def swapped_names(session: Session, marked: Step | Tuning) -> list[str]:
    """The names that have changed places, if any: two of a tuning, or two answers' in a test.

    A swap is remembered, since its second half may be worked from its first, which is wrong.
    """
    names = session.swapped.get(_names(marked)[0]) or _search(session, marked)
    session.swapped |= dict.fromkeys(names, names)
    return names


def _search(session: Session, marked: Step | Tuning) -> list[str]:
    names, kind = _names(marked), _kind(session, marked)
    if marked not in session.stated_here or kind is ChoiceRule:
        return []
    for a, b in combinations(names, 2):
        if _is_right_under(session, marked, [{a: b, b: a}.get(name, name) for name in names]):
            return [a, b]
    for other in session.stated_here:
        others = _names(other)
        if (
            other is not marked
            and len(others) == len(names)
            and _kind(session, other) is kind
            and _is_right_under(session, other, names)
            and _is_right_under(session, marked, others)
        ):
            return names + others
    return []


def _names(marked: Step | Tuning) -> list[str]:
    return list(marked.units) if isinstance(marked, Tuning) else [marked.name]


def _kind(session: Session, marked: Step | Tuning) -> type:
    return NumberRule if isinstance(marked, Tuning) else type(rule_of(session, marked))


def _is_right_under(session: Session, marked: Step | Tuning, names: list[str]) -> bool:
    """Whether the answer would be right if it were read from these variables."""
    if isinstance(marked, Step):

        def ask(request: dict[str, Any]) -> Any:
            return session.ask(request | {"name": names[0]})

        if not _may_be_right(session, marked, ask):
            return False
        verdict = assess(session, marked, ask).verdict
        return verdict is not None and verdict.share == 1 and verdict.mistake is None
    with suppress(Unusable):
        named = zip(names, marked.units.values(), strict=True)
        return is_within(session, marked, [read_value(session, *each) for each in named])
    return False


def _may_be_right(session: Session, step: Step, ask: Ask) -> bool:
    """A quick first look, which saves searching for the mistake in what is only another answer."""
    rule = rule_of(session, step)
    try:
        answer = rule.read(ask)
    except Unusable:
        return False
    for target in [rule.key, *(version.value for version in session.graph.followed(step))]:
        with suppress(*NO_RESULT), np.errstate(all="ignore"):
            if rule.matches(answer, target) or rule.is_rounded(answer, target):
                return True
    return False
