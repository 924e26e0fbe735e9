"""The parts of one run, with kernels in place of their NumPy code."""

from functools import cache, lru_cache, partial

import numpy as np

from ..core import WORK, Candidate, Corrected, State, StepFunction, Trial, imex
from ..corrections.relaxation import OUTWARD, MultipleRelaxation
from ..corrections.weighted_projection import WeightedProjection, is_far
from ..hints import Any, Array
from ..steppers import adams
from ..steppers.base import cache_within_budget, step_function
from . import kernels

# A kernel returns after this many slopes at a point, so that Ctrl-C is heard.
BREATH = 2**21
CORRECTIONS = WeightedProjection, MultipleRelaxation


def count(nonlinear_terms: int, transforms: int) -> None:
    work = WORK.get()
    work.nonlinear_terms += nonlinear_terms
    work.transforms += transforms


class Parts:
    """It takes over the transforms and N of a problem, which must be the run's own copy."""

    def __init__(self, problem: Any) -> None:
        self.problem, self.grid, grid = problem, problem.grid, problem.grid
        self.shape, self.rows = problem.u0.shape, grid.rows
        V = np.full(self.shape, 0.0 if problem.potential is None else problem.potential)
        beta, K = np.array(problem.beta, ndmin=2), problem.kinetic.frequency.flatten()
        box = (*(1, 1, *grid.shape)[-3:], grid.threads)
        self.model = box, beta, grid.rows(V), K, float(grid.weights.sum())
        vars(grid).update(_forward=self.fft, _backward=partial(self.fft, forward=False))
        vars(problem).update(_nonlinear_modes=self.slope, _model=self.model)

    def take_over(self, scheme: Any, method: Any, estimate: bool) -> None:
        """Put in each part that has a kernel, which is the method named for its kind.

        Any other part still gains by N and the transforms, and so does a forced run.
        """
        base, correction = method.base, method.correction
        if not self.problem.forced and hasattr(self, base.kind):
            scheme.step = getattr(self, base.kind)(base, estimate)
        if not self.problem.forced and type(correction) in CORRECTIONS:
            scheme.correct = partial(getattr(self, correction.kind), scheme.correct)

    def fft(self, u: Array, forward: bool = True) -> Array:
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
        fractions, K = np.unique(base.linear[base.linear != 0]), self.model[3]

        @cache_within_budget(16 * len(fractions) * len(K))
        def ahead(dt: float) -> Array:
            out = np.empty((len(fractions), len(K)), complex)
            kernels.propagators(K, dt * fractions, out)
            return out

        @cache
        def chunks(sweeps: int) -> tuple[list[Array], int, int]:
            a, b, _ = np.transpose(base.flows(sweeps))
            flows = np.column_stack([a, np.where(b, fractions.searchsorted(b), -1)])
            parts = np.array_split(flows, 1 + len(a) * self.problem.u0.size // BREATH)
            return parts, len(a[a != 0]), 2 * len(b[b != 0])

        def advance(t: float, state: State, dt: float, sweeps: int = 1) -> Trial:
            u, (parts, *work) = state.values.copy(), chunks(sweeps)
            for flows in parts:
                kernels.sweep(self.model, self.rows(u), flows, dt, ahead(dt))
            count(*work)
            return Trial(State(self.grid, values=u))

        return step_function(advance, estimate, *base.doubling)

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
                f, g = rows[2 * i + 1 : 2 * i + 3]
                kernels.imex_stage(self.model, a * dt, known, f, g)
            count(len(base.b), 2 * len(base.b))
            new = State(self.grid, modes=sums.combine(w[-2]))
            error = State(self.grid, modes=sums.combine(w[-1])) if estimate else None
            return Trial(new, error, directions=partial(sums.spare, dt, 2, *times))

        return step

    def exponential_adams(self, base: Any, estimate: bool) -> StepFunction:
        fits = base.order == kernels.ORDER and 8 * self.problem.u0.size <= BREATH
        return base.bind(self.problem, estimate, fits and Pece)

    def WP(self, plain: Any, step: Candidate) -> Corrected | None:
        """A step that is hard to correct is left to ``plain``, the NumPy code."""
        state, model, rows = step.new, self.model, self.rows
        *masses, energy = step.targets
        omega = energy.size / (sum([mass.size for mass in masses]) or 1)
        error = plain._error(step, step.old, state, omega)
        targets, weights = _table(step), np.empty(error.shape)
        for n in range(8):
            u, out = rows(state.modes), np.empty_like(error)
            excess = kernels.find_excess(model, u, rows(state.values), targets)
            if excess <= (kernels.NOISE if n else kernels.ROUND_OFF):
                return Corrected(state)
            given = model, u, rows(self.slope(state)), error, targets
            state = State(self.grid, modes=out.reshape(self.shape))
            if kernels.project(*given, omega, plain._depth, not n, weights, out):
                return Corrected(state)
            if is_far(state, step.new, step.old):
                break
        return plain(step)

    def MR(self, plain: Any, step: Any) -> Corrected | None:
        states = step.new, step.old, step.error
        basis = np.array([[x.modes for x in states], [x.values for x in states]])
        u, values = basis = basis.reshape(2, 3, *self.model[2].shape)
        basis[:, 1] = basis[:, 0] - basis[:, 1]
        kernels.expand(self.model, u, values, sums := np.zeros((8, 6)))
        kernels.find_excess(self.model, u[0], values[0], targets := _table(step))
        sigma, delta = kernels.root(sums, targets, OUTWARD)
        if np.isnan(sigma):
            return plain(step)
        both = [1, sigma, delta] @ basis.reshape(2, 3, -1).view(float)
        u, values = both.view(complex).reshape(2, *self.shape)
        return Corrected(State(self.grid, modes=u, values=values), 1 + sigma, 0, delta)


def _table(step: Candidate) -> Array:
    """A row for each target: its value, its size, and room for its excess."""
    return np.array([*map(tuple, step.targets)])


class Pece(adams.Pece):
    def table(self, s: float) -> Array:
        tiles = len(self._mu[:: kernels.WIDTH])
        out = np.empty((tiles, 2 * (self._order + 2) * kernels.WIDTH))
        kernels.phi_table(self._omega, self._mu, s, out)
        return out

    def predict(self, u: State, s: float, old: adams.History) -> tuple[State, Any]:
        out, rows = np.zeros_like(u.modes), u.space.rows
        kernels.predict(self.table(s), rows(u.modes), old.slopes, s / old.h, rows(out))
        return State(u.space, modes=out), 0.0

    def steps(self, t: float, u: State, h: float, bumps: Array, old: Any) -> Any:
        out = np.empty((5 + self._order, *u.modes.shape), complex)
        out[0], model = u.modes, vars(self._problem)["_model"]
        rows = out.reshape(-1, *model[2].shape)
        kernels.adams(model, self._tables(h), bumps, h / old.h, old.slopes, rows)
        count(2 * len(bumps), 4 * len(bumps))
        new = State(u.space, modes=out[0], values=out[1])
        new.nonlinear, error = out[2], State(u.space, modes=out[3], values=out[4])
        return new, error, 0.0, out[6:].reshape(old.slopes.shape), old.rates
