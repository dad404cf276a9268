"""Suites as .mat and .npz files, for programs that want doubles and not JSON.

Such an *export* holds the nearest doubles of every case. It also carries the suite's whole JSON text as an array of
bytes, and only that is read back, so an export loses nothing.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np

from eils._files import saving
from eils._files.formats import entries_in
from eils._files.variable import Entry, Expected, Reading, Variable
from eils._support.arrays import Array, dense
from eils._support.kinds import PAPER_NAMES
from eils._support.spelling import legible
from eils._support.storage import check_version

from ..._reference.enclosure import NUMBERS, VECTORS
from .schema import StoredCase, StoredTheoryCase
from .texts import nearest_doubles
from .theory_records import THEORY_QUANTITIES, output_shape_of

EXPORT_SUFFIXES = (".mat", ".npz")

ExportedCase: TypeAlias = Mapping[str, str | Array | dict[str, Array]]
"""The fields of a case in an export, by name. A dict becomes a struct within it."""

_JSON_VARIABLE = "eils_reference_json"
_VERSION_VARIABLE = "eils_theory_export_version"
_THEORY_EXPORT_VERSION = 1

_LONGEST_STEM = 50  # MATLAB allows 63 characters in a name, which leaves room to tell namesakes apart.
_MATLAB_KEYWORDS = (
    *("break", "case", "catch", "classdef", "continue", "else", "elseif", "end", "for", "function", "global", "if"),
    *("otherwise", "parfor", "persistent", "return", "spmd", "switch", "try", "while"),
)


def _exported_fields(case: StoredCase) -> ExportedCase:
    """A case as strings and arrays of doubles. What the case lacks is empty, and the weights have the paper's names."""
    fields: dict[str, str | Array] = {
        "id": case["id"],
        "family": case["family"],
        "numbers": case["numbers"],  # "double" if the data are doubles, and "exact" if they are rounded here.
        "zeros": case["zeros"],
        "data_norm": case["data_norm"],
        "A": nearest_doubles(case["A"]),
        "b": nearest_doubles(case["b"]),
        "d": nearest_doubles(case["d"]),
        "L": nearest_doubles(case["L"]),
        "J": np.array(case["J"], float),
        "B": nearest_doubles(case["B"]).reshape(case["s"], case["n"]),  # A list of no rows has lost its n columns.
        "W": nearest_doubles(case["W"]),
    }
    weights = case["weights"]
    for paper_name, part in PAPER_NAMES.items():  # Such as Phi for the weight of A.
        fields[paper_name] = nearest_doubles(weights[part] if weights else None)
    for quantity in VECTORS + NUMBERS:
        fields[quantity] = nearest_doubles(case["values"][quantity])
    for quantity in VECTORS + NUMBERS:
        fields[f"cond_{quantity}"] = nearest_doubles(case["cond"][quantity])
    return fields


def write_export(target: Path, cases: list[StoredCase], json_text: str, overwrite: bool) -> None:
    """Write the cases of a least squares suite and its JSON text to a .mat or .npz file."""
    _write(target, [_exported_fields(case) for case in cases], {}, json_text, overwrite)


def field_names(letters: Iterable[str]) -> dict[str, str]:
    """A name that MATLAB takes for each letter, and no two the same. A letter whose name it takes keeps that.

    Any other is spelled in ASCII, as λ is by "lambda". A number follows a name that is taken or is a keyword.
    """
    stems = {}
    for letter in letters:
        spelling = re.sub(r"[^A-Za-z0-9_]", "_", legible(letter, "ascii"))
        stems[letter] = (spelling if spelling[:1].isalpha() else f"v{spelling}")[:_LONGEST_STEM]
    names = {letter: letter for letter, stem in stems.items() if stem == letter and stem not in _MATLAB_KEYWORDS}
    for letter, stem in stems.items():
        name = stem
        number = 1
        while letter not in names:
            if name in names.values() or name in _MATLAB_KEYWORDS:
                number += 1
                name = f"{stem}_{number}"
            else:
                names[letter] = name
    return {letter: names[letter] for letter in stems}


def _exported_theory_fields(case: StoredTheoryCase, names: dict[str, str]) -> ExportedCase:
    """A case of a theory as strings and arrays of doubles. ``names`` has the field of each letter."""
    fields: dict[str, str | Array | dict[str, Array]] = {
        "id": case["id"],
        "style": case["style"],
        "zeros": case["zeros"],
        "values": {names[letter]: nearest_doubles(texts) for letter, texts in case["values"].items()},
        "L": nearest_doubles(case["L"]),
    }
    for quantity in THEORY_QUANTITIES:
        true_value = nearest_doubles(case["results"][quantity])
        if quantity == "output" and "output_shape" in case:
            true_value = true_value.reshape(output_shape_of(case), order="F")
        fields[quantity] = true_value
    for quantity in THEORY_QUANTITIES:
        fields[f"cond_{quantity}"] = nearest_doubles(case["cond"][quantity])
    return fields


def write_theory_export(target: Path, cases: list[StoredTheoryCase], json_text: str, overwrite: bool) -> None:
    """Write the cases of a theory's suite and its JSON text to a .mat or .npz file, with the version of the export.

    The variable ``letters`` has the name of each letter under the name of its field.
    """
    names = field_names(dict.fromkeys(letter for case in cases for letter in case["values"]))
    head = {
        _VERSION_VARIABLE: float(_THEORY_EXPORT_VERSION),
        "letters": {name: letter for letter, name in names.items()},
    }
    _write(target, [_exported_theory_fields(case, names) for case in cases], head, json_text, overwrite)


def _write(
    target: Path, cases: list[ExportedCase], head: Mapping[str, object], json_text: str, overwrite: bool
) -> None:
    """Write the cases, the variables of the head, and the JSON text.

    A .mat file gets a cell array ``cases`` of structs, and a .npz file gets arrays such as ``case_0001.A``.
    """
    others = {**head, _JSON_VARIABLE: np.frombuffer(json_text.encode(), np.uint8)}
    if target.suffix.lower() == ".mat":
        saving.write_mat(target, {"cases": np.array(cases, object), **others}, overwrite)
    else:
        cases_by_id = {str(case["id"]): case for case in cases}
        saving.write_npz(target, _with_dotted_names(cases_by_id | others), overwrite)


def _with_dotted_names(variables: Mapping[str, object]) -> dict[str, object]:
    """The variables, with the fields of each struct in its place, under names such as ``case_0001.values.A``."""
    flat: dict[str, object] = {}
    for name, value in variables.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{field}": entry for field, entry in _with_dotted_names(value).items()}
        else:
            flat[name] = value
    return flat


def _version_in(variable: Entry) -> int | None:
    """The whole number that a variable holds, or None if it holds anything else."""
    content = variable.read(Expected())
    if not isinstance(content, Variable) or content.values.size != 1:
        return None
    version = float(dense(content.values).item())
    return int(version) if version.is_integer() else None


def json_in_export(path: Path) -> bytes:
    """The JSON text that a .mat or .npz file carries. Without one, this is "{}", which the caller refuses."""
    variables = entries_in(path, Reading())
    if _VERSION_VARIABLE in variables:
        check_version(_version_in(variables[_VERSION_VARIABLE]), path, _THEORY_EXPORT_VERSION)
    if _JSON_VARIABLE not in variables:
        return b"{}"
    content = variables[_JSON_VARIABLE].read(Expected())
    if not isinstance(content, Variable):  # It is no array.
        return b"{}"
    return content.values.tobytes()
