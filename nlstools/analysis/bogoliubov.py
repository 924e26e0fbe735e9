"""The small oscillations about a stationary state, and the disturbances that grow.

If ``exp(-i mu t) (u + w)`` is a solution and w is small, then ``i w_t = L w``. For the
vector x of the real and imaginary parts of w this is ``J x_t = L x``, where L is symmetric
and J, which stands for i, is skew. So a mode ``x exp(-i f t)`` solves ``L x = -i f J x``.

SciPy solves that problem on a small subspace, which the smoothed residuals improve, as in
Knyazev's LOBPCG. The projection keeps both symmetries, so a stable mode cannot seem to grow,
and nothing is inverted, so a zero mode does no harm.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eig, orth

from .. import checks
from ..errors import warn
from ..hints import Array
from .stationary import Spheres, StationaryState, refuse

SPARE = 3  # modes beyond those wanted, which speed up the last of them
ROUGHEST = 1e-8  # a state with a larger residual would hide slow modes among the zeros
RESIDUAL = 1e-6  # it leaves about its square as the error in a frequency


@dataclass(frozen=True, eq=False)
class Excitations:
    """What `bogoliubov` returns.

    Attributes
    ----------
    frequencies : complex ndarray
        One of each family ``f, -f, conj(f), -conj(f)``, with neither part negative. An
        imaginary part is a growth rate. They are sorted by real part, so modes that grow
        without oscillating come first, and the fastest of these is the very first.
    modes : ndarray
        ``a, b = modes[j]`` have the shape of a state, and ``|a|^2 + |b|^2`` has integral 1.
        With ``z = exp(-i f t)``, the solution is ``exp(-i mu t) (u + a z + conj(b z))`` to
        first order in their size.
    """

    frequencies: Array
    modes: Array = field(repr=False)


def bogoliubov(
    state: StationaryState, count: int = 10, *, max_iterations: int = 1000
) -> Excitations:
    """The lowest modes of the equation linearised about a stationary state.

    Each symmetry that moves the state, such as its phase, gives a frequency of exactly 0,
    which is one of the ``count``. So does any mode slower than about 3e-5 of the state's
    typical frequency, at the default ``tol``. A grid that barely resolves a soliton or a
    vortex pins it, and its zero becomes a small real or imaginary number, which a finer
    grid removes.

    A mode that grows without oscillating is found however fast it is. One that grows and
    oscillates is found if its real part is among the lowest. If there may be one beyond
    them, and none among them, a warning says so.

    Parameters
    ----------
    state : StationaryState
        From `ground_state` or `stationary_state`, with a ``tol`` of 1e-8 or less.
    count : int
        How many modes. The search holds about ``30 (count + 3)`` states.
    max_iterations : int

    Raises
    ------
    ValueError
        If a drive, a source or a loss acts, or a subclass changes the equation.
    RuntimeError
        If ``max_iterations`` are not enough.

    Examples
    --------
    A cloud swings at the frequency of its trap:

    >>> import nlstools as nls
    >>> grid = nls.FourierGrid(-8, 8, 64)
    >>> trap = nls.Problem(grid, np.exp(-grid.x**2), alpha=0.5, beta=-10,
    ...                    potential=grid.x**2 / 2)
    >>> nls.bogoliubov(nls.ground_state(trap, mass=1), 3).frequencies.real.round(3)
    array([0.   , 1.   , 1.772])
    """
    checks.instance("state", state, StationaryState, "a ground or stationary state")
    if checks.integer("count", count) > state.u.size:
        raise ValueError(f"count is {count}, but there are only {state.u.size} modes.")
    spheres = Spheres(state.problem)
    refuse("bogoliubov", spheres.forcing())
    if not spheres.has_converged(here := spheres.point(state.u), ROUGHEST):
        raise ValueError(f"The state is too rough. Find it with tol <= {ROUGHEST:g}.")
    L = spheres.operator(spheres.hessian, here)
    M = spheres.operator(spheres.smoothed, here._replace(omega=here.omega / 3))
    scale = here.omega.max()
    # A zero frequency is a double root, so an error moves it by the error's square root.
    zero = 3 * scale * np.clip(here.residual, 1e-10, ROUGHEST) ** 0.5

    noise = np.random.default_rng(0).normal(size=(L.shape[0], count + SPARE))
    envelope = spheres.vector((1 + 1j) * (abs(here.u) + abs(here.u).max() / 100))
    new = (M @ (M @ (envelope[:, None] * noise))).T
    new = np.vstack([new, _J(new)]) / np.linalg.norm(new, axis=1).max()
    S = LS = new[:0]  # the rows of S are an orthonormal basis of the subspace
    previous = np.empty((0, 0))
    for _ in range(checks.integer("max_iterations", max_iterations)):
        new = _orthonormal(_orthonormal(new, S), S)
        S, LS = np.vstack([S, new]), np.vstack([LS, *map(L.matvec, new)])
        small = spheres.sign * np.array([S @ LS.T, S @ _J(S).T])
        f, Y, wanted, doubtful = _ritz(small[0], small[1], count, zero)
        residuals = _parts(Y) @ LS + _J(_parts(1j * f[:, None] * Y) @ S)
        new = np.array([M @ r for r in residuals])
        sizes = np.einsum("ij,ij->i", residuals, new).reshape(2, -1).sum(0)
        misses = np.sqrt(sizes / (scale + abs(f)))
        if misses[wanted].max() < RESIDUAL:
            answer, doubt = _rounded(f[wanted], zero), doubtful.max(initial=0)
            if doubt > answer.real.max() and not answer.imag.any():
                why = f"one near {doubt:.2g} may, since its energy is not positive"
                warn(f"None of these modes grows, but {why}. Raise count to see it.")
            p, q = np.split(np.array([*map(spheres.state, _parts(Y[wanted]) @ S)]), 2)
            modes = np.stack([p + 1j * q, p.conj() + 1j * q.conj()], axis=1) / 2**0.5
            return Excitations(answer, modes)
        new = new[np.tile(misses, 2) > RESIDUAL / 3]
        new /= np.tile(misses[misses > RESIDUAL / 3], 2)[:, None]
        previous = np.pad(previous, ((0, 0), (0, len(S) - previous.shape[1])))
        kept = orth(np.vstack([_parts(Y), previous]).T, 1e-12).T
        S, LS, previous = kept @ S, kept @ LS, _parts(Y) @ kept.T
    why = f"The modes have not converged: the residual is {misses[wanted].max():.1e}"
    raise RuntimeError(f"{why}. Raise max_iterations, or change count.")


def _ritz(L: Array, J: Array, count: int, zero: float) -> tuple[Array, ...]:
    """The frequencies and vectors to improve, which are the answer, and the doubtful ones.

    A mode whose energy is not positive is doubtful: it can be or become unstable. Such
    modes are kept beside the lowest of the others, which would otherwise drift towards them.
    """
    rates, Y = eig((L + L.T) / 2, J)
    raw, Y = 1j * rates[np.isfinite(rates)], Y.T[np.isfinite(rates)]
    f = _rounded(raw, zero)
    positive = ((Y.conj() @ L * Y).real.sum(1) > 0) & (f.imag == 0) & (f.real > 0)
    order = np.lexsort((-abs(f.imag), f.real))
    order, size = order[f[order].real >= 0], count + SPARE
    chosen = [*order[positive[order]][:size], *order[~positive[order]][: 3 * size]]
    order = order[np.isin(order, chosen)]
    first_quadrant = (f.imag >= 0) & (raw.real + raw.imag > 0)
    wanted = np.flatnonzero(first_quadrant[order])[:count]
    return raw[order], Y[order], wanted, f[order][~positive[order]].real


def _rounded(f: Array, zero: float) -> Array:
    """Drop the parts that cannot be told from zero. Adding 0 turns -0 into 0."""
    return f.real * (abs(f.real) > zero) + 1j * f.imag * (abs(f.imag) > zero) + 0


def _orthonormal(new: Array, S: Array) -> Array:
    """Orthonormal rows for what the new ones add to the span of S."""
    new = new - new @ S.T @ S
    squares, V = np.linalg.eigh(new @ new.T)
    large = squares > 1e-13
    return (V[:, large] / np.sqrt(squares[large])).T @ new


def _parts(Y: Array) -> Array:
    return np.vstack([Y.real, Y.imag])


def _J(S: Array) -> Array:
    return (1j * np.ascontiguousarray(S).view(complex)).view(float)
