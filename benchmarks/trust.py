"""Does solve_within keep its promise? A seeded sweep against an independent reference.

Problem n is of family ``n % len(FAMILIES)``, with terms drawn at random. The reference is
SciPy's DOP853 on a finer and wider grid. It reads the problem's functions, and shares no
code with nlstools.
"""

import pickle
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.integrate import solve_ivp

import nlstools as nls

from .timing import print_table

COUNT = 208
Array = np.ndarray


@dataclass
class Case:
    """A problem as functions, with what only the reference is told."""

    grid: Any
    u0: list[Callable[..., Array]]
    is_line: bool = True  # the ends stand for infinity
    terms: dict[str, Any] = field(default_factory=dict)  # keywords of Problem
    pump: Callable[[float, Array], Array] | None = None  # it needs x, and so make=
    events: list[float] = field(default_factory=list)  # where the forcing is abrupt
    detail: float = 0.2  # a spacing that shows every feature of the functions
    digits: tuple[float, float] = 3, 7

    def problem(self, grid: Any) -> nls.Problem:
        pump, terms = self.pump, dict(self.terms)
        if pump:
            terms["source"] = lambda t, u: pump(t, grid.x) - 0.2 * u
        return nls.Problem(grid, self.u0, alpha=0.5, **terms)


def pulse(rng: Generator, height: float = 1) -> Callable[[Array], Array]:
    a, c, k = height * rng.uniform(0.5, 1.2), rng.uniform(-1, 1), rng.uniform(-2, 2)
    if rng.random() < 0.3:
        return lambda x: a / np.cosh(2 * (x - c)) * np.exp(1j * k * x)
    return lambda x: a * np.exp(-((x - c) ** 2) + 1j * k * x)


def line(rng: Generator) -> nls.FourierGrid:
    half = int(rng.choice([6, 8, 10]))
    return nls.FourierGrid(-half, half, int(rng.choice([48, 64, 96])))


def pulses(rng: Generator) -> Case:
    return Case(line(rng), [pulse(rng, h) for h in (1, 1, 1e-3)[: rng.integers(1, 4)]])


def trap(rng: Generator) -> Case:
    w = rng.uniform(0.1, 0.5)
    return Case(
        line(rng),
        [pulse(rng) for _ in range(rng.integers(1, 3))],
        terms={"potential": lambda x: w * x**2},
    )


def pulse_and_background(rng: Generator) -> Case:
    """The background is another component or, if it is weak, may lie under the pulse."""
    level, u0 = 10 ** rng.uniform(-4, 0), pulse(rng)
    if level < 0.01 and rng.random() < 0.5:
        return Case(line(rng), [lambda x: u0(x) + level])
    return Case(line(rng), [u0, lambda x: level + 0 * x])


def ring(rng: Generator) -> Case:
    """A wave, or nothing, that a uniform pump may feed."""
    a, b, pump = rng.choice([0, 0.5, 1]), rng.uniform(0, 0.4), rng.uniform(0.2, 1)
    grid = nls.FourierGrid(0, 2 * np.pi, int(rng.choice([8, 16, 32])))
    case = Case(grid, [lambda x: a * np.exp(1j * x) * (1 + b * np.cos(x))], False)
    if not a or rng.random() < 0.5:
        case.terms["source"] = lambda t, u: pump - (1 + 1j) * u
    return case


def walls(rng: Generator) -> Case:
    a, b, height = rng.uniform(0.3, 1, 3)
    kind, wave = [(nls.SineGrid, np.sin), (nls.CosineGrid, np.cos)][rng.integers(2)]
    u0 = [lambda x: a * wave(x) + 0.5j * b * wave(3 * x)]
    return Case(
        kind(0, np.pi, 15), u0, False, {"potential": lambda x: height * np.cos(x)}
    )


def pumped(rng: Generator) -> Case:
    shape, w = pulse(rng), rng.uniform(0, 20)
    u0 = [pulse(rng, rng.choice([0, 1]))]
    return Case(line(rng), u0, pump=lambda t, x: np.cos(w * t) * shape(x))


