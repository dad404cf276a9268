"""All that a report has to tell, as its formats take it."""

from typing import NamedTuple

from .._assess.assessment import Assessment
from .findings import Findings
from .remarks import cautions_on, remarks_on
from .tracing import Tracing


class Contents(NamedTuple):
    """The numbers of a report, the sentences that qualify them, and the data that cause them."""

    findings: Findings
    cautions: list[str]  # They concern the entries of Lᵀx.
    remarks: list[str]  # They concern the three condition numbers.
    tracing: Tracing
    assessment: Assessment | None = None  # That of an x from another program, if one was given.

    @staticmethod
    def of(findings: Findings) -> "Contents":
        """The contents for these findings. The sentences are worked out at once, and the tracing when it is used."""
        return Contents(findings, cautions_on(findings), remarks_on(findings), Tracing(findings))
