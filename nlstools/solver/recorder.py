"""What a run keeps: the saved states and the step record, even if an exception ends it."""

from array import array
from collections import deque
from contextlib import suppress
from dataclasses import asdict

import numpy as np

from ..checks import read_only
from ..core import WORK, Step
from ..errors import Breakdown
from ..hints import Any, Array, Callable
from .record import STEP_COLUMNS, Settings, Stats, Steps

Watcher = Callable[[float, Array], Any]
_INTERRUPTED: deque[Any] = deque(maxlen=1)


class Recorder:
    """Collects the data of a run, step by step. It can give them at any moment."""

    def __init__(self, frame: Any, run: Settings, first: Step, user: Any) -> None:
        self._frame, self._settings, self._user_context = frame, run, user
        self._start, self._end = run.span
        self._direction = 1.0 if self._end >= self._start else -1.0
        # These two grow in place, so the result needs no second copy.
        self._states, self._record = bytearray(), array("d")
        self._times, self._supplied = list[float](), list[Array]()
        self._monitored: dict[str, list[Any]] = {name: [] for name in run.monitor}
        self.last, self.t = first, self._start  # the last accepted step, and its end
        self._saved_until = -1.0

    def time(self, step: Step) -> float:
        """The time at the end of a step."""
        if step.elapsed == abs(self._end - self._start):
            return self._end
        return self._start + self._direction * step.elapsed

    def save(self, t: float, step: Step) -> None:
        """Keep a state."""
        max_bytes = self._settings.max_bytes
        if len(self._states) + self._frame.problem.u0.nbytes > max_bytes:
            why = f"the saved states would pass max_bytes = {max_bytes}."
            raise Breakdown(f"{why} Raise it, or list fewer times in t_eval.")
        self._keep(t, step)

    def accept(self, step: Step) -> None:
        """Move on to the end of a step."""
        for name, values in self._monitored.items():
            value = np.array(self._show(self._settings.monitor[name].function, step))
            changes_shape = values and value.shape != values[0].shape
            if value.dtype.kind not in "biufc" or changes_shape:
                raise TypeError(f"monitor {name!r} must return numbers, of one shape.")
            values.append(value[()])
        t, dt = self.time(step), self._direction * step.dt
        self._record.extend((t, dt, step.gamma, *step.rejected))
        self.last, self.t = step, t

    def is_stopped_by(self, callback: Watcher) -> bool:
        """Call back, and say whether the run is to end."""
        with suppress(StopIteration):
            self._show(callback, self.last)
            return False
        return True

    def saved(self, cut_short: bool) -> tuple[Array, Array, Array | None]:
        """The times, states and supplies. The last good state ends a run that was cut short."""
        if cut_short and self._saved_until < self.last.elapsed:
            with suppress(MemoryError):
                self._keep(self.t, self.last)
        u0, count = self._frame.problem.u0, len(self._times)
        u = np.frombuffer(self._states, u0.dtype).reshape(-1, *u0.shape)[:count]
        supplied = np.array(self._supplied[:count]) if self._supplied else None
        return np.array(self._times), u, supplied

    def steps(self, tail: float) -> tuple[Steps, Stats]:
        """The step record and its totals."""
        columns = np.frombuffer(self._record).reshape(-1, len(STEP_COLUMNS)).T
        (t, dt, gamma), (errors, halvings) = columns[:3], columns[3:].astype(int)
        monitors = {n: np.array(each[: len(t)]) for n, each in self._monitored.items()}
        totals = len(t), int(errors.sum()), int(halvings.sum())
        stats = Stats(*totals, tail, **asdict(WORK.get()))
        return Steps(t, dt, gamma, errors, halvings, monitors), stats

    def _show(self, watcher: Watcher, step: Step) -> Any:
        """Call a user's function under their own NumPy settings, and count none of its work."""
        u = read_only(self._values(step))
        return self._user_context.run(watcher, self.time(step), u)

    def _values(self, step: Step) -> Array:
        return self._frame.values(self._direction * step.elapsed, step.state)

    def _keep(self, t: float, step: Step) -> None:
        self._states += np.ascontiguousarray(self._values(step)).data
        if self._frame.problem.forced:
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
        also = "It is also this exception's .solution, which in a notebook is"
        also += " sys.last_value.solution until the next error."
        error.add_note(f"{what} is kept: sol = nls.interrupted(). {also}")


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
