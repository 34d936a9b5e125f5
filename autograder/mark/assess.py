"""The verdict on each answer of a notebook, and which answers later ones may build on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from autograder.common.results import ROUGH_MATCH, SAME_DISTORTION, Part
from autograder.mark import copied, known_mistakes, repeated_slips
from autograder.mark.graph import NO_RESULT, Step, Version, same_value
from autograder.mark.session import Session
from pdclib._for_grader import (
    Ask,
    ChoiceRule,
    CurveRule,
    Distortion,
    Followed,
    Mistake,
    Rule,
    Unusable,
    Verdict,
    joined,
    judge,
)


def mark_answer(session: Session, step: Step, find_swap: Callable[[], list[str]]) -> None:
    """Judge an answer, add the verdict to the running test and keep the answer for later ones."""
    part, answer, verdict = assess(session, step, session.ask)
    # One half of a swap can look like a known mistake that has been charged already.
    is_forgiven = verdict and verdict.mistake and verdict.share == 1
    swapped = find_swap() if verdict and (is_forgiven or not verdict.share) else []
    if swapped:
        text = say_swapped(swapped)
        verdict = Verdict("mistake", 0.5, text, rule_of(session, step).key)
        message = f"{text} {step.advice}"
        part = replace(part, status="mistake", earned=step.points / 2, message=message)
    session.parts.append(part)
    if verdict is None:
        return
    rule = rule_of(session, step)
    if verdict.status == "right":
        session.effort += 1
        session.graph.set_own(step, _carried(step, rule, answer, verdict))
        return
    empty = rule.is_placeholder(answer) or bool(copied.earlier_answer(session.graph, step, answer))
    if verdict.mistake is not None:
        session.explained[step.name] = verdict.mistake.explanation
    if verdict.share < 1 and not swapped:  # both halves of a swap earn half
        session.distorted[step.name] = _distortions(session, step, answer, verdict)
    if _loses_the_point(rule, answer, verdict):
        session.not_followed.add(step.name)
        is_an_attempt = verdict.status != "wrong" or rule.is_reasonable(answer)
        if is_an_attempt and not empty and (own := _carried(step, rule, answer, verdict)):
            session.pointless[step] = own
    elif not _may_be_followed(session, step, answer, verdict, empty):
        session.not_followed.add(step.name)
    else:
        session.graph.set_own(step, _carried(step, rule, answer, verdict))
    session.effort += verdict.share == 1
    if verdict.status == "wrong":
        _note_unexplained(session, step, empty=empty, is_round=copied.is_round(answer))


def say_swapped(names: list[str]) -> str:
    return f"It seems that {joined(names)} are swapped: the other way round is right. Half marks."


def _carried(step: Step, rule: Rule, answer: Any, verdict: Verdict) -> Version | None:
    """The student's answer in the form in which later steps receive it, if it has one."""
    with suppress(Unusable), np.errstate(all="ignore"):
        value, right = rule.carry(answer, verdict.target), verdict.status == "right"
        own = Version(value, () if right else (step.name,))
        return step.key if same_value(value, rule.key) else own
    return None


def _distortions(session: Session, step: Step, answer: Any, verdict: Verdict) -> list[Distortion]:
    """The simple ways in which a wrong answer differs from the key, if it shows any working."""
    rule = rule_of(session, step)
    may_be_a_guess = (
        session.mostly_guessing
        or rule.is_placeholder(answer)
        or copied.is_round(answer)
        or copied.given_value(session.tests, step, answer)
        or copied.earlier_answer(session.graph, step, answer)
    )
    if not step.stated or may_be_a_guess or _loses_the_point(rule, answer, verdict):
        return []
    with np.errstate(all="ignore"):
        return [each for each in rule.distortions(answer) if each.is_telling]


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


def _loses_the_point(rule: Rule, answer: Any, verdict: Verdict) -> bool:
    """Whether later questions would lose their point if they were worked from this answer."""
    return not rule.keeps_the_point(answer) or bool(verdict.mistake and not verdict.mistake.follow)


