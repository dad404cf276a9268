"""Every refusal and warning of the library."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from sys import _getframe

_PACKAGE = str(Path(__file__).parent)


class EILSError(ValueError):
    """Base of every refusal. The message names the argument, the cause and the remedy."""


class ShapeError(EILSError):
    """The sizes of the arguments do not fit together."""


class InputError(EILSError):
    """An argument has a value that is not allowed: NaN, complex data, a bad J, W, L, weight or option."""


class DependentConstraintsError(EILSError):
    """The rows of B are linearly dependent to working precision."""


class NoUniqueMinimumError(EILSError):
    """AᵀSA is not positive definite on null(B) to working precision."""


class LimitError(EILSError):
    """The request is past a stated limit of size, range or tractability."""


class FileError(EILSError):
    """A file is missing, broken or ambiguous, or cannot be written."""


class AccuracyWarning(UserWarning):
    """A result was returned, but it may be less accurate than documented."""


class ZeroEntryWarning(AccuracyWarning):
    """Entries of Lᵀx are zero to working precision. ``entries`` holds their indices."""

    def __init__(self, message: str, entries: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.entries = tuple(entries)


class DataWarning(UserWarning):
    """The data were taken as they are, but may not be what was meant: their labels differ, for example."""


class FileWarning(DataWarning):
    """A file was read, with a guess that deserves a look."""


def warn(warning: Warning | str) -> None:
    """Issue the warning at the first calling line outside this package."""
    level, frame = 2, _getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(warning, stacklevel=level)
