"""When a run goes over from NumPy to the compiled kernels.

Importing Numba takes a second, and compiling takes up to half a minute, once for each machine.
So with ``compiled=None`` a run begins in NumPy. The kernels are loaded from Numba's cache once
NumPy has had a second's work in this process, and from then on every run uses them. They are
compiled only for a run that would take longer than compiling does. Work is counted and not
timed, so that a script makes the same choices on a busy machine.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from threading import Lock

from ..core import WORK, error_norm
from ..grids import FourierGrid
from ..hints import Any
from ..problem import Cubic, Problem
from ..steppers import ETD4, ExponentialAdams, ImExTableau, IntegratingFactor, Splitting
from ..steppers.splitting import Nystrom

LOADING, COMPILING = 1, 20  # seconds, roughly
TERMS = {"kinetic term", "nonlinearity", "potential"}
FORCED = TERMS | {"drive", "loss", "source"}  # which NumPy adds between the kernels
KNOWN: dict[Any, set[str]] = dict.fromkeys([Splitting, Nystrom], TERMS)
KNOWN |= dict.fromkeys([ImExTableau, IntegratingFactor, ETD4, ExponentialAdams], FORCED)


def fits(problem: Any, base: Any) -> bool:
    """Whether the kernels know the grid, the base and every term."""
    if type(problem) is not Problem or type(grid := problem.grid) is not FourierGrid:
        return False
    known = KNOWN.get(type(base), set()) >= {term.name for term in problem.terms}
    return known and type(problem.nonlinearity) is Cubic and grid.fft == "scipy"


class Switch:
    """Puts the kernels into one run when they are ready. It changes the problem it gets."""

    # What all the runs of a process share.
    parts: Any = None
    spent, tried, lock = 0.0, set[bool](), Lock()

    def __init__(self, problem: Any, method: Any, wish: bool | None) -> None:
        if wish is None:
            wish = {"0": False, "1": True}.get(os.environ.get("NLSTOOLS_COMPILED", ""))
        installed = Switch.parts or (find_spec("numba") and find_spec("rocket_fft"))
        if wish and not installed:
            extra = "the extra nlstools[fast]: pip install numba rocket-fft"
            raise ImportError(f"compiled=True needs {extra}")
        self._problem, self._method, self._wish = problem, method, wish
        self._waits = installed and wish is not False and fits(problem, method.base)
        self._seconds, self.norm = 0.0, error_norm
        if self._waits:
            vars(problem)["grid"] = problem.grid._with()

    def offer(self, scheme: Any, estimate: bool, done: float) -> None:
        """Called between steps, with the share of the span that is done."""
        if self._waits and not Switch.parts:
            self._consider(done)
        if self._waits and Switch.parts and done < 1:
            parts, self._waits = Switch.parts(self._problem), False
            parts.take_over(scheme, self._method, estimate)
            self.norm, WORK.get().compiled = parts.error_norm, True

    def _consider(self, done: float) -> None:
        seconds = WORK.get().transforms * (self._problem.u0.size + 1000) * 3e-8
        Switch.spent, self._seconds = Switch.spent + seconds - self._seconds, seconds
        is_long = seconds > LOADING and seconds * (1 - done) > COMPILING * done
        if self._wish:
            _load(may_compile=True)
        elif self.spent > LOADING and not (is_long in self.tried or self.lock.locked()):
            self.tried.add(is_long)
            with suppress(ImportError):  # no cache, or a Numba that does not suit NumPy
                _load(may_compile=is_long)


def _load(may_compile: bool) -> None:
    with Switch.lock:  # Numba cannot be imported by two threads at once
        from numba.core import event

    class Notice(event.RecordingListener):
        def on_start(self, event: Any) -> None:
            if event.data["dispatcher"].py_func.__module__.startswith("nlstools."):
                if not may_compile:
                    raise ImportError("The kernels are not in Numba's cache.")
                print(notices.pop() if notices else "", end="", file=sys.stderr)

    notices = ["nlstools is compiling its kernels, once, for up to half a minute.\n"]
    with Switch.lock, event.install_listener("numba:compile", Notice()):
        Switch.parts = import_module("nlstools.compiled.parts").Parts
