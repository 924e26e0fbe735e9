"""The phi functions, of which every exponential method's weights are made."""

from math import factorial

import numpy as np

from ..hints import Array, ArrayLike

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
    phi = np.empty((last + 1, *z.shape), complex)
    small = abs(z) < max(1, last / 2)
    phi[0], inverse = np.exp(z), 1 / np.where(small, 1, z)
    for k in range(1, last + 1):
        phi[k] = (phi[k - 1] - 1 / factorial(k - 1)) * inverse
    near = z[small]
    series = np.zeros_like(near)
    for k in range(last + TERMS, 0, -1):
        series = series * near + 1 / factorial(k)
        if k <= last:
            phi[k, ...][small] = series
    return phi
