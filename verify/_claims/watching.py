"""Watching which formulas of the library a claim calls, so that it cannot name one that it does not call.

A *formula* is a function of `eils.formulas`. Python tells a *profiler* of every call, so a profiler does the watching.
That makes all code about three times as slow, so the watch is lifted for long work that calls no formula.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType
from typing import TypeAlias

FORMULAS_PREFIX = "eils.formulas."
"""How the names of the library's modules of formulas start. An outcome names a formula without this."""

_Profiler: TypeAlias = Callable[[FrameType, str, object], object]


def module_name(frame: FrameType) -> str:
    """The name of the module whose code runs in the frame, or "" if it has none."""
    return frame.f_globals.get("__name__") or ""


class _Watch:
    """The owner of a profiler, `note`, which adds each formula that is called to a list."""

    def __init__(self, formulas: list[str]) -> None:
        self._formulas = formulas

    def note(self, frame: FrameType, event: str, _: object) -> None:
        """Take note of one event, if it is the call of a formula."""
        if event != "call":
            return
        module = module_name(frame)
        if not module.startswith(FORMULAS_PREFIX):
            return
        function = frame.f_code.co_name
        if function.startswith("<"):  # Lambdas, comprehensions and the body of a module have names in angle brackets.
            return
        formula = f"{module.removeprefix(FORMULAS_PREFIX)}.{function}"
        if formula not in self._formulas:
            self._formulas.append(formula)


@contextmanager
def _profiled_by(profiler: _Profiler | None) -> Iterator[None]:
    """Let this be the profiler meanwhile. With None there is none."""
    previous_profiler = sys.getprofile()
    sys.setprofile(profiler)
    try:
        yield
    finally:
        sys.setprofile(previous_profiler)


def noting_formulas(formulas: list[str]) -> AbstractContextManager[None]:
    """A context in which each formula that is called is added to the list, once and as "module.function"."""
    return _profiled_by(_Watch(formulas).note)


@contextmanager
def unwatched() -> Iterator[None]:
    """Lift the watch meanwhile, if there is one. A profiler of the user's is left alone. It is also a decorator."""
    owner_of_profiler = getattr(sys.getprofile(), "__self__", None)
    if isinstance(owner_of_profiler, _Watch):
        with _profiled_by(None):
            yield
    else:
        yield
