"""The nonlinear law f(|u|^2), and its integral F, which the energy holds."""

import numpy as np

from .. import checks
from ..hints import Any, Array, Callable
from ..parts import Part, Unsaved

PROBE = 1e-4  # the relative width of the difference that checks F' = f


class Nonlinearity(Part):
    """The term ``f(|u|^2) u`` in place of ``beta |u|^2 u``. The energy holds ``-F(|u|^2)``.

    Parameters
    ----------
    f, F : function
        Real functions of the density ``r = |u|^2``, with ``F' = f`` and ``F(0) = 0``. A
        `Problem` checks F against f. With components, ``r[j]`` is the density of
        component j, ``F(r)`` is one field, and ``f(r)[j]`` is its derivative by ``r[j]``.

    Examples
    --------
    The cubic-quintic law:

    >>> law = Nonlinearity(lambda r: 2 * r - r**2, lambda r: r**2 - r**3 / 3)
    """

    kind = "nonlinearity"

    def __init__(self, f: Callable[[Array], Any], F: Callable[[Array], Any]) -> None:
        self.f = checks.function("f", f, "of the density")
        self.F = checks.function("F", F, "of the density")

    def turning_rate(self, u: Array, axis: int | None) -> Array:
        """i f(|u|^2). ``axis`` holds the components, if there are any."""
        r = density(u) if axis is None else np.moveaxis(density(u), axis, 0)
        rate = 1j * checks.returned("The nonlinearity's f", self.f(r), r.shape, float)
        return rate if axis is None else np.moveaxis(rate, 0, axis)

    def energy_density(self, r: Array, axis: int | None) -> Array:
        """F(r), shared among the components so that it has the shape of r."""
        if axis is None:
            return checks.returned("The nonlinearity's F", self.F(r), r.shape, float)
        r = np.moveaxis(r, axis, 0)
        shares = np.asarray(self.F(r))
        if shares.shape == r.shape[1:]:
            shares = np.broadcast_to(shares / len(r), r.shape)
        shares = checks.returned("The nonlinearity's F", shares, r.shape, float)
        return np.moveaxis(shares, 0, axis)

    def check(self, u: Array, axis: int | None) -> None:
        """Refuse an F that is not the integral of f, at the densities of this state."""
        if isinstance(self.f, Unsaved):
            return
        u = u if u.any() else u + 1
        r, f = density(u), self.turning_rate(u, axis).imag
        F = self.energy_density(r, axis)
        if not (np.isfinite(f).all() and np.isfinite(F).all()):
            raise ValueError("The nonlinearity's f or F gives NaN or infinity for u0.")
        # Each component is probed by its own amount, or cross terms could cancel.
        dr = PROBE * r * (1 + np.arange(r.size).reshape(r.shape) / r.size)
        rise = self.energy_density(r + dr, axis) - self.energy_density(r - dr, axis)
        miss = abs(rise - 2 * f * dr if axis is None else (rise - 2 * f * dr).sum(axis))
        if miss.sum() > 1e-6 * abs(f * dr).sum() + 1e-15 * abs(F).sum():
            share = miss.sum() / (abs(2 * f * dr).sum() or 1)
            rule = "The nonlinearity's F must be an integral of f"
            raise ValueError(f"{rule}, but F' differs from f by {share:.1e} of it.")


class Cubic(Nonlinearity):
    """f(r) = beta r, where beta is a number or a symmetric matrix."""

    def __init__(self, beta: Any) -> None:
        if not isinstance(beta, list | tuple) and np.ndim(beta) == 0:
            self.beta: Any = checks.real("beta", beta)
            return
        matrix = checks.array("beta", beta)
        if matrix.ndim != 2 or not matrix.size or matrix.shape != matrix.T.shape:
            raise ValueError("beta must be a number or a square matrix.")
        if abs(matrix - matrix.T).max() > 1e-14 * abs(matrix).max():
            raise ValueError("beta must be symmetric, or no energy is conserved.")
        self.beta = checks.read_only((matrix + matrix.T) / 2)

    def f(self, r: Array) -> Array:
        return times(self.beta, r, -r.ndim if np.ndim(self.beta) else None)

    def F(self, r: Array) -> Array:
        return r * self.f(r) / 2

    def turning_rate(self, u: Array, axis: int | None) -> Array:
        return times(1j * self.beta, u * u.conj(), axis)

    def energy_density(self, r: Array, axis: int | None) -> Array:
        return r * times(self.beta / 2, r, axis)

    def check(self, u: Array, axis: int | None) -> None:
        """There is nothing to check."""


def density(u: Array) -> Array:
    """|u|^2."""
    return u.real**2 + u.imag**2


def times(beta: Any, r: Array, axis: int | None) -> Array:
    """beta r, which is a matrix product if there are components along ``axis``."""
    if axis is None:
        return beta * r
    return (beta @ r.reshape(*r.shape[:axis], len(beta), -1)).reshape(r.shape)
