"""Poles or zeros: complex numbers in any order."""

from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Numbers
from pdclib._answers.reading import Ask
from pdclib._answers.rules.base import ROUNDING, Rule, comparable, listed, worst, zero_margin


def root_misses(found: Any, wanted: Any, rtol: float) -> list[float]:
    """Pair the roots so that as many as possible match, and give each miss in tolerances."""
    from scipy.optimize import linear_sum_assignment

    found, wanted = (np.asarray(x, dtype=complex).ravel() for x in (found, wanted))
    if not (np.isfinite(found).all() and np.isfinite(wanted).all()):
        return [np.inf] * len(wanted)
    allowed = np.maximum(rtol * abs(wanted), zero_margin(wanted))
    misses = np.minimum(abs(found[:, None] - wanted) / allowed, 1e6)
    # A pair that misses costs more than any that match, and less the nearer it is.
    costs = np.where(misses > 1, 1000 + np.log(misses + 1), misses)
    return list(misses[linear_sum_assignment(costs)])


def grows(poles: Any) -> bool:
    """Whether any pole lies in the right half-plane."""
    return bool(np.any(np.real(poles) > 1e-9 * np.abs(poles)))


class RootsRule(Rule):
    guess = "[-1]"

    def __init__(self, name: str, key: Any, unit: str = "", *, rtol: float = ROUNDING) -> None:
        self.key, self.rtol = self.as_target(key), rtol
        self.request = {"kind": "value", "name": name, "unit": unit}
        self.expected = self.show(self.key)

    def read(self, ask: Ask) -> Numbers:
        return reading.finite(reading.unpack(ask(self.request))).ravel()

    def as_target(self, target: Any) -> Numbers:
        return np.array(target, dtype=complex).ravel()

    def show(self, answer: Numbers) -> str:
        return listed(np.sort_complex(answer))

    def miss(self, answer: Numbers, target: Any) -> float:
        if answer.size != np.size(target):
            return np.inf
        return worst(np.array(root_misses(answer, target, self.rtol)), 1)

    def is_rounded(self, answer: Numbers, target: Any) -> bool:
        return self.miss(answer, target) <= 1 + 2 * ROUNDING / self.rtol  # two roundings more

    def near_miss(self, answer: Numbers, target: Any) -> str:
        near = self.miss(answer, target) <= 1 + 5 * ROUNDING / self.rtol
        return "Close, but not close enough. Carry more figures." * near

    def slip(self, answer: Numbers, target: Any) -> str:
        if self.matches(-answer, target):
            return "The signs are wrong. The factor s + a is zero at s = −a."
        if answer.all() and any(self.matches(sign / answer, target) for sign in (1, -1)):
            return "Those are reciprocals. The factor τs + 1 is zero at s = −1/τ."
        return ""

    def diagnose(self, answer: Numbers) -> str:
        if answer.size != self.key.size:
            return (
                f"There are too {'many' if answer.size > self.key.size else 'few'} roots. A "
                "polynomial has as many as its degree. If one is repeated, list it each time it "
                "occurs, unless the question says otherwise."
            )
        if self.key.all() and answer.all():
            factor = abs(answer).sum() / abs(self.key).sum()
            if answer.size > 1 and self.matches(answer / factor, self.key):
                return "Every root is off by the same factor. Check what you divide by."
        if self.key.imag.any() and self.matches(answer.real, self.key.real):
            return "The real parts are right. Check the imaginary parts, under the square root."
        right = sum(miss <= 1 for miss in root_misses(answer, self.key, self.rtol))
        count = f"{right} of the {answer.size} roots match" if right else "No root is right"
        return f"{count}. Check the polynomial itself, and then whether each root makes it zero."

    def is_placeholder(self, answer: Numbers) -> bool:
        return len(set(answer)) == 1 and answer[0] in (-1, 0, 1)

    def is_reasonable(self, answer: Numbers) -> bool:
        sizes = np.sort(abs(answer)), np.sort(abs(self.key))
        return answer.size == self.key.size and comparable(*sizes)

    def keeps_the_point(self, answer: Numbers) -> bool:
        return grows(answer) or not grows(self.key)
