"""The kinetic operator K = -alpha Laplacian, as it acts on the modes of each grid.

The linear part of the equation is u_t = -i K u.
"""

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from ..core.system import Diagonal
from ..hints import Array, Map


class DiagonalKinetic(Diagonal):
    """Where the modes are waves, K multiplies each mode by its frequency."""

    def __init__(self, frequency: Array, volume: float) -> None:
        self.frequency, self.norm = frequency, abs(frequency).max()
        self._symbol, self._volume = frequency + 0j, volume
        super().__init__(-1j * frequency)

    def apply(self, modes: Array) -> Array:
        """K u."""
        return self._symbol * modes

    def energy_terms(self, modes: Array) -> Array:
        """The terms whose sum is the integral of conj(u) K u."""
        return self._volume * self.frequency * (modes.real**2 + modes.imag**2)

    def smoother(self, frequency: float) -> Map:
        """The map (1 + |K| / frequency)^-1, which damps the modes that turn faster."""
        factor = 1 / (1 + abs(self.frequency) / frequency)
        return lambda rhs: factor * rhs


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


Kinetic = DiagonalKinetic | TridiagonalKinetic
