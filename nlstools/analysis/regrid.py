"""The same problem on a finer grid, or on a wider domain."""

from functools import reduce
from itertools import chain, repeat

import numpy as np

from .. import checks
from ..grids import Grid
from ..hints import Any, Array, Callable, Iterator
from ..problem import ExactSolution, Problem

Maker = Callable[[Grid], Problem] | None  # a user's own way to another grid

FADED = 0.2  # half a length beyond the ends, a pulse is under this part of its peak
RIM, LEVEL = 16, 0.1  # samples are level if they vary so little on this outer part
DENSE, FINEST = 2**19, 64  # the points to sample at, and a repeat's over the run's


def regridded(problem: Problem, grid: Grid, make: Maker) -> Problem:
    """Functions are sampled again. Arrays are interpolated, or continued."""
    if make:
        made = checks.instance("What make returns", make(grid), Problem, "a Problem")
        if made.grid != grid:
            raise ValueError("make(grid) must return a problem on that grid.")
        return made
    changes: Any = {name: _carried(problem, name, grid) for name in arrays(problem)}
    if formula := _formula(problem):
        exact = ExactSolution(formula.formula, grid, formula.parameters)
        changes |= {"u0": exact(problem.t0), "exact": exact, "t0": problem.t0}
    for name in sorted(problem._given.keys() - ({"u0"} if formula else set())):
        if not (given := problem._function_for(name, problem.grid)):
            why = "came from a function that was saved by name only, or has changed"
            remedy = f"Give it again as {name}=..., or the samples if exact"
            raise ValueError(f"the samples of {name} {why}. {remedy}")
        if name in changes:  # some components have a function, and others do not
            pairs = zip(given, changes[name])
            changes[name] = [f if callable(f) else row for f, row in pairs]
    return problem.replace(grid=grid, **changes)


def arrays(problem: Problem) -> list[str]:
    """The fields in space of which some component was given as samples."""
    given = problem._arguments() | {n: f.function for n, f in problem._given.items()}
    names = ["u0"] * (not _formula(problem)) + ["potential", "loss"]
    parts = {n: f if isinstance(f, list | tuple) else [f] for n, f in given.items()}
    return [name for name in names if any(map(np.ndim, parts[name]))]


