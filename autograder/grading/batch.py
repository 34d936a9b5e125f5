"""Grading a batch: what has changed is repaired, executed, marked and recorded."""

import ast
import hashlib
import json
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any

from autograder.common import results, scratch
from autograder.common.errors import CourseError
from autograder.common.files import write_atomically
from autograder.common.installed import code_digest
from autograder.common.job import Job, Outcome
from autograder.common.results import Result
from autograder.common.sanitise import as_text
from autograder.common.settings import read_settings
from autograder.course.assignment import Assignment, load_assignment
from autograder.course.collected import load_records
from autograder.course.folder import Course
from autograder.execute.pool import Pool
from autograder.gradebook.connect import open_gradebook
from autograder.gradebook.deadlines import apply_deadlines, read_deadlines
from autograder.gradebook.read import automatic_marks
from autograder.grading import last_run
from autograder.grading.plan import describe_kernel, start_plan
from autograder.grading.submission import Plan, Prepared, conclude, is_data_file, prepare
from autograder.grading.table import Batch, Row
from autograder.repair.submission import TIMESTAMP, Handin, read_handin


@dataclass(frozen=True)
class _Pending:
    student: str
    aliases: list[str]  # the roster's other ids for the student
    prepared: Prepared
    fingerprint: str
    timestamp: bytes
    previous: dict[str, Result]


