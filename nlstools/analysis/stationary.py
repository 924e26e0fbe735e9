"""States of which only the phase moves, and Newton's method for the nearest one.

Write the equation as ``i u_t = H(u)``. The energy's gradient along the sphere of each mass
is twice the residual ``H(u) - mu u``, which vanishes at a stationary state.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, minres

from .. import checks
from ..errors import BoundaryWarning, ResolutionWarning, warn
from ..grids import RESOLVED
from ..hints import Any, Array, ArrayLike, Callable, Iterable, NamedTuple, Self
from ..problem import Problem, Stationary
from ..problem.terms import Kinetic, Law, Mixing, Override, Potential, Term

EPSILON = float(np.finfo(float).eps)
LOCALISED, TOUCHING = 1e-2, 1e-3  # heights at the ends, over the peak
TRUSTED = 0.1  # the longest Newton step, over the norm of the state
FAR = 0.75  # a distance from the guess, over the norm, at which the overlap is 72%


class Point(NamedTuple):
    """A state with the right masses."""

    u: Array
    mu: Array
    gradient: Array  # H(u) - mu u
    omega: Array  # the typical frequency of each component
    residual: float


class Spheres:
    """The states of one problem that have the given masses, by default those of u0."""

    def __init__(self, problem: Problem, mass: ArrayLike | None = None) -> None:
        checks.instance("problem", problem, Problem, "a Problem")
        self.problem, self.grid = problem, problem.grid.diagonalised
        refuse("The search", (t for t in problem.terms if isinstance(t, Override)))
        self.masses = self.inner(problem.u0, problem.u0)
        if not self.masses.all():
            raise ValueError("u0 is the first guess, so no component may be zero.")
        if mass is not None:
            masses = np.atleast_1d(checks.array("mass", mass))
            if masses.shape != (problem.groups,) or masses.min() <= 0:
                rule = "one positive number for each component, or with a coupling their total"
                raise ValueError(f"mass must be {rule}, not {checks.brief(mass)}.")
            self.masses = masses.reshape(self.masses.shape)
        self._frequency = problem._diagonalised().kinetic.frequency
        self.sign = -1 if problem.alpha < 0 else 1  # of the energy of short waves
        lowest = self._frequency.min()
        self.rises = self._frequency.flat[self.grid.tail].min() > lowest
        self._bottom = lowest if self.rises else self._frequency.flat[0]
        self.potential = 0 if problem.potential is None else problem.potential
        self._root = np.sqrt(self.grid.weights)

    def forcing(self) -> dict[Term, Array]:
        """The terms outside the energy that act at the start, with their u_t / u."""
        u = abs(self.problem.u0).max() * (2 + self.ripple())
        outside = (term for term in self.problem.terms if not term.conserves)
        rates = {term: term.rate(self.problem.t0, u) / u for term in outside}
        return {term: rate for term, rate in rates.items() if rate.any()}

    def point(self, u: Array) -> Point:
        """Rescale a state onto the spheres, and measure its residual."""
        u = u * np.sqrt(self.masses / self.inner(u, u))
        Ku, rest = 1j * self.problem.linear(u), 1j * self.problem.nonlinear(u)
        if not np.isfinite(rest).all():
            raise ValueError("The nonlinearity's f gave NaN or infinity in the search.")
        mu = self.inner(u, Ku + rest) / self.masses
        gradient = Ku + rest - mu * u
        sizes = abs(self.inner(u, Ku) - self._bottom * self.masses)
        sizes += self.inner(abs(u), abs(rest - self.potential * u))
        slowest = self.problem.kinetic.norm / max(self.grid.shape) ** 2
        omega = np.maximum(sizes / self.masses, slowest)
        return Point(u, mu, gradient, omega, self.size(gradient / omega))

    def has_converged(self, here: Point, tol: float) -> bool:
        """K and a high potential magnify the round-off in u: the residual has a floor."""
        noise = 4 * EPSILON * (self.problem.kinetic.norm + abs(here.mu))
        damped = self._damping(here) * here.gradient / noise
        return here.residual <= tol or self.size(damped) <= 1

    def energy_scale(self, here: Point) -> float:
        """The size of the energy's terms."""
        return ((here.omega + abs(here.mu)) * self.masses).sum()

    def hessian(self, here: Point, w: Array) -> Array:
        """L w, the change of ``H(u) - mu u`` along w. L is symmetric, and linear over R."""
        u, components = here.u, self.problem.component_axis or ()
        change = 1j * here.mu * w
        for term in self.problem.terms:
            if isinstance(term, Kinetic | Potential | Mixing):  # linear in u
                change += term.rate(0, w)
            elif term.conserves:
                # A law is local and may be singular at u = 0: each point has its own h.
                axes = components if isinstance(term, Law) else None
                a, b = (abs(each).max(axes) + 1e-100 for each in (u, w))
                h = 1e-6 * a / b
                change += (term.rate(0, u + h * w) - term.rate(0, u - h * w)) / (2 * h)
        return 1j * change

    def tangent_hessian(self, here: Point, w: Array) -> Array:
        """L along the spheres."""
        return self.tangent(here, self.hessian(here, self.tangent(here, w)))

    def smoothed(self, here: Point, w: Array) -> Array:
        """A rough inverse of L: damp w where V is high and where the waves are short.

        Where both hold, that damps twice. The last term restores 1 / (V + K) there.
        """
        damping = self._damping(here)
        shifted = here.omega + abs(self._frequency - self._bottom)
        waves = self.grid.to_values(self.grid.to_modes(damping * w) / shifted)
        highest = here.omega / damping**2 + self.problem.kinetic.norm
        return damping * waves + (1 - damping**2) / highest * w

    def _damping(self, here: Point) -> Array:
        height = np.maximum(self.sign * (self.potential - here.mu), 0)
        return np.sqrt(here.omega / (here.omega + height))

    def tangent(self, here: Point, w: Array) -> Array:
        """The part of w that changes no mass."""
        return w - self.inner(here.u, w) / self.masses * here.u

    def size(self, w: Array) -> float:
        """The norm of w over that of a state, in the worst component."""
        return np.sqrt(self.inner(w, w) / self.masses).max()

    def inner(self, a: Array, b: Array) -> Array:
        """The integral of Re(conj(a) b) for each mass, shaped to multiply a state."""
        parts = self.grid.rows((a.conj() * b).real) @ self.grid.weights.ravel()
        totals = parts.reshape(self.problem.groups, -1).sum(1)
        return totals.reshape(-1, *[1] * (a.ndim - 1))

    def ripple(self) -> Array:
        """A smooth complex state of height 1, with no symmetry."""
        noise = np.random.default_rng(0).normal(size=2 * self.problem.u0.size)
        k2 = sum((k / k.flat[1]) ** 2 for k in self.grid.wavenumbers)
        ripple = self.grid.to_values(self.grid.to_modes(self.state(noise)) / (1 + k2))
        return ripple / abs(ripple).max()

    def vector(self, w: Array) -> Array:
        """Real and imaginary parts, so weighted that the dot product is `inner`."""
        return (self._root * w).ravel().view(float)

    def state(self, vector: Array) -> Array:
        """The inverse of `vector`."""
        w = np.ascontiguousarray(vector, float).ravel().view(complex)
        return w.reshape(self.problem.u0.shape) / self._root

    def operator(self, f: Callable[..., Array], here: Point) -> LinearOperator:
        """``f(here, w)`` as SciPy's solvers take it."""

        def matvec(x: Array) -> Array:
            return self.vector(f(here, self.state(x)))

        return LinearOperator((2 * here.u.size,) * 2, matvec, dtype=float)


