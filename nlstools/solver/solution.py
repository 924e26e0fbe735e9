"""The entry point, the result that it returns, and one result from several stretches."""

from dataclasses import astuple, replace
from itertools import pairwise
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..core import System
from ..grids import RESOLVED
from ..hints import Any, Array, ArrayLike, Iterable, Mapping, Range
from ..problem import Problem
from ..steppers import Base
from ..storage.writing import save
from . import options
from .driver import run
from .method import Method
from .record import STEP_COLUMNS, Record, Settings, Stats, Steps  # noqa: F401 (pickles look here)
from .recorder import Watcher
from .resume import next_stretch

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.figure import Figure

Point = tuple[float, float, float] | None


def solve(
    problem: Problem | System,
    span: tuple[float, float],
    method: str | Method | Base | None = None,
    *,
    dt: float | None = None,
    rtol: float | None = None,
    atol: ArrayLike | None = None,
    t_eval: ArrayLike | str | None = None,
    breakpoints: ArrayLike = (),
    monitor: Mapping[str, Watcher] | None = None,
    callback: Watcher | None = None,
    progress: bool = False,
    max_steps: int = 1_000_000,
    max_bytes: int = 2**31,
    resolution_tol: float | None = RESOLVED,
    boundary_tol: float | None = 0.05,
    compiled: bool | None = None,
) -> "Solution":
    """Integrate a problem over a span of time.

    Parameters
    ----------
    problem : Problem or System
    span : (float, float)
        The start, at which the state is ``problem.u0``, and the end. It may run
        backward or be empty.
    method : str, Method or a base, optional
        A name such as ``"S2"``, ``"ImEx4(R)"`` or ``"ImEx4(MR)(EC)"``. The default is
        adaptive and keeps mass and energy, or all invariants of a system. Which method
        that is may change.
    dt : float
        The length of a step. With ``(EC)``, the optional first step.
    rtol, atol : float, optional
        The tolerances of ``(EC)``, for the error of one step. ``rtol`` is 1e-8 by default.
        With no ``atol``, each component is held to ``rtol`` times its peak, which is that of
        the moment if its mass can change, and empty space does not dilute the mean. With an
        ``atol`` the norm is exactly that of `ErrorControl`. It may be a list, for the
        components of a problem or the entries of a system.
    t_eval : sequence of float or "steps", optional
        The times to save, by default the start and the end. Each comes from dense output
        or a side step, which keeps the invariants and does not change the run. ``"steps"``
        saves the start and every step.
    breakpoints : sequence of float, optional
        Times at which the equation jumps. The run lands on each, and looks at neither side
        from the other. An adaptive run also samples a drive, a source or a system's N at
        1,000 times, or twice in each ``max_step`` if that is finer, and finds the jumps and
        bursts that show.
    monitor : dict, optional
        Functions ``f(t, u)`` by name, recorded after each step in ``sol.steps``.
    callback : function, optional
        ``callback(t, u)`` is called after each step with a read-only state. It may
        raise ``StopIteration`` to end the run and get the solution so far.
    progress : bool
        Whether to show a progress bar.
    max_steps, max_bytes : int
        Limits on the accepted steps and on the memory of the saved states.
    resolution_tol : float or None
        The spectral tail above which the run gives a `ResolutionWarning`. If it does so at
        the start, it warns again when the tail has grown tenfold.
    boundary_tol : float or None
        The fraction of its peak above which a field at the ends of the domain gives one
        `BoundaryWarning`, if it began under a hundredth of that. Neither guard's silence
        proves accuracy: ask `estimate_error`.
    compiled : bool, optional
        True compiles kernels, which need the extra ``nlstools[fast]``, and False runs NumPy
        alone. By default a short run never waits for the compiler, and a long one says that
        it is compiling. The results agree to round-off. Where no kernel fits, NumPy runs:
        ``sol.stats.compiled`` says which did.

    Returns
    -------
    Solution

    Raises
    ------
    IntegrationError
        If values are not finite, the step vanishes or a limit is reached. Like any other
        exception from a run, an interrupt too, it has the run so far as ``.solution``.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(2, nls.FourierGrid(-35, 35, 1120))
    >>> sol = nls.solve(problem, (0, 1), "ImEx4(R)", dt=0.01, t_eval=[0.5, 1])
    >>> sol.t, sol.u.shape
    (array([0.5, 1. ]), (2, 1120))
    >>> bool(abs(sol.mass[-1] - 2) < 1e-14)
    True
    """
    options.check_problem(problem)
    span = options.span(span, problem)
    method = options.method(method, problem, dt)
    times = options.saved_times(t_eval, *span)
    pace = options.accuracy(problem, method, dt, rtol, atol)
    limits = map(checks.integer, ("max_steps", "max_bytes"), (max_steps, max_bytes))
    guards = {"resolution_tol": resolution_tol, "boundary_tol": boundary_tol}
    tolerances = [checks.optional(checks.positive, *each) for each in guards.items()]
    stops = checks.array("breakpoints", breakpoints).ravel().tolist()
    checks.instance("compiled", compiled, bool | None, "a bool or None")
    checked: Any = *pace, options.monitor(monitor), *limits, *tolerances, stops
    settings = replace(Settings(span, *checked), earlier=[], compiled=compiled)
    checks.instance("progress", progress, bool | np.bool_, "True or False")
    checks.optional(checks.function, "callback", callback, "callback(t, u)")
    options.check_budget(problem, settings, times)
    return run(problem, method, settings, (Solution, times, callback, progress))


