"""Runge-Kutta methods from their tableaux. The ImEx step is in core/imex.py."""

from abc import abstractmethod
from fractions import Fraction
from functools import partial

import numpy as np

from .. import checks
from ..core import Equation, State
from ..core.imex import StageSums, imex_step
from ..hints import Any, Array, ArrayLike, Iterable
from .base import Base, ExactlyLinear, StepFunction, Trial, cache_within_budget
from .order_conditions import TOLERANCE, confirmed, runge_kutta_order


def coefficients(name: str, given: Any, shape: tuple[int, ...] | None = None) -> Array:
    """An array from numbers, fractions or strings such as "1/3". By default a vector."""
    entries = np.array(given, object)
    try:
        numbers = [Fraction(c) if isinstance(c, str) else c for c in entries.flat]
    except (ValueError, ZeroDivisionError):
        message = f'{name} must hold numbers, or fractions such as "1/3".'
        raise ValueError(message) from None
    values = checks.array(name, numbers)
    if values.ndim != 1 or not values.size or entries.shape != (shape or values.shape):
        wanted = f"have shape {shape}" if shape else "be a list of numbers"
        raise ValueError(f"{name} must {wanted}, but it has shape {entries.shape}.")
    return values.reshape(entries.shape)


def triangular(name: str, given: Any, stages: int, *, strictly: bool) -> Array:
    """A lower triangular matrix of coefficients."""
    matrix = coefficients(name, given, (stages, stages))
    if np.triu(matrix, 0 if strictly else 1).any():
        raise ValueError(f"{name} must be {'strictly ' * strictly}lower triangular.")
    return matrix


class Tableau(Base):
    """What the Runge-Kutta methods share: weights, stage times, and orders found from them."""

    b: Array

    @abstractmethod
    def _parts(self) -> list[tuple[str, Array, Array]]:
        """The caption, the matrix and the weights of each part. The last is explicit."""

    @property
    def c(self) -> Array:
        """The times of the stages, as fractions of the step."""
        return self._parts()[-1][1].sum(axis=1)

    def _confirm(self, b_embedded: Any, c: Any, order: Any, lower: Any) -> None:
        """Set the orders and the embedded weights, and check what was claimed."""
        _, matrices, weights = zip(*self._parts())
        if c is not None:
            c = coefficients("c", c, self.b.shape)
            if any(abs(c - a.sum(axis=1)).max() > TOLERANCE for a in matrices):
                raise ValueError("c must equal the tableau's row sums, or be left out.")
        found = partial(runge_kutta_order, matrices, weights)
        self.order = confirmed("order", found, order)
        if b_embedded is not None or lower is not None:
            b_embedded = coefficients("b_embedded", b_embedded, self.b.shape)
            if np.array_equal(b_embedded, self.b):
                raise ValueError("b_embedded equals b, so each estimate would be zero.")
            found = partial(runge_kutta_order, matrices, [b_embedded])
            self.embedded_order = confirmed("embedded_order", found, lower)
        self.b_embedded: Any = b_embedded

    @property
    def arguments(self) -> dict[str, Any]:
        derived = ("c", "order", "embedded_order")
        return {k: v for k, v in super().arguments.items() if k not in derived}

    def _table(self) -> str:
        return "".join(butcher_table(*part, self.b_embedded) for part in self._parts())


class ImExTableau(Tableau):
    r"""An additive Runge-Kutta method for :math:`u_t = f(u) + g(u)`, with f linear.

    .. math::

        Y_i &= u + \Delta t \sum_{j \le i} a^{Im}_{ij} f(Y_j)
                 + \Delta t \sum_{j < i} a^{Ex}_{ij} g(Y_j), \\
        u_{new} &= u + \Delta t \sum_j b_j (f(Y_j) + g(Y_j)).

    Parameters
    ----------
    a_implicit, a_explicit : matrix
        Lower triangular, and strictly so. Entries are numbers or strings like "1/3".
    b : sequence
    b_embedded : sequence, optional
        The weights of an embedded method, which ``(EC)`` and ``(MR)`` need.
    b_explicit : sequence, optional
        The weights of g, if they differ from b.
    c, order, embedded_order : optional
        All three are found from the coefficients. If given, they are checked.
    name, source : str, optional
        A short name, and where the coefficients come from.

    References
    ----------
    Kennedy and Carpenter (2003), for ImEx3 and ImEx4, and (2019) for ImEx5.

    Examples
    --------
    >>> ImExTableau([[0, 0], [0, "1/2"]], [[0, 0], ["1/2", 0]], [0, 1], name="midpoint")
    <ImExTableau midpoint: order 2>
    """

    kind = "imex"
    general = True

    def __init__(
        self,
        a_implicit: ArrayLike,
        a_explicit: ArrayLike,
        b: ArrayLike,
        b_embedded: ArrayLike | None = None,
        *,
        b_explicit: ArrayLike | None = None,
        c: ArrayLike | None = None,
        order: int | None = None,
        embedded_order: int | None = None,
        name: str = "ImEx",
        source: str = "",
    ) -> None:
        self.b = coefficients("b", b)
        stages = len(self.b)
        self.a_implicit = triangular("a_implicit", a_implicit, stages, strictly=False)
        self.a_explicit = triangular("a_explicit", a_explicit, stages, strictly=True)
        b_explicit = self.b if b_explicit is None else b_explicit
        self.b_explicit = coefficients("b_explicit", b_explicit, (stages,))
        self._confirm(b_embedded, c, order, embedded_order)
        self.name, self.source = str(name), str(source)

    def _parts(self) -> list[tuple[str, Array, Array]]:
        implicit = "Implicit part", self.a_implicit, self.b
        return [implicit, ("Explicit part", self.a_explicit, self.b_explicit)]

    def bind(self, problem: Equation, estimate: bool) -> StepFunction:
        return imex_step(self, problem, estimate)

    def _growth(self, z: Array, w: Array) -> Any:
        stages: list[Array] = []

        def advanced(implicit: Array, explicit: Array) -> Any:
            terms = zip(implicit, explicit, stages)
            return 1 + sum((z * a + w * e) * y for a, e, y in terms)

        for i, (implicit, explicit) in enumerate(zip(self.a_implicit, self.a_explicit)):
            stages.append(advanced(implicit, explicit) / (1 - z * implicit[i]))
        return advanced(self.b, self.b_explicit)