def refuse(who: str, terms: Iterable[Term]) -> None:
    """Refuse, by name, terms that are not known to be the gradient of the energy."""
    if names := " or ".join(map(str, terms)):
        kinds = "a Problem's potential, nonlinearity, kernel, coupling or rotation"
        rest = "Add the rest afterwards, to a problem that starts from the state found."
        remedy = f"Give what belongs to the energy as {kinds}. {rest}"
        raise ValueError(f"{who} cannot take {names}. {remedy}")


@dataclass(frozen=True, eq=False, repr=False)
class StationaryState:
    """What `stationary_state` returns. The solution from it is ``exp(-i mu t) u``.

    Attributes
    ----------
    u : ndarray
        The state.
    mu : float, or one for each component
        The chemical potential. Components with a ``coupling`` share one.
    energy : float
    residual : float
        The norm of ``i u_t - mu u`` in the worst component, over the norm of u and a typical
        frequency: the mean sizes of the kinetic term and of the others but V, added.
    iterations : int
        The steps of Newton's method, or of conjugate gradients.
    problem : Problem
        The problem that starts from u, with that exact solution unless it has a drive,
        a source or a loss.
    """

    u: Array
    mu: Any
    energy: float
    residual: float
    iterations: int
    problem: Problem

    @classmethod
    def _found(cls, spheres: Spheres, end: Point, tol: float, iterations: int) -> Self:
        """The end of a search, just as it was measured, if it has converged."""
        problem, grid, u = spheres.problem, spheres.grid, checks.read_only(end.u)
        if not spheres.has_converged(end, tol):
            why = f"The residual is {end.residual:.1e} after {iterations} iterations"
            remedy = "Raise max_iterations or tol, or start nearer the answer."
            raise RuntimeError(f"{why}, above tol = {tol:g}. {remedy}")
        if (height := height_at_ends(problem, u)) > TOUCHING:
            why = f"The state has {height:.2g} of its peak at the ends."
            remedy = "Widen the domain, or start from a constant u0 if they are meant."
            warn(f"{why} {remedy}", BoundaryWarning)
        if (tail := grid.spectral_tail(grid.to_modes(u))) > RESOLVED:
            why = f"its spectral tail is {tail:.2e}. Use more points."
            warn(f"The grid does not resolve the state: {why}", ResolutionWarning)
        exact = None if problem.forced else Stationary(u, end.mu)
        shared = problem.component_axis is None or problem.coupling is not None
        mu = end.mu.item() if shared else end.mu.ravel()
        started = problem.replace(u0=u, exact=exact)
        return cls(u, mu, problem.energy(u), end.residual, iterations, started)

    def __repr__(self) -> str:
        kind, energy = f"{type(self).__name__} on {self.problem.grid}", self.energy
        rest = f"mu {np.round(self.mu, 10)}, residual {self.residual:.1e}"
        return f"<{kind}: energy {energy:.10g}, {rest}>"


