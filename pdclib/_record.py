"""What the identification methods share: a checked record, and the models' step responses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pdclib._validate import Array, number, plain
from pdclib.inputs import Signal

Modes = list[tuple[complex, complex]]


class Record(NamedTuple):
    """A step test; `u0` is the input before the first sample."""

    t: Array
    u: Array
    y: Array
    u0: float


def checked(t: ArrayLike, u: ArrayLike, y: ArrayLike, u0: float | None, least: int) -> Record:
    """Return the record as arrays, or say why no model can come from it."""
    times, outputs = _column("t", t), _column("y", y)
    if isinstance(u, Signal):
        u0 = u.initial if u0 is None else u0
        u = _held(u, times)
    elif callable(u):
        u = u(times)
    inputs = _column("u", u)
    if not len(times) == len(inputs) == len(outputs):
        raise ValueError(
            "t, u and y need one value for each sample, but their lengths are "
            f"{len(times)}, {len(inputs)} and {len(outputs)}."
        )
    if (back := np.flatnonzero(np.diff(times) < 0)).size:
        i = back[0]
        raise ValueError(
            f"Time runs backwards: t[{i}] is {times[i]:g} and t[{i + 1}] is {times[i + 1]:g}. "
            "Check that the arguments are in the order t, u, y."
        )
    if (count := len(np.unique(times))) < least:
        raise ValueError(f"This method needs at least {least} different times, but t has {count}.")
    before = float(inputs[0]) if u0 is None else number(u0, "u0")
    if np.all(inputs == before):
        raise ValueError(
            f"The input is {before:g} throughout, so the record shows no step. If it starts after "
            "the step, give the earlier input value, for example u0=0."
        )
    moved = times[np.argmax(inputs != before)]
    if (count := len(np.unique(times[times > moved]))) < least - 1:
        raise ValueError(
            f"The input first changes at t = {moved:g}, and only {count} samples follow. "
            "Record the response for longer."
        )
    if np.all(outputs == outputs[0]):
        raise ValueError(
            f"The output is {outputs[0]:g} throughout, so there is no response to identify. "
            "Check that y is the measured column."
        )
    return Record(times, inputs, outputs, before)


def _held(u: Signal, t: Array) -> Array:
    """Sample a signal, unless holding each sample until the next would make it another signal."""
    if len(t) < 2:
        return np.asarray(u(t))
    nudge = 1e-9 * np.ptp(t)  # A jump within rounding of a sample time belongs to that sample.
    values = np.asarray(u(t + nudge))
    probes = np.concatenate([t[:-1] + 0.382 * np.diff(t), np.add(u.breakpoints, nudge)])
    probes = probes[probes < t[-1]]
    last = np.searchsorted(np.sort(t), probes, side="right")
    if u.impulses or (u(probes) != np.append(u.initial, values[np.argsort(t)])[last]).any():
        raise ValueError(
            "This method holds each value of the input until the next sample, but this signal "
            "moves between or before the samples, or has an impulse. Start the record earlier and "
            "put each jump at a sample time, or pass u(t) if holding it is close enough."
        )
    return values


def _column(name: str, values: ArrayLike) -> Array:
    plain(values, name)
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "cmM":  # a cast would silently drop part of the value, or its unit
            raise TypeError
        array = raw.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a list or array of real numbers.") from None
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be one column with a value for each sample, "
            f"but its shape is {array.shape}."
        )
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise ValueError(
            f"{name}[{bad[0]}] is {array[bad[0]]}. Remove that sample from t, u and y."
        )
    return array


def lags(tau: float, zeta: float) -> tuple[float, float]:
    """Return the slow and fast time constants of τ²s² + 2ζτs + 1, for ζ ≥ 1."""
    spread = zeta + math.sqrt((zeta - 1) * (zeta + 1))
    return tau * spread, tau / spread


def modes(tau: float, zeta: float | None = None) -> Modes:
    """Return pairs (r, p) such that the unit step response is 1 − Re Σ r·exp(p·t).

    The model is 1/(τs + 1) without `zeta`, and 1/(τ²s² + 2ζτs + 1) with it.
    """
    if zeta is None:
        return [(1.0, -1 / tau)]
    # Splitting a double pole this little moves the response by about 1e-10.
    if abs(zeta - 1) < 1e-10:
        zeta = 1 + 1e-10
    if zeta > 1:
        slow, fast = lags(tau, zeta)
        return [(slow / (slow - fast), -1 / slow), (fast / (fast - slow), -1 / fast)]
    beta = math.sqrt((1 - zeta) * (1 + zeta))
    return [(complex(1, -zeta / beta), complex(-zeta, beta) / tau)]


def unit_step(terms: Modes, t: ArrayLike) -> Array:
    """Return the unit step response at times t ≥ 0."""
    times = np.asarray(t, dtype=float)
    return np.asarray(1 - sum(np.real(r * np.exp(p * times)) for r, p in terms))


def held_response(terms: Modes, at: Array, sizes: Array, t: Array) -> Array:
    """Return the exact response at `t` to steps of the given sizes at the sorted times `at`."""
    last = np.searchsorted(at, t, side="right") - 1
    started = last >= 0
    last = np.maximum(last, 0)
    since = np.maximum(t - at[last], 0)
    response = np.cumsum(sizes)[last]
    for r, p in terms:
        # state[k] = Σ sizes[j]·exp(p·(at[k] − at[j])) over j ≤ k, by repeated doubling.
        state = sizes.astype(type(p))
        decay = np.exp(p * np.diff(at, prepend=at[0]))
        reach = 1
        while reach < len(at):
            state[reach:] += decay[reach:] * state[:-reach]
            decay[reach:] = decay[reach:] * decay[:-reach]
            reach *= 2
        response = response - np.real(r * state[last] * np.exp(p * since))
    return np.where(started, response, 0.0)
