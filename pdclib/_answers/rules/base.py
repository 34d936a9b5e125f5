"""What every kind of answer has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, permutations
from typing import Any

import numpy as np

from pdclib._answers.plain_numbers import Unusable
from pdclib._answers.reading import Ask, Request

# What working from a student's wrong values may raise. It means that nothing follows from them.
FAILURES = (Unusable, ArithmeticError, LookupError, ValueError, TypeError, RuntimeError)
ROUNDING = 0.005  # the most that rounding to three figures changes a number, as a share of it
UNROUNDED = 1e-4  # values that a computer has worked out agree within this share
ABSURD = 5  # an answer this many times too large or too small is not a reasonable one
ABSURD_IF_WORKED = 20  # the same, for one that shows working, such as a misplaced decimal point


@dataclass(frozen=True)
class Distortion:
    """A simple way in which a wrong answer differs from the key, such as "twice as large".

    Two answers with the same distortion very likely come from the same slip.
    """

    kind: str  # only distortions of one kind can be compared
    size: Any  # for a factor, how far it is from 1
    doubt: Any  # how much of the size may be due to rounding

    @property
    def is_telling(self) -> bool:
        """Whether it is known so precisely that another would seldom agree with it by chance."""
        is_finite = np.isfinite(self.size).all()
        return bool(is_finite and np.max(abs(self.size) / self.doubt) >= 20)

    def agrees_with(self, other: "Distortion") -> bool:
        gap = abs(self.size - other.size) if self.kind == other.kind else np.inf
        return bool(np.all(gap <= self.doubt + other.doubt))


def factor_between(values: Any, key: Any, rtol: float, kind: str = "factor") -> list[Distortion]:
    """The one factor that turns the key into these values, within `rtol`, if there is one."""
    factor = np.vdot(key, values).real / np.vdot(key, key).real
    fits = np.allclose(values, factor * np.asarray(key), rtol, 1e-9 * np.max(np.abs(values)))
    return [Distortion(kind, factor - 1, rtol * abs(factor))] * bool(fits and factor)


class Rule(ABC):
    """How to judge one answer.

    An `answer` is what `read` returned. A `target` is anything to compare it with, in the form of
    the key: the key itself, a known mistake, or what follows from the student's earlier answers.
    """

    key: Any
    request: Request
    expected: str  # the key, in a few words
    guess: str  # code that a student who does no work might type

    @abstractmethod
    def read(self, ask: Ask) -> Any:
        """Get the answer from the notebook. Raises `Unusable` if it is blank or malformed."""

    @abstractmethod
    def miss(self, answer: Any, target: Any) -> float:
        """How far the answer is from the target, in tolerances: up to 1 is a match."""

    @abstractmethod
    def show(self, answer: Any) -> str:
        """The answer in a few words."""

    @abstractmethod
    def diagnose(self, answer: Any) -> str:
        """What can be seen to be wrong with an answer, without giving the key away."""

    def expected_beside(self, answer: Any) -> str:
        """The key in words that can be compared with those of `show`."""
        return self.expected

    def matches(self, answer: Any, target: Any) -> bool:
        return self.miss(answer, target) <= 1

    def resembles(self, answer: Any, mistake: Any) -> bool:
        """Whether the answer is this known mistake."""
        return self.matches(answer, mistake)

    def is_rounded(self, answer: Any, target: Any) -> bool:
        """Whether rounding at each step, or a solver's default accuracy, explains the miss."""
        return False

    def is_typed_form(self, answer: Any, target: Any) -> bool:
        """Whether the answer is the target, written to fewer figures."""
        return False

    def is_mistyped(self, answer: Any) -> bool:
        """Whether the answer is the key with a slip of the fingers."""
        return False

    def near_miss(self, answer: Any, target: Any) -> str:
        """Why the answer deserves half the marks, or nothing if it does not."""
        return ""

    def slip(self, answer: Any, target: Any) -> str:
        """The explanation of a slip that any question of this kind invites, or nothing."""
        return ""

    def distortions(self, answer: Any) -> list[Distortion]:
        """The simple ways in which the answer differs from the key."""
        return []

    def is_placeholder(self, answer: Any) -> bool:
        """Whether this could be typed for any question at all, as 1 and 1/(s + 1) can."""
        return False

    def is_reasonable(self, answer: Any) -> bool:
        """Whether a wrong answer is near enough to the key to be a real attempt."""
        return False

    def keeps_the_point(self, answer: Any) -> bool:
        """False if later questions would lose their point, as when an unstable model is not."""
        return True

    def as_target(self, target: Any) -> Any:
        """An author's value in the form in which later steps receive it."""
        return target

    def carry(self, answer: Any, target: Any) -> Any:
        """The student's answer in that same form. `target` is what it was found to be."""
        return answer

    def imitate(self, target: Any) -> Any:
        """What a student who had found this target would have in the notebook."""
        return target


def comparable(answer: Any, key: Any, *, worked: bool = False) -> bool:
    """Whether every value has the key's sign and order of magnitude."""
    most = ABSURD_IF_WORKED if worked else ABSURD
    low, high = np.minimum(key / most, key * most), np.maximum(key / most, key * most)
    return bool(np.all((low <= answer) & (answer <= high)))


def worst(errors: Any, allowed: Any) -> float:
    """The largest error, in tolerances. One that cannot be worked out counts as infinite."""
    with np.errstate(all="ignore"):
        found = float(np.max(np.where(errors == 0, 0, abs(errors) / allowed), initial=0))
    return found if np.isfinite(found) else np.inf


def how_they_miss(values: Any, key: Any) -> str:
    """Which way some wrong values miss, as in "all are too small"."""
    flipped, larger = values * key < 0, abs(values) > abs(key)
    size = " in size" * bool(np.any(key < 0))  # or else "too small" could mean too negative
    kinds = {
        f"are too large{size}": larger & ~flipped,
        f"are too small{size}": ~larger & ~flipped,
        "have the wrong sign": flipped,
    }
    found = [text for text, where in kinds.items() if where.any()]
    return joined([f"{'all' if len(found) == 1 else 'some'} {text}" for text in found])


def reorderings(values: Any) -> Iterator[Any]:
    """A short list of values in each other order. The list runs along the last axis."""
    count = np.shape(values)[-1]
    orders = islice(permutations(range(count)), 1, None) if count <= 4 else ()
    return (values[..., list(order)] for order in orders)


def zero_margin(values: Any) -> Any:
    """A tolerance for those values that are zero, which a calculation gives only roughly."""
    sizes = np.abs(values)
    zero = sizes <= 1e-12 * np.max(sizes, initial=0)
    return np.where(zero, 1e-6 * sizes[~zero].min() if not zero.all() else 1e-9, 0)


def listed(values: Any) -> str:
    flat = np.ravel(values) + 0  # which turns -0 into 0
    shown = [f"{x.real:.6g}" if x.imag == 0 else f"{x:.5g}" for x in flat[:8]]
    return shown[0] if np.ndim(values) == 0 else f"[{', '.join(shown + ['…'] * (flat.size > 8))}]"


def joined(words: Sequence[str]) -> str:
    """ "a", "a and b", or "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