def grade(
    course: Course,
    name: str,
    pool: Pool,
    *,
    force: bool = False,
    require_confinement: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Batch:
    """Grade `submitted/` into `autograded/` and the gradebook."""
    settings = read_settings(course.config)
    read_deadlines(course)  # a slip in these should stop us before the work, and not after
    with course.locked():
        inputs = last_run.read_inputs(course, name)
        assignment = load_assignment(course, name)
        students = course.students("submitted", name)
        if not students:
            raise CourseError(
                f"There are no submissions in {course.folder('submitted', name, '<student>')}. "
                f"Bring some in with `pdc collect {name} PATH`."
            )
        pool.preload(imported_modules(assignment))
        aliases = {r.student: r.aliases for r in load_records(course) if r.assignment == name}
        private = course.private_paths()
        batch = Batch(*assignment.points())
        wait_for_plan = start_plan(course, assignment, pool, force=force)

        def prepared_for(student: str, handin: Handin, plan: Plan | None) -> Prepared:
            place = str(course.folder("autograded", name, student))
            made = prepare(assignment, handin, settings, private, plan=plan, place=place)
            return replace(made, job=replace(made.job, require_confinement=require_confinement))

        # While the solution runs, another core would be idle. It starts on the first student, if
        # that one is sure to be graded. The outcome is used only if the plan leads to the same job.
        started = []
        first = students[0]
        if pool.size > 1 and (force or not course.folder("autograded", name, first).exists()):
            folder = course.folder("submitted", name, first)
            handin = read_handin(folder, settings, course.directory.ignore)
            job = prepared_for(first, handin, None).job
            started.append((job, pool.submit(job)))
        with open_gradebook(course, create=True) as gradebook:
            from autograder.gradebook.write import read_layout, record_assignment, record_submission

            said_once = record_assignment(course, gradebook, assignment)
            record = partial(record_submission, gradebook, read_layout(gradebook, name))
            stored = automatic_marks(course, gradebook, name)
            plan = wait_for_plan()
            batch.kernel = describe_kernel(plan)
            batch.notices += plan.notices
            version = [
                assignment.digest,
                settings,
                code_digest(),
                plan.kernel,
                plan.failed,
                plan.counts,
            ]

            def changed() -> Iterator[_Pending]:
                for student in students:
                    if as_text(student) != student:
                        cause = "The folder's name is not valid text. Rename it."
                        batch.rows.append(Row(as_text(student), None, [], [cause]))
                        continue
                    folder = course.folder("submitted", name, student)
                    handin = read_handin(folder, settings, course.directory.ignore)
                    known_as = aliases.get(student, [])
                    terms = [version, handin.digest(), known_as]
                    fingerprint = hashlib.sha256(repr(terms).encode()).hexdigest()
                    previous = _previous(course, assignment, student)
                    unconfined = any(result.unenforced for result in previous.values())
                    current = _is_current(
                        assignment, previous, fingerprint, stored.pop(student, {})
                    )
                    if current and not force and not (require_confinement and unconfined):
                        batch.add(student, previous)
                        progress(len(batch.rows), len(students))
                        continue
                    prepared = prepared_for(student, handin, plan)
                    timestamp = handin.files.get(TIMESTAMP, b"")
                    yield _Pending(student, known_as, prepared, fingerprint, timestamp, previous)

            progress(0, len(students))
            is_final = True  # nobody is to be graded again next time
            for pending, outcome in _run_all(pool, changed(), started):
                found = _keep(course, record, assignment, pending, outcome)
                is_final &= all(result.fingerprint for result in found.values())
                batch.add(pending.student, found)
                batch.graded += 1
                progress(len(batch.rows), len(students))
            batch.notices += apply_deadlines(course, gradebook, name)
        batch.rows.sort(key=lambda row: row.student)
        if is_final:
            last_run.remember(course, name, inputs, batch)
    batch.notices[:0] = said_once
    return batch


def imported_modules(assignment: Assignment) -> set[str]:
    """The installed libraries that the assignment imports in cells that students see."""
    found: set[str] = set()
    for source in assignment.notebooks:
        for cell in source.released["cells"]:
            for line in cell["source"].splitlines() if cell["cell_type"] == "code" else ():
                if line.startswith(("import ", "from ")):
                    with suppress(SyntaxError):
                        node: Any = ast.parse(line).body[0]
                        names = [node.module] if line[0] == "f" else [a.name for a in node.names]
                        found.update(filter(None, names))
    own = {name.split("/")[0].removesuffix(".py") for name in assignment.files}
    own.add("autograder")  # a kernel forgets it
    return {module for module in found if module.split(".")[0] not in own}


def _run_all(
    pool: Pool, waiting: Iterator[_Pending], started: list[tuple[Job, Future[Outcome]]]
) -> Iterator[tuple[_Pending, Outcome]]:
    """Outcomes as they come, with few enough jobs in hand that memory does not grow."""
    running: dict[Future[Outcome], _Pending] = {}
    while True:
        while len(running) < 2 * pool.size and (pending := next(waiting, None)):
            job = pending.prepared.job
            same = [future for earlier, future in started if earlier == job]
            running[same[0] if same else pool.submit(job)] = pending
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def _keep(
    course: Course,
    record: Callable[..., None],
    assignment: Assignment,
    pending: _Pending,
    outcome: Outcome,
) -> dict[str, Result]:
    """Record a student's marks, then write the autograded notebooks.

    The notebooks come last: their fingerprint is what tells the next run to skip this student.
    """
    ids = [pending.student, *pending.aliases]
    concluded = {
        source.name: conclude(source, pending.prepared.notebooks[source.name], outcome, ids)
        for source in assignment.notebooks
    }
    found = {name: result for name, (_, result) in concluded.items()}
    try:
        timestamp = _parse_timestamp(pending.timestamp)
    except (ValueError, OverflowError):
        timestamp = None
        next(iter(found.values())).review.append(f"{TIMESTAMP} does not hold a date and time.")
    record(pending.student, timestamp, found, pending.previous)
    folder = course.folder("autograded", assignment.name, pending.student)
    files = {name: data for name, data in outcome.files.items() if is_data_file(name)}
    notebooks = {f"{name}.ipynb" for name in found}  # replaced below, each in one step
    for path in folder.iterdir() if folder.is_dir() else ():
        if path.is_dir() and not path.is_symlink():
            scratch.remove(path)
        elif path.name not in notebooks:
            path.unlink()
    scratch.write_files(folder, files | ({TIMESTAMP: pending.timestamp} if timestamp else {}))
    retry = outcome.failure or any(run.retry for run in outcome.runs.values())
    for name, (notebook, result) in concluded.items():
        result.fingerprint = "" if retry else pending.fingerprint
        result.source_digest = assignment.digest
        results.store(notebook, result)
        write_atomically(folder / f"{name}.ipynb", json.dumps(notebook))
    return found


def _parse_timestamp(content: bytes) -> datetime | None:
    from nbgrader.utils import parse_utc

    text = content[:100].decode("utf-8-sig").strip()
    return parse_utc(text) if text else None


def _previous(course: Course, assignment: Assignment, student: str) -> dict[str, Result]:
    folder = course.folder("autograded", assignment.name, student)
    loaded = {s.name: results.load(folder / f"{s.name}.ipynb") for s in assignment.notebooks}
    return {name: pair[1] for name, pair in loaded.items() if pair}


def _is_current(
    assignment: Assignment,
    previous: dict[str, Result],
    fingerprint: str,
    stored: dict[tuple[str, str], Any],
) -> bool:
    marks = {(name, q.id): q.score for name, result in previous.items() for q in result.questions}
    fingerprints = [result.fingerprint for result in previous.values()]
    return fingerprints == [fingerprint] * len(assignment.notebooks) and marks == stored
