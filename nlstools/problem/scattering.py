"""The Zakharov-Shabat problem, whose eigenvalues are the solitons in a field.

    psi_x = [[0, q], [-conj(q), 2 i zeta]] psi,    q = sqrt(beta / (2 alpha)) u.

The transfer matrix T carries psi across the grid. Its first entry is the scattering
coefficient a(zeta), whose zeros above the real axis are the eigenvalues. Arrays of
matrices have the axes (row, column, zeta, cell).
"""

from functools import reduce
from math import ceil, prod

import numpy as np
from scipy.fft import fft, fftfreq, ifft
from scipy.ndimage import maximum_filter1d

from .. import checks
from ..grids import FourierGrid
from ..hints import Array, ArrayLike
from .invariants import not_integrable
from .problem import Problem
from .zeros import Box, locate, polish

SUBSTEPS = (1, 2, 3, 4)  # Strang steps in a cell, extrapolated to order 8
MAX_TURN = 0.2  # of psi in one cell, in radians
DECAYED = 1e-3  # of the peak
FAINT = 0.02  # a soliton's Fourier transform has the height pi, whatever its size
ON_AXIS = 1e-9  # of the peak: a lower zero cannot be told from a real one
BATCH = 2**13  # cells at a time, so that they stay in the cache


def eigenvalues(problem: Problem, u: ArrayLike | None = None) -> Array:
    """The Zakharov-Shabat eigenvalues of a field: one for each soliton in it.

    The eigenvalue ``xi + i eta`` is a soliton with the velocity ``-4 alpha xi`` and the
    height ``2 eta sqrt(2 alpha / beta)``. The exact flow keeps it.

    Parameters
    ----------
    problem : Problem
        The cubic equation in one dimension, on a FourierGrid, with one component, no
        other term, and alpha and beta of one sign.
    u : array, optional
        A state, by default ``problem.u0``. The periodic grid is cut open where u is
        smallest. It must be under a thousandth of its peak there, and counts as 0 beyond.

    Returns
    -------
    complex array
        In the order of rising eta, and then of xi. It is empty if there is no soliton.

    References
    ----------
    Zakharov and Shabat (1972), Soviet Physics JETP 34, 62.

    Examples
    --------
    >>> import nlstools as nls
    >>> nls.eigenvalues(nls.bound_state(3, nls.FourierGrid(-32, 32, 512))).imag.round(8)
    array([0.5, 1.5, 2.5])
    """
    checks.instance("problem", problem, Problem, "a Problem")
    field = problem.u0 if u is None else checks.array("u", u, complex)
    if field.shape != problem.u0.shape:
        raise ValueError(f"u must be one state, of shape {problem.u0.shape}.")
    return Scattering(problem, field).eigenvalues(DECAYED)