class Solution(Record):
    """What `solve` returns.

    Attributes
    ----------
    t : ndarray
        The saved times.
    u : ndarray
        The saved states, with shape ``(time, [component,] *grid.shape)``.
    problem : Problem or System
    method : Method
    steps : Steps
    stats : Stats
    estimate : ErrorEstimate or None
        From `solve_within`.
    """

    def resume(self, end: float, **changes: Any) -> "Solution":
        """Go on from the last saved state to ``end``, with the same method and settings.

        The result is the new stretch alone: `join` puts stretches together. Keywords of
        `solve`, such as ``t_eval``, and ``method`` override the old ones. ``u0`` gives a
        new state, as after an amplifier, and ``problem`` a new equation, as after a quench.
        A callback is not kept, and a method with memory starts afresh. A file holds
        functions by name only, so after `load` give ``nonlinearity``, ``drive``, ``source``
        or ``monitor`` again, a system's ``nonlinear`` and ``invariants``, or a ``problem``.

        Examples
        --------
        >>> import nlstools as nls
        >>> problem = nls.bright_soliton(nls.FourierGrid(-32, 32, 512))
        >>> nls.solve(problem, (0, 1), rtol=1e-10).resume(2).t
        array([1., 2.])
        """
        problem, method, keywords, marks = next_stretch(self, changes)
        span, later = (float(self.t[-1]), checks.real("end", end)), None
        try:
            return (later := solve(problem, span, method, **keywords))
        except BaseException as error:
            later = getattr(error, "solution", None)
            raise
        finally:  # a stretch that is cut short has the same past
            if isinstance(later, Solution) and later.settings:
                vars(later)["settings"] = replace(later.settings, earlier=marks)

    def plot(
        self, *, xlim: Range = None, show: str | None = None, through: Point = None
    ) -> "Figure":
        """Draw the space-time picture, profiles, the drift and the step sizes.

        Save many times with ``t_eval`` to get the first. In more dimensions, pictures of
        the first and last state replace the first two. The drift leaves out what was
        supplied. A system shows its entries against time, or its profiles if it is large.

        Parameters
        ----------
        xlim : pair of floats
            The range of x.
        show : {"modulus", "density", "phase", "spectrum"}
            By default the modulus. In three dimensions the default is the density, which
            is integrated along each axis in turn, and the modulus and the phase are
            sliced. The phase is left out where the modulus is under 1% of its peak.
        through : (x, y, z)
            The point that the three slices share. By default, the middle of the box.
        """
        from ..plots.overview import overview

        return overview(self, xlim, True, show=show, through=through)

    def plot_spectrum(self, *, klim: Range = None, floor: float = -80) -> "Figure":
        """Draw the power of each mode in decibels: its evolution, and three profiles.

        The scale runs from ``floor`` to 0 dB, the strongest mode that is drawn, and
        ``klim`` is the range of k. A mode is ``exp(i k x)``, or a sine or cosine on a grid
        that is not periodic. More dimensions show the first and the last state.
        """
        from ..plots.overview import overview

        return overview(self, klim, False, show="spectrum", floor=floor)

    def animate(
        self,
        *,
        xlim: Range = None,
        max_frames: int = 100,
        show: str | None = None,
        through: Point = None,
    ) -> "FuncAnimation":
        """Animate the saved times, or ``max_frames`` of them. The rest is as for `plot`.

        The result plays in a notebook, and ``.save("run.gif")`` writes it to a file.
        """
        from ..plots.animation import animate

        return animate(self, xlim, max_frames, show=show, through=through)

    def save(self, path: str | PathLike[Any]) -> None:
        """Write one ``.npz`` file, which `load` or plain NumPy reads.

        If the write fails, an older file at the path stays whole.
        """
        save(self, path)


