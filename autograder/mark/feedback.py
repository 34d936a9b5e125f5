"""What a student is told about an answer: the verdict, its likely cause, and the method."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from autograder.common.results import ASIDE, ROUGH_MATCH, Part
from autograder.mark.graph import MOST_MIXES, NO_RESULT, Step, same_value
from autograder.mark.guessing import Evidence
from autograder.mark.session import Session
from pdclib._for_grader import Mistake, NumberRule, Unusable, Verdict, is_round, joined


def message(session: Session, evidence: Evidence, verdict: Verdict) -> str:
    """The verdict's message, with what the rest of the notebook shows, and then the method."""
    if verdict.share == 1:
        return verdict.message
    step, text = evidence.step, verdict.message
    mistake = verdict.mistake
    is_explained = mistake is not None and mistake.is_listed and not _is_rough(evidence, mistake)
    may_be_a_copy = not is_explained and not evidence.is_placeholder
    if verdict.share:
        text += " Half marks." * (verdict.status == "partial")
    elif may_be_a_copy and evidence.given:
        text = f"That is the given value of {evidence.given}, and this question asks for "
        text += "something else."
    elif verdict.status == "wrong" and (causes := agrees_with(session, evidence)):
        text += f" It agrees with your {joined(causes)}, but marks cannot follow from that here."
        text += " Start there."
    elif may_be_a_copy and (twin := _same_number_as(session, evidence)):
        text = f"That is the same number as your {twin}, and this question asks for something else."
    elif verdict.status == "wrong" and (unused := _first_not_followed(session, step)):
        text += f" If you used your {joined(unused)}, start there: marks cannot follow from it."
    elif tried := _on_the_usual_way(session, step, verdict.tried):
        # A wrong formula gives nothing to compare with where its result is far off.
        untried = [x for x in session.graph.parents(step) if x in session.unexplained - {*tried}]
        if untried := _on_the_usual_way(session, step, untried):
            text += f" If you used your {joined(untried)}, start there."
        else:
            text += f" It does not follow from your own {joined(tried)} either."
    return f"{text} {step.advice}".strip()


def say_mistake(evidence: Evidence, text: str, mistake: Mistake, *, is_repeated: bool) -> str:
    """A mistake's explanation, with what the student needs to make sense of it."""
    if _is_rough(evidence, mistake):
        text = ROUGH_MATCH + text
    if mistake.given:
        text += f"{ASIDE}this was judged using your own {joined(mistake.given)}.)"
    if is_repeated and not evidence.is_choice:
        text += f"{ASIDE}it costs marks again, because the marker cannot tell it from a guess.)"
    return text


def _is_rough(evidence: Evidence, mistake: Mistake) -> bool:
    """Whether the answer has too few figures to be sure that it is this mistake."""
    return is_round(evidence.answer, 2) and not same_value(evidence.answer, mistake.value)


def agrees_with(
    session: Session, evidence: Evidence, among: Collection[str] | None = None
) -> list[str]:
    """The wrong answers from which this one is worked correctly, though it earns nothing by that.

    With `among`, only those answers are counted.
    """
    graph, barred = session.graph, session.not_followed
    supposed = {
        earlier: own
        for earlier in graph.ancestors(evidence.step)
        if (own := barred.get(earlier.name)) and (among is None or earlier.name in among)
    }
    if among is not None and not supposed:
        return []
    with graph.supposing(supposed), np.errstate(all="ignore"):
        # Among many mixes, one would often agree with a guess by chance.
        for version in graph.followed(evidence.step, MOST_MIXES if among else 2):
            causes = [name for name in version.slips if graph[name] in supposed]
            causes = causes or [*version.slips] * (among is None)
            with suppress(*NO_RESULT):
                if causes and evidence.rule.matches(evidence.answer, version.value):
                    return causes
    return []


def _same_number_as(session: Session, evidence: Evidence) -> str:
    """An earlier answer that this one should be worked from, and was only copied from."""
    rule, answer = evidence.rule, evidence.answer
    for earlier in session.graph.ancestors(evidence.step):
        theirs = earlier.rule
        if (
            same_value(session.numbers.get(earlier.name), answer)
            and isinstance(rule, NumberRule)
            and isinstance(theirs, NumberRule)
            and (theirs.unit == rule.unit or not evidence.is_round)  # two guesses of 5 are chance
            and not rule.matches(rule.key, theirs.key)  # the right answers may be equal too
        ):
            return earlier.name
    return ""


def _on_the_usual_way(session: Session, step: Step, names: Sequence[str]) -> list[str]:
    """Those of the earlier answers that the usual working uses. Others would only puzzle."""
    usual = {earlier.name for earlier in session.graph.ancestors(step, any_route=False)}
    return [name for name in names if name in usual]


def _first_not_followed(session: Session, step: Step) -> list[str]:
    """Where the usual working towards this answer first meets one that is not followed."""

    def before(later: Step) -> list[Step]:
        earlier = session.graph.ancestors(later, any_route=False)
        return [each for each in earlier if each.name in session.not_followed]

    return [each.name for each in before(step) if not before(each)]


def say_swapped(names: list[str]) -> str:
    return (
        f"It seems that {joined(names)} are swapped: the other way round, they would earn their "
        "marks. Half marks."
    )


def unusable(name: str, problem: Unusable, points: float, advice: str) -> Part:
    status: Any = "blank" if problem.blank else "invalid"
    return Part(name, status, 0.0, points, f"{name} {problem}. {advice}".strip())
