"""Where an open loop's frequency response crosses the unit circle and the negative real axis.

Each crossing is bracketed on a grid that follows the poles, the zeros and the dead time, and is
then narrowed by cutting the bracket into pieces again and again.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pdclib._core.validate import Array
from pdclib._linear.factored import Term
from pdclib._loops import quasi_polynomials
from pdclib._loops.model import Loop
from pdclib.transfer import TransferFunction

_PER_DECADE = 100
_PER_RADIAN = 5  # grid points for each radian that the dead time turns the phase
_MOST_TURNS = 500  # Crossings are sought while the dead time turns the phase this many times.


class OpenLoop:
    """The frequency response L(jω) of everything round a loop."""

    def __init__(self, g: TransferFunction) -> None:
        self._top, self._bottom = (
            g._cleared if isinstance(g, Loop) else quasi_polynomials.cleared(g._terms, [Term(1.0)])
        )
        parts = [*self._top, *self._bottom]
        # The loop closed without its dead time shows where a large or small gain puts a crossover.
        longest = max(len(c) for _, c in parts)
        total = np.sum([np.pad(c, (longest - len(c), 0)) for _, c in parts], axis=0)
        closed = quasi_polynomials.Part(0, total)
        corners = quasi_polynomials.corners(parts, [closed]) or [1.0]
        low, high = min(corners) / 1000, max(corners) * 1000
        grid = np.geomspace(low, high, int(_PER_DECADE * math.log10(high / low)))
        # A sharp resonance is narrower than that grid.
        around = 1 + np.outer([-1, 1], np.geomspace(1e-7, 0.03, 30)).ravel()
        self.grid = np.union1d(grid, np.outer(corners, around))
        self.delay = max(delay for delay, _ in parts)
        self._followed = math.inf  # the frequency up to which the grid follows the phase
        if self.delay:
            radians = min(5 * max(corners) * self.delay + 20, 2 * math.pi * _MOST_TURNS)
            self._followed = radians / self.delay
            even = np.linspace(low, self._followed, int(_PER_RADIAN * radians))
            self.grid = np.union1d(self.grid, even)
        self.values = self(self.grid)

    def __call__(self, omega: Any) -> Any:
        with np.errstate(all="ignore"):
            top, bottom = (
                quasi_polynomials.evaluate(q, 1j * omega) for q in (self._top, self._bottom)
            )
            return top / bottom

    def gain_crossovers(self) -> Array:
        return self._zeros_of(lambda value: abs(value) - 1, math.inf)

    def critical_gains(self) -> list[tuple[float, float]]:
        """Each factor on the gain that puts a closed-loop pole on the axis, with its frequency."""
        omega = self._zeros_of(np.imag, self._followed)
        found = [
            (-1 / value.real, w)
            for w, value in zip(omega, self(omega), strict=True)
            if abs(value.imag) < -1e-6 * value.real  # it is negative, and did not jump at a pole
        ]
        (m, top), (n, bottom) = map(quasi_polynomials.at_origin, (self._top, self._bottom))
        found += [(-bottom / top, 0.0)] * (m == n and top * bottom < 0)
        if 0 < (reach := self.high_frequency_reach()) < math.inf:
            found.append((1 / reach, math.inf))
        return sorted((float(factor), float(w)) for factor, w in found)

    def high_frequency_reach(self) -> float:
        """How far along the negative real axis L gets as ω grows without limit."""
        first = self._bottom[0].coefficients
        if any(len(c) > len(first) for delay, c in self._top if delay):
            return math.inf
        ends = [(delay, c[0] / first[0]) for delay, c in self._top if len(c) == len(first)]
        return max(0.0, float(sum(abs(size) if delay else -size for delay, size in ends)))

    def peak_sensitivity(self) -> float:
        """The largest 1/|1 + L|: one over the nearest approach to the point −1."""
        grid = self.grid
        for _ in range(4):
            distances = abs(1 + self(grid))
            i = int(np.nanargmin(distances))
            grid = np.linspace(grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)], 41)
        reach = self.high_frequency_reach()
        return 1 / min(float(distances[i]), abs(1 - reach) if reach else math.inf)

    def _zeros_of(self, measure: Callable[[Any], Any], highest: float) -> Array:
        signs = np.sign(measure(self.values))
        i = np.flatnonzero(
            (signs[:-1] != signs[1:]) & (signs[:-1] != 0) & (self.grid[1:] <= highest)
        )
        low, high = self.grid[i], self.grid[i + 1]
        # NumPy takes hardly longer over 64 pieces than over two, so this is quicker than halving.
        rows = np.arange(i.size)
        for _ in range(6 if i.size else 0):  # from 2 % of the frequency to 1e-12 of it
            cuts = np.linspace(low, high, 65, axis=1)
            crossed = np.sign(measure(self(cuts[:, 1:]))) != signs[i, None]
            crossed[:, -1] = True  # the bracket's end is known to be across
            first = crossed.argmax(axis=1)
            low, high = cuts[rows, first], cuts[rows, first + 1]
        return np.asarray(high)
