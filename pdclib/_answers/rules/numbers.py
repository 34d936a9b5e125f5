"""One number, or an array of them."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals
from pdclib._answers.reading import Ask
from pdclib._answers.rules.base import (
    ROUNDING,
    UNROUNDED,
    Distortion,
    Rule,
    comparable,
    factor_between,
    how_they_miss,
    joined,
    listed,
    reorderings,
    worst,
    zero_margin,
)

ON_A_CHANGE = 0.02  # the default tolerance, as a share of the change from `offset`
MOST_ROUNDING = 0.03  # however sensitive the working, rounding excuses no more than this share
NEAR = 0.015  # a miss of this share beyond the default tolerance earns half the marks
MOST_NEAR = 0.1  # beyond a stated tolerance it is that tolerance again, up to this share
UNIT_FACTORS = (1000, 60, 3600, 100)


class NumberRule(Rule):
    """`offset` is the value before a change, if the tolerance belongs on the change.

    `hand_error` gives the error that working at three figures a step can leave in the key. It is
    called only for an answer that just misses, and only if no tolerance is stated.
    """

    def __init__(
        self,
        name: str,
        key: Any,
        unit: str = "",
        *,
        rtol: float | None = None,
        atol: float = 0,
        offset: Any = None,
        plausible: tuple[float, float] | None = None,
        hand_error: Callable[[], Any] | None = None,
        word_allowed: bool = False,
    ) -> None:
        self.values = np.asarray(key, dtype=float)
        if not np.isfinite(self.values).all():
            raise ValueError(f"The key for {name} is not finite.")
        self.key = self.as_target(key)
        self.unit, self.offset, self.plausible = unit, offset, plausible
        self.stated = rtol is not None or bool(atol)
        self.rtol = rtol if rtol is not None else ROUNDING if offset is None else ON_A_CHANGE
        self.atol, self.hand_error = atol, hand_error
        self.request = {"kind": "value", "name": name, "unit": unit}
        self.request |= {"single": not self.values.ndim, "word": word_allowed}
        self.expected = self.show(self.key)
        self.guess = repr(np.ones(self.values.shape).tolist())

    def read(self, ask: Ask) -> Any:
        answer = reading.unpack(ask(self.request))
        if self.request["word"] and isinstance(answer, list) and reading.words(answer) == ["none"]:
            return np.nan  # it matches nothing
        if self.values.ndim:
            return reading.shaped(answer, self.values.shape)
        return reading.one_number(answer)

    def as_target(self, target: Any) -> Any:
        return np.array(target, dtype=float) if self.values.ndim else float(target)

    def show(self, answer: Any) -> str:
        return "none" if np.isnan(answer).any() else f"{listed(answer)} {self.unit}".strip()

    def _change(self, target: Any) -> Any:
        """What a tolerance is a share of: the target, or else the key's change from the offset."""
        return np.abs(np.asarray(target if self.offset is None else self.values - self.offset))

    def _tolerance(self, target: Any) -> Any:
        change = self._change(target)
        return np.maximum(self.rtol * change, self.atol or zero_margin(change))

    def miss(self, answer: Any, target: Any) -> float:
        if type(answer) is type(target) is float and self.offset is None and target and self.rtol:
            # The usual case, for which arrays are slow. It gives what the lines below would.
            found = abs(answer - target) / (max(self.rtol * abs(target), self.atol) or math.nan)
            if math.isfinite(found):
                return found
        target = np.asarray(target, dtype=float)
        return worst(answer - target, self._tolerance(target))

    def resembles(self, answer: Any, mistake: Any) -> bool:
        mistake = np.asarray(mistake, dtype=float)
        change = abs(mistake - (0 if self.offset is None else self.offset))
        allowed = self.rtol * np.minimum(change, abs(mistake))
        return self.matches(answer, mistake) or worst(answer - mistake, allowed) <= 1

    @cached_property
    def _rounding_share(self) -> Any:
        if self.hand_error is None or self.stated:
            return 0
        shares = self.hand_error() / np.maximum(self._change(self.values), 1e-300)
        return np.minimum(shares, MOST_ROUNDING)

    def _within(self, answer: Any, target: Any, beyond: Any) -> bool:
        """Whether the answer is no more than `beyond` past what rounding can explain."""
        target = np.asarray(target, dtype=float)
        tolerance, change = self._tolerance(target), self._change(target)
        if self.hand_error is not None and not self.stated and self.offset is None:
            # A student's route may round in other places than the author's. The tolerance covers
            # that, so it must not be used up by writing the result itself to three figures.
            tolerance = tolerance + _last_rounding(answer)
        if worst(answer - target, np.maximum(tolerance, MOST_ROUNDING * change) + beyond) > 1:
            return False  # so the costly estimate of the rounding is not needed
        allowed = np.maximum(tolerance, self._rounding_share * change)
        return worst(answer - target, allowed + beyond) <= 1

    def is_rounded(self, answer: Any, target: Any) -> bool:
        return self._within(answer, target, 0)

    def is_typed_form(self, answer: Any, target: Any) -> bool:
        pairs = zip(np.ravel(answer), np.ravel(target), strict=True)
        return all(any(x == float(f"{y:.{n}g}") for n in range(3, 13)) for x, y in pairs)

    def is_mistyped(self, answer: Any) -> bool:
        return not self.values.ndim and _has_figures_exchanged(answer, self.key)

    def near_miss(self, answer: Any, target: Any) -> str:
        if self.values.ndim == 1 and any(self.matches(x, target) for x in reorderings(answer)):
            return "The values are right, but in the wrong order."
        change = self._change(target)
        beyond = NEAR * change
        if self.stated or self.offset is not None:
            beyond = np.minimum(self._tolerance(target), MOST_NEAR * change)
        if not self._within(answer, target, beyond):
            return ""
        off = abs(answer - target) > self._tolerance(target)
        if target is self.key and self.values.ndim and 2 * off.sum() <= off.size:
            return f"{self._which_entries(answer)} Carry more figures, or look for a typing error."
        return (
            "Close, but not close enough. Carry more figures through your working, "
            "or read the value more finely. If you did, look for a small slip in the method."
        )

    def slip(self, answer: Any, target: Any) -> str:
        if not np.any(target):
            return ""
        if self.offset is not None and self.resembles(answer, target - self.offset):
            return "That is the deviation. Add the starting value to get the actual one."
        slips = [
            (-answer, "The size is right, but the sign is wrong."),
            (np.divide(1, answer), "That is the reciprocal. Is a fraction upside down?"),
            (np.divide(-1, answer), "That is minus the reciprocal. A pole is at s = −1/τ."),
            (np.degrees(answer), "That is in radians, where degrees are needed."),
            (np.radians(answer), "That is in degrees, where radians are needed."),
        ]
        if self.values.ndim == 1:
            slips.append((answer[::-1], "The values are right, but in the reverse order."))
            slips.append((1 / answer[::-1], "Those are the reciprocals, in the reverse order."))
        elif self.values.ndim == 2 and answer.shape == answer.T.shape:
            slips.append((answer.T, "The rows and the columns are swapped."))
        unit = f" ({self.unit})" * bool(self.unit)
        slips += [
            (mended, f"Out by a factor of {factor}. Check the units{unit}.")
            for factor in UNIT_FACTORS
            for mended in (answer * factor, answer / factor)
            # Inside a wide tolerance, one factor or another would often fit by chance.
            if worst(mended - target, MOST_ROUNDING * np.max(np.abs(target))) <= 1
        ]
        mended, text = min(slips, key=lambda slip: self.miss(slip[0], target))
        return text * self.matches(mended, target)

    def diagnose(self, answer: Any) -> str:
        if np.isnan(answer).any():
            return "This quantity does exist here, so the answer is a number."
        if self.values.ndim:
            return self._which_entries(answer)
        start = 0 if self.offset is None else float(self.offset)
        if self.key == start:
            return f"It is too {'high' if answer > self.key else 'low'}."
        ratio = (answer - start) / (self.key - start)
        subject = "It" if self.offset is None else "Its change from the starting value"
        if ratio == 0:  # no unit or factor can be the cause
            return f"{subject} is zero, but it should not be."
        if self.is_mistyped(answer):
            return "Two of its figures seem to have changed places. Look for a typing error."
        if ratio < 0:
            return f"{subject} has the wrong sign, and its size is off too."
        # A round number may be a guess, which must not be turned into the key.
        if not is_round(answer) and abs(abs(np.log10(ratio)) - 1) < ROUNDING / np.log(10):
            return f"{subject} is out by a factor of ten. Check the decimal point."
        size = "large" if ratio > 1 else "small"
        size += " in size" * (self.key < start)  # or else "too small" could mean too negative
        if abs(ratio - 1) < 2 * MOST_ROUNDING:
            return f"{subject} is a little too {size}. Check each term, and how you rounded."
        if 1 / 3 < ratio < 3:
            return f"{subject} is too {size}, by more than rounding can explain."
        return f"{subject} is far too {size}. Check your formula, and then its units."

    def _which_entries(self, answer: Reals) -> str:
        off = abs(answer - self.values) > self._tolerance(self.values)
        if off.all():
            ratios = answer / self.values
            if answer.any() and np.allclose(ratios, ratios.flat[0], rtol=2 * ROUNDING, atol=0):
                return "Every value is off by about the same factor."
            return f"None of the values is right: {how_they_miss(answer, self.values)}."
        if off.sum() > min(4, 0.7 * off.size):
            return f"{off.sum()} of the {off.size} values are off."
        places = [
            f"row {at[0]}, column {at[1]}" if len(at) == 2 else f"position {at[0]}"
            for at in np.argwhere(off) + 1
        ]
        return f"The values are right, except at {joined(places)} (counting from 1)."

    def distortions(self, answer: Any) -> list[Distortion]:
        start = 0 if self.offset is None else np.asarray(self.offset)
        change, wanted = answer - start, self.values - start
        # Rounded numbers agree by chance more often, so they are compared only within one unit.
        doubt = np.max(_last_rounding(answer) + UNROUNDED * abs(answer))
        share = doubt / np.max(abs(change))
        found = factor_between(change, wanted, UNROUNDED)
        found += factor_between(wanted, change, UNROUNDED)  # a rate and a time move oppositely
        found += factor_between(change, wanted, share, f"factor on {self.unit}")
        if np.ptp(shift := answer - self.values) <= 2 * doubt:
            found.append(Distortion(f"shift in {self.unit}", np.mean(shift), doubt))
        return found

    def is_placeholder(self, answer: Any) -> bool:
        return bool(np.ptp(answer) == 0 and np.ravel(answer)[0] in (-1, 0, 1))

    def is_reasonable(self, answer: Any) -> bool:
        if self.plausible is None:
            worked = not is_round(answer, 2)
            is_near = comparable(answer, self.values, worked=worked)
            return is_near or (worked and comparable(-answer, self.values))
        return bool(np.all((self.plausible[0] <= answer) & (answer <= self.plausible[1])))


