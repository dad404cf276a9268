"""The forms of a theory that numbers come from: the printed ones, and the plain ones to fall back on.

The *plain* forms invert only the whole Jacobian, less its identity blocks. Here neither the equations nor the
assumptions simplify them. So they hold wherever the Jacobian is regular, and lose nothing where an assumption holds
only up to rounding.
"""

import threading
from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

from eils._support.errors import LimitError

from ..._prover.algebra import Exhausted
from ..._prover.verdict import Verdict, may_be_vacuous
from .. import proofs
from ..derivation.assembling import derived
from ..forms import Forms
from ..instances import points_of
from ..system import System
from .program import Program

_DERIVING = threading.Lock()  # It serves all theories, since one that held a lock could not be copied or pickled.


class ProvedProgram(NamedTuple):
    """The program of some forms, and the prover's verdict on each form."""

    program: Program
    verdicts: Mapping[str, Verdict]

    @property
    def is_proved(self) -> bool:
        """Whether every form is proved, and known not to be vacuous."""
        return all(verdict and not may_be_vacuous(verdict) for verdict in self.verdicts.values())


class Programs:
    """The printed forms of a theory as ``first``, and the plain ones, which are derived when they are first needed."""

    def __init__(self, system: System, forms: Forms, verdicts: Mapping[str, Verdict], seconds: float) -> None:
        self.system = system
        self.first = ProvedProgram(Program(system, forms, relies_on_facts=bool(system.facts)), verdicts)
        self._seconds = seconds
        self._fallbacks: list[ProvedProgram] | None = None

    def fallbacks(self) -> list[ProvedProgram]:
        """The plain forms in a list. It is empty if they hold nowhere else than the first, are too long, or refuted."""
        with _DERIVING:
            if self._fallbacks is None:
                self._fallbacks = self._plain_programs()
            return self._fallbacks

    def _plain_programs(self) -> list[ProvedProgram]:
        """What `fallbacks` returns, derived and put to the prover."""
        without_facts = copy(self.system)
        without_facts.facts = []
        try:
            forms = derived(without_facts, points_of(self.system), plain=True)
        except (LimitError, Exhausted):
            return []
        first = self.first.program
        if forms.inverted == first.forms.inverted and not first.relies_on_facts:
            return []
        verdicts = dict(proofs.verdicts(self.system, forms, self._seconds))
        if any(verdict.status == "refuted" for verdict in verdicts.values()):
            return []
        return [ProvedProgram(Program(self.system, forms, relies_on_facts=False), verdicts)]
