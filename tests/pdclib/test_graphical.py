import numpy as np
import pytest
from scipy import signal, stats

from pdclib.graphical import (
    harriott,
    harriott_chart,
    log_linear,
    smith,
    smith_chart,
    sundaresan_krishnaswamy,
    tangent,
)

METHODS = [tangent, log_linear, sundaresan_krishnaswamy, harriott, smith]
T = np.arange(1001) * 0.25
U = np.where(T >= 10, 25.0, 30.0)


def record(den, num=(1,), theta=0):
    """A step of -5 at t = 10 into a process of gain 2."""
    y = signal.step((num, den), T=T)[1]
    return T, U, 70 - 10 * np.concatenate([np.zeros(round((10 + theta) / 0.25)), y])[: len(T)]


TWO_LAGS = record([40, 14, 1])


def test_tangent_to_two_lags():
    time = np.log(10 / 4) * 40 / 6
    slope = (np.exp(-time / 10) - np.exp(-time / 4)) / 6
    fraction = 1 - (10 * np.exp(-time / 10) - 4 * np.exp(-time / 4)) / 6
    found = tangent(*TWO_LAGS)
    expected = (2, 1 / slope, time - fraction / slope)
    assert (found.K, found.tau, found.theta) == pytest.approx(expected, rel=1e-3)


def test_one_lag_with_dead_time():
    data = record([7, 1], theta=3)
    found = log_linear(*data)
    assert (found.K, found.tau, found.theta) == pytest.approx((2, 7, 3))
    assert found.model(1j) == pytest.approx(2 * np.exp(-3j) / (7j + 1))
    assert tangent(*data).readings["t63"] == pytest.approx(10)


def test_sundaresan_krishnaswamy_on_five_reactors():
    t = np.arange(0, 1200, 2.0)
    y = 67.253 + 7.47258 * stats.gamma.cdf(t, 5, scale=2000 / 53)
    found = sundaresan_krishnaswamy(t, np.full_like(t, 100), y, u0=90)
    assert (found.tau, found.theta) == pytest.approx((85.89, 111.73), abs=0.005)
    assert pytest.approx(0.747258) == found.K


@pytest.mark.parametrize("theta", [0, 6])
def test_harriott_on_lags_of_10_and_4(theta):
    found = harriott(*record([40, 14, 1], theta=theta), theta=theta)
    assert found.readings["t73"] == pytest.approx(17.926, abs=5e-4)
    assert found.tau1 + found.tau2 == pytest.approx(13.79, abs=5e-3)
    assert found.readings["fraction"] == pytest.approx(0.2825, abs=5e-5)
    midway = [0, found.readings["sum"] / 2]
    response = signal.step(([1], np.polymul([found.tau1, 1], [found.tau2, 1])), T=midway)[1]
    assert response[1] == pytest.approx(found.readings["fraction"])


def test_harriott_on_equal_lags():
    found = harriott(*record([25, 10, 1]))
    assert found.tau1 == found.tau2 == pytest.approx(5, rel=0.01)


def test_smith_on_lags_of_10_and_4():
    found = smith(*TWO_LAGS)
    assert found.readings["t20"] == pytest.approx(5.3707, abs=5e-5)
    assert found.readings["t60"] == pytest.approx(13.749, abs=5e-4)
    assert (found.tau1, found.tau2) == pytest.approx((10, 4), rel=1e-5)


@pytest.mark.parametrize("zeta", [0.25, 0.7, 1, 2.5])
def test_smith_recovers_a_second_order_process(zeta):
    found = smith(*record([16, 8 * zeta, 1], theta=2), theta=2)
    assert (found.tau, found.zeta) == pytest.approx((4, zeta), rel=1e-4)
    assert found.model(1j) == pytest.approx(2 * np.exp(-2j) / (8j * zeta - 15), rel=1e-3)


def test_charts_agree_with_simulated_responses():
    for share, fraction in np.transpose(harriott_chart())[:-1:20]:
        y = signal.step(([1], [share * (1 - share), 1, 1]), T=[0, 0.5])[1]
        assert y[1] == pytest.approx(fraction, abs=1e-9)
    chart = smith_chart()
    assert np.all(np.diff(chart.ratio) > 0)
    for ratio, zeta, t60 in np.transpose(chart)[::20]:
        for time, level in ((ratio * t60, 0.2), (t60, 0.6)):
            assert signal.step(([1], [1, 2 * zeta, 1]), T=[0, time])[1][1] == pytest.approx(level)


@pytest.mark.parametrize("method", METHODS)
def test_noise_of_two_per_cent_moves_an_estimate_little(method):
    t, u, y = TWO_LAGS
    rng = np.random.default_rng(0)
    noisy = [
        method(t, u + rng.normal(0, 0.02, len(t)), y + rng.normal(0, 0.2, len(t))).tau
        for _ in range(20)
    ]
    errors = np.array(noisy) / method(t, u, y).tau - 1
    assert np.sqrt(np.mean(errors**2)) < 0.08


@pytest.mark.parametrize("method", METHODS)
def test_a_coarse_sensor_moves_an_estimate_little(method):
    t, u, y = TWO_LAGS
    assert method(t, u, np.round(y * 4) / 4).tau == pytest.approx(method(t, u, y).tau, rel=0.08)


def test_a_short_record_can_be_read_when_the_final_value_is_given():
    t, u, y = (values[:140] for values in TWO_LAGS)
    assert smith(t, u, y, y_final=60).tau1 == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(
    ("method", "data", "message"),
    [
        (harriott, record([40, 14, 1], theta=8), "outside the chart.*give theta"),
        (harriott, record([7, 1]), "outside the chart.*One lag"),
        (smith, record([7, 1]), "outside the chart.*One lag"),
        (smith, record([40, 14, 1], theta=30), "outside the chart.*give theta"),
        (smith, record([40, 14, 1], theta=4), "but the data overshoot by 0 %"),
        (tangent, record([16, 2, 1]), "overshoots by 44 %"),
        (log_linear, record([40, 14, 1], num=[-10, 1]), "wrong way"),
        (sundaresan_krishnaswamy, record([20, 21, 1], num=[10, 1]), "negative dead time"),
        (tangent, record([200, 1]), "still moving"),
        (tangent, record([1, 0]), "still moving"),
        (tangent, record([0.01, 1]), "Sample more often"),
        (tangent, (T, np.where(T < 100, U, 30), TWO_LAGS[2]), "need one step"),
        (tangent, (T, np.where(T < 100, U, 24.8), TWO_LAGS[2]), "need one step"),
        (tangent, (T[40:], U[40:], TWO_LAGS[2][40:]), "earlier input value"),
        (tangent, (T, U, np.random.default_rng(0).normal(size=len(T))), "too small"),
    ],
)
def test_a_method_that_does_not_apply_says_why(method, data, message):
    with pytest.raises(ValueError, match=message):
        method(*data)
