"""The one door through which the grader reaches this package's private code."""

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Unusable
from pdclib._answers.reading import Ask, Request
from pdclib._answers.rules import (
    FAILURES,
    ChoiceRule,
    CurveRule,
    FormulaRule,
    ModelRule,
    NumberRule,
    RootsRule,
    Rule,
)
from pdclib._answers.rules.base import Distortion, joined
from pdclib._answers.rules.numbers import is_round
from pdclib._answers.verdict import Followed, Mistake, Verdict, judge, say_followed
from pdclib._core.encoding import decode
from pdclib._tables.separator import choose_separator
from pdclib._tables.workbook import is_workbook, worksheets
from pdclib.given import _numbers_given_in as numbers_given_in

__all__ = [
    "FAILURES",
    "Ask",
    "ChoiceRule",
    "CurveRule",
    "Distortion",
    "Followed",
    "FormulaRule",
    "Mistake",
    "ModelRule",
    "NumberRule",
    "Request",
    "RootsRule",
    "Rule",
    "Unusable",
    "Verdict",
    "choose_separator",
    "decode",
    "is_round",
    "is_workbook",
    "joined",
    "judge",
    "numbers_given_in",
    "reading",
    "say_followed",
    "worksheets",
]
