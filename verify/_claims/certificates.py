"""The certificates of claims: saving them, and holding saved ones against what the claims state today."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from eils._support.errors import FileError
from eils._support.storage import check_target

from .._prover.certificate import Certificate, CertificateError, claim_name, labelled, statement_of
from .._terms.statement import Statement
from .record import Claim
from .running import Outcome, fault_text, statements


def save(outcomes: Sequence[Outcome], folder: Path, overwrite: bool) -> int:
    """One file for each proved identity. Returns how many."""
    counts, planned = Counter[str](), {}
    for outcome in outcomes:
        claim = outcome.claim
        for certificate in filter(None, (verdict.certificate for verdict in outcome.verdicts)):
            counts[claim.name] += 1
            path = folder / f"{claim.name}.{counts[claim.name]}.json"
            planned[path] = labelled(certificate, claim.name, claim.source, claim.title)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None
    for path in planned:
        check_target(path, overwrite)
    for path, certificate in planned.items():
        certificate.save(path, overwrite=overwrite)
    return len(planned)


class Ledger:
    """The identities that claims state, and which of them have a certificate so far. No proof is sought."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.identities: list[tuple[Claim, Statement]] = []
        self.faults: dict[Claim, str] = {}  # of the claims that could not be stated
        self.exempt = [claim for claim in claims if claim.false or claim.evidence]
        self._certified: set[int] = set()
        for claim in claims:
            try:
                self.identities += [(claim, one) for one in ([] if claim in self.exempt else statements(claim))]
            except (Exception, SystemExit) as error:
                self.faults[claim] = fault_text(error, claim)

    def enter(self, certificate: Certificate) -> list[str]:
        """The names of the claims that it serves. One that names no claim serves all that state its identity."""
        name, proved = claim_name(certificate), statement_of(certificate)
        named = {i: entry for i, entry in enumerate(self.identities) if name in (None, entry[0].name)}
        served = {i: claim.name for i, (claim, stated) in named.items() if stated.follows_from(proved)}
        if served:
            self._certified |= set(served)
            return list(dict.fromkeys(served.values()))
        if name is None:
            cause = "It proves a statement that none of the claims makes"
        elif named:
            cause = f"It proves another statement than {name} makes today"
        else:
            cause = f"It was written for {name}, which states no identity among these claims"
        raise CertificateError(f"{cause}. Remove it, and write the certificates again with eils-verify prove.")

    def missing(self) -> Iterator[tuple[Claim, Statement]]:
        return (entry for i, entry in enumerate(self.identities) if i not in self._certified)
