"""How wrong is a run? Repeat it with a finer step, a finer grid and a wider domain."""

import warnings
from dataclasses import dataclass, field
from html import escape
from math import inf

import numpy as np

from .. import checks
from ..errors import Breakdown, IntegrationError, RelaxationWarning
from ..hints import Any, Array, Iterator
from ..problem import FIELDS, Problem
from ..solver.driver import progress_bar
from ..solver.look import Look
from ..solver.method import Method
from ..solver.recorder import rescue
from ..solver.resume import recall
from ..solver.solution import Solution, solve
from ..solver.tolerance import depends_on_time
from .regrid import Maker, arrays, fringe, pulses, refined, regridded, widened, window

PARTS = {"time": "lower rtol or dt", "grid": "use more points", "domain": "widen it"}
UNCHECKED = "not checked: "
QUIET: dict[str, Any] = {"resolution_tol": None, "boundary_tol": None}
FAILURES = ValueError, IndexError, MemoryError, Breakdown, IntegrationError
NOISY = 1e-14  # with a smaller rtol, the steps shrink to chase round-off
HEADROOM = 0.5  # on a wider domain, the potential may pass its old range by this much
LOOKS = 3001  # the forcing is sampled at so many times, none of them the run's


@dataclass(frozen=True, repr=False)
class ErrorEstimate:
    """The largest ``|u - true u|`` in the saved states, by cause. It is not a bound.

    Attributes
    ----------
    time, grid, domain : float or None
        What the steps, the spacing and the ends contribute. A part is None if it does
        not apply, or could not be checked at all.
    notes : dict
        For a part that is None, the reason. For another, what it leaves out.
    """

    time: float
    grid: float | None
    domain: float | None
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether every part that applies was checked. If not, `notes` says why."""
        return not any(note.startswith(UNCHECKED) for note in self.notes.values())

    @property
    def total(self) -> float:
        """The sum of the parts. It is infinite if the estimate is not `complete`."""
        return sum(getattr(self, p) or 0.0 for p in PARTS) if self.complete else inf

    @property
    def largest(self) -> str:
        """``"time"``, ``"grid"`` or ``"domain"``."""
        return max(PARTS, key=lambda part: getattr(self, part) or 0)

    def _rows(self) -> Iterator[tuple[str, str, str]]:
        for part, remedy in PARTS.items():
            notes = [f"the largest: {remedy}"] * (part == self.largest)
            notes += [self.notes[part]] if part in self.notes else []
            size = getattr(self, part)
            yield part, "none" if size is None else f"{size:.1e}", "; ".join(notes)
        whole = "total", f"{self.total:.1e}", self.notes.get("total", "")
        yield whole if self.complete else ("total", "unknown", "it is incomplete")

    def __repr__(self) -> str:
        rows = ("{:7} {:8} {}".format(*row).rstrip() for row in self._rows())
        return "\n".join(["Estimated error", *rows])

    def _repr_html_(self) -> str:
        row = '<tr><th>{}</th><td>{}</td><td style="text-align: left">{}</td></tr>'
        body = "".join(row.format(*map(escape, each)) for each in self._rows())
        head = "<thead><tr><th>cause</th><th>estimated error</th><th></th></tr></thead>"
        return f'<div class="dataframe"><table>{head}{body}</table></div>'


def estimate_error(
    sol: Solution, *, make: Maker = None, progress: bool = False, **given: Any
) -> ErrorEstimate:
    """Estimate the error of a run, and say what causes it.

    The run is repeated with steps half as long, and that again with twice the points, and
    on twice the domain. In 1, 2 and 3 dimensions this costs about 10, 18 and 34 runs. A
    `System` needs only the first repeat.

    The repeats land on each jump and burst of the forcing that shows at 3,000 times. The
    finer grid has more than twice the points if denser samples of the given functions show
    that it needs them. The domain is checked if any component is a pulse. Between walls, or
    if all are backgrounds, it is taken as meant. An array is taken as exact.

    If the error is as large as the solution, the estimate says only that it is large. If its
    parts cancel, it says so. For a resumed run it covers the last stretch alone.

    Parameters
    ----------
    sol : Solution
        One run, and not several that were joined.
    make : function, optional
        ``make(grid)`` returns the problem on another grid. Without it, functions are
        sampled again and arrays are interpolated or continued. Give it if a source or a
        subclass holds arrays of its own.
    progress : bool
        Whether to show a bar for each repeat.
    **given
        What a file did not keep: functions such as ``u0``, ``potential`` and ``source``, or
        the whole ``problem``. They must be those of the run.

    Returns
    -------
    ErrorEstimate

    Examples
    --------
    >>> import nlstools as nls
    >>> problem = nls.bound_state(2, nls.FourierGrid(-8, 8, 256))
    >>> sol = nls.solve(problem, (0, 1), "BM6", dt=0.01)
    >>> estimate = nls.estimate_error(sol)
    >>> estimate.largest, bool(0.5 < estimate.total / sol.error.max() < 3)
    ('domain', True)
    """
    checks.instance("sol", sol, Solution, "a Solution")
    if sol.settings and sol.settings.joined:
        raise ValueError("This solution joins several runs. Estimate each of them.")
    try:
        return Repeats(sol, make, progress, given).estimate()
    except BaseException as error:
        if hasattr(error, "solution"):  # it holds a repeat, which nobody asked for
            rescue(error, sol, "No estimate was made. The run that was being checked")
        raise


class Repeats:
    """The repeats of one run."""

    def __init__(self, sol: Solution, make: Maker, progress: bool, given: Any) -> None:
        checks.instance("progress", progress, bool | np.bool_, "True or False")
        checks.optional(checks.function, "make", make, "make(grid)")
        self._problem, method, keywords = _recalled(sol, given)
        self._method, self._keywords = _halved(sol, method, keywords)
        self._sol, self._make, self._progress = sol, make, progress
        self._span, self._size = (_start(sol), float(sol.t[-1])), abs(sol.u).max(0)
        # Steps of any length can miss a burst, so no repeat is left to find one.
        self.stops, self._notes = [*keywords.get("breakpoints", ())], dict[str, str]()
        if depends_on_time(self._problem) and (length := np.ptp(self._span)):
            self.stops += Look(self._problem, self._span, 2 * length / LOOKS).stops
        edges = np.union1d(np.linspace(*self._span, 7), self.stops)
        self._times = (edges[:-1] + 0.38 * np.diff(edges))[:: 1 + len(edges) // 12]

    def estimate(self, enough: float = inf) -> ErrorEstimate:
        """The parts of the error. With more than ``enough`` from the steps, that part alone."""
        sol, method, notes = self._sol, self._method, self._notes
        fine = self._run("finer step", self._problem)
        # If halving leaves 2^-p of an error, the difference is the rest of it.
        errors = {"time": (sol.u - fine) / (1 - 0.5**method.order)}
        self._time = float(abs(errors["time"]).max())
        parts = {"grid": self._grid, "domain": self._domain}
        if not isinstance(self._problem, Problem):
            notes |= dict.fromkeys(parts, "a System has none")
        elif self._time > enough:
            notes |= dict.fromkeys(parts, f"{UNCHECKED}the steps come first.")
        elif method.correction and not method.correction.is_portable:
            # A reader's invariants belong to their grid, so other grids go without them.
            self._method = Method(method.base, None, method.controller)
            fine = self._run("no correction", self._problem)
        for name in [name for name in parts if name not in notes]:
            try:
                with np.errstate(all="ignore"):  # far out, a function may overflow
                    errors |= parts[name](fine)
            except FAILURES as error:
                hint = " If the problem is tied to its grid, give make=."
                hint *= not self._make and isinstance(error, ValueError | IndexError)
                notes[name] = f"{UNCHECKED}{str(error).strip().rstrip('.')}.{hint}"
        sizes: Any = {name: float(abs(error).max()) for name, error in errors.items()}
        if sum(sizes.values()) > 3 * (left := np.abs(sum(errors.values())).max()):
            notes["total"] = f"not to be trusted: the parts cancel, leaving {left:.1e}"
        if sol.settings and sol.settings.resumed:
            notes["time"] = "only the stretch from t = {:g} to {:g}".format(*self._span)
        return ErrorEstimate(self._time, sizes.get("grid"), sizes.get("domain"), notes)

    def _grid(self, fine: Array) -> dict[str, Array]:
        problem, grid, make = self._problem, self._problem.grid, self._make
        names = [n for n in arrays(problem) if np.ptp(getattr(problem, n).real)]
        if names and not make:
            self._notes["grid"] = f"it takes the samples of {', '.join(names)} as exact"
        tol = self._time / 10 + 1e-13 * self._size.max()
        factor = refined(problem, make, self._times, self._size, tol)
        finer = regridded(problem, grid.scaled(factor), make)
        u = [finer.grid.interpolate(u, grid) for u in self._run("finer grid", finer)]
        return {"grid": (fine - u) / (1 if grid.spectral else 1 - factor**-2)}

    def _domain(self, fine: Array) -> dict[str, Array]:
        problem, wraps = self._problem, getattr(self._problem.exact, "wraps", False)
        kinds = pulses(problem, self._make, self._times)
        if (grid := widened(problem.grid, kinds)) == problem.grid:
            what = "has walls" if grid.walls else "does not fade at the ends"
            self._notes["domain"] = f"taken as meant, since the problem {what}"
            return {}
        wide = regridded(problem, grid, self._make)
        if (V := problem.potential) is not None:  # far out it would only cost steps
            limits = V.min() - HEADROOM * np.ptp(V), V.max() + HEADROOM * np.ptp(V)
            wide = wide.replace(potential=np.asarray(wide.potential).clip(*limits))
        # What crosses even this domain may come round to the same place in both.
        seen = [0 * kinds]
        u: Any = self._run("wider domain", wide, lambda u: seen.append(fringe(u, grid)))
        crossed = (np.max(seen, 0) * (kinds >= 0) * (not wraps)).max()
        if wraps:  # this pulse is meant to come round
            image = np.roll(u, problem.grid.points, axis=-1)
            u = np.where(abs(image) > abs(u), image, u)
        error = fine - u[(..., *window(problem.grid, grid))]
        return {"domain": error if abs(error).max() > crossed else crossed}

    def _run(self, label: str, problem: Any, look: Any = id) -> Array:
        (start, end), times = self._span, self._sol.t
        with progress_bar(self._progress, label) as show, warnings.catch_warnings():
            warnings.simplefilter("ignore", RelaxationWarning)

            def watch(t: float, u: Array) -> None:
                show((t - start) / (end - start))
                look(u)
                if problem is self._problem:  # how large u gets at each point
                    np.maximum(self._size, abs(u), out=self._size)
                if callback := self._keywords.get("callback"):
                    callback(t, u)

            own = {"callback": watch, "t_eval": times, "breakpoints": self.stops}
            own |= QUIET | {"max_bytes": len(times) * problem.u0.nbytes}
            return solve(problem, self._span, self._method, **self._keywords | own).u


def _recalled(sol: Solution, given: dict[str, Any]) -> tuple[Any, Method, Any]:
    """The run's problem, method and keywords, with what was given again."""
    for name in given.keys() & {"dt", "rtol"}:  # they are scaled before any run
        checks.positive(name, given[name])
    if sol.settings and sol.settings.resumed and "problem" in given:
        given = given | {"u0": sol.problem.u0}
    problem, method, keywords = recall(sol, {"monitor": None} | given)
    for name in FIELDS:
        a, b = (np.array(getattr(p, name, 0), complex) for p in (sol.problem, problem))
        if a.shape != b.shape or abs(a - b).max() > 1e-12 * abs(a).max():
            raise ValueError(f"The {name} that was given is not that of the run.")
    return problem, method, keywords


