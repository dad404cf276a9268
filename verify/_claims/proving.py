"""`prove`: deciding one identity, by itself or within a setting.

The two sides and the assumptions are *translated* into a statement, which the prover decides. A *setting* adds
equations to it, and *signs*, which say that a term is positive (definite). It may also say on which exact values of the
sizes and matrices, called *instances*, the statement is to be tried.
"""

from collections.abc import Iterable

import sympy

from eils._support.errors import InputError
from eils._support.inputs import integer, number

from .._prover.verdict import MAX_DEGREE, SECONDS, Verdict, decide, or_undecided
from .._terms.term import Operand, refuse_inequality
from .._terms.translate import Translation, assumed_equations
from .instances import exact_instances
from .setting import Assumption, Setting, checked_setting

_LARGEST_MAX_DEGREE = 10_000
"""The largest bound on the degree that is accepted. It is far beyond what a search can reach."""


def translation_in(setting: Setting, lhs: Operand, rhs: Operand, assuming: Iterable[Assumption] = ()) -> Translation:
    """The translation of an identity with its own assumptions, followed by those of the setting."""
    return Translation(lhs, rhs, [*assumed_equations(assuming), *setting._assumptions], setting._positive)


def time_budget(seconds: float | None, setting: Setting) -> float:
    """The seconds that a search may take: as asked for, or else those of the setting, or else the default."""
    if seconds is not None:
        return seconds
    if setting._seconds is not None:
        return setting._seconds
    return SECONDS


def _sides(lhs: Operand | sympy.Equality, rhs: Operand | None) -> tuple[Operand, Operand]:
    """The two sides of an identity that was passed as two arguments, or as one ``sympy.Eq``."""
    refuse_inequality(lhs, "lhs")
    if rhs is not None:
        return lhs, rhs
    if not isinstance(lhs, sympy.Equality):
        raise InputError("prove needs both sides. Pass lhs and rhs, or one sympy.Eq that sympy has not yet decided.")
    return lhs.lhs, lhs.rhs


def prove(
    lhs: Operand | sympy.Equality,
    rhs: Operand | None = None,
    assuming: Iterable[Assumption] | Setting = (),
    *,
    setting: Setting | None = None,
    seconds: float | None = None,
    max_degree: int = MAX_DEGREE,
) -> Verdict:
    """Decide whether lhs = rhs for real matrices of every size at which the assumptions hold.

    Parameters
    ----------
    lhs, rhs : terms of `verify.language`, or sympy expressions
        Sums, products, whole powers, transposes, inverses, pseudoinverses, block matrices, Kronecker products,
        vec, traces, determinants, norms, roots of scalars, and differentials. Anything else that sympy can
        evaluate exactly can be refuted, but not proved. A plain 0 is the zero matrix. Each inverse and each
        root that appears is assumed to exist. One ``sympy.Eq`` may stand for both sides.
    assuming : pairs (left, right), or sympy equations
    setting : verify.language.Setting
        Further assumptions, signs, and the instances to try, as for a claim. It may also stand in the place of
        ``assuming``.
    seconds, max_degree
        Bounds on the search for a proof. The search for a counterexample can take as long again. By default
        ``seconds`` is that of the setting, or 10.

    Returns
    -------
    Verdict
        "proved" has a certificate that the checker accepted, and "refuted" an exact counterexample.
        Everything else is "undecided", also where the assumptions contradict each other.

    Raises
    ------
    ShapeError, InputError

    Examples
    --------
    >>> from sympy import Identity, MatrixSymbol, symbols
    >>> m, n = symbols("m n")
    >>> A, B = MatrixSymbol("A", m, n), MatrixSymbol("B", n, m)
    >>> prove((Identity(m) + A * B).I * A, A * (Identity(n) + B * A).I).status
    'proved'
    >>> prove(A * B, (A * B).T).status
    'refuted'
    """
    lhs, rhs = _sides(lhs, rhs)
    if isinstance(assuming, Setting):
        if setting is not None:
            raise InputError("Two settings were given. Pass one, which Setting.given can make narrower.")
        setting = assuming
        assuming = ()
    setting = checked_setting(setting)
    seconds = number("seconds", time_budget(seconds, setting), low=0)
    max_degree = integer("max_degree", max_degree, low=1, high=_LARGEST_MAX_DEGREE)

    def verdict() -> Verdict:
        translation = translation_in(setting, lhs, rhs, assuming)
        # A setting with sizes brings its own instances. With None, the prover seeks some by itself.
        instances = exact_instances(setting, translation) if setting._sizes else None
        return decide(translation, instances, seconds, max_degree)

    return or_undecided(verdict)  # A statement that cannot be translated is undecided, and no error.
