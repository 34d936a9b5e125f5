"""One slip costs marks once, also across answers side by side; and guesses gain nothing by it."""

from types import SimpleNamespace

import numpy as np
import pytest
from working_support import DATA, marked

from autograder.pages.answers import known_mistakes
from pdclib import s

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
    assert ("agrees with your rise, but marks cannot follow" in part.message) != is_followed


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


def test_tests_that_are_linked_only_through_a_third_are_one_problem():
    def first(working):
        working.number(name="a", method="m")(lambda: 24.6 * F).mistake("In dB.", 21.8)

    def second(working):
        working.number(name="b", method="m")(lambda: F * V)

    def third(working):
        working.number(name="c", method="m")(lambda: 2.3 * V).mistake("In dB.", 33.3)

    assert earned(marked(first, second, third, a=21.8, b=10, c=33.3)) == [0, 1, 1]
    assert earned(marked(first, third, a=21.8, c=33.3)) == [0, 0]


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


def test_a_tuned_value_and_a_number_may_be_swapped():
    def hidden(working):
        working.fit({"a": ""}, 0.1, method="m")(lambda a: a - 6.2)
        working.number(name="b", method="m")(lambda: 9.4)

    assert earned(marked(hidden, a=9.4, b=6.2)) == [0.5, 0.5]


@pytest.mark.parametrize(
    ("typed", "points"),
    [("unstabel", 1), ("unsttable", 1), ("stable", 0), ("nstable", 0), ("unstuble", 0)],
)
def test_a_mistyped_word_counts_only_if_it_can_be_no_other_word(typed, points):
    def hidden(working):
        working.choice(name="one", method="m")(lambda: "unstable")
        working.choice(name="both", method="m")(lambda: ["c", "unstable"])

    assert earned(marked(hidden, one=typed, both=["c", typed])) == [points, points]


@pytest.mark.parametrize(
    ("three", "points"),
    [
        (lambda F, V, k: (V, V / F, k * V), 0.5),
        (lambda F, V, k: (V, V * F, k * V), 0),  # only the argument that is handed back is right
    ],
)
def test_a_function_with_half_of_its_worked_results_right_earns_half(three, points):
    def hidden(working):
        working.formula(name="three", method="m")(lambda F, V, k: (V, V / F, k * V / F))

    assert earned(marked(hidden, three=three)) == [points]


@pytest.mark.parametrize(
    ("y", "points"),
    [(lambda t, F: np.exp(1.1 * t) * F, 1), (lambda t, F: (1 - np.exp(-t)) * F * 30, 0)],
)
def test_a_response_that_settles_is_not_followed_where_the_right_one_runs_away(y, points):
    def hidden(working):
        working.formula(name="y", over={"t": (1, 4)}, method="m")(lambda t, F: np.exp(t) * F)
        working.number(name="y3", method="m")(lambda y: y(3, F))

    assert earned(marked(hidden, y=y, y3=y(3, F))) == [0, points]


@pytest.mark.parametrize(("model", "points"), [(lambda F, V: 1 + F / V, 0), (lambda F, V: ..., 1)])
def test_a_gain_of_one_is_not_followed_if_the_students_own_model_gives_another(model, points):
    def hidden(working):
        working.formula(name="model", method="m")(lambda F, V: F / (F + 0.001 * V))
        K = working.number(name="K", method="m")(lambda model: model(F, V))
        K.mistake("No reaction.", 1)
        working.number(name="rise", method="m")(lambda K: 12.3 * K)

    assert earned(marked(hidden, model=model, K=1, rise=12.3)) == [0, 0, points]


def chain(working):
    x = working.number(name="x", method="m")(lambda: 12.3)
    x.mistake("Skipped.", 4.1, follow=False)
    working.number(name="y", method="m")(lambda x: 3 * x)
    working.choice(name="size", method="m")(lambda y: "a" if y > 30 else "b")


@pytest.mark.parametrize(("y", "points"), [(25.5, 1), (36.9, 0)])
def test_a_choice_follows_only_from_the_answers_that_it_is_made_from(y, points):
    assert marked(chain, x=8.5, y=y, size="b")["size"].earned == points


def test_a_slip_that_is_not_followed_is_named_as_the_cause():
    parts = marked(chain, x=4.1, y=12.3, size="b")
    assert earned(parts) == [0, 0, 0]
    for name in ("y", "size"):
        assert parts[name].message.startswith("This agrees with your x. But")


def test_a_second_slip_after_one_that_is_not_followed_is_not_called_correct():
    part = marked(chain, x=4.1, y=17.2)["y"]
    assert part.earned == 0
    assert "agrees" not in part.message and "If you used your x, start there" in part.message


@pytest.mark.parametrize(
    ("early", "late", "points"),
    [
        (12.3 * 1.7, 31.7 * 1.7, 1),
        (12.3 * 1.7, 31.7 / 1.7, 1),
        (20.9, 53.9, 1),  # the same, to three figures
        (12.3 + 6.2, 31.7 + 6.2, 1),
        (1 / 12.3, 1 / 31.7, 1),
        (-12.3, -31.7, 1),
        (20.9, 54.6, 0),
        (20.9, 20.9, 0),
        (12.3 * 17, 31.7 * 17, 1),
        (12.3 * 37, 31.7 * 37, 0),  # too far off to be followed
        (18.3, 37.7 + 0.4, 0),
        (10.6, 30, 0),  # as round as a guess
    ],
)
def test_a_slip_that_no_author_listed_is_charged_once_too(early, late, points):
    assert earned(marked(readings, early=early, late=late)) == [0, points]


