"""Recognising a number that is off by one of the question's own quantities.

That is what comes of leaving a quantity out of a product, or of multiplying by it where one should
divide. No author can list all such slips.
"""

from collections.abc import Iterator
from itertools import islice

from autograder.mark.graph import Version
from autograder.mark.guessing import Evidence
from autograder.mark.session import Session, given_data, names_in
from pdclib._for_grader import Mistake, NumberRule, is_round

SAME_FACTOR = 0.004  # many factors are tried, so the fit has to be closer than for a mark
LEAST_FACTOR = 1.2  # one nearer to 1 cannot be told from other small errors


def find(session: Session, evidence: Evidence) -> Mistake | None:
    """The mistake, if just one quantity explains a wrong number."""
    step, rule, answer = evidence.step, evidence.rule, evidence.answer
    is_one_number = isinstance(rule, NumberRule) and isinstance(answer, float)
    if not (step.stated and is_one_number) or evidence.may_be_a_guess or is_round(answer, 2):
        return None
    if rule.is_mistyped(answer):
        return None
    for target in [*islice(evidence.versions(), 1), Version(rule.key)]:
        ratio = answer / target.value if target.value else 0
        texts = {
            text
            for name, size in _quantities(session, evidence)
            for power, text in _explanations(name).items()
            if any(abs(ratio * size**p - 1) <= SAME_FACTOR for p in (power, -power))
        }
        if len(texts) == 1:
            return Mistake(answer, texts.pop(), is_listed=False, given=target.slips)
    return None


def _explanations(name: str) -> dict[int, str]:
    """For each power of a quantity by which an answer can be off."""
    return {
        1: f"It is off by a factor that equals {name}. Check where {name} belongs in your working.",
        2: f"It is off by the square of {name}. Should {name} multiply here, or divide?",
    }


def _quantities(session: Session, evidence: Evidence) -> Iterator[tuple[str, float]]:
    """The sizes of the test's given values, and of the answers that this one is made from."""
    graph, used = session.graph, set(names_in(session.tests[-1]))
    values = {name: value for name, value in given_data().items() if name in used}
    values |= {name: own.value for name in graph.parents(evidence.step) if (own := graph[name].own)}
    for name, value in values.items():
        if isinstance(value, float) and value and max(abs(value), 1 / abs(value)) >= LEAST_FACTOR:
            yield name, abs(value)
