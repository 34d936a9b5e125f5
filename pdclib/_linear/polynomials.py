"""Polynomials in extended precision, and their roots to the last bit.

A polynomial is a list of Decimals, lowest power first. Only the roots are rounded to floats, so
that adding two models of high order loses nothing.

The method: NumPy's eigenvalues of the companion matrix give first guesses. If a grouping of them
into repeated roots reproduces the coefficients, after refinement by Gauss–Newton, it is kept (the
idea of Z. Zeng, "Computing multiple roots of inexact polynomials", Mathematics of Computation 74,
2005). Otherwise they are refined by Aberth's iteration (O. Aberth, Mathematics of Computation 27,
1973).
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from decimal import Context, Decimal, getcontext, localcontext
from itertools import chain

import numpy as np
from numpy.typing import NDArray

Polynomial = list[Decimal]
Roots = tuple[complex, ...]
Complexes = NDArray[np.complex128]

# At this degree the roots take seconds to find, and the time grows faster than its square.
MAX_DEGREE = 200
_ROUNDING = 1e-15  # For each degree, how far a coefficient may move to make a root repeated.


def precision(degree: int) -> AbstractContextManager[Context]:
    """Work with enough digits to evaluate a polynomial of this degree beside a repeated root."""
    # A float has 17 digits. Within rounding of a root of multiplicity m, the terms of p(z) cancel
    # to 17m digits, and 50 more are left for the result.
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
    # Multiply by each (r − s) and divide by the product of the roots once, at the end. A root has
    # some 50 digits but 1/r has as many as the precision allows, which may be thousands.
    result, origins = [Decimal(1)], 0
    for root in roots:
        x, y = Decimal(root.real), Decimal(root.imag)
        if root == 0:
            origins += 1
        elif y == 0:
            result = multiply(result, [x, Decimal(-1)])
        elif y > 0:  # this factor stands for the root and its conjugate
            result = multiply(result, [x * x + y * y, -2 * x, Decimal(1)])
    constant = result[0]
    return [Decimal(0)] * origins + [Decimal(gain) * (c / constant) for c in result]


def factorise(polynomial: Sequence[Decimal]) -> tuple[float, Roots]:
    """Undo `expand`: return the lowest coefficient that is not zero, and the roots."""
    used = [i for i, c in enumerate(polynomial) if c]
    if not used:
        return 0.0, ()
    p = list(polynomial[used[0] : used[-1] + 1])
    check_degree(len(p) - 1)
    with precision(len(p)), np.errstate(all="ignore"):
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
    # 4.5e-16 is two units in a float's last place.
    return (rounded if abs(rounded - x) <= 4.5e-16 * abs(x) else x) + 0.0


def _tidy(root: complex) -> complex:
    # A real part this small is rounding, and would make an undamped pair stable or unstable.
    on_axis = abs(root.real) <= 1e-14 * abs(root.imag)
    return complex(0.0 if on_axis else short(root.real), short(root.imag))


def _solve(p: Polynomial) -> list[complex]:
    """Find the roots of a polynomial whose first and last coefficients are not zero."""
    n = len(p) - 1
    if n < 2:
        return [complex(-p[0] / p[1])] if n else []
    if n == 2:
        return _quadratic(*p)
    # Scale s by the geometric mean of the roots, so that the coefficients fit in floats.
    with localcontext(Context(prec=20)):
        scale = (+abs(p[0] / p[-1])) ** (Decimal(1) / n)
    scaled = np.array([float(c * scale**i / p[0]) for i, c in enumerate(p)])
    guesses = np.roots(scaled[::-1]).astype(complex) * float(scale)
    # Nearby guesses may be one repeated root, which rounding scatters widely. Try the largest
    # multiplicity first (all roots equal), then ever tighter clusters, and keep the first grouping
    # that reproduces the coefficients.
    groupings = (_merge_clusters(guesses, tolerance) for tolerance in (1e-3, 1e-6, 1e-10))
    for grouping in chain([np.full(n, complex(-p[-2] / p[-1] / n))], groupings):
        if roots := _fit_repeated(p, grouping):
            return roots
    return _pair(_merge_clusters(_aberth(p, guesses), _ROUNDING * n))


def _quadratic(c: Decimal, b: Decimal, a: Decimal) -> list[complex]:
    discriminant = b * b - 4 * a * c
    # A discriminant within the rounding of the coefficients means a double root.
    if abs(discriminant) <= Decimal("2e-15") * b * b:
        return [complex(-b / (2 * a))] * 2
    if discriminant < 0:
        root = complex(-b / (2 * a), (-discriminant).sqrt() / (2 * a))
        return [root, root.conjugate()]
    # This form of the quadratic formula never subtracts nearly equal numbers.
    q = -(b + discriminant.sqrt().copy_sign(b)) / 2
    return [complex(q / a), complex(c / q)]


def _newton_steps(p: Polynomial) -> Callable[[complex], complex]:
    """Return a function that gives p(z)/p′(z), free of rounding error.

    Near a root the terms of p(z) cancel, and digits are lost. The full precision allows for the
    worst case, and is slow, so the function tries fewer digits first.
    """
    most = getcontext().prec
    # Python stores decimals in words of 19 digits; these are 3, 8 and 24 words.
    contexts = [Context(prec=digits) for digits in (57, 152, 456) if digits < most]
    rounded = [(context, [context.plus(c) for c in p]) for context in contexts]
    exponents = np.array([c.adjusted() if c else -np.inf for c in p])

    def step(z: complex) -> complex:
        size = np.log10(abs(z) or 1e-300)
        largest = (exponents + size * np.arange(len(p))).max()  # log₁₀ of the largest term
        for context, coefficients in rounded:
            with localcontext(context):
                ratio, value, slope = _horner(coefficients, z)
            # 17 digits must be left for the result, and 8 more allow for rounding in the sum.
            if min(value, slope + size) > largest - context.prec + 25:
                return ratio
        return _horner(p, z)[0]

    return step


def _horner(p: Polynomial, z: complex) -> tuple[complex, float, float]:
    """Return p(z)/p′(z) by Horner's rule, and roughly log₁₀|p(z)| and log₁₀|p′(z)|."""
    # Decimal has no complex numbers, so the real and imaginary parts are carried separately.
    x, y = Decimal(f"{z.real:.18e}"), Decimal(f"{z.imag:.18e}")
    re = im = d_re = d_im = Decimal(0)
    for c in reversed(p):
        d_re, d_im = d_re * x - d_im * y + re, d_re * y + d_im * x + im
        re, im = re * x - im * y + c, re * y + im * x
    value, slope = re * re + im * im, d_re * d_re + d_im * d_im
    if not (value and slope):
        return 0j, -np.inf, -np.inf
    ratio = complex((re * d_re + im * d_im) / slope, (im * d_re - re * d_im) / slope)
    return ratio, value.adjusted() / 2, slope.adjusted() / 2


