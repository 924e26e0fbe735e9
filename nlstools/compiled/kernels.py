"""The loops that Numba compiles. Importing this module compiles them, or loads them.

Each does the work of some NumPy code, which its docstring names and which explains it. A
field has a row for each component. Four rules shape the file:

- What calls each other stays together, for Numba's cache sees changes only in one file.
- A kernel fills arrays that it is given. To return one is to run Python, where Ctrl-C is lost.
- Rows are taken by index. Iterating over an array hides that they are contiguous.
- Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
"""

from contextlib import suppress
from typing import Annotated, Any, get_type_hints

import numpy as np
from numba import complex128, float64, int64, njit, types
from rocket_fft import c2c

FLAGS = {"contract", "reassoc", "nsz", "arcp"}
OPTIONS: Any = {"fastmath": FLAGS, "error_model": "numpy"}
inline: Any = njit(**OPTIONS | {"forceinline": True, "no_cpython_wrapper": True})

SHAPE, MATRIX, VECTOR = types.UniTuple(int64, 4), float64[:, ::1], float64[::1]
Shape = Annotated[Any, SHAPE]  # the points along three axes, and the threads
# The shape, beta, V, the frequencies K, and the volume.
Model = Annotated[Any, types.Tuple([SHAPE, MATRIX, MATRIX, VECTOR, float64])]
Field = Annotated[Any, types.Array(complex128, 2, "C", readonly=True)]
Out = Annotated[Any, complex128[:, ::1]]
Rows = Annotated[Any, types.UniTuple(complex128[::1], 3)]
Stack = Annotated[Any, complex128[:, :, ::1]]
Matrix = Annotated[Any, MATRIX]
Cube = Annotated[Any, float64[:, :, ::1]]
Vector = Annotated[Any, VECTOR]
Real = Annotated[float, float64]
Flag = Annotated[bool, types.boolean]

INVERSE, AXES = 1 / np.cumprod([1.0, *range(1, 40)]), np.arange(3)
ORDER, WIDTH = 8, 32  # of the Adams method that has kernels, and of its tiles
# Copies, since the cache would not see a change elsewhere. A test compares them.
ROUND_OFF, NOISE, CLOCK_LIMIT, STATIONARY, STIFFEST = 1e-15, 1e-14, 0.5, 0.2, 100


def kernel(function: Any) -> Any:
    """Compile a function once, for the types of its annotations."""
    *hints, _ = get_type_hints(function, include_extras=True).values()
    signature = [tuple(hint.__metadata__[0] for hint in hints)]
    options: Any = OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
    with suppress(Exception):  # a fault in the function itself recurs below
        return njit(signature, cache=True, **options)(function)
    return njit(signature, **options)(function)  # the cache is unwritable or damaged


@inline
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inline
def times(a: float, z: complex) -> complex:
    return complex(a * z.real, a * z.imag)


@inline
def i_times(a: float, z: complex) -> complex:
    return complex(-a * z.imag, a * z.real)


@inline
def cis(angle: float) -> complex:
    """exp(i angle) by Taylor's series, which vectorises. Half turns are taken out first."""
    turns = np.rint(angle / np.pi)
    x, cos, sin = angle - turns * np.pi, 0.0, 0.0
    for k in range(11):
        cos, sin = INVERSE[20 - 2 * k] - x * x * cos, INVERSE[21 - 2 * k] - x * x * sin
    return times(1 - 4 * (turns / 2 - np.floor(turns / 2)), complex(cos, x * sin))


@kernel
def transform(shape: Shape, u: Field, out: Out, forward: Flag) -> None:
    """`Grid.to_modes`, or `Grid.to_values`."""
    scale, box = 1 / u.shape[1] if forward else 1.0, shape[:3]
    for c in range(len(u)):
        if box[1] == 1:  # a plain vector has far less overhead
            c2c(u[c], out[c], AXES[:1], forward, scale, shape[3])
        else:
            axes = AXES[int(box[0] == 1) :]
            c2c(u[c].reshape(box), out[c].reshape(box), axes, forward, scale, shape[3])


