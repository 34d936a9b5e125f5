"""Polynomials in extended precision, and their roots to the last bit.

A polynomial is a list of Decimals, lowest power first. Only the roots are rounded to floats, so
that adding two models of high order loses nothing.
"""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import Context, Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

Polynomial = list[Decimal]
Roots = tuple[complex, ...]
Complexes = NDArray[np.complex128]

MAX_DEGREE = 200
_ROUNDING = 2e-12  # How far coefficients may move to make a cluster one repeated root.


def precision(degree: int) -> AbstractContextManager[Context]:
    """Work with enough digits to evaluate a polynomial of this degree beside a repeated root."""
    return localcontext(Context(prec=50 + 17 * degree))


def multiply(a: Sequence[Decimal], b: Sequence[Decimal]) -> Polynomial:
    """Multiply two polynomials."""
    product = [Decimal(0)] * (len(a) + len(b) - 1)
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            product[i + j] += x * y
    return product


def expand(gain: float, roots: Iterable[complex]) -> Polynomial:
    """Multiply out gain × Π(1 − s/r), where a root at the origin stands for the factor s."""
    result = [Decimal(gain)]
    for root in roots:
        x, y = Decimal(root.real), Decimal(root.imag)
        if root == 0:
            result = [Decimal(0), *result]
        elif y == 0:
            result = multiply(result, [Decimal(1), -1 / x])
        elif y > 0:
            square = x * x + y * y
            result = multiply(result, [Decimal(1), -2 * x / square, 1 / square])
    return result


def factorise(polynomial: Sequence[Decimal]) -> tuple[float, Roots]:
    """Undo `expand`: return the lowest coefficient that is not zero, and the roots."""
    used = [i for i, c in enumerate(polynomial) if c]
    if not used:
        return 0.0, ()
    p = list(polynomial[used[0] : used[-1] + 1])
    check_degree(len(p) - 1)
    with precision(len(p)):
        found = _solve(p)
    upper = [_tidy(root) for root in found if root.imag >= 0]
    roots = [0j] * used[0] + upper + [root.conjugate() for root in upper if root.imag]
    return float(p[0]), ordered(roots)


def check_degree(degree: int) -> None:
    """Refuse a polynomial whose roots would take minutes to find."""
    if degree > MAX_DEGREE:
        raise ValueError(
            f"This needs the roots of a polynomial of degree {degree}; the limit is {MAX_DEGREE}. "
            "Use fewer stages, or a reduced model such as pdc.half_rule(g)."
        )


def ordered(roots: Iterable[complex]) -> Roots:
    """Sort roots from right to left, with conjugates next to each other."""
    return tuple(sorted(roots, key=lambda r: (-r.real, abs(r.imag), -r.imag)))


def short(x: float) -> float:
    """Return a short decimal in place of its neighbour: 49, not 1/(1/49)."""
    rounded = float(f"{x:.13g}")
    return (rounded if abs(rounded - x) <= 4.5e-16 * abs(x) else x) + 0.0


def _tidy(root: complex) -> complex:
    on_axis = abs(root.real) <= 1e-14 * abs(root.imag)
    return complex(0.0 if on_axis else short(root.real), short(root.imag))


def _solve(p: Polynomial) -> list[complex]:
    """Find the roots of a polynomial whose first and last coefficients are not zero."""
    n = len(p) - 1
    if n < 2:
        return [complex(-p[0] / p[1])] if n else []
    if n == 2:
        return _quadratic(*p)
    with localcontext(Context(prec=20)):
        scale = (+abs(p[0] / p[-1])) ** (Decimal(1) / n)
    scaled = np.array([float(c * scale**i / p[0]) for i, c in enumerate(p)])
    guesses = np.roots(scaled[::-1]).astype(complex) * float(scale)
    for candidate in (np.full(n, complex(-p[-2] / p[-1] / n)), _merge_clusters(guesses)):
        values, counts = np.unique(candidate, return_counts=True)
        if counts.max() > 1 and values.all():
            polished = [_polish(p, complex(v), int(m)) for v, m in zip(values, counts, strict=True)]
            roots = _pair(np.repeat(polished, counts))
            if _reproduces(p, roots):
                return roots
    return _pair(_merge_clusters(_aberth(p, guesses)))


