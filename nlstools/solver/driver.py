"""A run: the time loop, with what is saved, watched and reported around it."""

from collections import deque
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from itertools import pairwise
from math import copysign, inf, ulp

import numpy as np

from .. import checks
from ..core import WORK, Scheme, State, Step, Target, Window, Work
from ..core.landing import reach, side_step
from ..errors import Breakdown, IntegrationError
from ..hints import Any, Array, Callable, Iterator
from ..problem import Override, Problem, Source, density
from . import guards, recorder, tolerance
from .ledger import Ledger
from .look import Look
from .method import Method
from .record import Settings
from .switch import Switch

# The class of the result, the times to save, the callback, and whether to show progress.
Output = tuple[type, list[float] | None, recorder.Watcher | None, bool]


class Frame:
    """The problem in the modes that the base needs, and without its potential's level.

    A constant in V only turns the phase, but a step controller would have to follow it.
    So an adaptive run steps ``exp(i level t) u``, whose potential has the mean 0.
    """

    def __init__(self, problem: Any, method: Method, start: float) -> None:
        diagonal = method.base.needs_diagonal
        self.problem = problem._diagonalised() if diagonal else problem
        self._rate: Array | None = None
        if not isinstance(problem, Problem):
            return
        self._levels, potential = np.zeros(problem.components), problem.potential
        # A reader's own term, step or invariant may depend on the phases.
        uses = {use for part in method.parts for use in part.uses}
        foreign = problem._of_kind(Override) or uses & {"problem", "invariant"}
        if potential is None or not method.controller or foreign:
            return
        r, grid = density(problem.u0), problem.grid
        integrals = grid.integrate(r), grid.integrate(potential * r)
        masses, weighted = np.reshape(integrals, (2, problem.groups, -1)).sum(axis=2)
        self._levels += weighted / np.where(masses, masses, 1)
        level = self._levels.reshape(-1, *[1] * (problem.u0.ndim - 1))
        self._rate = rate = -1j * level

        def turned_source(t: float, u: Array) -> Array:
            turn = np.exp(rate * (t - start))
            return problem._of_kind(Source)[0].rate(t, turn * u) * turn.conj()

        source = problem.source and turned_source
        self.problem = self.problem._with(potential=potential - level, source=source)

    def values(self, elapsed: float, state: State) -> Array:
        """u itself, at this signed time from the start."""
        u = state.values
        return u if self._rate is None else np.exp(self._rate * elapsed) * u

    def supplied(self, supply: Any) -> Array:
        """What the problem as given was supplied with: its energy counts the level."""
        *masses, energy = supply + np.zeros(len(self._levels) + 1)
        return np.array([*masses, energy + self._levels @ masses])


class Integrator:
    """A method, set up for one problem and one span."""

    def __init__(self, problem: Any, method: Method, settings: Settings) -> None:
        (start, end), base, correction = settings.span, method.base, method.correction
        self._method, self._span, self._window = method, settings.span, Window()
        self.frame = Frame(problem, method, start)
        self.problem = stepped = self.frame.problem._with(_window=self._window)
        self._switch = Switch(stepped, method, settings.compiled)
        rule, self._stops = method.controller, list(settings.breakpoints)
        look = None
        if start != end and tolerance.depends_on_time(problem):
            look = Look(problem, settings.span, (rule and rule.max_step) or inf)
            look.check_repeatable(start)
            self._stops += look.stops if rule else []
        self.control = tolerance.control(stepped, method, settings, look, self._switch)
        wanted = correction and correction.estimate and base.embedded_order
        self._estimates = bool(rule or wanted)
        self.invariants = correction.kept(stepped) if correction else []
        correct = correction.bind(stepped) if correction else None
        clock = start, copysign(1, end - start), 4 * ulp(max(abs(start), abs(end)))
        parts = base.bind(stepped, self._estimates), correct, base.order, *clock
        self.scheme = Scheme(*parts)
        if problem.forced:
            self.scheme = Ledger(*parts, stepped, self.invariants, bool(rule))
        u0, kept = problem.u0, self.invariants
        values = [checks.real("An invariant of u0", f(u0)) for f in kept]
        targets = [Target(value, f.size(u0)) for value, f in zip(values, kept)]
        state = State(stepped.space, values=u0)
        self.first = Step(0.0, state, targets, self.control.first)

    def steps(self) -> Iterator[tuple[Step, Step]]:
        """Each step with the one before it, from each breakpoint to the next."""
        (start, end), last, close = self._span, self.first, self.scheme.resolution
        way, edges, stops = self.scheme.direction, [start], np.sort(self._stops)
        for t in stops[:: int(way)].tolist():
            if min(way * (t - edges[-1]), way * (end - t)) > 4 * close:
                edges.append(t)
        offer = partial(self._switch.offer, self.scheme, self._estimates)
        offer(0.0)
        for a, b in pairwise([*edges, end]):
            low, high = min(a, b), max(a, b)
            after = low + close if (abs(stops - low) <= 4 * close).any() else -inf
            before = high - close if (abs(stops - high) <= 4 * close).any() else inf
            self._window.jumps = after, before
            self._window.ends = max(low, after), min(high, before)
            for step in reach(self.scheme, self.control, last, abs(b - start)):
                yield last, step
                last = step
                offer(step.elapsed / abs(end - start))
            last = last._replace(trial=None)  # old slopes do not hold past a jump

    def between(self, before: Step, after: Step, elapsed: float) -> Step:
        """The state inside a step, from dense output if there is any that can be corrected."""
        scheme, method, dt = self.scheme, self._method, elapsed - before.elapsed
        moves_clock = method.correction and method.correction.moves_clock
        if after.trial and after.trial.dense and not moves_clock:
            trial = after.trial.dense(scheme.direction * dt)
            if relaxed := scheme.relax(before, trial, dt):
                step = scheme.accept(before, trial, dt, relaxed, dt)
                return step._replace(elapsed=elapsed)
        return side_step(scheme, before, after, elapsed, not method.base.needs_control)


