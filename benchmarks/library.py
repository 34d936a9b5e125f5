"""Time pdclib's linear core beside python-control: `python benchmarks/library.py`.

Exits with status 1 if a ratio misses its target.
"""

import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from functools import partial

import control
import numpy as np

import pdclib as pdc

TRAIN = (0.943396 / (37.7358 * pdc.s + 1)) ** 5


def best(
    *jobs: Callable[[], object], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Return each job's shortest time. They take turns, so a busy spell slows them all."""
    timers = [timeit.Timer(job, timer=clock) for job in jobs]
    times = [[min(timer.repeat(3, number=1)) for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def report(name: str, times: list[float], low: float = 0, high: float = np.inf) -> bool:
    """Print two times and their ratio, and say whether it is within the target."""
    ratio = times[1] / times[0]
    met = low <= ratio <= high
    target = f"at least {low:g}" if low else f"at most {high:g}"
    print(
        f"{name:<50}{times[0] * 1e3:9.2f} ms{times[1] * 1e3:9.2f} ms   "
        f"ratio {ratio:5.1f} ({target}){'' if met else '  MISSED'}"
    )
    return met


def step_response() -> bool:
    """The five-reactor train at 1,001 points."""
    t, peer = np.linspace(0, 600, 1001), TRAIN.to_control()
    ours, theirs = partial(pdc.step, TRAIN, t), partial(control.step_response, peer, t)
    np.testing.assert_allclose(ours().y, theirs().outputs, atol=1e-9)
    return report("step response: pdclib, control", best(ours, theirs, rounds=30), low=20)


def growth(kind: str) -> bool:
    """Ten times the points should cost about ten times as much; a quadratic cost gives 100."""

    def job(count: int) -> Callable[[], object]:
        if kind == "even grid":
            return partial(pdc.step, TRAIN, np.linspace(0, 600, count))
        t = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, count))
        if kind == "uneven grid":
            return partial(pdc.step, TRAIN, 600 * t / count)
        return partial(pdc.response, TRAIN * pdc.delay(0.3), pdc.inputs.sampled(t, np.sin(t)), t)

    # Processor time, because only the longer job would be interrupted by other programs.
    times = best(job(20_000), job(200_000), rounds=1, clock=time.process_time)
    return report(f"{kind}: 20,000 points, 200,000 points", times, high=20)


def import_time() -> bool:
    """A fresh interpreter that imports the library and makes one model."""
    jobs = [
        partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for code in (f"import {name}; {name}.tf([1], [1, 1])" for name in ("pdclib", "control"))
    ]
    return report("import: pdclib, control", best(*jobs, rounds=1), low=3)


if __name__ == "__main__":
    kinds = ("even grid", "uneven grid", "sampled input")
    sys.exit(0 if all([step_response(), *map(growth, kinds), import_time()]) else 1)
