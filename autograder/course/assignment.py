"""An assignment's source, in the three forms that releasing and grading need."""

import copy
import hashlib
import json
import logging
import shlex
from contextlib import chdir
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import Any

from autograder.common import notebook_cells, regions
from autograder.common.errors import CourseError
from autograder.common.results import Notebook
from autograder.common.settings import read_settings
from autograder.course.folder import Course
from autograder.course.light_nbgrader import import_nbgrader
from autograder.course.mark_usage import MarkTest, mark_tests


@dataclass(frozen=True)
class Source:
    """One notebook of an assignment."""

    name: str  # the file's name without `.ipynb`
    solution: Notebook  # as the instructor wrote it
    master: Notebook  # solutions removed, hidden tests kept: what nbgrader's gradebook holds
    released: Notebook  # what students get; cell for cell like `master`
    hidden: dict[str, str]  # test id -> the code of its hidden regions
    delimiters: regions.Delimiters

    @cached_property
    def mark_tests(self) -> dict[str, MarkTest]:
        """The tests that are written with `autograder.mark`, by id."""
        return mark_tests(self.hidden)


@dataclass(frozen=True)
class Assignment:
    name: str
    notebooks: list[Source]
    files: dict[str, bytes]  # data files and figures, by relative POSIX path
    editable: list[str]  # those of them for which a student's own version is used
    digest: str  # changes when anything that bears on marks does
    hidden_files: dict[str, bytes] = field(default_factory=dict)  # for tests only; not in `files`

    def points(self) -> tuple[float, float]:
        """The points that tests give, and those that a person gives."""
        graded = [
            c for s in self.notebooks for c in s.master["cells"] if notebook_cells.is_graded(c)
        ]
        automatic = sum(
            notebook_cells.points(cell) for cell in graded if notebook_cells.is_test(cell)
        )
        return automatic, sum(map(notebook_cells.points, graded)) - automatic


def load_assignment(course: Course, name: str) -> Assignment:
    """Read an assignment and put it through nbgrader's own release steps, writing nothing."""
    course.require(name)
    folder = course.folder("source", name)
    paths = sorted(path for path in folder.glob("*.ipynb") if not course.ignores(Path(path.name)))
    notebooks = [_load_notebook(course, name, path) for path in paths]
    files = {
        relative.as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and path.suffix != ".ipynb"
        and not course.ignores(relative := path.relative_to(folder))
    }
    editable = list(course.config.get("Autograde", {}).get("exclude_overwriting", {}).get(name, ()))
    digest = hashlib.sha256(json.dumps(editable).encode())
    for source in notebooks:
        digest.update(json.dumps([source.name, _content(course, source)]).encode())
    for relative_name, data in files.items():
        digest.update(relative_name.encode(errors="replace") + hashlib.sha256(data).digest())
    hidden = {path: files.pop(path) for path in _hidden_files(course, name, list(files))}
    return Assignment(name, notebooks, files, editable, digest.hexdigest(), hidden)


def _content(course: Course, source: Source) -> list[Any]:
    """What in a notebook bears on marks."""
    cells = source.master["cells"]
    content: list[Any] = [[c["metadata"].get(x) for x in ("nbgrader", "tags")] for c in cells]
    settings = course.config.get("InstantiateTests", {})
    hashed = settings.get("hashed_delimiter", "HASHED")
    salted = {notebook_cells.grade_id(c) for c in source.solution["cells"] if hashed in c["source"]}
    content += [
        (c["cell_type"], c["source"]) for c in cells if notebook_cells.grade_id(c) not in salted
    ]
    if salted:
        # nbgrader gives a hashed autotest a new random salt each time, so its text always differs.
        # What the text is made from stands in for it: the solution and the course's templates.
        templates = course.root / settings.get("autotest_filename", "autotests.yml")
        content += [cell["source"] for cell in source.solution["cells"]]
        content.append(templates.read_bytes().hex() if templates.is_file() else "")
    return content


