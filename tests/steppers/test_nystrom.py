"""RKN6, whose order needs [N, [N, [N, L]]] = 0."""

import numpy as np
import pytest

import nlstools as nls
from nlstools.steppers.splitting import Nystrom

RKN6 = nls.Method("RKN6").base
GRID = nls.FourierGrid(-12, 12, 192)
TRAP = nls.Problem(GRID, np.exp(-((GRID.x - 1) ** 2)), beta=-5, potential=GRID.x**2)


def test_the_order_conditions_hold_only_with_the_hypothesis():
    assert RKN6.order == 6 and nls.Splitting(RKN6.nonlinear, RKN6.linear).order == 4
    swapped = Nystrom([0, *RKN6.linear[:-1]], RKN6.nonlinear)
    assert swapped.order == 4


def test_it_has_order_six_in_a_trap_and_a_smaller_error_than_bm6():
    def last(method, dt):
        return nls.solve(TRAP, (0, 0.5), method, dt=dt).u[-1]

    exact = last("BM6", 0.0025)
    runs = ("RKN6", 0.025), ("RKN6", 0.0125), ("BM6", 0.025)
    coarse, fine, other = (abs(last(*run) - exact).max() for run in runs)
    assert coarse / fine > 45 and other > 3 * coarse


@pytest.mark.parametrize(
    "problem, name",
    [
        (TRAP.replace(dispersion=lambda k: k**4), "dispersion"),
        (TRAP.replace(loss=0.1), "loss"),
        (nls.bound_state(1, nls.FEMGrid(-16, 16, 256)), "finite elements"),
        (
            nls.Problem(GRID, [TRAP.u0] * 2, beta=np.eye(2), coupling=np.eye(2)[::-1]),
            "coupling",
        ),
    ],
)
def test_what_breaks_the_hypothesis_is_refused_by_name(problem, name):
    with pytest.raises(ValueError, match=f"{name}.*order.*BM6"):
        nls.solve(problem, (0, 1), "RKN6", dt=0.1)
    assert nls.solve(problem, (0, 0)).method.base is not RKN6


def test_the_estimate_sees_a_barrier_that_a_soliton_meets_late():
    grid = nls.FourierGrid(-40, 40, 512)
    u0, barrier = np.exp(2j * grid.x) / np.cosh(grid.x + 20), 4 * np.exp(-(grid.x**2))
    problem = nls.Problem(grid, u0, potential=barrier)
    sol = nls.solve(problem, (0, 7), "RKN6(EC)", rtol=1e-5, t_eval=[4.9, 7])
    exact = nls.solve(problem, (0, 7), "BM6", dt=0.035, t_eval=[4.9, 7])
    assert abs(sol.u - exact.u).max() < 1e-4


def test_a_term_of_a_subclass_is_refused():
    class Quintic(nls.Problem):
        def nonlinear(self, u):
            return super().nonlinear(u) + 1j * abs(u) ** 4 * u

        def nonlinear_flow(self, u, dt):
            return super().nonlinear_flow(u, dt) * np.exp(1j * dt * abs(u) ** 4)

    with pytest.raises(ValueError, match="Quintic.*order.*BM6"):
        nls.solve(Quintic(GRID, TRAP.u0), (0, 1), "RKN6", dt=0.1)
