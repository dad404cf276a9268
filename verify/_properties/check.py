"""`check`: the property suite for a user's own function."""

from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from hypothesis import strategies as st

from eils._errors import FileError, InputError
from eils._files.storage import PathLike, as_path
from eils._inputs import choice, integer
from eils._options import ZERO_RULES
from eils._problem import Problem

from .. import strategies
from .._reference.enclosure import NUMBERS, VECTORS
from .._suite.writing import write_suite
from .cases import Case, cases
from .hunting import Hunt, hunt
from .subject import Subject


class CheckFailure(AssertionError):
    """What `check` raises. The message holds code that repeats the failure.

    ``problem`` is the shrunk `eils.Problem`, and ``path`` the file that it was saved to, or None.
    """

    def __init__(self, message: str, problem: Problem | None = None, path: Path | None = None) -> None:
        super().__init__(message)
        self.problem, self.path = problem, path


def _saved(case: Case, folder: Path) -> tuple[Path | None, str]:
    path = next(path for i in count(1) if not (path := folder / f"eils-failure-{i}.json").exists())
    try:
        write_suite(path, case.problem, **case.options())
    except FileError as error:
        return None, f"It was not saved: {error}"
    return path, f"It is saved with its reference values in {path}."


def run_check(
    function: Any,
    quantity: str,
    family: Any,
    style: Any,
    zeros: str,
    seed: int,
    examples: int,
    save_in: PathLike | None,
) -> Hunt:
    subject = Subject(function, choice("quantity", quantity, VECTORS + NUMBERS), choice("zeros", zeros, ZERO_RULES))
    seed, examples = integer("seed", seed, 0, 2**64), integer("examples", examples, 1, 10**6)
    folder = None if save_in is None else as_path(save_in)
    drawn: st.SearchStrategy[Case] = cases(strategies.problems(subject.families(family), style=style), arrays=False)
    result = hunt(drawn.map(subject.fitted), subject.measure, seed, examples)
    if (case := result.failure) is None:
        if not result.passed:
            raise InputError("No example could be judged, as each had a zero in Lᵀx. Ask for more examples.")
        return result
    path, saved = (None, "") if folder is None else _saved(case, folder)
    head = f"The function fails on an {repr(case.problem)[1:-1]}, with seed {seed}; {result.reason}."
    raise CheckFailure(
        "\n".join([head, *[saved] * bool(saved), "To repeat it:", "", *subject.code(case)]), case.problem, path
    )


def check(
    function: Callable[..., Any],
    quantity: str = "x",
    *,
    family: str | Sequence[str] | None = None,
    style: str | Sequence[str] | None = None,
    zeros: str = "perturb",
    seed: int = 0,
    examples: int = 100,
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
    save_in : folder or None
        Where a failing problem is saved, as a reference file with a new name.

    Raises
    ------
    CheckFailure
        If the ratio exceeds 30, or the function raises. The problem is shrunk first.

    Examples
    --------
    >>> import numpy as np
    >>> def by_lstsq(A, b):
    ...     return np.linalg.lstsq(A, b)[0]
    >>> check(by_lstsq, "x", style="dense", examples=20) < 30
    True
    """
    __tracebackhide__ = True
    return run_check(function, quantity, family, style, zeros, seed, examples, save_in).worst