class Scattering:
    """The Zakharov-Shabat problem of one field, on cells fine enough for its peak."""

    def __init__(self, problem: Problem, u: Array) -> None:
        obstacle = not_integrable(problem)
        if obstacle or not problem.alpha * problem.beta > 0:
            need = "Eigenvalues, and so (EV), need the focusing cubic equation"
            has = obstacle or "no focusing: alpha beta is not positive"
            raise ValueError(f"{need} on a 1-D FourierGrid. This problem has {has}.")
        grid, self._length = problem.grid, float(problem.grid.weights.sum())
        self._scale = np.sqrt(float(problem.beta) / (2 * problem.alpha))
        self._peak = self._scale * abs(u).max()
        self._refinement = int(self._peak * self._length / len(u) / MAX_TURN) + 1
        fine = FourierGrid(grid.lower, grid.upper, self._refinement * len(u))
        self._q, self._dx = self._scale * grid.interpolate(u, fine), fine.dx

    def eigenvalues(self, decayed: float) -> Array:
        """The zeros of a, located with one Strang step in each cell and then polished."""
        peak, size = self._peak, abs(self._q)
        q = np.roll(self._q, -self._quietest_point(size, decayed))
        if size.sum() * self._dx < 1:  # a soliton needs an area of pi / 2
            return np.zeros(0, complex)
        # The wavenumber k belongs to xi = -k / 2. Only where there are waves can a vary fast.
        xi, spectrum = -np.pi * fftfreq(len(q), self._dx), abs(fft(q))
        busy = xi[spectrum >= min(FAINT / self._dx, spectrum.max())]
        marks = np.sort(xi[(busy.min() <= xi) & (xi <= busy.max())])
        # No eigenvalue is higher than the peak. The lower edge passes under real zeros.
        low = complex(marks[0] - peak, -0.5 / self._length)
        box = Box(low, complex(marks[-1] + peak, 1.2 * peak))
        rough, exact = Cells(q, self._dx, (1,)), Cells(q, self._dx, SUBSTEPS)
        zeros = polish(exact.a, locate(rough.a, box, marks), box, peak)
        if zeros is None:
            raise ValueError("The eigenvalues are too sensitive to find on this grid.")
        zeros = zeros[zeros.imag > ON_AXIS * peak]
        return zeros[np.lexsort((zeros.real, (zeros.imag / peak).round(7)))]

    def trace(self, zeta: Array) -> tuple[Array, Array]:
        """The real and then the imaginary parts of the trace of T, and their gradients.

        For a field that decays the trace is a, but for a term like exp(-2 eta length).
        Unlike a, it is still conserved when waves cross the periodic ends.
        """
        cells = Cells(self._q, self._dx, SUBSTEPS).matrices(zeta)
        # T once round the period, from each point of the grid.
        loop = _times(_others(cells), cells)[..., :: self._refinement]
        by_q, by_conjugate = self._scale * loop[1, 0], -self._scale * loop[0, 1]
        trace = loop[0, 0, :, 0] + loop[1, 1, :, 0]
        gradients = by_q.conj() + by_conjugate, 1j * (by_q.conj() - by_conjugate)
        return np.concatenate([trace.real, trace.imag]), np.concatenate(gradients)

    def _quietest_point(self, size: Array, decayed: float) -> int:
        """The middle of the quietest stretch, in which the field must have decayed."""
        nearby = maximum_filter1d(size, ceil(len(size) / 32), mode="wrap")
        if nearby.min() > decayed * size.max():
            need = "Eigenvalues, and so (EV), need a field that decays."
            stays = f"{nearby.min() / size.max():.1g} of its peak, over {decayed:g}"
            remedy = "Unless it has a background, widen the domain."
            raise ValueError(f"{need} This one stays at {stays}. {remedy}")
        return int(nearby.argmin())


class Cells:
    """Strang splitting in x: the part with q is a rotation, and that with zeta a factor."""

    def __init__(self, q: Array, dx: float, substeps: tuple[int, ...]) -> None:
        self._dx, self._count, self._rotations = dx, len(q), {}
        modes, shift = fft(q), 2j * np.pi * fftfreq(len(q))
        for n in substeps:
            middles = (np.arange(n)[:, None] + 0.5) / n
            area = ifft(modes * np.exp(shift * middles)) * dx / n
            cos, sin = np.cos(abs(area)), area * np.sinc(abs(area) / np.pi)
            self._rotations[n] = np.array([[cos, sin], [-sin.conj(), cos]])

    def matrices(self, zeta: Array) -> Array:
        """The transfer matrix of each cell, extrapolated in the square of the substep."""
        terms = []
        for n, rotations in self._rotations.items():
            half = np.array([0 * zeta + 1, np.exp(1j * zeta * self._dx / n)])[..., None]
            weight = prod(n**2 / (n**2 - m**2) for m in self._rotations if m != n)
            halves = half[:, None] * half
            steps = [rotations[:, :, j, None] * halves for j in range(n)]
            terms.append(weight * reduce(_times, reversed(steps)))
        return reduce(np.add, terms)

    def a(self, zeta: Array) -> Array:
        """The scattering coefficient."""
        values, batches = [], min(len(zeta), ceil(len(zeta) * self._count / BATCH))
        for batch in np.array_split(zeta, batches):
            matrices = self.matrices(batch)
            while matrices.shape[-1] > 1:
                matrices = _times(*_pairs(matrices))
            values.append(matrices[0, 0, :, 0])
        return np.concatenate(values)


def _times(a: Array, b: Array) -> Array:
    return a[:, :1] * b[:1] + a[:, 1:] * b[1:]


def _pairs(matrices: Array) -> tuple[Array, Array]:
    """The right and the left of each pair of neighbours. An odd one gets the identity."""
    if matrices.shape[-1] % 2:
        matrices = np.concatenate([matrices, _identity(matrices)], axis=-1)
    return matrices[..., 1::2], matrices[..., ::2]


def _identity(like: Array) -> Array:
    return np.eye(2)[..., None, None] * np.ones_like(like[..., :1])


def _others(matrices: Array) -> Array:
    """For each cell, the product of all the others, from its right round to its left."""
    if matrices.shape[-1] == 1:
        return _identity(matrices)
    right, left = _pairs(matrices)
    outside = _others(_times(right, left))
    both = np.stack([_times(outside, right), _times(left, outside)], axis=-1)
    return both.reshape(*both.shape[:-2], -1)[..., : matrices.shape[-1]]
