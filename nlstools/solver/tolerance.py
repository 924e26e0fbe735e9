"""The step control of one run: what the error is measured against, and the first step."""

from math import inf

import numpy as np

from ..core import Equation, State, Trial
from ..core.control import Adaptive, Control, Fixed, Measure, estimate_order
from ..hints import Any, Array
from ..problem import Override, Problem
from ..steppers import Nystrom, Splitting
from .ledger import with_supply_error
from .method import Method
from .record import Settings

FORCED_STEPS = 20  # at least, if the equation depends on time
ROOM = 25  # the domain counts as at most this many widths of what is in it


def depends_on_time(problem: Equation) -> bool:
    return not isinstance(problem, Problem) or bool(problem.drive or problem.source)


def control(
    problem: Any, method: Method, settings: Settings, look: Any, switch: Any
) -> Control:
    """Fixed steps of dt, or steps that meet the tolerances. The `Switch` has their norm."""
    length, dt, rtol = settings.length, settings.dt, settings.rtol
    base, rule = method.base, method.controller
    stable = base.stable_step(problem) if isinstance(base, Splitting) else inf
    if rule is None or rtol is None:
        if min(dt or inf, length) > stable:
            why = "has stages that run backward in time, and this loss makes them unstable"
            raise ValueError(f"{base.name} {why}. Use dt under {stable:.3g}, or S2.")
        return Fixed(dt or inf)
    forced = length / FORCED_STEPS if length and depends_on_time(problem) else inf
    if (longest := min(rule.max_step or forced, stable)) < inf:
        rule = rule._with(max_step=longest)
    measure = _measure(problem, rtol, settings.atol, look, switch)
    if method.correction and getattr(problem, "_exchanges_mass", False):
        measure = with_supply_error(measure, problem)
    share = rtol ** (1 / (estimate_order(base) + 1))
    share *= 4 if isinstance(base, Nystrom) and not problem.forced else 1  # its sweeps
    first = dt or min(length, share * _time_scale(problem, settings.span[0], length))
    return Adaptive(rule, base, problem, measure, first)


def _time_scale(problem: Equation, start: float, length: float) -> float:
    """The time in which either part of the equation moves u by its own size."""
    u = State(problem.space, values=problem.u0)
    parts = problem.operator.rate(u.modes), problem.slope(start, u)[0]
    rate = sum(State(u.space, modes=part).norm() for part in parts)
    time = u.norm() / rate if 0 < rate < inf else inf
    # A force may be asleep at the start, or u may be zero.
    return min(time or inf, length / 100) if depends_on_time(problem) else time


def _measure(problem: Any, rtol: float, atol: Any, look: Any, switch: Any) -> Measure:
    """The article's norm. With no atol, each component is held to rtol times its peak."""
    space, on_grid = problem.space, isinstance(problem, Problem)
    if atol is not None:
        given = np.reshape(atol, (len(space.rows(problem.u0)), -1))
        return lambda t, old, trial: switch.norm(trial, rtol, given)
    first = space.peaks(problem.u0)[:, None]
    apart = on_grid and problem.groups == problem.components
    sealed = apart and not problem._of_kind(Override)
    if sealed and not problem._exchanges_mass:  # each mass stays as it is
        strict = rtol / _dilution(space.rows(abs(problem.u0)))
        fixed = strict * np.where(first, first, first.max() or 1)
        return lambda t, old, trial: switch.norm(trial, strict, fixed)
    has_source = on_grid and problem.source is not None

    def measure(t: float, old: State, trial: Trial) -> float:
        sizes = space.rows(abs(trial.new.values))
        peaks = sizes.max(axis=1, keepdims=True)
        # No step from zero has a small relative error, so the sizes need a floor.
        floor = (1e-30 if sealed else 1e-7) * peaks.max() + np.finfo(float).tiny
        if not first.all():
            asleep = space.peaks(old.values)[:, None] == 0
            soon = look.soon(t)[:, None] * (first == 0) if look and has_source else 0
            waking = 1e-5 * (first.max() or 1) * (asleep & (soon == 0))
            floor = floor + soon / 1000 + waking
        tight: Any = rtol / _dilution(sizes) if on_grid else rtol
        return switch.norm(trial, tight, tight * np.maximum(peaks, floor))

    return measure


def _dilution(sizes: Array) -> Array:
    """By how much a mean over the whole domain understates each component's error."""
    r = (sizes / (sizes.max(axis=1, keepdims=True) + np.finfo(float).tiny)) ** 2
    bump = (r - r.mean(axis=1, keepdims=True)) ** 2  # a dip counts as a pulse does
    emptiness = bump.max(axis=1) / (bump.mean(axis=1) + np.finfo(float).tiny)
    return np.sqrt(np.maximum(emptiness / ROOM, 1))[:, None]