def html_table(caption: str, rows: Iterable[tuple[str, Iterable[float]]]) -> str:
    """Labelled rows of numbers."""
    cells = [(label, "".join(f"<td>{c:.6g}</td>" for c in row)) for label, row in rows]
    body = "".join(f"<tr><th>{label}</th>{row}</tr>" for label, row in cells)
    style = "caption-side: top; white-space: nowrap"
    table = f'<table class="dataframe"><caption style="{style}">{caption}</caption>'
    return f'<div style="overflow-x: auto">{table}{body}</table></div>'


def butcher_table(caption: str, a: Array, b: Array, b_embedded: Array | None) -> str:
    """A Butcher tableau as HTML."""
    rows = [(f"c = {row.sum():.6g}", row) for row in a] + [("b", b)]
    rows += [] if b_embedded is None else [("embedded b", b_embedded)]
    return html_table(caption, rows)


class IntegratingFactor(Tableau, ExactlyLinear):
    r"""An explicit Runge-Kutta method for :math:`w = e^{iKt} u`.

    With :math:`K = -\alpha \nabla^2` and the nonlinear part g, the equation is
    :math:`w_t = e^{iKt} g(e^{-iKt} w)`, which has no stiff term.

    Parameters
    ----------
    a : matrix
        Strictly lower triangular. Entries are numbers or strings like "1/3".
    b, b_embedded, c, order, embedded_order, name, source
        As for `ImExTableau`.

    References
    ----------
    Lawson (1967). IF5 has the tableau of Dormand and Prince (1980).

    Examples
    --------
    >>> IntegratingFactor([[0, 0], [1, 0]], ["1/2", "1/2"], [1, 0], name="Heun")
    <IntegratingFactor Heun: order 2, embedded order 1>
    """

    kind = "integrating_factor"
    general = True

    def __init__(
        self,
        a: ArrayLike,
        b: ArrayLike,
        b_embedded: ArrayLike | None = None,
        *,
        c: ArrayLike | None = None,
        order: int | None = None,
        embedded_order: int | None = None,
        name: str = "IF",
        source: str = "",
    ) -> None:
        self.b = coefficients("b", b)
        self.a = triangular("a", a, len(self.b), strictly=True)
        self._confirm(b_embedded, c, order, embedded_order)
        self.name, self.source = str(name), str(source)

    def _parts(self) -> list[tuple[str, Array, Array]]:
        return [("Explicit tableau", self.a, self.b)]

    def bind(self, problem: Equation, estimate: bool) -> StepFunction:
        space, stages = problem.space, len(self.b)
        sums = StageSums(1 + stages, problem)  # the rows are u and the slopes
        error_weights = self.b_embedded - self.b if estimate else self.b
        table, c = np.vstack([self.a, self.b, error_weights]), self.c
        times = [*self.c.round(15).tolist(), 1.0]
        gaps = np.diff(times).round(15).tolist()
        last_stage_is_new = np.array_equal(self.a[-1], self.b)
        rates = [0.0] * stages

        @cache_within_budget(stages * problem.operator.diagonal.nbytes)
        def prepare(dt: float) -> tuple[Array, dict[float, Array]]:
            weights = np.column_stack([np.arange(len(table)) <= stages, dt * table])
            return weights, {c: problem.operator.propagator(c * dt) for c in gaps if c}

        def step(t: float, state: State, dt: float, memory: None) -> Trial:
            weights, ahead = prepare(dt)
            stage, sums.rows[0] = state, state.modes
            for i, gap in enumerate(gaps):
                sums.rows[i + 1], rates[i] = problem.slope(t + times[i] * dt, stage)
                if gap:  # all rows move on to the next stage, so no decay is undone
                    sums.rows[: i + 2] *= ahead[gap]
                if i + 1 < stages or not last_stage_is_new:
                    stage = State(space, modes=sums.combine(weights[i + 1, : i + 2]))
            error = State(space, modes=sums.combine(weights[-1])) if estimate else None
            supply = problem.forced and dt * np.dot(self.b, rates)
            return Trial(stage, error, supply, directions=partial(sums.spare, dt, 1, c))

        return step

    def _growth(self, z: Array, w: Array) -> Any:
        """exp(z) times the tableau's polynomial in w."""
        powers = (np.linalg.matrix_power(self.a, n) for n in range(len(self.b)))
        terms = [(self.b @ a).sum() for a in powers]
        return np.exp(z) * np.polynomial.Polynomial([1, *terms])(w)
