"""Integrating a plant together with its PID controller.

No step is longer than the dead time, so the delayed measurement always lies in steps that are
finished (the method of steps). SciPy's LSODA takes the steps, and starts afresh at each jump.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pdclib._core import validate
from pdclib._core.validate import Array
from pdclib._nonlinear.equations import Equations
from pdclib.inputs import Signal

MOST_STEPS = 100_000
_TOLERANCE = 1e-9


class Controller(NamedTuple):
    Kc: float
    tau_I: float  # infinite for no integral action
    tau_D: float
    filter: float
    limits: tuple[float, float]
    anti_windup: bool
    delay: float


class Controlled:
    """A controlled plant's path. It has the interface of a `Trajectory`, so that `Run` can read it.

    Its states are the plant's, then the integral term, then the filtered error.
    """

    kicks: tuple[()] = ()

    def __init__(
        self,
        model: Equations,
        signals: Sequence[Signal],
        controller: Controller,
        measure: str | tuple[str, int],
        move: str,
        change: Signal,
    ) -> None:
        self.model, self._given, self._controller, self._change = model, signals, controller, change
        self._moved = model.inputs.index(move)
        self._name, index = measure if isinstance(measure, tuple) else (measure, None)
        validate.known("state or output", [self._name], [*model.places, *model.outputs])
        self._row = model.places.get(self._name)
        if isinstance(self._row, slice):
            rows = range(self._row.start, self._row.stop)
            if index is None or not -len(rows) <= index < len(rows):
                raise ValueError(
                    f'{self._name} has {len(rows)} elements. Pick one, as in ("{self._name}", -1).'
                )
            self._row = rows[index]
        self.signals: list[Any] = list(signals)
        self.signals[self._moved] = np.vectorize(self._valve, otypes=[float])
        self.event: str | None = None
        self._ends: list[float] = []
        self._pieces: list[Any] = []

    def solve(self, x: Array, begin: float, end: float) -> None:
        changes = {t for signal in [*self._given, self._change] for t in signal.breakpoints}
        self.begin, self.end, delay = min([begin, *changes]), end, self._controller.delay
        if delay and (end - self.begin) / delay > MOST_STEPS:
            raise ValueError(f"A run can be at most {MOST_STEPS:,} times as long as the dead time.")
        u = np.array([signal.initial for signal in self._given])
        self._rest = self._measured(x, u)
        if self._measured(x, u + (1 + abs(u)) * (np.arange(u.size) == self._moved)) != self._rest:
            raise ValueError(
                f"{self._name} depends directly on the input that is moved. Measure a state, or "
                "give the sensor a lag by adding it to the plant."
            )
        # A jump is felt again after each trip round the loop, and is smoother each time.
        echoes = {t + trips * delay for t in {self.begin, *changes} for trips in range(3)}
        self.breakpoints = sorted(t for t in echoes if t < end)
        z = np.append(x, [0.0, 0.0])
        with np.errstate(all="ignore"):
            for start, stop in pairwise([*self.breakpoints, end]):
                if self.event is None and stop - start > 1e-12 * abs(stop):
                    z = self._integrate(z, start, stop)
        self.last = z[:-2]

    def _integrate(self, z: Array, start: float, stop: float) -> Array:
        from scipy.integrate import LSODA

        # The inputs are read a little inside the interval, so a jump at its end is not felt yet.
        inside = 1e-13 * max(abs(start), abs(stop))
        solver = LSODA(
            lambda t, z: self._rates(min(max(t, start + inside), stop - inside), z),
            start,
            z,
            stop,
            max_step=self._controller.delay or (stop - start) / 20,
            rtol=_TOLERANCE,
            atol=_TOLERANCE * np.maximum(abs(z), 1e-2 * (abs(z).max() or 1)),
        )
        while solver.status == "running":
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise ValueError(
                    f"The simulation cannot go past {self.model.when(solver.t)}: the loop has run "
                    "away, or has left the range where the equations hold. Try a smaller gain, "
                    "check its sign, or give limits."
                )
            if len(self._ends) > MOST_STEPS:
                raise ValueError(
                    f"This run needs over {MOST_STEPS:,} steps. Ask for a shorter one."
                )
            self._ends.append(solver.t)
            self._pieces.append(solver.dense_output())
            if self._stops(solver.t_old, solver.t):
                return self._z(self.end)
        return np.asarray(solver.y)

    def _stops(self, start: float, stop: float) -> bool:
        """Whether an event has happened in the last step. If so, end the run there."""
        from scipy.optimize import brentq

        def margin(t: float, event: str) -> float:
            z = self._z(t)
            return self.model.margin(event, z[:-2], self._act(t, z)[0])

        times = {
            event: brentq(margin, start, stop, args=(event,)) if margin(start, event) > 0 else start
            for event in self.model.events
            if margin(stop, event) < 0
        }
        if times:
            self.event = min(times, key=times.__getitem__)
            self.end = times[self.event]
        return bool(times)

    def _z(self, t: float) -> Array:
        return np.asarray(self._pieces[min(bisect_left(self._ends, t), len(self._ends) - 1)](t))

    def _inputs(self, t: float) -> Array:
        return np.array([_at(signal, t) for signal in self._given])

    def _measured(self, x: Array, u: Array) -> float:
        return self.model.output(self._name, x, u) if self._row is None else float(x[self._row])

    def _act(self, t: float, z: Array) -> tuple[Array, list[float]]:
        """The plant's inputs, and the rates of the controller's two states."""
        Kc, tau_I, tau_D, alpha, (low, high), anti_windup, delay = self._controller
        u, then = self._inputs(t), t - delay
        if not delay:
            measured = self._measured(z[:-2], u)
        elif then < self.begin or not self._pieces:
            measured = self._rest
        else:
            earlier = u if self._row is not None else self._inputs(then)
            measured = self._measured(self._z(then)[:-2], earlier)
        error = self._rest + _at(self._change, t) - measured
        integral, filtered = z[-2:]
        slope = (error - filtered) / (alpha * tau_D) if tau_D else 0.0
        wanted = u[self._moved] + Kc * (error + tau_D * slope) + integral
        u[self._moved] = min(max(wanted, low), high)
        return u, [(Kc * error + anti_windup * (u[self._moved] - wanted)) / tau_I, slope]

    def _rates(self, t: float, z: Array) -> Array:
        u, own = self._act(t, z)
        return np.concatenate([self.model.rates(z[:-2], u), own])

    def _valve(self, t: float) -> float:
        return float(self._act(t, self._z(t))[0][self._moved])

    def states(self, t: Array, place: int | slice = slice(None)) -> Array:
        z = np.empty((self.model.size + 2, t.size))
        steps = np.minimum(np.searchsorted(self._ends, t), len(self._ends) - 1)
        for step in np.unique(steps):
            z[:, steps == step] = self._pieces[step](t[steps == step])
        return z[:-2][place]

    def knots(self) -> Array:
        return np.minimum(self._ends, self.end)


def _at(signal: Signal, t: float) -> float:
    """The signal's value at one time. A solver asks so often that arrays would be too slow."""
    if signal._sines:
        return float(signal(t))
    i = bisect_right(signal._knots, t) - 1
    if i < 0:
        return signal.initial
    return float(signal.initial + (signal._levels[i] + signal._slopes[i] * (t - signal._knots[i])))
