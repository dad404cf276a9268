"""Suites of least squares cases as .mat and .npz files, for programs that want doubles and not JSON.

Such an *export* holds the nearest doubles of every case. It also carries the suite's whole JSON text as an array of
bytes, and only that is read back, so an export loses nothing.
"""

from pathlib import Path

import numpy as np

from eils._files import saving
from eils._files.formats import entries_in
from eils._files.variable import Expected, Reading, Variable
from eils._support.arrays import Array
from eils._support.kinds import PAPER_NAMES

from ..._reference.enclosure import NUMBERS, VECTORS
from .schema import StoredCase
from .texts import nearest_doubles

EXPORT_SUFFIXES = (".mat", ".npz")

_JSON_VARIABLE = "eils_reference_json"


def _exported_fields(case: StoredCase) -> dict[str, str | Array]:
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
    """Write the cases of a suite and its JSON text to a .mat or .npz file.

    A .mat file gets a cell array ``cases`` of structs, and a .npz file gets arrays such as ``case_0001.A``.
    """
    exported_cases = [_exported_fields(case) for case in cases]
    json_bytes = np.frombuffer(json_text.encode(), np.uint8)
    if target.suffix.lower() == ".mat":
        saving.write_mat(target, {"cases": np.array(exported_cases, object), _JSON_VARIABLE: json_bytes}, overwrite)
        return
    arrays = {}
    for fields in exported_cases:
        for name, value in fields.items():
            arrays[f"{fields['id']}.{name}"] = value
    arrays[_JSON_VARIABLE] = json_bytes
    saving.write_npz(target, arrays, overwrite)


def json_in_export(path: Path) -> bytes:
    """The JSON text that a .mat or .npz file carries. Without one, this is "{}", which the caller refuses."""
    variables = entries_in(path, Reading())
    if _JSON_VARIABLE not in variables:
        return b"{}"
    content = variables[_JSON_VARIABLE].read(Expected())
    if not isinstance(content, Variable):  # It is no array.
        return b"{}"
    return content.values.tobytes()
