"""Lemmas: they choose where to cite the checker's axioms, and so find polynomials that no overlap of rules can give.

An *axiom* such as tr(AB) = tr(BA) holds for all matrices, so it is no rewriting rule: it has infinitely many instances.
A lemma looks at the statement and at the present rules, picks the instances that may help, and has the completion
*learn* them, which makes rules of them. A poor choice can lose a proof, but cannot make a wrong one.

A *rule* is a polynomial that is known to be zero, and is used to rewrite its largest monomial. The *completion* holds
the rules, and derives new ones from *overlaps*, the products to which two rules apply.
"""

from ..algebra import Poly
from ..completion import Completion
from ..expansion import Expansion
from . import inverses
from .determinants import Determinants
from .linear import LinearLaws
from .reasoner import Reasoner
from .signs import Signs


class Lemmas:
    """All lemmas of one search. ``linear`` is cheap and applies throughout; `seek` runs the others."""

    def __init__(self, expansion: Expansion, completion: Completion) -> None:
        self._reasoner = Reasoner(expansion, completion)
        self.linear = LinearLaws(self._reasoner)
        self._determinants = Determinants(self._reasoner)
        self._signs = Signs(self._reasoner, self.linear)
        self._has_sought = False

    def seek(self, goal: Poly) -> bool:
        """Run the costly lemmas, and say whether anything new was learned. They try harder after the first call.

        This is for when the completion alone does not suffice. ``goal`` is what it has left of lhs − rhs.
        """
        reasoner = self._reasoner
        learned_before = reasoner.learned
        tries_harder = self._has_sought
        self._has_sought = True

        self.linear.trace_rules()  # The trace of a rule is zero too.
        inverses.two_sided(reasoner)
        inverses.commuting(reasoner)
        # It seeks relations between determinants by multiplying each matrix by up to so many others.
        self._determinants.relate(most_factors=2 if tries_harder else 1)
        if not reasoner.statement.complex:  # A square can be negative unless all numbers are real.
            self._signs.vanishing_squares(goal)
            self._signs.equal_squares()
            if tries_harder:
                self._signs.invert_definite()  # A positive definite matrix gets an inverse, so that it can cancel.
        return reasoner.learned > learned_before
