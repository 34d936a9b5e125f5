"""Keeping the data cells working for a student who has used the name `data` for something else."""

from collections.abc import Mapping
from typing import Any

from autograder.common.job import Script
from autograder.common.notebook_cells import is_given
from autograder.common.python_code import names_set_by
from pdclib.given import Given


def with_given_data(code: str, script: Script, at: int, trusted: Mapping[str, Any]) -> str:
    """The code that runs a cell. A data cell borrows the name back, and returns it afterwards.

    `trusted` holds the variables that the data cells have set so far.
    """
    if not is_given(script.cells[at]):
        return code
    above = [c["source"] for c in script.cells[:at] if c["cell_type"] == "code" and not is_given(c)]
    for name, value in trusted.items():
        if (
            isinstance(value, Given)
            and name not in names_set_by(code)
            and any(name in source and name in names_set_by(source) for source in above)
        ):
            borrow = f"_their_{name}, {name} = {name}, __import__('pdclib').Given._latest"
            code = f"{borrow}\n{code}\n{name} = _their_{name}"
    return code
