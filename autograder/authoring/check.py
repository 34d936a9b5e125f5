"""`pdc check`: is an assignment fit to hand out?"""

import ast
import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from autograder.authoring.imperfect import Copy, imperfect_copies, rounded_copy
from autograder.authoring.release import leaks, out_of_date, released_files
from autograder.authoring.samples import sample_job
from autograder.common import notebook_cells
from autograder.common.job import Run, Sample
from autograder.course.assignment import Assignment, Source
from autograder.course.folder import Course
from autograder.execute.pool import Pool
from autograder.grading.batch import imported_modules
from autograder.grading.plan import start_plan
from autograder.grading.submission import Plan

_PERSONAL = re.compile(r"\bpersonal\s*=\s*(True|False)\b")


@dataclass
class Soundness:
    faults: list[str] = field(default_factory=list)
    mistakes: int = 0  # known mistakes that were tried
    draws: int = 0  # sets of personal numbers that were tried


def check(course: Course, assignment: Assignment, pool: Pool, *, draws: int = 5) -> Soundness:
    found = Soundness([f"The students' {leak}" for leak in leaks(released_files(assignment))])
    for source in assignment.notebooks:
        found.faults += _faults_in_text(source)
    for name in out_of_date(course, assignment):
        path = course.folder("release", assignment.name) / name
        found.faults.append(f"{path} is not what the source generates. Run `pdc release`.")
    pool.preload(imported_modules(assignment))
    job = partial(sample_job, course, plan=_kernel_plan(course, assignment, pool))
    standard, personal = (_switched(assignment, personal=on) for on in (False, True))
    found.draws = draws if personal != standard else 0
    trials = [("the solution", standard, "s00", 1), ("the blank copy", standard, "s00", 0)]
    trials += [
        (f"the numbers of s{n:02}", personal, f"s{n:02}", 1) for n in range(1, found.draws + 1)
    ]
    running = [
        pool.submit(job(version, student, share=share, audit=bool(share)))
        for _, version, student, share in trials
    ]
    seen = set()
    copies: list[tuple[Copy, Assignment, str]] = []
    for (title, version, student, share), future in zip(trials, running, strict=True):
        outcome = future.result()
        samples: dict[str, Sample] = {}
        faults = [outcome.failure] if outcome.failure else []
        faults += [
            f"{s.name} was not run" for s in assignment.notebooks if s.name not in outcome.runs
        ]
        for run in outcome.runs.values():
            faults += _faults_in_solution(run) if share else _faults_in_blank(run)
            if run.audit and title == "the solution":
                found.mistakes += run.audit.mistakes_tried
            samples |= run.audit.samples if run.audit else {}
        found.faults += [f"With {title}: {fault}" for fault in faults if fault not in seen]
        seen.update(faults)
        if version is standard:
            copies += [(each, version, student) for each in imperfect_copies(samples)]
        elif samples:  # how much rounding matters depends on the numbers
            each = rounded_copy(samples)
            copies.append((replace(each, title=f"{each.title}, on {title}"), version, student))
    running = [pool.submit(job(version, who, edit=each.edit)) for each, version, who in copies]
    for (each, _, _), future in zip(copies, running, strict=True):
        outcome = future.result()
        faults = [outcome.failure] if outcome.failure else []
        faults += [fault for run in outcome.runs.values() for fault in each.faults(run)]
        found.faults += [f"With {each.title}: {fault}" for fault in faults]
    return found


def _kernel_plan(course: Course, assignment: Assignment, pool: Pool) -> Plan | None:
    """The kernel that `pdc grade` would choose, if there are ordinary tests that may need one."""
    if all(
        notebook_cells.grade_id(cell) in source.mark_tests
        for source in assignment.notebooks
        for cell in filter(notebook_cells.is_test, source.master["cells"])
    ):
        return None
    plan = start_plan(course, assignment, pool)()
    return Plan(plan.kernel, counts=plan.counts)


def _switched(assignment: Assignment, *, personal: bool) -> Assignment:
    notebooks = copy.deepcopy(assignment.notebooks)
    for source in notebooks:
        for cell in filter(
            notebook_cells.is_given, [*source.master["cells"], *source.released["cells"]]
        ):
            cell["source"] = _PERSONAL.sub(f"personal={personal}", cell["source"])
    return replace(assignment, notebooks=notebooks)


def _faults_in_text(source: Source) -> Iterator[str]:
    for number, cell in enumerate(source.released["cells"], 1):
        name = notebook_cells.grade_id(cell) or f"cell {number}"
        if cell.get("outputs") or (notebook_cells.is_answer(cell) and cell.get("attachments")):
            yield f"{name}: the students' version holds an output or an answer's attachment."
        if "given" in cell["metadata"].get("tags", ()) and not notebook_cells.is_given(cell):
            yield f"{name}: a cell tagged `given` has to be a read-only code cell."
        if test := source.mark_tests.get(name):
            if re.search(r"^\s*assert\b", cell["source"], re.MULTILINE):
                yield f"{name}: a visible `assert` would count in nbgrader and not in `pdc grade`."
            whole = source.master["cells"][number - 1]["source"]
            is_last = test.ends_with_run and _last_statement(whole) == _last_statement(test.code)
            only_helpers = not test.runs and not notebook_cells.points(cell)
            if not only_helpers and (test.runs != 1 or not is_last):
                yield f"{name}: the cell has to end with its one call of mark.run()."


def _last_statement(code: str) -> str:
    try:
        return ast.unparse(ast.parse(code).body[-1])
    except (SyntaxError, IndexError):
        return ""


def _faults_in_solution(run: Run) -> Iterator[str]:
    yield from [*run.review, *run.notes, *_errors(run), *(run.audit.faults if run.audit else ())]
    for label, answers in run.audit.slips.items() if run.audit else ():
        if len(set(answers)) == 1:
            yield f'{answers[0]}: no other answer has slip="{label}". Is that label misspelt?'
    for name, question in run.questions.items():
        if question.score is not None and question.score != question.points:
            lost = [f"{p.summary()} ({p.answer})" for p in question.parts if p.earned < p.points]
            why = " ".join(lost) or question.detail or question.message
            yield f"{name} gives {question.score:g} of {question.points:g}. {why}"
        offered = sum(part.points for part in question.parts)
        if question.parts and abs(offered - question.points) > 1e-6:
            yield f"{name} is worth {question.points:g}, but its answers add up to {offered:g}."
    for cell in run.cells:  # an explorer turns its own errors into a prompt
        pictured = any("image/png" in out.get("data", ()) for out in cell.get("outputs", ()))
        if cell["cell_type"] == "code" and "pdc.explore" in cell["source"] and not pictured:
            place = notebook_cells.grade_id(cell) or "an editable cell"
            yield f"the explorer in {place} draws nothing."
    yield from (f"a self-check refuses a right answer: {line}" for line in run.objections)


def _faults_in_blank(run: Run) -> Iterator[str]:
    yield from run.review
    for name, question in run.questions.items():
        if question.score:
            yield f"{name} gives {question.score:g} points for no answer."
    if any(question.parts for question in run.questions.values()):
        yield from _errors(run, but="NotImplementedError")


def _errors(run: Run, but: str = "") -> Iterator[str]:
    for cell in run.cells:
        for output in cell.get("outputs", ()):
            if output["output_type"] == "error" and output["ename"] != but:
                place = notebook_cells.grade_id(cell) or f"cell [{cell['execution_count']}]"
                yield f"{place} raises {output['ename']}: {output['evalue']}"
