"""`Certificate`: a proof that can be stored and checked again."""

import json
from contextlib import suppress

from eils._support.errors import EILSError
from eils._support.storage import PathLike, read_versioned, write_text

from .. import _checker as checker
from .._terms.description import describe, stated_conditions
from .._terms.statement import Node, Statement
from .leftovers import Content, without_leftovers

_FORMAT, _VERSION = "eils-certificate", 2
_STEPS_1 = {"number", "identity", "zero", "add", "mul", "kron", "scale", "transpose", "block", "part", "fact"}
_NODES_1 = _STEPS_1 | {"symbol", "inverse", "sqrt"}


class CertificateError(EILSError):
    """A certificate does not prove its statement."""


class Certificate:
    """lhs − rhs as a combination of the assumptions.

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

    def __init__(self, content: Content) -> None:
        self._as_written = content
        self._content = without_leftovers(content)
        self._conditions: checker.Conditions | None = None

    def check(self) -> None:
        """Run the checker again. Raises `CertificateError` if it does not accept."""
        try:
            self._conditions = checker.check(self._content)
        except checker.Invalid as fault:
            raise CertificateError(f"The certificate is invalid: {fault}. Prove the identity again.") from fault

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write versioned JSON. Raises `eils.FileError` if the file exists and ``overwrite`` is not set."""
        write_text(path, json.dumps(self._content, ensure_ascii=False, separators=(",", ":")) + "\n", overwrite)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read and check a file. Raises `eils.FileError` or `CertificateError`."""
        certificate = cls(read_versioned(path, _FORMAT, _VERSION))
        certificate.check()
        try:
            _check_names(statement_of(certificate))
            str(certificate), label_lines(certificate)
        except (KeyError, IndexError, TypeError, ValueError, RecursionError):
            raise CertificateError(f"The statement in {path} is damaged. Prove the identity again.") from None
        return certificate

    def __str__(self) -> str:
        if self._conditions is None:
            self.check()
        return "\n".join(describe(statement_of(self), self._conditions))

    def __repr__(self) -> str:
        return f"<certificate of {step_count(self):,} steps>"


def _check_names(statement: Statement) -> None:
    """Raise ValueError if a name could make the printed statement read as another one."""
    letters = [statement.nodes[index][1] for index in statement.having("symbol")]
    names = [*{*letters, *statement.size_names}, *statement.names.values()]
    if len(set(names)) < len(names) or not all(0 <= index < len(statement.nodes) for index in statement.names):
        raise ValueError("a name stands for two things, or for nothing")


def _checked(content: Content) -> Certificate:
    """The certificate, in the oldest version that can hold it."""
    content = without_leftovers(content)
    nodes, steps = ({node[0] for node in content[key]} for key in ("nodes", "steps"))
    version = 1 if nodes <= _NODES_1 and steps <= _STEPS_1 and "positive" not in content else _VERSION
    certificate = Certificate({"format": _FORMAT, "version": version} | content)
    certificate.check()
    return certificate


def certified(statement: Statement, steps: list[Node]) -> Certificate:
    """Without the signs that the statement assumes, if the proof does without them."""
    content = statement.to_json() | {"steps": steps}
    if statement.positive:
        with suppress(CertificateError):
            return _checked({key: value for key, value in content.items() if key != "positive"})
    return _checked(content)


def statement_of(certificate: Certificate) -> Statement:
    return Statement.from_json(certificate._content)


def labelled(certificate: Certificate, name: str, source: str, title: str) -> Certificate:
    """With the claim that it was written for, and its statement in print. The checker reads neither."""
    label = {"name": name, "source": source, "title": title, "statement": str(certificate)}
    return Certificate({"format": _FORMAT, "version": _VERSION, "claim": label} | certificate._content)


def claim_name(certificate: Certificate) -> str | None:
    return certificate._content["claim"]["name"] if "claim" in certificate._content else None


def _printed_before(certificate: Certificate) -> str:
    """The statement as earlier releases put it into a label. They left out what the letters and equations show."""
    statement = Statement.from_json(certificate._as_written)
    conditions = stated_conditions(statement)
    shown = statement.used() | statement.below(*statement.having("inverse"))
    conditions.not_negative = [statement.nodes[root][1] for root in statement.having("sqrt") if root not in shown]
    shown_names = statement.size_names_of(statement.having("symbol"))
    sizes = conditions.scalars_that_are_sizes
    conditions.scalars_that_are_sizes = [index for index in sizes if statement.nodes[index][1] not in shown_names]
    return "\n".join(describe(statement, conditions))


def label_lines(certificate: Certificate) -> list[str]:
    """What the file says of itself. Raises KeyError or TypeError if that is malformed."""
    if "claim" not in certificate._content:
        return []
    label = certificate._content["claim"]
    lines = ["labelled as " + label["name"] + ", " + label["source"] + ": " + label["title"]]
    if label["statement"] not in (str(certificate), _printed_before(certificate)):
        lines.append("its label gives the statement in other words; only the one above is proved")
    return lines


def step_count(certificate: Certificate) -> int:
    return len(certificate._content["steps"])
