"""Responses by residues in 150-digit arithmetic, sharing no code with pdclib."""

import mpmath as mp
import numpy as np

DIGITS = 150


def inverse_laplace(gain, zeros, poles, t):
    """Invert gain × Π(s − zero)/Π(s − pole), which must be strictly proper."""
    with mp.workdps(DIGITS):
        # Parting repeated poles by 1e-20 keeps the residues simple; the digits absorb the loss.
        ps = [mp.mpc(p) + mp.mpf("1e-20") * list(poles)[:i].count(p) for i, p in enumerate(poles)]
        residues = [
            gain
            * mp.fprod(p - z for z in zeros)
            / mp.fprod(p - q for j, q in enumerate(ps) if j != i)
            for i, p in enumerate(ps)
        ]

        def at(time):
            return mp.fsum(r * mp.exp(p * time) for r, p in zip(residues, ps, strict=True)).real

        return np.array([float(at(mp.mpf(float(x)))) if x >= 0 else 0.0 for x in t])


def step_of_polynomials(num, den, t):
    """The step response of exactly these coefficients, highest power first."""
    with mp.workdps(DIGITS):
        zeros, poles = (
            mp.polyroots([mp.mpf(c) for c in side], maxsteps=2000, extraprec=1000)
            if len(side) > 1
            else []
            for side in (num, den)
        )
        return inverse_laplace(mp.mpf(num[0]) / den[0], zeros, [*poles, 0], t)


def error(found, truth):
    """The largest error, relative to the size of the response."""
    return np.abs(found - truth).max() / np.abs(truth).max()
