"""Which wrong answers later ones may build on, and when the feedback points back to them."""

import numpy as np
import pytest
from working_support import DATA, marked

F, V, k, CAf = DATA.values()  # for the linter: hidden tests get them from the given data


def lag(working):
    @working.number("ksec", method="m")
    def tau():
        return V / (F + k * V)

    @working.number("ksec", method="m")
    def t_half(tau):
        return tau * np.log(2)


@pytest.mark.parametrize(
    ("tau", "points"),
    [(377, 1), (3.77, 1), (380, 0), (400, 0), (1234, 0), (-377, 0), (-54.3, 1), (-54, 0)],
)
def test_a_number_that_shows_working_is_followed_from_further_off(tau, points):
    parts = marked(lag, tau=tau, t_half=tau * np.log(2))
    assert (parts["tau"].earned, parts["t_half"].earned) == (0, points)


def valve(working):
    @working.formula(over={"A": (1, 6), "h": (4, 10)}, method="m")
    def tau_at(A, h):
        return 2 * A * np.sqrt(h)

    working.number(name="high", method="m")(lambda tau_at: tau_at(3.1, 9))


@pytest.mark.parametrize(
    ("formula", "points"),
    [
        (lambda A, h: 2 * A / np.sqrt(h), 1),
        (lambda A, h: A / 1.7, 0),  # as far off, and without the level
        (lambda A, h: 2 * A / h**2, 0),
    ],
)
def test_a_formula_that_uses_all_its_arguments_is_followed_from_further_off(formula, points):
    assert marked(valve, tau_at=formula, high=formula(3.1, 9))["high"].earned == points


def gains(working):
    for n in "123":
        gain = working.number(name=f"K{n}", method="m")(lambda: 0.943)
        gain.mistake(f"Reactor {n} has a reaction.", 1)

    @working.number(method="m")
    def total(K1):
        return 31.7 + 10 * K1


@pytest.mark.parametrize(("others", "points"), [(1, 0), (0.943, 1), (..., 1)])
def test_a_run_of_ones_is_guessing_even_if_each_could_be_a_mistake(others, points):
    assert marked(gains, K1=1, K2=others, K3=others, total=41.7)["total"].earned == points


def test_a_copy_of_an_earlier_number_is_called_one():
    message = marked(lag, tau=812.5, t_half=812.5)["t_half"].message
    assert message.startswith("That is the same number as your tau")


@pytest.mark.parametrize(
    ("tau", "is_named"), [(73.7, True), (37.47, True), (73.74, True), (77.3, False), (73, False)]
)
def test_exchanged_figures_are_named(tau, is_named):
    def exact(working):
        working.number(name="tau", rtol=0.001, method="m")(lambda: 37.736)

    part = marked(exact, tau=tau)["tau"]
    assert (part.earned, "changed places" in part.message) == (0, is_named)


def test_a_key_with_two_equal_figures_is_not_mistyped_by_being_rounded():
    def exact(working):
        working.number(name="x", rtol=1e-5, method="m")(lambda: 88.449)

    assert "a little too small" in marked(exact, x=88.4)["x"].message


def test_exchanged_figures_are_not_blamed_on_an_earlier_step():
    def times(working):
        working.number(name="x", method="m")(lambda: 1.715).mistake("Another run.", 1.67)
        working.number(name="y", method="m")(lambda x: 2 * x)

    assert "changed places" in marked(times, x=1.715, y=3.34)["y"].message


def test_only_the_usual_working_is_said_not_to_lead_to_an_answer():
    def rate(working):
        working.number(name="rate", method="m")(lambda: F / V + k).route(lambda tau: 1 / tau)

    parts = marked(lag, rate, tau=45.6, t_half=12.3, rate=0.0412)
    assert "your own tau" in parts["t_half"].message
    assert "tau" not in parts["rate"].message


def test_both_halves_of_a_swap_are_named_when_one_is_worked_from_the_other():
    def levels(working):
        working.number(name="before", method="m")(lambda t_half: t_half / 10)
        working.number(name="after", method="m")(lambda before: before + 7)

    parts = marked(lag, levels, tau=45.6, t_half=31.6, before=10.16, after=3.16)
    for name in ("before", "after"):
        assert (parts[name].earned, "are swapped" in parts[name].message) == (0.5, True)


