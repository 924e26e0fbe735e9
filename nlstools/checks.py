"""Argument checks. Each returns a clean copy, or raises an error that names the argument."""

import inspect
import os
import sys
from contextlib import suppress
from functools import cache
from math import prod
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from .hints import Any, Array, Callable

LEANEST_RUN = 10  # the states' worth of memory that splitting needs


def brief(value: Any) -> str:
    """A value as a message shows it: on one line, and cut if it is long."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def real(name: str, value: Any) -> float:
    """A finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a real number, not {brief(value)}.")
    if not abs(value) <= sys.float_info.max:  # type: ignore[operator]
        raise ValueError(f"{name} must be finite, not {brief(value)}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if (number := real(name, value)) <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return number


def integer(name: str, value: Any, minimum: float = 1) -> int:
    """A whole number. A float such as 1e6 counts as one."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        if not real(name, value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {brief(int(value))}.")
    return int(value)


def function(name: str, value: Any, signature: str) -> Any:
    """Something to call."""
    if not callable(value):
        raise TypeError(f"{name} must be a function {signature}, not {brief(value)}.")
    return value


def of_time(name: str, given: Any, others: str) -> Any:
    """A function of t and of the variables whose letters are ``others``."""
    signature = f"{name}({', '.join('t' + others)})"
    if not accepts(function(name, given, signature), 1 + len(others)):
        raise TypeError(f"{name} must be a function {signature}.")
    return given


def accepts(function: Any, count: int) -> bool:
    """Whether a function can be called with this many arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in function may have no signature
        pass
    return True


def optional(check: Callable[..., Any], name: str, value: Any, *more: Any) -> Any:
    """None, or a value that passes the check."""
    return None if value is None else check(name, value, *more)


def instance(name: str, value: Any, kind: Any, wanted: str) -> Any:
    """An object of the given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {wanted}, not a {type(value).__name__}.")
    return value


def array(name: str, value: Any, dtype: type = float) -> Array:
    """A finite, read-only array of floats or of complex numbers."""
    try:
        given = np.asarray(value)
        if given.dtype.kind == "O" and value is not None:
            given = given.astype(complex)
    except OverflowError:
        raise ValueError(f"{name} must be finite, not {brief(value)}.") from None
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of numbers.") from None
    if given.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {brief(value)}.")
    if not np.isfinite(given).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity.")
    if dtype is float and given.imag.any():
        raise ValueError(f"{name} must be real, but it is complex.")
    numbers = given.real if dtype is float else given
    return read_only(np.array(numbers, dtype, order="C"))


def returned(name: str, value: Any, shape: tuple[int, ...], dtype: type) -> Array:
    """What a user's function gave during a run. A constant counts for every point."""
    try:
        result = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} returned parts of unequal shapes.") from None
    if result.dtype.kind not in "biufc":
        raise TypeError(f"{name} must return numbers, not {brief(value)}.")
    if result.ndim and result.shape != shape:
        raise ValueError(f"{name} returned shape {result.shape}, not {shape}.")
    if result.dtype.kind == "c" and issubclass(dtype, float):
        if result.imag.any():
            raise ValueError(f"{name} must be real, but it returned complex values.")
        result = result.real
    return result if result.ndim else np.full(shape, result, dtype)


def read_only(values: Array) -> Array:
    """A view of an array that cannot be written to."""
    view = values.view()
    view.flags.writeable = False
    return view


@cache
def memory_bytes() -> int:
    """The physical memory, or a container's share of it. Where unknown, a terabyte."""
    total = 10**12
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for name in "memory.max", "memory/memory.limit_in_bytes":
        with suppress(ValueError, OSError):
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text()))
    return total


def check_fit(shape: list[int]) -> None:
    """Refuse a grid before any of it is allocated."""
    state, memory = 16 * min(prod(shape), 10**99) / 1e9, memory_bytes() / 1e9
    if LEANEST_RUN * state > memory:
        room = f"This grid does not fit in {memory:.3g} GB of memory"
        need = f"one state takes {state:.3g} GB, and a run at least {LEANEST_RUN} times that"
        raise ValueError(f"{room}: {need}. Use fewer points.")
