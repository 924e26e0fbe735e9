"""The warnings of a run. Each guard looks at the accepted steps, and changes none."""

from collections import deque
from functools import cached_property

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter

from .. import errors
from ..core import LIMIT, Fixed, State, Step, march
from ..grids import RESOLVED
from ..hints import Any, Array
from ..problem import Problem
from .method import Method
from .record import Settings

STRIDE = 8  # a guard that may need a transform of its own looks once in this many steps
RIPPLE = 5  # short waves together may be this many times a guard's tolerance high
GROWTH = 10  # a tail that was too large from the start is reported again at this factor
CRAWLING = 2000  # this many more halvings than steps are reported before the run ends
SHORTER = 64  # over a step this much shorter, a method's own drift has all but vanished
HARM = 10  # a correction may multiply the error in a pulse's mass by this


class FieldGuard:
    """Watches the resolution and the ends, if the problem has a grid."""

    def __init__(self, problem: Problem, method: Method, settings: Settings) -> None:
        self._on_grid, self.tail = isinstance(problem, Problem), 0.0
        if self._on_grid:
            self._resolution = ResolutionGuard(problem, method, settings.resolution_tol)
            self._boundary = BoundaryGuard(problem, settings.boundary_tol)
            self._has_waves = problem.grid.diagonalised is problem.grid
            self._length, self._looks = settings.length, 0

    def look(self, t: float, step: Step, *, closely: bool = False) -> None:
        if not self._on_grid:
            return
        closely |= self._looks % STRIDE == 0 or step.dt * STRIDE**2 > self._length
        self._looks += 1
        if closely or self._has_waves:
            self.tail = max(self.tail, self._resolution.look(t, step, closely))
        if closely:
            self._boundary.look(t, step.state)


class ResolutionGuard:
    """Watches the shortest waves of each component.

    What an absorber leaves behind is measured against the field as it once was.
    """

    def __init__(self, problem: Problem, method: Method, tol: float | None) -> None:
        self._problem, self._base = problem, method.base
        self._waves, self._tolerance = problem.grid.diagonalised, tol
        self._fades, self._largest = problem._exchanges_mass, 0.0
        self._limit, self._first = tol or np.inf, True

    def look(self, t: float, step: Step, closely: bool) -> float:
        """Warn if need be, and return the spectral tail."""
        modes, dt = step.state.on(self._waves).modes, step.dt
        tail = measured = self._waves.spectral_tail(modes)
        if closely and tail <= self._limit < tail * len(self._waves.tail) / RIPPLE:
            tail = self._ripple(modes) / RIPPLE
        if self._fades and (norm := step.state.norm()):
            self._largest = max(self._largest, norm)
            tail *= norm / self._largest
        if tail > self._limit:
            self._limit = GROWTH * tail if self._first else np.inf
            errors.warn(self._message(t, tail, modes, dt), errors.ResolutionWarning)
        self._first = False
        return measured

    def _message(self, t: float, tail: float, modes: Array, dt: float) -> str:
        size = f"its spectral tail is {tail:.2e}, above resolution_tol = {self._tolerance:g}"
        found = f"at t = {t:.6g}: {size}. The answer may be wrong even if it conserves."
        fastest = self._problem._diagonalised().kinetic.norm
        formula = "pi over the largest kinetic frequency, pi / (alpha kmax^2)"
        step, limit = f"The step dt = {dt:.3g}", f"{formula} = {np.pi / fastest:.3g}"
        exact = self._base.needs_diagonal or "problem" in self._base.uses
        if (risky := exact and dt * fastest > np.pi) and self._has_spike(modes):
            remedy = f"Take a step below {limit}. A higher kmax only lowers that limit."
            return f"{step} resonates with short waves of the solution {found} {remedy}"
        use = f"{step} may resonate: try one below {limit}. Or use" if risky else "Use"
        check = "check that the solution fits the domain and that the step is stable."
        return f"The grid does not resolve the solution {found} {use} more points, or {check}"

    def _has_spike(self, modes: Array) -> bool:
        """Whether the spectrum has come to rise again. On a coarse grid it only falls."""
        waves, u0 = self._waves, self._problem.u0
        order = np.argsort(sum(k**2 for k in waves.wavenumbers), axis=None)
        bands = np.linspace(0, order.size, 12, endpoint=False, dtype=int)
        spectra = (waves.rows(abs(u)) for u in (waves.to_modes(u0), modes))
        first, now = (np.maximum.reduceat(s[:, order], bands, axis=1) for s in spectra)
        past_peak = np.arange(len(bands)) >= now.argmax(axis=1, keepdims=True)
        valley = np.minimum.accumulate(np.where(past_peak, now, np.inf), axis=1)
        return bool((now > 2 * np.maximum(valley, first)).any())

    def _ripple(self, modes: Array) -> float:
        """The height of the shortest waves in space, over the peak.

        On a wide background one mode dwarfs all others, but this does not depend on the width.
        """
        grid, sizes = self._waves, self._waves.rows(abs(modes))
        bound = np.fmax.reduce(sizes[:, grid.tail].sum(axis=1) / sizes.max(axis=1))
        if bound <= RIPPLE * self._limit:  # which spares two transforms
            return float(bound)
        short = np.zeros_like(modes)
        grid.rows(short)[:, grid.tail] = grid.rows(modes)[:, grid.tail]
        ripple, peak = (grid.peaks(grid.to_values(each)) for each in (short, modes))
        return float(np.fmax.reduce(ripple / peak))