@pytest.mark.parametrize(("label", "points"), [("clock", 1), ("other", 0), ("", 0)])
def test_mistakes_with_one_label_are_one_slip(label, points):
    def times(working):
        early = working.number(name="early", method="m")(lambda: 12.3)
        early.mistake("That is the clock's time.", 32.3, slip="clock" * bool(label))
        late = working.number(name="late", method="m")(lambda: 31.7)
        late.mistake("That is read too late.", slip=label)(lambda: 44.9)

    late = marked(times, early=32.3, late=44.9)["late"]
    assert (late.earned, "That is read too late." in late.message) == (points, True)


@pytest.mark.parametrize(
    ("pair", "said"),
    [
        (lambda F, V: (2 * F * V, F + V), "The first is off by a constant factor."),
        (lambda F, V: (F + V, -F / V), "The second has the wrong sign."),
        (lambda F, V: (F + V, 3 * F), "The second does not depend on V, but it should."),
        (
            lambda F, V: (F * V**2, F**2 / V),
            "first depends on V. Check how the second depends on F.",
        ),
        (lambda F, V: (F * V, F + V), "Of its 2 results, check the second: the rest is right."),
    ],
)
def test_each_result_of_a_formula_is_diagnosed(pair, said):
    def two(working):
        working.formula(name="pair", method="m")(lambda F, V: (F * V, F / V))

    assert said in marked(two, pair=pair)["pair"].message


def tuned(working):
    @working.fit({"width": "ksec"}, 0.01, method="m")
    def error(width, tau):
        return 1 - np.exp(-width / tau) - 0.3


@pytest.mark.parametrize(
    ("tau", "width", "status"),
    [
        (45.6, 13.5, "right"),
        (45.6, 16.3, "follow-through"),
        (45.6, 19.0, "wrong"),
        (37.7, 16.3, "wrong"),
        (1, 0.357, "wrong"),
    ],
)
def test_a_tuning_follows_from_the_students_own_model(tau, width, status):
    assert marked(lag, tuned, tau=tau, width=width)["width"].status == status


@pytest.mark.parametrize(("earlier", "points"), [(0.943, 0.5), (..., 0)])
def test_a_mistake_that_comes_to_one_keeps_its_part_marks_after_honest_work(earlier, points):
    def level(working):
        working.number(name="h", method="m")(lambda: 1.6).mistake("A deviation.", 1, keeps=0.5)

    assert marked(gains, level, K1=earlier, K2=earlier, K3=earlier, h=1)["h"].earned == points


def test_a_slip_in_two_quantities_that_do_not_exist_is_charged_once():
    def integrator(working):
        for name, wrong in [("K", 2), ("tau", 1)]:
            answer = working.number(name=name, or_none=True, method="m")(lambda: "none")
            answer.mistake("That reads 2/s as a lag.", wrong)

    assert [part.earned for part in marked(integrator, K=2, tau=1).values()] == [0, 1]


def test_a_slip_that_is_made_inside_a_right_formula_is_charged_once():
    def vapour(working):
        slope = working.formula(name="slope", over={"T": (20, 80)}, method="m")(lambda T: T**0.5)
        slope.mistake("Kelvin.", lambda T: (T + 273) ** 0.5)
        working.number(name="p", method="m")(lambda: 40**1.5).mistake("Kelvin.", 313**1.5)
        working.number(name="m", method="m")(lambda slope: slope(40))

    parts = marked(vapour, slope=lambda T: T**0.5, p=313**1.5, m=313**0.5)
    assert [part.earned for part in parts.values()] == [1, 0, 1]


@pytest.mark.parametrize(("letter", "points"), [("a", 1), ("b", 1), ("c", 0)])
def test_a_choice_does_not_follow_from_a_mix_of_own_and_right_answers(letter, points):
    def slopes(working):
        working.number(name="x", method="m")(lambda: 2.4)
        working.number(name="y", method="m")(lambda: 3.6)
        working.choice(name="pick", method="m")(lambda x, y: "acb"[(x > 5) + (y > 5)])

    assert marked(slopes, x=7.2, y=7.3, pick=letter)["pick"].earned == points


def test_two_of_three_tuned_values_may_be_swapped():
    def pid(working):
        @working.fit({"P": "", "D": "", "N": ""}, 0.1, method="m")
        def error(P, D, N):
            return abs(P - 2) + abs(D - 90) + abs(N - 25)

    [part] = marked(pid, P=2, D=25, N=90).values()
    assert (part.earned, "D and N are swapped" in part.message) == (0.5, True)


