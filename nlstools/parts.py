"""Objects that never change and that describe themselves, and the functions in them."""

import inspect
import pickle
from contextlib import suppress
from contextvars import ContextVar, copy_context
from copy import deepcopy
from functools import cached_property

import cloudpickle
import numpy as np

from .checks import read_only
from .hints import Any, Callable, ClassVar, NoReturn, Self

KINDS: dict[str, type["Part"]] = {}  # each class that names a kind, for loading
PICKLING = ContextVar[tuple[Any, ...]]("pickling", default=())  # outermost first


class Frozen:
    """An object whose attributes are set once, so that it is safe to share."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__:
            kind, replace = type(self).__name__, f"use replace({name}=...)"
            hint = replace if hasattr(self, "replace") else "make one"
            raise AttributeError(f"A {kind} cannot be changed. For a new one, {hint}.")
        super().__setattr__(name, value)

    def _with(self, **attributes: Any) -> Self:
        """A copy with some attributes changed, nothing checked, and nothing cached."""
        copy = object.__new__(type(self))
        for name, value in vars(self).items():
            if not isinstance(getattr(type(self), name, None), cached_property):
                vars(copy)[name] = value
        vars(copy).update(attributes)
        return copy

    __copy__ = _with

    def __deepcopy__(self, memo: Any) -> Self:
        memo[id(self)] = copy = object.__new__(type(self))
        copy.__setstate__(deepcopy(self.__getstate__(), memo))
        return copy

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Any pickle holds this object as cloudpickle writes it, with its functions."""
        if PICKLING.get():
            return super().__reduce_ex__(protocol)
        return pickle.loads, (copy_context().run(_dumps, self, self),)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._with())

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # pickling makes arrays writable
            is_array = isinstance(value, np.ndarray)
            setattr(self, name, read_only(value) if is_array else value)


class Part(Frozen):
    """A grid, a law or a part of a method. A file holds its ``kind`` and ``arguments``.

    A class that names a ``kind``, and keeps each argument as an attribute of the same
    name, can be saved and loaded with no further code.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS.setdefault(cls.kind, cls)

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords that make this part again."""
        names = inspect.signature(KINDS[self.kind]).parameters
        return {name: getattr(self, name) for name in names}


class Unsaved:
    """Stands for a function of which only the name is left."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *arguments: Any) -> NoReturn:
        why = f"The function {self.__name__} was saved by name only."
        raise ValueError(f"{why} Make the method or the problem again, with it.")

    def __repr__(self) -> str:
        return f"<function {self.__name__}, saved by name only>"


class Remembered:
    """Holds a function that may be of use later, but must never stop a pickle.

    If it cannot be pickled, or is not found again, it comes back as `Unsaved`.
    """

    def __init__(self, function: Any) -> None:
        self.function = function

    def __getstate__(self) -> tuple[str, bytes]:
        name = function_name(self.function)
        if self not in PICKLING.get():  # the function may refer to its own problem
            with suppress(Exception):
                return name, copy_context().run(_dumps, self, self.function)
        return name, b""

    def __setstate__(self, state: tuple[str, bytes]) -> None:
        try:
            self.function = pickle.loads(state[1])
        except Exception:
            self.function = Unsaved(state[0])

    def __deepcopy__(self, memo: Any) -> "Remembered":
        return self


def _dumps(owner: Any, thing: Any) -> bytes:
    PICKLING.set((*PICKLING.get(), owner))
    return cloudpickle.dumps(thing)


def function_name(function: Callable[..., Any]) -> str:
    """The name of a function, seen through `functools.partial`."""
    function = getattr(function, "func", function)
    return str(getattr(function, "__name__", type(function).__name__)).lstrip("_")
