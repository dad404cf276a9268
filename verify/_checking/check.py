"""`check`: the property suite for a user's own function."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from eils import Problem
from eils._support.errors import AccuracyWarning, FileError, InputError
from eils._support.inputs import choice, integer
from eils._support.kinds import ZERO_RULES
from eils._support.storage import PathLike, as_path

from .._reference.enclosure import NUMBERS, VECTORS
from .cases import Case, Scope
from .hunting import Choices, Drawn, Hunt, hunt
from .sampling import MAX_SIZE, STYLES, checked_size, some_of
from .subject import Subject
from .suites import entries, storage
from .suites.writing import write_suite
from .tolerance import THRESHOLD, Tolerance

_SINGLE_LOG_COND = 5  # From a condition of 6e5 on, single precision cannot be judged.


class CheckFailure(AssertionError):
    """What `check` raises. The message holds code that repeats the failure.

    ``problem`` is the shrunk `eils.Problem`, and ``path`` the file that it was saved to, or None.
    """

    def __init__(self, message: str, problem: Problem | None = None, path: Path | None = None) -> None:
        super().__init__(message)
        self.problem, self.path = problem, path


def _saved(case: Case, folder: Path) -> tuple[Path | None, str]:
    """In the first file that is free, unless an earlier one holds this very case."""
    inputs = entries.inputs(case.question)
    for path in (folder / f"eils-failure-{i}.json" for i in count(1)):
        if not path.exists():
            break
        with suppress(FileError):
            if any(inputs.items() <= saved.items() for saved in storage.read(path)["cases"]):
                return path, f"It is saved with its reference values in {path}."
    try:
        write_suite(path, case.problem, **case.options())
    except FileError as error:
        return None, f"It was not saved: {error}"
    return path, f"It is saved with its reference values in {path}."


def run_check(
    function: Any,
    quantity: str,
    *,
    family: Any,
    style: Any,
    zeros: str,
    seed: int,
    examples: int,
    max_size: int,
    precision: str,
    threshold: float,
    save_in: PathLike | None,
) -> tuple[Hunt[Case], CheckFailure | None]:
    tolerance = Tolerance.of(threshold, precision)
    quantity, zeros = choice("quantity", quantity, VECTORS + NUMBERS), choice("zeros", zeros, ZERO_RULES)
    subject = Subject(function, quantity, zeros, tolerance)
    seed, examples = integer("seed", seed, 0, 2**64), integer("examples", examples, 1, 10**6)
    folder = None if save_in is None else as_path(save_in)
    scope = Scope(
        tuple(subject.families(family)), some_of("style", style, STYLES), checked_size(max_size), arrays=False
    )
    if tolerance.single:
        scope = replace(scope, max_log_cond=_SINGLE_LOG_COND, single=True)

    def draw(choices: Choices) -> Drawn[Case]:
        drawn = scope(choices)
        return drawn._replace(build=lambda: subject.fitted(drawn.build()))

    result = hunt(draw, subject.measure, seed, examples, tolerance.threshold)
    if (case := result.failure) is None:
        if not result.passed:
            raise InputError(
                f"None of {result.not_judged} problems could be judged: any result would have passed, or there is "
                f"no {quantity} to compare. Choose another style or family, or a lower threshold."
            )
        if result.judged < examples:
            message = f"Only {result.judged} problems could be judged, not {examples}; {result.not_judged} could not."
            warnings.warn(AccuracyWarning(f"{message} Choose another style, or a lower threshold."), stacklevel=3)
        return result, None
    path, saved = (None, "") if folder is None else _saved(case, folder)
    head = f"The function fails on an {repr(case.problem)[1:-1]}, with seed {seed}; {result.reason}."
    lines = [head, *result.details, *subject.truth(case), *[saved] * bool(saved), "To repeat it:", ""]
    return result, CheckFailure("\n".join(lines + subject.code(case)), case.problem, path)


def check(
    function: Callable[..., Any],
    quantity: str = "x",
    *,
    family: str | Sequence[str] | None = None,
    style: str | Sequence[str] | None = None,
    zeros: str = "perturb",
    seed: int = 0,
    examples: int = 100,
    max_size: int = MAX_SIZE,
    precision: str = "double",
    threshold: float = THRESHOLD,
    save_in: PathLike | None = ".",
) -> float:
    """Hold a function to certified values on random problems, and return the worst error ÷ (u·cond).

    The function says by the names of its parameters what it takes, and gets only problems that those describe:
    ``problem``, or ``A`` and ``b`` with any of ``B``, ``d``, ``p``, ``J`` (the signs) and ``W`` (a matrix); and
    ``L``, ``zeros``, ``kind``, and ``weights`` or the scalars ``Phi``, ``Psi``, ``beta``, ``theta`` and ``xi``.
    Without weights, the normwise number is the relative one; with W it is that of Theorem 4.4.

    Parameters
    ----------
    quantity : str
        What the function returns: the name of an attribute of `Reference`.
    family, style
        As for `verify.strategies.problems`.
    zeros : "perturb" or "keep"
        The rule that the function follows, if it has no parameter for it.
    examples : int
        How many distinct problems are judged. One on which any result would pass is skipped and not counted.
        If fewer than a fifth can be judged, the search ends early with an `eils.AccuracyWarning`.
    max_size : int
        The most unknowns, up to 200. There are up to five times as many rows.
    precision : "double" or "single"
        With "single", the arrays are float32 and u is 2⁻²⁴.
    threshold : float
        The largest ratio that passes.
    save_in : folder or None
        Where a failing problem is saved as a reference file, unless a file there holds it already.

    Raises
    ------
    CheckFailure
        If the ratio exceeds the threshold, or the function raises. The problem is shrunk first.

    Examples
    --------
    >>> import numpy as np
    >>> def by_lstsq(A, b):
    ...     return np.linalg.lstsq(A, b)[0]
    >>> check(by_lstsq, "x", style="dense", examples=20) < 30
    True
    """
    __tracebackhide__ = True
    search = {"family": family, "style": style, "seed": seed, "examples": examples, "max_size": max_size}
    judging = {"zeros": zeros, "precision": precision, "threshold": threshold}
    options: dict[str, Any] = search | judging
    result, failure = run_check(function, quantity, **options, save_in=save_in)
    if failure:
        raise failure
    return result.worst
