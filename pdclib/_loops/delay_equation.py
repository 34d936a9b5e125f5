"""The response in time of a loop with dead time, by the method of steps.

Over a step no longer than the shortest delay, everything that is fed back is already known, so the
loop is an ordinary linear differential equation. Each step is solved by collocation at Gauss
points, and the output is kept as one polynomial for each step. Steps end wherever a jump or a kink
arrives, and are halved until the polynomial's last coefficients are negligible.
"""

import heapq
import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from pdclib._core.validate import Array
from pdclib._loops.quasi_polynomials import Part, Quasi, corners, evaluate
from pdclib.inputs import Signal

MOST_STEPS = 100_000
_POINTS = 14
_TOLERANCE = 1e-9  # of the largest output so far; a thousand such errors stay within 1e-6
_SMOOTH_ENOUGH = 6  # A jump in a derivative higher than this needs no step of its own.
_MOST_HALVINGS = 30

_NODES, _WEIGHTS = legendre.leggauss(_POINTS)  # on [−1, 1]
_TO_VALUES = chebyshev.chebvander(_NODES, _POINTS - 1)
_TO_COEFFICIENTS = np.linalg.inv(_TO_VALUES)
# From a function's values at the nodes to its integrals up to each, on a step of length 1.
_INTEGRALS = chebyshev.chebval(_NODES, chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1)).T / 2
_FRACTIONS = (_NODES + 1) / 2
_DEGREES = np.arange(_POINTS, dtype=float)


