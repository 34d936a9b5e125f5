"""What nbgrader's metadata says of a cell, without the two seconds that importing it takes."""

from autograder.common.results import Cell


def grade_id(cell: Cell) -> str | None:
    """The id by which nbgrader tracks the cell, if it does."""
    metadata = cell["metadata"].get("nbgrader", {})
    tracked = any(map(metadata.get, ("grade", "solution", "locked", "task")))
    return str(metadata["grade_id"]) if tracked else None


def is_answer(cell: Cell) -> bool:
    """A cell that the student fills in."""
    return _flag(cell, "solution")


def is_task(cell: Cell) -> bool:
    return _flag(cell, "task")


def is_graded(cell: Cell) -> bool:
    """A cell that carries points: a test, a written answer or a task."""
    return _flag(cell, "grade") or is_task(cell)


def is_test(cell: Cell) -> bool:
    return _flag(cell, "grade") and not is_answer(cell) and cell["cell_type"] == "code"


def is_given(cell: Cell) -> bool:
    """A read-only cell that sets the problem's data, and that the marker therefore runs too."""
    read_only = _flag(cell, "locked") and not is_answer(cell) and cell["cell_type"] == "code"
    return read_only and "given" in cell["metadata"].get("tags", ())


def is_skipped(cell: Cell) -> bool:
    """A cell with the tag that tells Jupyter's tools not to run it."""
    return "skip-execution" in cell["metadata"].get("tags", ())


def points(cell: Cell) -> float:
    return float(cell["metadata"]["nbgrader"].get("points", 0))


def _flag(cell: Cell, name: str) -> bool:
    return bool(cell["metadata"].get("nbgrader", {}).get(name))
