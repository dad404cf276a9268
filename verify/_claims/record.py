"""`Claim`: what is known of a claim before it runs.

A *claim* is a function that states identities for the prover. A *computed* claim states none: it works through cases
by itself, and says of each whether it holds.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from .._terms.term import Operand
from .setting import Assumption, Setting

Sides: TypeAlias = tuple[Operand, Operand] | tuple[Operand, Operand, Iterable[Assumption]]
"""An identity as a claim states it: lhs, rhs, and perhaps assumptions."""

LabelledResult: TypeAlias = tuple[str, object]
"""One case of a computed claim: its label, and something that is true if the case holds."""

ClaimFunction: TypeAlias = Callable[[], Sides | LabelledResult | Iterator[Sides] | Iterator[LabelledResult]]
"""A function that can be marked as a claim. It returns one identity or case, or yields several."""

REGISTRY = "_claims_of_this_module"
"""The name of the global variable in which a module lists its claims, in the order of their definition."""


@dataclass(frozen=True, eq=False)
class Claim:
    """A function that was marked with `verify.claim`, and the options that it was marked with."""

    function: ClaimFunction
    source: str  # Where it is stated, such as "Theorem 3.3".
    title: str
    false: bool = False  # Whether it has to be refuted.
    misshapen: bool = False  # Whether shapes that do not fit count as its refutation.
    setting: Setting = field(default_factory=Setting)
    symbolic: bool = False  # Whether it is also evaluated with a symbol in every entry.
    equations: tuple[str, ...] = ()  # The numbers of the equations that it covers, such as "3.4".
    uses: tuple["Claim", ...] = ()  # The lemmas that it relies on.
    computed: str = ""  # What the cases of a computed claim show. It is empty for any other claim.
    section: str = ""  # Its heading in summaries, if that is not the name of its module.

    @property
    def is_computed(self) -> bool:
        """Whether the function works through cases, instead of stating identities."""
        return bool(self.computed)

    @property
    def module(self) -> str:
        """The name of the module that defines the claim, without its packages."""
        return self.function.__module__.rpartition(".")[2]

    @property
    def function_name(self) -> str:
        """The name of the claim within its module."""
        return self.function.__name__

    @property
    def name(self) -> str:
        """The name that reports and certificates give the claim, such as "section1.multipliers"."""
        return f"{self.module}.{self.function_name}"
