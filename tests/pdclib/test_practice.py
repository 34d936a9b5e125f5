"""Answers typed as a student would type them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdclib as pdc
from pdclib import practice, s

TIME = practice.number(37.74, "min", sensible=(1, 99), mistakes=[(40, "Residence time.")])
FLOW = practice.number(0.06, "m³/min", sensible=(0, 1))
RISE = practice.number(5, "Δ°C", sensible=(0, 9))
LAGS = practice.number([8, 0.5], "min", sensible=(0, 9))
STEP = practice.formula("K (1 - exp(-t/tau))", {"t": (1, 9), "K": (1, 3), "tau": (2, 5)})
MODEL = practice.transfer_function(2 * pdc.delay(3) / (5 * s + 1) ** 2)
ROOTS = practice.roots([-2, -1 + 3j, -1 - 3j])
CHOICE = practice.choice("Yes, it is.", {"No.": "Look again."})


def reply(answer, text):
    return practice.Question("", answer, hints=[], solution="").check(text)


@pytest.mark.parametrize(
    ("answer", "texts"),
    [
        (TIME, ["37.7", "37.7 min", "37.7min", "2264 s", "τ = 0.629 h", "20/0.53", "3.77×10^1"]),
        (TIME, ["38 minutes", "3.77e1", "20/(0.5 + 0.03) min"]),
        (FLOW, ["0.06 m³/min", "0.06 m3/min", "60 L/min", "1e-3 m^3/s", "0.001 m**3 / s"]),
        (RISE, ["5", "5 K", "5 °C", "5 C", "9 F"]),
        (LAGS, ["8, 0.5", "[8, 1/2]", "8 min; 30 s", "τ1 = 8, τ2 = 0.5"]),
        (
            STEP,
            ["K(1-e^(-t/τ))", "y = K - K*np.exp(-t/tau)", "K[1 − e^{−t/tau}]", "K-Kexp(-t/tau)"],
        ),
        (
            MODEL,
            ["2e^(-3s)/(5s+1)^2", "G(s) = 2 exp(-3s)/(25s² + 10s + 1)", "0.08exp(-3*s)/(s+.2)**2"],
        ),
        (ROOTS, ["-1 ± 3j, -2", "[-2, -1+3i, -1-3i]", "s = -2 and s = -1 +/- 3j"]),
        (CHOICE, ["Yes, it is."]),
    ],
)
def test_right_answers_in_many_spellings(answer, texts):
    assert [(text, r.message) for text in texts if not (r := reply(answer, text)).right] == []


@pytest.mark.parametrize(
    ("answer", "text", "said"),
    [
        (TIME, "", "Give an answer first."),
        (TIME, "40", "Residence time."),
        (TIME, "38.5", "Close"),
        (TIME, "37,7", "Use a point for decimals"),
        (TIME, "37.7 m", "cannot be converted to min"),
        (TIME, "37.7 minuts", "“minuts”, which is not a unit"),
        (TIME, "9^9^9^9", "cannot be worked out"),
        (TIME, "1 m^9^9^9^9", "not a unit"),
        (TIME, "1" * 400, "longer than 300"),
        (LAGS, "0.5, 8", "wrong order"),
        (LAGS, "8", "should be 2 numbers"),
        (STEP, "K(1-exp(-t/T))", "“T”, which is not known here. Use only t, K, tau"),
        (STEP, "K(1-exp(-t/tau)", "bracket"),
        (STEP, "K exp -t", "needs brackets after exp"),
        (STEP, "1-exp(-t/tau)", "does not depend on K"),
        (STEP, "open('x')", "not known here"),
        (MODEL, "2/(5s+1)^2", "Check its delay"),
        (MODEL, "2e^-3s/(5s+1)^2", "brackets round the whole exponent"),
        (MODEL, "2e^-s/3", "brackets round the whole exponent"),
        (MODEL, "3", "It was read as 3."),
        (MODEL, "sin(s)", "cannot be worked out"),
        (ROOTS, "-2, -1+3j", "too few"),
        (CHOICE, "No.", "Look again."),
    ],
)
def test_wrong_and_malformed_answers_are_explained(answer, text, said):
    found = reply(answer, text)
    assert not found.right and said in found.message and "marks" not in found.message


def test_the_reading_is_shown():
    assert reply(TIME, "2264 s").understood == "37.73 min"
    assert r"\frac{t}{K}" in reply(STEP, "1/K t").understood


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.sampled_from([*"0123.,+-*/^()stKej =±m%", "exp(", "tau", "min"]), max_size=9))
def test_no_text_raises(pieces):
    for answer in (TIME, LAGS, STEP, MODEL, ROOTS):
        assert reply(answer, "".join(pieces)).message


def test_a_draw_repeats_with_its_seed_and_meets_what_it_requires():
    @practice.problem("Even")
    def even(draw):
        x = draw.number(1, 99, 1)
        draw.require(x % 2 == 0)
        return practice.Question(f"{x:g}", TIME, hints=[], solution="")

    assert even.draw(7).text == even.draw(7).text
    assert {int(even.draw(seed).text) % 2 for seed in range(30)} == {0}
    with pytest.raises(ValueError, match="No numbers for “Never”"):
        practice.problem("Never")(lambda draw: draw.require(False)).draw()
