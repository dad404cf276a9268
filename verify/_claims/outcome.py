"""`ClaimOutcome`: what running a claim gave, and whether that is a pass.

A *claim* is a function that states identities, each of which gets a *verdict* from the prover. A proof can be valid and
still show nothing, as one of X = X does, or one from assumptions that nothing meets. Such an outcome is *weak*: it is
counted apart, and fails only in a *strict* run. An outcome that passes and is not weak is *sound*.
"""

from dataclasses import dataclass, field
from enum import StrEnum

from .._prover.verdict import Verdict
from .._terms.statement import Statement
from .record import Claim


class ClaimStatus(StrEnum):
    """How a claim ended. The values are printed, and the first three are the statuses of a verdict."""

    PROVED = "proved"
    REFUTED = "refuted"
    UNDECIDED = "undecided"
    TRIVIAL = "trivial"  # Proved, but the sides of an identity were identical before the proof.
    UNCONFIRMED = "unconfirmed"  # Proved, but no instance of the assumptions is known.
    HOLDS = "holds"  # All cases of a computed claim hold.
    FAILS = "fails"  # A case of a computed claim does not hold.
    ERROR = "error"  # The claim raised an exception.


@dataclass
class ClaimOutcome:
    """The result of running one claim. It is filled in as the claim runs, so it keeps what came before an error."""

    claim: Claim
    status: ClaimStatus = ClaimStatus.ERROR
    evidence: list[str] = field(default_factory=list)  # What was shown, in phrases, the strongest first.
    formulas: list[str] = field(default_factory=list)  # The library's formulas that it called, as "module.function".
    verdicts: list[Verdict] = field(default_factory=list)  # One for each identity, up to the first that fails.
    fault: str = ""  # What went wrong, beyond what the verdicts say.
    strict: bool = False
    from_sympy: list[Statement] = field(default_factory=list)  # The statements that sympy may have simplified.

    @property
    def weak(self) -> bool:
        """Whether the claim was to be proved, and its proof may show nothing."""
        return self.status in (ClaimStatus.TRIVIAL, ClaimStatus.UNCONFIRMED) and not self.claim.false

    @property
    def passed(self) -> bool:
        """Whether the claim ended as it should. A weak one passes unless the run is strict."""
        if self.weak:
            return not self.strict
        if self.claim.false:
            return self.status is ClaimStatus.REFUTED
        return self.status in (ClaimStatus.PROVED, ClaimStatus.HOLDS)

    @property
    def sound(self) -> bool:
        """Whether the claim passed without being weak."""
        return self.passed and not self.weak

    @property
    def statements(self) -> list[Statement]:
        """The statements that got a verdict. An identity that could not be translated has none."""
        return [verdict._statement for verdict in self.verdicts if verdict._statement]
