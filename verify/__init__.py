"""The instruments: a prover of matrix identities, high-precision reference values, and property checks.

The names below and the modules ``verify.language`` and ``verify.strategies`` are the whole public interface.
They load on first use.
"""

from typing import TYPE_CHECKING

from eils._lazy import lazy_names

if TYPE_CHECKING:
    from ._claims.claim import claim as claim
    from ._claims.claim import claims_in as claims_in
    from ._claims.proving import prove as prove
    from ._derive.suite import load_theory_suite as load_theory_suite
    from ._derive.theory import Theory as Theory
    from ._derive.theory import derive as derive
    from ._properties.check import CheckFailure as CheckFailure
    from ._properties.check import check as check
    from ._prover.certificate import Certificate as Certificate
    from ._prover.certificate import CertificateError as CertificateError
    from ._prover.term import Term as Term
    from ._prover.verdict import Verdict as Verdict
    from ._reference.enclosure import Enclosure as Enclosure
    from ._reference.enclosure import enclose as enclose
    from ._reference.problem import ExactProblem as ExactProblem
    from ._reference.problem import load_exact as load_exact
    from ._reference.propagation import enclose_propagation as enclose_propagation
    from ._reference.values import Reference as Reference
    from ._reference.values import reference as reference
    from ._suite.records import Record as Record
    from ._suite.storage import load_suite as load_suite
    from ._suite.writing import write_suite as write_suite

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._claims.claim": "claim claims_in",
        "._claims.proving": "prove",
        "._derive.suite": "load_theory_suite",
        "._derive.theory": "Theory derive",
        "._properties.check": "CheckFailure check",
        "._prover.certificate": "Certificate CertificateError",
        "._prover.term": "Term",
        "._prover.verdict": "Verdict",
        "._reference.enclosure": "Enclosure enclose",
        "._reference.problem": "ExactProblem load_exact",
        "._reference.propagation": "enclose_propagation",
        "._reference.values": "Reference reference",
        "._suite.records": "Record",
        "._suite.storage": "load_suite",
        "._suite.writing": "write_suite",
    },
)
