"""The state of least energy for its mass, and the reasons why there may be none.

The conjugate gradients and their preconditioner follow Antoine, Levitt and Tang (2017),
Journal of Computational Physics 343, 92-109.
"""

import numpy as np

from .. import checks
from ..errors import warn
from ..hints import Array, ArrayLike
from ..problem import Problem
from .stationary import EPSILON, Point, Spheres, StationaryState, height_at_ends, refuse

MAX_TURN = 0.5  # the longest move of a component, over its norm
NUDGE = 0.03  # the relative size of the push that tips a state off a saddle
ROUGH = 1e-6  # a residual that leaves its square, 1e-12, as the error in the energy
COLLAPSED = 0.02  # a state with a larger spectral tail is a few cells wide
SPREAD = 0.2  # a state that is higher at the ends, over its peak, is held by them


class GroundState(StationaryState):
    """What `ground_state` returns: a `StationaryState` at a minimum of the energy.

    Its ``u`` is real and positive, unless the problem has a ``rotation``, a ``coupling``
    or its own ``dispersion``.
    """


def ground_state(
    problem: Problem,
    mass: ArrayLike | None = None,
    *,
    tol: float = 1e-10,
    max_iterations: int = 10000,
) -> GroundState:
    """Minimise the energy at a given mass, by preconditioned conjugate gradients.

    The energy holds the potential, the law, and any ``rotation``, ``coupling`` and
    ``kernel``. The search starts from u0, whose phase counts only with a rotation, a coupling
    or a dispersion. A symmetric start may lead to a saddle, so the result is nudged, and
    replaced if that leads lower.

    It is a local minimum. Under fast rotation there are many, with different numbers of
    vortices, and the start chooses among them: compare the energies from several starts,
    as with several wells or components. An attractive cloud in three dimensions has only
    a metastable minimum.

    A drive, a loss and a source are no part of the energy. One that acts at t = 0 is left
    out with a warning, and kept in the result's ``problem``. A source that changes the
    phase, as a term of the energy would, is refused. So is a term that a subclass adds.

    Parameters
    ----------
    problem : Problem
        On a grid without walls, a ``u0`` that is small at the ends asks for a state of the
        whole space. One that is not, such as a constant, says that the ends are meant.
    mass : float, or one for each component
        By default, that of ``u0``. With a ``coupling`` it is one number, the total.
    tol : float
        The residual to reach. Round-off stops the search sooner on a very fine grid, or
        beside a very high potential.
    max_iterations : int

    Raises
    ------
    ValueError
        If there is no minimum, because the state collapses or spreads, or the rotation is
        faster than the trap can hold.
    RuntimeError
        If ``max_iterations`` are not enough.

    Examples
    --------
    >>> import nlstools as nls
    >>> grid = nls.FourierGrid(-32, 32, 512)
    >>> state = nls.ground_state(nls.Problem(grid, lambda x: np.exp(-x**2)), mass=2)
    >>> print(f"{state.mu:.6f} {abs(state.u - 1 / np.cosh(grid.x)).max():.6f}")
    -1.000000 0.000000
    """
    spheres, tol = Spheres(problem, mass), checks.positive("tol", tol)
    limit = checks.integer("max_iterations", max_iterations)
    for term, rate in spheres.forcing().items():
        if term.name == "source" and abs(rate.imag).max() > 1e-10 * abs(rate).max():
            refuse("ground_state", [term])
        why = f"The ground state leaves out the {term.name}: the energy has none."
        warn(f"{why} It will not stay at rest. Search with {term.name}=None to say so.")
    _check_that_it_is_bounded(spheres)
    rough = max(tol, ROUGH)
    best, left = _descend(spheres, problem.u0, rough, limit)
    nudged = best.u * (1 + NUDGE * spheres.ripple())
    other, left = _descend(spheres, nudged, rough, left)
    gain = problem.energy(best.u) - problem.energy(other.u)
    best = other if gain > 100 * rough**2 * spheres.energy_scale(best) else best
    best, left = _descend(spheres, best.u, tol, left)
    _check_that_it_exists(spheres, best)
    return GroundState._found(spheres, best, tol, limit - left)


