"""`Certificate`: a proof that can be stored and checked again.

Its *content* is the JSON object that docs/proving.md describes: the *nodes* of a statement, and the *steps* of its
proof. A *label*, under the key "claim", says which claim it was written for, and is no part of the proof. The functions
here give the rest of `verify` what the class does not offer in public.
"""

import json
from contextlib import suppress

from eils._support.errors import EILSError
from eils._support.storage import PathLike, read_versioned, write_text

from .. import _checker as checker
from .._terms.description import describe, stated_conditions
from .._terms.statement import Node, Statement
from .leftovers import CertificateContent, without_leftovers

_FORMAT = "eils-certificate"
_NEWEST_VERSION = 2

# The operations that version 1 of the format has.
_VERSION_1_STEPS = {"number", "identity", "zero", "add", "mul", "kron", "scale", "transpose", "block", "part", "fact"}
_VERSION_1_NODES = _VERSION_1_STEPS | {"symbol", "inverse", "sqrt"}


class CertificateError(EILSError):
    """A certificate does not prove its statement."""


class Certificate:
    """A proof of an identity: lhs − rhs as a combination of the assumptions.

    ``str`` gives the identity that it proves, with the conditions that the checker relied on.

    Get one from `prove` or from `load`. Both have it confirmed by the checker, which expands the combination
    and compares shapes, and shares no code with the search.

    Examples
    --------
    >>> import sympy, verify
    >>> P = sympy.MatrixSymbol("P", 3, 3)
    >>> verify.prove(P**3, P, assuming=[(P**2, P)]).certificate.save("cube.json")
    >>> print(Certificate.load("cube.json"))
    P P P = P
      for P 3×3
      assuming P P = P
    """

    def __init__(self, content: CertificateContent) -> None:
        self._as_written = content  # It keeps any unused nodes, which the text of an old label may reflect.
        self._content = without_leftovers(content)
        self._conditions: checker.Conditions | None = None  # They are known once the checker has accepted it.

    def check(self) -> None:
        """Run the checker again. Raises `CertificateError` if it does not accept."""
        try:
            self._conditions = checker.check(self._content)
        except checker.Invalid as fault:
            raise CertificateError(f"The certificate is invalid: {fault}. Prove the identity again.") from fault

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write versioned JSON. Raises `eils.FileError` if the file exists and ``overwrite`` is not set."""
        text = json.dumps(self._content, ensure_ascii=False, separators=(",", ":"))
        write_text(path, text + "\n", overwrite)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read and check a file. Raises `eils.FileError` or `CertificateError`."""
        certificate = cls(read_versioned(path, _FORMAT, _NEWEST_VERSION))
        certificate.check()
        try:
            _check_printing(certificate)
        except (KeyError, IndexError, TypeError, ValueError, RecursionError):
            raise CertificateError(f"The statement in {path} is damaged. Prove the identity again.") from None
        return certificate

    def __str__(self) -> str:
        if self._conditions is None:
            self.check()
        return "\n".join(describe(statement_of(self), self._conditions))

    def __repr__(self) -> str:
        return f"<certificate of {step_count(self):,} steps>"


def statement_of(certificate: Certificate) -> Statement:
    """The statement that the certificate proves."""
    return Statement.from_json(certificate._content)


def step_count(certificate: Certificate) -> int:
    """The number of steps in the proof."""
    return len(certificate._content["steps"])


def _check_printing(certificate: Certificate) -> None:
    """Raise an error if the names or the label, which the checker does not read, are unfit to be printed.

    No name may make the printed statement read as another one.
    """
    statement = statement_of(certificate)
    # A scalar may share its name with a size, and then is that size. So the set counts such a name once.
    letters_and_sizes = {*map(statement.symbol_name, statement.having("symbol")), *statement.size_names}
    # ``statement.names`` maps the indices of some nodes to the abbreviations by which they are printed.
    names = [*letters_and_sizes, *statement.names.values()]
    if len(set(names)) < len(names):
        raise ValueError("a name stands for two things")
    if not all(0 <= index < len(statement.nodes) for index in statement.names):
        raise ValueError("a name stands for nothing")
    # Whatever else is malformed shows when it is printed.
    str(certificate)
    label_lines(certificate)


