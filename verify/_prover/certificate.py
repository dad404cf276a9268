"""`Certificate`: a proof that can be stored and checked again."""

import json
from contextlib import suppress
from typing import Any

from eils._errors import EILSError
from eils._files.storage import PathLike, read_versioned, write_text

from . import checker
from .printing import Printer, shape_text
from .statement import Node, Statement

_FORMAT, _VERSION = "eils-certificate", 2
_STEPS_1 = {"number", "identity", "zero", "add", "mul", "kron", "scale", "transpose", "block", "part", "fact"}
_NODES_1 = _STEPS_1 | {"symbol", "inverse", "sqrt"}


class CertificateError(EILSError):
    """A certificate does not prove its statement."""


def describe(statement: Statement) -> list[str]:
    """The identity with everything that it rests on, a line each."""
    printer = Printer(statement)
    matrices = [index for index in statement.having("symbol") if not statement.is_scalar(index)]
    parts = {
        "for": [f"{statement.nodes[index][1]} {shape_text(statement.shapes[index])}" for index in matrices],
        "where": printer.definitions(),
        "assuming": printer.assumptions() + printer.conditions(),
        "assuming that the inverse exists of": printer.inverted(),
    }
    return [printer.identity(), *(f"  {lead} {', '.join(items)}" for lead, items in parts.items() if items)]


class Certificate:
    """lhs − rhs as a combination of the assumptions. ``str`` gives the statement that it proves.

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

    def __init__(self, content: dict[str, Any]) -> None:
        self._content = content

    def check(self) -> None:
        """Run the checker again. Raises `CertificateError` if it does not accept."""
        try:
            checker.check(self._content)
        except checker.Invalid as fault:
            raise CertificateError(f"The certificate is invalid: {fault}. Prove the identity again.") from None

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write versioned JSON. Raises `eils.FileError` if the file exists and ``overwrite`` is not set."""
        write_text(path, json.dumps(self._content, ensure_ascii=False, separators=(",", ":")) + "\n", overwrite)

    @classmethod
    def load(cls, path: PathLike) -> "Certificate":
        """Read and check a file. Raises `eils.FileError` or `CertificateError`."""
        certificate = cls(read_versioned(path, _FORMAT, _VERSION))
        certificate.check()
        try:
            str(certificate), label_lines(certificate)
        except (KeyError, IndexError, TypeError, ValueError, RecursionError):
            raise CertificateError(f"The statement in {path} is damaged. Prove the identity again.") from None
        return certificate

    def __str__(self) -> str:
        return "\n".join(describe(statement_of(self)))

    def __repr__(self) -> str:
        return f"<certificate of {step_count(self):,} steps>"


def _checked(content: dict[str, Any]) -> Certificate:
    """In the oldest version that can hold it."""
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


def label_lines(certificate: Certificate) -> list[str]:
    """What the file says of itself. Raises KeyError or TypeError if that is malformed."""
    if "claim" not in certificate._content:
        return []
    label = certificate._content["claim"]
    lines = ["labelled as " + label["name"] + ", " + label["source"] + ": " + label["title"]]
    if label["statement"] != str(certificate):
        lines.append("its label gives the statement in other words; only the one above is proved")
    return lines


def step_count(certificate: Certificate) -> int:
    return len(certificate._content["steps"])