def _hidden_files(course: Course, assignment: str, names: list[str]) -> list[str]:
    """The files that `Grading.hidden_files` names. A slip there would hand one out, so it stops."""
    patterns = read_settings(course.config).hidden_files
    if unknown := sorted(patterns.keys() - set(course.assignments())):
        raise CourseError(f"c.Grading.hidden_files names {unknown[0]!r}, which is no assignment.")
    found = set()
    for pattern in patterns.get(assignment, ()):
        within = f"{pattern.rstrip('/')}/*"  # if it names a folder
        matches = {name for name in names if fnmatch(name, pattern) or fnmatch(name, within)}
        if not matches:
            raise CourseError(
                f"c.Grading.hidden_files names {pattern!r}, which matches no data file in "
                f"{course.folder('source', assignment)}."
            )
        found |= matches
    return sorted(found)


def _load_notebook(course: Course, assignment: str, path: Path) -> Source:
    import_nbgrader("nbgrader.converters")
    import nbformat
    from nbgrader.converters import GenerateAssignment
    from nbgrader.nbgraderformat import SCHEMA_VERSION
    from nbgrader.preprocessors import CheckCellMetadata, SaveCells
    from traitlets.utils.importstring import import_item

    log = logging.Logger("release")  # its messages quote whole cells; the exception is enough
    log.addHandler(logging.NullHandler())
    converter = GenerateAssignment(coursedir=course.directory, config=course.config, log=log)
    resources = {
        "metadata": {"path": str(path.parent), "name": path.stem},
        "nbgrader": {"assignment": assignment, "notebook": path.stem, "student": "."},
    }
    master = None
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        tracked = [cell.metadata.nbgrader for cell in notebook.cells if "nbgrader" in cell.metadata]
        if any(metadata.get("schema_version", 0) < SCHEMA_VERSION for metadata in tracked):
            raise CourseError(
                f"{path} has the metadata of an older nbgrader. Bring it up to date with "
                f"`nbgrader update {shlex.quote(str(path.parent))}`, then run this command again."
            )
        solution = copy.deepcopy(notebook)
        with chdir(course.root):  # the paths of headers and autotest templates start there
            for entry in converter.preprocessors:
                step = import_item(entry) if isinstance(entry, str) else entry
                if isinstance(step, type) and issubclass(step, SaveCells):
                    # This step would write the gradebook. Keep what it would have written.
                    master = copy.deepcopy(notebook)
                elif step is CheckCellMetadata:
                    _check_metadata(notebook)
                else:
                    step = step(parent=converter) if isinstance(step, type) else step
                    notebook, resources = step(notebook, resources)
    except CourseError:
        raise
    except Exception as error:
        reason = str(error).strip().splitlines() or [type(error).__name__]
        raise CourseError(f"{path} is not a valid nbgrader source: {reason[0]}") from error
    if master is None or len(master.cells) != len(notebook.cells):
        raise CourseError(
            "GenerateAssignment.preprocessors must hold SaveCells, and no later step may add or "
            "remove cells."
        )
    notebook.metadata.pop("widgets", None)  # saved slider positions would give answers away
    delimiters = regions.read_delimiters(course.config)
    hidden = {
        str(notebook_cells.grade_id(cell)): code
        for cell in filter(notebook_cells.is_test, master.cells)
        if (code := regions.inside(cell.source, delimiters["hidden tests"]))
    }
    # Turn nbformat's node objects into plain dictionaries.
    solution, master, notebook = json.loads(json.dumps([solution, master, notebook]))
    return Source(path.stem, solution, master, notebook, hidden, delimiters)


def _check_metadata(notebook: Any) -> None:
    """nbgrader's check of the cells' metadata, which by itself checks its schema for each cell."""
    from jsonschema.validators import validator_for
    from nbgrader.nbgraderformat import MetadataValidator

    rules = MetadataValidator()
    schema = validator_for(rules.schema)(rules.schema)
    for cell in notebook.cells:
        if "nbgrader" in cell.metadata:
            schema.validate(cell.metadata.nbgrader)
    rules.schema = True  # the schema that allows anything; nbgrader's further rules still apply
    rules.validate_nb(notebook)
