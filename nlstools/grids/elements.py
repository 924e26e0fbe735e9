"""Linear finite elements, and the cosines that diagonalise them."""

from functools import cached_property

import numpy as np
import scipy.fft

from .. import checks
from ..checks import read_only
from ..hints import Array, ArrayLike
from .grid import Grid, checked_axes
from .kinetic import DiagonalKinetic, Kinetic, TridiagonalKinetic
from .spectral import trigonometric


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
        self.x = read_only(np.linspace(self.lower, self.upper, n))
        self.weights = read_only(self.dx * np.r_[0.5, np.ones(n - 2), 0.5])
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

    def kinetic(self, alpha: float, dispersion: Array | None) -> Kinetic:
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

    def kinetic(self, alpha: float, dispersion: Array | None) -> Kinetic:
        symbol = (2 * np.sin(self.wavenumbers[0] * self.dx / 2) / self.dx) ** 2
        return DiagonalKinetic(alpha * symbol, self.upper - self.lower)
