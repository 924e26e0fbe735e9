"""The order of a method, found from its coefficients."""

from itertools import cycle, product
from math import factorial

import numpy as np

from .. import checks
from ..hints import Array, Callable, Iterator, Sequence

Parts = Sequence[Array]  # one for each part of an additive method

TOLERANCE = 5e-9  # so coefficients need about nine digits
ROUGH = 1e-3  # conditions that hold only this well were typed with too few
HIGHEST_ORDER = 8  # no higher order is looked for
# NNNL - 3 NNLN + 3 NLNN - LNNN, where a word is a binary number with L = 1.
BRACKET = [1, -3, 3, -1] @ np.eye(16)[[1, 2, 4, 8]]


def runge_kutta_order(matrices: Parts, weights: Parts, tolerance: float) -> int:
    """The order of an additive Runge-Kutta method, coupling conditions included.

    There is one condition, ``b . phi = 1 / density``, for each rooted tree and each
    way to colour its nodes with the parts of the method.
    """
    branches: list[tuple[int, Array, float]] = []  # each tree so far, grafted by an A

    def forests(nodes: int, first: int = 0) -> Iterator[tuple[Array, float]]:
        """The product over each set of branches that has this many nodes."""
        if nodes == 0:
            yield np.ones(len(weights[0])), 1.0
        for index, (size, phi, density) in enumerate(branches[first:], first):
            if size > nodes:
                break
            for rest, rest_density in forests(nodes - size, index):
                yield phi * rest, density * rest_density

    for order in range(1, HIGHEST_ORDER + 1):
        trees = [(phi, order * density) for phi, density in forests(order - 1)]
        for b, (phi, density) in product(weights, trees):
            if abs(b @ phi - 1 / density) > tolerance:
                return order - 1
        for a, (phi, density) in product(matrices, trees):
            branches.append((order, a @ phi, density))
    return HIGHEST_ORDER


def splitting_order(fractions: Parts, nystrom: bool, tolerance: float) -> int:
    """The order of a product of flows, from the nonlinear and the linear fractions.

    In the series of exp(N + L) every word of n letters has the coefficient 1 / n!.
    The product of the flows' series must agree with it. Nyström's schemes assume that
    [N, [N, [N, L]]] = 0, so they may miss it by any product that has this factor.
    """
    # series[n] has the coefficient of each word of n letters. Laid out in 2^k columns,
    # the first has the words that end in k N's, and the last those that end in k L's.
    series = [np.ones(1), *(np.zeros(2**n) for n in range(1, HIGHEST_ORDER + 1))]
    for c, column in zip(np.ravel(fractions, "F"), cycle([0, -1])):
        for n in range(HIGHEST_ORDER, 0, -1):  # multiply by exp(c N), or by exp(c L)
            for k in range(1, n + 1):
                words = series[n].reshape(-1, 2**k)
                words[:, column] += series[n - k] * c**k / factorial(k)

    for order in range(1, HIGHEST_ORDER + 1):
        miss = series[order] - 1 / factorial(order)
        if nystrom and order > 3:
            words_of = [np.eye(2**k) for k in range(order - 3)]
            sides = zip(words_of, reversed(words_of))
            zeros = np.vstack([np.kron(np.kron(a, BRACKET), b) for a, b in sides]).T
            miss -= zeros @ np.linalg.lstsq(zeros, miss)[0]
        if abs(miss).max() > tolerance:
            return order - 1
    return HIGHEST_ORDER


def confirmed(name: str, order_to: Callable[[float], int], claimed: int | None) -> int:
    """The order that the coefficients have, unless it is zero or not the one claimed."""
    found = order_to(TOLERANCE)
    if found and (claimed is None or checks.integer(name, claimed) == found):
        return found
    message = f"To {TOLERANCE:g} the coefficients meet the conditions of {name} {found}"
    if (rough := min(order_to(ROUGH), claimed or 1)) > found:
        message += f". Those of {name} {rough} hold roughly, so the digits are too few"
        raise ValueError(f'{message}: give ten or more, or fractions such as "1/3".')
    cause = f", not {claimed}" if found else ": the weights must sum to 1"
    raise ValueError(f"{message}{cause}.")
