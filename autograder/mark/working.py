"""Stating an assignment's working once. Keys, follow-through and mistakes derive from it."""

import copy
import inspect
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, TypedDict, Unpack

import numpy as np

from autograder.mark.audit import mark_and_audit
from autograder.mark.by_hand import hand_error
from autograder.mark.graph import KnownMistake, Recipe, Step, by_name
from autograder.mark.session import Session, given_data
from autograder.mark.tuning import Tuning
from pdclib._for_grader import (
    ChoiceRule,
    CurveRule,
    FormulaRule,
    ModelRule,
    NumberRule,
    RootsRule,
    Rule,
)

Function = Callable[..., Any]
Decorator = Callable[[Function], "Stated"]
_MISSING: Any = object()


class Options(TypedDict, total=False):
    """What every answer takes, besides its `method`."""

    points: float
    chapter: int
    name: str  # if it is not the function's name, as in a loop
    using: Mapping[str, str]  # argument -> the step that it stands for, if their names differ


class Stated:
    """A step of the working, to which its known mistakes and other routes can be added."""

    def __init__(self, step: Step | Tuning, recipe_of: Callable[[Any], Recipe]) -> None:
        self._step, self._recipe_of = step, recipe_of

    def mistake(
        self,
        explanation: str,
        wrong: Any = _MISSING,
        *,
        keeps: float = 0,
        follow: bool = True,
        close: bool = False,
        slip: str = "",
    ) -> Any:
        """Add a known wrong answer: a value, or a function like the step's own.

        Without `wrong` this is a decorator. The function may name the step itself, to get its
        right value. `keeps` is the share of the points that it still earns. Set `follow=False` if
        it removes the point of later questions. Set `close=True` if it can lie inside the
        tolerance: it then counts where the answer is much nearer to it than to the key.

        Mistakes with the same explanation cost marks only once in a problem. Those with the same
        label as `slip` cost marks only once in the notebook, whatever their explanations.
        """
        if wrong is _MISSING:
            return partial(
                self.mistake, explanation, keeps=keeps, follow=follow, close=close, slip=slip
            )
        known = KnownMistake(self._recipe_of(wrong), explanation, keeps, follow, close, slip)
        self._step.mistakes.append(known)
        return None

    def route(self, function: Function) -> None:
        """Add another way to the same value, from other earlier answers."""
        if isinstance(self._step, Tuning):
            raise TypeError("A tuning is marked by its error, so it has no routes.")
        self._step.routes.append(self._recipe_of(function))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("To use a step in another, name it among that step's arguments.")


