from decimal import Decimal

import numpy as np
from numpy.testing import assert_allclose

from pdclib._linear import polynomials
from pdclib.transfer import feedback, s, tf


def test_coefficients_at_the_limit_of_degree_200():
    poles = tf([1], np.ones(201)).poles()  # the 201st roots of 1, without 1 itself
    assert_allclose(abs(poles), 1, rtol=1e-14)
    assert_allclose(np.sort(np.angle(poles) % (2 * np.pi)), np.arange(1, 201) * 2 * np.pi / 201)


def test_a_loop_round_many_equal_lags():
    poles = feedback(2 / (3 * s + 1) ** 60).poles()
    assert len(set(poles)) == 60
    assert_allclose((3 * poles + 1) ** 60, -2, rtol=1e-11)


def test_a_guess_inside_a_ring_of_roots_where_newtons_step_overflows():
    ring = np.exp(2j * np.pi * np.arange(50) / 50)
    p = [Decimal(-1), *[Decimal(0)] * 49, Decimal(1)]
    with polynomials.precision(50), np.errstate(all="ignore"):
        roots = polynomials._aberth(p, np.append(1e-9, ring[1:]))
    assert abs(roots[:, None] - ring).min(axis=0).max() < 1e-14


def test_neighbours_on_a_ring_are_not_taken_for_repeated_roots():
    # Whether `poles` ever tries such a grouping depends on how the machine rounds its guesses.
    ring = np.exp(2j * np.pi * np.arange(1, 199) / 199)
    triples = np.repeat(ring.reshape(-1, 3).mean(axis=1), 3)
    with polynomials.precision(198), np.errstate(all="ignore"):
        assert polynomials._fit_repeated([Decimal(1)] * 199, triples) == []
