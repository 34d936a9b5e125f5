"""The verdict on each answer of a notebook, and which answers later ones may build on."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from autograder.common.results import SAME_DISTORTION, Part
from autograder.mark import feedback, known_mistakes, repeated_slips, stray_factors
from autograder.mark.graph import Step, Version, same_value
from autograder.mark.guessing import Evidence
from autograder.mark.session import Session
from pdclib._for_grader import (
    Ask,
    Distortion,
    Followed,
    FormulaRule,
    Mistake,
    NumberRule,
    Rule,
    Unusable,
    Verdict,
    joined,
    judge,
)

WILD = 200  # no later step is worked from a number that is this many times too large or too small


@dataclass(frozen=True)
class Assessment:
    """`evidence` holds the answer. It and `verdict` are None if the answer could not be read."""

    part: Part
    evidence: Evidence | None = None
    verdict: Verdict | None = None


def mark_answer(session: Session, step: Step, find_swap: Callable[[], list[str]]) -> None:
    """Judge an answer, add the verdict to the running test and keep the answer for later ones."""
    found = assess(session, step, session.ask)
    part, evidence, verdict = found.part, found.evidence, found.verdict
    if evidence is None or verdict is None:
        session.parts.append(part)
        return
    # One half of a swap can look like a known mistake that has been charged already.
    is_forgiven = verdict.mistake and verdict.share == 1
    swapped = find_swap() if is_forgiven or not verdict.share else []
    if swapped:
        text = feedback.say_swapped(swapped)
        verdict = Verdict("mistake", 0.5, text, evidence.rule.key)
        message = f"{text} {step.advice}"
        part = replace(part, status="mistake", earned=step.points / 2, message=message)
    elif verdict.share < 1:
        session.distorted[step.name] = _distortions(evidence, verdict)
    session.parts.append(part)
    _remember(session, evidence, verdict)


def _remember(session: Session, evidence: Evidence, verdict: Verdict) -> None:
    """Keep what the marking of later answers has to know about this one."""
    step = evidence.step
    if verdict.mistake is not None:
        session.explained[step.name] = verdict.mistake
    is_right = verdict.status == "right"
    if not is_right and _loses_the_point(evidence, verdict):
        session.not_followed[step.name] = _carried_for_feedback(evidence, verdict)
        is_an_attempt = verdict.status != "wrong" or evidence.rule.is_reasonable(evidence.answer)
        if is_an_attempt and not evidence.is_empty:
            session.pointless.add(step.name)
    elif is_right or evidence.may_be_followed(verdict):
        session.graph.set_own(step, _carried(evidence, verdict))
    else:
        session.not_followed[step.name] = _carried_for_feedback(evidence, verdict)
    if isinstance(evidence.answer, float):
        session.numbers[step.name] = evidence.answer
    evidence.count(verdict)


def _carried(evidence: Evidence, verdict: Verdict) -> Version | None:
    """The student's answer in the form in which later steps receive it, if it has one."""
    step, rule = evidence.step, evidence.rule
    with suppress(Unusable), np.errstate(all="ignore"):
        value, right = rule.carry(evidence.answer, verdict.target), verdict.status == "right"
        own = Version(value, () if right else (step.name,))
        return step.key if same_value(value, rule.key) else own
    return None


def _carried_for_feedback(evidence: Evidence, verdict: Verdict) -> Version | None:
    """The same, unless the answer is so wild that a simulation from it might never end."""
    rule, answer = evidence.rule, evidence.answer
    with np.errstate(all="ignore"):
        if isinstance(rule, NumberRule):
            ratios = abs(np.divide(answer, rule.key))
            is_tame = bool(np.all((ratios >= 1 / WILD) & (ratios <= WILD)))
        elif isinstance(rule, FormulaRule):
            is_tame = True  # it refuses a wild result when it is called
        else:
            is_tame = evidence.is_placeholder or rule.is_reasonable(answer)
    return _carried(evidence, verdict) if is_tame or verdict.status != "wrong" else None


def _distortions(evidence: Evidence, verdict: Verdict) -> list[Distortion]:
    """The simple ways in which a wrong answer differs from the key, if it shows any working."""
    if not evidence.step.stated or evidence.may_be_a_guess or _loses_the_point(evidence, verdict):
        return []
    with np.errstate(all="ignore"):
        return [each for each in evidence.rule.distortions(evidence.answer) if each.is_telling]