def is_round(answer: Any, figures: int = 1) -> bool:
    """Whether the answer's numbers have no more significant figures. Most guesses have one."""
    if isinstance(answer, np.ndarray) and answer.dtype.kind == "f":
        return all(is_round(float(x), figures) for x in answer.flat)
    return isinstance(answer, float) and answer == float(f"{answer:.{figures}g}")


def _has_figures_exchanged(typed: float, key: float) -> bool:
    """Whether a number of three to six figures is the key with two neighbours exchanged."""
    count = next((n for n in range(1, 7) if is_round(typed, n)), 0)
    if count < 3 or typed * key < 0:
        return False
    (theirs, size), (wanted, key_size) = (
        f"{abs(x):.{count - 1}e}".replace(".", "").split("e") for x in (typed, key)
    )
    exchanged = (wanted[:i] + wanted[i + 1] + wanted[i] + wanted[i + 2 :] for i in range(count - 1))
    return size == key_size and theirs != wanted and theirs in exchanged


def _last_rounding(answer: Any) -> Reals:
    """Half a unit in the third figure for each value that has no more figures, and else zero."""
    halves = [
        0.5 * 10.0 ** (math.floor(math.log10(abs(x))) - 2)
        if x and math.isfinite(x) and is_round(x, 3)
        else 0.0
        for x in np.ravel(answer)
    ]
    return np.reshape(halves, np.shape(answer))
