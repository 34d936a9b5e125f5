"""A transfer function with numbers for coefficients, compared by its frequency response."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Numbers, Unusable
from pdclib._answers.reading import FREQUENCIES, Ask
from pdclib._answers.rules.base import (
    ROUNDING,
    UNROUNDED,
    Distortion,
    Rule,
    comparable,
    factor_between,
    joined,
    worst,
)
from pdclib._answers.rules.roots import grows, root_misses
from pdclib._linear.formatting import as_read
from pdclib.transfer import TransferFunction, s

_AXIS = 1j * FREQUENCIES
_PLACEHOLDERS = np.array([g(_AXIS) for g in (0 * s, s**0, 1 / s, 1 / (s + 1))])
_SAME = 0.02  # in a diagnosis, a gain, root or delay this near to the key's counts as right


@dataclass
class Model:
    """A student's transfer function."""

    name: str
    values: Numbers  # at FREQUENCIES
    ask: Ask

    @cached_property
    def rebuilt(self) -> TransferFunction | None:
        """The model itself, if it is made of polynomials and delays that give those values."""
        with suppress(Unusable):
            reply = self.ask({"kind": "coefficients", "name": self.name})
            model = reading.model(reading.unpack(reply))
            middle = slice(len(_AXIS) // 3, -len(_AXIS) // 3)
            if np.allclose(model(_AXIS[middle]), self.values[middle], rtol=1e-3, atol=0):
                return model
        return None


class ModelRule(Rule):
    guess = "1 / (pdc.s + 1)"

    def __init__(
        self, name: str, key: TransferFunction, *, rtol: float = 0.01, follow_stable: bool = False
    ) -> None:
        self.follow_stable = follow_stable
        self.key, self.rtol, self.expected = key, rtol, str(key)
        self.request = {"kind": "transfer function", "name": name}

    def read(self, ask: Ask) -> Model:
        values = reading.unpack(ask(self.request))
        if isinstance(values, list) or values.shape != FREQUENCIES.shape:
            raise Unusable("should be one transfer function")
        return Model(self.request["name"], values, ask)

    def show(self, answer: Model) -> str:
        if np.allclose(answer.values, self.key(_AXIS), rtol=1e-9, atol=0):
            return self.expected  # which saves asking the notebook for the coefficients
        if answer.values.any() and answer.rebuilt is None:
            return "a function of s that cannot be written with polynomials and dead times"
        return str(answer.rebuilt or 0)

    def miss(self, answer: Model, target: Any, roundings: float = 0) -> float:
        usable, phase_too = _telling_frequencies(target)
        goal = target(_AXIS)
        error = np.where(phase_too, abs(answer.values - goal), abs(abs(answer.values) - abs(goal)))
        size = abs(goal)
        if len(target.delays()) > 1:  # where its terms cancel, judge against the size nearby
            size = np.maximum(size, np.maximum(np.roll(size, 1), np.roll(size, -1)) / 2)
        allowed = self.rtol + (roundings and roundings * _rounding_error(target, phase_too))
        return worst(error[usable], (allowed * size)[usable])

    def is_rounded(self, answer: Model, target: Any) -> bool:
        return self.miss(answer, target, roundings=1) <= 1

    def near_miss(self, answer: Model, target: Any) -> str:
        near = self.miss(answer, target, roundings=1) <= 2
        return "Close, but not close enough. Carry more figures." * near

    def slip(self, answer: Model, target: Any) -> str:
        if self.matches(answer, -target):
            return "The model is right but for its sign. Does this input raise or lower the output?"
        return ""

    def diagnose(self, answer: Model) -> str:
        own = answer.rebuilt
        if own is None:
            return "Write it as a ratio of polynomials in s, times exp(−θs) if there is a delay."
        return f"It was read as {as_read(own._terms)}. {compare_features(own, self.key)}"

    def distortions(self, answer: Model) -> list[Distortion]:
        goal = self.key(_AXIS)
        ratio = answer.values / goal  # two models with the same wrong pole share this
        at_each_frequency = Distortion("frequency response", ratio - 1, ROUNDING * abs(ratio))
        return [*factor_between(answer.values, goal, UNROUNDED), at_each_frequency]

    def is_placeholder(self, answer: Model) -> bool:
        is_one = np.isclose(answer.values, _PLACEHOLDERS, rtol=1e-9, atol=0).all(axis=1).any()
        # 1/(s + 1) is still one if a dead time has been put beside it, which leaves its size alone.
        return bool(is_one or np.allclose(abs(answer.values * (_AXIS + 1)), 1, rtol=1e-9))

    def is_reasonable(self, answer: Model) -> bool:
        usable = _telling_frequencies(self.key)[0]
        return comparable(np.median(abs(answer.values / self.key(_AXIS))[usable]), 1.0)

    def keeps_the_point(self, answer: Model) -> bool:
        if answer.rebuilt is None:
            return True
        poles, wanted = answer.rebuilt.poles(), self.key.poles()
        has_roots = poles.size or any(len(term.zeros) for term in answer.rebuilt._terms)
        is_as_much_work = self.follow_stable and poles.size == wanted.size
        lost_growth = grows(wanted) and not grows(poles) and not is_as_much_work
        return bool(has_roots or not wanted.size) and not lost_growth

    def carry(self, answer: Model, target: Any) -> Any:
        if np.allclose(answer.values, target(_AXIS), rtol=1e-9, atol=0):
            return target
        if answer.rebuilt is None and not self.matches(answer, target):
            raise Unusable("cannot be rebuilt")
        return target if answer.rebuilt is None else answer.rebuilt


def compare_features(own: TransferFunction, key: TransferFunction) -> str:
    """Which of a wrong model's gain, poles, zeros and delay are right, and which to check."""
    if len(own.delays()) > 1 or len(key.delays()) > 1:
        if not _same(own.delays(), key.delays()):
            return "Its terms do not start at the right times."
        pairs = zip(own._terms, key._terms, strict=False)
        off = [f"{a.delay:.4g}" for a, b in pairs if not _same_term(a, b)]
        which = f"what starts at t = {joined(off)}" if off else "the term with each"
        return f"Its delays are right, but check {which}."
    [theirs], [wanted] = own._terms, key._terms
    features = {
        "gain": ([theirs.gain], [wanted.gain]),
        "poles": (theirs.poles, wanted.poles),
        "zeros": (theirs.zeros, wanted.zeros),
        "delay": ([theirs.delay] * bool(theirs.delay), [wanted.delay] * bool(wanted.delay)),
    }
    right = [name for name, (a, b) in features.items() if b and _same(a, b)]
    if "gain" in right and _power_of_s(theirs) != _power_of_s(wanted):
        right.remove("gain")  # 10 s and 10/s share a number, but not a gain
    off = [
        name if len(a) == len(b) or name == "delay" else f"number of {name}"
        for name, (a, b) in features.items()
        if not _same(a, b)
    ]
    praise = f"Right: its {joined(right)}. " if right else ""
    return f"{praise}Check its {joined(off) or 'figures'}."


def _same_term(a: Any, b: Any) -> bool:
    return _same([a.gain], [b.gain]) and _same(a.poles, b.poles) and _same(a.zeros, b.zeros)


def _same(found: Any, wanted: Any) -> bool:
    return len(found) == len(wanted) and max(root_misses(found, wanted, _SAME), default=0) <= 1


def _power_of_s(term: Any) -> int:
    """How many more zeros than poles a term has at the origin."""
    return list(term.zeros).count(0) - list(term.poles).count(0)


def _corners(g: TransferFunction) -> Numbers:
    """The poles and zeros, other than those at the origin."""
    roots = np.concatenate([g.poles(), [] if len(g.delays()) > 1 else g.zeros()])
    return np.asarray(roots[abs(roots) > 1e-12], dtype=complex)


def _rounding_error(g: TransferFunction, phase_too: Any) -> Any:
    """By what share rounding each time constant and the delay can move the frequency response.

    A share e in τ moves the factor τs + 1 by the share e·|s/(s + 1/τ)|, and a share e in the delay
    θ turns the phase by e·θω.
    """
    by_roots = abs(_AXIS[:, None] / (_AXIS[:, None] - _corners(g))).sum(axis=1)
    return ROUNDING * (by_roots + phase_too * max(g.delays(), default=0) * FREQUENCIES)


def _telling_frequencies(g: TransferFunction) -> tuple[Any, Any]:
    """Masks of the frequencies to compare at, and of those at which phase counts as well.

    Rounding a coefficient has a large effect next to a root, and rounding a delay turns the
    phase without limit at high frequency; neither makes an answer wrong.
    """
    delays, corners = [delay for delay in g.delays() if delay], _corners(g)
    scales = [*abs(corners), *(1 / delay for delay in delays)] or [1.0]
    usable = (min(scales) / 100 <= FREQUENCIES) & (max(scales) * 100 >= FREQUENCIES)
    for corner in corners:
        usable &= abs(_AXIS - corner) > 0.3 * abs(corner)
    phase_too = max(delays, default=0) * FREQUENCIES <= 2
    if len(g.delays()) > 1:  # the delays then shape the amplitude too
        usable &= max(delays) * FREQUENCIES <= 6
        phase_too = usable
    if usable.sum() < 8:
        raise ValueError("The key's time constants are too extreme to compare. Change the units.")
    return usable, phase_too
