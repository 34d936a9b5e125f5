"""Step tests of real heater rigs, from the folder named by PDC_MEASURED_DATA."""

import os
from pathlib import Path

import numpy as np
import pytest

from pdclib.graphical import log_linear, sundaresan_krishnaswamy
from pdclib.regression import fit_fopdt, fit_sopdt
from pdclib.steptest import read_step_test

FOLDER = os.environ.get("PDC_MEASURED_DATA", "")
pytestmark = pytest.mark.skipif(not FOLDER, reason="PDC_MEASURED_DATA is not set")


@pytest.mark.parametrize(
    ("name", "columns", "u0", "expected"),
    [
        ("apm_siso_degF.csv", (), None, (0.2555, 231.5, 0, 1.379)),
        ("apm_kelvin_noheader.csv", (), None, (0.3636, 139.1, 13.9, 0.385)),
        ("apm_kelvin.xlsx", (), None, (0.3636, 139.1, 13.9, 0.385)),
        ("dowling_step.csv", ("Time", "Q1", "T1"), 0, (0.7813, 151.9, 13.6, 0.181)),
    ],
)
def test_reference_fits(name, columns, u0, expected):
    d = read_step_test(Path(FOLDER, name), *columns)
    fit = fit_fopdt(d.t, d.u, d.y, u0=u0, y0=d.y[0])
    digits = (round(fit.K, 4), round(fit.tau, 1), round(fit.theta, 1), round(fit.rmse, 3))
    assert digits == expected
    free = fit_fopdt(d.t, d.u, d.y, u0=u0)
    assert free.rmse <= fit.rmse
    assert fit_sopdt(d.t, d.u, d.y, u0=u0).rmse <= free.rmse * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("apm_mimo_units_header.txt", ("time", "heater 2", "Temperature 2 (degC)")),
        ("apm_mimo_3sigfig.csv", ("Time", "Q2", "TC2")),
    ],
)
def test_two_heater_files(name, columns):
    d = read_step_test(Path(FOLDER, name), *columns)
    expected = np.loadtxt(Path(FOLDER, name), delimiter=",", skiprows=1, usecols=(0, 2, 4))
    np.testing.assert_array_equal(np.column_stack([d.t, d.u, d.y]), expected)


def test_a_record_that_starts_after_the_step():
    d = read_step_test(Path(FOLDER, "dowling_step.csv"), time="Time", input="Q1", output="T1")
    with pytest.raises(ValueError, match="earlier input value"):
        fit_fopdt(d.t, d.u, d.y)
    for method in (log_linear, sundaresan_krishnaswamy):
        found = method(d.t, d.u, d.y, u0=0)
        assert (found.K, found.tau) == pytest.approx((0.7813, 151.9), rel=0.03)
