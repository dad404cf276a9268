"""Files of reference data: versioned JSON, and .mat and .npz files that carry the same JSON inside."""

import hashlib
import json
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from eils._files import saving
from eils._files.formats import entries_in
from eils._files.variable import Expected, Reading
from eils._support import storage
from eils._support.errors import EILSError, FileError, LimitError
from eils._support.kinds import PAPER_NAMES
from eils._support.storage import PathLike

from ..._reference.enclosure import NUMBERS, VECTORS
from ..._reference.entries import exact_value
from .records import Record, record_of

SHIPPED = Path(__file__).with_name("shipped.json")

_FORMAT, _VERSION = "eils-reference", 1
_EMBEDDED = "eils_reference_json"
_METHOD = {
    "assumption": "(1.2) is proved for each case, in rational or ball arithmetic",
    "vectors": "x, residual and multipliers are solved for in rational arithmetic, and then rounded",
    "numbers": "condition numbers and bounds are enclosed in ball arithmetic with 12 more digits, and then rounded",
    "radii": "the true value lies within the radius of the stated one",
    "confirmed_by_mpmath": "an explicit Jacobian in mpmath gave the same digits; only small cases are tried",
}


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def suite_of(entries: list[dict[str, Any]], digits: int, seed: int | None) -> dict[str, Any]:
    cases = [{"id": f"case_{index:04}", **entry} for index, entry in enumerate(entries, 1)]
    content = {"format": _FORMAT, "version": _VERSION, "method": _METHOD, "digits": digits, "seed": seed}
    return content | {"sha256": digest(content | {"cases": cases}), "cases": cases}


def _text(suite: dict[str, Any]) -> str:
    """A line for each case."""
    head = json.dumps({key: value for key, value in suite.items() if key != "cases"}, indent=1).removesuffix("\n}")
    cases = ",\n".join(json.dumps(case, separators=(",", ":")) for case in suite["cases"])
    return f'{head},\n "cases": [\n{cases}\n]}}\n'


def _nearest_double(text: str) -> float:
    value = exact_value(text)
    return float(value) if abs(value) < Fraction(2) ** 1024 - 2**970 else np.inf if value > 0 else -np.inf


def _fields(entry: dict[str, Any]) -> dict[str, Any]:
    """A case as doubles. What a case lacks is empty, and the weights have the paper's names."""

    def doubles(texts: Any) -> Any:
        return np.asarray(np.frompyfunc(_nearest_double, 1, 1)(np.array(texts, object)), float)

    fields = {name: entry[name] for name in ("id", "family", "numbers", "zeros", "data_norm")}
    fields |= {name: doubles(entry[name]) for name in "AbdL"} | {"J": np.array(entry["J"], float)}
    fields |= {"B": doubles(entry["B"]).reshape(entry["s"], entry["n"]), "W": doubles(entry["W"] or [])}
    for name, weighed in PAPER_NAMES.items():
        fields[name] = doubles(entry["weights"][weighed] if entry["weights"] else [])
    fields |= {name: doubles(entry["values"][name]) for name in VECTORS + NUMBERS}
    return fields | {f"cond_{name}": doubles(entry["cond"][name]) for name in VECTORS + NUMBERS}


def save(suite: dict[str, Any], path: PathLike, overwrite: bool) -> None:
    target, text = saving.checked_target(path, overwrite), _text(suite)
    if len(text) > storage.MOST_JSON_BYTES:
        raise LimitError(f"{target} would hold more than 512 MiB of text, the limit. Ask for fewer cases or digits.")
    if target.suffix.lower() == ".json":
        return storage.write_text(target, text, overwrite)
    cases, embedded = list(map(_fields, suite["cases"])), {_EMBEDDED: np.frombuffer(text.encode(), np.uint8)}
    if target.suffix.lower() == ".mat":
        return saving.write_mat(target, {"cases": np.array(cases, object), **embedded}, overwrite)
    arrays = {f"{case['id']}.{name}": value for case in cases for name, value in case.items()}
    return saving.write_npz(target, arrays | embedded, overwrite)


def read(path: PathLike) -> dict[str, Any]:
    if storage.as_path(path).suffix.lower() in (".mat", ".npz"):
        variables = entries_in(storage.as_path(path), Reading())
        found = variables[_EMBEDDED].read(Expected()).values.tobytes() if _EMBEDDED in variables else b"{}"
    else:
        found = storage.read_bytes(path, storage.MOST_JSON_BYTES)
    suite = storage.parse_versioned(found, path, _FORMAT, _VERSION)
    if suite.get("sha256") != digest({key: value for key, value in suite.items() if key != "sha256"}):
        raise FileError(f"{path} is damaged or was edited: its checksum does not match. Write it again.")
    return suite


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
    path = SHIPPED if path is None else path
    return records_of(read(path), path)


def records_of(suite: dict[str, Any], path: PathLike) -> list[Record]:
    try:
        return list(map(record_of, suite["cases"]))
    except (EILSError, KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise FileError(f"{path} is damaged: a case is not as the format says ({error}). Write it again.") from None
