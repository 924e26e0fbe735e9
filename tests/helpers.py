"""What several test modules share."""

import numpy as np
import pytest

from nlstools.grids.spectral import has_fftw

needs_fftw = pytest.mark.skipif(not has_fftw(), reason="pyFFTW is not installed")

SPLITTING = ["S2", "AK4", "BM6"]
IMEX = ["ImEx3", "ImEx4", "ImEx5"]
ALLOWED = {"S1": ["", "(WP)", "(P3)"]}
ALLOWED |= {base: ["", "(QR)", "(WP)", "(P3)"] for base in SPLITTING}
ALLOWED |= {
    base: ["", "(R)", "(MR)", "(QR)", "(WP)", "(P3)"] for base in [*IMEX, "IF5"]
}
FIXED = [base + correction for base in ALLOWED for correction in ALLOWED[base]]
ADAPTIVE = [name + "(EC)" for name in FIXED if not name.startswith("S1")]
ORDERS = {
    "S1": 1,
    "S2": 2,
    "AK4": 4,
    "BM6": 6,
    "ImEx3": 3,
    "ImEx4": 4,
    "ImEx5": 5,
    "IF5": 5,
}


def drifts(sol):
    """The largest relative drift of any component's mass, and that of the energy."""
    problem, u0 = sol.problem, sol.problem.u0
    mass = abs(sol.mass - problem.mass(u0)) / np.maximum(problem.mass(u0), 1e-300)
    energy = abs(sol.energy - problem.energy(u0)) / (problem.energy_scale(u0) or 1)
    return mass.max(), energy.max()


def strang(problem, t, u, dt):
    u = problem.linear_flow(problem.nonlinear_flow(u, dt / 2), dt)
    return problem.nonlinear_flow(u, dt / 2)
