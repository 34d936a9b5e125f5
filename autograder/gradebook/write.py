"""Writing automatic marks. Each function is one transaction.

Manual marks stay, except the zeros given for an unreadable file once a good one has replaced it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from nbgrader import api

from autograder.common import notebook_cells
from autograder.common.errors import CourseError
from autograder.common.results import Result
from autograder.course.assignment import Assignment, Source
from autograder.course.folder import Course
from autograder.gradebook.connect import back_up

_ZEROS_CLEARED = (
    "A readable file has replaced the unreadable one, so that one's zeros were removed."
)


@dataclass(frozen=True)
class _Cells:
    id: str  # of their notebook
    graded: list[Any]  # rows with the `id`, `name` and `max_score` of each cell that has a mark
    commented: list[Any]  # rows with the `id` and `name` of each cell that has a comment


@dataclass(frozen=True)
class Layout:
    """The gradebook's ids for an assignment, and for the cells of its notebooks."""

    assignment_id: str
    notebooks: dict[str, _Cells]


def record_assignment(course: Course, gradebook: Any, assignment: Assignment) -> list[str]:
    """Make the gradebook's cells those of the source, even after submissions. Returns notices."""
    db = gradebook.db
    stored = db.query(api.Assignment).filter_by(name=assignment.name).one_or_none()
    notices = _save_what_will_go(course, stored, assignment) if stored else []
    if stored is None:
        stored = api.Assignment(assignment.name, course_id=gradebook.course_id)
        db.add(stored)
    sources = {source.name: source for source in assignment.notebooks}
    notebooks = {notebook.name: notebook for notebook in stored.notebooks}
    for name, notebook in notebooks.items():
        if name not in sources:
            for cell in _marked_cells(notebook):
                _delete_cell(db, cell)
            for row in [*notebook.source_cells, *notebook.submissions, notebook]:
                db.delete(row)
    for name, source in sources.items():
        if name not in notebooks:
            notebooks[name] = api.Notebook(name=name, assignment=stored)
            db.add(notebooks[name])
        notebooks[name].kernelspec = json.dumps(source.master["metadata"].get("kernelspec", {}))
        _record_cells(db, notebooks[name], source)
    db.commit()
    return notices


def read_layout(gradebook: Any, assignment: str) -> Layout:
    """Read once what `record_submission` needs for every student."""
    db, stored = gradebook.db, gradebook.find_assignment(assignment)

    def listed(notebook: Any, table: Any, *columns: Any) -> list[Any]:
        # Ask for columns: after each commit, SQLAlchemy reloads whole objects one query at a time.
        return list(db.query(table.id, table.name, *columns).filter_by(notebook_id=notebook.id))

    notebooks = {}
    for notebook in stored.notebooks:
        tasks = listed(notebook, api.TaskCell, api.TaskCell.max_score)
        graded = listed(notebook, api.GradeCell, api.GradeCell.max_score)
        answers = listed(notebook, api.SolutionCell)
        notebooks[notebook.name] = _Cells(notebook.id, graded + tasks, answers + tasks)
    return Layout(stored.id, notebooks)


def record_submission(
    gradebook: Any,
    layout: Layout,
    student: str,
    timestamp: datetime | None,
    results: Mapping[str, Result],
    previous: Mapping[str, Result],
) -> None:
    """Store a student's automatic marks, by notebook. `previous` is what was stored before."""
    db = gradebook.db
    owners = {"assignment_id": layout.assignment_id, "student_id": student}
    with db.no_autoflush:  # or each query would first write what has been added so far
        # Ask for ids first: nbgrader's query for a whole object also adds up all its scores.
        found = db.query(api.SubmittedAssignment.id).filter_by(**owners).scalar()
        if found is not None:
            submission = db.get(api.SubmittedAssignment, found)
        else:
            submission = api.SubmittedAssignment(**owners)
            db.add(submission)
        if db.query(api.Student.id).filter_by(id=student).scalar() is None:
            db.add(api.Student(id=student))
        submission.timestamp = timestamp
        existing = {handed.notebook_id: handed for handed in submission.notebooks}
        for name, notebook in layout.notebooks.items():
            handed = existing.get(notebook.id)
            if handed is None:
                handed = api.SubmittedNotebook(notebook_id=notebook.id, assignment=submission)
                db.add(handed)
            _record_notebook(db, notebook, handed, results[name], previous.get(name))
    db.commit()


