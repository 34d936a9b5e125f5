"""The rule on guessing: which answers show too little work for marks to follow to or from them.

No number proves that it was guessed, since an honest slip can give 1, 50 or a given value too. So
a sign of guessing counts against an answer only together with what came before it in the notebook.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from autograder.mark.graph import MOST_MIXES, Step, Version, same_value
from autograder.mark.session import HABIT, Session, names_in
from pdclib._for_grader import (
    ChoiceRule,
    CurveRule,
    Mistake,
    NumberRule,
    Rule,
    Verdict,
    is_round,
    numbers_given_in,
)

REPEATED = 0.001  # two numbers that agree within this share are one number, typed twice


@dataclass
class Evidence:
    """What one answer, and those before it, show about whether it was worked out."""

    session: Session
    step: Step
    rule: Rule
    answer: Any

    # The signs of guessing in the answer itself.

    @cached_property
    def is_placeholder(self) -> bool:
        return self.rule.is_placeholder(self.answer)

    @property
    def is_choice(self) -> bool:
        """Whether there are so few possible answers that a guess often hits one."""
        return isinstance(self.rule, ChoiceRule) and not self.rule.for_number

    @cached_property
    def is_round(self) -> bool:
        return is_round(self.answer)

    @cached_property
    def repeats(self) -> str:
        """The quantity that the step is worked from and that this answer only repeats, if any."""
        if not isinstance(self.answer, float):
            return ""
        for earlier in self.session.graph.ancestors(self.step, 1):
            theirs = earlier.own or earlier.key
            if (
                theirs is not None
                and isinstance(theirs.value, float)
                and math.isclose(self.answer, theirs.value, rel_tol=REPEATED)
                and self.rule.matches(self.answer, theirs.value)
                # Sometimes the two right answers are equal too.
                and not (earlier.key and self.rule.matches(self.rule.key, earlier.key.value))
            ):
                return earlier.name
        return ""

    @cached_property
    def given(self) -> str:
        """The given value that this answer is, if any.

        So that an honest number is not taken for a copy by chance, the value has to have the
        answer's unit, and the question's hidden test has to use it.
        """
        rule, answer = self.rule, self.answer
        if not (self.step.stated and isinstance(rule, NumberRule) and isinstance(answer, float)):
            return ""
        equal = (name for name, value in numbers_given_in(rule.unit).items() if value == answer)
        return next((name for name in equal if name in names_in(self.session.tests[-1])), "")

    @property
    def is_empty(self) -> bool:
        """Whether the answer could be typed without reading the question."""
        return self.is_placeholder or bool(self.repeats)

    # Those signs, together with the answers before this one.

    @cached_property
    def is_in_doubt(self) -> bool:
        """Whether it is worked from a wrong answer that nothing explains.

        There are then many values to compare with. A given value, a zero or a number with a figure
        or two would often be near one of them by chance.
        """
        unexplained = self.session.unexplained
        return bool(unexplained) and any(
            earlier.name in unexplained for earlier in self.session.graph.ancestors(self.step)
        )

    @property
    def is_too_rough(self) -> bool:
        """Whether it has too few figures for part marks that follow from earlier answers."""
        return self.is_in_doubt and is_round(self.answer, 2)

    @property
    def is_round_guess(self) -> bool:
        return self.session.mostly_guessing and self.is_round

    @property
    def may_be_a_guess(self) -> bool:
        """Whether there is any sign of guessing at all."""
        return self.session.mostly_guessing or self.is_empty or self.is_round or bool(self.given)

    @property
    def forfeits_part_marks(self) -> bool:
        """Whether it could match a known mistake without any of that mistake's working."""
        return bool(self.repeats) or (self.is_placeholder and not self.session.has_been_working)

    @property
    def may_blame_earlier_steps(self) -> bool:
        """Whether a mistake in an earlier step is a likelier cause than a guess."""
        is_unit = self.is_placeholder and isinstance(self.answer, float)  # 0, 1 or −1
        return not (self.is_round_guess or (is_unit and self.session.unexplained))

    # What the marker decides from them.

    def may_be(self, mistake: Mistake) -> bool:
        """Whether to compare with this known mistake. A guess is often near one by chance."""
        is_rough_guess = self.session.mostly_guessing and is_round(self.answer, 2)
        return not is_rough_guess or same_value(self.answer, mistake.value)

    def versions(self) -> Iterator[Version]:
        """What the answer may be, if it is worked correctly from the student's earlier ones."""
        # Among few choices, mixing their answers with right ones would soon lead to every choice.
        found = self.session.graph.followed(self.step, 1 if self.is_choice else MOST_MIXES)
        return filter(self._may_follow, found)

    def _may_follow(self, version: Version) -> bool:
        """Whether the answer earns marks by being this version of what it should be."""
        if not version.slips:
            return True
        if self.is_choice:  # few to choose from, so only their own lead there
            return set(version.slips) <= set(self.session.graph.parents(self.step))
        is_at_hand = self.given or (self.is_round and not np.any(self.answer))  # or it is zero
        if is_at_hand and self.is_in_doubt and self.session.effort <= 0:
            return False
        # A guessed formula such as K/(τs + 1) often leads to a guessed number such as 5.
        if self.is_round_guess and self.session.unexplained.intersection(version.slips):
            return False
        return self.shows_work(version.value)

    def shows_work(self, target: Any) -> bool:
        """Whether being this target shows that the answer was worked out."""
        if self.is_placeholder:
            # A slip can make a number 1, but a flat curve shows no work.
            return not (self.session.guessing or isinstance(self.rule, CurveRule))
        if not self.repeats:
            return True
        # A product does repeat one factor if a slip has made the other one 1. But where a slip
        # has only made a change too small to see, nothing shows that the change was worked out.
        earlier = self.session.graph[self.repeats]
        return any(same_value(target, x.value) for x in (earlier.own, earlier.key) if x)

    def repeats_a_mistake(self, earlier: Step, mistake: Any) -> bool:
        """Whether it has an earlier answer's mistake through working, and not by chance."""
        session = self.session
        if earlier.name in session.not_followed or not self.shows_work(mistake):
            return False
        if earlier in session.graph.ancestors(self.step):
            return True
        if self.is_choice or self.given:
            return False
        if not self.is_round or session.has_been_working:
            return True
        # With little else to go by, a round number has to be the mistake's to three figures.
        return session.effort >= 0 and self.rule.is_typed_form(self.answer, mistake)

    def may_be_followed(self, verdict: Verdict) -> bool:
        """Whether later answers may earn marks by building on this one."""
        session = self.session
        if self.is_empty:
            # A gain of 1 can be an honest mistake, but not from a student who has been typing 1
            # all along. Nor if the answer that it should come from is wrong in some other way.
            parents = session.graph.parents(self.step)
            is_from_nowhere = verdict.share < 1 and session.unexplained.intersection(parents)
            if session.guessing or is_from_nowhere or verdict.status == "wrong":
                return False
        if session.mostly_guessing and self.given:
            return False
        with np.errstate(all="ignore"):
            return verdict.status != "wrong" or self.rule.is_reasonable(self.answer)

    def count(self, verdict: Verdict) -> None:
        """Add the answer to the student's record, and follow no guess once they are a habit."""
        session = self.session
        if verdict.status == "right":
            session.add_effort(1)
            return
        # Many an honest mistake gives a round number, so that counts only if nothing explains it.
        looks_guessed = self.is_empty or bool(self.given)
        if verdict.status == "wrong":
            looks_guessed |= self.is_round
            session.unexplained.add(self.step.name)
            session.has_guessed |= self.is_empty
        if verdict.share == 1:
            session.add_effort(0 if looks_guessed or is_round(self.answer, 2) else 1)
        elif looks_guessed:
            session.add_effort(-1)
            if verdict.status == "wrong" and self.is_empty:  # until the next worked answer
                session.effort = min(session.effort, HABIT - 1)
            session.guesses.append(self.step)
        while session.mostly_guessing and session.guesses:
            guess = session.guesses.pop()
            session.not_followed.setdefault(guess.name, guess.own)
            session.graph.set_own(guess, None)
