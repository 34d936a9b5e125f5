"""What is known about one notebook while it is marked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

from autograder.common.job import Audit
from autograder.common.results import Part
from autograder.mark.graph import Graph, Step, Version
from pdclib._for_grader import Ask, Distortion, Mistake
from pdclib.given import Given

HABIT = 3  # so many more worked answers than guesses, or the other way round, make a habit
MOST_EFFORT = 6


def given_data() -> dict[str, Any]:
    return vars(Given.values())


def names_in(code: CodeType) -> Iterator[str]:
    """The global variables that some code reads, and the arguments of the functions inside it."""
    yield from (*code.co_names, *code.co_varnames[: code.co_argcount])
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


@dataclass
class Session:
    """One notebook's marking. Equal `files` promise that hidden tests would read equal files."""

    ask: Ask
    audit: Audit | None = None
    files: object = None
    parts: list[Part] = field(default_factory=list)  # of the test that is running
    graph: Graph = field(default_factory=lambda: Graph(given_data))
    waiting: list[Callable[[], None]] = field(default_factory=list)  # answers not yet marked
    stated_here: list[Any] = field(default_factory=list)  # that test's answers and tunings
    tests: list[Any] = field(default_factory=list)  # the code of the hidden tests so far
    scopes: list[dict[str, Any]] = field(default_factory=list)  # and their variables
    chapter: int | None = None
    explained: dict[str, Mistake] = field(default_factory=dict)  # answer -> the mistake in it
    swapped: dict[str, list[str]] = field(default_factory=dict)  # answer -> all names of its swap
    has_guessed: bool = False  # an empty answer has been given, and no known mistake explains it
    guesses: list[Step] = field(default_factory=list)  # wrong answers that may be guesses
    unexplained: set[str] = field(default_factory=set)  # wrong answers that fit no known mistake
    # Answers that marks cannot build on, with their values if later steps could work from them.
    not_followed: dict[str, Version | None] = field(default_factory=dict)
    pointless: set[str] = field(default_factory=set)  # those that take away later questions' point
    distorted: dict[str, list[Distortion]] = field(default_factory=dict)  # answers that lost marks
    effort: int = 0  # answers that earned full marks, less those that look like guesses
    numbers: dict[str, float] = field(default_factory=dict)  # the answers that are one number

    def add_effort(self, change: int) -> None:
        """The count has a limit, so that it soon shows when a student gives up, or sets to work."""
        self.effort = min(max(self.effort + change, -MOST_EFFORT), MOST_EFFORT)

    @property
    def has_been_working(self) -> bool:
        return self.effort >= HABIT

    @property
    def guessing(self) -> bool:
        """Whether a placeholder such as 1 is likelier a guess than an honest slip."""
        return self.has_guessed and not self.has_been_working

    @property
    def mostly_guessing(self) -> bool:
        """Whether a round number or a given value is likelier a guess than an honest slip."""
        return self.effort < 0 if self.has_guessed else self.effort <= -HABIT

    def mark_waiting(self) -> None:
        while self.waiting:
            self.waiting.pop(0)()


current: Session | None = None


def active() -> Session:
    if current is None:
        raise RuntimeError("Call the marking functions inside a function passed to mark.run().")
    return current
