"""What a run keeps: the saved states and the step record, even if an exception ends it."""

from array import array
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from typing import Any

import numpy as np

from ..checks import Array, read_only
from ..core.loop import Step
from ..core.state import Work
from ..core.system import Equation
from ..errors import Breakdown
from .frame import Frame
from .method import Method
from .record import STEP_COLUMNS, Settings, Stats, Steps

Watcher = Callable[[float, Array], Any]
_INTERRUPTED: deque[Any] = deque(maxlen=1)


class Recorder:
    """Collects the data of a run, step by step. It can give them at any moment."""

    def __init__(
        self,
        problem: Equation,
        method: Method,
        settings: Settings,
        frame: Frame,
        first: Step,
        user_context: Context,
    ) -> None:
        self._problem, self._method, self._settings = problem, method, settings
        self._frame, self._user_context = frame, user_context
        self._start, self._end = settings.span
        self.direction = 1.0 if self._end >= self._start else -1.0
        self._states = (
            bytearray()
        )  # it grows in place, so the result needs no second copy
        self._times, self._supplied = list[float](), list[Array]()
        self._record = array("d")
        self._monitored: dict[str, list[Any]] = {name: [] for name in settings.monitor}
        self.last, self._saved_until = first, -1.0

    @property
    def accepted(self) -> int:
        return len(self._record) // len(STEP_COLUMNS)

    def time(self, step: Step) -> float:
        """The time at the end of a step."""
        if step.elapsed == abs(self._end - self._start):
            return self._end
        return self._start + self.direction * step.elapsed

    def show(self, watcher: Watcher, step: Step) -> Any:
        """Call a user's function under their own NumPy settings, and count none of its work."""
        u = read_only(self._values(step))
        return self._user_context.run(watcher, self.time(step), u)

    def save(self, t: float, step: Step) -> None:
        """Keep a state."""
        if (len(self._times) + 1) * self._problem.u0.nbytes > self._settings.max_bytes:
            raise Breakdown(
                f"the saved states would pass max_bytes = {self._settings.max_bytes}. "
                "Raise it, or list fewer times in t_eval."
            )
        self._keep(t, step)

    def accept(self, step: Step) -> None:
        """Move on to the end of a step."""
        for name, kept in self._settings.monitor.items():
            value, values = (
                np.array(self.show(kept.function, step)),
                self._monitored[name],
            )
            if value.dtype.kind not in "biufc" or (
                values and value.shape != values[0].shape
            ):
                raise TypeError(f"monitor {name!r} must return numbers, of one shape.")
            values.append(value[()])
        rejected = step.rejected_error, step.rejected_relaxation
        row = self.time(step), self.direction * step.dt, step.gamma, *rejected
        self._record.extend(row)
        self.last = step

    def fields(self, tail: float, work: Work, *, cut_short: bool) -> tuple[Any, ...]:
        """Those of a `Record`. If the run was cut short, the last good state ends it."""
        if cut_short and self._saved_until < self.last.elapsed:
            with suppress(MemoryError):
                self._keep(self.time(self.last), self.last)
        u0, times = self._problem.u0, np.array(self._times)
        u = np.frombuffer(self._states, u0.dtype).reshape(-1, *u0.shape)[: len(times)]
        supplied = np.array(self._supplied[: len(times)]) if self._supplied else None
        t, dt, gamma, *counts = (
            np.frombuffer(self._record).reshape(-1, len(STEP_COLUMNS)).T
        )
        errors, halvings = (count.astype(int) for count in counts)
        monitors = {n: np.array(each[: len(t)]) for n, each in self._monitored.items()}
        steps = Steps(t, dt, gamma, errors, halvings, monitors)
        totals = len(t), int(errors.sum()), int(halvings.sum())
        stats = Stats(
            *totals, tail, work.nonlinear_terms, work.transforms, work.compiled
        )
        return (
            times,
            u,
            self._problem,
            self._method,
            steps,
            stats,
            self._settings,
            supplied,
        )

    def _values(self, step: Step) -> Array:
        return self._frame.values(self.direction * step.elapsed, step.state)

    def _keep(self, t: float, step: Step) -> None:
        self._states += np.ascontiguousarray(self._values(step)).data
        if self._problem.forced:
            self._supplied.append(self._frame.supplied(step.supplied))
        self._times.append(t)
        self._saved_until = step.elapsed


def rescue(error: BaseException, solution: Any, what: str) -> None:
    """Attach a solution to an exception, and say ``what`` it is."""
    _INTERRUPTED.append(solution)
    with suppress(AttributeError):
        earlier = getattr(error, "__notes__", [])
        error.__notes__ = [note for note in earlier if "nls.interrupted()" not in note]
        error.solution = solution  # type: ignore[attr-defined]
        error.add_note(
            f"{what} is kept: sol = nls.interrupted(). It is also this exception's "
            ".solution, which in a notebook is sys.last_value.solution until the next error."
        )


def interrupted() -> Any:
    """The `Solution` of the last run that Stop, Ctrl-C or another exception cut short.

    It stays until another run is cut short in that way.

    Raises
    ------
    LookupError
        If there has been none.
    """
    if not _INTERRUPTED:
        raise LookupError("No run has been interrupted.")
    return _INTERRUPTED[0]
