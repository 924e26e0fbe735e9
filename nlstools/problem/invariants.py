"""The invariants of the Schrödinger equation, each with its gradient."""

from functools import partial, wraps
from inspect import signature
from typing import TypeVar, cast

import numpy as np

from .. import checks
from ..core import Invariant
from ..grids import FourierGrid, Grid, without_top
from ..hints import Any, Array, Callable
from .problem import Problem
from .terms import Kinetic, Law, Rotation

Maker = TypeVar("Maker", bound=Callable[..., Any])
RECIPES: dict[str, Callable[..., Any]] = {}


def recipe(make: Maker) -> Maker:
    """Mark a function that makes invariants from a problem, so that a file can name it."""

    @wraps(make)
    def marked(*arguments: Any, **keywords: Any) -> Any:
        problem, *rest = signature(make).bind(*arguments, **keywords).arguments.values()
        checks.instance("problem", problem, Problem, "a Problem")
        if isinstance(made := make(*arguments, **keywords), Invariant):
            made.recipe = make.__name__, rest
        return made

    return cast(Maker, RECIPES.setdefault(make.__name__, marked))


@recipe
def mass_invariant(problem: Problem, component: int | None = None) -> Invariant:
    """The total mass of a problem, or that of one component, with its gradient."""
    mask: Any = 1.0
    if component is not None:
        if checks.integer("component", component, 0) >= (count := problem.components):
            raise ValueError(f"component must be less than {count}, not {component}.")
        mask = np.eye(count)[int(component)].reshape(-1, *[1] * (problem.u0.ndim - 1))
    mass = partial(_mass, problem, mask)
    return Invariant(mass, partial(np.multiply, 2 * mask), size=mass)


@recipe
def energy_invariant(problem: Problem) -> Invariant:
    """The energy of a problem, with its gradient."""
    gradient = partial(_energy_gradient, problem)
    return Invariant(problem.energy, gradient, size=problem.energy_scale)


