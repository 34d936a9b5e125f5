"""What is done ahead of time, or skipped, to make a kernel quick."""

import subprocess
import sys

import pytest
from IPython.core.inputtransformer2 import TransformerManager

from autograder.execute.fast_shell import _MAYBE_NOT_PYTHON
from autograder.execute.launch import base_environment, head_start, launcher

WARM_UP = """
from autograder.execute import fast_shell, warm_up
shell = fast_shell.make_shell()
shell.run_cell(warm_up._CELL).raise_error()
for request in warm_up._REQUESTS:
    assert "real" in warm_up.reading.read(shell.user_ns, request), request
"""


def test_all_of_the_warm_up_runs(monkeypatch, tmp_path):
    for name, value in base_environment().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    subprocess.run([sys.executable, "-c", WARM_UP], check=True)


@pytest.mark.parametrize("changed", [False, True])
def test_a_head_start_is_used_once_and_only_in_the_same_environment(monkeypatch, changed):
    started = []
    monkeypatch.setattr("autograder.execute.launch.CAN_FORK", False)
    monkeypatch.setattr("autograder.execute.launch.Launcher", lambda *_: started.append(1))
    with head_start():
        if changed:
            monkeypatch.setenv("PYTHONPATH", "elsewhere")
        with launcher():
            assert len(started) == 1 + changed
        with launcher():
            assert len(started) == 2 + changed


@pytest.mark.parametrize(
    "cell",
    [
        *(f"a = 1\n{line}" for line in ("%time a", "!ls", "a?", "?a", ",f a", ";f a", "/f a")),
        *(f"a = 1\n{line}" for line in ("b = %pwd", "b =!ls", "b = \\\n  !ls", "if a:\n\t%pwd")),
        *(
            f"{prompt}a = 1\n"
            for prompt in ("  ", "%%time\n", ">>> ", "In [1]: ", "[ins] In [1]: ")
        ),
        "a = 1\n   ...: b = 2",
    ],
)
def test_ipythons_own_syntax_is_never_taken_for_plain_python(cell):
    assert TransformerManager().transform_cell(cell).rstrip() != cell.rstrip()
    assert _MAYBE_NOT_PYTHON.search(cell)