def join(stretches: Iterable[Solution]) -> Solution:
    """Join solutions, each of which starts where the one before ends.

    A jump of the state or of the equation counts as supplied, so ``mass - mass_supplied`` and
    ``energy - energy_supplied`` go on smoothly. The time of a jump appears twice, with the
    states before and after. The result has the last stretch's problem, method and settings, so
    it can be resumed, and the monitors that all stretches share.

    Examples
    --------
    >>> import nlstools as nls
    >>> sol = nls.solve(nls.bound_state(1, nls.FourierGrid(-32, 32, 512)), (0, 1))
    >>> whole = nls.join([sol, sol.resume(2, u0=sol.u[-1] / 2)])
    >>> whole.t, whole.mass_supplied.round(9)
    (array([0., 1., 1., 2.]), array([ 0. ,  0. , -1.5, -1.5]))
    """
    parts = _checked(stretches)
    last, kept, supplied = parts[-1], [slice(None)], [parts[0]._supplies()]
    for a, b in pairwise(parts):
        before = a._values()[-1]
        jump = b._starting_values() - before
        smooth = (abs(jump) <= 1e-13 * abs(before).max(initial=0)).all()
        repeats = smooth and a.t[-1] == b.t[0] and np.array_equal(a.u[-1], b.u[0])
        kept.append(slice(int(repeats), None))
        supplied.append(supplied[-1][-1] + jump + b._supplies())

    def joined(arrays: Iterable[Array]) -> Array:
        return np.concatenate([each[rows] for each, rows in zip(arrays, kept)])

    def columns(names: Iterable[str]) -> dict[str, Any]:
        return {n: np.concatenate([each.steps[n] for each in parts]) for n in names}

    shared = set.intersection(*(set(each.steps.monitors) for each in parts))
    monitors = columns(name for name in last.steps.monitors if name in shared)
    steps = Steps(**columns(STEP_COLUMNS), monitors=monitors)
    totals = zip(*(astuple(each.stats) for each in parts))
    stats: Any = [sum(x) if type(x[0]) is int else max(x) for x in totals]
    assert parts[0].settings and last.settings
    span = parts[0].settings.span[0], last.settings.span[1]
    settings, problem = replace(last.settings, span=span, joined=True), last.problem
    if len({repr(each.problem.exact) for each in parts}) > 1:
        problem = problem._with(exact=None, t0=0.0)
    own = ["mass", "energy"] if isinstance(problem, Problem) else ["invariants"]
    whole = {n: joined(getattr(each, n) for each in parts) for n in ("t", "u", *own)}
    record = problem, last.method, steps, Stats(*stats), settings, joined(supplied)
    sol = Solution(whole["t"], whole["u"], *record)
    vars(sol).update(whole)  # each stretch has its own energy
    return sol


def _checked(stretches: Any) -> list[Solution]:
    wanted = "a list of solutions"
    parts = list(checks.instance("stretches", stretches, Iterable, wanted))
    known = (checks.instance("stretches", s, Solution, wanted).settings for s in parts)
    if not parts or not all(known):
        raise ValueError("join needs one or more solutions, from release 1.1 or later.")
    for a, b in pairwise(parts):
        same_invariants = a._values().shape[1] == b._values().shape[1]
        if not (a._can_go_on_as(b.problem) and same_invariants):
            raise ValueError("The stretches must have one grid and one kind of state.")
        if a.t[-1] != b.settings.span[0]:
            later = f"A stretch that starts at t = {b.settings.span[0]}"
            raise ValueError(f"{later} cannot follow one last saved at t = {a.t[-1]}.")
    return parts
