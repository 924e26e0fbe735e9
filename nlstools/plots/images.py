"""What is drawn of a state, and pictures in which a peak survives however few the pixels."""

from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import NonUniformImage
from matplotlib.patches import Rectangle

from .. import checks
from ..grids import Grid
from ..hints import Any, Array, Iterator, NamedTuple
from ..solver.record import Record

LABELS = {"modulus": "$|u{}|$", "density": "$|u{}|^2$", "phase": r"$\arg u{}$"}
LABELS["spectrum"] = r"$|\hat u{}|^2$ (dB)"
FAINT = 0.01  # below this fraction of the peak the phase is left out
Points = dict[str, Array]  # the points along each axis, by its label
BIN = 1.25  # in pixels: the narrowest strip that is sure to cover a pixel's centre


class View(NamedTuple):
    """One component at some times. The first axis of the values is time."""

    show: str
    label: str
    place: str  # where a slice lies
    axes: Points
    values: Array
    floor: float

    def limits(self, times: Any = slice(None)) -> tuple[float, float]:
        """The range of the scale."""
        if self.show == "phase":
            return -np.pi, np.pi
        if self.show == "spectrum":
            return self.floor, 0
        return 0, self.values[times].max() or 1


def grid_of(sol: Record) -> Grid:
    if not hasattr(sol.problem, "grid"):
        raise ValueError("A System has no grid: use only plot(), with no arguments.")
    return sol.problem.grid


def views(
    sol: Record, times: Any, show: str | None, through: Any = None, floor: float = -80
) -> list[View]:
    """A view of each component. Three dimensions give three, one along each axis."""
    grid, several = grid_of(sol), sol.problem.component_axis is not None
    if show is None:
        show = "density" if grid.ndim == 3 and through is None else "modulus"
    if not isinstance(show, str) or show not in LABELS:
        raise ValueError(f"show must be one of {[*LABELS]}, not {checks.brief(show)}.")
    if checks.real("floor", floor) >= 0:
        raise ValueError(f"floor is in decibels and must be negative, not {floor}.")
    point = _point(grid, show, through)
    result = []
    for j in range(sol.problem.components):
        label = LABELS[show].format(f"_{{{j + 1}}}" if several else "")
        if grid.ndim == 3 and show == "density":
            label = f"column of {label}"
        states = (sol.u[i, j] if several else sol.u[i] for i in times)
        for plane in zip(*(_planes(grid, u, show, point) for u in states)):
            (place, axes, _), values = plane[0], np.array([each[2] for each in plane])
            result.append(View(show, label, place, axes, values, floor))
    if show == "spectrum":
        # One peak serves all times and components, so that loss and weakness show.
        peak = max(view.values.max() for view in result) or 1
        for view in result:
            view.values[:] = 10 * np.log10(np.maximum(view.values / peak, 1e-40))
    return result


def _point(grid: Grid, show: str, through: Any) -> Array | None:
    """The point that the slices share, or None for sums along each axis."""
    sliced = grid.ndim == 3 and show in ("modulus", "phase")
    if through is None:
        return np.add(grid.lower, grid.upper) / 2 if sliced else None
    if not sliced:
        raise ValueError("through slices the modulus or the phase in three dimensions.")
    point = checks.array("through", through)
    if point.shape != (3,) or (point < grid.lower).any() or (point > grid.upper).any():
        raise ValueError(f"through must be a point in the box, not {point.tolist()}.")
    return point


def _planes(grid: Grid, u: Array, show: str, point: Array | None) -> Iterator[Any]:
    """The place, the axes and the values of a state's line or plane, or of three planes."""
    axes, field = _spectrum(grid, u) if show == "spectrum" else _up_to_walls(grid, u)
    if show == "phase":
        field = np.where(abs(field) > FAINT * abs(u).max(), np.angle(field), np.nan)
    else:
        field = abs(field) ** (1 if show == "modulus" else 2)
    if grid.ndim < 3:
        yield "", axes, field
        return
    for axis, kept in zip((2, 1, 0), combinations(axes.items(), 2)):
        name, x = list(axes.items())[axis]
        if point is not None:
            j = abs(x - point[axis]).argmin()
            yield f"{name} = {x[j]:.3g}", dict(kept), field.take(j, axis)
        elif show == "spectrum":
            yield f"summed along {name}", dict(kept), field.sum(axis)
        else:
            column = np.tensordot(field, np.gradient(x), (axis, 0))
            yield f"integrated along {name}", dict(kept), column


