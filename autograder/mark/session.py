"""Marking one notebook: the verdict on each answer, and which answers later ones may build on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from autograder.common.job import Audit
from autograder.common.results import Part
from autograder.mark import copied, known_mistakes
from autograder.mark.graph import Graph, Step, Version, same_value
from pdclib._for_grader import Ask, ChoiceRule, Followed, Mistake, Rule, Unusable, Verdict, judge
from pdclib.given import Given


def given_data() -> dict[str, Any]:
    return vars(Given.values())


@dataclass
class Session:
    """One notebook's marking. Equal `files` promise that hidden tests would read equal files."""

    ask: Ask
    audit: Audit | None = None
    files: object = None
    parts: list[Part] = field(default_factory=list)  # of the test that is running
    graph: Graph = field(default_factory=lambda: Graph(given_data))
    waiting: list[Callable[[], None]] = field(default_factory=list)  # answers not yet marked
    tests: list[Any] = field(default_factory=list)  # the code of the hidden tests so far
    scopes: list[dict[str, Any]] = field(default_factory=list)  # and their variables
    chapter: int | None = None
    explained: dict[str, str] = field(default_factory=dict)  # answer -> its mistake's explanation
    guessing: bool = False  # an empty answer has been given, and no known mistake explains it
    round_guesses: list[Step] = field(default_factory=list)  # wrong, and as round as 50 or 0.2
    unexplained: set[str] = field(default_factory=set)  # wrong answers that fit no known mistake
    not_followed: set[str] = field(default_factory=set)  # too far off for marks to build on
    effort: int = 0  # answers that earned full marks, less those that look like guesses

    @property
    def mostly_guessing(self) -> bool:
        """Whether a round number or a given value is likelier a guess than an honest slip."""
        return self.guessing and self.effort < 0

    def mark_waiting(self) -> None:
        while self.waiting:
            self.waiting.pop(0)()


current: Session | None = None


def active() -> Session:
    if current is None:
        raise RuntimeError("Call the marking functions inside a function passed to mark.run().")
    return current


def mark_answer(session: Session, step: Step) -> None:
    """Judge an answer, add the verdict to the running test and keep the answer for later ones."""
    part, answer, verdict = assess(session, step, session.ask)
    if verdict and not verdict.share and (other := _swapped_with(session, step)):
        text = f"Your {step.name} and {other} are swapped: each is right for the other. Half marks."
        verdict = Verdict("mistake", 0.5, text, rule_of(session, step).key)
        message = f"{text} {step.advice}"
        part = replace(part, status="mistake", earned=step.points / 2, message=message)
    session.parts.append(part)
    if verdict is None:
        return
    rule = rule_of(session, step)
    empty = rule.is_placeholder(answer) or bool(copied.earlier_answer(session.graph, step, answer))
    if verdict.mistake is not None:
        session.explained[step.name] = verdict.mistake.explanation
    if not _may_be_followed(session, step, answer, verdict, empty):
        session.not_followed.add(step.name)
    else:
        with suppress(Unusable), np.errstate(all="ignore"):
            value, right = rule.carry(answer, verdict.target), verdict.status == "right"
            own = Version(value, () if right else (step.name,))
            session.graph.set_own(step, step.key if same_value(value, rule.key) else own)
    session.effort += verdict.share == 1
    if verdict.status == "wrong":
        _note_unexplained(session, step, empty=empty, is_round=copied.is_round(answer))


def _swapped_with(session: Session, step: Step) -> str:
    """The answer of the same test, if any, that has changed places with this one."""

    def is_right_under_the_name_of(marked: Step, named: Step) -> bool:
        def ask(request: dict[str, Any]) -> Any:
            return session.ask(request | {"name": named.name})

        verdict = assess(session, marked, ask)[2]
        return verdict is not None and verdict.share == 1 and verdict.mistake is None

    kind = type(step.rule)
    for other in session.graph.siblings(step) if step.stated and kind is not ChoiceRule else ():
        if (
            type(rule_of(session, other)) is kind
            and is_right_under_the_name_of(other, step)
            and is_right_under_the_name_of(step, other)
        ):
            return other.name
    return ""


def _note_unexplained(session: Session, step: Step, *, empty: bool, is_round: bool) -> None:
    """Count a wrong answer towards guessing, and follow no round one once that is a habit."""
    session.unexplained.add(step.name)
    session.guessing |= empty
    session.effort -= empty or is_round
    if is_round:
        session.round_guesses.append(step)
    while session.mostly_guessing and session.round_guesses:
        guess = session.round_guesses.pop()
        session.graph.set_own(guess, None)
        session.not_followed.add(guess.name)


def _may_be_followed(
    session: Session, step: Step, answer: Any, verdict: Verdict, empty: bool
) -> bool:
    """The one rule on which earlier answers are followed. `empty` means that it shows no work."""
    if verdict.status == "right":
        return True
    rule = rule_of(session, step)
    if not rule.keeps_the_point(answer) or (verdict.mistake and not verdict.mistake.follow):
        return False
    # A gain of 1 can be an honest mistake, but not from a student who has been typing 1 all along.
    if session.guessing and empty:
        return False
    if session.mostly_guessing and copied.given_value(session.tests, step, answer):
        return False
    if verdict.status == "wrong":
        with np.errstate(all="ignore"):
            return not empty and rule.is_reasonable(answer)
    return True


