"""States of which only the phase moves, and Newton's method for the nearest one."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import minres

from .. import checks
from ..errors import BoundaryWarning, ResolutionWarning, warn
from ..grids import RESOLVED
from ..hints import Any, Array, ArrayLike, Self
from ..problem import Problem
from ..problem.exact import Stationary
from .spheres import Point, Spheres, refuse

LOCALISED, TOUCHING = 1e-2, 1e-3  # heights at the ends, over the peak
TRUSTED = 0.1  # the longest Newton step, over the norm of the state
FAR = 0.75  # a distance from the guess, over the norm, at which the overlap is 72%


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
    max_iterations = checks.integer("max_iterations", max_iterations)
    refuse("stationary_state", spheres.forcing())
    guess = spheres.point(problem.u0)
    here, iterations = _relaxed(spheres, guess), 0
    while iterations < max_iterations and not spheres.has_converged(here, tol):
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
