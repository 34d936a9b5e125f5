"""Responses in time: exact on any grid, with peaks and crossings found between its points."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from pdclib import inputs
from pdclib._core import validate
from pdclib._core.validate import Array
from pdclib._linear import peaks_crossings
from pdclib._linear.time_response import Solution
from pdclib._loops.loop_response import LoopSolution
from pdclib._loops.model import Loop
from pdclib.transfer import TransferFunction, _model

__all__ = ["Response", "impulse", "response", "step"]


class Point(NamedTuple):
    """A time and the response's value then."""

    t: float
    y: float


class Response:
    """One output against time.

    Call it for the value at any time, on the grid or off it. Add a steady state to turn a
    deviation into the real value. Responses also scale, add and subtract, and
    ``t, y = response`` unpacks one.

    Attributes
    ----------
    t, y
        The times and the values. At a jump, the value is the new one.
    breakpoints
        The times at which the response may jump or have a kink.
    impulses
        A ``(time, area)`` pair for each impulse in the output, which `y` cannot show.
    name, unit, time_unit
        Labels for plots.

    Examples
    --------
    >>> import pdclib as pdc
    >>> T = 80 + 10 * pdc.step(1 / (5 * pdc.s + 1))
    >>> print(f"{T(5):.3f} at 5 min; 89 at {T.crossing(89):.3f} min")
    86.321 at 5 min; 89 at 11.513 min
    """

    __array_ufunc__ = None  # NumPy's numbers then use the reflected operators below.
    _op_priority = 100  # And so do SymPy's.

    def __init__(
        self,
        t: ArrayLike,
        y: ArrayLike,
        evaluate: Callable[[Array], Array],
        *,
        breakpoints: Iterable[float] = (),
        impulses: Iterable[tuple[float, float]] = (),
        name: str = "y",
        unit: str = "",
        time_unit: str = "",
    ) -> None:
        self.t: Array = np.asarray(t, dtype=float)
        self.y: Array = np.asarray(y, dtype=float)
        if self.t.ndim != 1 or self.t.shape != self.y.shape or not self.t.size:
            raise ValueError("A response needs a flat list of times, and one value for each.")
        self.breakpoints = tuple(sorted(set(map(float, breakpoints))))
        self.impulses = tuple(impulses)
        self.name, self.unit, self.time_unit = name, unit, time_unit
        self._evaluate = evaluate
        # A linear response also knows its slope and its poles, which sharpen the searches.
        self._slope: peaks_crossings.Curve | None = None
        self._modes: tuple[complex, ...] = ()

    def __call__(self, times: ArrayLike) -> Any:
        """Return the value at one time, or at an array of times."""
        t = validate.array(times, "The time")
        y = np.asarray(self._evaluate(t.ravel()), dtype=float).reshape(t.shape)
        return y if t.ndim else float(y)

    def __iter__(self) -> Iterator[Array]:
        """Give the times and then the values, for ``t, y = r`` and ``plt.plot(*r)``."""
        return iter((self.t, self.y))

    def __float__(self) -> NoReturn:
        # NumPy, and so Matplotlib, tries this on an object that is not an array.
        raise TypeError(
            "A response is a whole curve, with times r.t and values r.y. To draw it, write "
            "pdc.plot(r) or plt.plot(r.t, r.y). For its value at one time, write r(time)."
        )

    def peak(self) -> Point:
        """Return the highest point ``(t, y)`` between the first time and the last.

        Examples
        --------
        >>> import pdclib as pdc
        >>> top = pdc.step(1 / (pdc.s**2 + pdc.s + 1)).peak()
        >>> print(f"{top.y:.3f} at {top.t:.3f}")
        1.163 at 3.628
        """
        return self._extreme(1)

    def trough(self) -> Point:
        """Return the lowest point ``(t, y)`` between the first time and the last."""
        return self._extreme(-1)

    def crossing(self, level: float, *, after: float | None = None) -> float:
        """Return the first time at which the response reaches or jumps past a level.

        The search runs from `after`, or else from the first time, to the last time. A response
        that starts on the level has to leave it first. If it never gets there, ValueError says so.

        Examples
        --------
        >>> import pdclib as pdc
        >>> r = pdc.impulse(1 / (pdc.s + 1) ** 2)
        >>> up = r.crossing(0.2)
        >>> print(f"{up:.4f} {r.crossing(0.2, after=up):.4f}")
        0.2592 2.5426
        """
        level = validate.number(level, "The level")
        start = self.t[0] if after is None else max(self.t[0], validate.number(after, "after"))
        if start > self.t[-1]:
            raise ValueError(f"after is {start:g}, but the response ends at t = {self.t[-1]:g}.")
        t, y = peaks_crossings.add_turns(self._evaluate, self._slope, *self._survey(start), [level])
        # Only an exact match, or one from an earlier search, counts as starting on the level.
        away = abs(y - level) > (0 if after is None else 1e-12 * abs(y).max())
        first = int(np.argmax(away))
        side = np.sign(y[first] - level)
        reached = side * (y[first:] - level) <= 0
        if away.any() and reached.any():
            i = first + int(np.argmax(reached))
            return peaks_crossings.first_time(
                lambda times: side * (self._evaluate(times) - level) <= 0, t[i - 1], t[i]
            )
        verb = "reach" if away[0] else "come back to"
        raise ValueError(
            f"{self.name} does not {verb} {level:g} between t = {start:g} and {t[-1]:g}: it stays "
            f"between {y.min():.6g} and {y.max():.6g}. Try a longer time, and check whether "
            "the level should be a deviation or the real value."
        )

    def plot(self, *args: Any, **options: Any) -> Any:
        """Draw the response; the options are those of `pdclib.plot`."""
        from pdclib.plots import plot

        return plot(self, *args, **options)

    def _survey_times(self, start: float) -> Array:
        t = peaks_crossings.survey(start, self.t[-1], self.breakpoints, self._modes)
        return np.union1d(t, self.t[self.t >= start]) if self._slope is None else t

    def _survey(self, start: float) -> tuple[Array, Array]:
        t = self._survey_times(start)
        return t, self(t)

    def _extreme(self, sign: int) -> Point:
        t, y = self._survey(self.t[0])
        t, y = peaks_crossings.add_turns(
            self._evaluate, self._slope, t, y, [y[np.argmax(sign * y)]]
        )
        i = peaks_crossings.highest(t, sign * y, self._slope, self.breakpoints)
        return Point(float(t[i]), float(y[i]))

    def __mul__(self, factor: float) -> Response:
        k = validate.number(factor, "What multiplies a response")
        result, slope = copy.copy(self), self._slope
        result.y = k * self.y + 0.0
        result.impulses = tuple((at, k * area) for at, area in self.impulses if k)
        result._evaluate = partial(_scaled, self._evaluate, k, 0.0)
        result._slope = partial(_scaled, slope, k, 0.0) if slope else None
        return result

    __rmul__ = __mul__

    def __add__(self, other: Response | float) -> Response:
        result = copy.copy(self)
        if not isinstance(other, Response):
            offset = validate.number(other, "What is added to a response")
            result.y = self.y + offset
            result._evaluate = partial(_scaled, self._evaluate, 1.0, offset)
            return result
        if not np.array_equal(self.t, other.t):
            raise ValueError("To add or subtract two responses, compute both with the same t.")
        mine, theirs = self._slope, other._slope
        result.y = self.y + other.y
        result.breakpoints = tuple(sorted({*self.breakpoints, *other.breakpoints}))
        result.impulses = inputs._merge_impulses(self.impulses + other.impulses)
        result._evaluate = partial(_summed, self._evaluate, other._evaluate)
        result._slope = partial(_summed, mine, theirs) if mine and theirs else None
        result._modes = self._modes + other._modes
        return result

    __radd__ = __add__

    def __neg__(self) -> Response:
        return self * -1

    def __sub__(self, other: Response | float) -> Response:
        return -(-self + other)

    def __rsub__(self, other: float) -> Response:
        return -self + other

    def __truediv__(self, divisor: float) -> Response:
        return self * (1 / validate.number(divisor, "What divides a response"))

    def __repr__(self) -> str:
        shown = [f"; impulse of area {area:g} at t = {at:g}" for at, area in self.impulses[:3]]
        return (
            f"<Response: {self.name} from {self.y[0]:.6g} at t = {self.t[0]:g} "
            f"to {self.y[-1]:.6g} at t = {self.t[-1]:g}{''.join(shown)}>"
        )