def stationary_state(
    problem: Problem,
    mass: ArrayLike | None = None,
    *,
    tol: float = 1e-10,
    max_iterations: int = 100,
) -> StationaryState:
    """The stationary state of a given mass near ``u0``, by Newton's method.

    It need not be a minimum of the energy, nor stable: it may hold a vortex or a dark
    soliton. A good guess is the ground state times a factor that has the zeros wanted, or
    the state found at a nearby mass. A poor one may end at another state, with a warning if
    that is far from the guess.

    Parameters
    ----------
    problem : Problem
    mass : float, or one for each component
        By default, that of ``u0``. With a ``coupling`` it is one number, the total.
    tol : float
        The residual to reach, as for `ground_state`.
    max_iterations : int

    Raises
    ------
    ValueError
        If a drive, a source or a loss acts, or a subclass changes the equation.
    RuntimeError
        If ``max_iterations`` are not enough.

    Examples
    --------
    The first excited state of a harmonic trap:

    >>> import nlstools as nls
    >>> grid = nls.FourierGrid(-8, 8, 64)
    >>> odd = np.tanh(grid.x) * np.exp(-grid.x**2 / 3)
    >>> trap = nls.Problem(grid, odd, alpha=0.5, beta=0, potential=grid.x**2 / 2)
    >>> print(f"{nls.stationary_state(trap, mass=1).mu:.8f}")
    1.50000000
    """
    spheres, tol = Spheres(problem, mass), checks.positive("tol", tol)
    limit = checks.integer("max_iterations", max_iterations)
    refuse("stationary_state", spheres.forcing())
    guess = spheres.point(problem.u0)
    here, iterations = _relaxed(spheres, guess), 0
    while iterations < limit and not spheres.has_converged(here, tol):
        here = _relaxed(spheres, spheres.point(here.u + _newton_step(spheres, here)))
        iterations += 1
    state = StationaryState._found(spheres, here, tol, iterations)
    if spheres.size(here.u - guess.u) > FAR:
        warn("The state found is far from u0, and may not be the one meant.")
    return state


def _relaxed(spheres: Spheres, here: Point) -> Point:
    """Go downhill while that cuts the residual quickly.

    This mends the stiff parts of a guess, such as the width of a core, which mislead
    Newton's method. It stops before the slow slide off a saddle.
    """
    while True:
        there = spheres.point(here.u - 0.4 * spheres.smoothed(here, here.gradient))
        if not spheres.size(there.gradient) < 0.97 * spheres.size(here.gradient):
            return here
        here = there


def _newton_step(spheres: Spheres, here: Point) -> Array:
    """Solve ``L step = -gradient``. MINRES bears with negative and zero eigenvalues."""
    L = spheres.operator(spheres.tangent_hessian, here)
    M = spheres.operator(spheres.smoothed, here)
    r = spheres.vector(here.gradient)
    size = np.sqrt(r @ (M @ r))  # SciPy's test of convergence expects a size of 1
    x, _ = minres(L, -r / size, M=M, rtol=1e-5, maxiter=500)
    step = spheres.tangent(here, spheres.state(size * x))
    return step * min(1, TRUSTED / spheres.size(step))


def height_at_ends(problem: Problem, u: Array) -> float:
    """The height of u at those open ends where u0 is small, over its peak."""
    grid = problem.grid
    small = grid.ends(problem.u0) < LOCALISED * grid.peaks(problem.u0)
    heights = grid.ends(u) / np.maximum(grid.peaks(u), 1e-300)
    return 0 if grid.walls else (small * heights).max()
