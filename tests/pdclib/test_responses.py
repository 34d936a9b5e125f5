import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linear_oracle import error, inverse_laplace, step_of_polynomials
from numpy.testing import assert_allclose
from scipy import signal, special

from pdclib import inputs
from pdclib.responses import Response, impulse, response, step
from pdclib.transfer import delay, feedback, s, tf

LAG = 1 / (2 * s + 1)
EVEN = np.linspace(0, 12, 241)
UNEVEN = np.sort(np.random.default_rng(0).uniform(-1, 12, 200))
grids = pytest.mark.parametrize("t", [EVEN, UNEVEN], ids=["even", "uneven"])


def lag_step(t, tau=2):
    return -np.expm1(-np.maximum(t, 0) / tau)


@grids
@pytest.mark.parametrize("n", [20, 50, 100])
def test_many_equal_lags_give_the_gamma_distribution(n, t):
    assert error(step(1 / (s / n + 1) ** n, t).y, special.gammainc(n, n * t.clip(0))) < 1e-12


def test_a_sum_of_high_order():
    truth = special.gammainc(60, 60 * EVEN) + lag_step(EVEN)
    assert error(step(1 / (s / 60 + 1) ** 60 + LAG, EVEN).y, truth) < 1e-12


def test_a_loop_round_many_lags():
    n, t = 30, EVEN[::10]
    poles = -n + n * 0.5 ** (1 / n) * np.exp(1j * np.pi * (2 * np.arange(n) + 1) / n)
    truth = inverse_laplace(0.5 * n**n, [], [*poles, 0], t)
    assert error(step(feedback(0.5 / (s / n + 1) ** n), t).y, truth) < 1e-12


@st.composite
def roots(draw, most, signs=(-1,)):
    """Real, complex, repeated and nearly repeated roots, spread over eight decades."""
    found = []
    while len(found) < most - 1:
        root = draw(st.sampled_from(signs)) * 10 ** draw(st.floats(-4, 4))
        kind = draw(st.sampled_from(["single", "close", "complex"]))
        if kind == "complex":
            root *= np.exp(1j * draw(st.floats(0.01, 1.5)))
            found += [root, root.conjugate()]
        elif kind == "close":
            found += [root, root * (1 + draw(st.sampled_from([0, 1e-11, 1e-8, 1e-5, 1e-2])))]
        else:
            found.append(root)
    return found


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.data())
def test_random_models_against_mpmath(data):
    poles = data.draw(roots(data.draw(st.integers(2, 9))))
    zeros = data.draw(roots(data.draw(st.integers(0, len(poles))), signs=(-1, 1)))
    t = np.geomspace(0.01 / np.abs(poles).max(), 8 / np.abs(np.real(poles)).min(), 25)
    truth = inverse_laplace(1, zeros, [*poles, 0], t)
    assert error(step(tf(signal.ZerosPolesGain(zeros, poles, 1)), t).y, truth) < 1e-9
    assert error(step(tf(np.poly(zeros), np.poly(poles)), t).y, truth) < 1e-9


@pytest.mark.parametrize(
    ("num", "den", "end"),
    [
        ([1.067e5, 5.791e4], [10.67, 1.067e5, 5.791e4], 10),
        ([1], np.poly([-1, -1 - 1e-4, -1 + 1e-4, -1 - 3e-4]), 20),
        ([1], np.poly([-1e-6, -1, -1e6]), 5e6),
        ([3.15], [4.84, 0, -1], 100),
        ([1, 2], [1, 1e-4, 1], 1e4),
    ],
)
def test_hard_polynomials_against_mpmath(num, den, end):
    t = np.linspace(0, end, 41)
    assert error(step(tf(num, den), t).y, step_of_polynomials(num, den, t)) < 1e-10


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    g = 1 / ((unit * s) ** 2 * (2 * unit * s + 1))
    truth = EVEN**2 / 2 - 2 * EVEN + 4 * lag_step(EVEN)
    assert error(step(g, unit * EVEN).y, truth) < 1e-12