def run(*arguments: Any) -> Any:
    """A run in a context of its own: NumPy's settings and the work count end with it."""
    return copy_context().run(_run, copy_context(), *arguments)


def _run(
    user_context: Any, problem: Any, method: Method, settings: Settings, output: Output
) -> Any:
    kind, times, callback, progress = output
    np.seterr(all="ignore")  # overflow in a trial step is expected, and is dealt with
    WORK.set(Work())
    try:
        integrator = Integrator(problem, method, settings)
    except Breakdown as cause:
        raise ValueError(str(cause)) from None
    start, first, length = settings.span[0], integrator.first, settings.length
    record = recorder.Recorder(integrator.frame, settings, first, user_context)
    field_guard = guards.FieldGuard(integrator.problem, method, settings)
    correction_guard = guards.CorrectionGuard(integrator.problem, method, integrator)
    way, between = integrator.scheme.direction, integrator.between
    # Each time to save, with the time that has elapsed then.
    due = deque((t, min(max(way * (t - start), 0), length)) for t in times or ())

    def save_until(before: Step, step: Step) -> None:
        if times is None:
            record.save(record.time(step), step)
        while due and due[0][1] <= step.elapsed:
            t, elapsed = due.popleft()
            inside = elapsed < step.elapsed
            record.save(t, between(before, step, elapsed) if inside else step)

    def result(cut_short: bool) -> Any:
        t, u, supplied = record.saved(cut_short)
        steps, stats = record.steps(field_guard.tail)
        return kind(t, u, problem, method, steps, stats, settings, supplied)

    stopped = False
    try:
        with progress_bar(progress) as show:
            save_until(first, first)
            field_guard.look(start, first)
            for n, (before, step) in enumerate(integrator.steps(), 1):
                save_until(before, step)
                record.accept(step)
                correction_guard.look(record.t, before, step)
                field_guard.look(record.t, step)
                show(step.elapsed / length)
                if stopped := callback is not None and record.is_stopped_by(callback):
                    break
                if n == settings.max_steps and step.elapsed != length:
                    advice = "Raise max_steps, dt or rtol."
                    raise Breakdown(f"it has taken max_steps = {n} steps. {advice}")
            field_guard.look(record.t, record.last, closely=True)
            correction_guard.conclude(record.t)
    except Breakdown as cause:
        pace = f"rtol = {settings.rtol:g}" if settings.rtol else f"dt = {settings.dt:g}"
        what = f"{method} stopped at t = {record.t:.8g}: {cause}"
        message = f"{what} The run had {pace}, on {problem}."
        raise IntegrationError(message, result(True)) from None
    except BaseException as error:  # an interrupt, or a fault in a user's function
        recorder.rescue(error, result(True), f"The run up to t = {record.t:.8g}")
        raise
    return result(stopped)


@contextmanager
def progress_bar(wanted: bool, label: str = "") -> Iterator[Callable[[float], Any]]:
    """A function that shows the fraction that is done, as text that a saved notebook keeps."""
    if not wanted:
        yield lambda fraction: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}, {remaining} to go"
    with tqdm(total=1000, desc=label, bar_format=layout) as bar:
        yield lambda fraction: bar.update(round(1000 * fraction) - bar.n)
