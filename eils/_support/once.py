"""Attributes that are computed on first use."""

from collections.abc import Callable
from typing import Generic, Self, TypeVar, overload

Owner = TypeVar("Owner")
Value = TypeVar("Value")


class once(Generic[Owner, Value]):
    """A decorator like `functools.cached_property`, without the lock that makes threads take turns before Python 3.12.

    Two threads may both compute the value, so it must not depend on who does. Both get the one that was stored first.
    """

    def __init__(self, compute: Callable[[Owner], Value]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, owner: None, owner_type: type | None = None) -> Self: ...
    @overload
    def __get__(self, owner: Owner, owner_type: type | None = None) -> Value: ...
    def __get__(self, owner: Owner | None, owner_type: type | None = None) -> Self | Value:
        if owner is None:  # The attribute was looked up on the class.
            return self
        # From here on Python finds the value in the owner's own dictionary, and does not call this method.
        return vars(owner).setdefault(self._compute.__name__, self._compute(owner))
