"""Time to an error of 1e-6, each solver at the loosest setting that reaches it."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from math import ceil, inf, log
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import nlstools as nls

from .numba_loop import numba_loop
from .peers import dop853, etd35, split_step
from .problems import PROBLEMS, SMOOTH, Case
from .timing import best_times, clock, print_table

TARGET = 1e-6
RUNG = 1.07  # the ratio of the work of neighbouring settings
HOPELESS = 1.5  # a peer is given up at this many times the best of its kind so far
ROUNDS, SAVED_TIMES = 5, 201


class Solver(NamedTuple):
    """``run(problem, end, setting)``, and how its error and work follow the setting."""

    run: Callable[..., np.ndarray]
    order: int
    fixed: bool = False  # the setting is a step, not a tolerance

    def setting(self, rung: int) -> float:
        return 0.01 / RUNG**rung if self.fixed else 1e-7 / RUNG ** (rung * self.order)


def default(
    problem: nls.Problem, end: float, rtol: float, **options: Any
) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # the search tries hopeless steps
        return nls.solve(problem, (0, end), rtol=rtol, **options).u[-1]


NUMPY = {
    "SciPy DOP853": Solver(dop853, 8),
    "rkstiff ETD35": Solver(etd35, 5),
    "Split-step, order 4": Solver(partial(split_step, 4), 4, fixed=True),
    "Split-step, order 2": Solver(partial(split_step, 2), 2, fixed=True),
}
NUMBA = {
    f"Numba loop, order {order}": Solver(partial(numba_loop, name), order, fixed=True)
    for name, order in (("BM6", 6), ("AK4", 4), ("S2", 2))
}


class Entry(NamedTuple):
    """A solver at its best setting."""

    seconds: float
    setting: float
    error: float


def loosest(solver: Solver, case: Case, answer: np.ndarray, cap: float) -> Entry | None:
    """Find a rung that meets the target, and whose looser neighbour does not.

    It goes no higher than the rung that should take ``cap`` seconds.
    """
    failed, met, rung, best = -inf, inf, 0, None
    solver.run(case[0], 1e-3, solver.setting(0))  # which compiles, if it must
    while failed < rung < met and 1e-14 < solver.setting(rung) < 0.5:
        began = clock()
        error = abs(solver.run(*case, solver.setting(rung)) - answer).max()
        seconds = clock() - began
        if error <= TARGET:
            met, best = rung, Entry(seconds, solver.setting(rung), error)
        else:
            failed = rung
        if seconds > cap and (best is None or rung < 0):
            return best
        needed = ceil(log(error / TARGET, RUNG) / solver.order)
        affordable = inf if best else log(cap / seconds, RUNG) + 1
        rung = int(min(max(rung + min(needed, affordable), failed + 1), met - 1))
    return best


def leader(peers: dict[str, Solver], case: Case, answer: np.ndarray) -> Any:
    """The name of the fastest peer, and its run."""
    best, fastest = Entry(inf, 0, 0), ""
    for name, solver in peers.items():
        entry = loosest(solver, case, answer, HOPELESS * best.seconds)
        if entry and entry < best:
            best, fastest = entry, name
    return fastest, partial(peers[fastest].run, *case, best.setting)


def race(case: Case) -> tuple[list[float], list[str]]:
    """Three speeds, and a row of details."""
    problem, end = case
    answer = problem.exact(end) if problem.exact else dop853(*case, 1e-13)
    (peer, numpy_run), (loop, numba_run) = (
        leader(p, case, answer) for p in (NUMPY, NUMBA)
    )
    entry = loosest(Solver(default, 8), case, answer, inf)
    assert entry
    own = partial(default, *case, entry.setting)
    saving = partial(own, t_eval=np.linspace(0, end, SAVED_TIMES))
    tasks = numpy_run, numba_run, own, partial(own, compiled=False), saving
    numpy, numba, ours, plain, saved = best_times(tasks, ROUNDS)
    details = [f"`{nls.solve(problem, (0, 0)).method}`", f"{entry.setting:.0e}"]
    details += [
        f"{entry.error:.1e}",
        f"{ours:.3f}",
        f"{saved / ours:.1f}",
        peer,
        loop[-1],
    ]
    return [numpy / ours, numba / ours, numpy / plain], details


def first_runs() -> list[str]:
    """The time of a tiny compiled run in a new process: with no cache, and then with one."""
    script = (
        "import nlstools as nls; from benchmarks.timing import clock;"
        "problem = nls.bright_soliton(nls.FourierGrid(-32, 32, 512)); began = clock();"
        "nls.solve(problem, (0, 0.01), compiled=True); print(f'{clock() - began:.1f}')"
    )
    with TemporaryDirectory() as folder:
        options: Any = {"env": os.environ | {"NUMBA_CACHE_DIR": folder}, "text": True}
        start = partial(
            subprocess.check_output, [sys.executable, "-c", script], **options
        )
        return [start().strip(), start().strip()]


def article_step() -> float:
    """By how much the kernels speed up ImEx4(MR) on the article's two solitons."""
    run = partial(
        nls.solve, PROBLEMS["Two solitons"]()[0], (0, 2), "ImEx4(MR)", dt=0.005
    )
    plain, fast = best_times([partial(run, compiled=c) for c in (False, True)], ROUNDS)
    return plain / fast


def main() -> None:
    headings = ["Compiling", "Loading from the cache"]
    print_table("The first run of a process, in seconds", headings, [first_runs()])
    print(f"\nCompiled, ImEx4(MR) is {article_step():.1f} times as fast.", flush=True)
    races = {name: race(make()) for name, make in PROBLEMS.items()}
    found = {name: speeds for name, (speeds, _) in races.items()}
    columns = list(zip(*(found[name] for name in SMOOTH)))
    found["Geometric mean, without noise"] = list(map(geometric_mean, columns))
    found["Worst, without noise"] = list(map(min, columns))
    print_table(
        "Speed: the peer's time over the default's",
        [
            "Problem",
            "Best NumPy peer",
            "Numba loop",
            "Best NumPy peer, `compiled=False`",
        ],
        ([name, *(f"{x:.1f}" for x in row)] for name, row in found.items()),
    )
    headings = ["Problem", "Method", "`rtol`", "Error", "Seconds"]
    print_table(
        "The default",
        [
            *headings,
            f"{SAVED_TIMES} saved times",
            "Best NumPy peer",
            "Order of the loop",
        ],
        ([name, *details] for name, (_, details) in races.items()),
    )
