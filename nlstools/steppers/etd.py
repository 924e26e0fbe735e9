"""Exponential time differencing: a Runge-Kutta method whose weights are phi functions."""

import numpy as np

from ..core import Equation, State
from ..hints import Any, Array
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget
from .doubling import step_function
from .phi import phi_functions


class ETD4(ExactlyLinear):
    r"""The exponential Runge-Kutta method of order 4, for :math:`u_t = -iKu + g(u)`.

    With :math:`z = -iK \Delta t`, three stages a, b and c lead to

    .. math:: u_{new} = e^z u + \Delta t \, (b_1 g(u) + b_2 (g(a) + g(b)) + b_3 g(c)).

    Where z = 0 it is the classical Runge-Kutta method. With ``(EC)`` a step is two half
    steps, whose error is estimated from one whole step.

    References
    ----------
    Cox and Matthews (2002).
    """

    kind, name, order = "etd4", "ETD4", 4
    general = True
    estimate_order = order  # it compares two half steps with a whole one

    def bind(self, problem: Equation, estimate: bool) -> StepFunction:
        space, L = problem.space, problem.operator.diagonal
        cached = cache_within_budget(6 * L.nbytes, at_least=2)
        prepare = cached(lambda dt: _weights(dt * L, dt))

        def advance(t: float, state: State, dt: float) -> Trial:
            half, b0, whole, b1, b2, b3 = prepare(dt)
            u, (g_u, rate_u) = state.modes, problem.slope(t, state)
            midway = half * u
            a = midway + b0 * g_u
            g_a, rate_a = problem.slope(t + dt / 2, State(space, modes=a))
            b = midway + b0 * g_a
            g_b, rate_b = problem.slope(t + dt / 2, State(space, modes=b))
            c = half * a + b0 * (2 * g_b - g_u)
            g_c, rate_c = problem.slope(t + dt, State(space, modes=c))
            new = State(space, modes=whole * u + b1 * g_u + b2 * (g_a + g_b) + b3 * g_c)
            supply = dt / 6 * (rate_u + 2 * (rate_a + rate_b) + rate_c)
            return Trial(new, supply=supply)

        return step_function(advance, estimate)

    def _growth(self, z: Array, w: Array) -> Any:
        half, b0, whole, b1, b2, b3 = _weights(z + 0j, w)
        a = half + b0
        b = half + b0 * a
        c = half * a + b0 * (2 * b - 1)
        return whole + b1 + b2 * (a + b) + b3 * c


def _weights(z: Array, dt: Any) -> tuple[Array, ...]:
    """The factors of u and of the slopes, which are real if z is."""
    part: Any = np.asarray if np.iscomplexobj(z) else np.real
    half, (exp, phi1, phi2, phi3) = (part(phi_functions(x, 3)) for x in (z / 2, z))
    b = phi1 - 3 * phi2 + 4 * phi3, 2 * phi2 - 4 * phi3, 4 * phi3 - phi2
    return half[0].copy(), dt / 2 * half[1], exp.copy(), *(dt * each for each in b)