# New certificates


def certified(statement: Statement, steps: list[Node]) -> Certificate:
    """The checked certificate for these steps. Raises `CertificateError` if they do not prove the statement.

    If the statement assumes some matrices to be positive definite and the proof holds without all of that, the
    certificate leaves those assumptions out.
    """
    content = statement.to_json() | {"steps": steps}
    if statement.positive:
        without_signs = {key: entry for key, entry in content.items() if key != "positive"}
        with suppress(CertificateError):
            return _checked(without_signs)
    return _checked(content)


def _checked(content: CertificateContent) -> Certificate:
    """The checked certificate for a content that has no format and version yet."""
    certificate = Certificate(content)
    # `Certificate` has taken out unused nodes. The version is chosen after that, as they may have needed a newer one.
    header = {"format": _FORMAT, "version": _oldest_version(certificate._content)}
    certificate._content = header | certificate._content
    certificate.check()
    return certificate


def _oldest_version(content: CertificateContent) -> int:
    """The oldest version of the format that can hold this content."""
    node_operations = {node[0] for node in content["nodes"]}
    step_operations = {step[0] for step in content["steps"]}
    if node_operations <= _VERSION_1_NODES and step_operations <= _VERSION_1_STEPS and "positive" not in content:
        return 1
    return _NEWEST_VERSION


# Labels


def labelled(certificate: Certificate, name: str, source: str, title: str) -> Certificate:
    """The certificate with a label: the claim that it was written for, and its statement in print."""
    label = {"name": name, "source": source, "title": title, "statement": str(certificate)}
    # The first two keys only put the label in third place. The certificate's own version replaces this one.
    return Certificate({"format": _FORMAT, "version": _NEWEST_VERSION, "claim": label} | certificate._content)


def claim_name(certificate: Certificate) -> str | None:
    """The name of the claim in the certificate's label, or None if it has no label."""
    if "claim" not in certificate._content:
        return None
    return certificate._content["claim"]["name"]


def label_lines(certificate: Certificate) -> list[str]:
    """The lines that say what the certificate's label holds. Raises KeyError or TypeError if that is malformed."""
    if "claim" not in certificate._content:
        return []
    label = certificate._content["claim"]
    # Unlike an f-string, + refuses what is not text.
    lines = ["labelled as " + label["name"] + ", " + label["source"] + ": " + label["title"]]
    # The label holds a printed statement too. The checker does not read it, so it may differ from the proved one.
    if label["statement"] not in (str(certificate), _as_earlier_releases_printed(certificate)):
        lines.append("its label gives the statement in other words; only the one above is proved")
    return lines


def _as_earlier_releases_printed(certificate: Certificate) -> str:
    """The statement as earlier releases printed it into labels, so that such a label is still seen to agree.

    They left out two kinds of condition that the rest of the text implies: that p ≥ 0 where √p is printed, and that a
    scalar n is a size where n occurs in the shape of a symbol.
    """
    statement = Statement.from_json(certificate._as_written)
    conditions = stated_conditions(statement)  # Two of its lists are replaced below by their earlier form.

    # What is printed are the sides, the assumptions and the inverses, with all that those are built from.
    printed_nodes = statement.used() | statement.below(*statement.having("inverse"))
    hidden_roots = [root for root in statement.having("sqrt") if root not in printed_nodes]
    conditions.not_negative = [statement.operand(root) for root in hidden_roots]

    printed_sizes = statement.size_names_of(statement.having("symbol"))
    conditions.scalars_that_are_sizes = [
        index for index in conditions.scalars_that_are_sizes if statement.symbol_name(index) not in printed_sizes
    ]
    return "\n".join(describe(statement, conditions))