class Working:
    """What a hidden test with one argument receives. Its methods decorate the working's steps.

    A step is a function named after the student's variable. Its arguments name earlier steps, of
    this test or an earlier one, and it may use the given data directly. `method` tells a student
    who missed the answer how to go about it, without giving it away.
    """

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def chapter(self) -> int | None:
        """The chapter that feedback points to. Once set, it holds for later tests too."""
        return self._session.chapter

    @chapter.setter
    def chapter(self, number: int) -> None:
        self._session.chapter = number

    def step(self, function: Function) -> Stated:
        """A quantity on the way that the student is not asked for."""
        step = Step(function.__name__, _recipe(function, {}), stated=True)
        self._session.graph.add(step)
        return Stated(step, partial(_recipe, using={}))

    def helper(self, function: Function) -> Function:
        """A plain function, which steps of later tests get by naming it as an argument."""
        self._session.graph.add(Step(function.__name__, Recipe((), lambda: function)))
        return function

    def number(
        self,
        unit: str = "",
        *,
        method: str,
        change_from: Any = None,
        rtol: float | None = None,
        atol: float = 0,
        plausible: tuple[float, float] | None = None,
        or_none: bool = False,
        **options: Unpack[Options],
    ) -> Decorator:
        """A number, or a list or matrix of them, given plain in `unit` or as a Pint quantity.

        It passes within 0.5 %, or within what working this step at three figures can cause, up
        to 3 %. For a small change on a large value, `change_from` is the value before the change,
        or its name; the tolerance is then 2 % of the change. `rtol` or `atol` states a tolerance
        instead. A wrong value is followed through within a factor of five of the key, or inside
        `plausible`. With `or_none`, the step may return "none", and so may the student.
        """

        def make_rule(name: str, key: Any) -> Rule:
            if isinstance(key, str):
                return ChoiceRule(name, key, unit, for_number=True, word_allowed=or_none)
            graph, scopes = self._session.graph, self._session.scopes
            return NumberRule(
                name,
                key,
                unit,
                rtol=rtol,
                atol=atol,
                offset=graph.key(change_from) if isinstance(change_from, str) else change_from,
                plausible=plausible,
                hand_error=lambda: hand_error(graph, graph[name], scopes),
                word_allowed=or_none,
            )

        return self._answer(make_rule, method, options)

    def roots(
        self, unit: str = "", *, method: str, rtol: float = 0.005, **options: Unpack[Options]
    ) -> Decorator:
        """Poles or zeros: complex numbers in any order, a repeated one listed each time."""
        return self._answer(partial(RootsRule, unit=unit, rtol=rtol), method, options)

    def choice(self, *, method: str, **options: Unpack[Options]) -> Decorator:
        """A letter or a word, in any case. If the step returns a list, exactly those."""
        return self._answer(ChoiceRule, method, options)

    def transfer_function(
        self,
        *,
        method: str,
        rtol: float = 0.01,
        follow_stable: bool = False,
        **options: Unpack[Options],
    ) -> Decorator:
        """A transfer function in any form. Each of its constants may be rounded.

        If the key is unstable, later answers may not build on a model that is not. Set
        `follow_stable` where they are just as much work with either.
        """
        make_rule = partial(ModelRule, rtol=rtol, follow_stable=follow_stable)
        return self._answer(make_rule, method, options)

    def curve(
        self,
        span: tuple[float, float],
        unit: str = "",
        time_unit: str = "",
        *,
        method: str,
        times: Any = None,
        rtol: float = 0.01,
        **options: Unpack[Options],
    ) -> Decorator:
        """A response, a pair (t, y) that covers `span`, or plain values at the question's `times`.

        The step returns a response, or has an array of times `t` as its first argument. Later
        steps receive a `pdclib.Response`. `rtol` is a share of the key's range over `span`.
        """

        def make_rule(name: str, key: Any) -> Rule:
            return CurveRule(name, key, span, unit, time_unit, rtol=rtol, times=times)

        return self._answer(make_rule, method, options, _curve_recipe)

    def formula(
        self,
        unit: str = "",
        *,
        method: str,
        over: Mapping[str, tuple[float, float] | tuple[float, float, int] | range] | None = None,
        actual: Mapping[str, Any] | None = None,
        own: bool = False,
        rtol: float = 0.003,
        **options: Unpack[Options],
    ) -> Decorator:
        """A Python function or SymPy expression, judged by its values at eight unseen points.

        The step's arguments are the formula's variables; earlier steps are named after a `*`.
        Given data varies from a third to three times its value. `over` sets other variables, or
        other ranges: (low, high), (low, high, length) for an array, or a `range` of integers.

        A formula that is right only for the problem's own numbers earns half. `actual` gives
        those numbers, for variables that are not named after given data or an earlier answer.
        With `own`, a formula that has a library do the work earns nothing.

        Later steps receive a function. Called with pdclib's `s`, it gives a transfer function.
        """

        def make_rule(name: str, key: Any) -> Rule:
            given, steps = given_data(), self._session.graph.steps
            known = given | {n: step.key.value for n, step in steps.items() if step.key}
            named = {
                variable: known[variable]
                for variable in inspect.signature(key).parameters
                if isinstance(known.get(variable), float)
            }
            # The points, and the key's values there, are the same for all who have the same data.
            shared, label = self._session.graph.shared_keys, f"the rule for {name}"
            if label not in shared:
                ranges = over or {}
                shared[label] = FormulaRule(
                    name, key, unit, over=ranges, given=given, rtol=rtol, own=own
                )
            rule: FormulaRule = copy.copy(shared[label])
            rule.key, rule.actual = key, named | dict(actual or {})
            return rule

        return self._answer(make_rule, method, options, _formula_recipe)

    def fit(
        self,
        units: Mapping[str, str],
        within: float,
        *,
        method: str,
        half_within: float | None = None,
        measure: str = "The error",
        points: float = 1,
        chapter: int | None = None,
    ) -> Decorator:
        """Tuned values, which `units` names. The function takes them, and returns their error.

        Its other arguments name steps. They receive the right values, and then for follow-through
        the student's own. An error up to `within` earns all the points, and one up to
        `half_within` earns half. A mistake is a tuple of values, recognised within 5 %.

        `measure` tells the student what the error is, as in "The largest gap, in ft,". For values
        that break a limit, the function returns a sentence that says so, and they earn nothing.
        """

        def decorate(error: Function) -> Stated:
            needs = tuple(name for name in inspect.signature(error).parameters if name not in units)

            def make(*inputs: Any) -> Function:
                return lambda *values: error(
                    **dict(zip((*needs, *units), (*inputs, *values), strict=True))
                )

            advice = self._advice(method, chapter)
            recipe = Recipe(needs, make)
            tuning = Tuning(units, recipe, within, half_within, points, advice, measure)
            self._session.stated_here.append(tuning)
            self._session.waiting.append(partial(mark_and_audit, self._session, tuning))
            return Stated(tuning, partial(_recipe, using={}))

        return decorate

    def _advice(self, method: str, chapter: int | None) -> str:
        chapter = self.chapter if chapter is None else chapter
        return f"Method: {method}" + (f" See chapter {chapter}." if chapter is not None else "")

    def _answer(
        self,
        make_rule: Callable[[str, Any], Rule],
        method: str,
        options: Options,
        recipe: Callable[..., Recipe] | None = None,
    ) -> Decorator:
        if unknown := sorted(options.keys() - Options.__optional_keys__):
            raise TypeError(f"This kind of answer has no option called {unknown[0]}.")
        recipe_of = partial(recipe or _recipe, using=options.get("using", {}))

        def decorate(function: Function) -> Stated:
            name = options.get("name", function.__name__)
            step = Step(name, recipe_of(function), partial(make_rule, name), stated=True)
            step.points, step.test = options.get("points", 1), len(self._session.tests)
            step.advice = self._advice(method, options.get("chapter"))
            self._session.graph.add(step)
            self._session.stated_here.append(step)
            self._session.waiting.append(partial(mark_and_audit, self._session, step))
            return Stated(step, recipe_of)

        return decorate


