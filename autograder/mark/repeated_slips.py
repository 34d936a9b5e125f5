"""Recognising a slip that has already cost marks in the same problem."""

from autograder.mark.graph import Step
from autograder.mark.session import Session, given_data, names_in
from pdclib._for_grader import Distortion, Mistake


def same_mistake(session: Session, step: Step, mistake: Mistake) -> list[Step]:
    """The answers in which this mistake has already cost marks.

    Two problems may share an explanation by chance. A shared label counts in any problem.
    """
    return [
        session.graph[name]
        for name, earlier in session.explained.items()
        if (mistake.slip and mistake.slip == earlier.slip)
        or (mistake.cause == earlier.cause and _share_a_problem(session, session.graph[name], step))
    ]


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
    if a in session.graph.ancestors(b):
        return True
    uses = [set(names_in(code)) & given_data().keys() for code in session.tests]
    for step in session.graph.steps.values():
        if step.test:
            working = [step, *session.graph.ancestors(step)]
            uses[step.test - 1] |= {each.name for each in working}
    reached = uses[a.test - 1]
    while more := [names for names in uses if names & reached and not names <= reached]:
        reached = reached.union(*more)
    return b.name in reached
