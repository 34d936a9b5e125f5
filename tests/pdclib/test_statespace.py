import numpy as np
import pytest
from numpy.testing import assert_allclose

from pdclib.responses import step
from pdclib.statespace import ss
from pdclib.transfer import delay, s, tf

A = [[-2, 1], [1, -3]]


def resolvent(model, point):
    return model.C @ np.linalg.solve(point * np.eye(len(model.A)) - model.A, model.B) + model.D


def test_the_two_by_two_example():
    G, den = ss(A, np.eye(2), np.eye(2), 0).to_tf(), s**2 + 5 * s + 5
    assert list(G) == [((s + 3) / den, 1 / den), (1 / den, (s + 2) / den)]
    assert_allclose(G.gain(), [[0.6, 0.2], [0.2, 0.4]])
    assert G._repr_latex_().count("dfrac") == 4


@pytest.mark.parametrize("n", [1, 2, 3, 5, 12])
def test_random_models_there_and_back(n):
    rng = np.random.default_rng(n)
    model = ss(*(rng.normal(size=shape) for shape in [(n, n), (n, 3), (2, n), (2, 3)]))
    G = model.to_tf()
    assert G.shape == (2, 3)
    assert_allclose(G[1, 2].poles(), model.poles(), rtol=1e-12)
    for point in (0.1j, 2 + 3j):
        assert_allclose(G(point), resolvent(model, point), rtol=1e-11)
        assert_allclose(resolvent(ss(G), point), resolvent(model, point), rtol=1e-9)


@pytest.mark.parametrize(
    "g",
    [
        1 / (s / 50 + 1) ** 50,
        (s**2 + s + 4) / ((s + 1) * (3 * s + 1) * s),
        s * (1 - s) / (s**2 + 0.3 * s + 2) ** 2,
        tf(3),
    ],
    ids=str,
)
def test_a_round_trip_changes_nothing(g):
    assert tf(ss(g)) == g


def test_rounding_hides_no_integrator_and_invents_no_zero():
    exchange = [[-(0.1 + 0.2), 0.1, 0.2], [0.1, -0.8, 0.7], [0.2, 0.7, -0.9]]
    assert tf(ss(exchange, [1, 0, 0], [0, 0, 1])).stability() == "marginal"
    g = tf(ss(np.diag([-1, -2, -3]), [0.1, 0.2, -0.3], [1, 1, 1]))
    assert g.zeros() == pytest.approx([-1.5])


def test_states_that_play_no_part_leave_no_pole():
    assert tf(ss(np.diag([-1, 2, 0]), [1, 0, 1], [1, 1, 0])) == 1 / (s + 1)
    assert tf(ss(-np.eye(2), [1, 1], [1, 1])) == 2 / (s + 1)
    assert tf(ss(-np.eye(2), [1, 1], [1, -1])) == tf(0)


def test_the_absorber_has_the_known_lags():
    sigma, tau = 0.72 * 65 / 40, 75 / 40
    matrix = (np.eye(3, k=1) + sigma * np.eye(3, k=-1) - (1 + sigma) * np.eye(3)) / tau
    G = ss(matrix, [65 / 75, 0, 0]).to_tf()
    assert -1 / G[2, 0].poles() == pytest.approx([2.9283, 0.8641, 0.5068], abs=5e-5)
    assert -1 / G[1, 0].poles() == pytest.approx([2.9283, 0.5068], abs=5e-5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: ss(..., ...), "Replace the dots"),
        (lambda: ss([[1, ...], [0, 1]], [1, 0]), "Replace the dots"),
        (lambda: ss(A), "A and B"),
        (lambda: ss([[1, 2]], [1]), r"A must have.*\(1, 2\)"),
        (lambda: ss([[1, 2], [3]], [1, 0]), "same length"),
        (lambda: ss(A, [[1, 0]]), "B must have one row for each state"),
        (lambda: ss(A, [1, 0], [1, 0, 0]), "C must have one column for each state"),
        (lambda: ss(A, np.eye(2), np.eye(2), 1), "D must have"),
        (lambda: ss([[1 / s], [1 / s, 1]]), "equal length"),
        (lambda: ss(delay(1) / s), "Padé"),
        (lambda: ss(s), "improper"),
        (lambda: step(ss(A, np.eye(2))), "Choose one path"),
        (lambda: ss(A, np.eye(2)).to_tf()[2, 2], "counts from 0"),
        (lambda: ss(np.ones((80, 80)), np.ones(80)).to_tf(), "fewer stages"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises((TypeError, ValueError, IndexError), match=message):
        mistake()
