"""A little of what notebooks usually do, done once in the server before it forks.

The first use of almost anything is slow: it imports modules, loads fonts and fills caches. Each
kernel is a new copy of the server, so it would pay for that again. Nothing here is from a course.
"""

import gc

from autograder.execute import kernel
from autograder.execute.fast_shell import FastShell
from pdclib._for_grader import reading

_CELL = """
import matplotlib.pyplot as plt
import numpy as np
import pdclib as pdc
from scipy.optimize import curve_fit

plt.plot([0, 1], label="$a_1$"), plt.xlabel("t"), plt.title("a"), plt.legend(), plt.show()
plt.uninstall_repl_displayhook()  # it draws each figure once more, for a window that is not there

# pdclib remembers the picture of each label, and these axes have the commonest round numbers.
for right, top in [(1, 10), (100, 50), (20, 500), (5, 200)]:
    pdc.plot({"a": ([0, right], [0, top]), "b": 1}, xlim=(0, right), ylim=(0, top))

number, g = 1.5, 1 / (pdc.s + 1)
curve = pdc.plants.reactor(V=1, F=1, k=1).simulate([0, 1], CAf=pdc.inputs.step())["CA"]
pdc.step(g).crossing(0.5)
np.genfromtxt(["t,y", "0,1"], delimiter=",", names=True)
curve_fit(lambda t, a: a * t, [1, 2], [2, 4.1])
formula = lambda t: np.exp(-t)
g
"""
_REQUESTS: list[reading.Request] = [
    {"kind": "value", "name": "number"},
    {"kind": "formula", "name": "formula", "points": [{"t": 1.0}] * 8, "own": True},
    {"kind": "transfer function", "name": "g"},
    {"kind": "coefficients", "name": "g"},
    {"kind": "curve", "name": "curve"},
]


def warm_up(shell: FastShell) -> None:
    """Leaves the shell with no variables and no history."""
    shell.run_cell(_CELL)  # if it fails, kernels are only slower
    for request in _REQUESTS:
        reading.read(shell.user_ns, request)
    kernel.grader_modules()
    gc.freeze()  # or `reset` would search all the libraries for garbage
    shell.reset(new_session=False)
