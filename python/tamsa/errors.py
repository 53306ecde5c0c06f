"""The exceptions and the warning that tamsa raises."""

import os
import sys
import warnings


class TamsaError(Exception):
    """Base of every error that tamsa raises on purpose."""


class FormatError(TamsaError, ValueError):
    """A file does not hold what its format requires.

    The message names the file, the place, what was found and what was expected.
    """


class InputError(TamsaError, ValueError):
    """An argument or a parameter cannot be used. The message says what to change."""


class TamsaWarning(UserWarning):
    """The input is doubtful, but the work goes on."""


def warn(message: str) -> None:
    """Give a `TamsaWarning` that points at the first caller outside tamsa."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TamsaWarning, stacklevel=level)
