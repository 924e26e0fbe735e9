"""The arguments of `solve`: their checks before the first step, and the default method."""

from math import ceil, inf, isfinite, ulp

import numpy as np

from .. import checks
from ..core import Equation, System
from ..errors import RelaxationWarning, warn
from ..hints import Any, Mapping
from ..parts import Remembered
from ..problem import Override, Problem
from ..steppers import Nystrom
from .method import Method
from .record import STEP_COLUMNS, Settings

DEFAULT_RTOL, MIN_RTOL = 1e-8, 1e-15
SMOOTH = 1e-9  # a larger spectral tail would be seen at the default tolerance
LARGE = 2**18  # Adams holds about 70 arrays, which then fill 0.3 GB


def span(given: Any, problem: Any) -> tuple[float, float]:
    """The start and the end."""
    times = checks.array("span", given)
    if times.shape != (2,) or not isfinite(float(times[1]) - float(times[0])):
        raise ValueError(f"span must be (start, end), not {checks.brief(given)}.")
    start, end = times.tolist()
    has_exact = isinstance(problem, Problem) and problem.exact is not None
    if has_exact and start != problem.t0:
        why = f"span starts at {start}, but u0 is the exact state at t0 = {problem.t0}."
        remedy = f"Use problem.replace(t0={start}), or problem.replace(exact=None)."
        raise ValueError(f"{why} {remedy}")
    return start, end


def method(given: Any, problem: Any, dt: Any) -> Method:
    """The method that was named, or the default."""
    if given is None:
        if dt is not None:
            why = "The default method chooses its own steps from rtol."
            raise ValueError(f'dt needs a method, such as "ImEx4(QR)". {why}')
        given = default_method(problem)
    chosen = given if isinstance(given, Method) else Method(given)
    chosen.check_problem(problem)
    return chosen


def accuracy(problem: Any, method: Method, dt: Any, rtol: Any, atol: Any) -> Any:
    """dt, rtol, and an atol for each component."""
    dt = checks.optional(checks.positive, "dt (a length, on a backward span too)", dt)
    if method.controller is None:
        for name, value in {"rtol": rtol, "atol": atol}.items():
            if value is not None:
                raise ValueError(f"{name} needs a method with (EC). {method} takes dt.")
        if dt is None:
            raise ValueError(f"{method} takes fixed steps, so it needs dt.")
        return dt, None, None
    rtol = DEFAULT_RTOL if rtol is None else checks.positive("rtol", rtol)
    if not MIN_RTOL <= rtol < 1:
        raise ValueError(f"rtol must lie between {MIN_RTOL:g} and 1, not {rtol:g}.")
    if atol is None:
        return dt, rtol, None
    count = problem.components if isinstance(problem, Problem) else problem.u0.size
    atol = np.ravel(atol) if np.ndim(atol) else [atol] * count
    if len(atol) != count:
        raise ValueError("atol must be one number, or one for each component.")
    return dt, rtol, [checks.positive("atol", each) for each in atol]


def saved_times(t_eval: Any, start: float, end: float) -> list[float] | None:
    """The times to save, or None for every step."""
    if t_eval is None:
        return [start] if start == end else [start, end]
    wanted = 't_eval must be "steps" or a list of at least one time'
    if isinstance(t_eval, str):
        if t_eval != "steps":
            raise ValueError(f"{wanted}, not {checks.brief(t_eval)}.")
        return None
    times = checks.array("t_eval", t_eval)
    if times.ndim != 1 or not times.size:
        raise ValueError(f"{wanted}.")
    # A time may be past an end by rounding, as the last of 0.1 * arange(4) is past 0.3.
    slack = min(16 * ulp(max(abs(start), abs(end))), 1e-6 * abs(end - start))
    low, high = min(start, end) - slack, max(start, end) + slack
    if outside := times[(times < low) | (times > high)].tolist():
        raise ValueError(f"t_eval holds {outside[0]}, outside the span {start, end}.")
    if (np.diff(times) * np.sign(end - start) <= 0).any():
        raise ValueError("t_eval must run strictly in the direction of the span.")
    return times.tolist()


def monitor(given: Any) -> dict[str, Remembered]:
    """Named functions, whose names do not hide a column of the step record."""
    given = {} if given is None else given
    checks.instance("monitor", given, Mapping, 'a dict such as {"peak": f}')
    taken = (*STEP_COLUMNS, "monitors")
    for name, function in given.items():
        if not isinstance(name, str) or name in taken:
            wanted = f"monitor names must be strings other than {taken}"
            raise ValueError(f"{wanted}: {checks.brief(name)}")
        checks.function(f"monitor[{name!r}]", function, "f(t, u)")
    return {name: Remembered(function) for name, function in given.items()}


