"""The verdict on one answer: right, right by follow-through, a known mistake, near, or wrong."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal

import numpy as np

from pdclib._answers.rules import FAILURES, Rule
from pdclib._answers.rules.base import joined

LOOSE_TARGETS = 8  # the looser tests try only this many targets, so that few match by chance
EXACT = 0.1  # a miss of this many tolerances is too small to be a coincidence


@dataclass(frozen=True)
class Followed:
    """What an answer comes to when it is worked from some of the student's own earlier answers."""

    value: Any
    slips: tuple[str, ...] = ()  # those of them that were wrong


@dataclass(frozen=True)
class Mistake:
    """A known wrong answer."""

    value: Any
    explanation: str
    keeps: float = 0  # the share of the marks that it still earns
    follow: bool = True  # whether later answers may earn marks by building on it
    is_listed: bool = True  # by the author, unlike a slip that any question invites
    slip: str = ""  # a label for its cause, which mistakes with other explanations may share
    inherits: str = ""  # the explanation of the earlier step's mistake that this carries forward
    given: tuple[str, ...] = ()  # the student's wrong answers from which it is worked out

    @property
    def cause(self) -> str:
        return self.inherits or self.explanation


@dataclass(frozen=True)
class Verdict:
    status: Literal["right", "follow-through", "mistake", "partial", "wrong"]
    share: float
    message: str
    target: Any  # what the answer was found to be, or else the key
    mistake: Mistake | None = None
    tried: tuple[str, ...] = ()  # earlier slips from which a wrong answer does not follow


def judge(
    rule: Rule,
    answer: Any,
    *,
    followed: Iterable[Followed] = (),
    mistakes: Iterable[Mistake] = (),
    close_mistakes: Iterable[Mistake] = (),
    later_mistakes: Iterable[Mistake] = (),
    inherited: Iterable[Mistake] = (),
    half_marks: bool = True,
    near_to_key_only: bool = False,
) -> Verdict:
    """Judge an answer that `rule.read` returned.

    `close_mistakes` may lie inside the tolerance, and count if the answer is much nearer to them.
    `later_mistakes` are the known mistakes worked from the student's own earlier answers, and
    `inherited` are earlier questions' mistakes carried into this one. All may be generators: they
    are used only as far as the verdict needs.
    """
    with np.errstate(all="ignore"):
        if rule.matches(answer, rule.key):
            close = [m for m in close_mistakes if _is_nearer(rule, answer, m.value)]
            if not close:
                return _credit(Followed(rule.key))
            # The student's own earlier answers may lead to the same place, with no new mistake.
            to_mistake = min(rule.miss(answer, m.value) for m in close)
            for target in followed:
                if _holds(lambda a, b: rule.miss(a, b) <= to_mistake, answer, target.value):
                    return _credit(target)
            return _explain(close)
        targets = [Followed(rule.key)]
        for target in followed:
            if _holds(rule.matches, answer, target.value):
                return _credit(target)
            targets += [target][: LOOSE_TARGETS - len(targets)]
        tried = next((x.slips for x in targets if x.slips), ())
        made = list(_made(rule, answer, mistakes))
        if tried or not made:  # a mistake made after an earlier slip may fit much better
            later = _nearest(rule, answer, later_mistakes)
            if later and all(_fits_better(rule, answer, later[0], other) for other in made):
                made = later
        if made:
            return _explain(made)
        carried = [] if rule.is_mistyped(answer) else _first(rule, answer, inherited)
        if not (
            carried and _holds(lambda a, b: rule.miss(a, b) <= EXACT, answer, carried[0].value)
        ):
            near = targets[:1] if near_to_key_only else targets
            verdict = _loosely(rule, answer, targets, near * half_marks)
            if verdict is not None:
                return verdict
        if carried:
            return _explain(carried)
        for target in targets[:2] if not rule.is_placeholder(answer) else ():
            if text := _holds(rule.slip, answer, target.value):
                slip = Mistake(answer, text, is_listed=False, given=target.slips)
                return Verdict("mistake", 0, text, target.value, slip)
        return Verdict("wrong", 0, rule.diagnose(answer), rule.key, tried=tried)


def _loosely(
    rule: Rule, answer: Any, targets: list[Followed], near: list[Followed]
) -> Verdict | None:
    """Full marks for honest rounding, and half for narrowly missing one of `near`."""
    if rule.is_placeholder(answer):
        return None
    for target in targets:
        if _holds(rule.is_rounded, answer, target.value):
            return _credit(target)
    for target in near:
        if text := _holds(rule.near_miss, answer, target.value):
            if target.slips:
                own = joined(target.slips)
                text = f"It was compared with what follows from your own {own}. {text}"
            return Verdict("partial", 0.5, text, target.value)
    return None


def _holds(test: Callable[[Any, Any], Any], answer: Any, target: Any) -> Any:
    """The test's result, or False if the target cannot be worked out where the test needs it."""
    with suppress(*FAILURES):
        return test(answer, target)
    return False


def _is_nearer(rule: Rule, answer: Any, mistake: Any) -> bool:
    nearer = rule.miss(answer, mistake) < rule.miss(answer, rule.key) / 4
    return nearer and not rule.is_typed_form(answer, rule.key)


def _fits_better(rule: Rule, answer: Any, mistake: Mistake, other: Mistake) -> bool:
    is_another = mistake.explanation != other.explanation
    return is_another and rule.miss(answer, mistake.value) < rule.miss(answer, other.value) / 4


def _made(rule: Rule, answer: Any, mistakes: Iterable[Mistake]) -> Iterator[Mistake]:
    return (mistake for mistake in mistakes if _holds(rule.resembles, answer, mistake.value))


def _first(rule: Rule, answer: Any, mistakes: Iterable[Mistake]) -> list[Mistake]:
    return list(islice(_made(rule, answer, mistakes), 1))


def _nearest(rule: Rule, answer: Any, mistakes: Iterable[Mistake]) -> list[Mistake]:
    return sorted(_made(rule, answer, mistakes), key=lambda m: rule.miss(answer, m.value))[:1]


def _credit(target: Followed) -> Verdict:
    if not target.slips:  # perhaps worked from earlier answers that were right but rounded
        return Verdict("right", 1, "Correct.", target.value)
    return Verdict("follow-through", 1, say_followed(target.slips), target.value)


def say_followed(slips: tuple[str, ...]) -> str:
    return f"Right, given your own {joined(slips)}: marks kept."


def _explain(made: list[Mistake]) -> Verdict:
    # On some personal numbers two mistakes give one value, and then either may be the cause.
    text = " Or perhaps: ".join(dict.fromkeys(mistake.explanation for mistake in made))
    return Verdict("mistake", made[0].keeps, text, made[0].value, made[0])