def _up_to_walls(grid: Grid, u: Array) -> tuple[Points, Array]:
    """The points and values, with the walls added where u vanishes there."""
    points = [x.ravel() for x in grid.coordinates]
    if grid.zero_at_ends:
        ends = np.ravel(grid.lower), points, np.ravel(grid.upper)
        points, u = [np.r_[a, x, b] for a, x, b in zip(*ends)], np.pad(u, 1)
    return dict(zip(("$x$", "$y$", "$z$"), points)), u


def _spectrum(grid: Grid, u: Array) -> tuple[Points, Array]:
    """The wavenumbers in rising order, and the modes."""
    modes = grid.diagonalised.to_modes(u)
    names = ["$k$"] if grid.ndim == 1 else ["$k_x$", "$k_y$", "$k_z$"]
    axes = {name: np.sort(k.ravel()) for name, k in zip(names, grid.wavenumbers)}
    return axes, np.fft.fftshift(modes) if grid.periodic else modes


class Image(NonUniformImage):
    """Values at the points (x, y). They are pooled at each drawing, so a zoom shows more."""

    def __init__(self, ax: Axes, x: Array, y: Array, smooth: bool) -> None:
        (left, right), (bottom, top) = _cells(x), _cells(y)
        super().__init__(ax, extent=(left, right, bottom, top))
        self._points, self._smooth = (x, y), smooth
        self.set_in_layout(False)
        size = right - left, top - bottom
        outline = Rectangle((left, bottom), *size, transform=ax.transData)
        ax.add_image(self).set_clip_path(outline)
        ax.set(xlim=(left, right), ylim=(bottom, top))

    def show(self, values: Array) -> None:
        """Take new values, whose first axis is x."""
        self._values = values
        self.set_data(*self._points, values.T)

    def make_image(
        self, renderer: Any, magnification: float = 1.0, unsampled: bool = False
    ) -> Any:
        pixel = abs(np.divide(self.axes.viewLim.size, self.axes.bbox.size))
        width, height = BIN * pixel
        x, values = _pooled(self._points[0], self._values, width / magnification)
        y, values = _pooled(self._points[1], values.T, height / magnification)
        smooth = self._smooth and values.size == self._values.size
        self.set_interpolation("bilinear" if smooth else "nearest")
        self.set_data(x, y, values)
        return super().make_image(renderer, magnification, unsampled)


def picture(ax: Axes, view: View, axes: Points, values: Array, limits: Any) -> Image:
    """Draw values over two axes, with a colour bar. Two axes of space share a scale."""
    (xlabel, x), (ylabel, y) = axes.items()
    plane, phase = len(view.axes) == 2, view.show == "phase"
    image = Image(ax, x, y, smooth=plane)
    if phase:
        image.set_cmap(colormaps["twilight"].with_extremes(bad="0.6"))
    image.set_clim(limits)
    image.show(values)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if plane and 0.2 < np.ptp(x) / np.ptp(y) < 5:  # or else the picture is a sliver
        ax.set_aspect("equal")
    ax.grid(False)
    bar = ax.figure.colorbar(image, ax=ax, label=view.label)
    if phase:
        bar.set_ticks([-np.pi, 0, np.pi], labels=[r"$-\pi$", "0", r"$\pi$"])
    return image


def _cells(x: Array) -> tuple[float, float]:
    """The range that the cells around these points cover."""
    return x[0] - (x[1] - x[0]) / 2, x[-1] + (x[-1] - x[-2]) / 2


def _pooled(x: Array, values: Array, width: float) -> tuple[Array, Array]:
    """In each strip of this width, the value that lies furthest from the background."""
    strips, starts = np.unique(np.floor(x / width), return_index=True)
    if len(strips) == len(x):
        return x, values
    high, low = np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
    background = np.median(np.nan_to_num(values))
    extreme = np.where(high - background >= background - low, high, low)
    return (strips + 0.5) * width, extreme
