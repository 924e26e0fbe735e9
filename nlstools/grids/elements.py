"""Linear finite elements, and the cosines that diagonalise them."""

from functools import cached_property

import numpy as np
import scipy.fft
from scipy.linalg.lapack import zgttrf, zgttrs

from .. import checks
from ..hints import Any, Array, ArrayLike, Map
from .grid import Grid, checked_axes
from .spectral import DiagonalKinetic, trigonometric


class FEMGrid(Grid):
    """Linear finite elements with a lumped mass matrix, in one dimension.

    Both ends are grid points, and the boundary condition is the natural one, u_x = 0.

    Parameters
    ----------
    lower, upper : float
        The ends of the interval.
    points : int
        The number of points.

    Attributes
    ----------
    x, dx, shape
        The points, their spacing and the shape of a field.

    Examples
    --------
    >>> FEMGrid(0, 2, 5).x
    array([0. , 0.5, 1. , 1.5, 2. ])
    """

    kind = "fem"

    def __init__(self, lower: float, upper: float, points: int) -> None:
        axes = checked_axes(lower, upper, points)
        if len(axes) > 1:
            raise ValueError("A FEMGrid has one dimension. For more, use a CosineGrid.")
        self.lower, self.upper, n = axes[0]
        self.shape = (n,)
        self.dx = (self.upper - self.lower) / (n - 1)
        self.x = checks.read_only(np.linspace(self.lower, self.upper, n))
        self.weights = checks.read_only(self.dx * np.r_[0.5, np.ones(n - 2), 0.5])
        self.wavenumbers = (np.pi * np.arange(n) / (self.upper - self.lower),)

    @cached_property
    def diagonalised(self) -> Grid:
        return CosineModes(self.lower, self.upper, self.points)

    def derivative(self, u: ArrayLike, *, order: int = 1) -> Array:
        """Second-order differences, centred inside and one-sided at the ends."""
        result = self._field("u", u)
        for _ in range(checks.integer("order", order)):
            result = np.gradient(result, self.dx, axis=-1, edge_order=2)
        return result

    def interpolate(self, values: Array, other: Grid) -> Array:
        from scipy.interpolate import CubicSpline  # slow to import

        return CubicSpline(self.x, values, axis=-1)(other.x)

    def inner(self, a: Array, b: Array) -> float:
        return float(np.vdot(a, self.weights * b).real)

    def kinetic(self, alpha: float, dispersion: Array | None) -> Any:
        return TridiagonalKinetic(alpha, self.dx, self.shape[0])


class CosineModes(FEMGrid):
    """The same elements in the basis cos(k x), of a cosine transform of type 1.

    A second difference multiplies each of these by ``-(2 sin(k dx / 2) / dx)^2``.
    """

    @property
    def diagonalised(self) -> Grid:
        return self

    def to_modes(self, values: Array) -> Array:
        modes = trigonometric(scipy.fft.dct, values, 1, norm="forward")
        modes[..., 1:-1] *= np.sqrt(2)  # so that each has a mean square of 1
        return modes

    def to_values(self, modes: Array) -> Array:
        halved = modes.copy()
        halved[..., 1:-1] /= np.sqrt(2)
        return trigonometric(scipy.fft.dct, halved, 1, overwrite_x=True)

    def inner(self, a: Array, b: Array) -> float:
        return (self.upper - self.lower) * float(np.vdot(a, b).real)

    def kinetic(self, alpha: float, dispersion: Array | None) -> Any:
        symbol = (2 * np.sin(self.wavenumbers[0] * self.dx / 2) / self.dx) ** 2
        return DiagonalKinetic(alpha * symbol, self.upper - self.lower)


class TridiagonalKinetic:
    """On a finite element grid K is a second difference, mirrored at the ends."""

    def __init__(self, alpha: float, dx: float, points: int) -> None:
        self._stiffness, self._dx, self._points = alpha / dx**2, dx, points
        self.norm = 4 * abs(self._stiffness)

    def apply(self, modes: Array) -> Array:
        """K u."""
        return -self._stiffness * _second_difference(modes)

    def rate(self, modes: Array) -> Array:
        """-i K u."""
        return 1j * self._stiffness * _second_difference(modes)

    def energy_terms(self, modes: Array) -> Array:
        """The terms whose sum is the integral of conj(u) K u."""
        jumps = np.diff(modes)
        return self._stiffness * self._dx * (jumps.real**2 + jumps.imag**2)

    def resolvent(self, h: complex) -> Map:
        """The map that solves u + i h K u = rhs. The matrix is factored once."""
        coupling = 1j * h * self._stiffness
        above = -coupling * np.r_[2, np.ones(self._points - 2)]
        diagonal = np.full(self._points, 1 + 2 * coupling)
        *factors, _ = zgttrf(above[::-1], diagonal, above)

        def solve(rhs: Array) -> Array:
            columns = rhs.reshape(-1, self._points).T
            return zgttrs(*factors, columns)[0].T.reshape(rhs.shape)

        return solve

    def smoother(self, frequency: float) -> Map:
        """The map (1 + |K| / frequency)^-1, which damps the modes that turn faster."""
        return self.resolvent(-1j * np.sign(self._stiffness) / frequency)


def _second_difference(u: Array) -> Array:
    jumps = u[..., 1:] - u[..., :-1]
    jumps = np.concatenate([-jumps[..., :1], jumps, -jumps[..., -1:]], axis=-1)
    return jumps[..., 1:] - jumps[..., :-1]
