"""An assignment's working as a graph of steps, and what it gives from a student's own answers."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from pdclib._for_grader import FAILURES, Rule

# The search for follow-through is bounded by counts and not by time, so marks are repeatable.
MOST_MIXES = 40  # of earlier answers, for each route to the answer that is being marked
MOST_VERSIONS = 8  # of each earlier quantity, besides the student's own and the right one
NO_RESULT = (*FAILURES, AttributeError)


@dataclass(frozen=True, eq=False)
class Recipe:
    """One way to work out a quantity: `make` takes the values of `needs`, in that order."""

    needs: tuple[str, ...]
    make: Callable[..., Any]


def by_name(names: Sequence[str], using: Mapping[str, str], make: Callable[..., Any]) -> Recipe:
    """The recipe for a function of these arguments. `using` gives the steps with other names."""
    needs = tuple(using.get(name, name) for name in names)
    return Recipe(needs, lambda *values: make(**dict(zip(names, values, strict=True))))


@dataclass(frozen=True)
class KnownMistake:
    recipe: Recipe
    explanation: str
    keeps: float = 0
    follow: bool = True
    close: bool = False
    slip: str = ""  # a label that it shares with other answers' mistakes of the same cause


@dataclass(frozen=True, eq=False)
class Version:
    """One value of a quantity, and the student's wrong answers that went into it."""

    value: Any
    slips: tuple[str, ...] = ()


@dataclass(eq=False)
class Step:
    """One quantity. It is an answer if it has `make_rule`, which is given its right value."""

    name: str
    recipe: Recipe | None  # a tuned value has none, because many values are right
    make_rule: Callable[[Any], Rule] | None = None
    routes: list[Recipe] = field(default_factory=list)  # other ways to the same value
    mistakes: list[KnownMistake] = field(default_factory=list)
    points: float = 0
    advice: str = ""  # the method and its chapter, for a student who missed it
    stated: bool = False  # it comes from `working`, so near misses and repeated slips are known
    test: int = 0  # which of the notebook's hidden tests states it
    rule: Rule | None = None
    key: Version | None = None
    own: Version | None = None  # the student's answer, if later answers may build on it

    @property
    def recipes(self) -> list[Recipe]:
        return [*filter(None, [self.recipe]), *self.routes]