def _descend(spheres: Spheres, u: Array, tol: float, limit: int) -> tuple[Point, int]:
    """Go downhill from u until the residual is small, and say how many iterations are left."""
    problem, inner = spheres.problem, spheres.inner
    # A search that can stay real does so, where round-off would let its phase wander.
    real = not problem.rotation and problem.coupling is problem.dispersion is None
    here = spheres.point(abs(u) + 0j if real else u)
    direction = old_gradient = 0 * u
    energy, old_size, step = problem.energy(here.u), np.inf, 1.0
    while limit and not spheres.has_converged(here, tol):
        gradient, smooth = here.gradient, spheres.smoothed(here, here.gradient)
        smooth = smooth.real + 0j if real else smooth
        size = inner(gradient, smooth).sum()
        polak_ribiere = (size - inner(old_gradient, smooth).sum()) / old_size
        direction = max(polak_ribiere, 0) * direction - smooth
        if inner(gradient, direction).sum() >= 0:
            direction = -smooth
        direction = spheres.tangent(here, direction)
        here, energy, step = _line_search(spheres, here, energy, direction, step)
        old_gradient, old_size, limit = gradient, size, limit - 1
    return here, limit


def _line_search(
    spheres: Spheres, here: Point, energy: float, direction: Array, step: float
) -> tuple[Point, float, float]:
    """A secant step on the slope: near the minimum the energy is flat to round-off."""
    step = min(step, MAX_TURN / (turn := spheres.size(direction)))
    trial = spheres.point(here.u + step * direction)
    first, second = (spheres.inner(p.gradient, direction).sum() for p in (here, trial))
    step = min(step * first / min(first - second, first / 10), MAX_TURN / turn)
    allowed = energy + 1e-13 * spheres.energy_scale(here)
    while True:
        there = spheres.point(here.u + step * direction)
        energy = spheres.problem.energy(there.u)
        if energy <= allowed or not step * turn > EPSILON**0.5:
            return there, energy, step
        step /= 2


def _check_that_it_is_bounded(spheres: Spheres) -> None:
    """The energy must rise towards short waves and, under rotation, away from the axis."""
    problem, grid = spheres.problem, spheres.grid
    if not spheres.rises:
        why = "There is no ground state: the shortest waves have the least energy."
        rule = "alpha must be positive, and a dispersion must rise at both ends."
        remedy = "With alpha < 0, negate alpha, beta and V, and conjugate u."
        raise ValueError(f"{why} {rule} {remedy}")
    if problem.rotation and problem.dispersion is None:
        x, y = grid.coordinates[:2]
        centrifugal = problem.rotation**2 * (x**2 + y**2) / (4 * problem.alpha)
        well = np.broadcast_to(spheres.potential - centrifugal, problem.u0.shape)
        depth = well.max() - well
        rim = grid.ends(depth)[:2] + 1e-12 * centrifugal.max()
        if (rim >= grid.peaks(depth)).any():
            what = f"rotation = {problem.rotation:g} is faster than the trap can hold"
            why = "V - rotation^2 (x^2 + y^2) / (4 alpha) is lowest at the ends"
            remedy = "Rotate more slowly, or steepen the trap."
            raise ValueError(f"There is no ground state: {what}, since {why}. {remedy}")


def _check_that_it_exists(spheres: Spheres, found: Point) -> None:
    """On a grid there is always a minimum. It may owe its size to the cells or the ends."""
    problem, grid = spheres.problem, spheres.grid
    binding = problem.energy(found.u) - (found.mu * spheres.masses).sum()
    attracts = binding > 1e-10 * spheres.energy_scale(found)
    if attracts and grid.spectral_tail(grid.to_modes(found.u)) > COLLAPSED:
        what = "on this grid: the state collapses to the size of a cell."
        why = "If more points do not help, the energy has no minimum there."
        remedy = "Lower the mass or the attraction, or start from a wider u0."
        raise ValueError(f"There is no ground state {what} {why} {remedy}")
    if height_at_ends(problem, found.u) > SPREAD:
        what = "There is no ground state in this domain: the state spreads to its ends."
        why = "If a wider one does not help, nothing holds it, and the energy has no minimum."
        remedy = "If the ends are meant, start from a constant u0, or use walls."
        raise ValueError(f"{what} {why} {remedy}")