def test_a_slip_that_is_charged_again_says_why():
    def ones(working):
        for name in ("K1", "K2"):
            working.number(name=name, method="m")(lambda: 0.943).mistake("No reaction.", 1)

    parts = marked(lag, ones, tau=1, K1=1, K2=1)
    assert (parts["K2"].earned, "cannot tell it from a guess" in parts["K2"].message) == (0, True)
    assert parts["K2"].general_message == parts["K1"].message


def test_work_from_an_answer_that_is_not_followed_is_sent_back_to_it():
    parts = marked(lag, tau=4321, t_half=4321 * np.log(2))
    assert "It agrees with your tau, but marks cannot follow" in parts["t_half"].message
    assert "If you used your tau" in marked(lag, tau=4321, t_half=12.3)["t_half"].message


def test_nothing_is_worked_from_a_wild_number():
    def endless(working):
        working.number(name="tau", method="m")(lambda: 37.7)
        working.number(name="later", method="m")(lambda tau: tried.append(tau) or 2 * tau)

    tried = []
    marked(endless, tau=1.23e9, later=2.46e9)
    assert set(tried) == {37.7}


@pytest.mark.parametrize(("given_up", "points"), [([], 1), ([0], 1), ([3, 18], 1), ([19], 0)])
def test_a_placeholder_is_outweighed_by_the_work_after_it(given_up, points):
    def many(working):
        for n in range(20):
            working.number(name=f"x{n}", method="m")(lambda n=n: 12.3 + n)

    answers = {f"x{n}": 0 if n in given_up else 12.3 + n for n in range(20)}
    assert marked(many, gains, **answers, K1=1, total=41.7)["total"].earned == points


@pytest.mark.parametrize(("wrong", "points"), [(1, 0.5), (4, 0.5), (5, 0)])
def test_a_matrix_with_most_entries_right_earns_half(wrong, points):
    def entries(F, V, off=0):
        return np.reshape([F * V + n + 7 * (n < off) for n in range(9)], (3, 3))

    def matrix(working):
        working.formula(name="A", method="m")(lambda F, V: entries(F, V))

    assert marked(matrix, A=lambda F, V: entries(F, V, wrong))["A"].earned == points


@pytest.mark.parametrize(("rate", "lag", "gain"), [(2, 1, "wrong"), (1, 3, "right")])
def test_a_model_that_is_no_ratio_of_polynomials_is_told_about_its_gain(rate, lag, gain):
    def pipe(s, F, V, rate=1, lag=1):
        return np.exp(-rate * F * V / 10 / (lag * s + 1))

    def distributed(working):
        working.formula(name="G", over={"s": (0.1, 1)}, method="m")(lambda s, F, V: pipe(s, F, V))

    message = marked(distributed, G=lambda s, F, V: pipe(s, F, V, rate, lag))["G"].message
    assert f"Its gain, the value at s = 0, is {gain}." in message


def flows(working):
    working.number(name="a", method="m")(lambda: 7.13 * V / CAf)
    working.number(name="b", method="m")(lambda: 2.71 * V)


@pytest.mark.parametrize(
    ("a", "said"),
    [
        (7.13 / 90, "off by a factor that equals V"),
        (143, "off by a factor that equals CAf"),
        (12834, "off by the square of CAf"),
        (140, "far too large"),
        (7.13 * 20 / 90 * 2, "too large"),  # F is 1/2, but this test does not use it
    ],
)
def test_a_number_that_is_off_by_one_of_the_questions_quantities_is_told_which(a, said):
    part = marked(flows, a=a)["a"]
    assert (part.earned, said in part.message) == (0, True)


def test_one_quantity_left_out_twice_is_charged_once():
    assert [part.earned for part in marked(flows, a=0.0792, b=2.71).values()] == [0, 1]


@pytest.mark.parametrize(("earlier", "is_named"), [(37.7, True), (1, False)])
def test_a_guessers_round_number_is_not_taken_for_a_mistake_near_it(earlier, is_named):
    def peak(working):
        working.number(name="Ms", method="m")(lambda: 1.64).mistake("The other model.", 1.603)

    message = marked(lag, peak, tau=earlier, t_half=earlier, Ms=1.6)["Ms"].message
    assert ("other model" in message) == is_named