def _may_be_followed(
    session: Session, step: Step, answer: Any, verdict: Verdict, empty: bool
) -> bool:
    """Whether an answer shows enough work to be followed. `empty` means that it shows none."""
    rule = rule_of(session, step)
    # A gain of 1 can be an honest mistake, but not from a student who has been typing 1 all along.
    if session.guessing and empty:
        return False
    # Nor if the answer that it should come from is wrong in some other way, which nothing explains.
    is_from_nowhere = verdict.share < 1 and session.unexplained & {*session.graph.parents(step)}
    if empty and is_from_nowhere:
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
    is_unit_guess = isinstance(answer, float) and abs(answer) == 1 and session.unexplained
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
            # A slip can make a number 1, but a flat curve shows no work.
            return not (session.guessing or isinstance(rule, CurveRule))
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
        inherited=() if guessed or is_unit_guess else known_mistakes.inherited(session, step),
        half_marks=step.stated and not (repeated or given),
        near_to_key_only=rough or copied.is_round(answer),
    )
    if step.stated and (mistake := verdict.mistake):
        first = repeated_slips.same_mistake(session, step, mistake, answer)
        if first and shows_work(verdict.target):
            verdict = _forgiven(verdict, f"This is the same slip as in {first}")
        elif rule.is_placeholder(answer) or repeated:
            verdict = replace(verdict, share=0)
        if (
            verdict.share < 1
            and copied.is_round(answer, 2)
            and not same_value(answer, mistake.value)
        ):
            verdict = replace(verdict, message=ROUGH_MATCH + verdict.message)
    if verdict.share < 1 and session.distorted:
        distortions = _distortions(session, step, answer, verdict)
        if first := repeated_slips.same_distortion(session, step, distortions):
            verdict = _forgiven(verdict, f"{SAME_DISTORTION} {first}")
    if not verdict.share and (causes := _pointless_causes(session, step, answer)):
        text = (  # so that the student does not go looking for a second slip
            f"This agrees with your {joined(causes)}. But that slip takes away what this question "
            "is about, so marks cannot follow from it. Mend it, and try this again."
        )
        verdict = Verdict("mistake", 0, text, verdict.target, Mistake(answer, text, follow=False))
    message = _feedback(session, step, answer, verdict)
    value = answer if isinstance(answer, float) and np.isfinite(answer) else None
    earned, shown = verdict.share * step.points, rule.show(answer)[:200]
    expected = rule.expected_beside(answer)
    part = Part(
        step.name, verdict.status, earned, step.points, message, shown, expected, value, key
    )
    return part, answer, verdict


def _feedback(session: Session, step: Step, answer: Any, verdict: Verdict) -> str:
    """The verdict's message, with what the rest of the notebook shows, and then the method."""
    if verdict.share == 1:
        return verdict.message
    rule, message = rule_of(session, step), verdict.message
    given = copied.given_value(session.tests, step, answer)
    is_listed = verdict.mistake is not None and verdict.mistake.is_listed
    if verdict.share:
        message += " Half marks." * (verdict.status == "partial")
    elif given and not is_listed and not rule.is_placeholder(answer):
        message = f"That is the given value of {given}, and this question asks for something else."
    elif verdict.status == "wrong" and (unused := _first_not_followed(session, step)):
        message += f" If you used your {joined(unused)}, start there: marks cannot follow from it."
    elif verdict.tried:
        message += f" It does not follow from your own {joined(verdict.tried)} either."
    return f"{message} {step.advice}".strip()


def _first_not_followed(session: Session, step: Step) -> list[str]:
    """Where the usual working towards this answer first meets one that is not followed."""

    def before(later: Step) -> list[Step]:
        earlier = session.graph.ancestors(later, any_route=False)
        return [each for each in earlier if each.name in session.not_followed]

    return [each.name for each in before(step) if not before(each)]


def _forgiven(verdict: Verdict, reason: str) -> Verdict:
    message = f"{reason}, and it costs marks only once."
    return replace(verdict, status="follow-through", share=1, message=message)


def _pointless_causes(session: Session, step: Step, answer: Any) -> list[str]:
    """The slips that removed this question's point, if the answer is worked correctly from them."""
    graph, rule = session.graph, rule_of(session, step)
    barred = {x: session.pointless[x] for x in graph.ancestors(step) if x in session.pointless}
    if not barred or rule.is_placeholder(answer):
        return []
    with graph.supposing(barred), np.errstate(all="ignore"):
        for version in graph.followed(step):
            causes = [name for name in version.slips if graph[name] in barred]
            with suppress(*NO_RESULT):
                if causes and rule.matches(answer, version.value):
                    return causes
    return []


def unusable(name: str, problem: Unusable, points: float, advice: str) -> Part:
    status: Any = "blank" if problem.blank else "invalid"
    return Part(name, status, 0.0, points, f"{name} {problem}. {advice}".strip())