def _fit_repeated(p: Polynomial, guesses: Complexes) -> list[complex]:
    """Adjust the roots, keeping equal ones equal, until they multiply out to p; else return []."""
    values, counts = np.unique(guesses, return_counts=True)
    if counts.max() == 1:
        return []
    previous, best = np.inf, []
    # A right grouping converges in a few steps. Give up when a step fails to halve the misfit.
    for _ in range(8):
        if not values.all():
            break
        roots = np.repeat(values, counts)
        paired = _pair(roots)
        if not all(paired):
            break
        # Measure each coefficient's misfit against the size that it would have if none of its
        # terms cancelled. On that scale 50 digits are plenty, whatever the degree.
        with precision(0):
            sizes = expand(1.0, [complex(-abs(root)) for root in paired])
            triples = zip(p, expand(1.0, paired), sizes, strict=True)
            misfit = np.array([float((c / p[0] - rebuilt) / size) for c, rebuilt, size in triples])
        if not abs(misfit).max() < previous / 2:
            break
        previous, best = abs(misfit).max(), paired
        # Gauss–Newton: how the coefficients, lowest power first, move with each root's logarithm.
        inverses = np.exp(np.log(abs(roots)).mean()) / roots
        columns = [
            m * inverses[i] * np.append(0, np.poly(np.delete(inverses, i)))
            for i, m in zip(np.cumsum(counts) - 1, counts, strict=True)
        ]
        slopes = np.transpose(columns / np.poly(-abs(inverses)))
        if not np.isfinite(slopes).all():
            break
        values = values + values * np.linalg.lstsq(slopes, misfit)[0]
    fits = previous <= _ROUNDING * len(p) and all(_is_root(p, root) for root in set(best))
    return best if fits else []