@kernel
def turning_rate(beta: Matrix, V: Matrix, u: Field, out: Matrix) -> None:
    """beta |u|^2 - V."""
    for c in range(len(u)):
        for d, b in enumerate(beta[c]):
            for j in range(u.shape[1]):
                out[c, j] = b * dot(u[d, j], u[d, j]) + (out[c, j] if d else -V[c, j])


@kernel
def slope(model: Model, u: Field, out: Out) -> None:
    """The modes of `Problem.nonlinear`."""
    rate = np.empty(u.shape)
    turning_rate(model[1], model[2], u, rate)
    for c in range(len(u)):
        for j in range(u.shape[1]):
            out[c, j] = i_times(rate[c, j], u[c, j])
    transform(model[0], out, out, True)


@kernel
def propagators(K: Vector, steps: Vector, out: Out) -> None:
    """exp(-i K dt) for each dt."""
    for i, dt in enumerate(steps):
        for j in range(len(K)):
            out[i, j] = cis(-dt * K[j])


@kernel
def sweep(model: Model, u: Out, flows: Matrix, dt: Real, ahead: Field) -> None:
    """`Splitting`. A flow is a nonlinear fraction, and then a row of ``ahead`` or -1."""
    rate = np.empty(u.shape)
    for i in range(len(flows)):
        h, row = flows[i, 0] * dt, int(flows[i, 1])
        turning_rate(model[1], model[2], u, rate)
        for c in range(len(u)):
            for j in range(u.shape[1]):
                u[c, j] *= cis(h * rate[c, j])
            if row >= 0:
                transform(model[0], u[c : c + 1], u[c : c + 1], True)
                for j in range(u.shape[1]):
                    u[c, j] *= ahead[row, j]
                transform(model[0], u[c : c + 1], u[c : c + 1], False)


@kernel
def imex_stage(model: Model, h: Real, known: Field, f: Out, g: Out) -> None:
    """Solve Y - h L Y = known, and find both slopes of that stage of `imex_step`."""
    K = model[3]
    for c in range(len(g)):
        for j in range(len(K)):
            Y = known[c, j] - i_times(h * K[j], known[c, j])
            g[c, j] = Y = times(1 / (1 + (h * K[j]) ** 2), Y)
            f[c, j] = i_times(-K[j], Y)
    transform(model[0], g, g, False)
    slope(model, g, g)


@inline
def get(tile: Vector, k: int, j: int) -> complex:
    """Entry j of row k. A tile holds a few modes of each row, the real parts apart.

    All strides are then constants, so that a loop over many rows at once vectorises.
    """
    at = 2 * k * WIDTH + j
    return complex(tile[np.uint64(at)], tile[np.uint64(at + WIDTH)])


@inline
def put(tile: Vector, k: int, j: int, z: complex) -> None:
    at = 2 * k * WIDTH + j
    tile[np.uint64(at)], tile[np.uint64(at + WIDTH)] = z.real, z.imag


@kernel
def phi_table(omega: Vector, mu: Vector, s: Real, tiles: Matrix) -> None:
    """`adams.Pece.table` in tiles, by the two recurrences of `phi_functions`."""
    for b in range(len(tiles)):
        tile, own, rates = tiles[b], omega[b * WIDTH :], mu[b * WIDTH :]
        for j in range(min(WIDTH, len(own))):
            y, turn, even, odd = -s * own[j], cis(-s * rates[j]), 0.0, 0.0
            for k in range(12):
                even = INVERSE[ORDER + 22 - 2 * k] - y * y * even
                odd = INVERSE[ORDER + 23 - 2 * k] - y * y * odd
            down, up = complex(even, y * odd), cis(y)
            put(tile, 0, j, turn * up)
            put(tile, ORDER + 1, j, turn)
            near, inverse = (s, 0.0) if abs(y) < ORDER / 2 else (0.0, -1 / y)
            for k in range(ORDER):
                put(tile, ORDER - k, j, times(near, down))
                down = INVERSE[ORDER - k - 1] + i_times(y, down)
            for k in range(ORDER):
                up = i_times(inverse, up - INVERSE[k])
                put(tile, k + 1, j, turn * (get(tile, k + 1, j) + times(s, up)))


