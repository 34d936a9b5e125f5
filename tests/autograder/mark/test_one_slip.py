"""One slip costs marks once, also across answers side by side; and guesses gain nothing by it."""

from types import SimpleNamespace

import numpy as np
import pytest
from working_support import DATA, marked

from autograder.pages.answers import known_mistakes

F, V, k, CAf = DATA.values()  # for the linter: hidden tests get them from the given data


def readings(working):
    for name, time in [("early", 12.3), ("late", 31.7)]:
        reading = working.number(name=name, method="m")(lambda time=time: time)
        reading.mistake("Clock.", time + 20)
        reading.mistake("Copied.", time * 7, follow=False)


def other_problem(working):
    working.number(name="other", method="m")(lambda: 47.1).mistake("Clock.", 67.1)


def earned(parts):
    return [part.earned for part in parts.values()]


def test_a_slip_is_charged_once_in_a_problem_and_again_in_the_next():
    parts = marked(readings, other_problem, early=32.3, late=51.7, other=67.1)
    assert earned(parts) == [0, 1, 0]
    assert "same slip as in early" in parts["late"].message


def test_a_slip_that_skips_the_work_is_charged_each_time():
    assert earned(marked(readings, early=86.1, late=221.9)) == [0, 0]


def test_swapped_answers_earn_half_and_are_named():
    parts = marked(readings, early=31.7, late=12.3)
    assert earned(parts) == [0.5, 0.5]
    assert "early and late are swapped" in parts["early"].message


@pytest.mark.parametrize(("late", "points"), [(31.7, 1), (18.9, 0), (..., 0)])
def test_half_of_a_swap_is_no_swap_and_gives_no_answer_away(late, points):
    parts = marked(readings, early=31.7, late=late)
    assert earned(parts) == [0, points]
    assert "late" not in parts["early"].message


def groups(working):
    @working.formula(method="m")
    def three(F, V, k):
        return V / F, 1 / k, k * V / F

    @working.number(method="m")
    def values():
        return np.array([40, 667, 0.06])


def test_results_in_any_wrong_order_earn_half():
    parts = marked(groups, three=lambda F, V, k: (V / F, k * V / F, 1 / k), values=[667, 40, 0.06])
    assert earned(parts) == [0.5, 0.5]
    assert all("wrong order" in part.message for part in parts.values())


def outlet(working):
    @working.formula(over={"t": (5, 50)}, method="m")
    def rise(t, F, V, k, CAf):
        return CAf * F / (F + k * V) * (1 - np.exp(-t * (F / V + k)))

    @working.number(method="m")
    def at_ten(rise):
        return rise(10, F, V, k, CAf)

    at_ten.mistake("Early.", lambda rise: rise(5, F, V, k, CAf), keeps=0.5)


@pytest.mark.parametrize(
    ("rise", "is_followed"),
    [
        (lambda t, F, V, k, CAf: CAf * (1 - np.exp(-t * 2 * F / V)), True),
        (lambda t, F, V, k, CAf: CAf * (1 - np.exp(-t / V)), False),
    ],
)
def test_a_formula_that_leaves_out_two_arguments_is_not_followed(rise, is_followed):
    part = marked(outlet, rise=rise, at_ten=rise(10, F, V, k, CAf))["at_ten"]
    assert part.earned == is_followed
    assert ("Marks cannot follow from your rise" in part.message) != is_followed


@pytest.mark.parametrize(("typed", "points"), [(35.0, 0), (35.9, 0.5), (20.0, 0), (19.9, 0.5)])
def test_after_an_unexplained_slip_part_marks_need_three_figures(typed, points):
    def rise(t, F, V, k, CAf):  # 35.41 at t = 10, and 19.91 at t = 5
        return CAf * (1 - np.exp(-t * 2 * F / V))

    assert marked(outlet, rise=rise, at_ten=typed)["at_ten"].earned == points


def test_roots_that_share_a_wrong_factor_are_told_so():
    def poles(working):
        working.roots(name="poles", method="m")(lambda: [-0.3 + 0.46j, -0.3 - 0.46j])

    part = marked(poles, poles=[-0.6 + 0.92j, -0.6 - 0.92j])["poles"]
    assert part.earned == 0 and "same factor" in part.message


def test_tests_that_use_the_same_data_are_one_problem():
    def first(working):
        working.number(name="a", method="m")(lambda: F / (F + k * V)).mistake("No V.", F / (F + k))

    def second(working):
        working.number(name="b", method="m")(lambda: V / (F + k * V)).mistake("No V.", V / (F + k))

    assert earned(marked(first, second, a=0.997, b=39.88)) == [0, 1]


def test_a_swap_is_named_even_if_one_half_is_a_known_mistake():
    def hidden(working):
        working.number(name="a", method="m")(lambda: 12.3).mistake("The other run.", 31.7)
        working.number(name="b", method="m")(lambda: 31.7)

    assert earned(marked(hidden, a=31.7, b=12.3)) == [0.5, 0.5]


def test_two_tuned_values_may_be_swapped():
    def hidden(working):
        working.fit({"K": "", "tau": ""}, 0.1, method="m")(lambda K, tau: np.hypot(K - 6, tau - 9))

    [part] = marked(hidden, K=9.0, tau=6.0).values()
    assert part.earned == 0.5 and "K and tau are swapped" in part.message


def chain(working):
    x = working.number(name="x", method="m")(lambda: 12.3)
    x.mistake("Skipped.", 4.1, follow=False)
    working.number(name="y", method="m")(lambda x: 3 * x)
    working.choice(name="size", method="m")(lambda y: "a" if y > 30 else "b")


@pytest.mark.parametrize(("y", "points"), [(25.5, 1), (36.9, 0)])
def test_a_choice_follows_only_from_the_answers_that_it_is_made_from(y, points):
    assert marked(chain, x=8.5, y=y, size="b")["size"].earned == points


def test_a_slip_that_is_not_followed_is_named_as_the_cause():
    part = marked(chain, x=4.1, y=12.3)["y"]
    assert part.earned == 0
    assert part.message.startswith("This comes from the slip in your x. Marks cannot follow")


def test_one_wrong_entry_of_a_matrix_is_named():
    def hidden(working):
        working.formula(name="A", method="m")(lambda F, V: [[F, V], [F / V, F * V]])

    part = marked(hidden, A=lambda F, V: [[F, -V], [F / V, F * V]])["A"]
    assert "row 1, column 2" in part.message


def test_the_class_report_counts_one_mistake_once_whatever_its_feedback_adds():
    def hidden(working):
        working.number(name="x", method="m")(lambda: 12.3)
        working.number(name="y", method="m")(lambda x: 3 * x).mistake("Doubled.", 70.1)

    copies = {"s01": (12.3, 70.1), "s02": (12.3, 70.0), "s03": (9999.5, 70.1)}
    parts = {student: marked(hidden, x=x, y=y)["y"] for student, (x, y) in copies.items()}
    assert len({part.message for part in parts.values()}) == 3
    [group] = known_mistakes(SimpleNamespace(parts=parts))
    assert group.students == list(copies)