def _halved(sol: Solution, method: Method, keywords: Any) -> tuple[Method, Any]:
    """The method and the keywords for steps half as long."""
    keywords = keywords | {"max_steps": 20 * sol.stats.accepted + 10_000}
    reach = abs(sol.t[-1] - _start(sol)) or inf  # a longer step was cut to this
    if method.controller is None:
        return method, keywords | {"dt": min(keywords["dt"] or 1, reach) / 2}
    order = min(method.order, method.base.estimate_order or 1)
    factor = min(max(0.5 ** (order + 1), NOISY / keywords["rtol"]), 1)
    for name in (name for name in ("rtol", "atol") if keywords.get(name) is not None):
        keywords[name] = (factor * np.asarray(keywords[name])).tolist()
    # Something other than the tolerance may have set the longest steps.
    longest: Any = min(abs(sol.steps.dt).max(initial=0), reach) / 2 or None
    controller = method.controller._with(max_step=longest)
    return Method(method.base, method.correction, controller), keywords


def _start(sol: Solution) -> float:
    """The time of u0, which a run from release 1.0 holds only in its first step."""
    if sol.settings or sol.problem.exact:
        return sol.settings.span[0] if sol.settings else sol.problem.t0
    if not len(sol.steps) or np.array_equal(sol.u[0], sol.problem.u0):
        return float(sol.t[0])
    return float(sol.steps.t[0] - sol.steps.gamma[0] * sol.steps.dt[0])
