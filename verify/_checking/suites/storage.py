"""The store of suites: it writes and reads both formats of reference data.

A *suite* is a list of cases with their true values, and a *head* that names the format and its version, says how the
values were made, and has a checksum of everything else. On disk it is JSON with a line for each case. `schema` has
the keys. A `SuiteFormat` holds the little that differs between the two formats, `REFERENCE` for least squares
problems and `THEORY_REFERENCE` for derived theories. Every later release has to read what an earlier one wrote.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar, cast

from eils._files.saving import checked_target
from eils._support.errors import FileError, LimitError
from eils._support.storage import MOST_JSON_BYTES, PathLike, as_path, check_version, parse_json, read_bytes, write_text

from .exporting import EXPORT_SUFFIXES, json_in_export, write_export, write_theory_export
from .records import Record, record_of
from .schema import StoredCase, StoredCaseT, StoredSuite, StoredTheoryCase
from .theory_records import TheoryRecord, theory_record_of

LoadedCase = TypeVar("LoadedCase")

SHIPPED = Path(__file__).with_name("shipped.json")
"""The suite that comes with the package."""

MOST_CASES = 9999
"""The most cases of a suite: their ids have four digits."""

LARGEST_SEED = 2**53
"""The largest seed of a suite. A reader of JSON that takes numbers as doubles still gets it exactly."""

_SIGNS_OF_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, ArithmeticError)
"""What converting a malformed case can raise. The refusals of eils are among the value errors."""


def digest(content: object) -> str:
    """The SHA-256 checksum of the content as JSON, with sorted keys and no spaces."""
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _without(suite: Mapping[str, object], omitted_key: str) -> dict[str, object]:
    """The suite without one of its keys."""
    return {key: value for key, value in suite.items() if key != omitted_key}


def content_of(path: PathLike) -> object:
    """The JSON in a file of either format, or in an export of one. Nothing in it is checked."""
    is_export = as_path(path).suffix.lower() in EXPORT_SUFFIXES
    text = json_in_export(as_path(path)) if is_export else read_bytes(path, MOST_JSON_BYTES)
    return parse_json(text, path)


@dataclass(frozen=True, kw_only=True)
class SuiteFormat(Generic[StoredCaseT]):
    """A format of suites, which writes and reads files in it."""

    name: str
    version: int  # The one that is written, and the newest that is read.
    method: str | dict[str, str]  # How the values are made, for the head.
    case_separators: tuple[str, str]  # In the JSON of a case: between items, and after a key.
    has_ascii_head: bool  # Whether characters beyond ASCII are escaped in the head.
    wrong_checksum_message: str  # It has the field {path}.
    malformed_case_message: str  # It has the field {path}, and may have {error}.
    export: Callable[[Path, list[StoredCaseT], str, bool], None]  # Writes .mat and .npz files.

    def suite_of(
        self, cases: Iterable[StoredCaseT], digits: int, seed: int | None, theory: list[str] | None = None
    ) -> StoredSuite[StoredCaseT]:
        """The suite of these cases, with an id for each and the checksum.

        ``seed`` is None unless the problems were drawn. ``theory`` has the lines that state the problem of a derived
        theory, and is None for least squares.
        """
        head: dict[str, object] = {"format": self.name, "version": self.version}
        if theory is not None:
            head["theory"] = theory
        head |= {"method": self.method, "digits": digits, "seed": seed}
        numbered_cases = [{"id": f"case_{number:04}", **case} for number, case in enumerate(cases, 1)]
        checksum = digest(head | {"cases": numbered_cases})
        return cast(StoredSuite[StoredCaseT], head | {"sha256": checksum, "cases": numbered_cases})

    def save(self, suite: StoredSuite[StoredCaseT], path: PathLike, overwrite: bool) -> None:
        """Write the suite to a .json, .mat or .npz file."""
        target = checked_target(path, overwrite)
        text = self._text(suite)
        if len(text) > MOST_JSON_BYTES:
            raise LimitError(
                f"{target} would hold more than 512 MiB of text, the limit. Ask for fewer cases or digits."
            )
        if target.suffix.lower() in EXPORT_SUFFIXES:
            self.export(target, suite["cases"], text, overwrite)
        else:
            write_text(target, text, overwrite)

    def _text(self, suite: StoredSuite[StoredCaseT]) -> str:
        """The suite as JSON: the head with a line for each key, and then a line for each case."""
        head = json.dumps(_without(suite, "cases"), indent=1, ensure_ascii=self.has_ascii_head)
        unclosed_head = head.removesuffix("\n}")
        case_lines = ",\n".join(json.dumps(case, separators=self.case_separators) for case in suite["cases"])
        return f'{unclosed_head},\n "cases": [\n{case_lines}\n]}}\n'

    def read(self, path: PathLike) -> StoredSuite[StoredCaseT]:
        """The suite in a file. Its format, version and checksum are checked here, and its cases by `load_cases`."""
        return self.checked(content_of(path), path)

    def is_named_in(self, content: object) -> bool:
        """Whether the content of a file says that it has this format."""
        return isinstance(content, dict) and content.get("format") == self.name

    def checked(self, content: object, path: PathLike) -> StoredSuite[StoredCaseT]:
        """What `read` returns, for a file whose content has been read already."""
        if not self.is_named_in(content):
            raise FileError(f"{path} is not an {self.name} file. Check the name.")
        suite = cast(dict[str, object], content)
        check_version(suite.get("version"), path, self.version)
        if suite.get("sha256") != digest(_without(suite, "sha256")):
            raise FileError(self.wrong_checksum_message.format(path=path))
        return cast(StoredSuite[StoredCaseT], suite)

    def load_cases(
        self, suite: StoredSuite[StoredCaseT], path: PathLike, load_case: Callable[[StoredCaseT], LoadedCase]
    ) -> list[LoadedCase]:
        """What ``load_case`` makes of each case. If that fails on one, the file at ``path`` is refused as damaged."""
        try:
            return [load_case(case) for case in suite["cases"]]
        except _SIGNS_OF_DAMAGE as error:
            raise FileError(self.malformed_case_message.format(path=path, error=error)) from None


REFERENCE: SuiteFormat[StoredCase] = SuiteFormat(
    name="eils-reference",
    version=1,
    method={
        "assumption": "(1.2) is proved for each case, in rational or ball arithmetic",
        "vectors": "x, residual and multipliers are solved for in rational arithmetic, and then rounded",
        "numbers": (
            "condition numbers and bounds are enclosed in ball arithmetic with 12 more digits, and then rounded"
        ),
        "radii": "the true value lies within the radius of the stated one",
        "confirmed_by_mpmath": "an explicit Jacobian in mpmath gave the same digits; only small cases are tried",
    },
    case_separators=(",", ":"),
    has_ascii_head=True,
    wrong_checksum_message="{path} is damaged or was edited: its checksum does not match. Write it again.",
    malformed_case_message="{path} is damaged: a case is not as the format says ({error}). Write it again.",
    export=write_export,
)

THEORY_REFERENCE: SuiteFormat[StoredTheoryCase] = SuiteFormat(
    name="eils-theory-reference",
    version=1,
    method=(
        "Newton's method and the explicit Jacobians of the equations, in a precision that rose until two runs agreed "
        "on all digits. That is strong evidence and no proof."
    ),
    case_separators=(", ", ": "),
    has_ascii_head=False,
    wrong_checksum_message="{path} is damaged or was edited. Write it again.",
    malformed_case_message="{path} is damaged or was edited. Write it again.",
    export=write_theory_export,
)


def records_of(suite: StoredSuite[StoredCase], path: PathLike) -> list[Record]:
    """A record for each case of a suite of least squares problems. A refusal names the ``path`` that it came from."""
    return REFERENCE.load_cases(suite, path, record_of)


def load_suite(path: PathLike | None = None) -> list[Record]:
    """The cases of a file that `write_suite` or ``eils-verify reference`` wrote; by default the shipped suite.

    Raises
    ------
    FileError
        If the file is damaged, or of a newer version.

    Examples
    --------
    >>> record = load_suite()[0]
    >>> record.id, record.problem.family, len(record.values["x"]) == record.problem.n
    ('case_0001', 'LS', True)
    """
    if path is None:
        path = SHIPPED
    return records_of(REFERENCE.read(path), path)


def theory_records_of(suite: StoredSuite[StoredTheoryCase], path: PathLike) -> list[TheoryRecord]:
    """A record for each case of a theory's suite. A refusal names the ``path`` that it came from."""
    return THEORY_REFERENCE.load_cases(suite, path, theory_record_of)


def load_theory_suite(path: PathLike) -> list[TheoryRecord]:
    """The cases of a file that `Theory.write_suite` or ``eils-verify derive --reference`` wrote, or of its export.

    Each is a dict. ``values``, ``L`` and ``zeros`` are arguments of `Theory.cond`. ``results`` has decimal strings
    under "output", "normwise", "mixed" and "componentwise", and ``cond`` the float that an error in each is judged
    by: it passes within 30·u·cond. The output is listed column by column, and has the rows and columns
    ``output_shape``. ``id``, ``style`` and ``sizes`` say which case it is.

    Raises
    ------
    FileError
        If the file is damaged, of another kind, or of a newer version.
    """
    return theory_records_of(THEORY_REFERENCE.read(path), path)
