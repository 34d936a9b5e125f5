"""Between one term and the matrices of a model with one input and one output."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from pdclib import _roots, _terms
from pdclib._roots import Polynomial, Roots
from pdclib._terms import Term
from pdclib._validate import Array

MAX_STATES = 200
MAX_COUPLED = 60

Rows = list[list[tuple[int, Decimal]]]  # The (column, value) of each entry that is not zero.


def _connections(a: Array) -> NDArray[np.bool_]:
    """Return a table of whether state j (the column) ever affects state i (the row)."""
    reach = (a != 0) | np.eye(len(a), dtype=bool)
    for _ in range(len(a).bit_length()):
        reach = reach.astype(np.float32) @ reach.astype(np.float32) > 0
    return reach


def _groups(a: Array) -> list[NDArray[np.intp]]:
    """Sort the states into groups that affect each other, which have the poles between them.

    Equal stages in series become equal groups, so their poles repeat exactly.
    """
    reach = _connections(a)
    return [np.flatnonzero(group) for group in np.unique(reach & reach.T, axis=0)]


def _denominator(block: Array) -> Polynomial:
    with _roots.precision(len(block)):
        return _without_noise(_characteristic(_rows(block, 0)), _characteristic(_rows(block, 1)))


def eigenvalues(a: Array) -> Roots:
    """Return the eigenvalues: exactly for small groups of states, by LAPACK for large ones."""
    found: list[complex] = []
    for group in _groups(a) if a.size else []:
        block = a[np.ix_(group, group)]
        if len(block) <= 12:
            found += _roots.factorise(_denominator(block))[1]
        else:
            found += map(complex, np.linalg.eigvals(block))
    return _roots.ordered(found)


def to_term(a: Array, b: Array, c: Array, d: float) -> Term:
    """Return c (sI − a)⁻¹ b + d."""
    reach = _connections(a)
    used = reach[:, b != 0].any(axis=1) & reach[c != 0].any(axis=0)
    if not used.any():
        return Term(d)
    a, b, c = a[np.ix_(used, used)], b[used], c[used]
    groups = _groups(a)
    largest = max(map(len, groups))
    if len(a) > MAX_STATES or largest > MAX_COUPLED:
        raise ValueError(
            f"This path runs through {len(a)} states, {largest} of which all affect each other. "
            f"A transfer function can be found for up to {MAX_STATES} and {MAX_COUPLED}. "
            "Use fewer stages, or simulate the plant instead."
        )
    with _roots.precision(len(a)):
        system = np.block([[a, b[:, None]], [c, d]])
        numerator = _without_noise(_numerator(system, 0), _numerator(system, 1))
        zeros = _roots.factorise(numerator)[1]
        gain = next((x for x in numerator if x), Decimal(0))
        poles: Roots = ()
        for group in groups:
            denominator = _denominator(a[np.ix_(group, group)])
            poles += _roots.factorise(denominator)[1]
            gain /= next(x for x in denominator if x)
    return _terms.make(_roots.short(float(gain)), zeros, poles, 0.0)


def _rows(matrix: Array, nudge: int) -> Rows:
    """Convert exactly, or with each entry nudged by about its own rounding error."""
    noise = np.random.default_rng(0).uniform(-2e-15, 2e-15, matrix.shape) * nudge
    return [
        [(int(j), Decimal(row[j]) * (1 + Decimal(noise[i, j]))) for j in np.flatnonzero(row)]
        for i, row in enumerate(matrix)
    ]


def _without_noise(exact: Polynomial, nudged: Polynomial) -> Polynomial:
    """Drop coefficients that are only rounding, such as the one that hides an integrator."""
    return [
        x if abs(x) > 20 * abs(x - y) else Decimal(0) for x, y in zip(exact, nudged, strict=True)
    ]


def _border(rows: Rows, k: int) -> Polynomial:
    """Return d, cb, cab, ca²b, ... for the leading block [[a, b], [c, d]] whose corner is (k, k)."""
    x = [dict(row).get(k, Decimal(0)) for row in rows[: k + 1]]
    series = [x[k]]
    for _ in range(k):
        x = [sum((v * x[j] for j, v in row if j < k), Decimal(0)) for row in rows[: k + 1]]
        series.append(x[k])
    return series


def _characteristic(rows: Rows) -> Polynomial:
    """Return det(sI − A) by Berkowitz's method, which needs no division."""
    descending = [Decimal(1)]
    for k in range(len(rows)):
        factor = [Decimal(1), *(-x for x in _border(rows, k))]
        descending = _roots.multiply(descending, factor)[: k + 2]
    return descending[::-1]


def _numerator(system: Array, nudge: int) -> Polynomial:
    """Return det(sI − a) times the series d + cb/s + cab/s² + ..."""
    n = len(system) - 1
    rows = _rows(system, nudge)
    denominator = [Decimal(1)]
    for group in _groups(system[:n, :n]):
        place = {int(j): k for k, j in enumerate(group)}
        block = [[(place[j], v) for j, v in rows[i] if j in place] for i in place]
        denominator = _roots.multiply(denominator, _characteristic(block))
    return _roots.multiply(denominator[::-1], _border(rows, n))[n::-1]


def from_term(term: Term) -> tuple[Array, Array, Array, float]:
    """Return real a, b, c and d for a chain of sections of first and second order."""
    n = len(term.poles)
    # Each signal is a row of weights on the states and, last, the input.
    system, signal = np.zeros((n, n + 1)), np.eye(n + 1)[n]
    i = 0
    for zeros, poles in _sections(term):
        order = len(poles)
        den, num = _terms.coefficients(1.0, poles)[::-1], _terms.coefficients(1.0, zeros)[::-1]
        states = np.eye(n + 1)[i : i + order]
        derivatives = np.vstack([states, (signal - den[:-1] @ states) / den[-1]])
        system[i : i + order] = derivatives[1:]
        signal = num @ derivatives[: len(num)]
        i += order
    signal = term.gain * signal
    return system[:, :n], system[:, n], signal[:n], float(signal[n])


def _sections(term: Term) -> list[tuple[Roots, Roots]]:
    """Group the roots into proper sections with real coefficients."""

    def real_and_pairs(roots: Roots) -> tuple[list[complex], list[Roots]]:
        return [r for r in roots if not r.imag], [(r, r.conjugate()) for r in roots if r.imag > 0]

    (zeros, zero_pairs), (poles, pole_pairs) = map(real_and_pairs, (term.zeros, term.poles))
    sections = [
        (pair, pole_pairs.pop() if pole_pairs else (poles.pop(), poles.pop()))
        for pair in zero_pairs
    ]
    for group in [*pole_pairs, *((pole,) for pole in poles)]:
        sections.append((tuple(zeros[: len(group)]), group))
        del zeros[: len(group)]
    return sections