def blind(rng: Generator) -> Case:
    """Detail that the grid and its double both miss: a ripple, a carrier or a spike."""
    grid, u0, a = nls.FourierGrid(-4, 4, 16), pulse(rng), 10 ** rng.uniform(-3, -0.5)
    k, case = 4 * np.pi / grid.dx, Case(grid, [u0], detail=0.03, digits=(2, 4))
    kind = rng.integers(3)
    if kind == 0:
        case.terms["potential"] = lambda x: a * np.cos(k * x)
    elif kind == 1:
        case.u0 = [lambda x: u0(x) * (1 + a * np.exp(1j * k * x))]
    else:
        case.terms["potential"] = lambda x: 30 * a * np.exp(-((x / 0.04 - 3.1) ** 2))
    return case


def plane(rng: Generator) -> Case:
    c, w = rng.uniform(0, 1), rng.uniform(0.5, 0.7)
    terms = {
        "potential": lambda x, y: w * x**2 + y**2 / 2,
        "rotation": rng.uniform(-1, 1),
    }
    u0 = [lambda x, y: np.exp(-((x - c) ** 2 + y**2) / 2)]
    grid = nls.FourierGrid((-6, -6), (6, 6), (24, 24))
    return Case(grid, u0, terms=terms, detail=0.25, digits=(2, 3.5))


FAMILIES = [pulses, trap, pulse_and_background, ring, walls, pumped] * 2
FAMILIES += [pulses, ring, blind, plane]


def add_terms(rng: Generator, case: Case, end: float) -> None:
    """A nonlinearity, and by chance a coupling, a kernel, a loss, a drive and a source."""
    n, terms = len(case.u0), case.terms
    beta, M = rng.uniform(-1, 1, (n, n)), rng.normal(size=(n, n, 2)) @ [0.5, 0.5j]
    a, b, c = rng.uniform(0.2, 1, 3)
    terms["beta"] = beta + beta.T

    def shape(x: Array, *others: Array) -> Array:
        return np.exp(-(x**2)) if case.is_line else 1 + np.cos(x) / 2

    when, lasts = end * rng.uniform(0.1, 0.8), end * 10 ** rng.uniform(-2.5, -1)
    signal = [
        lambda t: np.sin(10 * c * t),
        lambda t: 1.0 * (t > when),
        lambda t: (when < t < when + lasts) / lasts,
        lambda t: np.exp(-((4 * (t - when) / lasts - 2) ** 2)) / lasts,
    ][rng.integers(4)]
    case.events = [when - lasts, when, when + lasts, when + 2 * lasts]
    chances = {
        "coupling": (0.4 * (n > 1), M + M.conj().T),
        "kernel": (
            0.25 * case.grid.periodic,
            lambda *k: a * np.exp(-sum(q**2 for q in k) / 4),
        ),
        "loss": (0.3, b / 2 if rng.random() < 0.5 else lambda *x: b * shape(*x)),
        "drive": (0.3, lambda t, *x: c * signal(t) * shape(*x)),
        "source": (0.2, lambda t, u: a * signal(t) * (0.5 - abs(u) ** 2) * u),
    }
    for name, (chance, term) in chances.items():
        # A forced run in a plane would cost as much as twenty other problems.
        if rng.random() < chance and (case.grid.ndim == 1 or name == "kernel"):
            terms.setdefault(name, term)


