"""The parts of one run, with kernels in place of their NumPy code."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..checks import Array
from ..core import imex
from ..core.rules import Candidate, Corrected, StepFunction, Trial
from ..core.state import WORK, State
from ..corrections.base import MAX_MOVE, Balances
from ..corrections.relaxation import OUTWARD, MultipleRelaxation
from ..corrections.weighted_projection import WeightedProjection
from ..steppers import adams, doubling
from ..steppers.base import cache_within_budget
from . import kernels

BREATH = 2**21  # a sweep returns after this many points, so that Ctrl-C is heard


def count(nonlinear_terms: int, transforms: int) -> None:
    work = WORK.get()
    work.nonlinear_terms += nonlinear_terms
    work.transforms += transforms


class Parts:
    """It takes over the transforms and N of a problem, which must be the run's own copy."""

    def __init__(self, problem: Any) -> None:
        self.problem, self.grid, grid = problem, problem.grid, problem.grid
        self.shape, self.rows = problem.u0.shape, grid.rows
        V = np.zeros(self.shape) + (
            0 if problem.potential is None else problem.potential
        )
        beta, K = np.array(problem.beta, ndmin=2), problem.kinetic.frequency.flatten()
        box = (*(1, 1, *grid.shape)[-3:], grid.threads)
        self.model = box, beta, grid.rows(V), K, float(grid.weights.sum())
        vars(grid)["_transform"], vars(problem)["_nonlinear_modes"] = self, self.slope
        self.backward = partial(self.forward, forward=False)

    def take_over(self, scheme: Any, method: Any, estimate: bool) -> None:
        """Put in each part that has a kernel, which is the method named for its kind.

        Any other part still gains by N and the transforms, and so does a forced run.
        """
        base, correction, closed = (
            method.base,
            method.correction,
            not self.problem.forced,
        )
        if closed and hasattr(self, base.kind):
            scheme.step = getattr(self, base.kind)(base, estimate)
        if closed and type(correction) in (WeightedProjection, MultipleRelaxation):
            scheme.correct = partial(getattr(self, correction.kind), scheme.correct)

    def forward(self, u: Array, forward: bool = True) -> Array:
        rows = self.rows(np.ascontiguousarray(u, complex))
        kernels.transform(self.model[0], rows, out := np.empty_like(rows), forward)
        return out.reshape(u.shape)

    def slope(self, u: State) -> Array:
        if u.nonlinear is None:
            u.nonlinear, values = np.empty(self.shape, complex), self.rows(u.values)
            kernels.slope(self.model, values, self.rows(u.nonlinear))
            count(1, 1)
        return u.nonlinear

    def error_norm(self, trial: Any, rtol: Any, atol: Any) -> float:
        u, error = self.rows(trial.new.values), self.rows(trial.error.values)
        tolerances = np.empty((len(u), 2))
        tolerances[:, :1], tolerances[:, 1:] = rtol, atol
        return kernels.error_norm(u, error, tolerances)

    def splitting(self, base: Any, estimate: bool) -> StepFunction:
        fractions, index = np.unique(base.linear[base.linear != 0], return_inverse=True)
        flows, K = np.column_stack([base.nonlinear, 0 * base.linear - 1]), self.model[3]
        flows[base.linear != 0, 1] = index
        chunks = np.array_split(flows, 1 + len(flows) * self.problem.u0.size // BREATH)

        @cache_within_budget(16 * len(fractions) * len(K))
        def ahead(dt: float) -> Array:
            out = np.empty((len(fractions), len(K)), complex)
            kernels.propagators(K, dt * fractions, out)
            return out

        def advance(t: float, state: State, dt: float) -> Trial:
            u = state.values.copy()
            for chunk in chunks:
                kernels.sweep(self.model, self.rows(u), chunk, dt, ahead(dt))
            count(len(flows), 2 * len(index))
            return Trial(State(self.grid, values=u))

        return doubling.step_function(advance, estimate, *base.doubling)

    nystrom = splitting

    def imex(self, base: Any, estimate: bool) -> StepFunction:
        sums = imex.StageSums(1 + 2 * len(base.b), self.problem)
        table, rows = imex.interleaved(base), [*map(self.rows, sums.rows)]
        times = base.c, base.a_implicit.sum(axis=1)
        of_u = np.arange(len(table)) < len(table) - 1
        weights = lru_cache(2)(lambda dt: np.column_stack([of_u, dt * table]))

        def step(t: float, u: State, dt: float, memory: None) -> Trial:
            sums.rows[0], w = u.modes, weights(dt)
            for i, a in enumerate(base.a_implicit.diagonal().tolist()):
                known = self.rows(sums.combine(w[i, : 2 * i + 1]))
                kernels.imex_stage(
                    self.model, a * dt, known, *rows[2 * i + 1 : 2 * i + 3]
                )
            count(len(base.b), 2 * len(base.b))
            new = State(self.grid, modes=sums.combine(w[-2]))
            error = State(self.grid, modes=sums.combine(w[-1])) if estimate else None
            return Trial(new, error, directions=partial(sums.spare, dt, 2, *times))

        return step

    def exponential_adams(self, base: Any, estimate: bool) -> StepFunction:
        return base.bind(self.problem, estimate, partial(Pece, self))

    def WP(self, plain: Any, step: Candidate) -> Corrected | None:
        """A step that is hard to correct is left to ``plain``, the NumPy code."""
        state = new = step.new
        targets, (masses, energy) = np.array(step.targets), Balances.of(step.targets)
        omega = energy.size / (sum([mass.size for mass in masses]) or 1)
        error = plain._error(step, step.old, new, omega)
        weights, depth = np.empty(error.shape), plain._depth
        for n in range(8):
            u, out = self.rows(state.modes), np.empty_like(error)
            excess = kernels.find_excess(
                self.model, u, self.rows(state.values), targets
            )
            if excess <= (kernels.NOISE if n else kernels.ROUND_OFF):
                return Corrected(state)
            given = self.model, u, self.rows(self.slope(state)), error, targets
            state = State(self.grid, modes=out.reshape(self.shape))
            if kernels.project(*given, omega, depth, not n, weights, out):
                return Corrected(state)
            length = max(new.distance(step.old), MAX_MOVE * new.norm())
            if not state.distance(new) <= MAX_MOVE * length:
                break
        return plain(step)

    def MR(self, plain: Any, step: Any) -> Corrected | None:
        basis = step.new, step.new.plus([-1], [step.old]), step.error
        fields = [x.modes for x in basis], [x.values for x in basis]
        u, values = np.reshape(fields, (2, 3, *self.model[2].shape))
        targets, sums = np.array(step.targets), np.zeros((8, 6))
        kernels.expand(
            self.model, u, values, np.empty((6 * len(u[0]), u.shape[2])), sums
        )
        kernels.find_excess(self.model, u[0], values[0], targets)
        _, mass, sums[0, 0] = targets[:-1].sum(axis=0)
        _, energy, sums[1, 0] = targets[-1]
        sigma, delta = kernels.root(sums, mass, energy, OUTWARD)
        if np.isnan(sigma):
            return plain(step)
        return Corrected(
            step.new.plus([sigma, delta], basis[1:]), 1 + sigma, 0.0, delta
        )


class Pece(adams.Pece):
    def __init__(self, parts: Parts, problem: Any, order: int) -> None:
        super().__init__(problem, order)
        self._model = parts.model

    def table(self, s: float) -> Array:
        out = np.empty((self._order + 2, self._mu.size), complex)
        kernels.phi_table(self._omega, self._mu, s, out)
        return out

    def predict(
        self, table: Array, rule: Array, u: State, old: Array, rows: int = 2
    ) -> Any:
        out = np.empty((rows, *u.modes.shape), complex)
        kernels.predict(table, rule, u.modes.reshape(1, -1), old, out.reshape(rows, -1))
        return out

    def step(self, t: float, u: State, dt: float, rule: Array, old: Array) -> Any:
        table, slopes = self._on_ladder(dt), adams._combine(rule[:-2, :-1], old)
        out, rows = self.predict(table, rule, u, old, 5), self._model[2].shape
        values = np.empty_like(out[0])  # apart from the rest, since it may be saved
        arrays = out.reshape(5, *rows), values.reshape(rows)
        kernels.correct(self._model, table[-1:], rule[-1], slopes, *arrays)
        count(2, 4)
        new = State(u.space, modes=out[0], values=values)
        new.nonlinear = out[4]
        return new, State(u.space, modes=out[1], values=out[2]), out[3], slopes, None