def test_agrees_with_python_control():
    control = pytest.importorskip("control")
    num, den, u = [2, -1, 3], [1, 3, 5, 4, 2], np.cos(EVEN**2)
    truth = control.forced_response(control.tf(num, den), EVEN, u).outputs
    assert error(response(tf(num, den), inputs.sampled(EVEN, u, initial=0), EVEN).y, truth) < 1e-11


@grids
def test_delays_off_the_grid(t):
    r = step(LAG * delay(np.pi) - 3 * delay(4.321) / (7 * s + 1), t)
    assert not r.y[t < np.pi].any()
    assert error(r.y, lag_step(t - np.pi) - 3 * lag_step(t - 4.321, 7)) < 1e-13
    assert r.breakpoints == (np.pi, 4.321)


def test_problem_5_11():
    r = step(delay(3) / (7 * s + 1))
    assert (r(3), round(r(5), 6)) == (0, 0.248523)


@grids
def test_an_impulse_that_passes_through_is_reported(t):
    r = impulse((s + 2) / (s + 1), t)
    assert error(r.y, np.exp(-t) * (t >= 0)) < 1e-13
    assert r.impulses == ((0, 1),)
    assert (3 * impulse(2 * delay(1), t)).impulses == ((1, 6),)
    assert impulse(LAG, t).impulses == ()


@grids
def test_ramp_sine_and_resonance(t):
    x = t.clip(0)
    assert error(response(LAG, inputs.ramp(3), t).y, 3 * (x - 2 * lag_step(t))) < 1e-13
    wave = (np.sin(3 * x) - 6 * np.cos(3 * x) + 6 * np.exp(-x / 2)) / 37
    assert error(response(LAG, inputs.sine(2, 3, at=1), t + 1).y, 2 * wave) < 1e-12
    resonance = (np.sin(x) - x * np.cos(x)) / 2
    assert error(response(1 / (s**2 + 1), inputs.sine(1, 1), t).y, resonance) < 1e-13


def test_problems_5_9_5_10_and_5_13():
    doses = response(0.5 / (0.5 * s + 1), inputs.impulse(1) + inputs.impulse(2, at=1))
    assert doses([0.5, 1 - 1e-9, 1, 1.5]) == pytest.approx([0.3679, 0.1353, 2.1353, 0.7855], 3e-4)
    flow = inputs.ramp() - inputs.ramp(at=1) - inputs.step(at=3)
    assert response(LAG, flow)([2, 1e3]) == pytest.approx([0.5227, 0], abs=5e-5)
    train = response(1 / (s + 1), inputs.impulse_train(1, 1, 1000))
    assert train(900) == pytest.approx(1 / (1 - np.exp(-1)), 1e-13)


def test_a_very_short_pulse_loses_no_digits():
    r = response(LAG, inputs.pulse(1e12, 1e-12), [1, 2])
    assert_allclose(r.y, np.exp(-r.t / 2) / 2, rtol=1e-11)


def test_a_long_uneven_record():
    t = np.cumsum(np.random.default_rng(1).uniform(0.01, 3, 30_000))
    u = np.sin(t)
    truth = [0.0]
    for dt, start, slope in zip(np.diff(t), u, np.diff(u) / np.diff(t), strict=False):
        truth.append(truth[-1] + (start - 2 * slope - truth[-1]) * lag_step(dt) + slope * dt)
    assert error(response(LAG, inputs.sampled(t, u, initial=0), t).y, truth) < 1e-12


def test_an_input_that_has_always_been_on_starts_from_steady_state():
    r = response(0.5 * LAG, 90 + inputs.step(10, at=-1), UNEVEN)
    assert error(r.y, 45 + 5 * lag_step(UNEVEN + 1)) < 1e-14
    assert set(response(LAG, 3 + 0 * inputs.step()).y) == {3}


def test_calling_keeps_the_shape_and_order_of_the_times():
    times = np.array([[5.0, -1.0], [0.5, 300.0]])
    assert_allclose(step(LAG, [0, 1])(times), lag_step(times))


