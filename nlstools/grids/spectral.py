"""The grids whose modes are waves: a periodic one, and boxes of sines or of cosines."""

from functools import cache, partial
from importlib.util import find_spec
from math import prod
from threading import get_ident

import numpy as np
import scipy.fft

from .. import checks
from ..core import WORK, Diagonal
from ..hints import Any, Array, ArrayLike, Callable, Map
from .grid import Grid, checked_axes


class DiagonalKinetic(Diagonal):
    """K = -alpha Laplacian, where the modes are waves: it multiplies each by its frequency."""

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


class SpectralGrid(Grid):
    """Evenly spaced points of equal weight, in one to three dimensions.

    Each wave of the basis has a mean square of 1 over the points.
    """

    spectral = True
    k: Any
    # The spacing, the points and the wavenumbers along one axis, from its ends and its size.
    _axis: Callable[..., tuple[float, Array, Array]]

    def __init__(
        self, lower: Any, upper: Any, points: Any, *, threads: int = 1
    ) -> None:
        self.threads = checks.integer("threads", threads)
        axes = checked_axes(lower, upper, points)
        lowers, uppers, self.shape = zip(*axes)
        dx, x, k = zip(*(self._axis(*axis) for axis in axes))
        x, self.wavenumbers = _mesh(x), _mesh(k)
        by_axis = lowers, uppers, dx, x, self.wavenumbers
        shown = [each[0] if self.ndim == 1 else each for each in by_axis]
        self.lower, self.upper, self.dx, self.x, self.k = shown
        self.weights = checks.read_only(np.full(self.shape, prod(dx)))
        self._volume = prod(dx) * prod(self.shape)

    def inner(self, a: Array, b: Array) -> float:
        return self._volume * float(np.vdot(a, b).real)  # Parseval's identity

    def kinetic(self, alpha: float, dispersion: Array | None) -> DiagonalKinetic:
        if dispersion is None:
            dispersion = np.asarray(alpha * sum(k**2 for k in self.wavenumbers))
        return DiagonalKinetic(dispersion, self._volume)


