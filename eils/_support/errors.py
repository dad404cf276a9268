"""Every refusal and warning of the library.

A refusal is an error that eils raises on purpose, with its cause and remedy. What code needs to know about a refusal or
a warning is in its class and its attributes, so that no code has to read a message.
"""

import os
import warnings
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from sys import _getframe
from typing import NamedTuple

_PACKAGE = str(Path(__file__).parents[1]) + os.sep  # The separator keeps out a neighbour such as eils_trial.py.


class RowMessage(NamedTuple):
    """A message that mentions one row of an argument, in pieces, so that the row can be given another number."""

    before: str
    row: int  # Its index in the argument as it was passed.
    after: str

    def text(self, row_number: int) -> str:
        """The message with that number for the row, such as the row's number in a file in place of its index."""
        return f"{self.before} row {row_number}{self.after}"


class EILSError(ValueError):
    """Base of every refusal. The message names the argument, the cause and the remedy."""

    def __init__(self, *message: object, argument: str | None = None) -> None:
        super().__init__(*message)
        self.argument = argument  # What is at fault, if the message begins with its name: "A" or "weights.b", say.
        self.row_message: RowMessage | None = None  # The message in pieces, if it blames one row of that argument.


class ShapeError(EILSError):
    """The sizes of the arguments do not fit together."""


class InputError(EILSError):
    """An argument has a value that is not allowed: NaN, complex data, a bad J, W, L, weight or option."""


class DependentConstraintsError(EILSError):
    """The rows of B are linearly dependent to working precision."""


class NoUniqueMinimumError(EILSError):
    """AᵀSA is not positive definite on null(B) to working precision. S is the matrix of the objective: J, W or I."""


class LimitError(EILSError):
    """The request is past a stated limit of size, range or tractability."""


class FileError(EILSError):
    """A file is missing, broken or ambiguous, or cannot be written."""


def row_refusal(argument: str, before: str, row: int, after: str) -> InputError:
    """The refusal of one row of an argument. Its message is ``before``, then "row" and the index, then ``after``."""
    message = RowMessage(before, int(row), after)
    refusal = InputError(message.text(message.row), argument=argument)
    refusal.row_message = message
    return refusal


class Cause(Enum):
    """Why a result is in doubt. Code tells warnings apart by this, and never by their words."""

    NEAR_SINGULAR = auto()  # The problem is close to losing rank or definiteness.
    NOT_CONVERGED = auto()  # Refinement of x, or of the derivative, stopped short of its aim.
    DEFINITENESS_SAMPLED = auto()  # A sparse problem has too many minus signs for a full check.
    OUT_OF_RANGE = auto()  # A condition number, worst case or covariance is beyond the range of doubles.
    RESIDUAL_OVERFLOW = auto()  # The residual or the multipliers are beyond the range of doubles.
    CANCELLATION = auto()  # Terms that decide the result cancel.
    ZERO_ENTRY = auto()  # Entries of Lᵀx are zero to working precision.
    FIRST_ORDER_FAILS = auto()  # It cannot be shown that x is nearly linear in errors of the stated size.
    UNTIED_PREDICTORS = auto()  # A predictor was computed from others, but their errors are stated as independent.
    BIAS = auto()  # Errors of the predictors shift an entry by about as much as they scatter it.


class AccuracyWarning(UserWarning):
    """A result was returned, but it may be less accurate than documented."""

    def __init__(self, *message: object, cause: Cause | None = None) -> None:
        super().__init__(*message)
        self.cause = cause


class ZeroEntryWarning(AccuracyWarning):
    """Entries of Lᵀx are zero to working precision. ``entries`` holds their indices."""

    def __init__(self, message: str, entries: Sequence[int] = ()) -> None:
        super().__init__(message, cause=Cause.ZERO_ENTRY)
        self.entries = tuple(entries)


class DataWarning(UserWarning):
    """The data were taken as they are, but may not be what was meant: their labels differ, for example."""


class FileWarning(DataWarning):
    """A file was read, with a guess that deserves a look."""


def warn(warning: Warning | str) -> None:
    """Issue the warning at the first calling line outside this package."""
    frame = _getframe(1)
    level = 2  # That is how `warnings.warn` counts the frame of our caller.
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
