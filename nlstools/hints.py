"""The names that annotations use, in one place."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Map = Callable[[Array], Array]
Range = tuple[float, float] | None  # of an axis in a picture
