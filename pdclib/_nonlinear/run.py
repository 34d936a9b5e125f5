"""The result of simulating a plant."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pdclib._core import validate
from pdclib._core.validate import Array, number
from pdclib._nonlinear.integrate import Trajectory
from pdclib.responses import Response

_WORTH_REMEMBERING = range(100, 50_000)  # numbers of times: fewer are quick, and more take memory


class _Simulated(Response):
    """A response whose searches also visit the solver's steps, which crowd where it is busy."""

    _knots: Array

    def _survey_times(self, start: float) -> Array:
        return np.union1d(super()._survey_times(start), self._knots[self._knots >= start])


class Run:
    """What `Plant.simulate` returns.

    ``run["h"]`` is the `Response` of a state, an output or an input, and ``run["T", i]`` is that
    of element i of a vector state. The values are actual ones, not deviations.

    Attributes
    ----------
    t : ndarray
        The times asked for. After an event they are cut short and end at the event.
    event : str or None
        The name of the event that stopped the run.
    event_time : float or None
        When it happened.
    final : dict
        The states at the end, ready to be the ``initial`` of another run.
    """

    def __init__(self, path: Trajectory, t: Array) -> None:
        self._path, self._model = path, path.model
        self.event = path.event
        self.event_time = None if path.event is None else float(path.end)
        self.t = t if path.event is None else np.append(t[t < path.end], path.end)
        self.final = path.model.unpack(path.last)

    def __getitem__(self, key: str | tuple[str, int]) -> Response:
        name, index = key if isinstance(key, tuple) else (key, None)
        validate.known("variable", [name], self._model.units)
        values = self._values(name, index)

        @lru_cache(maxsize=4)  # Each search, and each student's marking, asks for the same times.
        def remembered(times: bytes) -> Array:
            return values(self._within(np.frombuffer(times)))

        def evaluate(times: ArrayLike) -> Array:
            t = np.asarray(times, dtype=float)
            if t.size in _WORTH_REMEMBERING:
                return remembered(t.tobytes()).reshape(t.shape).copy()
            return values(self._within(t.ravel())).reshape(t.shape)

        response = _Simulated(
            self.t,
            evaluate(self.t),
            evaluate,
            breakpoints=tuple(t for t in self._path.breakpoints if t <= self._path.end),
            impulses=self._impulses(name),
            name=name if index is None else f"{name}[{index}]",
            unit=self._model.units[name],
            time_unit=self._model.time_unit,
        )
        response._knots = self._path.knots()
        return response

    def profile(self, name: str, time: float) -> Array:
        """Return every element of a vector state at one time."""
        validate.known("state", [name], self._model.places)
        t = self._within(np.array([number(time, "The time")]))
        return self._path.states(t, self._model.places[name])[..., 0]

    def __repr__(self) -> str:
        end = self._model.when(self._path.end)
        ending = f"stopped by {self.event} at {end}" if self.event else f"up to {end}"
        return f"Run of {', '.join(self._model.units)}, {ending}"

    def _within(self, t: Array) -> Array:
        path = self._path
        slack = 1e-9 * (path.end - path.begin)
        if not ((t >= path.begin - slack) & (t <= path.end + slack)).all():
            reason = f", when it was stopped by {self.event}" if self.event else ""
            raise ValueError(
                f"This run only covers the time from {self._model.when(path.begin)} to "
                f"{self._model.when(path.end)}{reason}."
            )
        return np.clip(t, path.begin, path.end)

    def _values(self, name: str, index: int | None) -> Callable[[Array], Array]:
        path, model = self._path, self._model
        place = model.places.get(name)
        if isinstance(place, slice):
            rows = range(place.start, place.stop)
            if not isinstance(index, int | np.integer) or not -len(rows) <= index < len(rows):
                raise IndexError(
                    f'{name} has {len(rows)} elements. Pick one, from run["{name}", 0] to '
                    f'run["{name}", {len(rows) - 1}], or use run.profile("{name}", time).'
                )
            return lambda t: path.states(t, rows[index])
        if index is not None:
            raise IndexError(f'{name} is a single number: write run["{name}"].')
        if place is not None:
            return lambda t: path.states(t, place)
        if name in model.inputs:
            return lambda t: np.asarray(path.signals[model.inputs.index(name)](t), dtype=float)

        def output(t: Array) -> Array:
            u = np.array([signal(t) for signal in path.signals]).reshape(len(path.signals), t.size)
            with np.errstate(all="ignore"):
                points = zip(path.states(t).T, u.T, strict=True)
                y = np.array([model.output(name, *point) for point in points])
            if not np.isfinite(y).all():
                time = model.when(t[np.argmin(np.isfinite(y))])
                raise ValueError(f"The output {name} is NaN or infinite at {time}.")
            return y

        return output

    def _impulses(self, name: str) -> tuple[tuple[float, float], ...]:
        """Return the impulses in an input, or in an output that depends on it directly."""
        model, found = self._model, []
        for t, i, area, x in self._path.kicks:
            weight = float(model.inputs[i] == name)
            if name in model.outputs:
                u = self._path.inputs(t)
                raised = u + (1 + abs(u[i])) * (np.arange(u.size) == i)
                weight = (model.output(name, x, raised) - model.output(name, x, u)) / (raised - u)[
                    i
                ]
            if weight:
                found.append((t, float(weight * area)))
        return tuple(found)