def _record_notebook(
    db: Any, notebook: _Cells, handed: Any, result: Result, previous: Result | None
) -> None:
    grades = {grade.cell_id: grade for grade in handed.grades}
    comments = {comment.cell_id: comment for comment in handed.comments}
    questions = {question.id: question for question in result.questions}
    new: dict[Any, list[dict[str, Any]]] = {api.Grade: [], api.Comment: []}
    for cell in notebook.graded:
        score = questions[cell.name].score
        if (grade := grades.get(cell.id)) is None:
            values = {"auto_score": score, "needs_manual_grade": score is None}
            new[api.Grade].append({"cell_id": cell.id, **values})
            continue
        changed = f"{cell.name} was marked by hand, and has changed since."
        waiting = grade.needs_manual_grade and previous is not None and changed in previous.review
        if grade.manual_score == 0 and _replaces_unreadable(result, previous):
            grade.manual_score = None  # it would hide the mark that the new file earns
            if _ZEROS_CLEARED not in result.review:
                result.review.append(_ZEROS_CLEARED)
        if grade.manual_score is None:
            grade.needs_manual_grade = score is None
        elif waiting or _marked_other_work(cell.name, result, previous):
            grade.needs_manual_grade = True
            result.review.append(changed)
        if (grade.manual_score or 0) > cell.max_score:
            result.review.append(
                f"The manual mark for {cell.name} is over its {cell.max_score:g} points."
            )
        grade.auto_score = score
    for cell in notebook.commented:
        untouched = result.readable and result.answers.get(cell.name) == ""
        text = "No response." if untouched else None
        if cell.id in comments:
            comments[cell.id].auto_comment = text
        else:
            new[api.Comment].append({"cell_id": cell.id, "auto_comment": text})
    # The instructor also sets and clears this flag. So that a regrade does not undo that, change
    # the flag only when there is a new reason for a review, or when the last reason has gone.
    earlier = previous.review if previous else []
    if set(result.review) - set(earlier) or (earlier and not result.review):
        handed.flagged = bool(result.review)
    db.flush()  # which gives a new notebook its id
    for kind, rows in new.items():  # as plain rows, since an object for each takes far longer
        if rows:
            db.execute(kind.__table__.insert(), [x | {"notebook_id": handed.id} for x in rows])


def _replaces_unreadable(result: Result, previous: Result | None) -> bool:
    """Whether there is work to mark now, where the last grading could read no answer at all."""
    if previous is None or previous.readable or any(previous.answers.values()):
        return False
    return result.readable


def _marked_other_work(name: str, result: Result, previous: Result | None) -> bool:
    """Whether the work on a question differs from what it was at the last grading."""
    if previous is None:
        return False
    if name in result.answers:
        return previous.answers.get(name) != result.answers[name]
    before, now = ([q for q in r.questions if q.id == name] for r in (previous, result))
    return previous.answers != result.answers and before != now


def _wanted_cells(source: Source) -> dict[tuple[type, str], dict[str, Any]]:
    wanted: dict[tuple[type, str], dict[str, Any]] = {}
    for cell in source.master["cells"]:
        if (name := notebook_cells.grade_id(cell)) is None:
            continue
        meta, kind = cell["metadata"]["nbgrader"], cell["cell_type"]
        if notebook_cells.is_graded(cell):
            table = api.TaskCell if notebook_cells.is_task(cell) else api.GradeCell
            wanted[table, name] = {"max_score": notebook_cells.points(cell), "cell_type": kind}
        if notebook_cells.is_answer(cell):
            wanted[api.SolutionCell, name] = {}
        locked = not notebook_cells.is_answer(cell) and bool(meta["grade"] or meta["locked"])
        content = {"source": cell["source"], "checksum": meta.get("checksum")}
        wanted[api.SourceCell, name] = {"cell_type": kind, "locked": locked, **content}
    return wanted


def _record_cells(db: Any, notebook: Any, source: Source) -> None:
    wanted = _wanted_cells(source)
    rows = {(type(c), c.name): c for c in [*_marked_cells(notebook), *notebook.source_cells]}
    for key in rows.keys() - wanted.keys():
        _delete_cell(db, rows[key])
    for (table, name), values in wanted.items():
        if row := rows.get((table, name)):
            for column, value in values.items():
                setattr(row, column, value)
            continue
        row = table(id=api.new_uuid(), name=name, notebook=notebook, **values)
        db.add(row)
        for handed in notebook.submissions:
            if table in (api.GradeCell, api.TaskCell):
                db.add(api.Grade(cell_id=row.id, notebook=handed))
            if table in (api.SolutionCell, api.TaskCell):
                db.add(api.Comment(cell_id=row.id, notebook=handed))


def _save_what_will_go(course: Course, stored: Any, assignment: Assignment) -> list[str]:
    """Back the gradebook up if cells that someone has marked are no longer in the source."""
    wanted = {source.name: _wanted_cells(source) for source in assignment.notebooks}
    going = {
        cell.name
        for notebook in stored.notebooks
        for cell in _marked_cells(notebook)
        if (type(cell), cell.name) not in wanted.get(notebook.name, {})
        and (
            any(g.manual_score is not None or g.extra_credit for g in cell.grades or ())
            or any(comment.manual_comment for comment in cell.comments or ())
        )
    }
    if not going:
        return []
    names = ", ".join(sorted(going))
    copy = back_up(course)
    if copy is None:
        raise CourseError(
            f"{names} left the source but has manual marks or comments. Put it back, or clear "
            "those in Formgrader first."
        )
    return [f"{names} left the source. Its manual marks and comments are kept in {copy.name}."]


def _marked_cells(notebook: Any) -> list[Any]:
    return [*notebook.grade_cells, *notebook.solution_cells, *notebook.task_cells]


def _delete_cell(db: Any, cell: Any) -> None:
    for kind in ("grades", "comments"):
        for row in getattr(cell, kind, None) or ():
            db.delete(row)
    db.delete(cell)
