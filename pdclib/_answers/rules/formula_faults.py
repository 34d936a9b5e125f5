"""What can be seen to be wrong with a formula that fits no known mistake."""

from contextlib import suppress
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals, Unusable
from pdclib._answers.rules.base import FAILURES, factor_between, how_they_miss, joined
from pdclib._answers.rules.formula_values import Formula, SampledFormula, moves
from pdclib._answers.rules.models import compare_features

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def describe(rule: SampledFormula, answer: Formula) -> str:
    values, wanted = answer.values, rule.wanted
    if np.allclose(values, values[0], rtol=1e-12, atol=0):
        return " ".join(
            ["It gives one result whatever its arguments.", rule.blame_notebook(answer)]
        ).strip()
    scale = np.vdot(values, wanted) / np.vdot(wanted, wanted)
    if rule.off(values, scale * wanted) <= 1:
        return "It has the right form, but is off by a constant factor."
    if rule.off(values - np.mean(values - wanted), wanted) <= 1:
        return "It has the right form, but a constant is missing or has been added."
    right = np.isclose(values, wanted, rtol=rule.rtol, atol=1e-9 * abs(wanted).max())
    seen, faults = [], []
    is_short_list = wanted.ndim == 2 and wanted.shape[1] <= len(_ORDINALS)
    if (is_short_list or wanted.ndim == 3) and right.all(axis=0).any():
        seen.append(which_results(right.all(axis=0)))
    elif is_short_list and wanted.shape[1] > 1:
        seen.append(f"Each of its {wanted.shape[1]} results has a fault.")
    elif _is_right_somewhere(values, wanted, right):
        seen.append("It agrees with the right formula only for some values of its arguments.")
    if is_short_list and not rule.is_placeholder(answer):
        faults += _faulty_results(rule, answer)
    with suppress(Unusable):
        ignored, needless, misused = _faulty_arguments(rule, answer)
        if ignored:
            faults = [f"It does not depend on {joined(ignored)}, but it should."]  # above all
            faults += filter(None, [rule.blame_notebook(answer)])
            if wanted.ndim == 1:
                seen = []  # without an argument, it can be right somewhere only by chance
        elif needless:
            faults.append(f"It depends on {joined(needless)}, but it should not.")
        elif not faults and 0 < len(misused) <= _most_named(rule):
            names = joined(misused)
            faults.append(f"Check how it depends on {names}, with the brackets and signs there.")
    if wanted.ndim == 1 and not rule.is_placeholder(answer):
        with suppress(*FAILURES, AttributeError), np.errstate(all="ignore"):
            faults += _as_a_model(rule, answer) if "s" in rule.variables else _ends(rule, answer)
    if not faults and not right.any() and rule.is_placeholder(answer):
        return "It is only a placeholder: it does not work anything out from its arguments."
    if faults or (seen and right.any()):
        return " ".join(seen + faults)
    return (
        f"Of the values that it gave, {how_they_miss(values[~right], wanted[~right])}. Check "
        "its brackets, signs and units. Then try a case whose answer you know, such as a very "
        "small or very large argument."
    )


def which_results(right: Any) -> str:
    """Which of a formula's results to check, from a list or matrix that marks the right ones."""
    places = np.argwhere(~right) + 1
    if right.ndim == 1:
        off = joined([f"the {_ORDINALS[number - 1]}" for [number] in places])
        return f"Of its {len(right)} results, check {off}: the rest is right."
    entries = [f"row {row}, column {column}" for row, column in places]
    if len(entries) > 3:
        return f"Some entries are right, but {len(entries)} are not. Start with {entries[0]}."
    return f"Check the entry in {'; and '.join(entries)}: the rest is right."


def _faulty_results(rule: SampledFormula, answer: Formula) -> list[str]:
    """What can be seen to be wrong with each of a formula's results."""
    found, probes = [], []
    with suppress(Unusable):  # only the arguments that the formula uses in some result
        probes = [probe for probe in rule.probe(answer) if moves(probe[1])]
    for n, place in enumerate(_ORDINALS[: rule.wanted.shape[1]]):
        theirs, goal = answer.values[:, n], rule.wanted[:, n]
        columns = [(name, a[:, n], b[:, n]) for name, a, b in probes]
        ignored = [name for name, a, b in columns if moves(b) and not moves(a)]
        if not (moves(goal) and theirs.any()) or rule.off(theirs, goal) <= 1:
            continue
        if rule.off(-theirs, goal) <= 1:
            found.append(f"The {place} has the wrong sign.")
        elif factor_between(theirs, goal, rule.rtol):
            found.append(f"The {place} is off by a constant factor.")
        elif ignored:
            found.append(f"The {place} does not depend on {joined(ignored)}, but it should.")
        elif 0 < len(misused := _misused(rule, columns)) <= _most_named(rule):
            found.append(f"Check how the {place} depends on {joined(misused)}.")
        else:
            found.append(f"Of its values for the {place}, {how_they_miss(theirs, goal)}.")
    return found