def _quadratic(c: Decimal, b: Decimal, a: Decimal) -> list[complex]:
    discriminant = b * b - 4 * a * c
    if abs(discriminant) <= Decimal("2e-15") * b * b:
        return [complex(-b / (2 * a))] * 2
    if discriminant < 0:
        root = complex(-b / (2 * a), (-discriminant).sqrt() / (2 * a))
        return [root, root.conjugate()]
    q = -(b + discriminant.sqrt().copy_sign(b)) / 2
    return [complex(q / a), complex(c / q)]


def _newton_step(p: Polynomial, z: complex) -> complex:
    """Return p(z)/p′(z), free of rounding error."""
    x, y = Decimal(z.real), Decimal(z.imag)
    re = im = d_re = d_im = Decimal(0)
    for c in reversed(p):
        d_re, d_im = d_re * x - d_im * y + re, d_re * y + d_im * x + im
        re, im = re * x - im * y + c, re * y + im * x
    square = d_re * d_re + d_im * d_im
    if not square:
        return 0j
    return complex((re * d_re + im * d_im) / square, (im * d_re - re * d_im) / square)


def _polish(p: Polynomial, root: complex, multiplicity: int) -> complex:
    """Refine a repeated root as a simple root of a derivative."""
    for _ in range(multiplicity - 1):
        p = [i * c for i, c in enumerate(p)][1:]
    for _ in range(4):
        root -= _newton_step(p, root)
    return root


def _aberth(p: Polynomial, guesses: Complexes) -> Complexes:
    """Refine all roots together. Each repels the rest, so that no root is found twice."""
    # The nudge lets a conjugate pair of guesses part into two real roots.
    z = np.where(guesses == 0, complex(-p[0] / (p[1] or 1)), guesses)
    z = z * (1 + 1e-7 * np.exp(1j * np.arange(1, len(z) + 1)))
    moving = set(range(len(z)))
    for _ in range(100 + 25 * len(z)):
        for i in sorted(moving):
            step = _newton_step(p, complex(z[i]))
            gaps = z[i] - z
            step /= 1 - step * np.sum(1 / gaps[gaps != 0])
            z[i] -= step
            if abs(step) <= 1e-15 * abs(z[i]):
                moving.remove(i)
        if not moving:
            return z
    raise ArithmeticError("The roots could not be found. Give the model as a product of factors.")


def _merge_clusters(roots: Complexes) -> Complexes:
    """Make one repeated root of each cluster that only rounding has split."""
    left, merged = roots, []
    while left.size:
        left = left[np.argsort(abs(left - left[0]))]
        count, centre = 1, left[0]
        for m in range(len(left), 1, -1):
            mean = left[:m].mean()
            if mean == 0 or abs(np.sum((left[:m] / mean - 1) ** 2)) > _ROUNDING * m * m:
                continue
            binomial = np.poly(-np.ones(m))
            if np.all(abs(np.poly(-left[:m] / mean) - binomial) <= _ROUNDING * binomial):
                count, centre = m, mean
                break
        merged += [centre] * count
        left = left[count:]
    return np.array(merged, dtype=complex)


def _pair(roots: Complexes) -> list[complex]:
    """Make every root exactly real, or exactly the conjugate of another."""
    left, paired = [complex(root) for root in roots], []
    while left:
        root = left.pop()
        distances = [abs(other - root.conjugate()) for other in left]
        if distances and min(distances) < abs(root.imag) > 1e-13 * abs(root):
            left.pop(distances.index(min(distances)))
            paired += [root, root.conjugate()]
        else:
            paired.append(complex(root.real))
    return paired


def _reproduces(p: Polynomial, roots: list[complex]) -> bool:
    """Say whether the roots give back the coefficients, to within rounding."""
    if not all(roots) or not np.isfinite(roots).all():
        return False
    sizes = expand(_ROUNDING, [complex(-abs(root)) for root in roots])
    return all(
        abs(c / p[0] - rebuilt) <= size
        for c, rebuilt, size in zip(p, expand(1.0, roots), sizes, strict=True)
    )
