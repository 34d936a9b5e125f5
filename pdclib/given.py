"""An assignment's data: the standard numbers, or a set that is personal to each student."""

import hashlib
import sys
import unicodedata
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar

T = TypeVar("T")


def normal_id(student_id: object) -> str:
    """An id without the differences that typing makes: case, outer spaces, Unicode form."""
    if isinstance(student_id, bool) or not isinstance(student_id, str | int):
        return ""
    return unicodedata.normalize("NFKC", str(student_id)).strip().casefold()[:100]


class Given:
    """The data of one assignment. Hidden tests see these values under their names.

    Parameters
    ----------
    assignment : str
        The assignment's name, so that a student's numbers differ between assignments.
    personal : bool
        If true, values are drawn from the notebook's variable `student_id`. The same id gives
        the same numbers on every computer.

    Examples
    --------
    >>> data = Given("example", personal=False)
    >>> V = data.number("V", 12.0, "m³", vary=(10, 14, 0.5))
    V = 12 m³
    """

    _latest: ClassVar["Given | None"] = None

    def __init__(self, assignment: str, *, personal: bool = False) -> None:
        self._assignment = assignment
        self._personal = personal
        self._id = normal_id(sys._getframe(1).f_globals.get("student_id")) if personal else ""
        self._values: dict[str, Any] = {}
        self._units: dict[str, str] = {}
        Given._latest = self
        if self._id:
            print(f"Personal numbers for {self._id}. Use the values that the data cells print.")
        elif personal:
            print("○ Type your id into student_id above, then run all cells again.")

    def number(
        self,
        name: str,
        standard: float,
        unit: str = "",
        *,
        vary: tuple[float, float, float] | None = None,
    ) -> float:
        """Print and return a value: `standard`, or one from `vary` = (lowest, highest, step)."""
        value = float(standard)
        if vary is not None:
            low, high, step = vary
            if not (low <= high and step > 0):
                raise ValueError(f"vary for {name} should be (lowest, highest, step), not {vary}.")
            if self._id:
                count = int((high - low) / step + 1e-9) + 1
                value = float(f"{low + step * self._draw(name, count):.12g}")
        self._values[name], self._units[name] = value, unit
        print(f"{name} = {value:.12g} {unit}".strip())
        return value

    def choice(self, name: str, options: Sequence[T]) -> T:
        """Print and return one of `options`, such as a data file. The first is the standard."""
        value = options[self._draw(name, len(options)) if self._id else 0]
        self._values[name] = value
        print(f"{name} = {value}")
        return value

    @classmethod
    def values(cls) -> SimpleNamespace:
        """Return the data as it was given, even if the notebook has changed those variables since.

        Examples
        --------
        >>> V = Given("example").number("V", 12.0)
        V = 12
        >>> V = 0
        >>> Given.values().V
        12.0
        """
        return SimpleNamespace(**(cls._latest._values if cls._latest else {}))

    def _draw(self, name: str, count: int) -> int:
        # Worked notebooks depend on this recipe: changing it would change students' numbers.
        seed = "\0".join([self._assignment, self._id, name]).encode(errors="replace")
        return int.from_bytes(hashlib.sha256(seed).digest()) % count


def _numbers_given_in(unit: str) -> dict[str, float]:
    """For the grader: the given numbers that have this unit."""
    data = Given._latest
    if data is None:
        return {}
    return {name: data._values[name] for name, its in data._units.items() if its == unit}
