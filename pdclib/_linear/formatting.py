"""Formulas in time-constant form, as plain text or LaTeX."""

from collections import Counter
from collections.abc import Iterable, Sequence

from pdclib._linear.factored import Term, coefficients
from pdclib._linear.polynomials import Roots


def number(value: complex, latex: bool) -> str:
    """Write a number to four significant figures."""
    if value.imag:
        parts = [number(value.real, latex)] if value.real else []
        return f"({join([*parts, number(value.imag, latex) + 'j'])})"
    mantissa, _, exponent = f"{float(f'{value.real:.4g}'):g}".partition("e")
    if not exponent:
        return mantissa
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if latex else f"{mantissa}e{int(exponent)}"


def join(parts: Iterable[str]) -> str:
    """Write a sum."""
    return " + ".join(parts).replace("+ -", "- ") or "0"


def power(base: str, exponent: int, latex: bool) -> str:
    """Write a power."""
    if exponent == 1:
        return base
    return f"{base}^{{{exponent}}}" if latex else f"{base}^{exponent}"


def fraction(gain: complex, top: list[str], bottom: list[str], delay: float, latex: bool) -> str:
    """Write gain × top × exp(−delay s) / bottom, with its sign in front."""
    if delay:
        exponent = _product(number(-delay, latex), ["s"], latex)
        top = [*top, f"e^{{{exponent}}}" if latex else f"exp({exponent})"]
    size = number(gain, latex)
    sign = "-" if size.startswith("-") else ""
    upper = _product(size.removeprefix("-"), top, latex)
    if not bottom:
        return sign + upper
    lower = _product("1", bottom, latex)
    if latex:
        return rf"{sign}\frac{{{_bare(upper)}}}{{{_bare(lower)}}}"
    return f"{sign}{upper} / " + (lower if len(bottom) == 1 else f"({lower})")


def formula(terms: Sequence[Term], latex: bool) -> str:
    """Write a transfer function."""
    written = []
    for term in terms:
        # An unstable lag reads (τs − 1), so each one turns the sign in front.
        turns = sum(1 for pole in term.poles if pole.real > 0 and not pole.imag)
        top, bottom = _factors(term.zeros, latex, False), _factors(term.poles, latex, True)
        written.append(fraction(term.gain * (-1) ** turns, top, bottom, term.delay, latex))
    return _bare(join(written))


def as_read(terms: Sequence[Term], latex: bool = False) -> str:
    """Write a student's transfer function back to them.

    Beyond second order, a polynomial with complex roots was most likely typed multiplied out. Its
    factors would hide a typing error, and would give away a question that asks for them.
    """
    if len(terms) != 1 or len(terms[0].poles) <= 2 or not any(x.imag for x in terms[0].poles):
        return formula(terms, latex)
    [term] = terms
    top, bottom = coefficients(term.gain, term.zeros), coefficients(1.0, term.poles)
    top_text = [_monic(top, latex)] * (len(top) > 1)
    return fraction(top[0] / bottom[0], top_text, [_monic(bottom, latex)], term.delay, latex)


def _monic(values: list[float], latex: bool) -> str:
    """Write the polynomial with these coefficients, divided by that of its highest power."""
    parts = [
        _product(number(value / values[0], latex), [power("s", n, latex)] * bool(n), latex)
        for n, value in zip(range(len(values) - 1, -1, -1), values, strict=True)
        if abs(value) > 1e-12 * max(map(abs, values))
    ]
    return f"({join(parts)})"


def matrix(cells: Iterable[Iterable[str]]) -> str:
    """Write a matrix in LaTeX."""
    body = r" \\[1ex] ".join(" & ".join(row) for row in cells)
    return rf"\begin{{bmatrix}} {body} \end{{bmatrix}}"


def _bare(text: str) -> str:
    return text[1:-1] if text[0] == "(" and text.find(")") == len(text) - 1 else text


def _product(coefficient: str, factors: list[str], latex: bool) -> str:
    gap = r"\," if latex else " "
    if factors and coefficient in ("1", "-1"):
        return coefficient[:-1] + gap.join(factors)
    return gap.join([coefficient, *factors])


def _factors(roots: Roots, latex: bool, turn: bool) -> list[str]:
    counts = Counter(_factor(r, latex, turn) for r in sorted(roots, key=abs) if r.imag >= 0)
    return [power(factor, count, latex) for factor, count in counts.items()]


def _factor(root: complex, latex: bool, turn: bool) -> str:
    if root == 0:
        return "s"
    inverse = 1 / root
    if turn and root.real > 0 and not root.imag:
        return f"({_product(number(inverse, latex), ['s'], latex)} - 1)"
    if root.imag:
        parts = [(abs(inverse) ** 2, power("s", 2, latex)), (-2 * inverse.real, "s")]
    else:
        parts = [(-inverse.real, "s")]
    written = [_product(number(c, latex), [symbol], latex) for c, symbol in parts if c]
    return f"({join([*written, '1'])})"
