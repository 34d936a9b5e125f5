import math

import numpy as np
import pytest
from scipy import optimize, special

from pdclib.metrics import step_info
from pdclib.transfer import delay, s, tf


@pytest.mark.parametrize("gain", [1, -3, 1e-12])
@pytest.mark.parametrize("tau", [2000 / 53, 1e-7, 1e7])
def test_a_lag_with_delay(gain, tau):
    info = step_info(tf([gain], [tau, 1], delay=tau / 3))
    expected = (tau * math.log(9), tau * (math.log(50) + 1 / 3), 0, 0, math.inf, gain)
    assert info == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("zeta", [0.002, 0.1, 0.5, 0.77, 0.78, 0.95])
def test_an_underdamped_process(zeta):
    damped = math.sqrt(1 - zeta**2)

    def gap(t):
        return abs(np.exp(-zeta * t) * np.sin(damped * t + math.acos(zeta)) / damped) - 0.02

    last_peak = math.floor(math.log(50) * damped / (zeta * math.pi)) * math.pi / damped
    settling = optimize.brentq(gap, last_peak, last_peak + (math.pi - math.acos(zeta)) / damped)
    info = step_info(1 / (s**2 + 2 * zeta * s + 1))
    assert info.overshoot == pytest.approx(100 * math.exp(-zeta * math.pi / damped), 1e-9)
    assert (info.peak_time, info.settling_time) == pytest.approx((math.pi / damped, settling), 1e-9)


def test_an_inverse_response():
    info = step_info((1 - s) / (s**2 + s + 1))
    assert (round(info.undershoot, 2), round(info.overshoot, 2)) == (28.02, 20.87)


def test_a_cancelled_integrator():
    info = step_info(tf([1, 2, 0], [1, 4, 3, 0]))
    settling = optimize.brentq(lambda t: 0.75 * np.exp(-t) + 0.25 * np.exp(-3 * t) - 0.02, 0, 9)
    assert (info.final_value, info.settling_time) == pytest.approx((2 / 3, settling), 1e-10)


def test_a_stiff_process():
    info = step_info(tf([1.067e5, 5.791e4], [10.67, 1.067e5, 5.791e4]))
    assert info.rise_time == pytest.approx(2.197e-4, abs=5e-8)


def test_a_hundred_lags():
    info = step_info(1 / (s / 100 + 1) ** 100)
    low, high, settled = special.gammaincinv(100, [0.1, 0.9, 0.98]) / 100
    assert info == pytest.approx((high - low, settled, 0, 0, math.inf, 1), 1e-10)


def test_jumps_and_sums_of_delays():
    assert step_info(delay(2)) == (0, 2, 0, 0, math.inf, 1)
    assert step_info((3 * s + 1) / (s + 1)) == pytest.approx((0, math.log(100), 200, 0, 0, 1))
    assert step_info((1 - delay(1)) / s) == pytest.approx((0.8, 0.98, 0, 0, math.inf, 1))
    blip = step_info(1 / (s + 1) + delay(500) - delay(500.001))
    assert (blip.settling_time, blip.overshoot, blip.peak_time) == pytest.approx(
        (500.001, 100, 500)
    )


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (1 / (s**2 + s), "no steady state.*integrator"),
        (1 / (s - 1), "no steady state.*s = 1 is in the right half-plane"),
        (1 / (s**2 + 1), "no steady state.*oscillates"),
        (s / (s + 1), "gain is 0"),
        (s + 1, "improper"),
        (1 / (s**2 + 1e-9 * s + 1), "too many times"),
    ],
)
def test_a_response_that_cannot_be_measured_says_why(g, message):
    with pytest.raises(ValueError, match=message):
        step_info(g)
