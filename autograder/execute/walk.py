"""One pass through one notebook: the kernel runs each cell, and each test gets its mark."""

import io
import traceback
from contextlib import closing, redirect_stdout
from dataclasses import replace
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np

import pdclib
from autograder.common import notebook_cells, python_code
from autograder.common.errors import CourseError
from autograder.common.job import Audit, Job, Run, Script, Test
from autograder.common.results import Cell, Question
from autograder.execute import bad_lines, verdicts
from autograder.execute.clock import Hangs
from autograder.execute.kernel_client import DOUBTS, Exchange, KernelClient
from autograder.execute.late_answers import LateAnswers
from autograder.mark import data_cells, session
from pdclib._for_grader import Unusable, reading
from pdclib.given import Given


class Walk:
    def __init__(self, script: Script, kernel: KernelClient, job: Job) -> None:
        self.script, self.kernel, self.settings = script, kernel, job.settings
        self.run = Run(script.cells, audit=Audit() if job.audit else None)
        files = hash(tuple((job.source_files | job.hidden_files).items()))
        self.session = session.current = session.Session(self.ask, self.run.audit, files)
        self.trusted: dict[str, Any] = {"np": np, "pdc": pdclib, "s": pdclib.s}
        self.uses_mark = any(test.trusted for test in script.tests.values())
        self.shortcuts = {} if job.audit else script.shortcuts
        self.at = 0  # the index of the cell that is being run
        code = [i for i, cell in enumerate(script.cells) if cell["cell_type"] == "code"]
        self.numbers = {index: number for number, index in enumerate(code, 1)}  # as in "Cell [3]"
        self.losses = bad_lines.Losses()
        self.late = LateAnswers(script, kernel, self.message_to_run_ahead)
        self.hangs = Hangs(script.cells[index]["source"] for index in script.written)
        self.endless: dict[str, str] = {}  # answer -> the time limit that reading it hit
        Given._latest = None

    def through(self) -> Run:
        with closing(self.late):
            for index, number in self.numbers.items():
                self.at, cell = index, self.script.cells[index]
                cell["execution_count"] = number
                cell["outputs"] = self.visit(cell)
        if self.kernel.clock.run_out:
            limit = self.settings.limit("notebook_seconds")
            self.run.review.append(f"The notebook hit {limit}, so its last cells were not run.")
        self.run.unenforced = self.kernel.unenforced
        if Given._latest is not None and Given._latest._personal:
            self.run.typed_id = Given._latest._id
        return self.run

    def visit(self, cell: Cell) -> list[dict[str, Any]]:
        """Run a code cell, and mark it if it is a test. Returns its outputs."""
        name = notebook_cells.grade_id(cell) or ""
        place = f"Cell [{self.numbers[self.at]}]" + (f" ({name})" if name else "")
        test = self.script.tests.get(name)
        if notebook_cells.is_skipped(cell) and test is None:
            return []
        if notebook_cells.is_given(cell):
            self.set_data(cell)
        if test is None:
            return self.run_cell(place).outputs
        points = notebook_cells.points(cell)
        if test.trusted:
            exchange = self.run_cell(place)
            question = self.mark(name, points, test)
        else:
            exchange = self.run_test(place, name, cell, test)
            tell = self.settings.show_hidden_messages
            question = verdicts.observe(
                name, points, exchange, self.script.tests, self.run, tell=tell
            )
        if test.solution_fails and question.score != points:
            self.run.review.append(f"The source's own solution fails {name} too.")
            if not question.score:
                question = replace(question, score=None, message=verdicts.BY_HAND)
        self.run.questions[name] = question
        if self.run.audit is not None:
            self.run.objections += _objections(exchange)
        lines = [*(part.summary() for part in question.parts), question.message]
        verdict = _stream("stdout", "\n".join(filter(None, lines)))
        return [verdict] if test.secret else [*exchange.outputs, verdict]

    # Requests to the kernel

    def run_cell(self, place: str) -> Exchange:
        message, unreadable = self.message_for(self.at)
        code = message["code"]
        exchange = self.request(place, code, **message) if code.strip() else Exchange()
        if "carry_on" in message:
            exchange.outputs[:0] = [line.as_output() for line in unreadable[:20]]
            self.losses.follow(code, unreadable, exchange.statements, exchange.stopped)
        return exchange

    def message_for(self, index: int) -> tuple[dict[str, Any], list[bad_lines.BadLine]]:
        """The request that runs a cell, and the lines that were left out for syntax errors."""
        source: str = self.script.cells[index]["source"]
        if self.uses_mark and self.script.written.get(index, source) != source:
            return bad_lines.plan_cell(self.script, index)
        source = data_cells.with_given_data(source, self.script, index, self.trusted)
        return {"do": "cell", "code": self.shortcuts.get(index, source)}, []

    def run_test(self, place: str, name: str, cell: Cell, test: Test) -> Exchange:
        # The cell's visible text goes into IPython's history, so it has to be valid by itself.
        visible = cell["source"] if python_code.statements(cell["source"]) else "pass"
        whole = {"name": name, "code": test.code, "secret": test.secret}
        return self.request(place, test.code, do="test", code=visible, test=whole)

    def message_to_run_ahead(self, index: int) -> dict[str, Any] | None:
        cell = self.script.cells[index]
        is_left_out = notebook_cells.is_test(cell) or notebook_cells.is_skipped(cell)
        return None if index not in self.numbers or is_left_out else self.message_for(index)[0]

    def request(self, place: str, runs: str, **message: Any) -> Exchange:
        """Send a message that makes the kernel run the code `runs`, and note what went wrong."""
        already_over, suspect = self.kernel.clock.run_out, None
        if self.kernel.clock.much_was_lost:
            suspect = self.hangs.suspect(python_code.names_read(*python_code.statements(runs)))
        exchange = self.kernel.request(short=suspect is not None, **message)
        if exchange.timed_out:
            nodes, ended = python_code.statements(runs), len(exchange.statements)
            hung = nodes[ended : ended + 1] if message["do"] == "cell" else nodes
            self.hangs.record(python_code.names_read(*hung))
            if suspect:
                self.run.review.append(
                    f"{suspect} kept hitting the time limit, so later cells that use it were "
                    "given a tenth of the time."
                )
        for event in filter(None, [*sorted(exchange.warnings), exchange.stopped]):
            exchange.outputs.append(_stream("stderr", f"This cell {event}."))
            if not already_over:
                self.run.notes.append(f"{place} {event}.")
        self.run.review += [f"{place} {doubt}." for doubt in sorted(exchange.doubts)]
        self.run.retry |= DOUBTS["disk"] in exchange.doubts
        return exchange

    def ask(self, request: reading.Request) -> Any:
        """A hidden test's way to the student's answers, wherever in the notebook they are."""
        name, reply = request["name"], self.ask_here(request)
        if not isinstance(reply, dict):
            return reply
        lost = self.losses.explain(name, reply)
        if (lost or reply.get("blank") is True) and (found := self.late.find(request, self.at)):
            note = (
                f"{name} was found in cell [{self.numbers[found[0]]}], below its self-check, "
                "and was marked from there."
            )
            if note not in self.run.notes:  # an answer may be asked for more than once
                self.run.notes.append(note)
            return found[1]
        return {"problem": lost, "blank": False} if lost else reply

    def ask_here(self, request: reading.Request) -> Any:
        name = request["name"]
        if name in self.endless:
            return {"problem": self.endless[name], "blank": False}
        exchange = self.request(f"The answer {name}", name, do="ask", request=request)
        reply = exchange.reply if isinstance(exchange.reply, dict) else {}
        if exchange.timed_out:
            self.endless[name] = exchange.stopped
        if str(reply.get("problem")).startswith("raised MemoryError"):
            exchange.stopped = f"hit {self.settings.limit('memory_mb')}"
        return {"problem": exchange.stopped, "blank": False} if exchange.stopped else exchange.reply

    # The instructor's code, which runs in this process

    def set_data(self, cell: Cell) -> None:
        """Run a cell of given data here too. All that the student supplies is an id, as text."""
        if Given._latest is None:
            try:
                typed = reading.unpack(self.ask_here({"kind": "id", "name": "student_id"}))
            except Unusable:
                typed = []
            self.trusted["student_id"] = typed[0] if isinstance(typed, list) and typed else ""
        if failure := self.execute(cell["source"]):
            self.run.review.append(
                f"The data cell {notebook_cells.grade_id(cell)} failed: {failure[-1]}"
            )

    def mark(self, name: str, points: float, test: Test) -> Question:
        self.session.parts = []
        failure = self.execute(test.code)
        parts = self.session.parts
        possible = sum(part.points for part in parts)
        if not failure and not possible and not points:  # it only holds helpers for later tests
            return Question(name, points, 0.0)
        if failure or not possible:
            reason = failure[-1] if failure else "it marks nothing"
            self.run.review.append(f"The hidden test in {name} failed to run: {reason}")
            return Question(name, points, None, message=verdicts.BY_HAND, detail="\n".join(failure))
        score = round(points * sum(part.earned for part in parts) / possible, 6)
        return Question(name, points, score, parts=parts)

    def execute(self, source: str) -> list[str]:
        """Run the instructor's code. Returns the lines of its traceback, if it fails."""
        try:
            with redirect_stdout(io.StringIO()):
                exec(_compiled(source), self.trusted)
        except CourseError:
            raise
        except Exception:
            return traceback.format_exc().strip().splitlines()
        return []


@lru_cache(maxsize=256)  # a marker runs the same tests for one student after another
def _compiled(source: str) -> CodeType:
    return compile(source, "<source notebook>", "exec")


def _objections(exchange: Exchange) -> list[str]:
    """The lines in which a cell's self-checks refused an answer, and the cell's errors."""
    printed = "".join(output.get("text", "") for output in exchange.outputs).splitlines()
    errors = [output["traceback"][-1] for output in exchange.outputs if output.get("traceback")]
    return [line for line in printed if line.startswith(("○", "✗", "⚠"))] + errors


def _stream(name: str, text: str) -> dict[str, Any]:
    return {"output_type": "stream", "name": name, "text": text + "\n"}