def pulses(problem: Problem, make: Maker, times: Array) -> Array:
    """1 for a pulse, -1 for a background and 0 for nothing, by axis and component.

    A background does not fade along a longer axis. What a source adds counts as u0 does.
    """
    grid, found = problem.grid, []
    for axis, n in enumerate(() if grid.walls else grid.shape):
        long = grid.scaled(wider=1 + 2 * np.eye(grid.ndim, dtype=int)[axis])
        wide = regridded(problem, long, make)
        seeds = reduce(np.fmax, map(abs, _effects(wide, wide.u0, times, "source")))
        size = np.roll(_along(seeds, long, axis).max(-1), n // 2, 1)
        found.append(np.sign(FADED * size.max(1) - size[:, :n].max(1)))
    return np.array(found or [[-1]])


def widened(grid: Grid, kinds: Array) -> Grid:
    """Twice the length along each axis that has one of the `pulses`, or no background."""
    is_cut = (kinds > 0).any(1) | ~kinds.any(1)
    return grid.scaled(wider=1 + is_cut) if is_cut.any() else grid


def refined(problem: Problem, make: Maker, times: Array, size: Any, tol: float) -> int:
    """How many times finer a grid must be, to find more of the functions than it misses.

    A grid and its double can share a blind spot, so each is judged by samples that are up
    to 81 times as dense. A potential matters in proportion to the ``size`` of u, and an
    effect under ``tol`` not at all.
    """
    grid = problem.grid

    def seen(factor: int) -> Array:
        new = regridded(problem, grid.scaled(factor), make) if factor > 1 else problem
        added = _effects(new, new.u0, times, "source")
        rates = _effects(new, 1 + 0 * new.u0, times, "potential loss drive")
        pairs = chain(zip(repeat(1), added), zip(repeat(size), rates))
        return np.array([(w * _averaged(f, new.grid, grid)).ravel() for w, f in pairs])

    room = max((DENSE / grid.weights.size) ** (1 / grid.ndim), 3)
    first, truth = seen(1), seen(max(m for m in (3, 9, 27, 81) if m <= room))
    for factor in (f for f in (2, 4, 8, 16, 32) if f**grid.ndim <= FINEST):
        view = seen(factor)
        if (abs(truth - view).max(1) <= 1.2 * abs(view - first).max(1) + tol).all():
            return factor
    raise MemoryError("a given function has detail that far finer grids still miss")


def ripple(u: Array, grid: Grid) -> Array:
    """How much a field varies near the ends, by axis and component."""
    rims = (np.arange(-2 - n // RIM, 2 + n // RIM) for n in grid.shape)
    near = (_along(u, grid, axis)[:, rim] for axis, rim in enumerate(rims))
    return np.array([abs(each - each[:, :1]).max((1, 2)) for each in near])


def fringe(u: Array, grid: Grid) -> Array:
    """What there is of a pulse at the ends, by axis and component. A level part is left out."""
    return np.minimum(grid.ends(u), ripple(abs(u), grid))


def window(grid: Grid, wide: Grid) -> list[slice]:
    """Where a grid's points lie among those of a wider one."""
    return [slice((m - n) // 2, (m + n) // 2) for n, m in zip(grid.shape, wide.shape)]


def _carried(problem: Problem, name: str, grid: Grid) -> Array:
    """Samples go on at their level beyond the ends. Those of a wavy u0 are repeated."""
    old, values = problem.grid, getattr(problem, name)
    if (grid.lower, grid.upper) == (old.lower, old.upper):
        level = 0 if name == "u0" else values[(..., *[slice(1)] * old.ndim)]
        new = level + old.interpolate(values - level + 0j, grid)
        return new if name == "u0" else new.real
    margins = [(w.start, n - w.stop) for w, n in zip(window(old, grid), grid.shape)]
    wavy = (ripple(values, old).max(0) > LEVEL * old.peaks(values)) & (name == "u0")
    rows = zip(values.reshape(-1, *old.shape), np.where(wavy, "wrap", "edge"))
    new = np.array([np.pad(row, margins, mode) for row, mode in rows])
    return new if values.ndim > old.ndim else new[0]


def _effects(problem: Problem, u: Array, times: Array, names: str) -> Iterator[Array]:
    """u, and what the named terms would add to it over the span, at each of the times."""
    yield u
    for term in (term for term in problem.terms if term.name in names.split()):
        for t in times if term.name in ("drive", "source") else times[:1]:
            yield np.ptp(times) * term.rate(t, u) + 0 * u


def _averaged(values: Array, fine: Grid, grid: Grid) -> Array:
    """Samples on a finer grid, averaged smoothly around each point of a coarse one."""

    def fade(k: Array, dx: float) -> Array:
        return np.cos(k * dx / 2) ** 4 * (abs(k) * dx < np.pi - 1e-9)

    old, new, dx = fine.diagonalised, grid.diagonalised, np.ravel(grid.dx)
    a, b = (reduce(np.multiply, map(fade, g.wavenumbers, dx)) for g in (old, new))
    modes = np.zeros(values.shape[: -grid.ndim] + grid.shape, complex)
    modes[..., b > 0] = old.to_modes(values)[..., a > 0]
    return new.to_values(b * modes)


def _along(u: Array, grid: Grid, axis: int) -> Array:
    """A field by component, place along one axis, and place along the others."""
    u = u.reshape(-1, *grid.shape).swapaxes(1, axis + 1)
    return u.reshape(*u.shape[:2], -1)


def _formula(problem: Problem) -> ExactSolution | None:
    """The closed form that gave u0, if one did."""
    if isinstance(exact := problem.exact, ExactSolution) and exact.grid == problem.grid:
        miss = abs(exact(problem.t0) - problem.u0).max()
        return exact if miss <= 1e-13 * abs(problem.u0).max() else None
    return None