@kernel
def predict(table: Matrix, u: Field, old: Field, ratio: Real, out: Out) -> None:
    """`adams.Pece.predict`, for a step of ``ratio`` times the last."""
    for b in range(len(table)):
        phi, modes = table[b], out.reshape(-1)[b * WIDTH :][:WIDTH]
        for k in range(ORDER):
            row = (old[k - 1] if k else u.ravel())[b * WIDTH :]
            scale = ratio ** max(k - 1, 0)
            for j in range(len(modes)):
                modes[j] += get(phi, k, j) * times(scale, row[j])


@kernel
def advance(table: Matrix, poly: Matrix, last: Vector, bump: Vector, out: Rows) -> None:
    """Bring in the last slope, predict u, and move the polynomial on, all in one pass."""
    for b in range(len(table)):
        phi, p, start = table[b], poly[b], b * WIDTH
        u, weight, miss = out[0][start:], out[1][start:], out[2][start:]
        for j in range(min(WIDTH, len(u))):
            guess, turn, z = get(phi, 0, j) * u[j], get(phi, ORDER + 1, j), miss[j]
            total = times(bump[ORDER - 1], get(phi, ORDER, j))
            for k in range(ORDER - 1):
                put(p, k, j, get(p, k, j) + times(last[k], z))
                guess += get(phi, k + 1, j) * get(p, k, j)
                total += times(bump[k], get(phi, k + 1, j))
            for k in range(ORDER - 1):
                moved = get(p, k, j)
                for m in range(1, ORDER - 1):
                    if k + m < ORDER - 1:
                        moved += times(INVERSE[m], get(p, k + m, j))
                put(p, k, j, turn * moved)
            u[j], weight[j], miss[j] = guess, total * turn.conjugate(), get(p, 0, j)


@kernel
def adams(
    model: Model, table: Matrix, bumps: Cube, ratio: Real, old: Field, out: Stack
) -> None:
    """`adams.Pece.steps`, from the modes in ``out[0]``.

    Out come the modes, values and slope of u, the error's modes and values, the amount by
    which the polynomial missed that slope, and the new polynomial.
    """
    flat, p = out.reshape(len(out), -1), np.empty((len(table), 2 * len(old) * WIDTH))
    u, values, g = flat[0], flat[1], flat[2]
    excess, error, miss = flat[3], flat[4], flat[5]
    miss[:] = 0
    for k in range(len(old)):
        for b in range(len(p)):
            tile, part, scale = p[b], old[k, b * WIDTH :][:WIDTH], ratio**k
            for j in range(len(part)):
                put(tile, k, j, times(scale, part[j]))
    for i in range(len(bumps)):
        advance(table, p, bumps[i - 1, 1], bumps[i, 0], (u, excess, miss))
        transform(model[0], out[0], out[4], False)
        slope(model, out[4], out[2])
        for j in range(len(u)):
            excess[j] *= miss[j] - g[j]
            u[j] -= excess[j]
        transform(model[0], out[0], out[1], False)
        slope(model, out[1], out[2])
        for j in range(len(u)):
            miss[j] = g[j] - miss[j]
    for j in range(len(u)):
        error[j] = times(len(bumps), error[j] - values[j])
        excess[j] = times(len(bumps), excess[j])
    for k, share in enumerate(bumps[-1, 1, :-1]):
        for b in range(len(p)):
            part, z = flat[6 + k, b * WIDTH :][:WIDTH], miss[b * WIDTH :]
            for j in range(len(part)):
                part[j] = get(p[b], k, j) + times(share, z[j])


