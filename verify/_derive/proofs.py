"""What the prover is asked about each form. Nothing here relies on how the forms were found.

    derivative   Where the equations and their differentials hold, it is the differential of vec(output).
    kronecker    It takes the stacked vec(ΔX) of the data to the derivative.
    adjoint      The stacked vec of the gradients is Kᵀ vec(y), where K is the Kronecker form.
    gram         It is K Kᵀ, with each block of K divided by its weight.

The differentials are the prover's own. Each statement has the user's assumptions and the inverses of the pivots. The
second and the third hold without the equations, which would only mislead the search.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import sympy

from eils._support.errors import LimitError

from .. import language
from .._checking.recipes import Dice
from .._claims.watching import unwatched
from .._prover.algebra import Exhausted
from .._prover.verdict import MAX_DEGREE, Verdict, decide
from .._terms.evaluation import Instance
from .._terms.numbers import Undefined
from .._terms.statement import Statement
from .._terms.term import Term
from .._terms.translate import Translation
from .._terms.unknowns import Unknowns
from .derivation.assembling import derived
from .forms import Forms
from .instances import drawn, points_of
from .system import SympyEquation, System, stacked

_MOST_INSTANCES = 2  # One shows that the proof is not vacuous, and both try to refute it.
_SHARE = 0.3  # of the time for a proof that the short forms get. Those that succeed mostly need a tenth of a second.


class _Identity(NamedTuple):
    """What is to be proved of one form, and the equations that it assumes. The differentiated ones come first."""

    lhs: Term
    rhs: Term
    differentiated_equations: list[SympyEquation]
    equations: list[SympyEquation]


def conditions(system: System, forms: Forms) -> list[SympyEquation]:
    """All that the forms rest on: the equations, the assumptions, and X = X for each inverse X of a pivot."""
    return [*system.equations, *system.assuming, *((inverse, inverse) for inverse in forms.inverted)]


def _differential(expression: sympy.Expr, system: System, forms: Forms) -> sympy.Expr:
    """The change of an expression if the unknowns and the data change. A plain 0 stays one."""
    if expression is sympy.S.Zero:
        return expression
    changes = {system.symbols[name]: change for name, change in forms.changes.items()}
    return language.differential(expression, changes).expr


def _identities(system: System, forms: Forms) -> dict[str, _Identity]:
    """The identity for each form, by the form's name."""
    differentiated = [
        (_differential(left, system, forms), _differential(right, system, forms)) for left, right in system.equations
    ]
    change_of_output = stacked([_differential(system.output, system, forms)])
    derivative = Term(forms.derivative)
    K = Term(forms.kronecker)
    weighted_K = K
    if system.weights:
        weighted_K = language.hstack(*(Term(forms.blocks[datum]) / weight for datum, weight in system.weights.items()))
    return {
        "derivative": _Identity(change_of_output, derivative, differentiated, system.equations),
        "adjoint": _Identity(K.T @ stacked([forms.y]), stacked(forms.adjoint), [], []),
        "kronecker": _Identity(K @ stacked(forms.changes[datum] for datum in system.data), derivative, [], []),
        "gram": _Identity(weighted_K @ weighted_K.T, Term(forms.gram), [], [] if forms.plain else system.equations),
    }


def _instances(system: System, forms: Forms, statement: Statement, differentiated_count: int) -> Iterator[Instance]:
    """Instances of a statement at the points of the forms. Its further letters are drawn.

    So many of its first assumptions are differentiated equations, which are solved for the changes of the unknowns.
    """
    solver = Unknowns(statement)
    dice = Dice(1)
    change_names = [forms.changes[name].name for name in system.unknowns if forms.changes[name].name in solver.nodes]
    differentiated = statement.assumptions[:differentiated_count]
    for sizes, known_values in forms.points:
        shape_of = Instance(statement, sizes, {}).shape
        values = {name: drawn(dice, *shape_of(node)) for name, node in solver.nodes.items()} | known_values
        with suppress(Undefined):
            if differentiated:
                solve = solver.solutions(Instance(statement, sizes, values), change_names, differentiated)
                values |= solve(values)
            instance = Instance(statement, sizes, values)
            if instance.admissible():
                yield instance


def verdicts(system: System, forms: Forms, seconds: float) -> Iterator[tuple[str, Verdict]]:
    """The name of each form with the prover's verdict on it, one at a time."""
    other_conditions = conditions(system, forms)[len(system.equations) :]
    for form, (lhs, rhs, differentiated, equations) in _identities(system, forms).items():
        translation = Translation(lhs, rhs, [*differentiated, *equations, *other_conditions])
        translation.abbreviate(forms.names)
        instances = None  # Without a point, the prover looks for instances by itself.
        if forms.points:
            instances = islice(_instances(system, forms, translation.statement, len(differentiated)), _MOST_INSTANCES)
        yield form, decide(translation, instances, seconds, MAX_DEGREE)


def proved_plain_forms(system: System, seconds: float) -> tuple[Forms, dict[str, Verdict]]:
    """The plain forms, with the verdict on each."""
    try:
        forms = derived(system, points_of(system), plain=True)
    except Exhausted as bound:
        raise LimitError(f"In the derivation {bound}. Make a long expression a constant of its own.") from None
    return forms, dict(verdicts(system, forms, seconds))


@unwatched()
def proved_forms(system: System, seconds: float) -> tuple[Forms, dict[str, Verdict]]:
    """The short forms, unless they grow too long or one stays undecided. Then the plain ones, which are easier."""
    with suppress(LimitError, Exhausted):
        forms = derived(system, points_of(system), plain=False)
        decided = {}
        for form, verdict in verdicts(system, forms, seconds * _SHARE):
            if verdict.status == "undecided":
                break
            decided[form] = verdict
        else:
            return forms, decided
    return proved_plain_forms(system, seconds)
