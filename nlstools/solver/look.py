"""A look at the forcing before a run, since a step cannot see between its stages."""

from contextlib import suppress
from functools import cached_property
from math import ceil, inf

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..core import Equation, State, System
from ..hints import Any, Array
from ..problem import Drive, Source

Span = tuple[float, float]
SAMPLES = 1000  # intervals in the span: a burst that lasts longer than one is found
ORDER = 8  # of the difference that is small where the forcing is smooth


class Look:
    """The drive and the source, or a system's N, at evenly spaced times."""

    def __init__(self, equation: Equation, span: Span, max_step: float = inf) -> None:
        self._equation, terms = equation, getattr(equation, "terms", ())
        self._terms = [term for term in terms if isinstance(term, Drive | Source)]
        count = max(SAMPLES, min(ceil(2 * abs(span[1] - span[0]) / max_step), 10**6))
        self._times = np.linspace(*span, count + 1)
        # A source may vanish where u0 does, so the probe vanishes nowhere.
        rows = equation.space.rows(equation.u0)
        peaks, points = abs(rows).max(axis=1, keepdims=True), rows.shape[1]
        lifted = rows + np.where(peaks, peaks, peaks.max() or 1) / 10
        self._probe = lifted.reshape(equation.u0.shape)
        self._weights = np.random.default_rng(0).uniform(0, 2, points) / points

    def check_repeatable(self, t: float) -> None:
        """Refuse a function that draws random numbers."""
        first, second = (self._sample(t, self._probe) for _ in range(2))
        if not np.allclose(first, second, rtol=1e-9, atol=1e-12 * abs(first).max()):
            name = " or the ".join(f.name for f in self._terms) or "nonlinear term"
            why = f"The {name} gives different results for the same arguments."
            remedy = "add noise between stretches: resume(end, u0=sol.u[-1] + noise)"
            raise ValueError(f"{why} If it draws random numbers, {remedy}.")

    @cached_property
    def stops(self) -> list[float]:
        """Times at which a step should end: each jump, and a few around each burst."""
        times, stops, spacing = self._times, list[float](), np.ptp(self._times[:2])
        for t in times[:: len(times) // 10].tolist():
            self.check_repeatable(t)
        samples = [self._sample(t, self._probe).ravel() for t in times.tolist()]
        for column, signal in enumerate(np.transpose(samples)):
            rough = np.pad(abs(np.diff(signal, ORDER)), ORDER // 2, "edge")
            usual = median_filter(rough, SAMPLES // 10 + 1, mode="reflect")
            size = maximum_filter1d(abs(signal), 2 * ORDER + 1)
            sudden = rough > np.minimum(20 * usual, size / 100) + 1e-11 * size
            sudden &= rough > 1e-12 * maximum_filter1d(rough, SAMPLES // 10 + 1)
            intervals = np.flatnonzero(sudden[:-1] & sudden[1:]).tolist()
            found = (self._jump(column, i, *signal[i : i + 2]) for i in intervals)
            stops += (jumps := [t for t in found if t is not None])
            for t in times[sudden & (rough == maximum_filter1d(rough, 3))]:
                if not any(abs(t - jump) < ORDER / 2 * spacing for jump in jumps):
                    stops += (t + spacing * np.linspace(-1, 1, 7)).tolist()
        return sorted(stops)

    def soon(self, t: float) -> Array:
        """About what the source adds to u0 in one interval, at this time or soon after."""
        shares, added = self._ahead
        return added[min(np.searchsorted(shares, self._share(t)), len(added) - 1)]

    @cached_property
    def _ahead(self) -> tuple[Array, Array]:
        """A later source counts for less, by the factor e for each hundredth of the span."""
        times, u0 = self._times, self._equation.u0
        shares = np.unique(self._share(np.r_[times[::10], self.stops]).clip(0, 1))
        later = times[0] + (times[-1] - times[0]) * (shares + 1e-9).clip(0, 1)
        rates = np.array([abs(self._sample(t, u0)[-1]) for t in later.tolist()])
        discount = np.exp(-100 * shares)[:, None]
        largest = np.maximum.accumulate((discount * rates)[::-1])[::-1] / discount
        return shares, largest * abs(times[1] - times[0])

    def _share(self, t: Any) -> Any:
        return (t - self._times[0]) / (self._times[-1] - self._times[0])

    def _sample(self, t: float, u: Array) -> Array:
        """A weighted mean of each component of each term."""
        equation = self._equation
        means = np.zeros((len(self._terms) or 1, len(equation.space.rows(u))), complex)
        with suppress(Exception):  # the run will meet it, and keep what it has by then
            if isinstance(equation, System):
                N, _ = equation.slope(t, State(equation.space, values=u))
                means[0] = N.ravel() @ self._weights
            for mean, term in zip(means, self._terms):
                field = term.field(t) if isinstance(term, Drive) else term.rate(t, u)
                mean[:] = equation.space.rows(field) @ self._weights
        return means

    def _jump(self, column: int, i: int, left: Any, right: Any) -> float | None:
        """Bisect an interval, for as long as the change over it does not shrink."""
        (a, b), whole = self._times[i : i + 2], abs(right - left)
        narrowest = np.spacing(abs(self._times[[0, -1]]).max()) / 1024
        while abs(right - left) > whole / 4:
            if abs(b - a) <= narrowest or (middle := (a + b) / 2) in (a, b):
                return float(b)
            value = self._sample(float(middle), self._probe).flat[column]
            if abs(value - left) > abs(right - value):
                b, right = middle, value
            else:
                a, left = middle, value
        return None