@kernel
def error_norm(u: Field, error: Field, tolerances: Matrix) -> float:
    """`control.error_norm`, with rtol and atol in a row for each component."""
    worst = 0.0
    for c in range(len(u)):
        squares, rtol, atol = 0.0, tolerances[c, 0], tolerances[c, 1]
        for j in range(u.shape[1]):
            a, b = u[c, j], u[c, j] + error[c, j]
            size = np.sqrt(max(dot(a, a), dot(b, b)))
            ratio = times(1 / (atol + rtol * size), error[c, j])
            squares += dot(ratio, ratio)
        worst = np.maximum(worst, squares)
    return np.sqrt(worst / u.shape[1])


@kernel
def find_excess(model: Model, u: Field, values: Field, targets: Matrix) -> float:
    """Put each excess in its target's last column, and return the largest relative one.

    The sums go by blocks, so that their round-off hardly grows with the number of points.
    """
    (_, beta, V, K, volume), (rows, n), worst = model, u.shape, 0.0
    rate, sums = np.empty(u.shape), np.zeros(rows + 1)
    turning_rate(beta, V, values, rate)
    for c in range(rows):
        for start in range(0, n, 1024):
            mass = energy = 0.0
            for j in range(np.uint64(start), np.uint64(min(start + 1024, n))):
                r, density = dot(u[c, j], u[c, j]), dot(values[c, j], values[c, j])
                mass += r
                energy += K[j] * r + (V[c, j] - rate[c, j]) * density / (2 * n)
            sums[c], sums[-1] = sums[c] + mass, sums[-1] + energy
    for c in range(rows + 1):
        targets[c, 2] = excess = volume * sums[c] - targets[c, 0]
        worst = np.maximum(worst, excess and abs(excess) / targets[c, 1])
    return worst


@kernel
def project(
    model: Model, u: Field, g: Field, error: Field, targets: Matrix,
    omega: Real, depth: Real, first: Flag, w: Matrix, out: Out,
) -> bool:  # fmt: skip
    """`Projector._move`, with the weights w, and then `Projector._is_linear`."""
    (_, _, _, K, volume), (rows, n), h = model, u.shape, np.empty_like(out)
    size, excess, across, gain, noise = targets[:, 1], targets[:, 2], 0.0, 0.0, True
    scale, mu, share = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for c in range(rows):
        mass = mean = 0.0
        for j in range(n):
            h[c, j] = H = times(K[j], u[c, j]) + i_times(1.0, g[c, j])
            mass, mean = mass + dot(u[c, j], u[c, j]), mean + dot(u[c, j], H)
            across += dot(H, H)
        across -= mean * mean / (mass or 1) + (STATIONARY * omega) ** 2 * mass
        scale[c] = -excess[c] / (2 * size[c] or 1)
        gain += 2 * volume * scale[c] * mean
        noise &= abs(excess[c]) <= NOISE * size[c]
    for c in range(rows * first):
        for j in range(n):
            e, floor = error[c, j], ROUND_OFF**2 * dot(u[c, j], u[c, j])
            w[c, j] = (dot(e, e) + floor) * (1 + (across < 0) / omega * abs(K[j])) ** 2
    stiffest, lowest = STIFFEST * omega + depth, omega + depth * (rows == 1)
    for _ in range(3):
        left, gram = excess[-1] + noise * gain, 0.0
        energy, capped, linear = 0.0, 0, True
        for c in range(rows):
            norm = mean = 0.0
            for j in range(n):
                norm += w[c, j] * dot(u[c, j], u[c, j])
                mean += w[c, j] * dot(u[c, j], h[c, j])
            owed, norm = 0.0 if noise else excess[c], norm or np.inf
            mu[c], share[c] = mean / norm, owed / (-2 * volume * norm)
            left -= mu[c] * owed
            for j in range(n):
                residual = h[c, j] - times(mean / norm, u[c, j])
                gram += w[c, j] * dot(residual, residual)
        factor = left / (2 * volume * gram) if abs(2 * left) > NOISE * size[-1] else 0.0
        for c in range(rows):
            mass, a, b, m = 0.0, noise * scale[c], share[c], mu[c]
            for j in range(n):
                z, W = u[c, j], w[c, j]
                move = times(a + b * W, z) - times(factor * W, h[c, j] - times(m, z))
                out[c, j], r = z + move, volume * dot(move, move)
                mass, energy = mass + r, energy + r * (abs(K[j]) + stiffest)
                strain = abs(factor) * W * (lowest + abs(K[j]))
                capped, w[c, j] = capped + (strain > 1), W / max(strain, 1.0)
            linear &= mass <= ROUND_OFF * size[c]
        if not capped:
            break
    return linear and energy <= ROUND_OFF * size[-1]


