"""Sums of polynomials times dead times, such as (5s + 1) + 2 exp(−s), and where their roots lie.

Such a sum has infinitely many roots, so they cannot be listed. But the argument principle counts
those to the right of a vertical line from how far the sum's angle turns along that line, just as
the Nyquist criterion does.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from pdclib._core.validate import Array
from pdclib._linear import factored
from pdclib._linear.factored import Term
from pdclib._linear.polynomials import Roots

MAX_ORDER = 30  # Multiplied out, a polynomial of higher order loses too many figures.
_MOST_POINTS = 2_000_000
_SERIES_TERMS = 12
_ON_THE_AXIS = 1e-8  # A root counts as on the axis if its real part times the delay is below this.


class Part(NamedTuple):
    """One polynomial, highest power first, times exp(−delay s)."""

    delay: float
    coefficients: Array


Quasi = list[Part]  # shortest delay first


def cleared(top: Sequence[Term], bottom: Sequence[Term]) -> tuple[Quasi, Quasi]:
    """Multiply both sides of a ratio by the least common denominator of all their terms."""
    common: Roots = ()
    for term in [*top, *bottom]:
        common += factored.split(common, term.poles)[2]

    def part(term: Term) -> Part:
        roots = term.zeros + factored.split(common, term.poles)[0]
        if len(roots) > MAX_ORDER:
            raise ValueError(
                f"This loop has order {len(roots)}. With a dead time the limit is {MAX_ORDER}: "
                "reduce the process first, as with pdc.half_rule."
            )
        return Part(term.delay, np.array(factored.coefficients(term.gain, roots)))

    return list(map(part, top)), list(map(part, bottom))


def evaluate(quasi: Quasi, s: Any) -> Any:
    values = (np.polyval(c, s) * (np.exp(-delay * s) if delay else 1) for delay, c in quasi)
    return sum(values, 0 * s)


def corners(*quasis: Quasi) -> list[float]:
    """The frequencies near which something happens: the polynomials' roots, and 1/delay."""
    parts = [part for quasi in quasis for part in quasi]
    roots = [abs(root) for _, c in parts for root in np.roots(c) if root]
    return roots + [1 / delay for delay, _ in parts if delay]


def at_origin(quasi: Quasi) -> tuple[int, float]:
    """Return (m, c) such that the sum is c·s^m near s = 0."""
    series = np.zeros((len(quasi), _SERIES_TERMS))
    for row, (delay, c) in zip(series, quasi, strict=True):
        exponential = [(-delay) ** k / math.factorial(k) for k in range(_SERIES_TERMS)]
        row += np.convolve(c[::-1], exponential)[:_SERIES_TERMS]
    total = series.sum(axis=0)
    # A sum this much smaller than its parts is only their rounding error.
    real = np.flatnonzero(abs(total) > 1e-11 * abs(series).sum(axis=0))
    return (int(real[0]), float(total[real[0]])) if real.size else (_SERIES_TERMS, 0.0)


def echo(quasi: Quasi) -> float:
    """The share of a sudden jump that comes back round the loop, at most.

    It is 0 if every path has a lag, and infinite if a path has more zeros than poles.
    """
    first = quasi[0].coefficients
    if any(len(c) > len(first) for _, c in quasi):
        return math.inf
    return float(sum(abs(c[0] / first[0]) for _, c in quasi[1:] if len(c) == len(first)))


def stability(top: Quasi, bottom: Quasi) -> Literal["stable", "marginal", "unstable"]:
    """Classify a ratio by the roots of its denominator."""
    # If jumps do not die away, there are roots of ever higher frequency on or beyond the axis. With
    # several delays that can depend on their exact ratio, which no real loop keeps to.
    if echo(bottom) >= 1 - 1e-9:
        return "unstable"
    at_zero = at_origin(bottom)[0]
    integrators = at_zero - at_origin(top)[0]
    # Near a double root the values are the square of the distance, so the line has to keep away.
    margin = _ON_THE_AXIS ** (1 / max(at_zero, 1)) / bottom[-1].delay
    on_or_right = _roots_right_of(bottom, -margin) - at_zero
    if integrators > 1 or (on_or_right and _roots_right_of(bottom, margin)):
        return "unstable"
    return "marginal" if on_or_right or integrators > 0 else "stable"


def _roots_right_of(quasi: Quasi, line: float) -> int:
    """Count the roots whose real part is above `line`.

    The contour runs up the line and back round a half circle, so large that the highest power
    outweighs all else on it. The points on the line are placed so closely that, by Taylor's
    theorem, the sum cannot pass round zero between two of them. So the count is exact.
    """
    first = quasi[0].coefficients
    order = len(first) - 1
    sizes = [Part(delay, abs(c) * math.exp(-delay * line)) for delay, c in quasi]
    radius = max(corners(quasi))
    while _size(sizes, radius) >= (1.5 + echo(quasi) / 2) * abs(first[0]) * radius**order:
        radius *= 1.5
        if radius * quasi[-1].delay > 1e12:
            raise ValueError("This loop is too near the edge of stability to decide.")
    slope = _derivative(quasi, -1)
    curvature = _derivative(_derivative(sizes, 1), 1)
    omega = np.append(0, np.geomspace(1e-4 * min(corners(quasi)), radius, 200))
    starts, ends, turned = omega[:-1], omega[1:], 0.0
    while starts.size:
        if starts.size > _MOST_POINTS:
            raise ValueError("This loop's fastest lag is too short beside its dead time to decide.")
        s, width = line + 1j * starts, ends - starts
        values = evaluate(quasi, s)
        bend = _size(curvature, ends + abs(line))
        safe = abs(evaluate(slope, s)) * width + bend * width**2 / 2 < abs(values)
        safe |= width <= 1e-14 * ends  # rounding allows no closer look
        turned += np.angle(evaluate(quasi, line + 1j * ends[safe]) / values[safe]).sum()
        cuts = starts[~safe, None] + width[~safe, None] * np.linspace(0, 1, 5)
        starts, ends = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    top = line + 1j * radius
    half_circle = order * np.angle(top) + np.angle(evaluate(quasi, top) / (first[0] * top**order))
    return round(float(half_circle - turned) / math.pi)


def _derivative(quasi: Quasi, sign: int) -> Quasi:
    """The derivative with sign = −1. With +1 and positive coefficients, a bound on its size."""
    return [Part(delay, np.polyadd(np.polyder(c), sign * delay * c)) for delay, c in quasi]


def _size(sizes: Quasi, radius: Any) -> Any:
    return sum(np.polyval(c, radius) for _, c in sizes)