class BoundaryGuard:
    """Watches each component at the ends of each axis, where it began negligible.

    Waves far shorter than any in u0 count for less: a long step sheds them as its error,
    and a wider domain is no cure for that.
    """

    def __init__(self, problem: Problem, tolerance: float | None) -> None:
        self._problem, self._tolerance = problem, tolerance or 0
        grid = problem.grid
        self._waves, self._first_peaks = grid.diagonalised, grid.peaks(problem.u0)
        meant = grid.walls or getattr(problem.exact, "wraps", False)
        share = grid.ends(problem.u0) / self._first_peaks
        self._watched = (share < self._tolerance / 100) & (not meant)  # no background
        # No peak is lower than the root mean square, so ends below this need no closer look.
        lowest = np.sqrt(np.min(problem.mass(problem.u0)) / grid.weights.sum())
        self._harmless = self._tolerance * lowest if self._watched.any() else np.inf
        inside = np.pad(np.ones(np.subtract(grid.shape, 2), bool), 1)
        self._rim = np.flatnonzero(np.broadcast_to(~inside, problem.u0.shape))

    def look(self, t: float, state: State) -> None:
        harmless, grid = self._harmless, self._problem.grid
        if harmless == np.inf or abs(state.values.take(self._rim)).max() <= harmless:
            return
        peaks = grid.peaks(state.values)
        # What an absorber leaves is small, wherever it is.
        if self._problem._exchanges_mass:
            peaks = np.maximum(peaks, self._first_peaks)

        def share(u: Array) -> float:
            return (grid.ends(u) / peaks)[self._watched].max()

        whole, limit = share(state.values), self._tolerance
        if whole <= limit:
            return
        long_waves = self._waves.to_values(self._filter * state.on(self._waves).modes)
        if max(whole / RIPPLE, share(long_waves)) > limit:
            self._harmless = np.inf
            what = f"By t = {t:.6g} the solution has reached the ends of the domain"
            what += f", with {whole:.2g} of its peak. It will come back in."
            remedy = "Widen the domain, absorb it, or pass boundary_tol=None."
            errors.warn(f"{what} {remedy}", errors.BoundaryWarning)

    @cached_property
    def _filter(self) -> Array:
        """It keeps the waves that are not far shorter than those of u0."""
        waves = self._waves
        k2 = sum(k**2 for k in waves.wavenumbers)
        u0 = abs(waves.to_modes(self._problem.u0))
        held = u0 >= RESOLVED * u0.max(tuple(range(-waves.ndim, 0)), keepdims=True)
        return np.exp(-((k2 / (k2 * held).max()) ** 2))


