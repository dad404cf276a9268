"""What the prover is asked about each form. Nothing here relies on how the forms were found.

    derivative   Where the equations and their differentials hold, it is the differential of the output.
    kronecker    It takes the stacked vec(ΔX) of the data to the derivative.
    adjoint      The stacked vec of the gradients is Kᵀy, where K is the Kronecker form.
    gram         It is K Kᵀ, with each block of K divided by its weight.

The differentials are the prover's own. Each statement has the user's assumptions and the inverses of the pivots. The
second and the third hold without the equations, which would only mislead the search.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Any

import sympy

from eils._support.errors import LimitError

from .. import language
from .._checking.recipes import Dice
from .._prover.verdict import MAX_DEGREE, Verdict, decide
from .._terms.evaluation import Instance
from .._terms.numbers import Undefined
from .._terms.statement import Statement
from .._terms.term import Term
from .._terms.translate import Translation
from .._terms.unknowns import Unknowns
from .assembling import derived
from .forms import Forms
from .instances import drawn, points_of
from .system import System

_MOST_INSTANCES = 2  # One shows that the proof is not vacuous, and both try to refute it.
_SHARE = 0.3  # of the time for a proof that the short forms get. Those that succeed mostly need a tenth of a second.


def _matrix(expression: Any) -> Term:
    term = Term(expression)
    return term if term.is_Matrix else term * language.identity(1)


def _stacked(expressions: Iterable[Any]) -> Term:
    columns = [term if term.cols == 1 else language.vec(term) for term in map(_matrix, expressions)]
    return columns[0] if len(columns) == 1 else language.vstack(*columns)


def conditions(system: System, forms: Forms) -> list[tuple[Any, Any]]:
    return [*system.equations, *system.assuming, *((inverse, inverse) for inverse in forms.inverted)]


def _weighted(system: System, forms: Forms) -> Term:
    if not system.weights:
        return Term(forms.kronecker)
    blocks = forms.kronecker.blocks if len(system.data) > 1 else [forms.kronecker]
    return language.hstack(*(Term(one) / weight for one, weight in zip(blocks, system.weights.values(), strict=True)))


def _identities(system: System, forms: Forms) -> dict[str, tuple[Any, Any, list[tuple[Any, Any]]]]:
    def differential(side: Any) -> Any:
        changes = {system.symbols[name]: change for name, change in forms.changes.items()}
        return side if side is sympy.S.Zero else language.differential(side, changes)

    differentiated = [(differential(left), differential(right)) for left, right in system.equations]
    K, weighted = Term(forms.kronecker), _weighted(system, forms)
    return {
        "derivative": (differential(system.output), forms.derivative, differentiated + system.equations),
        "adjoint": (K.T @ _matrix(forms.y), _stacked(forms.adjoint), []),
        "kronecker": (K @ _stacked(forms.changes[name] for name in system.data), forms.derivative, []),
        "gram": (weighted @ weighted.T, forms.gram, [] if forms.plain else system.equations),
    }


def _instances(system: System, forms: Forms, statement: Statement, differentiated: int) -> Iterator[Instance]:
    """So many of the first assumptions are differentiated equations, which give the changes of the unknowns."""
    solver, dice, found = Unknowns(statement), Dice(1), 0
    changes = [forms.changes[name].name for name in system.unknowns if forms.changes[name].name in solver.nodes]
    for sizes, known in forms.points:
        shape = Instance(statement, sizes, {}).shape
        values = {name: drawn(dice, *shape(node)) for name, node in solver.nodes.items()} | known
        with suppress(Undefined):
            if differentiated:
                pairs = statement.assumptions[:differentiated]
                values |= solver.solutions(Instance(statement, sizes, values), changes, pairs)(values)
            if found < _MOST_INSTANCES and (instance := Instance(statement, sizes, values)).admissible():
                found += 1
                yield instance


def verdicts(system: System, forms: Forms, seconds: float) -> Iterator[tuple[str, Verdict]]:
    for form, (lhs, rhs, equations) in _identities(system, forms).items():
        translation = Translation(lhs, rhs, [*equations, *conditions(system, forms)[len(system.equations) :]])
        translation.abbreviate(forms.names)
        differentiated = len(system.equations) * (form == "derivative")
        instances = _instances(system, forms, translation.statement, differentiated) if forms.points else None
        yield form, decide(translation, instances, seconds, MAX_DEGREE)


def proved_plain_forms(system: System, seconds: float) -> tuple[Forms, dict[str, Verdict]]:
    """The plain forms, with the verdict on each."""
    forms = derived(system, points_of(system), plain=True)
    return forms, dict(verdicts(system, forms, seconds))


def proved_forms(system: System, seconds: float) -> tuple[Forms, dict[str, Verdict]]:
    """The short forms, unless they grow too long or stay undecided. Then the plain ones, which are easier to prove."""
    points = points_of(system)
    with suppress(LimitError):
        forms = derived(system, points, plain=False)
        found = dict(takewhile(lambda pair: pair[1].status != "undecided", verdicts(system, forms, seconds * _SHARE)))
        if "gram" in found:
            return forms, found
    forms = derived(system, points, plain=True)
    return forms, dict(verdicts(system, forms, seconds))
