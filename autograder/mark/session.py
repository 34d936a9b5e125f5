"""Marking one notebook: the verdict on each answer, and which answers later ones may build on."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from autograder.common.job import Audit
from autograder.common.results import Part
from autograder.mark import copied
from autograder.mark.graph import NO_RESULT, Graph, KnownMistake, Step, Version, same_value
from pdclib._for_grader import Ask, Followed, Mistake, Rule, Unusable, Verdict, judge
from pdclib.given import Given

MISTAKE_MIXES = 6  # how many mixes of earlier answers each known mistake is worked from
MISTAKE_GENERATIONS = 2  # how far back an earlier question's mistake is looked for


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
    charged: dict[str, str] = field(default_factory=dict)  # answer -> its mistake's explanation
    guessing: bool = False  # an empty answer has been given, and no known mistake explains it
    round_guesses: list[Step] = field(default_factory=list)  # wrong, and as round as 50 or 0.2
    unexplained: set[str] = field(default_factory=set)  # wrong answers that fit no known mistake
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
    session.parts.append(part)
    if verdict is None:
        return
    rule = rule_of(session, step)
    empty = rule.is_placeholder(answer) or bool(copied.earlier_answer(session.graph, step, answer))
    if _may_be_followed(session, step, answer, verdict, empty):
        if verdict.mistake is not None:
            session.charged[step.name] = verdict.mistake.explanation
        with suppress(Unusable), np.errstate(all="ignore"):
            value, right = rule.carry(answer, verdict.target), verdict.status == "right"
            own = Version(value, () if right else (step.name,))
            session.graph.set_own(step, step.key if same_value(value, rule.key) else own)
    session.effort += verdict.share == 1
    if verdict.status == "wrong":
        _note_unexplained(session, step, empty=empty, is_round=copied.is_round(answer))


def _note_unexplained(session: Session, step: Step, *, empty: bool, is_round: bool) -> None:
    """Count a wrong answer towards guessing, and follow no round one once that is a habit."""
    session.unexplained.add(step.name)
    session.guessing |= empty
    session.effort -= empty or is_round
    if is_round:
        session.round_guesses.append(step)
    while session.mostly_guessing and session.round_guesses:
        session.graph.set_own(session.round_guesses.pop(), None)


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
        followed=(
            Followed(x.value, x.slips)
            for x in graph.followed(step)
            if (not x.slips or shows_work(x.value))
            # A guessed formula such as K/(τs + 1) often leads to a guessed number such as 5.
            and not (guessed and session.unexplained.intersection(x.slips))
        ),
        mistakes=_mistakes(graph, step, step.mistakes),
        close_mistakes=_mistakes(graph, step, [m for m in step.mistakes if m.close]),
        later_mistakes=_later_mistakes(graph, step),
        inherited=() if guessed else _inherited_mistakes(graph, step, session.charged),
        half_marks=step.stated and not (repeated or given),
    )
    if step.stated and verdict.mistake:
        first = _charged_for(session, step, verdict.mistake)
        if first and shows_work(verdict.target):
            message = f"This is the same slip as in {first}, and it costs marks only once."
            verdict = replace(verdict, status="follow-through", share=1, message=message)
        elif rule.is_placeholder(answer):
            verdict = replace(verdict, share=0)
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


def _charged_for(session: Session, step: Step, mistake: Mistake) -> str:
    """The earlier answer, if any, in which this answer's mistake has already cost marks."""
    names = (earlier.name for earlier in session.graph.ancestors(step) if mistake.follow)
    return next((name for name in names if session.charged.get(name) == mistake.explanation), "")


def _mistake(known: KnownMistake, value: Any) -> Mistake:
    return Mistake(value, known.explanation, known.keeps, known.follow)


def _from_right_values(graph: Graph, step: Step, known: KnownMistake) -> Version | None:
    with suppress(*NO_RESULT):  # `pdc check` reports a mistake that cannot be worked out
        for name in known.recipe.needs:
            graph.key(name)
        inputs = [graph[name].key for name in known.recipe.needs]
        return graph.result(step, known.recipe, [*filter(None, inputs)])
    return None


def _mistakes(graph: Graph, step: Step, listed: list[KnownMistake]) -> Iterator[Mistake]:
    for known in listed:
        if version := _from_right_values(graph, step, known):
            yield _mistake(known, version.value)


def _later_mistakes(graph: Graph, step: Step) -> Iterator[Mistake]:
    """The step's known mistakes, made after a slip in an earlier answer."""
    for known in step.mistakes:
        for version in graph.worked(step, known.recipe, MISTAKE_MIXES):
            yield _mistake(known, version.value)


def _inherited_mistakes(graph: Graph, step: Step, charged: dict[str, str]) -> Iterator[Mistake]:
    """Earlier steps' known mistakes, made here for the first time.

    A student who has been told of one mistake in an earlier step is not told of another in it.
    """
    for earlier in graph.ancestors(step, MISTAKE_GENERATIONS) if step.stated else ():
        for known in earlier.mistakes:
            if charged.get(earlier.name, known.explanation) != known.explanation:
                continue
            with suppress(*NO_RESULT):
                graph.key(earlier.name)
                wrong = _from_right_values(graph, earlier, known)
                version = wrong and graph.with_value(step, earlier, wrong)
                if version and version is not step.key:
                    text = f"This is what a slip in {earlier.name} leads to. About that slip: "
                    if earlier.own is not None and not earlier.own.slips:
                        text = f"Your {earlier.name} is right, but this fits a wrong one: "
                    yield Mistake(version.value, text + known.explanation, 0, known.follow)
