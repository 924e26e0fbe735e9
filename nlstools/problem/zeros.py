"""All zeros of an analytic function in a rectangle, by the argument principle."""

import numpy as np

from ..hints import Array, Map, NamedTuple

MAX_CHANGE = 1.0  # of log f between samples: well under pi, so that no turn is missed
CUT = 0.46  # off the middle, where symmetry puts zeros
CLUSTER = 1e-4  # of the first box's height: zeros this close are polished together
DIFFERENCE, CONVERGED, STALLED = 1e-6, 1e-11, 1e-6  # relative to the zeros' scale
MAX_ITERATIONS = 40  # a double zero gains only a factor 3 in each


class Box(NamedTuple):
    """A rectangle, by its lower left and upper right corners."""

    low: complex
    high: complex

    def halves(self) -> tuple["Box", "Box"]:
        size = self.high - self.low
        side = size.real if size.real > size.imag else 1j * size.imag
        first = Box(self.low, self.high - (1 - CUT) * side)
        return first, Box(self.low + CUT * side, self.high)

    def holds(self, z: Array) -> bool:
        above, below = z - self.low, self.high - z
        return bool(np.min([above.real, above.imag, below.real, below.imag]) >= 0)

    def outline(self, marks: Array) -> Array:
        """Points once round, anticlockwise. The marks are thinned out with the height."""
        (left, right), (bottom, top) = np.real(self), np.imag(self)

        def across(y: float) -> Array:
            x = marks[(left < marks) & (marks < right)]
            x = x[:: int(abs(y) / (2 * (x[1] - x[0]))) + 1] if len(x) > 1 else x
            return np.union1d(x, np.linspace(left, right, 6)) + 1j * y

        up = 1j * np.linspace(bottom, top, 6)
        sides = across(bottom), right + up[1:-1], across(top)[::-1], left + up[-2::-1]
        return np.concatenate(sides)


def locate(f: Map, box: Box, marks: Array, cluster: float = 0.0) -> Array:
    """The zeros in a box, which is cut until each part holds one, or a tight cluster.

    ``marks`` are evenly spaced real numbers that resolve f near the real axis.
    """
    size = box.high - box.low
    cluster = cluster or CLUSTER * size.imag
    count, total = _count_and_sum(f, box.outline(marks))
    if count < 1:
        return np.zeros(0, complex)
    if abs(size) < cluster:
        return total / count + size * np.exp(2j * np.pi * np.arange(count) / count)
    zero = polish(f, np.array([total]), box, abs(size)) if count == 1 else None
    parts = (locate(f, half, marks, cluster) for half in box.halves())
    return np.concatenate([*parts]) if zero is None else zero


def polish(f: Map, z: Array, box: Box, scale: float) -> Array | None:
    """Newton's method for all zeros at once, each with the others divided out (Aberth).

    None means that it has left the box, or has not converged.
    """
    if not len(z):
        return z
    dz = DIFFERENCE * scale
    for _ in range(MAX_ITERATIONS):
        if not box.holds(z):
            return None
        value, ahead, behind = np.split(f(np.concatenate([z, z + dz, z - dz])), 3)
        gaps = z[:, None] - z + np.diag(np.full(len(z), np.inf))
        step = value / ((ahead - behind) / (2 * dz) - value * (1 / gaps).sum(axis=1))
        z = z - step
        if abs(step).max() < CONVERGED * scale:
            break
    return z if abs(step).max() < STALLED * scale else None


def _count_and_sum(f: Map, z: Array) -> tuple[int, complex]:
    """The integrals of d log f and of z d log f round a closed path, over 2 pi i."""
    values = f(z)
    for _ in range(MAX_ITERATIONS):
        change, middles = np.log(values[1:] / values[:-1]), (z[1:] + z[:-1]) / 2
        # A whole turn can hide in one interval, but it shows in the neighbours.
        steep = abs(change) > MAX_CHANGE
        if not len(coarse := np.flatnonzero(np.convolve(steep, [1, 1, 1], "same"))):
            break
        z = np.insert(z, coarse + 1, middles[coarse])
        values = np.insert(values, coarse + 1, f(middles[coarse]))
    return round(change.imag.sum() / (2 * np.pi)), middles @ change / (2j * np.pi)
