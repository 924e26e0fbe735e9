"""Rotation, coupling, a kernel and loss, and every term through every consumer."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import nlstools as nls
from nlstools.core.state import State
from nlstools.corrections.expansion import Expander
from nlstools.steppers import BASES

QUIET = {"resolution_tol": None, "boundary_tol": None}
PLANE = nls.FourierGrid((-6.5, -6.5), (6.5, 6.5), (32, 32))
LINE = nls.FourierGrid(-16, 16, 128)
X, Y = PLANE.x
KX, KY = PLANE.k
M = np.array([[0.3, 1 - 0.5j], [1 + 0.5j, 0]])
U0 = np.array(
    [np.exp(-((X - 0.4) ** 2 + Y**2) / 2), 0.5 * np.exp(-(X**2 + Y**2) / 2 + 0.5j * Y)]
)
BETA = np.array([[-1, -0.5], [-0.5, 0.5]])
SATURATING = nls.Nonlinearity(
    lambda r: -r / (1 + r), lambda r: (np.log1p(r) - r).sum(0)
)
fft, ifft = np.fft.fft2, np.fft.ifft2
# Each argument, and its part of u_t, written without the package.
TERMS = {
    "potential": ((X**2 + Y**2) / 4, lambda t, u: -1j * (X**2 + Y**2) / 4 * u),
    "rotation": (
        0.7,
        lambda t, u: 0.7 * (X * ifft(1j * KY * fft(u)) - Y * ifft(1j * KX * fft(u))),
    ),
    "coupling": (M, lambda t, u: -1j * np.tensordot(M, u, 1)),
    "kernel": (
        lambda kx, ky: 1 / (1 + kx**2 + 2 * ky**2),
        lambda t, u: (
            1j * u * ifft(fft(sum(abs(u) ** 2)) / (1 + KX**2 + 2 * KY**2)).real
        ),
    ),
    "loss": (
        lambda x, y: 0.4 + 0.3 * np.cos(x),
        lambda t, u: -(0.4 + 0.3 * np.cos(X)) * u,
    ),
    "drive": (
        lambda t, x, y: np.sin(3 * t + y),
        lambda t, u: -1j * np.sin(3 * t + Y) * u,
    ),
    "source": (lambda t, u: t * U0[::-1], lambda t, u: t * U0[::-1]),
}
CASES = {name: [name] for name in TERMS} | {"all but a source": list(TERMS)[:-1]}
CASES["another law"] = CASES["all but a source"]
METHODS = [name + "(EC)" * (name == "EA8") for name in BASES]
METHODS += ["ImEx4(R)", "ImEx4(MR)", "ImEx4(QR)", "AK4(QR)", "AK4(WP)", None]
END = 0.1


def case(name):
    law = {"nonlinearity": SATURATING} if name == "another law" else {"beta": BETA}
    return nls.Problem(
        PLANE, U0, alpha=0.5, **law, **{n: TERMS[n][0] for n in CASES[name]}
    )


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    def rate(t, flat):
        u = flat.reshape(U0.shape)
        r = abs(u) ** 2
        f = -r / (1 + r) if request.param == "another law" else np.tensordot(BETA, r, 1)
        total = ifft(-0.5j * (KX**2 + KY**2) * fft(u)) + 1j * f * u
        return (total + sum(TERMS[n][1](t, u) for n in CASES[request.param])).ravel()

    end = solve_ivp(rate, (0, END), U0.ravel(), "DOP853", rtol=1e-11, atol=1e-11).y[
        :, -1
    ]
    return case(request.param), end.reshape(U0.shape)


def imbalances(sol):
    mass = (sol.mass - sol.mass_supplied).reshape(len(sol.t), sol.problem.groups, -1)
    return np.ptp(mass.sum(-1), 0), np.ptp(sol.energy - sol.energy_supplied)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_method_takes_a_term_or_refuses_it_by_name(solved, method):
    problem, end = solved
    fixed = method and "(EC)" not in method
    if problem.source and method and isinstance(nls.Method(method).base, nls.Splitting):
        with pytest.raises(ValueError, match="cannot take a source.*exact flow.*ImEx4"):
            nls.solve(problem, (0, END), method, dt=0.02)
        return
    if method == "RKN6" and (problem.coupling is not None or problem.loss is not None):
        with pytest.raises(
            ValueError, match="cannot take a (coupling|loss).*order.*BM6"
        ):
            nls.solve(problem, (0, END), method, dt=0.02)
        return
    sol = nls.solve(problem, (0, END), method, dt=0.02 if fixed else None, **QUIET)
    bound = {1: 5e-3, 2: 4e-4, 3: 1e-5}.get(sol.method.order, 1e-6)
    assert (
        abs(sol.u[-1] - end).max() < bound
    )  # dropping any term would give 5e-3 or more
    mass, energy = imbalances(sol)
    assert max(*mass, energy) < 30 * bound
    if sol.method.correction or method == "CN":
        total = np.ptp((sol.mass - sol.mass_supplied).sum(1))
        assert (total if "R)" in sol.method.name else mass.max()) < 2e-13
        assert energy < 2e-13 or method == "ImEx4(R)"


def test_a_file_and_a_pickle_keep_a_term(solved, tmp_path):
    problem, end = solved
    sol = nls.solve(problem, (0, END / 2), "IF5(WP)", dt=0.025, **QUIET)
    sol.save(tmp_path / "run.npz")
    loaded = nls.load(tmp_path / "run.npz")
    functions = {n: f for n in ("drive", "source") if (f := getattr(problem, n))}
    functions |= {} if problem.beta is not None else {"nonlinearity": SATURATING}
    assert problem.beta is not None or len(loaded.plot().axes) > 4
    for later in (
        loaded.resume(END, **functions),
        pickle.loads(pickle.dumps(sol)).resume(END),
    ):
        assert abs(later.u[-1] - end).max() < 1e-6
        assert max(imbalances(nls.join([loaded, later]))[0]) < 2e-13


@pytest.mark.parametrize("name", CASES)
def test_the_fast_expansion_and_the_gradient_agree_with_the_energy(name):
    problem, rng = case(name), np.random.default_rng(0)
    u, v = U0, U0[::-1] * (rng.normal(size=U0.shape) + 1j)
    expansion = Expander(problem, 2)(*(State(PLANE, values=w) for w in (u, v)))
    change = expansion.energy_change(np.array([0.8**2 - 1, 2 * 0.8 * 0.3, 0.3**2] * 2))
    assert expansion.energy + change == pytest.approx(
        problem.energy(0.8 * u + 0.3 * v), 1e-13
    )
    rise = np.diff(problem.energy([u - 1e-5 * v, u + 1e-5 * v]))[0] / 2e-5
    gradient = nls.energy_invariant(problem).gradient(u)
    assert rise == pytest.approx(PLANE.integrate(gradient.conj() * v).real.sum(), 1e-7)
    parts = sum(term.rate(0, u) for term in problem.terms if term.conserves)
    assert_allclose(parts, problem.linear(u) + problem.nonlinear(u), atol=1e-13)


@pytest.mark.parametrize("name", ["rotation", "coupling", "kernel", "loss"])
def test_what_cannot_take_a_term_names_it(name):
    problem = case(name)
    if name == "kernel":
        line = nls.Problem(LINE, np.exp(-(LINE.x**2)), kernel=np.cos)
        for correction in "(P3)", "(EV)":
            with pytest.raises(ValueError, match="a kernel"):
                nls.solve(line, (0, 1), "ImEx4" + correction, dt=0.1)
        return
    own = nls.Stepper(lambda p, t, u, dt: p.nonlinear_flow(p.linear_flow(u, dt), dt), 1)
    with pytest.raises(ValueError, match=name):
        nls.solve(problem, (0, 1), own, dt=0.1)


@pytest.mark.parametrize("method, dt", [("BM6", 0.1), ("IF5(EC)", None)])
def test_the_centre_of_a_cloud_turns_with_the_frame(method, dt):
    trap = {"alpha": 0.5, "beta": -1, "potential": (X**2 + Y**2) / 2}
    problem = nls.Problem(PLANE, U0[0], rotation=0.6, **trap)
    r = abs(nls.solve(problem, (0, 1), method, dt=dt, **QUIET).u[-1]) ** 2
    centre = np.sum((X + 1j * Y) * r) / r.sum()
    assert centre == pytest.approx(0.4 * np.cos(1) * np.exp(-0.6j), abs=1e-6)


@pytest.mark.parametrize(
    "method, dt", [(None, None), ("AK4(WP)", 0.02), ("ImEx4(MR)", 0.02)]
)
def test_a_coupling_turns_a_manakov_soliton(method, dt):
    soliton = nls.manakov_soliton(nls.FourierGrid(-20, 20, 256), angle=0)
    sol = nls.solve(soliton.replace(coupling=M), (0, 1), method, dt=dt)
    assert abs(sol.u[-1] - expm(-1j * M) @ soliton.exact(1)).max() < 2e-6
    assert np.ptp(sol.mass.sum(1)) < 1e-14 < 0.1 < sol.mass[-1, 1]


def test_a_constant_kernel_adds_to_beta():
    pair = nls.bound_state(2, LINE)
    a, b = (
        nls.solve(p, (0, 0.1), "S2", dt=0.02, **QUIET)
        for p in (pair, pair.replace(beta=3, kernel=lambda k: 5))
    )
    assert_allclose(a.u, b.u, atol=1e-13)
    assert_allclose(a.energy, b.energy, rtol=1e-13)


@pytest.mark.parametrize("gamma", [0.7, -0.7])
def test_one_step_is_exact_for_a_damped_plane_wave(gamma):
    wave = nls.plane_wave(nls.FourierGrid(0, 2 * np.pi, 8))
    sol = nls.solve(wave.replace(loss=gamma), (0, 1), "S2", dt=1)
    phase = -1 + (1 - np.exp(-2 * gamma)) / gamma
    assert_allclose(sol.u[-1], wave.u0 * np.exp(-gamma + 1j * phase), atol=1e-13)
    assert sol.mass_supplied[-1] == pytest.approx(2 * np.pi * np.expm1(-2 * gamma))


def test_backward_stages_refuse_a_strong_loss_and_an_adaptive_run_avoids_it():
    problem = nls.Problem(
        LINE, np.exp(-(LINE.x**2)), loss=lambda x: 200.0 * (abs(x) > 12)
    )
    with pytest.raises(ValueError, match="backward.*dt under"):
        nls.solve(problem, (0, 1), "BM6", dt=0.1)
    sol = nls.solve(problem, (0, 0.05), "BM6(EC)", rtol=1e-3, **QUIET)
    assert sol.steps.dt.max() < 0.01


def test_a_loss_for_each_component_follows_the_problem_to_another_grid():
    problem = nls.Problem(LINE, [np.cos, np.sin], beta=BETA, loss=[0.1, 0.2])
    finer = problem.replace(grid=LINE.scaled(2))
    assert_array_equal(finer.loss, np.outer([0.1, 0.2], np.ones(256)))


@pytest.mark.parametrize(
    "grid, term, cause",
    [
        (LINE, {"coupling": [[0, 1], [2, 0]]}, "Hermitian"),
        (LINE, {"coupling": [[0, 1j], [1j, 0]]}, "Hermitian"),
        (LINE, {"coupling": np.eye(3)}, "row for each component"),
        (LINE, {"kernel": lambda k: k}, "even"),
        (LINE, {"kernel": lambda k: 1j * k**2}, "real"),
        (LINE, {"kernel": lambda k: 1 / k**2}, "finite"),
        (nls.SineGrid(0, 1, 7), {"kernel": np.cos}, "FourierGrid"),
        (LINE, {"rotation": 1}, "two or three dimensions"),
        (LINE, {"loss": 1j}, "real"),
        (LINE, {"loss": [1, 2, 3]}, "shape"),
    ],
)
def test_bad_terms(grid, term, cause):
    with pytest.raises(ValueError, match=cause):
        nls.Problem(grid, [np.cos, np.sin], beta=BETA, **term)


class Rabi(nls.Problem):
    """It has data of its own under the name of an argument."""

    def __init__(self, *arguments, **keywords):
        super().__init__(*arguments, **keywords)
        self.coupling = 0.5

    def nonlinear(self, u):
        return super().nonlinear(u) - 1j * self.coupling * u[::-1]


TRAP = nls.FourierGrid(-9, 9, 96)
CLOUDS = [np.exp(-((TRAP.x - 2) ** 2) / 2), 0.3 * np.exp(-(TRAP.x**2) / 2)]
IN_A_TRAP = {"alpha": 0.5, "beta": -np.ones((2, 2)), "potential": TRAP.x**2 / 2}


def test_a_subclass_term_is_used_or_refused():
    own = Rabi(TRAP, CLOUDS, **IN_A_TRAP).replace()
    named = nls.Problem(TRAP, CLOUDS, coupling=[[0, 0.5], [0.5, 0]], **IN_A_TRAP)
    right = nls.solve(named, (0, 1), "BM6", dt=0.05).u
    assert_allclose(nls.solve(own, (0, 1)).u, right, atol=1e-6)
    for name in "S2", "BM6", "CN", "Besse":
        with pytest.raises(ValueError, match="nonlinear term that Rabi defines.*IF5"):
            nls.solve(own, (0, 1), name, dt=0.1)


def test_a_subclass_with_a_linear_term_of_its_own_is_refused():
    class Shifted(nls.Problem):
        def linear(self, u):
            return super().linear(u) + 1j * u

    with pytest.raises(ValueError, match="linear term that Shifted defines"):
        nls.solve(Shifted(LINE, np.cos), (0, 1), "ImEx4", dt=0.1)


def test_an_invariant_that_depends_on_the_phases_is_kept():
    problem = nls.Problem(TRAP, CLOUDS, **IN_A_TRAP)
    overlap = nls.Invariant(
        lambda u: TRAP.integrate(u[0].conj() * u[1]).real, lambda u: u[::-1]
    )
    method = nls.Method("ImEx4", nls.Projection([overlap]), "EC")
    assert np.ptp(nls.solve(problem, (0, 0.5), method, rtol=1e-6).invariants) < 1e-13


def test_a_source_that_a_subclass_defines_as_a_method_acts():
    class Damped(nls.Problem):
        def source(self, t, u):
            return -u / 2

    grid = nls.FourierGrid(-16, 16, 128)
    sol = nls.solve(Damped(grid, 1 / np.cosh(grid.x)), (0, 0.5))
    assert sol.mass[-1] == pytest.approx(sol.mass[0] * np.exp(-0.5))
