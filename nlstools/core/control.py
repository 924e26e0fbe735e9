"""Step size control: Section 3.2.3 of the article. How wrong is a step, and what is next?"""

from dataclasses import dataclass
from math import floor, inf, isfinite, log2, sqrt

import numpy as np

from .. import checks
from ..errors import Breakdown
from ..hints import Any, Callable
from ..parts import Part
from .rules import Base, Trial
from .state import State
from .system import Equation

FAST_GROWTH = 1.5  # before a step grows by more, the base is asked for its limit

# measure(t, old, trial) is the error of a step from the time t, in units of the tolerance.
Measure = Callable[[float, State, Trial], float]


def error_norm(trial: Trial, rtol: Any, atol: Any) -> float:
    """The article's epsilon_n, for the worst component."""
    assert trial.error is not None
    rows = trial.new.space.rows
    u, error = rows(trial.new.values), rows(trial.error.values)
    ratio = abs(error) / (atol + rtol * np.maximum(abs(u), abs(u + error)))
    return sqrt(np.vecdot(ratio, ratio).max() / u.shape[1])


@dataclass(kw_only=True, eq=False)
class ErrorControl(Part):
    """``(EC)``: choose each step from the embedded method's error estimate.

    A step is accepted if the root mean square of ``|u - u_embedded| / (atol + rtol
    max(|u|, |u_embedded|))`` is below 1 in each component. With that error and an
    embedded order q, the next step is ``safety * error ** (-1 / (q + 1))`` times this one.

    Parameters
    ----------
    safety : float
    min_factor, max_factor : float
        Bounds on the ratio of one step to the one before.
    max_step : float, optional
        A bound on the step itself. With a drive or a source, and for a `System`, it is by
        default a twentieth of the span.
    rungs : int, optional
        Round steps to a geometric ladder with this many rungs for each doubling, so
        that a method can reuse its exponentials. By default the base decides.
    """

    kind = name = "EC"

    safety: float = 0.9
    min_factor: float = 0.1
    max_factor: float = 5.0
    max_step: float | None = None
    rungs: int | None = None

    def __post_init__(self) -> None:
        settings = vars(self)  # a Part lets no attribute be set twice
        for name in "safety", "min_factor", "max_factor":
            settings[name] = checks.positive(name, settings[name])
        for name, check in ("max_step", checks.positive), ("rungs", checks.integer):
            settings[name] = checks.optional(check, name, settings[name])
        if not max(self.safety, self.min_factor) < 1 < self.max_factor:
            raise ValueError("Keep safety and min_factor below 1 and max_factor above.")
        if self.rungs and self.max_factor < 2 ** (1 / self.rungs):
            raise ValueError("max_factor is less than one rung, so no step could grow.")


class Fixed:
    """Accept every step, and return to the first dt after a shorter one."""

    def __init__(self, first: float) -> None:
        self.first = first

    def error(self, t: float, old: State, trial: Trial) -> float:
        if trial.failure:
            raise Breakdown(f"the next step failed: {trial.failure}")
        return 0.0

    def next_step(self, trial: Trial, dt: float, error: float) -> float:
        return self.first


@dataclass
class Adaptive:
    """An `ErrorControl` at work in one run."""

    rule: ErrorControl
    base: Base
    equation: Equation
    measure: Measure
    first: float

    def __post_init__(self) -> None:
        rule, base, equation = self.rule, self.base, self.equation
        self._order, self._longest = estimate_order(base), rule.max_step or inf
        self._growth = min(rule.max_factor, 2 if base.needs_control else inf)
        rungs = rule.rungs or base.rungs
        self._rungs = rungs if rungs and rule.max_factor >= 2 ** (1 / rungs) else None
        start = State(equation.space, values=equation.u0)
        self.first = min(self.first, base.longest_step(equation, start), self._longest)

    def error(self, t: float, old: State, trial: Trial) -> float:
        return inf if trial.failure else self.measure(t, old, trial)

    def next_step(self, trial: Trial, dt: float, error: float) -> float:
        """The article's dt_new = alpha (1 / epsilon_n)^(1 / (q + 1)) dt, within bounds."""
        rule, q = self.rule, trial.estimate_order or self._order
        if trial.failure:
            return dt / 2
        ideal = max(error, 1e-300) ** (-1 / (q + 1)) if isfinite(error) else 0
        factor = min(self._growth, max(rule.min_factor, rule.safety * ideal))
        if factor > FAST_GROWTH:
            limit = self.base.longest_step(self.equation, trial.new)
            factor = min(factor, max(limit / dt, 1))
        dt *= factor
        if rungs := self._rungs:
            dt = self.first * 2 ** (floor(rungs * log2(dt / self.first) + 1e-9) / rungs)
        return min(dt, self._longest)


Control = Fixed | Adaptive


def estimate_order(base: Base) -> int:
    """q, the lower of the two orders."""
    return min(base.order, base.estimate_order or base.order)
