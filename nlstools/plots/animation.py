"""A solution in motion, and a player in HTML that needs no kernel and no network."""

import json
from base64 import b64encode
from html import escape
from importlib.resources import files
from io import BytesIO
from itertools import cycle
from string import Template

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from .. import checks
from ..hints import Any, Array, Callable, Range
from ..solver.record import Record
from .images import LABELS, View, picture, views
from .overview import COLOURS, frame

Draw = Callable[[int], Any]  # it puts one frame on the figure
TEMPLATE = Template((files(__package__) / "player.html").read_text("utf-8"))


class Movie(FuncAnimation):
    """A Matplotlib animation that plays in a notebook without loading anything."""

    def __init__(self, figure: Figure, draw: Draw, times: Array, alt: str) -> None:
        super().__init__(figure, draw, frames=len(times), interval=80)
        self.figure, self.alt = figure, alt
        self._show_frame, self._times = draw, times
        self._draw_was_started = True  # it is no mistake to show it later, or never

    def _repr_html_(self) -> str:
        frames = []
        for i in range(len(self._times)):
            self._show_frame(i)
            frames.append(snapshot(self.figure))
        return player(frames, [f"{t:.4g}" for t in self._times], "t", self.alt)


def animate(sol: Record, xlim: Range, max_frames: int, **what: Any) -> Movie:
    """Each component: curves in one dimension, and pictures in more."""
    if len(sol.t) < 2:
        raise ValueError("An animation needs two or more times. Set t_eval in solve.")
    count = min(len(sol.t), checks.integer("max_frames", max_frames, 2))
    chosen = np.linspace(0, len(sol.t) - 1, count).round().astype(int)
    times, shown = sol.t[chosen], views(sol, chosen, **what)
    make_figure = _curves if sol.problem.grid.ndim == 1 else _pictures
    figure, setters = make_figure(sol, shown, xlim)
    title = figure.suptitle(sol.method.name)

    def draw(i: int) -> None:
        for set_data, view in zip(setters, shown):
            set_data(view.values[i])
        title.set_text(f"{sol.method.name}, $t$ = {times[i]:.4g}")

    draw(0)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the axes must not move from frame to frame
    if "inline" in plt.get_backend() or plt.get_backend().lower() == "agg":
        plt.close(figure)  # there is no window to play in
    alt = f"The {shown[0].show} of the solution from t = {times[0]:.4g} to {times[-1]:.4g}."
    return Movie(figure, draw, times, alt)


def _curves(sol: Record, shown: list[View], xlim: Range) -> tuple[Figure, list[Any]]:
    figure, ax = plt.subplots(figsize=(6.4, 3.4), layout="constrained")
    ((name, x),) = shown[0].axes.items()
    for view, colour in zip(shown, cycle(COLOURS)):
        ax.plot(x, view.values[0], color=colour, label=view.label)
    low, high = max(view.limits() for view in shown)
    ax.set(xlabel=name, ylabel=LABELS[shown[0].show].format(""))
    ax.set(xlim=(x[0], x[-1]), ylim=(low, high + 0.05 * (high - low)))
    frame(ax, sol, shown[0], xlim)
    if len(shown) > 1:
        ax.legend(loc="upper right")
    return figure, [line.set_ydata for line in ax.lines]


def _pictures(sol: Record, shown: list[View], xlim: Range) -> tuple[Figure, list[Any]]:
    rows = sol.problem.components if sol.problem.grid.ndim == 3 else 1
    columns = len(shown) // rows
    size = 1.5 + 3 * columns, 0.4 + 3 * rows
    figure, setters = plt.figure(figsize=size, layout="constrained"), []
    for ax, view in zip(figure.subplots(rows, columns, squeeze=False).flat, shown):
        setters.append(picture(ax, view, view.axes, view.values[0], view.limits()).show)
        ax.set_title(view.place)
        frame(ax, sol, view, xlim)
    return figure, setters


def snapshot(figure: Figure) -> bytes:
    """The figure as a WebP image, which is several times smaller than a PNG."""
    buffer = BytesIO()
    webp = {"quality": 80, "method": 2}
    figure.savefig(buffer, format="webp", dpi=110, facecolor="white", pil_kwargs=webp)
    return buffer.getvalue()


def player(frames: Any, labels: list[str], name: str, alt: str, start: int = 0) -> str:
    """A slider and a play button over the frames, each of which has a label."""
    images = ""
    for i, webp in enumerate(frames):
        style = f"max-width: 100%; display: {'block' if i == start else 'none'}"
        source = f"data:image/webp;base64,{b64encode(webp).decode()}"
        images += f'<img src="{source}" alt="{escape(alt)}" style="{style}">'
    texts = {"name": name, "labels": json.dumps(labels), "label": labels[start]}
    texts = {key: escape(text) for key, text in texts.items()}
    return TEMPLATE.substitute(texts, images=images, last=len(frames) - 1, start=start)
