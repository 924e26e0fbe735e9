"""The ways in which a run fails or warns."""

import os
import sys
import warnings

from .hints import Any


class IntegrationError(RuntimeError):
    """The run cannot go on. The message gives the time, the cause and a remedy.

    Attributes
    ----------
    solution : Solution
        The states saved so far, followed by the last good one.
    """

    def __init__(self, message: str, solution: Any) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution)


class ResolutionWarning(UserWarning):
    """The solution has reached the shortest waves that the grid can hold."""


class RelaxationWarning(UserWarning):
    """The correction is in trouble: it halves most steps, costs an order, or hides a loss."""


class BoundaryWarning(UserWarning):
    """A field that began negligible at the ends of the domain has reached them."""


class Breakdown(Exception):
    """The cause of a failure and its remedy, on their way to an IntegrationError."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the user's code that called nlstools."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
