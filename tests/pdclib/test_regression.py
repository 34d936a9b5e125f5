import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, signal, stats

from pdclib.inputs import step
from pdclib.regression import fit_fopdt, fit_sopdt

T = np.arange(300) * 0.5
INPUTS = {
    "step": 30 + 10.0 * (T >= 5),
    "pulse": 30 - 10.0 * ((T >= 5) & (T < 20)),
    "switching": np.repeat(np.random.default_rng(0).integers(0, 2, 60), 5) * 10.0,
    "chirp": np.sin(T**2 / 400),
}


def simulate(u, K, den, theta):
    """The response by SciPy, on a grid fine enough to hold the delay exactly."""
    fine = np.arange(5 * len(T)) * 0.1
    y = signal.lsim(([K], den), np.repeat(u - u[0], 5), fine, interp=False)[1]
    return 70 + np.concatenate([np.zeros(round(theta / 0.1)), y])[: len(fine) : 5]


def lag(t, K, tau, theta, y0):
    return y0 + K * (1 - np.exp(-np.maximum(t - theta, 0) / tau))


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize(("K", "tau", "theta"), [(2, 8, 3.3), (-0.5, 0.8, 41.2), (3, 60, 0)])
def test_first_order_is_recovered_from_any_input(name, K, tau, theta):
    fit = fit_fopdt(T, INPUTS[name], simulate(INPUTS[name], K, [tau, 1], theta))
    assert (fit.K, fit.tau, fit.theta, fit.y0) == pytest.approx((K, tau, theta, 70), 1e-6, 1e-6)


@pytest.mark.parametrize("name", ["step", "switching"])
@pytest.mark.parametrize(("tau", "zeta"), [(6, 1.8), (5, 1), (4, 0.4), (0.7, 0.02)])
def test_second_order_is_recovered_at_any_damping(name, tau, zeta):
    y = simulate(INPUTS[name], -2, [tau**2, 2 * zeta * tau, 1], 12.3)
    fit = fit_sopdt(T, INPUTS[name], y)
    assert (fit.K, fit.tau, fit.zeta, fit.theta) == pytest.approx((-2, tau, zeta, 12.3), rel=1e-6)
    s = 0.3j
    expected = -2 * np.exp(-12.3 * s) / (tau**2 * s**2 + 2 * zeta * tau * s + 1)
    assert fit.model(s) == pytest.approx(expected, rel=1e-5)
    if zeta < 1:
        with pytest.raises(ValueError, match="underdamped"):
            _ = fit.tau1
    else:
        assert (fit.tau1 * fit.tau2, fit.tau1 + fit.tau2) == pytest.approx((tau**2, 2 * zeta * tau))


def test_five_reactors():
    t = np.linspace(0, 600, 601)
    y = 0.747258 * stats.gamma.cdf(t, 5, scale=2000 / 53)
    fit = fit_fopdt(t, step(1), y, y0=0)
    best = optimize.differential_evolution(
        lambda p: np.mean((lag(t, *p, 0) - y) ** 2), [(0, 2), (1, 400), (0, 400)], seed=0, tol=1e-9
    )
    assert (fit.K, fit.tau, fit.theta) == pytest.approx(best.x, rel=1e-4)
    assert fit.model(0.01j) == pytest.approx(
        fit.K * np.exp(-0.01j * fit.theta) / (0.01j * fit.tau + 1)
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_delay_fits_coarse_noisy_data_better(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(np.append(0, rng.uniform(0, 40, 30)))
    y = lag(t, 1, 3, 9, 0) + rng.normal(0, 0.15, len(t))
    x = lag(t, 1, np.geomspace(0.05, 50, 150)[:, None, None], np.arange(0, 25, 0.05)[:, None], 0)
    x -= x.mean(axis=-1, keepdims=True)
    least = np.var(y) - np.max((x @ y) ** 2 / np.sum(x * x, axis=-1)) / len(t)
    assert fit_fopdt(t, np.ones_like(t), y, u0=0).rmse ** 2 <= least * (1 + 1e-9)


def test_standard_errors_match_curve_fit():
    def two_lags(t, K, tau1, tau2, theta, y0):
        late = np.maximum(t - 5 - theta, 0)
        left = (tau1 * np.exp(-late / tau1) - tau2 * np.exp(-late / tau2)) / (tau1 - tau2)
        return y0 + 10 * K * (1 - left)

    def one_lag(t, K, tau, theta, y0):
        return lag(t - 5, 10 * K, tau, theta, y0)

    noise = np.random.default_rng(1).normal(0, 0.1, len(T))
    for fitter, model, truth in [
        (fit_fopdt, one_lag, {"K": 2, "tau": 8, "theta": 3.3, "y0": 70}),
        (fit_sopdt, two_lags, {"K": 2, "tau1": 10, "tau2": 4, "theta": 3.3, "y0": 70}),
    ]:
        y = model(T, **truth) + noise
        fit = fitter(T, INPUTS["step"], y)
        values, covariance = optimize.curve_fit(model, T, y, list(truth.values()))
        assert [getattr(fit, name) for name in truth] == pytest.approx(values, rel=1e-4)
        assert [fit.stderr[name] for name in truth] == pytest.approx(
            np.sqrt(np.diag(covariance)), rel=1e-3
        )
        assert fit.residuals == pytest.approx(y - model(T, *values), abs=1e-4)
        assert fit.fitted + fit.residuals == pytest.approx(y)
        assert fit.notes == ()


def test_units_and_clock_origin_do_not_matter():
    y = simulate(INPUTS["step"], 2, [8, 1], 3.3)
    fit = fit_fopdt(1.7e9 + 60 * T, 1e6 * INPUTS["step"], 1e-9 * y)
    assert (fit.K * 1e15, fit.tau, fit.theta) == pytest.approx((2, 480, 198), rel=1e-6)


@pytest.mark.parametrize(
    ("fitter", "den", "note"),
    [
        (fit_fopdt, [1, 0], "integrates"),
        (fit_fopdt, [0.01, 1], "faster than the sampling"),
        (fit_fopdt, [25, 2, 1], "follow a pattern"),
        (fit_sopdt, [8, 1], "no second lag"),
    ],
)
def test_a_doubtful_fit_says_so(fitter, den, note):
    assert note in repr(fitter(T, INPUTS["step"], simulate(INPUTS["step"], 2, den, 3.3)))


@pytest.mark.parametrize("fitter", [fit_fopdt, fit_sopdt])
@pytest.mark.parametrize(
    ("t", "u", "y", "message"),
    [
        (T, np.ones(300), T, "earlier input value.*u0"),
        (T, T > 5, np.ones(300), "no response"),
        (T, T > 149, T, "Record the response for longer"),
        (T[::-1], T > 5, T, "backwards"),
        (T, T > 5, T[1:], "300, 300 and 299"),
        (T, T > 5, np.where(T == 2, np.nan, T), r"y\[4\] is nan"),
        (T, 5, T, "one column"),
        (T, T > 5, T * 1j, "real numbers"),
        ([0, 1], [0, 1], [0, 1], "at least"),
    ],
)
def test_bad_records(fitter, t, u, y, message):
    with pytest.raises(ValueError, match=message):
        fitter(t, u, y)


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, pdclib.steptest, pdclib.regression, pdclib.graphical;"
        "print({'scipy', 'openpyxl', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