def test_the_same_factor_in_another_problem_is_charged_again():
    parts = marked(readings, other_problem, early=12.3 * 1.7, late=31.7, other=47.1 * 1.7)
    assert earned(parts) == [0, 1, 0]


def test_the_same_factor_is_recognised_in_every_kind_of_answer():
    def hidden(working):
        working.formula(name="f", method="m")(lambda F, V: V / F)
        working.transfer_function(name="G", method="m")(lambda: 3 / (7 * s + 1))
        working.curve((0, 9), name="y", method="m")(lambda t: 5 + np.sin(t))
        working.number(name="n", method="m")(lambda: 12.3)

    t = np.linspace(0, 9, 91)
    answers = {"G": 5.1 / (7 * s + 1), "y": (t, 5 + 1.7 * np.sin(t)), "n": 12.3 * 1.7}
    assert earned(marked(hidden, f=lambda F, V: 1.7 * V / F, **answers)) == [0, 1, 1, 1]


@pytest.mark.parametrize(("lag", "points"), [(11, 1), (12, 0)])
def test_two_models_with_the_same_wrong_pole_are_charged_once(lag, points):
    def hidden(working):
        working.transfer_function(name="a", method="m")(lambda: 3 / (7 * s + 1))
        working.transfer_function(name="b", method="m")(lambda: -2 / (7 * s + 1))

    assert earned(marked(hidden, a=3 / (11 * s + 1), b=-2 / (lag * s + 1))) == [0, points]


@pytest.mark.parametrize(("a", "b", "points"), [(9.0, 6.0, [0.5, 0.5]), (9.0, 7.5, [0, 0])])
def test_the_values_of_two_tunings_may_be_swapped(a, b, points):
    def hidden(working):
        working.fit({"a": ""}, 0.1, method="m")(lambda a: a - 6)
        working.fit({"b": ""}, 0.1, method="m")(lambda b: b - 9)

    parts = marked(hidden, a=a, b=b)
    assert earned(parts) == points
    assert ("a and b are swapped" in parts["a"].message) == any(points)


@pytest.mark.parametrize(
    ("G", "y", "said"),
    [
        (
            lambda s, F, V: 1 / F / (V * s + 1),
            lambda t, F, V: (1 - np.exp(-t * F * F / V)) / F,
            ["Right: its gain. Check its poles.", "starts and ends at the right values"],
        ),
        (
            lambda s, F, V: V / (V * s + F),
            lambda t, F, V: np.exp(-t * F / V) / F,
            ["Right: its poles. Check its gain.", "t = 0 is wrong. Its value after a long"],
        ),
    ],
)
def test_a_formula_in_s_or_t_is_described_as_a_model_or_a_response(G, y, said):
    def hidden(working):
        in_s = working.formula(name="G", over={"s": (0.01, 0.1)}, method="m")
        in_t = working.formula(name="y", over={"t": (5, 50)}, method="m")
        in_s(lambda s, F, V: 1 / (V * s + F))
        in_t(lambda t, F, V: (1 - np.exp(-t * F / V)) / F)

    for part, text in zip(marked(hidden, G=G, y=y).values(), said, strict=True):
        assert text in part.message


def test_one_wrong_entry_of_a_matrix_is_named():
    def hidden(working):
        working.formula(name="A", method="m")(lambda F, V: [[F, V], [F / V, F * V]])

    part = marked(hidden, A=lambda F, V: [[F, -V], [F / V, F * V]])["A"]
    assert part.earned == 0.5 and "row 1, column 2" in part.message


def test_the_class_report_counts_one_mistake_once_whatever_its_feedback_adds():
    def hidden(working):
        working.number(name="x", method="m")(lambda: 12.3)
        working.number(name="y", method="m")(lambda x: 3 * x).mistake("Doubled.", 70.1)

    copies = {"s01": (12.3, 70.1), "s02": (12.3, 70.0), "s03": (9999.5, 70.1)}
    parts = {student: marked(hidden, x=x, y=y)["y"] for student, (x, y) in copies.items()}
    assert len({part.message for part in parts.values()}) == 2
    [group] = known_mistakes(SimpleNamespace(parts=parts))
    assert group.students == list(copies)


@pytest.mark.parametrize(("late", "points"), [(1000, 1), (1010, 1), (900, 0)])
def test_a_repeated_slip_may_be_round_to_three_figures(late, points):
    def hidden(working):
        working.number(name="work", method="m")(lambda: 4.56)
        for name, time in [("early", 823.7), ("late", 183.3)]:
            reading = working.number(name=name, atol=120, method="m")(lambda time=time: time)
            reading.mistake("Clock.", time + 820)

    assert earned(marked(hidden, work=4.56, early=1640, late=late)) == [1, 0, points]
