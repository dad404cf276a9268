"""JSON: an array, or an object of arrays."""

from functools import partial
from typing import Any

import numpy as np

from .._errors import FileError
from .numerals import converted
from .storage import parse_json
from .variable import Expected, Reading, Variable, Variables


def _variable(value: Any, names: Any, where: str, reading: Reading, _: Expected) -> Variable:
    is_matrix = isinstance(value, list) and any(isinstance(row, list) for row in value)
    rows = value if is_matrix else [[entry] for entry in value] if isinstance(value, list) else [[value]]
    width = len(rows[0]) if rows and isinstance(rows[0], list) else 1
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise FileError(f"{where}, row {number}: it is not as long as row 1. Give every row the same length.")
    cells = ["null" if entry is None else str(entry).strip() for row in rows for entry in row]
    if reading.keep_nan:
        return Variable(np.array(cells, object))
    values = converted(cells, lambda i: f"{where}, row {i // width + 1}, column {i % width + 1}", reading.exact)
    named = isinstance(names, list) and is_matrix and len(names) == width
    return Variable(
        values.reshape(len(rows), width) if is_matrix else values, tuple(map(str, names)) if named else None
    )


def _flattened(content: Any, key: str, names: Any, name: str, reading: Reading) -> Variables:
    if not isinstance(content, dict):
        return {key: partial(_variable, content, names, f"{name}, variable {key}" if key else name, reading)}
    found: Variables = {}
    for field, value in content.items():
        if value is not None:
            found |= _flattened(value, f"{key}.{field}" if key else field, content.get("names"), name, reading)
    return found


def read(text: str, name: str, reading: Reading) -> Variables:
    """Numbers stay text until it is known whether they are wanted exactly."""
    return _flattened(
        parse_json(text, name, parse_float=str, parse_int=str, parse_constant=str), "", None, name, reading
    )
