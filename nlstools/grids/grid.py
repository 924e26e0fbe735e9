"""What every grid is.

A grid holds a field in two forms. Its *values* are the samples at the points.
Its *modes* are the coefficients in the grid's basis: those of waves, sines or
cosines, or the weights of the hat functions, which equal the values. The
inner product is the integral of Re(conj(a) b), summed over the components.
"""

from abc import ABC, abstractmethod
from functools import cached_property, reduce

import numpy as np

from .. import checks
from ..core import Space
from ..hints import Any, Array, ArrayLike
from ..parts import Part

TAIL = 0.9  # the spectral tail begins at this fraction of the top wavenumber
RESOLVED = 2e-4  # a smaller spectral tail gives no warning, by default


class Grid(Part, Space, ABC):
    """What the solver asks of a grid. It asks for properties, never for a class."""

    ceiling = 1e120  # past it, the energy is about to overflow
    periodic = False  # what leaves at one end returns at the other
    spectral = False  # derivatives are exact for every wave that the grid holds
    walls = False  # the ends are part of the problem, not a cut in the whole line
    zero_at_ends = False  # the boundary condition is u = 0

    lower: Any
    upper: Any
    shape: tuple[int, ...]
    x: Any
    dx: Any
    weights: Array
    wavenumbers: tuple[Array, ...]  # of the modes of the diagonalised grid

    @property
    def ndim(self) -> int:
        """The number of space dimensions."""
        return len(self.shape)

    @property
    def points(self) -> Any:
        """The number of points along each axis."""
        return self.shape[0] if self.ndim == 1 else self.shape

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """``(x,)``, ``(x, y)`` or ``(x, y, z)``."""
        return (self.x,) if self.ndim == 1 else self.x

    @property
    def axes(self) -> tuple[int, ...]:
        """The last axes of an array, which hold the grid."""
        return tuple(range(-self.ndim, 0))

    @property
    def diagonalised(self) -> "Grid":
        """The same points, with waves for modes: there K is diagonal."""
        return self

    @cached_property
    def tail(self) -> Array:
        """The flat indices of the shortest waves."""
        beyond = (abs(k) > TAIL * abs(k).max() for k in self.wavenumbers)
        return np.flatnonzero(reduce(np.logical_or, beyond))

    def integrate(self, f: ArrayLike) -> Any:
        """The trapezoidal rule over the last axes, which hold the grid."""
        return (self._field("f", f) * self.weights).sum(self.axes)

    def rows(self, u: Array) -> Array:
        return u.reshape(-1, self.weights.size)

    def has_points_of(self, other: "Grid") -> bool:
        """Whether samples on the other grid are samples on this one."""
        same = map(np.array_equal, self.coordinates, other.coordinates)
        return self.shape == other.shape and all(same)

    def spectral_tail(self, modes: Array) -> float:
        """The largest of the shortest waves over the largest wave, in the worst component."""
        if self.diagonalised is not self:
            modes = self.diagonalised.to_modes(self.to_values(modes))
        rows = self.rows(abs(modes))
        return float(max(row[self.tail].max() / (row.max() or 1) for row in rows))

    def ends(self, u: Array) -> Array:
        """The largest modulus at the ends: a row for each axis, a column for each field."""
        u = u.reshape(-1, *self.shape)
        faces = (abs(u.take([0, -1], axis)) for axis in range(1, u.ndim))
        return np.array([face.reshape(len(u), -1).max(axis=1) for face in faces])

    def scaled(self, finer: int = 1, wider: Any = 1) -> "Grid":
        """A grid with more points in each length, or with longer axes, by whole cells."""
        cells = np.round(np.subtract(self.upper, self.lower) / self.dx)
        added = np.subtract(wider, 1) * cells
        lower = self.lower - added // 2 * self.dx
        upper = self.upper + (added - added // 2) * self.dx
        points = self.points - cells + finer * (cells + added)
        changes = {"lower": lower, "upper": upper, "points": points}
        return type(self)(**self.arguments | changes)

    @abstractmethod
    def derivative(self, u: ArrayLike, *, order: int = 1) -> Array:
        """The derivative of u."""

    @abstractmethod
    def interpolate(self, values: Array, other: "Grid") -> Array:
        """A field's values on a grid of this kind and domain, with other points."""

    @abstractmethod
    def kinetic(self, alpha: float, dispersion: Array | None) -> Any:
        """K = -alpha Laplacian, which acts on modes. The linear part is u_t = -i K u."""

    def _field(self, name: str, field: ArrayLike) -> Array:
        """A field, a stack of them, a constant, or a function of some coordinates."""
        values, shape = np.asarray(field), self.shape
        if values.dtype.kind not in "biufc" and values.size == 1:
            raise TypeError(f"{name} must hold numbers, not {checks.brief(field)}.")
        if values.shape[-self.ndim :] == shape:
            return values
        if values.size == 1 or lacks_axes(values.shape, shape):
            return values * np.ones(shape)
        raise ValueError(f"{name} has shape {values.shape}, not the grid's {shape}.")

    def __getstate__(self) -> dict[str, Any]:
        return self.arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        given = [*self.arguments.items()]
        options = [f"{n}={v!r}" for n, v in given[3:] if v not in ("scipy", 1)]
        shown = ", ".join([*(str(v) for _, v in given[:3]), *options])
        return f"{type(self).__name__}({shown})"


def checked_grid(grid: Any) -> Grid:
    """A user's argument, if it is a grid."""
    return checks.instance("grid", grid, Grid, "a grid, such as a FourierGrid")


def checked_axes(lower: Any, upper: Any, points: Any) -> list[tuple[float, float, int]]:
    """The ends and the size of each axis."""
    given = [np.array(each, object, ndmin=1) for each in (lower, upper, points)]
    if {each.shape for each in given} not in ({(1,)}, {(2,)}, {(3,)}):
        raise ValueError("lower, upper and points must be 3 numbers, pairs or triples.")
    lowers = [checks.real("lower", a) for a in given[0]]
    uppers = [checks.real("upper", b) for b in given[1]]
    shape = [checks.integer("points", n, 3) for n in given[2]]
    if any(a >= b for a, b in zip(lowers, uppers)):
        raise ValueError(f"upper must exceed lower, but they are {upper} and {lower}.")
    checks.check_fit(shape)
    return list(zip(lowers, uppers, shape))


def lacks_axes(given: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    """Whether this is the shape of a function of only some coordinates, such as x * y."""
    fits = all(n in (1, full) for n, full in zip(given, shape))
    return len(given) == len(shape) > 1 and given != shape and fits
