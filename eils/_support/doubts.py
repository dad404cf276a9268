"""Warnings that are collected as values during a public call, and issued once at its end. Each is called a doubt."""

from types import TracebackType
from typing import Self

import numpy as np

from .errors import warn


class Doubts(list[Warning]):
    """The doubts of one call. As a context, it keeps numpy quiet within, and issues each distinct doubt on leaving.

    Nothing is issued if the call ends with an error.

    numpy's floating-point warnings are off because the numerical code lets values underflow and overflow, and checks
    for that itself. They are turned off by `np.errstate`, which affects this thread only. The filters of `warnings`
    would affect all threads, and are never touched.
    """

    def __enter__(self) -> Self:
        self._quiet_numpy = np.errstate(all="ignore")
        self._quiet_numpy.__enter__()
        return self

    def __exit__(
        self, error_type: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._quiet_numpy.__exit__(error_type, error, traceback)
        if error_type is not None:
            return
        distinct_doubts = {str(doubt): doubt for doubt in self}
        for doubt in distinct_doubts.values():
            warn(doubt)