def reference(case: Case, grid: Any, end: float, error: float) -> Array:
    """The final state at a grid's points. A box is a ring that holds its mirror image."""
    lower, upper = np.ravel(grid.lower), np.ravel(grid.upper)
    growth = 2 if grid.ndim == 1 else 1.5
    length = (upper - lower) * (growth if case.is_line or grid.walls else 1)
    if case.is_line and grid.ndim == 1 and "potential" not in case.terms:
        length = np.maximum(length, 48)
    first = (lower + upper - length) / 2 if case.is_line else lower
    spacing = np.minimum(np.ravel(grid.dx) / 1.5, case.detail)
    points = (32 * np.ceil(length / spacing / 32)).astype(int)
    x = np.ix_(*(a + L * np.arange(n) / n for a, L, n in zip(first, length, points)))
    k = np.ix_(*(2 * np.pi * np.fft.fftfreq(n, L / n) for L, n in zip(length, points)))
    axes, symbol, terms = range(-grid.ndim, 0), sum(q**2 for q in k) / 2, case.terms

    def fft(u: Array) -> Array:
        return np.fft.fftn(u, axes=axes)

    def ifft(u: Array) -> Array:
        return np.fft.ifftn(u, axes=axes)

    def sampled(name: str, at: Any) -> Any:
        return terms[name](*at) if callable(terms.get(name)) else terms.get(name, 0)

    V, kernel = sampled("potential", x) - 1j * sampled("loss", x), sampled("kernel", k)
    modes = fft(np.array([f(*x) for f in case.u0], complex))

    def rate(t: float, v: Array) -> Array:
        """For v = exp(i k^2 t / 2) times the modes."""
        free = np.exp(-1j * symbol * t)
        u = ifft(waves := free * v.reshape(modes.shape))
        rho = abs(u) ** 2
        Hu = (V - np.tensordot(terms["beta"], rho, 1)) * u
        if "kernel" in terms:
            Hu -= ifft(kernel * fft(rho.sum(0))).real * u
        if "coupling" in terms:
            Hu += np.tensordot(terms["coupling"], u, 1)
        if "rotation" in terms:
            Lu = x[0] * ifft(k[1] * waves) - x[1] * ifft(k[0] * waves)
            Hu -= terms["rotation"] * Lu
        if "drive" in terms:
            Hu += terms["drive"](t, *x) * u
        if case.pump:
            Hu += 1j * (case.pump(t, *x) - 0.2 * u)
        elif "source" in terms:
            Hu += 1j * terms["source"](t, u)
        return (-1j * fft(Hu) / free).ravel()

    v, tol = modes.ravel(), max(error / 1000, 1e-12)
    for a, b in pairwise(np.unique(np.clip([0, *case.events, end], 0, end))):
        span = a + 1e-14, b - 1e-14
        v = solve_ivp(rate, span, v, "DOP853", rtol=tol, atol=tol, first_step=1e-4).y[
            :, -1
        ]
    u = np.exp(-1j * symbol * end) * v.reshape(modes.shape) / np.prod(points)
    for own, q, a in zip(grid.coordinates, k, first):
        u = np.tensordot(u, np.exp(1j * np.outer(q, own - a)), (1, 0))
    return u


def travelled(problem: nls.Problem, case: Case, trip: str) -> nls.Problem:
    """The problem after a pickle, or from a file and with its functions given again."""
    if trip == "pickle":
        return pickle.loads(pickle.dumps(problem))
    if trip == "file":
        with tempfile.TemporaryDirectory() as folder:
            nls.solve(problem, (0, 0), resolution_tol=None).save(f"{folder}/run.npz")
            loaded = nls.load(f"{folder}/run.npz").problem
        functions = {name: f for name, f in case.terms.items() if callable(f)}
        return loaded.replace(**functions | {"u0": case.u0, "source": problem.source})
    return problem


class Outcome(NamedTuple):
    """The true error over the asked one and over the estimate, or the reason for none."""

    family: str
    over_asked: float = np.nan
    over_estimate: float = np.nan
    refusal: str = ""


def outcome(n: int) -> Outcome:
    rng, family = np.random.default_rng([17, n]), FAMILIES[n % len(FAMILIES)]
    case, end = family(rng), rng.uniform(0.2, 0.7)
    add_terms(rng, case, end)
    error, trip = 10 ** -rng.uniform(*case.digits), ("none", "pickle", "file")[n % 3]
    problem = travelled(case.problem(case.grid), case, trip)
    make = case.problem if case.pump else None
    try:
        sol = nls.solve_within(problem, (0, end), error, make=make, max_work=1e8)
    except nls.IntegrationError as refusal:
        return Outcome(family.__name__, refusal=str(refusal))
    true = abs(sol.u[-1] - reference(case, sol.problem.grid, end, error)).max()
    return Outcome(family.__name__, true / error, true / sol.estimate.total)


def main() -> None:
    outcomes, rows = [outcome(n) for n in range(COUNT)], []
    for name in [*dict.fromkeys(each.family for each in outcomes), "all"]:
        group = [each for each in outcomes if name in (each.family, "all")]
        answered = [each.over_asked for each in group if not each.refusal]
        ratios = f"{np.median(answered):.2g}", f"{max(answered):.2g}"
        rows.append(
            (name.replace("_", " ").capitalize(), len(group), len(answered), *ratios)
        )
    headings = "Family", "Problems", "Answered", "Median", "Largest"
    print_table("True error of solve_within over the asked error", headings, rows)
    for n, each in enumerate(outcomes):
        if each.refusal:
            print(f"\nProblem {n}: {each.refusal}")