def check_budget(problem: Any, settings: Settings, times: list[float] | None) -> None:
    """Refuse a run that is known to pass a limit."""
    max_steps, max_bytes = settings.max_steps, settings.max_bytes
    fixed_dt = inf if settings.rtol else settings.dt or inf
    steps = settings.length / fixed_dt * (1 - 1e-12)
    if steps > max_steps:
        why = f"dt = {settings.dt:g} needs {steps:.3g} steps, more than max_steps"
        raise ValueError(f"{why} = {max_steps}. Raise dt or max_steps.")
    needed = (ceil(steps) + 1 if times is None else len(times)) * problem.u0.nbytes
    if needed > max_bytes:
        why = f"The saved states need {needed} bytes, more than max_bytes = {max_bytes}"
        raise ValueError(f"{why}. Raise it, or list fewer times in t_eval.")


def check_problem(problem: Any) -> None:
    """Refuse a problem that is incomplete, or whose energy would overflow or underflow."""
    checks.instance("problem", problem, Equation, "a Problem or a System")
    if kind := getattr(problem, "_lost_subclass", ""):
        why = f"This was a {kind}, and a file holds none of a subclass's code."
        raise ValueError(f"{why} Make it again, and give resume(end, problem=...).")
    if missing := ", ".join(f"{name}=..." for name in problem._missing()):
        why = "The problem's functions were saved by name only. Give them again"
        raise ValueError(f"{why}, as resume(end, {missing}) or replace({missing}).")
    if not isinstance(problem, Problem):
        return
    peak = abs(problem.u0).max()
    if (peak and not 1e-50 < peak < 1e50) or not problem.energy_scale(problem.u0) < inf:
        why = f"u0 has the size {peak:.3g}, at which its energy is out of range."
        raise ValueError(f"{why} Choose units that bring it between 1e-50 and 1e50.")


def default_method(problem: Problem | System) -> Method:
    """An adaptive method that keeps the invariants, and suits the problem."""
    if isinstance(problem, System):
        return Method("ImEx5(MR)(EC)" if problem.invariants else "ImEx5(EC)")
    if any(term.name != "energy" for term in problem._of_kind(Override)):
        return _for_a_subclass(problem)
    if not problem.grid.spectral:
        return Method("ImEx5(QR)(EC)")  # it needs no transforms
    closed = not (problem.forced or problem._mixing)
    nystrom = closed and not Nystrom.obstacle(problem)
    if closed and problem.potential is None and problem.u0.size <= LARGE:
        if _holds_smooth_pulses(problem) and (not nystrom or _is_bound(problem)):
            return Method("EA8(WP)(EC)")  # it takes the fewest transforms
    if nystrom:
        return Method("RKN6(WP)(EC)")  # it has the cheapest stages, and long steps
    splits = not any("flow" in term.lacks for term in problem.terms)
    if splits and problem.potential is not None:
        return Method("BM6(WP)(EC)")  # a deep potential does not limit its step
    return Method("IF5(WP)(EC)")  # it takes any term, and any field


def _for_a_subclass(problem: Problem) -> Method:
    """What its own term conserves is not known, so there is no correction."""
    gain = problem.grid.weights * problem.u0.conj() * problem.nonlinear(problem.u0)
    if abs(gain.real.sum()) > 1e-12 * abs(gain).sum():
        why = f"{type(problem).__name__} has a loss or gain. A correction erases it"
        remedy = "Give it as loss= or source= to keep the balance laws."
        warn(f"{why}, so the default has none. {remedy}", RelaxationWarning)
    return Method("IF5(EC)")


def _holds_smooth_pulses(problem: Problem) -> bool:
    """Short free waves slow Adams. Noise has them, and on a background they grow."""
    grid, size = problem.grid, abs(problem.u0)
    tail = grid.spectral_tail(grid.to_modes(problem.u0))
    return tail < SMOOTH and np.median(size) < size.max() / 10


def _is_bound(problem: Problem) -> bool:
    """Whether the pulses hold together, so that they change slowly in the frame of Adams.

    Then the energy, less that of their common motion, has the sign opposite to alpha's.
    """
    u, alpha = problem.u0, problem.alpha
    motion = alpha * np.sum(problem.momentum(u) ** 2) / np.sum(problem.mass(u))
    return alpha * (problem.energy(u) - motion) < 0
