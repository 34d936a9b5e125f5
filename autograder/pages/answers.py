"""One named answer across the class: the verdicts, the known mistakes and the unexplained ones."""

import ast
import json
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

from autograder.common.results import Part

NEAR = 0.005  # numbers within this share of each other are one answer, rounded differently
_WHY = '"Say what went wrong."'


@dataclass(frozen=True)
class Call:
    """How a hidden test marks an answer: by `mark.<kind>(name, <key>, ...)`, or as a step."""

    kind: str = ""
    key: str = "key"  # as Python
    step: str = ""  # the function's name, if the answer is a step of the working


@dataclass
class Answer:
    """Every student's verdict on one answer."""

    where: str  # the question's title
    calls: dict[str, Call]
    parts: dict[str, Part] = field(default_factory=dict)  # by student

    @property
    def name(self) -> str:
        # A fit is named after all of its values ("K, tau"), unless one of them could not be read.
        # Then it is named after that one ("K"), so the longest name in the class is the full one.
        return max((part.name for part in self.parts.values()), key=len)

    @property
    def call(self) -> Call:
        return self.calls.get(self.name, Call())

    @property
    def personal(self) -> bool:
        """Whether it is a number whose key differs between students."""
        return len({part.key for part in self.parts.values()} - {None}) > 1

    @property
    def statuses(self) -> Counter[str]:
        return Counter(part.status for part in self.parts.values())

    @property
    def success(self) -> float:
        return (self.statuses["right"] + self.statuses["follow-through"]) / len(self.parts)


@dataclass(frozen=True)
class Group:
    """Students who went wrong in the same way."""

    answer: Answer
    text: str  # the mistake's explanation, or the unexplained answer
    students: list[str]
    expected: str = ""
    line: str = ""  # to paste into the hidden test


def marking_calls(hidden: str) -> dict[str, Call]:
    """The answers that a hidden test marks, if their names are written out. Nothing is run."""
    found = {}
    with suppress(SyntaxError):
        for node in ast.walk(ast.parse(hidden)):
            match node:
                case ast.FunctionDef(
                    name=step, decorator_list=[ast.Call(ast.Attribute(ast.Name(), kind), first)]
                ):
                    units = first[0].keys if first and isinstance(first[0], ast.Dict) else []
                    names = [str(key.value) for key in units if isinstance(key, ast.Constant)]
                    result = getattr(node.body[-1], "value", None) if kind == "choice" else None
                    key_code = ast.unparse(result) if result else step
                    found[", ".join(names) or step] = Call(kind, key_code, step)
                case ast.Call(ast.Attribute(ast.Name("mark"), kind), [ast.Constant(name), key, *_]):
                    found[str(name)] = Call(kind, ast.unparse(key))
                case ast.Call(ast.Attribute(ast.Name("mark"), "fit"), [ast.Dict(keys), *_]):
                    names = [str(key.value) for key in keys if isinstance(key, ast.Constant)]
                    found[", ".join(names)] = Call("fit")
    return found


def known_mistakes(answer: Answer) -> list[Group]:
    made = defaultdict(list)
    for student, part in answer.parts.items():
        if part.status == "mistake":
            made[part.general_message].append(student)
    return [Group(answer, text, students) for text, students in made.items()]


def unexplained(answer: Answer, *, personal_data: bool) -> list[Group]:
    """The wrong answers that no known mistake explains, with equal or near-equal ones together."""
    numbers: dict[str, float] = {}
    texts = defaultdict(list)
    by_ratio = answer.personal
    for student, part in answer.parts.items():
        if part.status != "wrong":
            continue
        if part.value is None or part.key is None or (by_ratio and part.key == 0):
            texts[part.answer].append(student)
        else:
            numbers[student] = part.value / part.key if by_ratio else part.value
    groups = []
    for text, students in texts.items():
        keys = {answer.parts[student].expected for student in students}
        expected = keys.pop() if len(keys) == 1 else ""
        fixed = answer.call.kind == "choice" or not personal_data
        line = _line(_literal(text, answer.call) if fixed else "", answer.call)
        groups.append(Group(answer, text, students, expected, line))
    if numbers:
        right = 1 if by_ratio else answer.parts[next(iter(numbers))].key or 0
        for students in _clusters(numbers, right):
            middle = students[len(students) // 2]
            value, part = numbers[middle], answer.parts[middle]
            if by_ratio:
                line = _line(_multiple_of_key(value, answer.call), answer.call)
                groups.append(
                    Group(answer, f"{value:.4g} × their own key", sorted(students), "", line)
                )
            else:
                line = _line(f"{value:.6g}", answer.call)
                groups.append(Group(answer, part.answer, sorted(students), part.expected, line))
    return groups


def _clusters(numbers: dict[str, float], right: float) -> list[list[str]]:
    """Runs of near-equal numbers. Close to the key, a small difference tells answers apart."""
    runs: list[list[str]] = []
    for student in sorted(numbers, key=numbers.__getitem__):
        first = numbers[runs[-1][0]] if runs else 0
        if runs and numbers[student] - first <= min(NEAR * abs(first), 0.1 * abs(first - right)):
            runs[-1].append(student)
        else:
            runs.append([student])
    return runs


def _literal(shown: str, call: Call) -> str:
    """Python for an answer, rebuilt from the short text that we keep of it; "" if that fails.

    The instructor pastes this into a test, so a student's text must come out as a quoted string.
    """
    if call.kind == "choice" and call.key.startswith(("[", "(", "{")):
        return json.dumps([] if shown == "none of them" else shown.split(", "), ensure_ascii=False)
    if call.kind == "choice" or (call.kind == "number" and not shown.startswith("[")):
        return json.dumps(shown, ensure_ascii=False)
    with suppress(ValueError, SyntaxError):
        if call.kind == "fit":
            return repr(ast.literal_eval(f"({shown},)"))
        if call.kind == "roots":
            return repr(ast.literal_eval(shown))
    return ""


def _multiple_of_key(factor: float, call: Call) -> str:
    if call.step:
        return f"lambda {call.step}: {factor:.5g} * {call.step}"
    return f"{factor:.5g} * ({call.key})"


def _line(literal: str, call: Call) -> str:
    if literal and call.step:
        return f"{call.step}.mistake({_WHY}, {literal})"
    return f"({literal}, {_WHY})," if literal else ""
