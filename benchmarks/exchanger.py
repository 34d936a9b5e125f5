"""Time the double-pipe exchanger with and without its sparsity, beside SciPy's BDF.

Run as `python benchmarks/exchanger.py [CELLS]`. Each run finds the steady state, steps the feed
by one degree and follows the outlet for a minute.
"""

import sys
from collections.abc import Callable
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import spsolve

from pdclib import plants
from pdclib.inputs import step

Array = NDArray[np.float64]
TIMES = np.linspace(0, 60, 601)


def supplied(cells: int, use_sparsity: bool) -> Array:
    """The outlet of the supplied exchanger."""
    pipe = plants.exchanger(
        length=5, v=1, tau_HL=4, tau_SW=2, tau_WL=6, cells=cells, sparse=use_sparsity
    )
    return pipe.simulate(TIMES, Tf=20 + step(1), Ts=120)["T_out"].y


def peer(cells: int) -> Array:
    """The same outlet from SciPy, given the sparse Jacobian and the same tolerances."""
    sweep, one = cells / 5, sparse.eye(cells)
    liquid = sweep * (sparse.eye(cells, k=-1) - one) - one / 4
    A = sparse.bmat([[liquid, one / 4], [one / 6, -one * (1 / 2 + 1 / 6)]], format="csc")
    feed = sweep * (np.arange(2 * cells) == 0)
    steam = np.repeat([0, 120 / 2], cells)
    start, forcing = spsolve(A, -20 * feed - steam), 21 * feed + steam
    solution = solve_ivp(
        lambda _, x: A @ x + forcing, (0, 60), start, "BDF", TIMES, jac=A, rtol=1e-11, atol=1e-11
    )
    return np.asarray(solution.y[cells - 1])


def main(cells: int) -> None:
    """Print each time, its ratio to the first, and the largest difference in the outlet."""
    supplied(20, True)  # pays for the imports
    cases: dict[str, Callable[[], Array]] = {
        "pdclib, sparse": lambda: supplied(cells, True),
        "pdclib, dense": lambda: supplied(cells, False),
        "SciPy BDF, sparse": lambda: peer(cells),
    }
    print(f"Exchanger with {cells} cells")
    results = []
    for name, case in cases.items():
        start = perf_counter()
        outlet = case()
        results.append((perf_counter() - start, outlet))
        seconds, (first, reference) = results[-1][0], results[0]
        gap = abs(outlet - reference).max()
        print(f"{name:18} {seconds:7.2f} s  {seconds / first:6.1f} ×  outlet within {gap:.0e} °C")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