@kernel
def expand(model: Model, u: Stack, values: Stack, sums: Matrix) -> None:
    """`Expander`: the products of three states, and their sums in the mass and the energy."""
    (_, beta, V, K, volume), (_, rows, n) = model, u.shape
    r = np.empty((6 * rows, n))
    for p, (a, b) in enumerate(((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))):
        mass = energy = 0.0
        for c in range(rows):
            for j in range(n):
                r[6 * c + p, j] = density = dot(values[a, c, j], values[b, c, j]) / n
                mass += density
                energy += V[c, j] * density + K[j] * dot(u[a, c, j], u[b, c, j])
        sums[0, p], sums[1, p] = volume * mass, volume * energy
    for p in range(len(r)):
        for q in range(len(r)):
            product = 0.0
            for j in range(n):
                product += r[p, j] * r[q, j]
            sums[2 + p % 6, q % 6] += volume * n * beta[p // 6, q // 6] / 2 * product


@inline
def on_curve(sums: Matrix, delta: float, stretches: bool) -> tuple[float, float]:
    """`Plane.stretch` or else 0, and `Plane.energy_excess` there."""
    m, excess = sums[0], sums[1, 0]
    b, c = m[1] + m[4] * delta, m[0] + 2 * m[2] * delta + m[5] * delta * delta
    s = -c / (b + np.copysign(np.sqrt(b * b - m[3] * c), b)) if stretches else 0.0
    w = 0.0, 2 * s, 2 * delta, s * s, 2 * s * delta, delta * delta
    for p in range(1, 6):
        excess += w[p] * (sums[1, p] - 2 * sums[2, p])
        for q in range(1, 6):
            excess -= w[p] * sums[2 + p, q] * w[q]
    return s, excess if abs(s) <= CLOCK_LIMIT else np.nan


@kernel
def root(sums: Matrix, targets: Matrix, scan: Vector) -> tuple[float, float]:
    """`Plane.root`, after `find_excess`, if the first crossing serves. Or NaN."""
    mass, energy = targets[:-1, 1].sum(), targets[-1, 1]
    sums[0, 0], sums[1, 0] = targets[:-1, 2].sum(), targets[-1, 2]
    sigma, excess = on_curve(sums, 0.0, abs(sums[0, 0]) > ROUND_OFF * mass)
    if abs(excess) <= ROUND_OFF * energy:
        return sigma, 0.0
    for i in range(2 * len(scan) - 2):
        near, far = (-1) ** (i + 1) * scan[i // 2], (-1) ** (i + 1) * scan[i // 2 + 1]
        sign = np.sign(on_curve(sums, near, True)[1])
        if sign * on_curve(sums, far, True)[1] <= 0:
            for _ in range(52):
                delta = (near + far) / 2
                sigma, excess = on_curve(sums, delta, True)
                near, far = (delta, far) if sign * excess > 0 else (near, delta)
            return sigma if abs(excess) <= NOISE * energy else np.nan, delta
    return np.nan, 0.0
