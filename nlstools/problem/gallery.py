"""Ready-made problems. All but `semiclassical` carry an exact solution, ``problem.exact(t)``.

A soliton's formula holds on the whole line, so it solves the problem on the grid only
while it is negligible at the ends.
"""

from functools import partial

import numpy as np

from .. import checks
from ..grids import RESOLVED, Grid, checked_grid
from ..hints import Any, Array, Callable, Sequence
from .exact import FORMULAS, ExactSolution, sech
from .problem import Problem

MAX_SOLITONS = 10  # past this the formula loses more than five digits
GOLDEN = (1 + 5**0.5) / 2  # this many times the points fall everywhere between the old
ALIASED = 0.02  # of the peak: a hundred times what a resolved spectrum can explain


def bound_state(n: int, grid: Grid, *, t0: float = 0.0) -> Problem:
    """The bound state of n solitons: ``u = sech x`` at t = 0, with ``beta = 2 n^2``.

    Its modulus has period pi / 4. n is at most 10, and ``u0`` is the state at ``t0``.

    Examples
    --------
    >>> from nlstools import FourierGrid
    >>> grid = FourierGrid(-35, 35, 1120)
    >>> bool(abs(bound_state(3, grid).u0 - 1 / np.cosh(grid.x)).max() < 1e-14)
    True
    """
    if (n := checks.integer("n", n)) > MAX_SOLITONS:
        raise ValueError(f"n must be at most {MAX_SOLITONS}, or accuracy is lost.")
    return _problem("bound_state", _line(grid), {"n": n}, t0, beta=2 * n**2)


def semiclassical(eps: float, grid: Grid, *, phase: str = "constant") -> Problem:
    """``i eps u_t + (eps^2 / 2) u_xx + |u|^2 u = 0``, from a Gaussian.

    ``u0`` is ``exp(-x^2)`` if ``phase`` is ``"constant"``. If it is ``"varying"``, ``u0``
    has the further factor ``exp(i / (2 eps cosh x))``.
    """
    eps = checks.positive("eps", eps)
    if phase not in ("constant", "varying"):
        given = checks.brief(phase)
        raise ValueError(f'phase must be "constant" or "varying", not {given}.')
    u0 = partial(_gaussian, eps if phase == "varying" else np.inf)
    _check_aliasing(_line(grid), lambda each: u0(each.x))
    return Problem(grid, u0, alpha=eps / 2, beta=1 / eps)


def bright_soliton(
    grid: Grid,
    *,
    amplitude: float = 1.0,
    velocity: float = 1.0,
    position: float = 0.0,
    t0: float = 0.0,
) -> Problem:
    """``|u| = amplitude sech(amplitude (x - position - velocity t))``, with beta = 2.

    On a Fourier grid it passes through the periodic ends. The formula knows no walls.
    """
    parameters = _soliton(amplitude, velocity, position)
    return _problem("bright_soliton", _line(grid), parameters, t0)


def soliton_collision(
    grid: Grid,
    *,
    amplitudes: Sequence[float] = (1.0, 1.5),
    velocities: Sequence[float] = (2.0, -2.0),
    positions: Sequence[float] = (-6.0, 6.0),
    t0: float = 0.0,
) -> Problem:
    """Bright solitons that pass through each other, with beta = 2.

    Each starts near its position: the others shift it by about its width.
    """
    given = {"amplitudes": amplitudes, "velocities": velocities, "positions": positions}
    a, v, x = (checks.array(name, values) for name, values in given.items())
    if not (a.ndim == 1 and a.size and a.shape == v.shape == x.shape):
        raise ValueError("amplitudes, velocities and positions must have one length.")
    if a.min() <= 0 or len(set(zip(a, v))) < len(a):
        raise ValueError("amplitudes must be positive, and differ at equal velocities.")
    parameters = dict(zip(given, (a.tolist(), v.tolist(), x.tolist())))
    return _problem("solitons", _line(grid), parameters, t0)


def dark_solitons(
    grid: Grid, *, count: int = 2, amplitude: float = 1.0, t0: float = 0.0
) -> Problem:
    """An evenly spaced train of black solitons at rest, with beta = -2.

    Each is close to ``amplitude tanh(amplitude x)``, and the solution is exact at any
    spacing. Each flips the sign of u, so a periodic grid needs an even ``count``.
    On a SineGrid half of one more stands at each wall.
    """
    count = checks.integer("count", count)
    amplitude = checks.positive("amplitude", amplitude)
    if count % 2 and _line(grid).periodic:
        raise ValueError(f"count must be even on a periodic grid, not {count}.")
    if amplitude * (_line(grid).upper - grid.lower) < count + grid.zero_at_ends:
        raise ValueError("Solitons overlap too much: lower count or raise amplitude.")
    parameters = {"count": count, "amplitude": amplitude}
    return _problem("dark_solitons", grid, parameters, t0, beta=-2)


