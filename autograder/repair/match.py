"""Recognising the source's cells in a submission: by id, then by text, then by position."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise

from autograder.common import notebook_cells
from autograder.common.results import Cell
from autograder.repair.parse import Handed

Matches = dict[int, int]  # index in the source -> index in the submission
_NOT_WORK = ("", "# YOUR CODE HERE")  # a copy may have been released with or without the prompt


def same_text(first: str, second: str) -> bool:
    return first == second or first.split() == second.split()


def is_worked(handed: Handed, released: Cell) -> bool:
    if handed.source == released["source"]:
        return False
    theirs, ours = (
        [line.rstrip() for line in text.splitlines() if line.strip() not in _NOT_WORK]
        for text in (handed.source, released["source"])
    )
    return bool(theirs) and theirs != ours


def similarity(first: str, second: str) -> float:
    """How alike two cells' first 200 words are, from 0 to 1."""
    return _similarity(*(tuple(text[:10_000].split()[:200]) for text in (first, second)))


@lru_cache(maxsize=1024)  # a cell that the instructor has corrected differs alike for everyone
def _similarity(first: tuple[str, ...], second: tuple[str, ...]) -> float:
    return SequenceMatcher(None, first, second, autojunk=False).ratio()


def match(released: Sequence[Cell], handed: Sequence[Handed]) -> Matches:
    matches = _by_id(released, handed)
    _by_text(released, handed, matches)
    for wanted, free in _gaps(released, handed, matches):
        for index in wanted:  # cells that were edited, or that the instructor has since corrected
            if not notebook_cells.is_answer(released[index]):
                _take_most_similar(index, free, released, handed, matches, at_least=0.7)
    for wanted, free in _gaps(released, handed, matches):
        for kind in ("code", "markdown"):
            answers = [
                i
                for i in wanted
                if notebook_cells.is_answer(released[i]) and released[i]["cell_type"] == kind
            ]
            offered = [j for j in free if handed[j].kind == kind and handed[j].source.strip()]
            if (
                kind == "code" and not offered and len(answers) == len(wanted)
            ):  # the student may have made them Markdown
                offered = [j for j in free if handed[j].source.strip()]
            if len(answers) == len(offered):
                matches.update(zip(answers, offered, strict=True))
                continue
            for index in answers:
                _take_most_similar(index, offered, released, handed, matches, at_least=0)
    return matches


def in_order(matches: Matches) -> Matches:
    """The largest set of matches that have the same order in the source and the submission."""
    # The longest increasing subsequence, by patience sorting: `chains[n]` is the chain of n + 1
    # matches that ends earliest in the submission, and `ends[n]` is where it ends.
    ends: list[int] = []
    chains: list[tuple[int, ...]] = []
    for index in sorted(matches):
        length = bisect_left(ends, matches[index])
        ends[length : length + 1] = [matches[index]]
        chains[length : length + 1] = [(*(chains[length - 1] if length else ()), index)]
    return {index: matches[index] for index in (chains[-1] if chains else ())}


def _by_id(released: Sequence[Cell], handed: Sequence[Handed]) -> Matches:
    by_grade_id, by_cell_id = defaultdict(list), defaultdict(list)
    for position, theirs in enumerate(handed):
        if theirs.grade_id:
            by_grade_id[theirs.grade_id].append(position)
        elif theirs.id:
            by_cell_id[theirs.id].append(position)
    matches: Matches = {}
    next_test = len(handed)
    for index, cell in reversed(list(enumerate(released))):
        copies = by_grade_id[notebook_cells.grade_id(cell) or ""] or by_cell_id[cell.get("id", "")]
        if not copies:
            continue
        matches[index] = copies[0]
        if notebook_cells.is_answer(cell):  # of several copies, the last worked one above its test
            worked = [j for j in copies if is_worked(handed[j], cell)] or copies
            matches[index] = max((j for j in worked if j < next_test), default=worked[0])
            continue
        intact = [j for j in copies if same_text(handed[j].source, cell["source"])] or copies
        if notebook_cells.is_test(cell):
            next_test = matches[index] = intact[-1]
        else:
            matches[index] = intact[0]
    return matches


def _by_text(released: Sequence[Cell], handed: Sequence[Handed], matches: Matches) -> None:
    for wanted, free in _gaps(released, handed, matches):
        # Untouched answer cells all read alike, so they are left to be matched by position.
        wanted = [i for i in wanted if not notebook_cells.is_answer(released[i])]
        ours = [" ".join(released[i]["source"].split()) for i in wanted]
        theirs = [" ".join(handed[j].source.split()) for j in free]
        for a, b, size in SequenceMatcher(None, ours, theirs, autojunk=False).get_matching_blocks():
            matches.update(zip(wanted[a : a + size], free[b : b + size], strict=True))


def _gaps(
    released: Sequence[Cell], handed: Sequence[Handed], matches: Matches
) -> list[tuple[list[int], list[int]]]:
    """Between each two recognised cells: the source's cells still wanted, and the free ones."""
    names = {notebook_cells.grade_id(cell) for cell in released}
    taken = {*matches.values(), *(j for j, cell in enumerate(handed) if cell.grade_id in names)}
    anchors = [(-1, -1), *in_order(matches).items(), (len(released), len(handed))]
    return [
        (wanted, [j for j in range(top + 1, bottom) if j not in taken])
        for (first, top), (last, bottom) in pairwise(anchors)
        if (wanted := [i for i in range(first + 1, last) if i not in matches])
    ]


def _take_most_similar(
    index: int,
    free: list[int],
    released: Sequence[Cell],
    handed: Sequence[Handed],
    matches: Matches,
    *,
    at_least: float,
) -> None:
    scores = {j: similarity(released[index]["source"], handed[j].source) for j in free[:50]}
    if scores and scores[best := max(scores, key=scores.__getitem__)] >= at_least:
        matches[index] = best
        del free[: free.index(best) + 1]
