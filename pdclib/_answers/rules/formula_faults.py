"""What can be seen to be wrong with a formula that fits no known mistake."""

from contextlib import suppress
from typing import Any

import numpy as np

from pdclib._answers import reading
from pdclib._answers.plain_numbers import Reals, Unusable
from pdclib._answers.rules.base import FAILURES, how_they_miss, joined
from pdclib._answers.rules.formula_values import Formula, SampledFormula, moves
from pdclib._answers.rules.models import compare_features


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
    if wanted.ndim == 2 and wanted.shape[1] <= 6 and right.all(axis=0).any():
        off = [str(n) for n in np.flatnonzero(~right.all(axis=0)) + 1]
        seen.append(f"Of its {wanted.shape[1]} results, check number {joined(off)}.")
    elif wanted.ndim == 2 and 1 < wanted.shape[1] <= 6:
        seen.append(f"None of its {wanted.shape[1]} results is right for all its arguments.")
    elif wanted.ndim == 3 and right.all(axis=0).any():
        places = [f"row {i}, column {j}" for i, j in np.argwhere(~right.all(axis=0)) + 1]
        seen.append(f"Some entries are right. Check the one in {places[0]}.")
        seen += ["There are others to check too."] * (len(places) > 1)
    elif _is_right_somewhere(values, wanted, right):
        seen.append("It is right for some values of its arguments, but not in every case.")
    with suppress(Unusable):
        faults = _faulty_arguments(rule, answer)
    if wanted.ndim == 1 and faults and faults[0].startswith("It does not depend"):
        seen = []  # without an argument, it can be right somewhere only by chance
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


def _as_a_model(rule: SampledFormula, answer: Formula) -> list[str]:
    """For a formula in s: which of its gain, poles, zeros and delay are right."""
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


def _faulty_arguments(rule: SampledFormula, answer: Formula) -> list[str]:
    ignored, needless, misused = [], [], []
    for name, theirs, wanted in rule.probe(answer):
        if not moves(theirs):
            ignored += [name] * moves(wanted)
        elif not moves(wanted):
            needless.append(name)
        elif (
            rule.off(theirs[1] * wanted[0], wanted[1] * theirs[0]) > 1  # by another factor
            and rule.off(theirs[1] - theirs[0], wanted[1] - wanted[0]) > 1  # and another step
        ):
            misused.append(name)
    if ignored:
        fault = f"It does not depend on {joined(ignored)}, but it should."
        return [fault, *filter(None, [rule.blame_notebook(answer)])]
    if needless:
        return [f"It depends on {joined(needless)}, but it should not."]
    if 0 < len(misused) < len(rule.variables):
        return [f"Check how it depends on {joined(misused)}, with the brackets and signs there."]
    return []


def _is_right_somewhere(values: Reals, wanted: Reals, right: Any) -> bool:
    """Whether all is right at some point. A value that has merely died away to zero is not."""
    died_away = (wanted == 0) & (values != 0)
    return bool((right & ~died_away).reshape(len(values), -1).all(axis=1).any())