class DelayEquation:
    """The response of top/bottom to a signal that starts from 0. Call it with an array of times."""

    def __init__(self, top: Quasi, bottom: Quasi, u: Signal) -> None:
        own = bottom[0].coefficients
        # The equation is own·y = Σ parts·(the input, or the output, that much earlier).
        self._parts = [*top, *(Part(delay, -c) for delay, c in bottom[1:])]
        self._lags = [len(own) - len(c) for _, c in self._parts]
        if min(self._lags) < 0:
            raise ValueError(
                "This response holds impulses, because a path through the loop has more zeros "
                "than poles. Give the derivative a filter, as in pdc.pid(2, 5, 1, filter=0.1). "
                "For an impulse as the input, every path needs a lag."
            )
        self._u, self._inputs, self._sides = u, len(top), (top, bottom)
        self._delays = np.array([[delay] for delay, _ in self._parts])
        self._realise(own, math.exp(np.mean(np.log(corners([bottom[0]]) or [1]))))
        self._maps: dict[float, Array] = {}
        self._begin = min(u.breakpoints, default=0.0)
        last = max(u.breakpoints, default=0.0)
        self._flat_from = math.inf if u._sines or u._slopes[-1:].any() else last
        self._flat = np.full((len(top), _POINTS), u(last))
        self.end = -math.inf
        self.breakpoints: list[float] = []

    def _realise(self, own: Array, rate: float) -> None:
        """Set up dx/dt = A x + B w and y = x[0] + D w, in observer form.

        All paths share one set of states. Kept apart, those of an unstable process would each grow
        without limit, and cancel only in theory. Powers of `rate` keep the states alike in size.
        """
        n = len(own) - 1
        rows = np.array([np.pad(c, (n + 1 - len(c), 0)) for _, c in self._parts]) / own[0]
        scales = rate ** -np.arange(n)
        self._D = rows[:, 0]
        self._B = (rows - np.outer(self._D, own / own[0]))[:, 1:].T * scales[:, None]
        self._A = rate * np.eye(n, k=1)
        self._A[:, :1] = (-own[1:] / own[0] * scales)[:, None]

    def __call__(self, t: Array) -> Array:
        if t.size and t.max() >= self.end:
            # Going well past the time asked for saves starting again for the next one.
            reach = max(t.max() - self._begin, self._delays.max())
            self._solve(self._begin + reach * (1.001 if self.end == -math.inf else 1.5))
        return self._output(t)

    def _input(self, t: float, h: float) -> Array:
        """The delayed input at the nodes of the step from t to t + h, with a row for each path."""
        delays = self._delays[: self._inputs]
        if delays.size and t - delays[-1, 0] > self._flat_from:  # as in most of a step response
            return self._flat
        return np.asarray(self._u(t + h * _FRACTIONS - delays))

    def _fed_back(self, t: float, h: float) -> Array:
        """The delayed output at those nodes."""
        delays = self._delays[self._inputs :]
        if len(delays) == 1:  # Mostly a whole step then lies exactly one delay earlier.
            then = t - delays[0, 0]
            i = self._starts[: self._count].searchsorted(then + self._slack) - 1
            if abs(self._starts[i] - then) + abs(self._widths[i] - h) < self._slack:
                return np.asarray(_TO_VALUES @ self._coefficients[i])
        return self._output(t + h * _FRACTIONS - delays)

    def _output(self, t: Array) -> Array:
        # At a jump the value is the new one, also when rounding puts the time just before it.
        i = self._starts[: self._count].searchsorted(t + self._slack, side="right") - 1
        x = np.minimum(np.maximum(2 * (t - self._middles[i]) / self._widths[i], -1), 1)
        basis = np.cos(np.arccos(x)[..., None] * _DEGREES)
        return np.asarray((basis * self._coefficients[i]).sum(axis=-1))

    def _solve(self, end: float) -> None:
        self.end, self._slack = -math.inf, 1e-13 * max(abs(end), abs(self._begin))
        shortest = float(self._delays[self._inputs :].min())
        if (end - self._begin) / shortest > MOST_STEPS:
            raise _too_long()
        # The first entry stands for all earlier time, when the output was 0.
        self._starts, self._middles, self._widths = np.ones((3, 64))
        self._starts[0], self._coefficients, self._count = -math.inf, np.zeros((64, _POINTS)), 1
        self._x, self._largest, first_step = np.zeros(len(self._A)), self._least(end), shortest
        stops = self._arrivals(end)
        # After the last arrival, go in whole delays as far as possible: see `_fed_back`.
        if stops and (whole := math.floor((end - stops[-1]) / shortest - 1e-6)) > 0:
            stops.append(stops[-1] + whole * shortest)
        with np.errstate(all="ignore"):
            for start, stop in pairwise([*stops, end]):
                pieces = math.ceil((stop - start) / shortest - 1e-9)
                for piece in range(pieces):
                    width = (stop - start) / pieces
                    first_step = self._cross(start + piece * width, width, 2 * first_step)
        self.end = end

    def _least(self, end: float) -> float:
        """A size well below the output's, against which to judge errors while it is still tiny."""
        s = 1j / (end - self._begin)
        top, bottom = (abs(evaluate(side, s)) for side in self._sides)
        input_size = abs(self._u(np.linspace(self._begin, end, 50))).max()
        return float(1e-4 * input_size * top / max(bottom, abs(evaluate(self._sides[1][:1], s))))

    def _arrivals(self, end: float) -> list[float]:
        """The times at which a jump or kink of the input reaches the output, by any path."""
        paths = [
            (delay, lag, 1.0 if lag else abs(direct))
            for (delay, _), lag, direct in zip(self._parts, self._lags, self._D, strict=True)
        ]
        # Each entry is a time, which derivative jumps then, and minus the size of the jump.
        waiting = [
            (t + d, lag, -1.0) for t in self._u.breakpoints for d, lag, _ in paths[: self._inputs]
        ]
        heapq.heapify(waiting)
        found, self.breakpoints, near = [], [], 100 * self._slack
        while waiting and waiting[0][0] < end - near:
            t, order, size = heapq.heappop(waiting)
            while waiting and waiting[0][0] <= t + near:
                _, other_order, other_size = heapq.heappop(waiting)
                order, size = min(order, other_order), min(size, other_size)
            found.append(t)
            self.breakpoints += [t] * (order <= 1)
            if len(found) > MOST_STEPS:
                raise _too_long()
            for delay, lag, share in paths[self._inputs :]:
                if order + lag <= _SMOOTH_ENOUGH and -size * share > _TOLERANCE / 1000:
                    heapq.heappush(waiting, (t + delay, order + lag, size * share))
        return found

    def _cross(self, start: float, width: float, guess: float) -> float:
        """Step across an interval in halves, quarters and so on. Return the first step taken."""
        pieces = 2 ** min(max(math.ceil(math.log2(width / guess)), 0), _MOST_HALVINGS)
        done, first = 0, 0.0
        while done < pieces:
            h = width / pieces
            t = start + done * h
            forcing = self._input(t, h), self._fed_back(t, h)
            result = self._map(h) @ np.concatenate([self._x, *forcing], axis=None)
            sizes = abs(result[:_POINTS])
            largest = max(self._largest, float(sizes.max()))
            if not math.isfinite(largest + sizes[-1]):
                raise ValueError("This loop is unstable, and its response has grown past 1e308.")
            error = (sizes[-1] + sizes[-2]) / (_TOLERANCE * largest or 1)
            if error > 1 and pieces < 2**_MOST_HALVINGS:
                done, pieces = 2 * done, 2 * pieces
                continue
            self._keep(t, h, result[:_POINTS])
            self._x, self._largest, first, done = result[_POINTS:], largest, first or h, done + 1
            if done % 2 == 0 and error < 0.1:
                done, pieces = done // 2, pieces // 2
        return first

    def _keep(self, t: float, h: float, coefficients: Array) -> None:
        i = self._count
        if i > MOST_STEPS:
            raise _too_long()
        if i == len(self._starts):
            stores = self._starts, self._middles, self._widths, self._coefficients
            doubled = (np.concatenate([store, store]) for store in stores)
            self._starts, self._middles, self._widths, self._coefficients = doubled
        self._starts[i], self._middles[i], self._widths[i] = t, t + h / 2, h
        self._coefficients[i], self._count = coefficients, i + 1

    def _map(self, h: float) -> Array:
        """The matrix from (state, forcing at the nodes) to (output's coefficients, next state)."""
        key = float(f"{h:.13g}")
        if key not in self._maps:
            n, nodes = len(self._A), np.eye(_POINTS)
            forced = np.hstack([np.kron(nodes, column[:, None]) for column in self._B.T])
            start = np.hstack([np.tile(np.eye(n), (_POINTS, 1)), 0 * forced])
            drive = np.hstack([np.tile(self._A, (_POINTS, 1)), forced])
            rates = np.linalg.solve(np.eye(n * _POINTS) - h * np.kron(_INTEGRALS, self._A), drive)
            states = start + h * np.kron(_INTEGRALS, np.eye(n)) @ rates
            y = np.hstack([np.zeros((_POINTS, n)), np.kron(self._D, nodes)]) + (
                states[::n] if n else 0
            )
            after = start[:n] + h * np.kron(_WEIGHTS / 2, np.eye(n)) @ rates
            if len(self._maps) > 200:  # a sampled input can give every step another length
                self._maps.clear()
            self._maps[key] = np.vstack([_TO_COEFFICIENTS @ y, after])
        return self._maps[key]


def _too_long() -> ValueError:
    return ValueError(
        f"This response needs more than {MOST_STEPS:,} steps, and no step can be longer than the "
        "loop's shortest dead time. Ask for a shorter time, or approximate so short a dead time "
        "with pdc.pade."
    )