# Named functions, because a response that held a lambda could not be pickled.
def _scaled(f: peaks_crossings.Curve, factor: float, offset: float, t: Array) -> Array:
    return factor * f(t) + offset


def _summed(f: peaks_crossings.Curve, g: peaks_crossings.Curve, t: Array) -> Array:
    return f(t) + g(t)


def response(g: TransferFunction, u: inputs.Signal, t: ArrayLike | None = None) -> Response:
    """Return the response of g to an input, exact at every time.

    For a loop with a dead time inside, it is within a millionth of the response's size.

    Parameters
    ----------
    g
        The process. It is at steady state with ``u.initial`` until the input moves.
    u
        A signal from `pdclib.inputs`.
    t
        Increasing times, evenly spaced or not. One number is an end time, and gives 1,001 times
        from 0. By default the times run until the response has settled.

    Examples
    --------
    >>> import pdclib as pdc
    >>> level = pdc.response(pdc.tf([1 / 9], [1, 1]), pdc.inputs.pulse(90, width=0.1))
    >>> print(f"{level.peak().y:.4f}")
    0.9516
    """
    g = _model(g)
    validate.answered(u, "The input u")
    if not isinstance(u, inputs.Signal):
        raise TypeError(
            f"The input u must be a signal, but it is {validate.describe(u)}. Use, for example, "
            "pdc.inputs.step(5), or pdc.inputs.sampled(t, values) for an array."
        )
    try:
        baseline = g.gain() * u.initial if u.initial else 0.0
    except ValueError:
        raise ValueError(
            f"The input starts at {u.initial:g}, but this process integrates, so it is steady only "
            "while its input is 0. Use the deviation of the input: u - u.initial."
        ) from None
    solution = (
        LoopSolution(g, u, baseline) if isinstance(g, Loop) else Solution(g._terms, u, baseline)
    )
    times = solution.default_times() if t is None else validate.grid(t)
    result = Response(
        times,
        solution(times),
        solution,
        breakpoints=solution.breakpoints,
        impulses=solution.impulses,
    )
    result._slope, result._modes = solution.slope, solution.modes
    return result


