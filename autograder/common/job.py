"""What goes to a marker, and what comes back. A job carries the files that it needs."""

from dataclasses import dataclass, field

from autograder.common.results import Cell, Question
from autograder.common.settings import Settings


@dataclass(frozen=True)
class Test:
    code: str  # the whole cell, or only its hidden regions if `trusted`
    trusted: bool  # runs in the marker, and not beside the student's code
    secret: bool  # has a hidden region, so its output is not for the student
    hidden_lines: frozenset[int] = frozenset()  # their numbers in `code`, from 1
    solution_fails: bool = False  # so a student's failure says nothing of the student
    ends_in_count: bool = False  # the solution showed that its last value is not a mark


@dataclass(frozen=True)
class Script:
    """One repaired notebook. Its cells' metadata comes from the source alone."""

    cells: list[Cell]
    tests: dict[str, Test]
    # The code cells that the student wrote or may have: index -> the text as it was handed out.
    written: dict[int, str] = field(default_factory=dict)
    # Supplied cells with work that grading does not need: index -> the code to run instead.
    shortcuts: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    """One student's submission."""

    scripts: dict[str, Script]
    files: dict[str, bytes]  # what the student's code finds in its folder
    source_files: dict[str, bytes]  # what hidden tests find in theirs
    settings: Settings
    private: tuple[str, ...]  # paths that student code must not read, wherever they lie
    require_confinement: bool = False
    audit: bool = False
    kernel: str = "fast"  # or "real"
    place: str = ""  # the folder in which nbgrader would run it; relative paths start there
    hidden_files: dict[str, bytes] = field(default_factory=dict)  # for tests, and not for students


@dataclass(frozen=True)
class Sample:
    """How `pdc check` writes one answer in its rounded, guessed and slipped copies."""

    guess: str  # code that a student who does no work might type
    may_slip: bool  # it is made of numbers, so it can be a little wrong
    figures: int = 0  # how many the number needs, if it is one
    by_hand: bool = False  # it has the usual tolerance, so every operation may be rounded


@dataclass
class Audit:
    """What `pdc check` and `pdc demo` learn while the model solution is marked."""

    faults: list[str] = field(default_factory=list)
    mistakes_tried: int = 0
    samples: dict[str, Sample] = field(default_factory=dict)  # the answers stated as working
    rounded: dict[str, str] = field(default_factory=dict)  # answer -> a right value, as typed
    mistaken: dict[str, str] = field(default_factory=dict)  # answer -> its first known mistake
    slips: dict[str, list[str]] = field(default_factory=dict)  # label -> the answers that have it


@dataclass
class Run:
    """One executed notebook."""

    cells: list[Cell]
    questions: dict[str, Question] = field(default_factory=dict)  # its tests
    notes: list[str] = field(default_factory=list)
    review: list[str] = field(default_factory=list)
    unenforced: list[str] = field(default_factory=list)
    typed_id: str | None = None
    retry: bool = False  # the marks may be owed to a passing fault of this machine
    objections: list[str] = field(default_factory=list)  # what self-checks complained of
    counts: dict[str, str] = field(default_factory=dict)  # test -> a last value that may be no mark
    audit: Audit | None = None


@dataclass(frozen=True)
class Outcome:
    runs: dict[str, Run]
    files: dict[str, bytes]  # the student's folder afterwards
    failure: str = ""  # why there are no runs, if marking broke down
