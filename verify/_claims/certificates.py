"""The certificates of claims: saving them, and comparing saved ones with what the claims state today.

A *certificate* is the stored proof of one identity. Its *label*, if it has one, names the claim that it was written
for. A certificate *serves* an identity if it proves that very statement, and is not labelled for another claim.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eils._support.errors import FileError
from eils._support.storage import check_target

from .._prover.certificate import Certificate, CertificateError, claim_name, labelled, statement_of
from .._terms.statement import Statement
from .outcome import ClaimOutcome
from .record import Claim
from .running import fault_text, statements_of


def _labelled_by_path(outcomes: Sequence[ClaimOutcome], folder: Path) -> dict[Path, Certificate]:
    """The labelled certificate of each proved identity, by the path of its file."""
    certificates = {}
    counts: Counter[str] = Counter()  # Two claims may have one name, so files are numbered by name and not by claim.
    for outcome in outcomes:
        claim = outcome.claim
        for verdict in outcome.verdicts:
            if verdict.certificate is not None:
                counts[claim.name] += 1
                path = folder / f"{claim.name}.{counts[claim.name]}.json"
                certificates[path] = labelled(verdict.certificate, claim.name, claim.source, claim.title)
    return certificates


def save_certificates(outcomes: Sequence[ClaimOutcome], folder: Path, overwrite: bool) -> int:
    """Write one file for each proved identity, and return how many. If any name is refused, none is written."""
    certificates = _labelled_by_path(outcomes, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"The folder {folder} cannot be made: {error.strerror}. Choose another.") from None
    for path in certificates:
        check_target(path, overwrite)
    for path, certificate in certificates.items():
        certificate.save(path, overwrite=overwrite)
    return len(certificates)


@dataclass
class ClaimedIdentity:
    """One identity that a claim states, and whether a certificate has served it so far."""

    claim: Claim
    statement: Statement
    certified: bool = False


class CertificateAudit:
    """The identities that some claims state, to be ticked off as certificates are entered. No proof is sought."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.identities: list[ClaimedIdentity] = []
        self.faults: dict[Claim, str] = {}  # For each claim that raised an exception, that exception in words.
        self.exempt: list[Claim] = []  # Claims that are computed or meant to be false have no certificates.
        for claim in claims:
            if claim.false or claim.is_computed:
                self.exempt.append(claim)
                continue
            try:
                self.identities += [ClaimedIdentity(claim, statement) for statement in statements_of(claim)]
            except (Exception, SystemExit) as error:  # A claim is arbitrary code.
                self.faults[claim] = fault_text(error, claim)

    def enter(self, certificate: Certificate) -> list[str]:
        """Tick off the identities that the certificate serves, and return the names of their claims.

        Raises `CertificateError` if it serves none.
        """
        label = claim_name(certificate)
        proved = statement_of(certificate)
        candidates = self.identities
        if label is not None:
            candidates = [identity for identity in candidates if identity.claim.name == label]
        # `follows_from` asks for the same sides and assumed equations. It lets the claim assume more signs or inverses.
        served = [identity for identity in candidates if identity.statement.follows_from(proved)]
        if served:
            for identity in served:
                identity.certified = True
            return list(dict.fromkeys(identity.claim.name for identity in served))
        if label is None:
            cause = "It proves a statement that none of the claims makes"
        elif candidates:
            cause = f"It proves another statement than {label} makes today"
        else:
            cause = f"It was written for {label}, which states no identity among these claims"
        raise CertificateError(f"{cause}. Remove it, and write the certificates again with eils-verify prove.")

    def uncertified(self) -> list[ClaimedIdentity]:
        """The identities that no certificate has served."""
        return [identity for identity in self.identities if not identity.certified]