class CorrectionGuard:
    """Watches for a correction that crawls, costs an order, hides a loss or does harm.

    Its audits take steps of their own, so they come ever more rarely.
    """

    def __init__(self, problem: Any, method: Method, integrator: Any) -> None:
        self._method, self._problem = method, problem
        self._scheme, self._invariants = integrator.scheme, integrator.invariants
        foreign = "problem" in method.base.uses or type(problem) is not Problem
        self._may_hide_loss = foreign and not problem.forced
        # The defaults are adaptive and of high order. A benchmark tests them for harm.
        tested = method.controller and method.order > 4
        self._may_harm = isinstance(problem, Problem) and not tested
        self._floor = 1e-9 * abs(problem.u0).max(initial=0)  # of a pulse's height
        self._steps = self._halvings = self._large = self._signs = 0
        self._samples: deque[tuple[Step, Step]] = deque(maxlen=3)
        self._watching = method.correction is not None

    def look(self, t: float, before: Step, step: Step) -> None:
        if not self._watching:
            return
        self._steps += 1
        self._halvings += step.rejected[1]
        if step.delta:  # in (MR), the multiple of the error estimate that is added
            self._large += abs(step.delta) > 1
            self._signs += 1 if step.delta > 0 else -1
        if self._steps.bit_count() == 1:  # steps 1, 2, 4, 8, ...
            if step.delta:
                self._samples.append((before, step))
            if self._may_hide_loss:
                self._audit_loss(t, before, step.dt)
            if self._may_harm and self._steps % 3 == 1:  # 1, 4, 16, 64, ...
                self._audit_harm(t, before, step)
        if self._halvings > self._steps + CRAWLING:
            self.conclude(t)

    def conclude(self, t: float) -> None:
        method, on_grid = self._method, isinstance(self._problem, Problem)
        other = "(QR)" if on_grid else "leaving out a nearly dependent invariant"
        if self._halvings > self._steps:
            remedy = "rtol" if method.controller else "dt"
            if method.parts[-1].name not in ("QR", "WP", "EV"):
                remedy += f", or {other},"
            what = f"By t = {t:.6g}, {method} has halved {self._halvings} steps"
            what += f" that it could not correct, and accepted only {self._steps}."
            why = "The answer conserves, but its steps are shorter than asked."
            self._warn(f"{what} {why} A smaller {remedy} may cost less.")
        elif method.order % 2 and self._loses_order():
            why = "Its multiple of the error estimate does not shrink with dt."
            remedy = f"Use a base of even order{', or (QR)' * on_grid}."
            self._warn(f"{method} loses an order here. {why} {remedy}")

    def _loses_order(self) -> bool:
        """Whether delta is nearly always large or of one sign, and does not shrink with dt."""
        one_sided = abs(self._signs) * (self._steps > 8)  # fewer may agree by chance
        usual = max(self._large, one_sided) > max(3, 0.9 * (self._steps - 1))
        return usual and sum(self._keeps_delta(*each) for each in self._samples) >= 2

    def _keeps_delta(self, before: Step, step: Step) -> bool:
        """Whether delta levels off as the step is halved. To keep the order it must halve."""
        delta, level = step.delta, abs(step.delta) > 1
        for dt in step.dt / 2, step.dt / 4, step.dt / 8:
            start = before._replace(next_dt=dt)
            try:
                shorter = next(march(self._scheme, Fixed(dt), start, np.inf)).delta
            except errors.Breakdown:
                return False
            if not shorter:  # only round-off is left to correct
                break
            delta, level = shorter, abs(shorter / delta) > 0.75
            if level and abs(delta) > 1:  # a small one may still be on its way to zero
                break
        return level

    def _audit_loss(self, t: float, before: Step, dt: float) -> None:
        """Test a reader's code: does a much shorter step drift as fast?"""
        ends = [self._plain(before, h).state.values for h in (dt, dt / SHORTER)]
        for f, target in zip(self._invariants, before.targets):
            a, b = (f(u) - f(before.state.values) for u in ends)
            if not target.tolerates(b) and a * b > 0 and 2 * SHORTER * abs(b) > abs(a):
                what = f"Near t = {t:.6g} the steps of {self._method.base.name}"
                what += f" change {f} at a rate that does not shrink with dt."
                why = "That is a loss or gain, and the correction erases it."
                self._warn(f"{what} {why} Give it as a source, or drop the correction.")

    def _audit_harm(self, t: float, before: Step, step: Step) -> None:
        """Does one pulse pay for the mass that another loses? Two half steps are the judge."""
        grid, dt, u = self._problem.grid, step.gamma * step.dt, abs(before.state.values)
        window = np.array(u.shape) // 16 + 3
        window[: -grid.ndim] = 1  # each component by itself
        pulses = (u == maximum_filter(u, window, mode="wrap")) & (u > self._floor)
        if self._steps == 1:  # later, far lower humps may be the error's radiation
            heights, axes = np.where(pulses, u, u.max()), tuple(range(-grid.ndim, 0))
            self._floor = heights.min(axes, keepdims=True) / 100
        if grid.rows(pulses).sum(axis=1).max() < 2 or np.median(u) > u.max() / 2:
            return  # there is one pulse, or a background
        right = self._plain(self._plain(before, dt / 2), dt / 2).state.values
        plain, height = self._plain(before, dt).state.values, u[pulses]
        error = maximum_filter(abs(plain - right), window)[pulses] / height
        masses = abs(np.array([right, plain, step.state.values])) ** 2
        for axis, width in enumerate(window, 1):
            masses = convolve1d(masses, np.ones(width), axis, mode="wrap")
        true, lost, moved = masses[:, pulses]
        # A pulse may be as wrong, for its height, as the plain step leaves the highest.
        allowed = np.maximum(error, error[height.argmax()]) + LIMIT * u.max() / height
        harm = abs(moved / true - 1) / np.maximum(HARM * abs(lost / true - 1), allowed)
        if harm.max() > 1:
            what = f"Near t = {t:.6g}, {self._method} changes the mass of a pulse of"
            what += f" height {height[harm.argmax()]:.2g} to pay for another's error."
            remedy = f"compare with {self._method.base.name} alone, or use the default"
            self._warn(f"{what} The correction may do harm: {remedy}.")

    def _plain(self, last: Step, dt: float) -> Step:
        trial = self._scheme.attempt(last, dt)
        return last._replace(elapsed=last.elapsed + dt, state=trial.new, trial=trial)

    def _warn(self, message: str) -> None:
        if self._watching:
            self._watching = False
            errors.warn(message, errors.RelaxationWarning)