def _loses_the_point(evidence: Evidence, verdict: Verdict) -> bool:
    """Whether later questions would lose their point if they were worked from this answer."""
    is_barred = bool(verdict.mistake and not verdict.mistake.follow)
    return is_barred or not evidence.rule.keeps_the_point(evidence.answer)


def rule_of(session: Session, step: Step) -> Rule:
    session.graph.key(step.name)
    assert step.rule is not None
    return step.rule


def assess(session: Session, step: Step, ask: Ask) -> Assessment:
    """Read an answer and judge it. Changes nothing in the session."""
    rule = rule_of(session, step)
    key = rule.key if isinstance(rule.key, float) else None
    try:
        answer = rule.read(ask)
    except Unusable as problem:
        part = feedback.unusable(step.name, problem, step.points, step.advice)
        return Assessment(replace(part, expected=rule.expected, key=key))
    evidence = Evidence(session, step, rule, answer)
    verdict = _compare(session, evidence)
    if verdict.status == "wrong" and (stray := stray_factors.find(session, evidence)):
        verdict = Verdict("mistake", 0, stray.explanation, rule.key, stray)
    if step.stated and verdict.mistake:
        verdict = _charge_for(session, evidence, verdict, verdict.mistake)
    if verdict.share < 1 and session.distorted:
        distortions = _distortions(evidence, verdict)
        if first := repeated_slips.same_distortion(session, step, distortions):
            verdict = _forgiven(verdict, f"{SAME_DISTORTION} {first}")
    may_agree = not (verdict.share or evidence.is_placeholder)
    if may_agree and (causes := feedback.agrees_with(session, evidence, session.pointless)):
        text = (  # so that the student does not go looking for a second slip
            f"This agrees with your {joined(causes)}. But that slip takes away what this question "
            "is about, so marks cannot follow from it. Mend it, and try this again."
        )
        verdict = Verdict("mistake", 0, text, verdict.target, Mistake(answer, text, follow=False))
    message = feedback.message(session, evidence, verdict)
    value = answer if isinstance(answer, float) and np.isfinite(answer) else None
    earned, shown = verdict.share * step.points, rule.show(answer)[:200]
    expected = rule.expected_beside(answer)
    part = Part(
        step.name, verdict.status, earned, step.points, message, shown, expected, value, key
    )
    return Assessment(part, evidence, verdict)


def _compare(session: Session, evidence: Evidence) -> Verdict:
    """Compare an answer with the key, what follows from earlier answers, and known mistakes."""
    graph, step = session.graph, evidence.step
    close = [mistake for mistake in step.mistakes if mistake.close]
    return judge(
        evidence.rule,
        evidence.answer,
        followed=(Followed(x.value, x.slips) for x in evidence.versions()),
        mistakes=filter(evidence.may_be, known_mistakes.from_the_key(graph, step, step.mistakes)),
        close_mistakes=known_mistakes.from_the_key(graph, step, close),
        later_mistakes=(
            replace(mistake, keeps=0) if evidence.is_too_rough else mistake
            for mistake in known_mistakes.after_a_slip(graph, step)
            if evidence.may_blame_earlier_steps and evidence.may_be(mistake)
        ),
        inherited=(
            known_mistakes.inherited(session, step) if evidence.may_blame_earlier_steps else ()
        ),
        half_marks=step.stated and not (evidence.repeats or evidence.given),
        near_to_key_only=evidence.is_too_rough or evidence.is_round,
    )


def _charge_for(
    session: Session, evidence: Evidence, verdict: Verdict, mistake: Mistake
) -> Verdict:
    """A known mistake costs nothing the second time, and everything if it shows no work."""
    charged = repeated_slips.same_mistake(session, evidence.step, mistake) if mistake.follow else []
    for earlier in charged:
        if evidence.repeats_a_mistake(earlier, mistake.value):
            return _forgiven(verdict, f"This is the same slip as in {earlier.name}")
    if evidence.forfeits_part_marks:
        verdict = replace(verdict, share=0)
    if verdict.share < 1:
        text = feedback.say_mistake(evidence, verdict.message, mistake, is_repeated=bool(charged))
        verdict = replace(verdict, message=text)
    return verdict


def _forgiven(verdict: Verdict, reason: str) -> Verdict:
    """Full marks for a repeated slip. The student still has to learn what is wrong here."""
    message = f"{reason}, and it costs marks only once."
    if verdict.mistake:
        message += f" {verdict.mistake.cause}"
    return replace(verdict, status="follow-through", share=1, message=message)