@recipe
def momentum_invariant(problem: Problem, axis: int = 0) -> Invariant:
    """The total momentum along one axis (0 is x), with its gradient.

    It is conserved where nothing changes along that axis, so the grid must be periodic and
    the potential constant along it, with no drive or source. On a grid it is conserved as
    far as the grid resolves the solution.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.soliton_collision(nls.FourierGrid(-32, 32, 512))
    >>> makers = nls.mass_invariant, nls.momentum_invariant, nls.energy_invariant
    >>> method = nls.Method("AK4", nls.Projection([make(problem) for make in makers]))
    """
    grid, V = problem.grid, problem.potential
    if (axis := checks.integer("axis", axis, 0)) >= grid.ndim:
        raise ValueError(f"axis must be less than {grid.ndim}, not {axis}.")
    varies = V is not None and np.ptp(V, axis - grid.ndim).max() > 1e-14 * abs(V).max()
    obstacles = {
        f"the ends of a {type(grid).__name__}": not grid.periodic,
        f"a potential that depends on {'xyz'[axis]}": varies,
        "a drive or a source, or a loss": problem.forced,
        "a rotation": axis < 2 and problem._of_kind(Rotation),
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise ValueError(f"Momentum is not conserved with {obstacle}.")
    value, size = partial(_momentum, grid, axis), partial(_momentum_size, grid, axis)
    return Invariant(value, partial(_momentum_gradient, grid, axis), size=size)


@recipe
def third_invariant(problem: Problem) -> Invariant:
    r"""The next even invariant after mass and energy, with its gradient.

    With :math:`s = \beta / (2 \alpha)` and :math:`r = |u|^2` it is

    .. math:: \int |u_{xx}|^2 + 2 s^2 r^3 - s\, r_x^2 - 6 s\, r\, |u_x|^2 \, dx.

    Only the integrable equation has it: one dimension, one component, no potential
    and no dispersion function. It needs a Fourier grid that resolves the solution.
    """
    if obstacle := not_integrable(problem):
        why = f"The third invariant, and so (P3), is not conserved with {obstacle}."
        raise ValueError(f"{why} (QR) keeps mass and energy for every problem.")
    s = float(problem.beta) / (2 * problem.alpha)
    grid = cast(FourierGrid, problem.grid)
    value, gradient = partial(_third, grid, s), partial(_third_gradient, grid, s)
    return Invariant(value, gradient, size=partial(_third_size, grid, s))


def balances(problem: Problem) -> list[Invariant]:
    """Each mass that is conserved apart, and then the energy."""
    which = range(problem.groups) if problem.groups > 1 else [None]
    return [*(mass_invariant(problem, j) for j in which), energy_invariant(problem)]


@recipe
def first_three_invariants(problem: Problem) -> list[Invariant]:
    """What ``(P3)`` keeps."""
    return [f(problem) for f in (mass_invariant, energy_invariant, third_invariant)]


def not_integrable(problem: Problem) -> str | None:
    """What keeps a problem from being the integrable equation on the line, if anything."""
    obstacles = {
        f"a {type(problem.grid).__name__}": not problem.grid.periodic,
        "more than one dimension": problem.grid.ndim > 1,
        "several components": problem.component_axis is not None,
        "a nonlinearity other than the cubic one": problem.beta is None,
        "a drive or a source": problem.drive or problem.source,
        "a dispersion function": problem.dispersion is not None,
        "alpha = 0": problem.alpha == 0,
    }
    extra = [term for term in problem.terms if not isinstance(term, Kinetic | Law)]
    return next(map(str, [*filter(obstacles.get, obstacles), *extra]), None)


def _mass(problem: Problem, mask: Any, u: Array) -> float:
    return np.sum(problem.mass(mask * u))


def _energy_gradient(problem: Problem, u: Array) -> Array:
    """The equation is Hamiltonian: u_t is -i/2 times this gradient."""
    return 2j * (problem.linear(u) + problem.nonlinear(u))


def _momentum_gradient(grid: Grid, axis: int, u: Array) -> Array:
    """-2i u_x, where the top mode of an even grid is a cosine, as in ``derivative``."""
    return grid.to_values(2 * without_top(grid.wavenumbers[axis]) * grid.to_modes(u))


def _momentum(grid: Grid, axis: int, u: Array) -> Any:
    return np.sum(grid.integrate(u.conj() * _momentum_gradient(grid, axis, u))).real / 2


def _momentum_size(grid: Grid, axis: int, u: Array) -> float:
    """The sum of |k| |mode|^2, but with no k below the first: u may be constant."""
    k, modes = abs(grid.wavenumbers[axis]), grid.to_modes(u)
    return grid.inner(modes, np.maximum(k, k.flat[1]) * modes)


def _third_terms(grid: FourierGrid, s: float, u: Array) -> list[Array]:
    u_x, u_xx, r, r_x = _third_fields(grid, u)
    quartic = -s * r_x**2, -6 * s * r * abs(u_x) ** 2
    return [abs(u_xx) ** 2, 2 * s**2 * r * r * r, *quartic]


def _third(grid: FourierGrid, s: float, u: Array) -> Any:
    return grid.integrate(sum(_third_terms(grid, s, u)))


def _third_size(grid: FourierGrid, s: float, u: Array) -> Any:
    return grid.integrate(sum(map(abs, _third_terms(grid, s, u))))


def _third_gradient(grid: FourierGrid, s: float, u: Array) -> Array:
    u_x, u_xx, r, r_x = _third_fields(grid, u)
    local = (6 * s**2 * r**2 - 6 * s * abs(u_x) ** 2) * u - 2 * s * r_x * u_x
    flux = grid.to_modes(2 * s * r_x * u + 6 * s * r * u_x)
    derivatives = 1j * grid.k * flux - grid.k**2 * grid.to_modes(u_xx)
    return 2 * (local + grid.to_values(derivatives))


def _third_fields(grid: FourierGrid, u: Array) -> tuple[Array, ...]:
    """u_x, u_xx, r and r_x."""
    modes = grid.to_modes(np.asarray(u, complex))
    u_x = grid.to_values(1j * grid.k * modes)
    u_xx = grid.to_values(-(grid.k**2) * modes)
    return u_x, u_xx, abs(u) ** 2, 2 * (u.conj() * u_x).real
