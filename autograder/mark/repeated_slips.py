"""Recognising a slip that has already cost marks in the same problem."""

from typing import Any

from autograder.mark import copied
from autograder.mark.graph import Step
from autograder.mark.session import Session, given_data
from pdclib._for_grader import ChoiceRule, Distortion, Mistake


def same_mistake(session: Session, step: Step, mistake: Mistake, answer: Any) -> str:
    """The answer to the same problem, if any, in which this mistake has already cost marks."""
    graph = session.graph
    for name, explanation in session.explained.items() if mistake.follow else ():
        if explanation != mistake.explanation or name in session.not_followed:
            continue
        if graph[name] in graph.ancestors(step) or (
            _share_a_problem(session, graph[name], step)
            and not _may_be_chance(session, step, answer, mistake)
        ):
            return name
    return ""


def same_distortion(session: Session, step: Step, distortions: list[Distortion]) -> str:
    """The answer to the same problem, if any, that lost marks for being off in just this way.

    That finds a repeated slip which no author foresaw. Where the answer is worked from one that is
    not followed, it would let marks follow from that one after all, so it does not apply.
    """
    graph = session.graph
    if any(earlier.name in session.not_followed for earlier in graph.ancestors(step)):
        return ""
    for name, earlier in session.distorted.items():
        is_alike = any(a.agrees_with(b) for a in distortions for b in earlier)
        is_followed = name not in session.not_followed
        if is_alike and is_followed and _share_a_problem(session, graph[name], step):
            return name
    return ""


def _share_a_problem(session: Session, a: Step, b: Step) -> bool:
    """Whether the answers' tests are one, or are linked by shared steps or data, however far."""
    uses = [set(copied.names_in(code)) & given_data().keys() for code in session.tests]
    for step in session.graph.steps.values():
        if step.test:
            working = [step, *session.graph.ancestors(step)]
            uses[step.test - 1] |= {each.name for each in working}
    reached = uses[a.test - 1]
    while more := [names for names in uses if names & reached and not names <= reached]:
        reached = reached.union(*more)
    return b.name in reached


def _may_be_chance(session: Session, step: Step, answer: Any, mistake: Mistake) -> bool:
    """Whether an answer could share an earlier one's mistake without any working of its own."""
    if isinstance(step.rule, ChoiceRule) or copied.given_value(session.tests, step, answer):
        return True
    if step.rule is None or not copied.is_round(answer):
        return False
    # A round number has to be the mistake's to three figures, from a student who has shown work.
    return not (session.effort > 0 and step.rule.is_typed_form(answer, mistake.value))