def _arguments(function: Function, *, after_star: bool | None = None) -> list[str]:
    """The arguments without a default. One with a default holds a value fixed in a loop."""
    code = function.__code__  # inspect.signature would take a tenth of the time of marking
    count, fixed = code.co_argcount, function.__kwdefaults__ or {}
    plain = code.co_varnames[: count - len(function.__defaults__ or ())]
    starred = [
        x for x in code.co_varnames[count : count + code.co_kwonlyargcount] if x not in fixed
    ]
    return [*(() if after_star else plain), *(() if after_star is False else starred)]


def _recipe(function: Any, using: Mapping[str, str]) -> Recipe:
    if not inspect.isfunction(function):
        return Recipe((), lambda: function)
    return by_name(_arguments(function), using, function)


def _curve_recipe(function: Any, using: Mapping[str, str]) -> Recipe:
    if isinstance(function, int | float):
        return Recipe((), lambda: partial(np.full_like, fill_value=function))
    if not inspect.isfunction(function) or _arguments(function)[:1] != ["t"]:
        return _recipe(function, using)
    return by_name(
        _arguments(function)[1:], using, lambda **inputs: lambda t: function(t, **inputs)
    )


@cache
def _signature(*names: str) -> inspect.Signature:
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    return inspect.Signature([inspect.Parameter(name, kind) for name in names])


def _formula_recipe(function: Any, using: Mapping[str, str]) -> Recipe:
    if not inspect.isfunction(function):
        return _recipe(function, using)
    variables = _signature(*_arguments(function, after_star=False))

    def make(**inputs: Any) -> Function:
        def formula(*args: Any, **kwargs: Any) -> Any:
            return function(*args, **kwargs, **inputs)

        formula.__signature__ = variables  # type: ignore[attr-defined]
        return formula

    return by_name(_arguments(function, after_star=True), using, make)
