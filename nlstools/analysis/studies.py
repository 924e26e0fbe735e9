"""Convergence and work-precision studies."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .. import checks
from ..core import Equation
from ..errors import warn
from ..hints import Any, Array, ArrayLike
from ..solver import options
from ..solver.method import Method
from ..solver.solution import solve

CLEARANCE = 3  # an error this many times the floor is mostly the step's
LABELS = {"dt": r"step $\Delta t$", "seconds": "run time (s)", "steps": "steps"}
LABELS |= {"transforms": "transforms", "nonlinear_terms": "nonlinear terms"}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of one method at several step sizes or tolerances.

    Attributes
    ----------
    method : Method
    dt : ndarray
        The step of each run. For an adaptive run, the mean step.
    error : ndarray
        The largest error on the grid at the final time.
    seconds, steps : ndarray
        The run time, and the number of accepted steps.
    transforms, nonlinear_terms : ndarray
        The work of each run, as in `Stats`. Unlike the time, it is the same on every
        machine. They are None in a study that an earlier release pickled.
    """

    method: Method
    dt: Array
    error: Array
    seconds: Array
    steps: Array
    transforms: Array | None = None
    nonlinear_terms: Array | None = None

    @property
    def floor(self) -> float | None:
        """The error at the shortest step, if it has levelled off there.

        The grid, the domain, the reference or round-off then sets it, and not the step.
        """
        dt, first = np.unique(self.dt, return_index=True)
        if len(dt) < 3 or not self.error.all():
            return None
        slopes = np.diff(np.log(self.error[first])) / np.diff(np.log(dt))
        is_level = slopes[0] < max(min(slopes.max(), self.method.order), 1) / 3
        return float(self.error[first[0]]) if is_level else None

    @property
    def order(self) -> float:
        """The slope of log error against log dt, without the runs near the `floor`."""
        above = self.error >= CLEARANCE * (self.floor or 0)
        if self.floor and len(set(self.dt[above])) < 2:
            warn(f"The errors level off at {self.floor:.1e}: use longer steps.")
            above[:] = True
        return fitted_slope(self.dt[above], self.error[above])

    def plot(self, ax: Any = None, *, against: str = "dt", **style: Any) -> Any:
        """Draw the error against an attribute, such as ``"transforms"``. Return the axes."""
        import matplotlib.pyplot as plt

        known = [name for name in LABELS if np.any(getattr(self, name))]
        if against not in known:
            raise ValueError(f"against must be one of {known}, not {against!r}.")
        ax = ax or plt.gca()
        style = {"marker": "o", "label": self.method.name} | style
        ax.loglog(getattr(self, against), self.error, **style)
        ax.set(xlabel=LABELS[against], ylabel="error")
        if ax.get_legend_handles_labels()[0]:
            ax.legend()
        return ax

    def __repr__(self) -> str:
        forms = {"dt": ".3g", "steps": "d", "error": ".2e", "seconds": ".3f"}
        forms |= {"transforms": "d"} if np.any(self.transforms) else {}
        cells = [[n, *(f"{x:{f}}" for x in vars(self)[n])] for n, f in forms.items()]
        rows = ["".join(f"{cell:>11}" for cell in row) for row in zip(*cells)]
        rows += [f"The error has a floor at {self.floor:.1e}."] if self.floor else []
        return "\n".join([f"Study of {self.method}", *rows])


def fitted_slope(x: ArrayLike, y: ArrayLike) -> float:
    """The exponent p of the least-squares fit ``y = C x^p``.

    Examples
    --------
    >>> round(fitted_slope([1, 2, 4], [3, 12, 48]), 12)
    2.0
    """
    x, y = checks.array("x", x), checks.array("y", y)
    paired = x.ndim == 1 and x.shape == y.shape
    if not paired or len(set(x)) < 2 or min(x.min(), y.min()) <= 0:
        raise ValueError("x and y must be positive, of one length, with two or more x.")
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def convergence(
    problem: Any, span: Any, method: Any, dt: ArrayLike, **keywords: Any
) -> Study:
    """Run a method at each step size in ``dt``, and measure its error.

    It takes a `Problem` or a `System`. The keyword ``reference`` gives the right final state,
    by default the exact one. Other keywords go to `solve`.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(1, nls.FourierGrid(-32, 32, 512))
    >>> round(nls.convergence(problem, (0, 1), "S2", [0.02, 0.01, 0.005]).order, 1)
    2.0
    """
    return work_precision(problem, span, method, dt=dt, **keywords)


def work_precision(
    problem: Any,
    span: tuple[float, float],
    method: Any,
    *,
    dt: ArrayLike | None = None,
    rtol: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    repeats: int = 1,
    **keywords: Any,
) -> Study:
    """Time a method at each step size in ``dt``, or at each tolerance in ``rtol``.

    Each time is the best of ``repeats`` runs. The rest is as for `convergence`.
    """
    if (dt is None) == (rtol is None):
        raise ValueError("Give a list for dt or for rtol, but not for both.")
    if "t_eval" in keywords or "callback" in keywords:
        raise ValueError("A study needs the final state: give no t_eval or callback.")
    checks.instance("problem", problem, Equation, "a Problem or a System")
    name, settings = ("dt", dt) if rtol is None else ("rtol", rtol)
    settings = checks.array(name, settings)
    if settings.ndim != 1 or not settings.size:
        raise ValueError(f"{name} must be a list with a number for each run.")
    method = options.method(method, problem, dt)
    start, end = options.span(span, problem)
    if method.controller and name == "dt":
        raise ValueError(f"{method} chooses its own steps. Give work_precision rtol.")
    if name == "dt" and settings.max() > abs(end - start):
        raise ValueError(f"dt holds {settings.max():g}, which is longer than the span.")
    right = problem.exact(end) if reference is None and problem.exact else reference
    if right is None:
        raise ValueError("The problem has no exact solution, so give a reference.")
    right = checks.array("reference", right, complex)
    if right.shape != problem.u0.shape:
        raise ValueError(f"reference has shape {right.shape}, not {problem.u0.shape}.")

    rows = []
    for setting in settings:
        seconds = np.inf
        for _ in range(checks.integer("repeats", repeats)):
            began = perf_counter()
            sol = solve(problem, span, method, **{name: setting}, **keywords)
            seconds = min(seconds, perf_counter() - began)
        steps, stats = sol.stats.accepted, sol.stats
        step = setting if name == "dt" else abs(end - start) / max(steps, 1)
        work = stats.transforms, stats.nonlinear_terms
        rows.append((step, abs(sol.u[-1] - right).max(), seconds, steps, *work))
    return Study(method, *map(np.array, zip(*rows)))
