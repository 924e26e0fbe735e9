"""Pictures in which a peak or a dip survives, however few the pixels."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.image import NonUniformImage
from matplotlib.patches import Rectangle

from ..hints import Any, Array
from .views import Points, View

BIN = 1.25  # in pixels: the narrowest strip that is sure to cover a pixel's centre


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
