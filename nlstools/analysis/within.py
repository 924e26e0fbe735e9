"""Solving to a given error, by mending whichever part of the estimate is too large."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, inf, log

import numpy as np

from .. import checks
from ..core import Equation
from ..errors import IntegrationError
from ..hints import Any, Array
from ..problem import Problem
from ..solver import options
from ..solver.recorder import rescue
from ..solver.solution import Solution, solve
from .estimate import FAILURES, QUIET, UNCHECKED, Repeats
from .regrid import Maker, arrays, fringe, pulses, regridded, ripple, widened

SAFETY = 2  # an estimate may be this many times too small
TIGHTEST = 1e-13  # with a smaller rtol, round-off takes over
AMPLIFIED = 1e4  # an equation that enlarges a change so many times is unstable
UNRESOLVED = 1e-3  # with such a spectral tail, a run is not worth finishing
WIDENINGS = 3  # at most so many before a run: a slowly fading u0 may never be done
PEAK_GROWTH = 1.2  # in a collapse, each finer grid lets the peak grow by this factor
MOST_REFINED = 32  # it is believed when the grid has this many times the points


class GiveUp(Exception):
    """Why the error cannot be met."""


def solve_within(
    problem: Equation,
    span: tuple[float, float],
    error: float,
    *,
    t_eval: Any = None,
    method: Any = None,
    breakpoints: Any = (),
    make: Maker = None,
    progress: bool = False,
    max_work: float = 1e9,
) -> Solution:
    """Solve with an estimated error of at most half of ``error``, in every saved state.

    It tightens the tolerance, refines the grid and widens the domain as needed. The
    result is on ``sol.problem.grid``, and has its `ErrorEstimate` as ``sol.estimate``.
    That estimate is always complete. For a `System` only the tolerance changes.

    Parameters
    ----------
    problem, span, t_eval, breakpoints
        As for `solve`. Give u0 and the potential as functions, so that they can be
        sampled again.
    error : float
        The largest ``|u - true u|`` that is allowed.
    method : optional
        A method with ``(EC)``, in place of the default.
    make, progress
        As for `estimate_error`.
    max_work : float
        A limit on points times steps, over all runs. The default takes some minutes.

    Raises
    ------
    IntegrationError
        If chaos, collapse, round-off or ``max_work`` is in the way, or a part of the
        error cannot be checked. Its ``.solution`` is the best run so far, as is that
        of an interrupt.

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(1, nls.FourierGrid(-8, 8, 32))
    >>> sol = nls.solve_within(problem, (0, 1), 1e-6)
    >>> sol.problem.grid.upper > 8, bool(sol.error.max() < 1e-6)
    (True, True)
    """
    checks.instance("problem", problem, Equation, "a Problem or a System")
    if not options.method(method, problem, None).controller:
        raise ValueError("solve_within chooses the steps, so method needs (EC).")
    checks.optional(checks.function, "make", make, "make(grid)")
    error, work = checks.positive("error", error), checks.positive("max_work", max_work)
    asked = {"span": options.span(span, problem), "method": method, "t_eval": t_eval}
    asked |= {"breakpoints": breakpoints, "progress": progress} | QUIET
    search = Search(problem, error / SAFETY, make, work, asked)
    try:
        return search.find()
    except BaseException as cause:
        if (best := search.best or getattr(cause, "solution", None)) is None:
            raise
        size = best.estimate.total if best.estimate else inf
        has = f"an estimated {size:.1e}" if size < inf else "an unknown error"
        unmet = f"The error {error:g} was not met"
        if isinstance(cause, GiveUp | IntegrationError):
            message = f"{unmet}: {cause} The best run has {has}."
            raise IntegrationError(message, best) from None
        rescue(cause, best, f"{unmet}. The best run, which has {has},")
        raise


@dataclass
class Search:
    """The problem and the keywords of the next run, and the best run so far."""

    problem: Any
    aim: float
    make: Maker
    work: float
    asked: dict[str, Any]
    best: Any = None

    def find(self) -> Solution:
        """Run, estimate, and mend the largest part, until the estimate meets the aim."""
        relative = self.aim / float(abs(self.problem.u0).max() or 1)
        self._roughest = max(UNRESOLVED, relative)
        self.asked["rtol"] = min(max(relative / 100, TIGHTEST), 1e-5)
        self.asked["callback"] = self._count
        # Ends that cut u0 short make it rough, and rough runs are slow.
        with suppress(GiveUp):  # it recurs when there is a run to return
            for _ in range(WIDENINGS * isinstance(self.problem, Problem)):
                self._move(finer=1, if_cut=True)
        while True:
            sol, watch = self._run(), {"callback": self._count}
            repeats = Repeats(sol, self.make, self.asked["progress"], watch)
            estimate = repeats.estimate(self.aim / 3)  # more would blur the others
            if not self.best.estimate or estimate.total <= self.best.estimate.total:
                self.best = replace(sol, estimate=estimate)
            if estimate.time > self.aim / 3:
                self.asked["breakpoints"] = repeats.stops
                self._tighten(sol, estimate.time)
            elif estimate.total <= self.aim:
                return replace(sol, estimate=estimate)
            elif gaps := [n for n in estimate.notes.items() if UNCHECKED in n[1]]:
                raise GiveUp("the {} was {}".format(*gaps[0]))
            elif (estimate.domain or 0) > (estimate.grid or 0):
                self._move(finer=1)
            else:  # finite elements are of second order
                halvings = min(ceil(log(2 * estimate.total / self.aim, 4)), 4)
                self._move(finer=2 if sol.problem.grid.spectral else 2**halvings)

    def _run(self) -> Solution:
        """A whole run, on the first grid that resolves it."""
        growing: list[float] = []  # the peak at which each grid in turn gave out
        while True:
            self._unresolved_peak = 0.0
            watched: dict[str, Any] = self.asked | {"callback": self._watch}
            sol = solve(self.problem, **watched)
            self.best = self.best if self.best and self.best.estimate else sol
            if not (peak := self._unresolved_peak):
                return sol
            grew = growing and peak > PEAK_GROWTH * growing[-1]
            growing = [*growing, peak] if grew else [peak]
            if 2 ** (self.problem.grid.ndim * (len(growing) - 1)) >= MOST_REFINED:
                what = f"the solution seems to collapse near t = {sol.t[-1]:.4g}."
                why = f"Each finer grid lets its peak grow, now to {peak:.3g}."
                raise GiveUp(f"{what} {why} End sooner, or start from a finer grid.")
            self._move(finer=2)

    def _tighten(self, sol: Solution, found: float) -> None:
        """Lower rtol. If it is at its limit, nudge u0 to learn what is in the way."""
        if (rtol := self.asked["rtol"]) > TIGHTEST:
            self.asked["rtol"] = max(rtol * self.aim / (20 * found), TIGHTEST)
            return
        u0, size = self.problem.u0, abs(sol.u).max()
        if found < AMPLIFIED * TIGHTEST * size:
            raise GiveUp("round-off allows no more. Ask for a larger error.")
        angle = 2 * np.pi * (np.indices(u0.shape).T / u0.shape).sum(-1).T
        nudge = min(found, 1e-6 * size) * np.exp(np.cos(angle + 1))  # rough is slow
        moved = solve(self.problem.replace(u0=u0 + nudge), **self.asked).u - sol.u
        why = "The solution is chaotic or unstable, so shorten the span."
        if abs(moved).max() < AMPLIFIED * nudge.max():
            why = "The solution is stable, but may be rough in time: give breakpoints=."
        raise GiveUp(f"at rtol = {rtol:g} the steps still leave {found:.1e}. {why}")

    def _move(self, finer: int, if_cut: bool = False) -> None:
        """Go to a finer grid, or with ``finer=1`` to a wider domain."""
        problem, grid, make = self.problem, self.problem.grid, self.make
        start, end = self.asked["span"]
        try:
            kinds = pulses(problem, make, np.linspace(start, end, 8))
            if if_cut and (fringe(problem.u0, grid) * kinds).max() <= self.aim:
                return
            for name in arrays(problem) * (finer == 1 and not make):
                if (cut := ripple(getattr(problem, name), grid).max()) > self.aim:
                    why = f"{name} is an array, and still varies by {cut:.1e} near the ends."
                    raise GiveUp(f"{why} Give it as a function, or on a wider domain.")
            new = grid.scaled(finer) if finer > 1 else widened(grid, kinds)
            moved = regridded(problem, new, make)
            moved._force(start, moved.u0)  # a function that holds arrays fails here
        except FAILURES as error:
            why = f"the problem cannot go to a larger grid ({error})."
            raise GiveUp(f"{why} If it is tied to its own, give make=.") from None
        self.problem = moved

    def _count(self, t: float, u: Array) -> None:
        self.work -= u.size
        if self.work < 0:
            raise GiveUp(f"it has used up max_work, with states of shape {u.shape}.")

    def _watch(self, t: float, u: Array) -> None:
        self._count(t, u)
        grid = getattr(self.problem, "grid", None)
        if grid and grid.spectral_tail(grid.to_modes(u)) > self._roughest:
            self._unresolved_peak = float(abs(u).max())
            raise StopIteration