def _most_named(rule: SampledFormula) -> int:
    """A list of arguments to check points nowhere if it is long, or holds them all."""
    return min(3, len(rule.variables) - 1)


def _misused(rule: SampledFormula, probes: list[tuple[str, Reals, Reals]]) -> list[str]:
    """The arguments that move a result by another factor, and by another step, than they should."""
    return [
        name
        for name, theirs, wanted in probes
        if moves(theirs)
        and rule.off(theirs[1] * wanted[0], wanted[1] * theirs[0]) > 1
        and rule.off(theirs[1] - theirs[0], wanted[1] - wanted[0]) > 1
    ]


def _as_a_model(rule: SampledFormula, answer: Formula) -> list[str]:
    """For a formula in s: what can be said of it as a transfer function."""
    with suppress(*FAILURES, AttributeError):
        return _features(rule, answer)
    # It is no ratio of polynomials, or the key is none, but it may still have a gain.
    points = [point | {"s": 0.0} for point in rule.points]
    if rule.off(rule.theirs_at(answer, points), rule.values_at(rule.key, points)) <= 1:
        return ["Its gain, the value at s = 0, is right. So check the terms that hold s."]
    return [
        "Its gain, the value at s = 0, is wrong. Start with the steady state, which is simpler."
    ]


def _features(rule: SampledFormula, answer: Formula) -> list[str]:
    """Which of its gain, poles, zeros and delay are right."""
    found = []
    for point in [rule.points[rule.first_miss(answer)], *rule.points[-2:]]:
        request = {"kind": "coefficients", "name": rule.name, "point": point}
        key = reading.unpack(reading.read({rule.name: rule.key}, request))
        found.append(compare_features(reading.model(answer.asked(request)), reading.model(key)))
    # At one point a wrong pole can be right by chance, so take the report that faults the most.
    return [max(found, key=lambda text: len(text.partition("Check")[2]))]


def _ends(rule: SampledFormula, answer: Formula) -> list[str]:
    """For a formula in t: whether it starts and settles at the right values."""
    if "t" not in rule.variables:
        return []
    point = rule.points[rule.first_miss(answer)]
    late = 1000 * max(each["t"] for each in rule.points)
    times = [point | {"t": t} for t in (0.0, late, 1.37 * late)]
    allowed = rule.rtol * abs(rule.wanted).max()
    theirs, wanted = rule.theirs_at(answer, times), rule.values_at(rule.key, times)
    start, end, _ = ("right" if x <= allowed else "wrong" for x in abs(theirs - wanted))
    # A formula that holds only later on gives something other than 0 or a starting value at t = 0.
    begins = any(abs(wanted[0] - x) <= allowed for x in [0, *point.values()] if not np.ndim(x))
    settles = abs(wanted[1] - wanted[2]) <= allowed
    if begins and settles and start == end == "right":
        return ["It starts and ends at the right values, so check what happens in between."]
    said = [f"Its value at t = 0 is {start}."] * bool(begins and (settles or start == "wrong"))
    return said + [f"Its value after a long time is {end}."] * bool(settles)


def _faulty_arguments(rule: SampledFormula, answer: Formula) -> tuple[list[str], ...]:
    """The arguments that it ignores, that it should ignore, and that it uses in a wrong way."""
    ignored, needless, probes = [], [], rule.probe(answer)
    for name, theirs, wanted in probes:
        if not moves(theirs):
            ignored += [name] * moves(wanted)
        elif not moves(wanted):
            needless.append(name)
    return ignored, needless, _misused(rule, probes)


def _is_right_somewhere(values: Reals, wanted: Reals, right: Any) -> bool:
    """Whether all is right at some point. A value that has merely died away to zero is not."""
    died_away = (wanted == 0) & (values != 0)
    return bool((right & ~died_away).reshape(len(values), -1).all(axis=1).any())
