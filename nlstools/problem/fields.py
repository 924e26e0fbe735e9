"""From what a user gives for u0 or for a term, to a checked array."""

import inspect
from numbers import Number

import numpy as np

from .. import checks
from ..errors import warn
from ..grids import Grid, lacks_axes
from ..hints import Any, Array
from .terms import mirrored


def initial_state(u0: Any, grid: Grid, beta: Any) -> Array:
    """One complex field, or a stack of components. A matrix beta has a row for each."""
    u0 = sample("u0", u0, grid.coordinates, complex)
    n = len(u0) if u0.shape[1:] == grid.shape else 0
    if n and beta is None:
        return u0
    if n and np.ndim(beta) == 0:
        raise ValueError(f"u0 has {n} components, so beta must be a {n}-by-{n} matrix.")
    if u0.shape != (shape := np.shape(beta)[:1] + grid.shape):
        raise ValueError(f"u0 has shape {u0.shape}. The grid and beta need {shape}.")
    return u0


def potential(given: Any, grid: Grid, shape: tuple[int, ...]) -> Array:
    """One real field for all components, or one for each."""
    if any(_takes_time(function, grid.ndim) for function in functions(given)):
        remedy = "Give a time-dependent potential as drive=lambda t, x: ..."
        raise ValueError(f"potential must be a function of space alone. {remedy}")
    values = sample("potential", given, grid.coordinates, complex)
    if values.imag.any():
        remedy = "Give a complex potential (loss or gain) as loss=, or as source=..."
        raise ValueError(f"potential must be real. {remedy}")
    return _field("potential", values.real, grid, shape)


def dispersion(given: Any, grid: Grid, shape: tuple[int, ...]) -> Array:
    """A real frequency for each wavenumber."""
    if not grid.spectral:
        grids = "a FourierGrid, SineGrid or CosineGrid"
        raise ValueError(f"dispersion needs {grids}. On a FEMGrid give alpha.")
    values = sample("dispersion", given, grid.wavenumbers, float)
    if values.shape != grid.shape:
        raise ValueError(f"dispersion must be a function of k, or {grid.shape} values.")
    for axis, k in enumerate(
        grid.wavenumbers if grid.walls and callable(given) else ()
    ):
        reflected = (*grid.wavenumbers[:axis], -k, *grid.wavenumbers[axis + 1 :])
        other = sample("dispersion", given, reflected, float)
        if abs(other - values).max() > 1e-12 * abs(values).max():
            rule = "Between walls, dispersion must be even in each wavenumber"
            why = "a sine or a cosine holds k and -k alike"
            raise ValueError(f"{rule}: {why}. For an odd part, use a FourierGrid.")
    return values


def loss(given: Any, grid: Grid, shape: tuple[int, ...]) -> Array:
    """A real rate, which may depend on the place and on the component."""
    values = sample("loss", given, grid.coordinates, float)
    if len(shape) > grid.ndim and values.shape == shape[:1] != grid.shape:
        values = values.reshape(-1, *[1] * grid.ndim) + np.zeros(shape)
    return _field("loss", values, grid, shape)


def kernel(given: Any, grid: Grid, shape: tuple[int, ...]) -> Array:
    """A real and even Fourier symbol, so that the force has an energy."""
    if not grid.periodic:
        raise ValueError("kernel is a Fourier symbol, so it needs a FourierGrid.")
    with np.errstate(all="ignore"):  # a pole at k = 0 is refused below
        values = sample("kernel", given, grid.wavenumbers, float)
    values = _field("kernel", values, grid, grid.shape)
    odd = values - mirrored(values)
    for k in grid.wavenumbers:
        odd *= k >= -k.max()  # the top mode of an even grid has no mirror image
    if abs(odd).max() > 1e-12 * abs(values).max():
        raise ValueError("kernel must be even: the same at k and at -k.")
    return values


def coupling(given: Any, grid: Grid, shape: tuple[int, ...]) -> Array:
    """A Hermitian matrix, with a row for each component."""
    M, n = checks.array("coupling", given, complex), shape[0]
    if len(shape) == grid.ndim or M.shape != (n, n):
        raise ValueError("coupling must be a matrix with a row for each component.")
    if abs(M - M.conj().T).max() > 1e-14 * abs(M).max():
        raise ValueError("coupling must be Hermitian. Give loss or gain as loss=.")
    return checks.read_only((M + M.conj().T) / 2)


def rotation(given: Any, grid: Grid, shape: tuple[int, ...]) -> float:
    """An angular velocity about the z axis."""
    if grid.ndim == 1 or not grid.periodic:
        raise ValueError("rotation needs a FourierGrid in two or three dimensions.")
    return checks.real("rotation", given)


def _field(name: str, values: Array, grid: Grid, shape: tuple[int, ...]) -> Array:
    if values.shape not in ((), grid.shape, shape):
        raise ValueError(f"{name} has shape {values.shape}, but the grid {grid.shape}.")
    return checks.array(name, values + np.zeros(grid.shape))


def functions(given: Any) -> list[Any]:
    """The functions in a field, which may be one itself, or a list of components."""
    return [*filter(callable, given if isinstance(given, list | tuple) else [given])]


def sample(name: str, given: Any, axes: tuple[Array, ...], dtype: type) -> Array:
    """Evaluate functions on the axes, and stack a list of components."""
    shape = np.broadcast_shapes(*(axis.shape for axis in axes))
    if callable(given):
        if not checks.accepts(given, len(axes)):
            raise TypeError(f"The function {name} must take one array per dimension.")
        given = given(*(axis.copy() for axis in axes))
        given = np.full(shape, given) if isinstance(given, Number) else given
        given = list(given) if getattr(given, "ndim", 0) > len(shape) else given
    listed = given if isinstance(given, list | tuple) else []
    if any(callable(part) or getattr(part, "ndim", 0) == len(shape) for part in listed):
        parts = (np.full(shape, p) if isinstance(p, Number) else p for p in given)
        given = [sample(name, part, axes, dtype) for part in parts]
    values = checks.array(name, given, dtype)
    if lacks_axes(values.shape, shape):
        return checks.array(name, np.broadcast_to(values, shape), dtype)
    return values


def _takes_time(function: Any, ndim: int) -> bool:
    """Whether a function needs one more argument than there are dimensions, or names t."""
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:
        return False
    fits, fits_more = (checks.accepts(function, n) for n in (ndim, ndim + 1))
    needs_more, named = fits_more and not fits, {"t", "time"}.intersection
    if named(names[ndim:]) and not needs_more:
        remedy = "If it should change during the run, give it as drive=lambda t, x: ..."
        warn(f"potential is evaluated once, with its default time. {remedy}")
    return needs_more or bool(named(names[:ndim]))
