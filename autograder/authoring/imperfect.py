"""Copies of a solution as imperfect students would write it, and the marks that each must get."""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from autograder.common.job import Run, Sample
from autograder.common.results import SAME_DISTORTION, Part

SLIPPED_COPIES = 3  # each gets every third answer wrong, so every answer is wrong in one of them

# These two are put at the top of each answer cell, and run as the student's own code.
_ROUND = """
def _figures(x, n=3):
    import numpy as np
    if isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and 0 < x.ndim and x.size <= 9):
        rounded = [_figures(item, n) for item in x]
        return np.array(rounded) if isinstance(x, np.ndarray) else rounded
    return float(f"{x:.{n}g}") if isinstance(x, float) else x
"""
_SLIP = """
def _slip(x):
    import functools, inspect, numpy as np
    if inspect.isfunction(x):
        return functools.wraps(x)(lambda *args, **options: _slip(x(*args, **options)))
    if isinstance(x, tuple) and len(x) == 2 and np.size(x[0]) > 9:  # a curve keeps its times
        return x[0], 0.93 * np.asarray(x[1])
    if isinstance(x, list | tuple):
        return [_slip(item) for item in x]
    return x if isinstance(x, str) else 0.93 * x
"""


@dataclass(frozen=True)
class Copy:
    title: str
    edit: Callable[[str], str]  # from an answer cell of the solution to this student's
    is_unfair: Callable[[Part], bool]
    complaint: str

    def faults(self, run: Run) -> Iterator[str]:
        yield from (line for line in run.review if "hidden test" in line)
        for question in run.questions.values():
            for part in filter(self.is_unfair, question.parts):
                yield f"{part.name} ({part.answer}) {self.complaint} It is told: {part.message}"


def rounded_copy(samples: Mapping[str, Sample]) -> Copy:
    numeric = [name for name, sample in samples.items() if sample.may_slip]
    return Copy(
        "three figures at each step",
        partial(_rounded, samples),
        lambda part: part.name in numeric and part.earned < part.points,
        "loses marks.",
    )


def imperfect_copies(samples: Mapping[str, Sample]) -> Iterator[Copy]:
    """A rounded copy, a guessed one, and some with slips that later answers build on."""
    if not samples:
        return
    numeric = [name for name, sample in samples.items() if sample.may_slip]
    yield rounded_copy(samples)
    yield Copy(
        "1 and 1/(s + 1) typed everywhere",
        partial(_guessed, samples),
        lambda part: part.earned > 0 and part.status != "right",
        "earns marks.",
    )
    for start in range(SLIPPED_COPIES):
        slipped = numeric[start::SLIPPED_COPIES]
        yield Copy(
            f"7 % taken off every third answer, from {', '.join(slipped[:1])} on",
            partial(_slipped, slipped),
            partial(_not_followed, [name for name in numeric if name not in slipped]),
            "is worked as in the solution, but gets no follow-through.",
        )


def _not_followed(worked: list[str], part: Part) -> bool:
    # A slip may stop the solution's own code, as when a level is never reached. That is no fault.
    judged = part.status not in ("blank", "invalid")
    # A step that ignores an earlier answer may keep its marks here only because it is proportional.
    is_lost = part.earned < part.points or part.message.startswith(SAME_DISTORTION)
    return part.name in worked and judged and is_lost


def _names_set_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef):
        return [statement.name]
    targets = statement.targets if isinstance(statement, ast.Assign) else []
    return [
        node.id
        for target in targets
        for node in ast.walk(target)
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def _rewritten(code: str, start: str, rewrite: Callable[[ast.stmt], list[str]]) -> str:
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's own syntax
        return code
    return "\n".join([start, *(line for statement in statements for line in rewrite(statement))])


class _RoundEachOperation(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.Lambda):  # it is for a solver, not for a pencil
            return node
        node = self.generic_visit(node)
        if isinstance(node, ast.BinOp | ast.Call):
            return ast.Call(ast.Name("_figures", ast.Load()), [node], [])
        return node


def _rounded(samples: Mapping[str, Sample], code: str) -> str:
    def rewrite(statement: ast.stmt) -> list[str]:
        answers = {name: samples[name] for name in _names_set_by(statement) if name in samples}
        if answers and all(sample.by_hand for sample in answers.values()):
            _RoundEachOperation().visit(statement)
        typed = [f"{x} = _figures({x}, {s.figures})" for x, s in answers.items() if s.figures]
        return [ast.unparse(statement), *typed]

    return _rewritten(code, _ROUND, rewrite)


def _guessed(samples: Mapping[str, Sample], code: str) -> str:
    def rewrite(statement: ast.stmt) -> list[str]:
        names = _names_set_by(statement)
        guesses = [f"{name} = {samples[name].guess}" for name in names if name in samples]
        return [ast.unparse(statement)] if "student_id" in names else guesses

    return _rewritten(code, "import numpy as np, pdclib as pdc", rewrite)


def _slipped(slipped: list[str], code: str) -> str:
    def rewrite(statement: ast.stmt) -> list[str]:
        slips = [f"{name} = _slip({name})" for name in _names_set_by(statement) if name in slipped]
        return [ast.unparse(statement), *slips]

    return _rewritten(code, _SLIP, rewrite)