def plane_wave(
    grid: Grid,
    *,
    amplitude: float = 1.0,
    mode: int | Sequence[int] = 1,
    alpha: float = 1.0,
    beta: float = 2.0,
    t0: float = 0.0,
) -> Problem:
    """``amplitude exp(i k x - i omega t)``, with ``omega = alpha k^2 - beta amplitude^2``.

    ``mode`` is the number of wavelengths in the domain, or one for each axis. A FEMGrid
    or a CosineGrid takes only mode 0. If alpha and beta have one sign, long ripples grow.
    """
    if checked_grid(grid).zero_at_ends:
        raise ValueError("A plane wave is not zero at the walls of a SineGrid.")
    given = np.array(mode, object, ndmin=1)
    modes = [checks.integer("mode", m, -np.inf) for m in given]
    modes *= grid.ndim if len(modes) == 1 else 1
    limits = [n / 2 if grid.periodic else 1 for n in grid.shape]
    if len(modes) != grid.ndim or any(abs(m) >= top for m, top in zip(modes, limits)):
        why = f"mode {checks.brief(mode)} does not fit the grid. It must be under half"
        raise ValueError(f"{why} the points of each axis, and 0 unless it is periodic.")
    k = 2 * np.pi * np.array(modes) / np.subtract(grid.upper, grid.lower)
    amplitude = checks.real("amplitude", amplitude)
    alpha, beta = checks.real("alpha", alpha), checks.real("beta", beta)
    omega = alpha * k @ k - beta * amplitude**2
    parameters = {"amplitude": amplitude, "k": k.tolist(), "frequency": float(omega)}
    return _problem("plane_wave", grid, parameters, t0, alpha=alpha, beta=beta)


def akhmediev_breather(grid: Grid, *, periods: int = 1, t0: float = 0.0) -> Problem:
    """A ripple on a background of 1 that grows, peaks at t = 0 and fades, with beta = 2.

    The periodic domain holds ``periods`` wavelengths, each of which must be longer than
    pi. Give a negative ``t0`` to see the growth.
    """
    if not _line(grid).periodic:
        raise TypeError("grid must be periodic for a breather: use a FourierGrid.")
    k = 2 * np.pi * checks.integer("periods", periods) / (grid.upper - grid.lower)
    if k >= 2:
        raise ValueError("Only wavelengths above pi grow: lower periods.")
    return _problem("akhmediev_breather", grid, {"k": k}, t0)


def manakov_soliton(
    grid: Grid,
    *,
    angle: float = np.pi / 6,
    amplitude: float = 1.0,
    velocity: float = 1.0,
    position: float = 0.0,
    t0: float = 0.0,
) -> Problem:
    """A `bright_soliton` times ``(cos(angle), sin(angle))``. Every entry of beta is 2."""
    parameters = {"angle": checks.real("angle", angle)}
    parameters |= _soliton(amplitude, velocity, position)
    return _problem("manakov_soliton", _line(grid), parameters, t0, beta=[[2, 2]] * 2)


def _problem(formula: str, grid: Grid, given: Any, t0: float, **terms: Any) -> Problem:
    exact, t0 = ExactSolution(formula, grid, given), checks.real("t0", t0)
    for t in {t0, 0.0} if formula == "akhmediev_breather" else {t0}:  # it peaks at 0
        _check_aliasing(grid, partial(FORMULAS[formula], t=t, **given))
    return Problem(grid, exact(t0), exact=exact, t0=t0, **terms)


def _check_aliasing(grid: Grid, wave: Callable[[Grid], Array]) -> None:
    """Refuse samples that look resolved, but stand for another wave.

    A grid that is plainly too coarse shows in the spectral tail, and the run warns of it.
    """
    if grid.ndim > 1 or grid.spectral_tail(grid.to_modes(u := wave(grid))) > RESOLVED:
        return
    between = type(grid)(grid.lower, grid.upper, int(GOLDEN * grid.points))  # type: ignore[call-arg]
    right = wave(between)
    miss = abs(grid.interpolate(u, between) - right).max()
    if miss > ALIASED * abs(right).max():
        why = f"between its points the samples are {miss:.2g} off"
        raise ValueError(f"{grid} cannot hold this wave: {why}. Use more points.")


def _gaussian(eps: float, x: Array) -> Array:
    return np.exp(-(x**2) + 1j * (sech(x) / (2 * eps)))


def _soliton(amplitude: float, velocity: float, position: float) -> dict[str, float]:
    a, v = checks.positive("amplitude", amplitude), checks.real("velocity", velocity)
    return dict(amplitude=a, velocity=v, position=checks.real("position", position))


def _line(grid: Grid) -> Grid:
    if checked_grid(grid).ndim != 1:
        raise ValueError("grid must have one dimension for this problem.")
    return grid
