"""`check`: holding a user's function to certified values on random least squares problems.

This module checks the arguments and puts the parts together. `least_squares` knows the problems and the truth about
them, and `engine` calls the function, judges its answers, and hunts for a problem on which it fails.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from eils._support.inputs import choice
from eils._support.kinds import ZERO_RULES
from eils._support.storage import PathLike, as_path

from .._reference.enclosure import NUMBERS, VECTORS
from .cases import Case, Scope
from .engine import Examination, HuntPlan, examine
from .least_squares import LeastSquaresExaminer, families_for, subject_of
from .sampling import MAX_SIZE, STYLES, checked_selection, checked_size
from .stability import is_backward
from .tolerance import THRESHOLD, Tolerance

# In single precision, singular values span at most 10⁵. From a condition of 6e5 on, 30·u·cond exceeds 1.
_SINGLE_LOG_COND = 5


def run_check(
    function: Callable[..., object],
    quantity: str,
    *,
    family: str | Sequence[str] | None,
    style: str | Sequence[str] | None,
    zeros: str,
    seed: int,
    examples: int,
    max_size: int,
    precision: str,
    threshold: float,
    save_in: PathLike | None,
    stability: str,
) -> Examination[Case]:
    """The outcome of `check` with these arguments: counts and worst error, and any failure, which is not raised."""
    tolerance = Tolerance.of(threshold, precision)
    quantity = choice("quantity", quantity, VECTORS + NUMBERS)
    zeros = choice("zeros", zeros, ZERO_RULES)
    backward = is_backward(stability, [quantity])
    subject = subject_of(function, quantity)
    plan = HuntPlan.of(seed, examples)
    folder = None if save_in is None else as_path(save_in)
    scope = Scope(
        families_for(subject, family),
        checked_selection("style", style, STYLES),
        checked_size(max_size),
        array_weights=False,  # The function may take its weights as scalars, so no others are drawn.
    )
    if tolerance.single:
        # The data are then single-precision numbers, and their condition stays low enough for results to be judged.
        scope = replace(scope, max_log_cond=_SINGLE_LOG_COND, single=True)
    examiner = LeastSquaresExaminer(subject, scope, tolerance, zeros, folder, backward)
    return examine(subject, examiner, tolerance, plan)


def check(
    function: Callable[..., object],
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
    stability: str = "forward",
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
    stability : "forward" or "backward"
        With "backward", x has to be the exact solution for data that are off by at most threshold·u in norm, and the
        worst backward error ÷ u is returned. That needs no condition number, so the hardest problems are judged too.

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
    __tracebackhide__ = True  # pytest then shows a failure at the line of the user's test.
    examination = run_check(
        function,
        quantity,
        family=family,
        style=style,
        zeros=zeros,
        seed=seed,
        examples=examples,
        max_size=max_size,
        precision=precision,
        threshold=threshold,
        save_in=save_in,
        stability=stability,
    )
    if examination.failure is not None:
        raise examination.failure
    return examination.hunt.worst  # The largest error ÷ (u·cond) among the problems that were judged.
