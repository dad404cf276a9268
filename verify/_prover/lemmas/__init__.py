"""Zeros that no overlap of rules can give: instances of the checker's axioms and rules, chosen for the statement."""

from ..algebra import Poly
from ..completion import Completion
from ..expansion import Expansion
from . import inverses
from .determinants import Determinants
from .linear import LinearLaws
from .reasoner import Reasoner
from .signs import Signs


class Lemmas:
    """``linear`` is cheap and applies throughout. `seek` is for when the completion alone does not suffice."""

    def __init__(self, expansion: Expansion, completion: Completion) -> None:
        self._reasoner = reasoner = Reasoner(expansion, completion)
        self.linear = LinearLaws(reasoner)
        self._determinants, self._signs = Determinants(reasoner), Signs(reasoner, self.linear)
        self._calls = 0

    def seek(self, goal: Poly) -> bool:
        """Says whether it found anything. It tries harder after the first call."""
        reasoner, before = self._reasoner, self._reasoner.learned
        self._calls += 1
        self.linear.trace_rules()
        inverses.two_sided(reasoner)
        inverses.commuting(reasoner)
        self._determinants.relate(min(self._calls, 2))
        if not reasoner.statement.complex:
            self._signs.vanishing_squares(goal)
            self._signs.equal_squares()
            if self._calls > 1:
                self._signs.invert()
        return reasoner.learned > before
