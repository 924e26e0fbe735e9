"""Exponential time differencing, and the phi functions of which its weights are made."""

from math import factorial

import numpy as np

from ..core import Equation, State
from ..hints import Any, Array, ArrayLike
from .base import ExactlyLinear, StepFunction, Trial, cache_within_budget, step_function

TERMS = 24  # of the series: enough for round-off wherever it is used


def phi_functions(z: ArrayLike, last: int) -> Array:
    r"""The functions :math:`\varphi_0(z) = e^z` to :math:`\varphi_{last}(z)`, in rows.

    .. math:: \varphi_{k}(z) = \sum_{n \ge 0} \frac{z^n}{(n + k)!}
              = \frac{\varphi_{k-1}(z) - 1 / (k - 1)!}{z}

    The recurrence divides the round-off so far by z, so for small z it is run downward,
    which sums the series by Horner's rule.

    Examples
    --------
    >>> phi_functions(0, 3).real
    array([1.        , 1.        , 0.5       , 0.16666667])
    """
    z = np.asarray(z, complex)
    phi, small = np.empty((last + 1, *z.shape), complex), abs(z) < max(1, last / 2)
    phi[0], inverse = np.exp(z), 1 / np.where(small, 1, z)
    for k in range(1, last + 1):
        phi[k] = (phi[k - 1] - 1 / factorial(k - 1)) * inverse
    near, series = z[small], np.zeros_like(z[small])
    for k in range(last + TERMS, 0, -1):
        series = series * near + 1 / factorial(k)
        if k <= last:
            phi[k, ...][small] = series
    return phi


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