_UNIT_STEP, _UNIT_IMPULSE = inputs.step(), inputs.impulse()


def step(g: TransferFunction, t: ArrayLike | None = None) -> Response:
    """Return the response of g to a unit step at time 0; `t` is as in `response`.

    Examples
    --------
    >>> import pdclib as pdc
    >>> pdc.step(pdc.tf([2], [5, 1], delay=4), [0, 4, 9]).y.round(6)
    array([0.      , 0.      , 1.264241])
    """
    return response(_process(g, "step"), _UNIT_STEP, t)


def impulse(g: TransferFunction, t: ArrayLike | None = None) -> Response:
    """Return the response of g to a unit impulse at time 0; `t` is as in `response`.

    Any part of the impulse that passes straight through is listed in ``.impulses``.

    Examples
    --------
    >>> import pdclib as pdc
    >>> r = pdc.impulse((pdc.s + 2) / (pdc.s + 1))
    >>> round(r(3), 4), r.impulses
    (0.0498, ((0.0, 1.0),))
    """
    return response(_process(g, "impulse"), _UNIT_IMPULSE, t)


def _process(g: TransferFunction | float, name: str) -> TransferFunction:
    """Catch pdc.step(10) written for pdc.inputs.step(10)."""
    if isinstance(g, int | float | np.integer | np.floating):
        raise TypeError(
            f"pdc.{name}(g) is the response of a transfer function g. "
            f"For an input signal, write pdc.inputs.{name}({g:g})."
        )
    return _model(g)