def rule_of(session: Session, step: Step) -> Rule:
    session.graph.key(step.name)
    assert step.rule is not None
    return step.rule


def assess(session: Session, step: Step, ask: Ask) -> tuple[Part, Any, Verdict | None]:
    """The mark, the answer as it was read, and the verdict if it could be read. Changes nothing."""
    graph, rule = session.graph, rule_of(session, step)
    key = rule.key if isinstance(rule.key, float) else None
    try:
        answer = rule.read(ask)
    except Unusable as problem:
        part = unusable(step.name, problem, step.points, step.advice)
        return replace(part, expected=rule.expected, key=key), None, None
    repeated = copied.earlier_answer(graph, step, answer)
    given = copied.given_value(session.tests, step, answer)
    guessed = session.mostly_guessing and copied.is_round(answer)  # no earlier slip is to blame
    # After a slip that nothing explains there are many values to compare with. A given value, a
    # zero or a number with a figure or two would often be near one of them by chance.
    is_in_doubt = bool(session.unexplained) and any(
        earlier.name in session.unexplained for earlier in graph.ancestors(step)
    )
    rough = is_in_doubt and copied.is_round(answer, 2)
    is_zero = copied.is_round(answer) and not np.any(answer)
    parents = graph.parents(step)

    def may_follow(version: Version) -> bool:
        if not version.slips:
            return True
        if isinstance(rule, ChoiceRule):  # few to choose from, so only the student's own lead there
            return set(version.slips) <= set(parents)
        if is_in_doubt and (given or is_zero):
            return False
        # A guessed formula such as K/(τs + 1) often leads to a guessed number such as 5.
        is_blamed = guessed and session.unexplained.intersection(version.slips)
        return not is_blamed and shows_work(version.value)

    def shows_work(target: Any) -> bool:
        """Whether the answer can earn follow-through by being this target."""
        if rule.is_placeholder(answer):
            return not session.guessing
        # A product does repeat one factor if a slip has made the other one 1. But where a slip
        # has only made a change too small to see, nothing shows that the change was worked out.
        ends = [graph[repeated].own, graph[repeated].key] if repeated else []
        return not repeated or any(same_value(target, x.value) for x in filter(None, ends))

    verdict = judge(
        rule,
        answer,
        followed=(Followed(x.value, x.slips) for x in graph.followed(step) if may_follow(x)),
        mistakes=known_mistakes.from_the_key(graph, step, step.mistakes),
        close_mistakes=known_mistakes.from_the_key(
            graph, step, [m for m in step.mistakes if m.close]
        ),
        later_mistakes=(
            replace(m, keeps=0) if rough else m for m in known_mistakes.after_a_slip(graph, step)
        ),
        inherited=() if guessed else known_mistakes.inherited(graph, step, session.explained),
        half_marks=step.stated and not (repeated or given),
        near_to_key_only=rough,
        not_followed=[name for name in parents if name in session.not_followed],
    )
    if step.stated and verdict.mistake:
        first = _charged_for(session, step, verdict.mistake, answer)
        if first and shows_work(verdict.target):
            message = f"This is the same slip as in {first}, and it costs marks only once."
            verdict = replace(verdict, status="follow-through", share=1, message=message)
        elif rule.is_placeholder(answer) or repeated:
            verdict = replace(verdict, share=0)
        if verdict.share < 1 and copied.is_round(answer) and not same_value(answer, verdict.target):
            verdict = replace(
                verdict, message=f"One slip gives about this value. {verdict.message}"
            )
    message = verdict.message + " Half marks." * (verdict.status == "partial")
    if verdict.status == "wrong" and given and not rule.is_placeholder(answer):
        message = f"That is the given value of {given}, and this question asks for something else."
    if verdict.share < 1:
        message = f"{message} {step.advice}".strip()
    value = answer if isinstance(answer, float) and np.isfinite(answer) else None
    earned, shown = verdict.share * step.points, rule.show(answer)[:200]
    expected = rule.expected_beside(answer)
    part = Part(
        step.name, verdict.status, earned, step.points, message, shown, expected, value, key
    )
    return part, answer, verdict


def unusable(name: str, problem: Unusable, points: float, advice: str) -> Part:
    status: Any = "blank" if problem.blank else "invalid"
    return Part(name, status, 0.0, points, f"{name} {problem}. {advice}".strip())


def _charged_for(session: Session, step: Step, mistake: Mistake, answer: Any) -> str:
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


def _share_a_problem(session: Session, a: Step, b: Step) -> bool:
    """Whether one test marks both answers, or they share a step, or their tests share data."""
    working = [{step, *session.graph.ancestors(step)} for step in (a, b)]
    names = [set(copied.names_in(session.tests[step.test - 1])) for step in (a, b)]
    data = names[0] & names[1] & given_data().keys()
    return a.test == b.test or bool(working[0] & working[1] or data)


def _may_be_chance(session: Session, step: Step, answer: Any, mistake: Mistake) -> bool:
    """Whether an answer could share an earlier one's mistake without any working of its own."""
    if isinstance(step.rule, ChoiceRule) or copied.given_value(session.tests, step, answer):
        return True
    # A round number has to be the mistake's exactly, from a student who has shown some work.
    return copied.is_round(answer) and not (
        session.effort > 0 and same_value(answer, mistake.value)
    )