class FourierGrid(SpectralGrid):
    """A periodic grid in one to three dimensions. The right end is left out.

    Parameters
    ----------
    lower, upper : float, or one for each axis
        The ends of the interval, or opposite corners of the box.
    points : int, or one for each axis
        The number of points along each axis. Products of small primes are fastest.
    fft : {"scipy", "fftw"}
        The FFT library. ``"fftw"`` is faster and needs pyFFTW, the extra ``nlstools[fftw]``.
    threads : int
        How many threads may share a transform. It pays in three dimensions, and on large
        grids in two.

    Attributes
    ----------
    x, dx, k
        The points, their spacing and the wavenumbers in FFT order. In more
        dimensions each is a tuple, and ``x, y = grid.x`` broadcast together.
    shape : tuple of int
        The shape of a field.

    Examples
    --------
    >>> FourierGrid(0, 2, 4).x
    array([0. , 0.5, 1. , 1.5])
    """

    kind = "fourier"
    periodic = True

    def __init__(
        self,
        lower: Any,
        upper: Any,
        points: Any,
        *,
        fft: str = "scipy",
        threads: int = 1,
    ) -> None:
        if fft not in ("scipy", "fftw"):
            raise ValueError(f'fft must be "scipy" or "fftw", not {checks.brief(fft)}.')
        super().__init__(lower, upper, points, threads=threads)
        self.fft = fft
        self._forward, self._backward = fourier(fft, self.axes, self.threads)

    def _axis(self, lower: float, upper: float, n: int) -> tuple[float, Array, Array]:
        dx = (upper - lower) / n
        return dx, lower + dx * np.arange(n), 2 * np.pi * np.fft.fftfreq(n, dx)

    def to_modes(self, values: Array) -> Array:
        WORK.get().transforms += 1
        return self._forward(values)

    def to_values(self, modes: Array) -> Array:
        WORK.get().transforms += 1
        return self._backward(modes)

    def derivative(self, u: ArrayLike, *, order: int = 1) -> Array:
        """The spectral derivative. In more dimensions, one for each axis: (u_x, u_y).

        On an even grid the top mode is a cosine, whose odd derivatives vanish.
        """
        order, values = checks.integer("order", order), self._field("u", u)
        modes = self.to_modes(values.astype(complex, copy=False))
        waves = [without_top(k) if order % 2 else k for k in self.wavenumbers]
        parts = [self.to_values(1j**order * k**order * modes) for k in waves]
        result = parts[0] if self.ndim == 1 else np.array(parts)
        return result if np.iscomplexobj(values) else result.real

    def interpolate(self, values: Array, other: Grid) -> Array:
        modes = self.to_modes(values)
        if other.lower != self.lower:  # the same period, from another first point
            shifts = np.ravel(np.subtract(other.lower, self.lower))
            modes *= np.exp(1j * sum(map(np.multiply, shifts, self.wavenumbers)))
        for axis, old, new in zip(self.axes, self.shape, other.shape):
            numbers = (np.arange(old) + old // 2) % old - old // 2
            source = np.moveaxis(modes, axis, 0)
            padded = np.zeros((new, *source.shape[1:]), complex)
            np.add.at(padded, numbers % new, source)  # on fewer points, waves alias
            if old % 2 == 0:  # the top mode is a cosine
                padded[old // 2 % new] += source[old // 2] / 2
                padded[-old // 2 % new] -= source[old // 2] / 2
            modes = np.moveaxis(padded, 0, axis)
        return other.to_values(modes)


class WallGrid(SpectralGrid):
    """A box, which leaves derivatives and interpolation to the periodic grid.

    A field and its mirror image in a wall make one period of a periodic field. The image
    has the opposite sign where u = 0 at the wall, which leaves only sines, and the same sign
    where u_x = 0, which leaves only cosines.
    """

    walls = True
    _scipy: tuple[Any, Any, int]  # the transform, its inverse and their type
    _mirrored: Callable[..., Array]  # the values along the last axis, then their image

    def to_modes(self, values: Array) -> Array:
        return self._orthogonal(self._scipy[0], values * self.weights.size**-0.5)

    def to_values(self, modes: Array) -> Array:
        return self._orthogonal(self._scipy[1], modes * self.weights.size**0.5)

    def _orthogonal(self, transform: Any, data: Array) -> Array:
        options = {"axes": self.axes, "workers": self.threads, "overwrite_x": True}
        return trigonometric(transform, data, self._scipy[2], norm="ortho", **options)

    def derivative(self, u: ArrayLike, *, order: int = 1) -> Array:
        """The spectral derivative, with one for each axis in more dimensions.

        u must obey the condition at the walls. Its first derivative obeys the other one,
        so use ``order=2``, and do not differentiate twice.
        """
        values, parts = self._field("u", u), []
        for axis in self.axes:
            whole = self._mirrored(values.swapaxes(axis, -1))
            slope = self._period(axis).derivative(whole, order=order)
            parts.append(slope[..., : self.shape[axis]].swapaxes(axis, -1))
        return parts[0] if self.ndim == 1 else np.array(parts)

    def interpolate(self, values: Array, other: Grid) -> Array:
        assert isinstance(other, WallGrid)
        for axis in self.axes:
            old, new = self._period(axis), other._period(axis)
            whole = old.interpolate(self._mirrored(values.swapaxes(axis, -1)), new)
            values = whole[..., : other.shape[axis]].swapaxes(axis, -1)
        return np.ascontiguousarray(values)

    def _period(self, axis: int) -> FourierGrid:
        """The grid of the field and its image along one axis, from the first point."""
        x = self.coordinates[axis].ravel()
        length = np.ravel(np.subtract(self.upper, self.lower))[axis]
        return FourierGrid(x[0], x[0] + 2 * length, len(self._mirrored(x)))


class SineGrid(WallGrid):
    """A box with u = 0 on its walls, in one to three dimensions.

    The points lie inside: n of them cut an axis into n + 1 cells. The error falls faster
    than any power of the spacing if u0, mirrored in a wall with its sign changed, is smooth,
    and so is the potential, mirrored as it is. A potential that slopes at a wall which the
    field touches leaves an error of order 4.

    Parameters
    ----------
    lower, upper : float, or one for each axis
        The walls.
    points : int, or one for each axis
        One less than a product of small primes is fastest, such as 63 or 255.
    threads : int
        How many threads may share a transform in two or three dimensions.

    Attributes
    ----------
    x, dx, k, shape
        As for `FourierGrid`. The modes are ``sin(k (x - lower))``.

    Examples
    --------
    >>> SineGrid(0, 2, 3).x
    array([0.5, 1. , 1.5])
    """

    kind = "sine"
    zero_at_ends = True
    _scipy = scipy.fft.dstn, scipy.fft.idstn, 1

    def _axis(self, lower: float, upper: float, n: int) -> tuple[float, Array, Array]:
        dx, j = (upper - lower) / (n + 1), np.arange(1, n + 1)
        return dx, lower + dx * j, np.pi * j / (upper - lower)

    def _mirrored(self, values: Array) -> Array:
        wall = np.zeros_like(values[..., :1])
        return np.concatenate([values, wall, -values[..., ::-1], wall], axis=-1)


class CosineGrid(WallGrid):
    """A box with no flux through its walls, u_x = 0, in one to three dimensions.

    The points are the middles of n equal cells. The error falls faster than any power of the
    spacing if u0 and the potential, mirrored in a wall, are smooth. A potential that slopes
    at a wall which the field touches leaves an error of order 2.

    Parameters
    ----------
    lower, upper : float, or one for each axis
        The walls.
    points : int, or one for each axis
        Products of small primes are fastest.
    threads : int
        How many threads may share a transform in two or three dimensions.

    Attributes
    ----------
    x, dx, k, shape
        As for `FourierGrid`. The modes are ``cos(k (x - lower))``.

    Examples
    --------
    >>> CosineGrid(0, 2, 4).x
    array([0.25, 0.75, 1.25, 1.75])
    """

    kind = "cosine"
    _scipy = scipy.fft.dctn, scipy.fft.idctn, 2

    def _axis(self, lower: float, upper: float, n: int) -> tuple[float, Array, Array]:
        dx, j = (upper - lower) / n, np.arange(n)
        return dx, lower + dx * (j + 0.5), np.pi * j / (upper - lower)

    def _mirrored(self, values: Array) -> Array:
        return np.concatenate([values, values[..., ::-1]], axis=-1)


def without_top(k: Array) -> Array:
    """The wavenumbers for an odd derivative, in which the top mode, a cosine, drops out."""
    return np.where(k < -k.max(), 0, k)


def _mesh(axes: tuple[Array, ...]) -> tuple[Array, ...]:
    """Arrays along each axis that broadcast together."""
    return tuple(map(checks.read_only, np.meshgrid(*axes, indexing="ij", sparse=True)))


def fourier(library: str, axes: tuple[int, ...], threads: int) -> list[Map]:
    """The forward and the backward transform over the last axes, which hold the grid.

    The first divides by the number of points, which gives the coefficients of the Fourier
    series. Neither changes its input.
    """
    if library == "fftw":
        return [_fftw(name, axes, threads) for name in ("fftn", "ifftn")]
    options: Any = {"norm": "forward", "workers": threads if threads > 1 else None}
    if len(axes) == 1:  # these have less overhead
        return [partial(f, **options) for f in (scipy.fft.fft, scipy.fft.ifft)]
    return [partial(f, axes=axes, **options) for f in (scipy.fft.fftn, scipy.fft.ifftn)]


def _fftw(name: str, axes: tuple[int, ...], threads: int) -> Map:
    """Each thread has plans of its own. Timed plans would vary the round-off between runs."""
    if not has_fftw():
        extra = "the extra nlstools[fftw] and not in nlstools[fast]: pip install pyfftw"
        raise ImportError(f'fft="fftw" needs pyFFTW, which is in {extra}')
    from pyfftw import builders

    options = {"axes": axes, "threads": threads, "planner_effort": "FFTW_ESTIMATE"}
    build = partial(getattr(builders, name), norm="forward", **options)
    plan = cache(lambda shape, thread: build(np.empty(shape, complex)))
    return lambda u: plan(u.shape, get_ident())(np.array(u, complex)).copy()


def has_fftw() -> bool:
    """Whether pyFFTW is installed."""
    return find_spec("pyfftw") is not None


def trigonometric(transform: Any, data: Array, variant: int, **options: Any) -> Array:
    """A sine or cosine transform by SciPy itself: pyFFTW's takes no complex input."""
    WORK.get().transforms += 1
    with scipy.fft.set_backend("scipy"):
        return transform(data, variant, **options)
