"""The phi functions, ETD4 and exponential Adams."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest
from helpers import drifts
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import nlstools as nls
from nlstools.core.state import State
from nlstools.steppers.etd import phi_functions

PAIR = nls.bound_state(2, nls.FourierGrid(-24, 24, 768))
ADAPTIVE = ["EA8(WP)(EC)", "ETD4(WP)(EC)", "AK4(WP)(EC)", "BM6(WP)(EC)"]


@given(st.floats(-30, 30), st.integers(1, 12))
def test_phi_functions_match_their_series_in_exact_arithmetic(y, last):
    y = Fraction(round(64 * y), 64)
    for k, found in enumerate(phi_functions(1j * float(y), last)):
        terms = [(-1) ** (n // 2) * y**n / factorial(n + k) for n in range(140)]
        exact = complex(sum(terms[::2]), sum(terms[1::2]))
        assert abs(found - exact) < 2e-14 / factorial(k)


def test_etd4_has_order_four_and_its_stability_function():
    steps = 0.002 * np.geomspace(1, 1 / 4, 3)
    for name in ("ETD4", "ETD4(QR)", "ETD4(WP)"):
        assert nls.convergence(PAIR, (0, 0.1), name, steps).order > 3.7
    wave = nls.plane_wave(nls.FourierGrid(0, 2 * np.pi, 16), mode=3, beta=0)
    sol = nls.solve(wave.replace(potential=2.0), (0, 0.25), "ETD4", dt=0.25)
    factor = nls.Method("ETD4").stability_function(-9j * 0.25, -2j * 0.25)
    assert_allclose(sol.u[-1], factor * wave.u0, atol=1e-13)


@pytest.mark.parametrize("order", [2, 5, 8])
@pytest.mark.parametrize("part", [1, 0.1, 0.3, 0.5, 0.8])
def test_adams_is_exact_for_a_polynomial_force_on_uneven_steps(order, part):
    """Dense output has one slope fewer than the corrector."""
    grid, n = nls.FourierGrid(0, 2 * np.pi, 8), order - 1 - (part < 1)
    wave = np.exp(3j * grid.x)  # u = t^n wave

    def force(t, u):
        return (n * t ** max(n - 1, 0) + 9j * t**n) * wave

    problem = nls.Problem(grid, 0 * wave, beta=0, source=force)
    step, memory, t = nls.ExponentialAdams(order).bind(problem, True), None, 0.0
    for dt in np.random.default_rng(0).uniform(0.05, 0.2, order):
        trial = step(t, State(grid, values=t**n * wave), dt, memory)
        memory, t = trial.memory, t + dt
    found = (trial.dense(part * dt) if part < 1 else trial).new.values
    assert_allclose(found, (t - (1 - part) * dt) ** n * wave, atol=1e-12)


@pytest.mark.parametrize("kick", [10.25, 10.5, 10.75])
def test_the_estimate_of_adams_sees_a_kick_in_an_earlier_substep(kick):
    grid, dt = nls.FourierGrid(0, 2 * np.pi, 8), 0.125
    problem = nls.Problem(
        grid, 0 * grid.x, beta=0, source=lambda t, u: (t == kick * dt) + 0 * u
    )
    step = nls.ExponentialAdams(8).bind(problem, True)
    state, memory = State(grid, values=problem.u0), None
    for n in range(11):
        trial = step(n * dt, state, dt, memory)
        state, memory = trial.new, trial.memory
    assert trial.error.norm() > 0.1 * state.norm() > 0


def test_adams_has_order_eight_and_four_transforms_a_substep():
    runs = [nls.solve(PAIR, (0, 0.8), "EA8(EC)", rtol=r) for r in (1e-7, 1e-10)]
    steps, errors = zip(*((sol.stats.accepted, sol.error[-1]) for sol in runs))
    assert nls.fitted_slope(steps, errors) < -7
    stats = nls.solve(PAIR, (0, 0.8), "EA8(WP)(EC)", rtol=1e-10).stats
    assert stats.transforms < 4.3 * 4 * stats.accepted


@pytest.mark.parametrize("name", ADAPTIVE)
@pytest.mark.parametrize("end", [0.4, -0.4])
def test_saved_states_are_right_conserve_and_leave_the_run_alone(name, end):
    bare = nls.solve(PAIR, (0, end), name)
    sol = nls.solve(PAIR, (0, end), name, t_eval=end * np.linspace(0, 1, 21) ** 3)
    assert_array_equal(sol.u[-1], bare.u[-1])
    assert sol.error.max() < 1e-6 and max(drifts(sol)) < 1e-12


def test_dense_output_takes_few_transforms():
    bare, saving = (
        nls.solve(PAIR, (0, 0.4), "EA8(WP)(EC)", t_eval=times).stats.transforms
        for times in (None, np.linspace(0, 0.4, 51))
    )
    assert saving - bare <= 4 * 50


@pytest.mark.parametrize("name", ["EA8(EC)", "ETD4(EC)", "BM6(EC)"])
def test_a_collision_is_not_stepped_over(name):
    grid = nls.FourierGrid(-60, 60, 1024)
    pulses = [np.exp(-((grid.x - 30 * s) ** 2) / 8 - 15j * s * grid.x) for s in (-1, 1)]
    problem = nls.Problem(grid, pulses, beta=[[0, 20], [20, 0]])
    reference = nls.solve(problem, (0, 2), "AK4", dt=0.005).u[-1]
    sol = nls.solve(problem, (0, 2), name, rtol=1e-6)
    assert_allclose(sol.u[-1], reference, atol=1e-3)


@pytest.mark.parametrize("name", ["EA8(WP)(EC)", "ETD4(WP)(EC)", "BM6(WP)(EC)"])
@pytest.mark.parametrize(
    "grid", [kind(0, 4, 21) for kind in (nls.FEMGrid, nls.SineGrid, nls.CosineGrid)]
)
def test_two_components_with_a_drive_on_every_grid(name, grid):
    bump = np.sin(np.pi * grid.x / 4) ** 8
    problem = nls.Problem(
        grid,
        [bump, 0.1j * bump**2],
        beta=[[1, 2], [2, -1]],
        drive=lambda t, x: np.sin(3 * t) * np.cos(np.pi * x / 2),
    )
    options = {"t_eval": [0, 0.137, 0.3], "resolution_tol": None, "boundary_tol": None}
    sol = nls.solve(problem, (0, 0.3), name, **options)
    reference = nls.solve(problem, (0, 0.3), "IF5", dt=0.005, **options)
    assert_allclose(sol.u, reference.u, atol=1e-6)
    assert_allclose(sol.energy - sol.energy[0], sol.energy_supplied, atol=1e-12)
    assert_allclose(sol.energy_supplied, reference.energy_supplied, atol=1e-6)


@pytest.mark.parametrize("name", ["EA8(EC)", "EA8(WP)(EC)", "ETD4(WP)(EC)"])
def test_a_loss_that_is_switched_on_follows_its_law(name):
    problem = PAIR.replace(source=lambda t, u: -0.5 * (t > 0.1) * u)
    sol = nls.solve(problem, (0, 0.3), name, t_eval=[0.05, 0.2, 0.3])
    mass = 2 * np.exp(-np.maximum(sol.t - 0.1, 0))
    assert_allclose(sol.mass, mass, rtol=2e-5)
    assert_allclose(sol.mass_supplied, mass - 2, atol=4e-5)


@pytest.mark.filterwarnings("ignore::nlstools.RelaxationWarning")
@pytest.mark.parametrize("name", ADAPTIVE)
@pytest.mark.parametrize("rtol", [1e-2, 1e-6])
def test_rough_data_and_stationary_states_at_loose_tolerances(name, rtol):
    grid = nls.FourierGrid(-16, 16, 128)
    noise = np.random.default_rng(0).normal(size=(128, 2)) @ [0.3, 0.3j]
    for u0 in (noise, 1 / np.cosh(grid.x), 1 + 0 * grid.x, 0 * grid.x):
        sol = nls.solve(
            nls.Problem(grid, u0), (0, 1), name, rtol=rtol, resolution_tol=None
        )
        assert max(drifts(sol)) < 1e-12 and sol.stats.accepted < 1000


@pytest.mark.parametrize("name", ["S2(EC)", "AK4(EC)", "AK4(QR)(EC)", "BM6(EC)"])
def test_splitting_follows_its_tolerance_and_keeps_mass(name):
    loose, tight = (nls.solve(PAIR, (0, 0.3), name, rtol=r) for r in (1e-4, 1e-7))
    assert tight.error[-1] < loose.error[-1] / 30 and drifts(loose)[0] < 1e-13


def test_adams_says_what_it_needs():
    with pytest.raises(ValueError, match=r"needs \(EC\)"):
        nls.Method("EA8")
    with pytest.raises(ValueError, match=r"Use \(WP\)"):
        nls.Method("EA8(QR)(EC)")
    with pytest.raises(ValueError, match="at most 12"):
        nls.ExponentialAdams(13)


def test_a_saved_adams_run_loads_and_resumes(tmp_path):
    method = nls.Method(nls.ExponentialAdams(6), "WP", "EC")
    nls.solve(PAIR, (0, 0.05), method).save(tmp_path / "run.npz")
    later = nls.load(tmp_path / "run.npz").resume(0.1)
    assert later.method.name == "EA6(WP)(EC)" and later.error[-1] < 1e-6
