"""Opening nbgrader's gradebook safely beside Formgrader and other commands."""

import os
import re
import sqlite3
import sysconfig
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from autograder.common.errors import CourseError
from autograder.course.folder import Course

BUSY_SECONDS = 60


@contextmanager
def open_gradebook(course: Course, *, create: bool = False) -> Iterator[Any]:
    """The course's `nbgrader.api.Gradebook`. Hold `course.locked()` to create or change it."""
    from nbgrader.api import Gradebook
    from sqlalchemy import make_url
    from sqlalchemy.exc import DBAPIError

    url = make_url(course.directory.db_url)
    path = _sqlite_file(course)
    try:
        if path is not None:
            if not path.exists():
                if not create:
                    raise CourseError("There is no gradebook yet. Run `pdc grade` first.")
                _create(path)
            url = url.set(database=str(path)).update_query_dict({"timeout": str(BUSY_SECONDS)})
        # nbgrader runs `alembic` by name when it meets an empty database.
        scripts = sysconfig.get_path("scripts")
        if scripts not in os.environ.get("PATH", "").split(os.pathsep):
            os.environ["PATH"] = os.environ.get("PATH", "") + os.pathsep + scripts
        with Gradebook(url, course.directory.course_id) as gradebook:
            yield gradebook
    except DBAPIError as error:
        raise CourseError(
            f"The gradebook could not be used: {error.orig}. What was already recorded is "
            "kept; run the command again once that is put right."
        ) from error


def back_up(course: Course) -> Path | None:
    """Copy an SQLite gradebook to a dated file beside it."""
    path = _sqlite_file(course)
    if path is None:
        return None
    copy = path.with_name(f"{path.stem}-{datetime.now():%Y%m%d-%H%M%S-%f}{path.suffix}")
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)
    return copy


def _sqlite_file(course: Course) -> Path | None:
    from sqlalchemy import make_url

    url = make_url(course.directory.db_url)
    is_file = url.get_backend_name() == "sqlite" and url.database
    return course.root / str(url.database) if is_file else None


def _create(path: Path) -> None:
    """Make an empty gradebook under another name, so that a half-made one is never seen."""
    from nbgrader.api import Base
    from sqlalchemy import URL, create_engine, text

    draft = path.with_name(f"{path.name}.part")
    draft.unlink(missing_ok=True)
    engine = create_engine(URL.create("sqlite", database=str(draft)))
    with engine.begin() as connection:
        connection.execute(text("PRAGMA synchronous = OFF"))
        Base.metadata.create_all(connection)
        connection.execute(text("CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL)"))
        head = _schema_version()
        connection.execute(text("INSERT INTO alembic_version VALUES (:head)"), {"head": head})
    engine.dispose()
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    draft.replace(path)


def _schema_version() -> str | None:
    """The last of nbgrader's migrations: the one that no other follows.

    Alembic is slow to import, so it is asked only if the files are not as plain as expected.
    """
    from nbgrader.dbutil import ALEMBIC_DIR

    code = "\n".join(x.read_text("utf-8") for x in Path(ALEMBIC_DIR, "versions").glob("*.py"))
    named, followed = (
        re.findall(rf"^{name} = ['\"]?(\w+)", code, re.MULTILINE)
        for name in ("revision", "down_revision")
    )
    last = set(named) - set(followed)
    if len(last) == 1 and len(named) == code.count("def upgrade("):
        return str(last.pop())
    from alembic.script import ScriptDirectory

    return ScriptDirectory(ALEMBIC_DIR).get_current_head()
