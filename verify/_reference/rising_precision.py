"""The loop that repeats a computation at a higher working precision until its result is certain."""

from collections.abc import Callable, Iterable
from typing import TypeVar

Result = TypeVar("Result")


def first_certain(attempt: Callable[[int], Result | None], precisions: Iterable[int]) -> Result | None:
    """The result of the attempt at the first of the precisions that suffices, or None if none does.

    The attempt gets a precision in bits, and sets it in the arithmetic that it uses. It says that the bits were too
    few by returning None, or by raising ZeroDivisionError. python-flint raises that if its balls are too wide to show
    that a matrix is regular, and mpmath if a divisor has cancelled to zero.
    """
    for bits in precisions:
        try:
            result = attempt(bits)
        except ZeroDivisionError:
            continue
        if result is not None:
            return result
    return None
