"""The figure of a whole run: its states, its drift and its steps."""

from functools import partial
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core import System
from ..hints import Any, Range
from ..problem.nonlinearity import Nonlinearity
from ..solver.record import Record
from .images import View, grid_of, picture, views

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
LEGEND: dict[str, Any] = {"fontsize": "small", "loc": "upper center", "ncols": 3}
LEGEND |= {"handlelength": 1, "columnspacing": 0.8}


def overview(sol: Record, xlim: Range, record: bool, **what: Any) -> Figure:
    """A row of pictures for each view, then the record: the drift and the steps."""
    if isinstance(sol.problem, System) and not (xlim or any(what.values())):
        return _system(sol)
    ndim = grid_of(sol).ndim
    shown = views(sol, range(len(sol.t)) if ndim == 1 else (0, -1), **what)
    rows, height = len(shown) + record, 2.3 if ndim == 3 else 2.8
    figure = plt.figure(figsize=(7.2, rows * height), layout="constrained")
    axes = figure.subplots(rows, 2, squeeze=False)
    for (left, right), view in zip(axes, shown):
        if ndim == 1:
            _space_time(left, sol, view)
            _profiles(right, sol, view)
        else:
            for ax, i in ((left, 0), (right, -1)):
                picture(ax, view, view.axes, view.values[i], view.limits(i))
                ax.set_title(f"$t$ = {sol.t[i]:.4g}, {view.place}".rstrip(", "))
        for ax in (left, right):
            frame(ax, sol, view, xlim)
    return _finished(figure, sol, axes[-1] if record else ())


def _system(sol: Record) -> Figure:
    """A few entries against time, or many as profiles, and then the record."""
    figure = plt.figure(figsize=(7.2, 5.6), layout="constrained")
    ax, *record = figure.subplot_mosaic("uu;ds").values()
    u = sol.u.reshape(len(sol.t), -1)
    u, label = (abs(u), "$|u{}|$") if np.iscomplexobj(u) else (u, "$u{}$")
    ax.set_prop_cycle(color=COLOURS)
    if few := len(u.T) <= len(COLOURS):
        for j, entry in enumerate(u.T):
            ax.plot(sol.t, entry, label=label.format(f"_{j}"))
    else:
        for i in sorted({0, len(u) // 2, len(u) - 1}):
            ax.plot(u[i], label=f"$t$ = {sol.t[i]:.4g}")
    ax.set(xlabel="$t$" if few else "entry", ylabel=label.format(""))
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return _finished(figure, sol, record)


def frame(ax: Axes, sol: Record, view: View, xlim: Range) -> None:
    """End the axes at the walls, if there are any. Then apply the reader's range."""
    grid, spectrum = sol.problem.grid, view.show == "spectrum"
    for name, limits in zip(view.axes, ("xlim", "ylim")):
        if grid.walls and not spectrum:
            axis = "xyz".index(name.strip("$"))
            ax.set(**{limits: np.reshape([grid.lower, grid.upper], (2, -1))[:, axis]})
        if xlim is not None and (spectrum or name == "$x$"):
            ax.set(**{limits: xlim})


def _finished(figure: Figure, sol: Record, record: Any) -> Figure:
    """Add the title, and the drift and the steps if ``record`` has axes for them."""
    for draw, ax in zip((_drift, _step_sizes), record):
        draw(ax, sol)
    figure.suptitle(sol.method.name)
    # A notebook shows a cell's result and then every open figure. Close it if shown.
    if "inline" in plt.get_backend():
        figure._repr_mimebundle_ = partial(_close, figure)  # type: ignore[attr-defined]
    return figure


def _close(figure: Figure, **formats: Any) -> None:
    plt.close(figure)


def _space_time(ax: Axes, sol: Record, view: View) -> None:
    t, order = np.unique(sol.t, return_index=True)  # a span may run backward
    if len(t) < 3:
        hint = "Save more times with t_eval\nto see space and time."
        ax.text(0.5, 0.5, hint, ha="center", va="center", transform=ax.transAxes)
        ax.set(xlabel=[*view.axes][0], ylabel="$t$", xticks=[], yticks=[])
        return
    picture(ax, view, view.axes | {"$t$": t}, view.values[order].T, view.limits())
    ax.set_ylim(t[0], t[-1])


def _profiles(ax: Axes, sol: Record, view: View) -> None:
    ((name, x),) = view.axes.items()
    times = sorted({0, len(sol.t) // 2, len(sol.t) - 1})
    for i, colour in zip(times, COLOURS):
        ax.plot(x, view.values[i], color=colour, label=f"$t$ = {sol.t[i]:.4g}")
    low, high = view.limits(times)
    ax.set(xlabel=name, ylabel=view.label)
    ax.set_ylim(low, high + 0.3 * (high - low))  # room for the legend
    ax.legend(**LEGEND)


def _drift(ax: Axes, sol: Record) -> None:
    """The change in each invariant, less what was supplied."""
    problem, values = sol.problem, sol._values()
    change = values - sol._starting_values() - sol._supplies()
    scales = abs(values).max(axis=0)
    if isinstance(problem, System):
        labels = [f"invariant {j + 1}" for j in range(len(scales))]
        if not problem._missing():
            scales = np.array([f.size(problem.u0) for f in sol._kept()])
    else:
        no_law = Nonlinearity(np.zeros_like, np.zeros_like)  # a file holds none
        known = problem._with(nonlinearity=no_law) if problem._missing() else problem
        yardsticks = sol.u if sol.supplied is not None else [problem.u0]
        scales[-1] = max(scales[-1], *map(known.energy_scale, yardsticks))
        if problem.groups < problem.components:
            change = np.add.reduceat(change, [0, problem.components], -1)
            scales = np.add.reduceat(scales, [0, problem.components])
        labels = [f"mass {j + 1}" for j in range(problem.groups)]
        labels = [*(labels if problem.groups > 1 else ["mass"]), "energy"]
    drifts = np.maximum(abs(change) / np.where(scales, scales, 1), 1e-17)
    for label, drift, colour in zip(labels, drifts.T, cycle(COLOURS)):
        ax.semilogy(sol.t, drift, ".", color=colour, markersize=3, label=label)
    less = ", less the supply" if sol.supplied is not None else ""
    ax.set(xlabel="$t$", ylabel="relative drift" + less)
    ax.set_ylim(5e-18, max(1e-12, 1e3 * ax.get_ylim()[1]))  # room for the legend
    if labels:
        ax.legend(edgecolor="0.7", **LEGEND)


def _step_sizes(ax: Axes, sol: Record) -> None:
    t, dt = sol.steps.t, abs(sol.steps.dt)
    ax.plot(t, dt, ".", color=COLOURS[0], markersize=3, label="accepted")
    marks = [("error", "x", COLOURS[1]), ("relaxation", "+", "black")]
    for reason, marker, colour in marks:
        if (after := sol.steps[f"rejected_{reason}"] > 0).any():
            label = f"after {reason} rejection"
            ax.plot(t[after], dt[after], marker, color=colour, label=label)
            ax.legend(fontsize="small", loc="upper left")
    ax.set(xlabel="$t$", ylabel=r"step $\Delta t$")
    ax.set_ylim(0, 1.45 * dt.max() if len(dt) else 1)
