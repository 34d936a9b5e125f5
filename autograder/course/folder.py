"""A course folder: where its files are, and what its `nbgrader_config.py` says."""

import difflib
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, get_args

from filelock import FileLock, Timeout
from jupyter_core.paths import jupyter_config_path
from traitlets.config.loader import Config, PyFileConfigLoader

from autograder.common.errors import CourseError
from autograder.common.files import is_ignored
from autograder.course.light_nbgrader import import_nbgrader

CONFIG_FILE = "nbgrader_config.py"
Step = Literal["source", "release", "submitted", "autograded", "feedback"]


@dataclass(frozen=True)
class Course:
    """An nbgrader course."""

    config: Config

    @cached_property
    def directory(self) -> Any:
        """nbgrader's own `CourseDirectory`. It is made on first use, as importing it takes time."""
        import_nbgrader("nbgrader.coursedir")
        from nbgrader.coursedir import CourseDirectory

        return CourseDirectory(config=self.config)

    @property
    def root(self) -> Path:
        return Path(self.config.CourseDirectory.root)

    def folder(self, step: Step, assignment: str, student: str = ".") -> Path:
        """Where one step keeps an assignment, for example `submitted/<student>/<assignment>`."""
        name = getattr(self.directory, f"{step}_directory")
        return Path(self.directory.format_path(name, student, assignment))

    def notes_folder(self) -> Path:
        """Where `pdc grade` keeps what it could work out again, to save time."""
        autograded: str = self.config.CourseDirectory.get("autograded_directory", "autograded")
        return self.root / autograded / ".pdc"

    def assignments(self) -> list[str]:
        """The names of all assignments that have a source notebook."""
        found = self._fill_in(self.folder("source", "\0"))
        return [name for name in found if any(self.folder("source", name).glob("*.ipynb"))]

    def require(self, assignment: str) -> None:
        """Refuse the name of an assignment that has no source."""
        known = self.assignments()
        if assignment not in known:
            close = difflib.get_close_matches(assignment, known, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}."
            raise CourseError(
                f"There is no notebook in {self.folder('source', assignment)}. "
                + (hint if known else "The course has no assignments.")
            )

    def students(self, step: Step, assignment: str) -> list[str]:
        """The ids that have a folder for the assignment at this step, less the excluded ones."""
        excluded = self.excluded_students()
        found = self._fill_in(self.folder(step, assignment, "\0"))
        return [student for student in found if student not in excluded]

    def excluded_students(self) -> set[str]:
        """The ids in `CourseDirectory.student_id_exclude`, which every command leaves out."""
        return {name.strip() for name in self.directory.student_id_exclude.split(",")}

    def ignores(self, relative: Path) -> bool:
        """Whether `CourseDirectory.ignore` covers this file or a folder above it."""
        return is_ignored(relative, self.directory.ignore)

    def private_paths(self) -> tuple[str, ...]:
        """Everywhere that solutions, marks or students' work may lie."""
        steps = [getattr(self.directory, f"{step}_directory") for step in get_args(Step)]
        exchange = self.config.get("Exchange", {}).get("root", "/usr/local/share/nbgrader/exchange")
        database = self.directory.db_url.removeprefix("sqlite:///")
        return tuple(str(self.root / path) for path in (".", *steps, exchange, database))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the course's lock, waiting for any other `pdc` command that changes the course."""
        lock = FileLock(self.root / ".pdc.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            print("Waiting for another pdc command on this course to finish.", file=sys.stderr)
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @staticmethod
    def _fill_in(template: Path) -> list[str]:
        """The names that make the template an existing folder.

        The template has a NUL character, which no real path can hold, where the name goes.
        """
        index = next(i for i, part in enumerate(template.parts) if "\0" in part)
        before, after = template.parts[index].split("\0")
        parent, rest = Path(*template.parts[:index]), template.parts[index + 1 :]
        return sorted(
            entry.name.removeprefix(before).removesuffix(after)
            for entry in (parent.iterdir() if parent.is_dir() else ())
            if entry.name.startswith(before)
            and entry.name.endswith(after)
            and not entry.name.startswith(".")
            and entry.joinpath(*rest).is_dir()
        )


def load_course(folder: Path | str = ".") -> Course:
    """Read the course in `folder`, and the user's and system's nbgrader settings beneath it."""
    folder = Path(folder).resolve()
    config = Config()
    for place in [*map(Path, reversed(jupyter_config_path())), folder]:
        config.merge(_read_config(place))
    root = (folder / config.CourseDirectory.get("root", ".")).resolve()
    if root != folder:
        config.merge(_read_config(root))
    config.CourseDirectory.root = str(root)
    course = Course(config)
    if not (folder / CONFIG_FILE).exists() and not course.assignments():
        raise CourseError(
            f"{folder} is not a course: it has no {CONFIG_FILE}. "
            "Change to your course's folder, or make one with `pdc init DIR`."
        )
    return course


def _read_config(folder: Path) -> Config:
    if not (folder / CONFIG_FILE).is_file():
        return Config()
    sys.path.insert(0, str(folder))  # nbgrader lets the file import plug-ins that lie beside it
    try:
        with chdir(folder):
            return PyFileConfigLoader(CONFIG_FILE, path=str(folder)).load_config()
    except Exception as error:
        raise CourseError(f"{folder / CONFIG_FILE}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(folder))