def _is_root(p: Polynomial, z: complex) -> bool:
    """Whether p(z) is tiny beside the largest of its terms.

    The misfit in `_fit_repeated` cannot show this alone. With many roots round a circle, the terms
    of each coefficient cancel almost wholly, and a wrong grouping has a tiny misfit too.
    """
    with precision(0):
        size = Decimal(abs(z))
        largest = max(abs(c) * size**i for i, c in enumerate(p))
        return _horner(p, z)[1] <= largest.adjusted() - 9  # both are powers of ten


def _aberth(p: Polynomial, guesses: Complexes) -> Complexes:
    """Refine all roots together. Each repels the rest, so that no root is found twice."""
    # A guess of exactly 0 is a tiny root lost in rounding; the two lowest coefficients estimate it.
    z = np.where(guesses == 0, complex(-p[0] / (p[1] or 1)), guesses)
    # Move each guess a little, each in another direction. Otherwise a conjugate pair of guesses
    # would stay conjugate, and could never become two real roots.
    z = z * (1 + 1e-7 * np.exp(1j * np.arange(1, len(z) + 1)))
    moving, newton_step = set(range(len(z))), _newton_steps(p)
    # Far from a root or near a repeated one, progress is slow, the more so at a high degree.
    for _ in range(100 + 25 * len(z)):
        for i in sorted(moving):
            step, gaps = newton_step(complex(z[i])), z[i] - z
            repulsion = np.sum(1 / gaps[gaps != 0])
            # Inside a ring of roots p is so flat that Newton's step overflows: take the limit.
            flat = not abs(step * repulsion) < 1e100
            step = -1 / repulsion if flat else step / (1 - step * repulsion)
            z[i] -= step
            if abs(step) <= 1e-15 * abs(z[i]):
                moving.remove(i)
        if not moving:
            return np.asarray(z)
        if not np.isfinite(z).all():
            break
    raise ArithmeticError("The roots could not be found. Give the model as a product of factors.")


def _merge_clusters(roots: Complexes, tolerance: float) -> Complexes:
    """Make one repeated root of each cluster whose polynomial is within tolerance of a power."""
    left, merged = roots, []
    while left.size:
        left = left[np.argsort(abs(left - left[0]))]
        count, centre = 1, left[0]
        # A quick test of the m nearest roots, for every m at once: their polynomial's third
        # coefficient is near that of a power only if Σ(root − mean)² is small. Working from the
        # first root keeps that sum from being lost in rounding.
        sizes, scaled = np.arange(1, len(left) + 1), left / abs(left[0])
        offsets = scaled - scaled[0]
        spread = np.cumsum(offsets**2) - np.cumsum(offsets) ** 2 / sizes
        near = abs(spread) <= tolerance * abs(np.cumsum(scaled)) ** 2
        for m in sizes[near & (sizes > 1)][::-1].tolist():
            mean = left[:m].mean()
            binomial = np.poly(-np.ones(m))
            if np.all(abs(np.poly(-left[:m] / mean) - binomial) <= tolerance * binomial):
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