class Graph:
    """The steps that a notebook's hidden tests have stated so far."""

    def __init__(self, given: Callable[[], dict[str, Any]]) -> None:
        self.steps: dict[str, Step] = {}
        self.shared_keys: dict[str, Any] = {}  # from earlier students with the same data
        self._given = given
        self._data: dict[str, Step] = {}
        self._results: dict[tuple[Any, ...], Version | None] = {}
        self._versions: dict[Step, list[Version]] = {}
        self._open: list[str] = []  # the keys that are being worked out, to find a circle

    def __getitem__(self, name: str) -> Step:
        if name in self.steps:
            return self.steps[name]
        if name not in self._given():
            raise KeyError(f"{name} is neither given data nor a step of the working")
        return self._data.setdefault(name, Step(name, None, key=Version(self._given()[name])))

    def add(self, step: Step) -> None:
        self.steps[step.name] = step
        self._versions.clear()

    def set_own(self, step: Step, own: Version | None) -> None:
        step.own = own
        self._versions.clear()

    @contextmanager
    def supposing(self, answers: Mapping[Step, Version]) -> Iterator[None]:
        """Inside the block, these answers are followed too."""
        for step, own in answers.items():
            self.set_own(step, own)
        try:
            yield
        finally:
            for step in answers:
                self.set_own(step, None)

    def key(self, name: str) -> Any:
        """The right value of a quantity: the working, on the given data."""
        step = self[name]
        if step.key is not None:
            return step.key.value
        if step.recipe is None:
            raise ValueError(f"{name} is tuned, so it has no one right value to work from.")
        if name in self._open:
            raise ValueError(
                f"The working goes in a circle: {' needs '.join([*self._open, name])}."
            )
        self._open.append(name)
        try:
            value = self.shared_keys.get(name) if step.stated else None
            if value is None:
                value = self.from_keys(step.recipe)
            if step.stated and not hasattr(value, "__code__"):  # a function is quick to make again
                self.shared_keys[name] = _frozen(value)
            if step.make_rule is not None:
                step.rule = step.make_rule(value)
                value = _frozen(step.rule.key)
        finally:
            self._open.pop()
        step.key = Version(value)
        return value

    def from_keys(self, recipe: Recipe) -> Any:
        return recipe.make(*map(self.key, recipe.needs))

    def ancestors(
        self, step: Step, generations: int = 100, *, any_route: bool = True
    ) -> list[Step]:
        """The steps that this one is worked from, nearest first."""
        found, latest = [step], [step]
        for _ in range(generations):
            recipes = (x for each in latest for x in each.recipes if any_route or x is each.recipe)
            names = (name for recipe in recipes for name in recipe.needs)
            latest = [self.steps[n] for n in dict.fromkeys(names) if n in self.steps]
            latest = [each for each in latest if each not in found]
            found += latest
            if not latest:
                break
        return found[1:]

    def parents(self, step: Step) -> list[str]:
        """The answers that a step is worked from with no other answer in between, by any route."""
        found: dict[str, None] = {}
        waiting = [step]
        for each in waiting:  # the list grows as steps on the way are found
            for name in (name for recipe in each.recipes for name in recipe.needs):
                earlier = self.steps.get(name)
                if earlier is None or earlier in waiting:
                    continue
                if earlier.make_rule or earlier.recipe is None:  # an answer, or a tuned value
                    found[name] = None
                else:
                    waiting.append(earlier)
        return list(found)

    def versions(self, name: str) -> list[Version]:
        """The values that the student may have used for a quantity, the likeliest first.

        They are the student's own answer, the quantity worked out again from the student's
        answers further back, and the right value.
        """
        step = self[name]
        if step not in self._versions:
            if step.recipe is not None:
                self.key(name)
            ends = [*filter(None, [step.own])], [*filter(None, [step.key])]
            self._versions[step] = [*ends[0], *ends[1]]  # for a route that leads back here
            worked = islice(_distinct(self.followed(step)), MOST_VERSIONS)
            self._versions[step] = list(_distinct(chain(ends[0], worked, ends[1])))
        return self._versions[step]

    def followed(self, step: Step, most: int = MOST_MIXES) -> Iterator[Version]:
        """The step worked from mixes of the student's answers, taking its routes in turn."""
        each = [self.worked(step, recipe, most) for recipe in step.recipes]
        return filter(None, chain.from_iterable(zip_longest(*each)))

    def worked(self, step: Step, recipe: Recipe, most: int) -> Iterator[Version]:
        """What a recipe gives from up to `most` mixes of the versions of what it needs."""
        if not all(name in self.steps or name in self._given() for name in recipe.needs):
            return
        for inputs in islice(_mixes([self.versions(name) for name in recipe.needs]), most):
            all_right = all(x is self[n].key for n, x in zip(recipe.needs, inputs, strict=True))
            if not (all_right and recipe is step.recipe) and (
                version := self.result(step, recipe, inputs)
            ):
                yield version

    def result(self, step: Step, recipe: Recipe, inputs: Sequence[Version]) -> Version | None:
        """A recipe's value from these inputs, or None if nothing follows from them."""
        if (found := (recipe, *inputs)) not in self._results:
            self._results[found] = None
            with suppress(*NO_RESULT), np.errstate(all="ignore"):
                value = recipe.make(*(x.value for x in inputs))
                value = step.rule.as_target(value) if step.rule else value
                slips = dict.fromkeys(name for x in inputs for name in x.slips)
                self._results[found] = Version(_frozen(value), tuple(slips))
        return self._results[found]

    def with_value(
        self, step: Step, changed: Step, version: Version, *, any_route: bool = True
    ) -> Version | None:
        """The step's value if one earlier quantity had this value, and all else were right.

        The steps before it are worked by their main recipes alone, in which there is no circle.
        """
        if step is changed:
            return version
        if step.recipe is None:
            return step.key
        self.key(step.name)
        for recipe in step.recipes if any_route else [step.recipe]:
            needed = [self[name] for name in recipe.needs]
            inputs = [self.with_value(each, changed, version, any_route=False) for each in needed]
            if any(x is not each.key for each, x in zip(needed, inputs, strict=True)):
                return self.result(step, recipe, [*filter(None, inputs)]) if all(inputs) else None
        return step.key


def same_value(a: Any, b: Any) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b)
    numeric = isinstance(a, float | np.ndarray) and isinstance(b, float | np.ndarray)
    if numeric and np.shape(a) == np.shape(b):
        with suppress(TypeError):
            return bool(np.allclose(a, b, rtol=1e-9, atol=0))
    return a is b or (isinstance(a, str) and isinstance(b, str) and a == b)


def _distinct(versions: Iterator[Version]) -> Iterator[Version]:
    seen: list[Version] = []
    for version in versions:
        if not any(same_value(version.value, other.value) for other in seen):
            seen.append(version)
            yield version


def _mixes(lists: list[list[Version]]) -> Iterator[tuple[Version, ...]]:
    """One item from each list in every way, starting with the items that come first in them."""
    start = (0,) * len(lists)
    waiting, seen = [(0, start)] if all(lists) else [], {start}
    while waiting:
        total, places = heapq.heappop(waiting)
        yield tuple(items[place] for items, place in zip(lists, places, strict=True))
        for i, place in enumerate(places):
            further = (*places[:i], place + 1, *places[i + 1 :])
            if place + 1 < len(lists[i]) and further not in seen:
                seen.add(further)
                heapq.heappush(waiting, (total + 1, further))


def _frozen(value: Any) -> Any:
    """Values are used again, so a step that changes its argument in place has to fail."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value
