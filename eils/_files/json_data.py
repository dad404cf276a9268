"""JSON: an array, an object of arrays, or a table in any of pandas' layouts; and JSON Lines."""

import re
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._support.errors import FileError
from .._support.storage import parse_json
from .grid import TYPED, Grid, Row
from .numerals import TRUTHS, converted, is_number
from .variable import Entries, Entry, Expected, Reading, Variable

_LINES = re.compile(r"\s*[\[{].*[\]}][ \t]*\n\s*[\[{]")  # One document would need a comma there.
_SPLIT_KEYS = {"columns", "index", "data", "name"}

_Layout = tuple[Iterable[Any], list[Any], Iterable[Any] | None]  # the names, the rows and the index of a table


def _cell(value: Any) -> str:
    return "null" if value is None else str(value).strip()


def _check_lengths(rows: Sequence[Any], width: int, where: str) -> None:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise FileError(f"{where}, row {number}: it does not have {width} entries. Give every row the same length.")


def _array(value: Any, names: Any, where: str, reading: Reading, expected: Expected) -> Variable:
    is_matrix = isinstance(value, list) and any(isinstance(row, list) for row in value)
    rows = value if is_matrix else [[entry] for entry in value] if isinstance(value, list) else [[value]]
    width = len(rows[0]) if rows and isinstance(rows[0], list) else 1
    _check_lengths(rows, width, where)
    cells = [_cell(entry) for row in rows for entry in row]
    if reading.keep_nan:
        return Variable(np.array(cells, object))
    values = converted(
        [TRUTHS.get(cell, cell) for cell in cells],
        lambda i: f"{where}, row {i // width + 1}, column {i % width + 1}",
        reading.exact,
        expected.gaps,
    )
    named = isinstance(names, list) and is_matrix and len(names) == width
    return Variable(
        values.reshape(len(rows), width) if is_matrix else values, tuple(map(str, names)) if named else None
    )


def _grid(names: Iterable[Any], rows: list[Any], index: Iterable[Any] | None, where: str, expected: Expected) -> Grid:
    """The index becomes a first column without a name, as in pandas' CSV."""
    names = list(map(_cell, names))
    _check_lengths(rows, len(names), where)
    if index is not None:
        names, rows = ["", *names], [[label, *row] for label, row in zip(index, rows, strict=True)]
    numbered = [Row(number, list(map(_cell, row))) for number, row in enumerate(rows, 1)]
    return Grid(where, TYPED, numbered[expected.skip or 0 :], names=names)


def _records(records: list[dict[str, Any]], keys: Sequence[str] = ()) -> _Layout:
    """``keys`` are the fields that form the index."""
    names = [name for name in dict.fromkeys(name for record in records for name in record) if name not in keys]
    index = [" ".join(_cell(record.get(key)) for key in keys) for record in records] if keys else None
    return names, [[record.get(name) for name in names] for record in records], index


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(value, kind) for value in values)


def _is_flat(values: Iterable[Any]) -> bool:
    return not any(isinstance(value, list | dict) for value in values)


def _table(content: Any, response: str | None) -> _Layout | None:
    """None unless the content is laid out as a table."""
    if not isinstance(content, dict):
        return _records(content) if _all(content, dict) else None
    data, values = content.get("data"), list(content.values())
    if set(content) == {"schema", "data"} and isinstance(content["schema"], dict) and _all(data, dict):
        return _records(content["data"], content["schema"].get("primaryKey") or ())
    if set(content) <= _SPLIT_KEYS and isinstance(data, list) and {"columns", "index"} & set(content):
        if "columns" in content:
            return content["columns"], data, content.get("index")
        if _is_flat(data):
            return [content.get("name") or "0"], [[value] for value in data], content["index"]
    numbered = len(content) > 1 and all(key.isdigit() for key in content)
    if numbered and _is_flat(values):
        return ["0"], [[value] for value in values], content
    wanted = response is not None and response.casefold() in map(str.casefold, content)
    if wanted and _all(values, list) and len(set(map(len, values))) == 1 and all(map(_is_flat, values)):
        return content, list(map(list, zip(*values, strict=True))), None
    if _all(values, dict) and all(one.keys() == values[0].keys() and _is_flat(one.values()) for one in values):
        inner = list(values[0])
        if not inner or {"A", "b"} <= set(inner):
            return None
        by_rows = not wanted if response else numbered and not all(key.isdigit() for key in inner)
        if by_rows:
            return inner, [[one[key] for key in inner] for one in values], content
        return content, [[one[key] for one in values] for key in inner], inner
    return None


def _entries(content: Any, key: str, names: Any, file: str, reading: Reading, response: str | None) -> Entries:
    where, prefix = (f"{file}, variable {key}", f"{key}.") if key else (file, "")
    table = None if reading.keep_nan else _table(content, response)
    found: Entries = {key: Entry(partial(_grid, *table, where))} if table else {}
    if isinstance(content, dict):
        for field, value in content.items():
            if value is not None and (not table or isinstance(value, list)):
                inside = _entries(value, prefix + field, content.get("names"), file, reading, response)
                used = bool(table) or (
                    field == "names" and isinstance(value, list) and not inside[prefix + field].is_array
                )
                found |= {name: entry._replace(is_alias=used or entry.is_alias) for name, entry in inside.items()}
    elif not table:
        values = content if isinstance(content, list) else []
        is_array = not _is_flat(values) or (len(values) > 1 and any(is_number(_cell(value)) for value in values))
        found[key] = Entry(partial(_array, content, names, where, reading), is_array)
    return found


def read(text: str, name: str, reading: Reading, response: str | None) -> Entries:
    """Numbers stay text until it is known whether they are wanted exactly."""
    parse = partial(parse_json, parse_float=str, parse_int=str, parse_constant=str)
    if not _LINES.match(text):
        return _entries(parse(text, name), "", None, name, reading, response)
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    content = [parse(line, f"{name}, row {number}") for number, line in lines.items()]
    if not _all(content, dict):
        return _entries(content, "", None, name, reading, response)

    def grid(expected: Expected) -> Grid:
        names, rows, _ = _records(content)
        numbered = [Row(number, list(map(_cell, row))) for number, row in zip(lines, rows, strict=True)]
        return Grid(name, TYPED, [row for row in numbered if row.number > (expected.skip or 0)], names=list(names))

    return {"": Entry(grid)}