@pytest.mark.parametrize("t", [[0, 500], None, np.linspace(0, 60, 7)])
def test_peaks_and_crossings_do_not_depend_on_the_grid(t):
    r = step(1 / (s**2 + 0.2 * s + 1), t)
    damped = np.sqrt(0.99)
    assert r.peak() == pytest.approx((np.pi / damped, 1 + np.exp(-0.1 * np.pi / damped)), 1e-12)
    assert (5 - 2 * r).trough().t == pytest.approx(np.pi / damped, 1e-12)
    assert r.crossing(1) == pytest.approx((np.pi - np.arccos(0.1)) / damped, 1e-12)
    assert r.crossing(r.peak().y - 1e-10) == pytest.approx(np.pi / damped, 1e-4)


def test_peaks_at_corners_and_ends():
    assert response(LAG, inputs.pulse(1, 0.001, at=7), [0, 1e4]).peak().t == 7.001
    assert step(LAG, 10).peak().t == 10
    assert step(LAG, 1000).peak() == pytest.approx((1000, 1))
    assert step(LAG**5, 10).trough() == (0, 0)
    assert impulse(LAG * delay(1.5), [0, 9]).peak() == (1.5, 0.5)
    assert step(1 / (s**2 + 1), 200).peak() == pytest.approx((np.pi, 2))


def test_crossings_at_jumps_and_returns():
    assert step(delay(1.5), [0, 9]).crossing(0.5) == 1.5
    inverse = step(50 / (2.5 * s + 1) - 30 / (s + 1))
    assert inverse.trough() == pytest.approx((0.6758, -2.894), abs=5e-4)
    assert inverse.crossing(0) > 1
    assert inverse(inverse.crossing(0)) == pytest.approx(0, abs=1e-13)
    dye = response(1 / (5 * s + 1), 1500 - inputs.pulse(1500, 10))
    off = dye.crossing(1400)
    assert (off, dye.crossing(1400, after=off) - off) == pytest.approx((0.345, 22.47), abs=5e-3)


def test_a_response_made_from_any_function():
    r = Response([0, 3], np.sin([0, 3]), np.sin)
    assert r.peak() == pytest.approx((np.pi / 2, 1), 1e-7)
    assert r.crossing(0.5) == pytest.approx(np.pi / 6, 1e-13)


def test_the_default_times_outlast_an_integrators_inverse_response():
    y = step((0.5 - s) / (s * (s + 4))).y
    assert y[-1] > -y.min() > 0


def test_responses_combine():
    a, b = step(LAG, EVEN), step(1 / (s + 1), EVEN)
    gap = np.float64(10) + (b - a) / 2
    assert gap.peak() == pytest.approx((2 * np.log(2), 10.125), 1e-12)
    assert_allclose(gap.y, gap(EVEN))


@pytest.mark.parametrize(
    "g",
    [LAG, LAG**30, LAG * delay(50), 1 / (s**2 + 0.1 * s + 1), tf([1e5, 5e4], [10, 1e5, 5e4])],
    ids=str,
)
def test_the_default_times_show_the_response_settle(g):
    y = step(g).y
    assert y[-1] == pytest.approx(1, abs=0.01)
    assert np.mean(abs(y - 1) > 0.01) > 0.2
    assert abs(np.diff(y)).max() < 0.2


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: step(...), "Replace the dots"),
        (lambda: step(LAG, ...), "Replace the dots"),
        (lambda: step(None), "is None"),
        (lambda: step(10), "pdc.inputs.step"),
        (lambda: step([1, 2]), "must be a transfer function"),
        (lambda: step(s + 1), "improper"),
        (lambda: step(LAG, [0, 2, 1]), "backwards"),
        (lambda: step(LAG, [0, np.nan]), "finite"),
        (lambda: step(LAG, []), "empty"),
        (lambda: step(LAG, -5), "greater than zero"),
        (lambda: step(1 / (s - 1), 1e4), "shorter time"),
        (lambda: response(LAG, EVEN, EVEN), "sampled"),
        (lambda: response(inputs.step(), LAG), "must be a transfer function"),
        (lambda: response(1 / s, 1 + inputs.step()), "deviation"),
        (lambda: LAG * inputs.step(), "pdc.response"),
        (lambda: step(LAG).crossing(2), "does not reach 2"),
        (lambda: step(LAG).crossing(0), "does not come back"),
        (lambda: step(LAG, 1) + step(LAG, 2), "same t"),
        (lambda: ... + step(LAG), "Replace the dots"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mistake()
