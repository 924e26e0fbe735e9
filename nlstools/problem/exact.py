"""Closed-form solutions, as functions of the grid and the time.

Unless it says otherwise, each solves ``i u_t + u_xx + 2 |u|^2 u = 0``.
"""

import numpy as np

from .. import checks
from ..grids import Grid
from ..hints import Any, Array, ArrayLike, Callable


def sech(x: Any) -> Any:
    """1 / cosh x, in a form that cannot overflow."""
    return 2 * np.exp(-abs(x)) / (1 + np.exp(-abs(x)) ** 2)


def dress(x: Array, t: float, eigenvalues: Any, offsets: Any) -> Array:
    """Add one soliton for each eigenvalue to the zero solution: Darboux's method.

    The eigenvalue ``xi + i eta`` gives amplitude ``2 eta`` and velocity ``-4 xi``. The
    offset moves the soliton and turns its phase.
    """
    vectors = []
    for z, offset in zip(eigenvalues, offsets):
        theta = -1j * z * x - 2j * z**2 * t + offset
        # Only the direction of the vector matters, so divide by the larger exponential.
        vectors.append(np.exp(np.array([theta, -theta]) - abs(theta.real)))
    u = np.zeros(x.shape, complex)
    for j, z in enumerate(eigenvalues):
        unit = vectors[j] / np.linalg.norm(vectors[j], axis=0)
        u += 4 * z.imag * unit[0] * unit[1].conj()
        for k in range(j + 1, len(vectors)):
            along = unit * (unit.conj() * vectors[k]).sum(axis=0)
            gap = eigenvalues[k] - z.conjugate()
            vectors[k] = gap * vectors[k] - 2j * z.imag * along
    return u


def bound_state(grid: Grid, t: float, n: int) -> Array:
    """The solution from sech x, for beta = 2 n^2."""
    j = np.arange(n)
    return dress(grid.x, t, 1j * (j + 0.5), 0.5j * np.pi * (n - 1 - j)) / n


def solitons(
    grid: Grid, t: float, amplitudes: Any, velocities: Any, positions: Any
) -> Array:
    """Solitons on the whole line."""
    eigenvalues = [-v / 4 + 1j * a / 2 for a, v in zip(amplitudes, velocities)]
    offsets = [1j * z * x for z, x in zip(eigenvalues, positions)]
    return dress(grid.x, t, eigenvalues, offsets)


def bright_soliton(
    grid: Grid, t: float, amplitude: float, velocity: float, position: float
) -> Array:
    """One soliton. On a periodic grid it leaves at one end and returns at the other."""
    y = grid.x - position - velocity * t
    if grid.periodic:
        length = grid.upper - grid.lower
        y = y - length * np.round(y / length)
    phase = velocity * y / 2 + (amplitude**2 + velocity**2 / 4) * t
    return amplitude * sech(amplitude * y) * np.exp(1j * phase)


def manakov_soliton(grid: Grid, t: float, angle: float, **soliton: float) -> Array:
    """A bright soliton shared by two components, with every entry of beta equal to 2."""
    return np.outer([np.cos(angle), np.sin(angle)], bright_soliton(grid, t, **soliton))


def dark_solitons(grid: Grid, t: float, count: int, amplitude: float) -> Array:
    """Jacobi's sn wave for beta = -2, written as a sum of kinks of alternating sign."""
    spacing = (grid.upper - grid.lower) / (count + grid.zero_at_ends)
    decay = amplitude * spacing  # kinks that are n apart overlap by exp(-2 n decay)
    n = np.arange(1, 2 + int(20 / decay))
    y = (grid.x - grid.lower) / spacing - (1 if grid.zero_at_ends else 0.5)
    y = y - (nearest := np.round(y))
    pairs = (np.tanh(decay * (y - j)) + np.tanh(decay * (y + j)) for j in n)
    others = sum((-1) ** j * pair for j, pair in zip(n, pairs))
    profile = amplitude * (-1) ** nearest * (np.tanh(decay * y) + others)
    theta3, theta4 = (1 + 2 * sign**n @ np.exp(-decay * n**2) for sign in (1, -1))
    return profile * np.exp(-1j * amplitude**2 * (theta3**4 + theta4**4) * t)


def plane_wave(grid: Grid, t: float, amplitude: float, k: Any, frequency: Any) -> Array:
    """A single Fourier mode, for any alpha and beta."""
    phase = sum(wavenumber * x for wavenumber, x in zip(k, grid.coordinates))
    return amplitude * np.exp(1j * (phase - frequency * t))


def akhmediev_breather(grid: Grid, t: float, k: float) -> Array:
    """A ripple of wavenumber k on a background of 1, which peaks at t = 0 and x = 0."""
    angle = np.arcsin(k / 2)
    growth = 2 * np.sin(2 * angle) * t
    ripple = np.cos(angle) * np.cos(k * grid.x) * sech(growth)
    turn = np.cos(2 * angle) - 1j * np.sin(2 * angle) * np.tanh(growth)
    return (turn - ripple) / (ripple - 1) * np.exp(2j * t)


SOLITONS = bound_state, solitons, bright_soliton, manakov_soliton, dark_solitons
WAVES = plane_wave, akhmediev_breather
FORMULAS: dict[str, Callable[..., Array]] = {f.__name__: f for f in SOLITONS + WAVES}


class ExactSolution:
    """A formula with its parameters: a function of t that can be pickled and saved."""

    def __init__(self, formula: str, grid: Grid, parameters: dict[str, Any]) -> None:
        self.formula, self.grid, self.parameters = formula, grid, parameters

    @property
    def wraps(self) -> bool:
        """Whether the formula lets its pulse pass through periodic ends."""
        return self.grid.periodic and self.formula.endswith("_soliton")

    def __call__(self, t: ArrayLike) -> Array:
        """The state at one time, or a stack of states at several."""
        if (times := checks.array("t", t)).ndim:
            return np.array([self(each) for each in times])
        return FORMULAS[self.formula](self.grid, float(times), **self.parameters)

    def __repr__(self) -> str:
        return f"<exact solution {self.formula} with {self.parameters}>"


class Stationary:
    """``exp(-i mu t) u``, where mu is shaped to give each component of u its own."""

    def __init__(self, u: Array, mu: Array) -> None:
        self.u, self.mu = u, mu

    def __call__(self, t: ArrayLike) -> Array:
        """The state at one time, or a stack of states at several."""
        times = checks.array("t", t)
        states = np.exp(-1j * np.multiply.outer(times, self.mu)) * self.u
        return states.reshape(times.shape + self.u.shape)
