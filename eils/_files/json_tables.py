"""Recognizing a table in parsed JSON, in any of the layouts that pandas writes, and making a grid of it.

A JSON *object* is a dict and an *array* a list; numbers are still strings. A value is *flat* if it is neither. A
*record* is an object that gives one row by the names of its columns. The *index* holds the labels of the rows. The
layouts are called by pandas' names for them, the values of its option ``orient``.

A *grid* holds the rows of a table as cells of text. The *response* is the column that the user has named as b. For
messages, ``file`` names the file, and ``where`` the table in it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard

from .._support.errors import FileError
from .grid import TYPED, Grid, Row
from .variable import Expected

_KEYS_OF_SPLIT = {"columns", "index", "data", "name"}
_NAME_FOR_NONE = "0"  # what pandas calls a single column without a name


@dataclass(frozen=True)
class JsonTable:
    """A table in JSON values. That its rows are arrays of the right length is checked only when it is read."""

    names: Iterable[object]
    rows: Sequence[object]
    index: Iterable[object] | None = None

    def grid(self, where: str, file: str, expected: Expected) -> Grid:
        """The grid of the table. The index becomes a first column without a name, as in pandas' CSV."""
        names = [as_cell(name) for name in self.names]
        rows = checked_rows(self.rows, len(names), where)
        if self.index is not None:
            names = ["", *names]
            rows = [[label, *row] for label, row in zip(self.index, rows, strict=True)]
        return _grid(names, enumerate(rows, 1), where, file, expected)


def grid_of_lines(records: list[dict[str, object]], line_numbers: list[int], file: str, expected: Expected) -> Grid:
    """The grid of JSON Lines, which has a record on each of the lines with these numbers."""
    names = _fields(records)
    rows = [[record.get(name) for name in names] for record in records]
    return _grid(names, zip(line_numbers, rows, strict=True), file, file, expected)


def _grid(
    names: list[str], numbered_rows: Iterable[tuple[int, list[object]]], where: str, file: str, expected: Expected
) -> Grid:
    """The grid with these names and rows, without the rows that `skip_rows` passes over."""
    rows = [Row(number, list(map(as_cell, row))) for number, row in numbered_rows if number > expected.skipped_rows]
    return Grid(where, container=file, separator=TYPED, rows=rows, names=names)


def as_cell(value: object) -> str:
    """The value as the text of a cell."""
    return "null" if value is None else str(value).strip()


def checked_rows(rows: Sequence[object], width: int, where: str) -> list[list[object]]:
    """The rows, each of which has to be an array of this length."""
    arrays = []
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != width:
            raise FileError(f"{where}, row {number}: it does not have {width} entries. Give every row the same length.")
        arrays.append(row)
    return arrays


def are_flat(values: Iterable[object]) -> bool:
    """Whether none of the values is an array or an object."""
    return not any(isinstance(value, list | dict) for value in values)


def are_objects(values: object) -> TypeGuard[list[dict[str, object]]]:
    """Whether the values are a list of at least one object, and of nothing else."""
    return isinstance(values, list) and len(values) > 0 and all(isinstance(value, dict) for value in values)


def table_in(content: object, response: str | None) -> JsonTable | None:
    """The table that the content is laid out as; None if it is none. ``response`` is a column's name, if one is known.

    Some layouts are also those of an object of variables, or of the transposed table. The response settles that.
    """
    if are_objects(content):
        return _table_of_records(content)
    if not isinstance(content, dict):
        return None

    names_response = response is not None and response.casefold() in map(str.casefold, content)
    table = _table_with_schema(content)
    if table is None:
        table = _split_table(content)
    if table is None:
        table = _numbered_series(content)
    if table is None and names_response:  # Without the response among its keys, it is an object of variables.
        table = _table_of_arrays(content)
    if table is None:
        table = _table_of_objects(content, response, names_response)
    return table


def _table_of_records(records: list[dict[str, object]], index_fields: Sequence[str] = ()) -> JsonTable:
    """The table in the layout "records": [{"x": 1, "y": 2}, …]. A field that a record lacks is a missing value."""
    names = [field for field in _fields(records) if field not in index_fields]
    rows = [[record.get(name) for name in names] for record in records]
    if not index_fields:
        return JsonTable(names, rows)
    index = [" ".join(as_cell(record.get(field)) for field in index_fields) for record in records]
    return JsonTable(names, rows, index)


def _fields(records: list[dict[str, object]]) -> list[str]:
    """The fields that any of the records has, in the order in which they first appear."""
    return list(dict.fromkeys(field for record in records for field in record))


def _table_with_schema(content: Mapping[str, object]) -> JsonTable | None:
    """The table in the layout "table": {"schema": {"primaryKey": […]}, "data": records}; None for any other."""
    schema = content.get("schema")
    records = content.get("data")
    if len(content) != 2 or not isinstance(schema, dict) or not are_objects(records):
        return None
    return _table_of_records(records, index_fields=schema.get("primaryKey") or ())


def _split_table(content: Mapping[str, Any]) -> JsonTable | None:
    """The table in the layout "split": {"columns": […], "index": […], "data": […]}; None for any other.

    A single column has a "name" in the place of "columns", and flat data. The names and the index may be anything
    here: they are refused only if the table is read.
    """
    data = content.get("data")
    if not _KEYS_OF_SPLIT.issuperset(content) or not isinstance(data, list):
        return None
    if "columns" in content:
        return JsonTable(content["columns"], data, content.get("index"))
    if "index" in content and are_flat(data):
        name = content.get("name") or _NAME_FOR_NONE
        return JsonTable([name], [[value] for value in data], content["index"])
    return None


def _numbered_series(content: Mapping[str, object]) -> JsonTable | None:
    """The single column in the layout {"0": 1.5, "1": 2.5, …}; None for any other."""
    if not (_has_numbered_keys(content) and are_flat(content.values())):
        return None
    return JsonTable([_NAME_FOR_NONE], [[value] for value in content.values()], index=list(content))


def _table_of_arrays(content: Mapping[str, object]) -> JsonTable | None:
    """The table in the layout {"x": [1, 2], "y": [3, 4]}, with flat arrays of one length; None for any other."""
    columns = [value for value in content.values() if isinstance(value, list) and are_flat(value)]
    lengths = {len(column) for column in columns}
    if len(columns) != len(content) or len(lengths) != 1:
        return None
    return JsonTable(list(content), [list(row) for row in zip(*columns, strict=True)])


def _table_of_objects(content: Mapping[str, object], response: str | None, names_response: bool) -> JsonTable | None:
    """The table in the layout "columns", {"x": {"0": 1}, …}, or in "index", {"0": {"x": 1}, …}; None for any other.

    ``names_response`` says whether the response is among the outer keys, which then name the columns.
    """
    objects = list(content.values())
    if not are_objects(objects):
        return None
    if not all(inner.keys() == objects[0].keys() and are_flat(inner.values()) for inner in objects):
        return None
    outer_keys = list(content)
    inner_keys = list(objects[0])
    if not inner_keys or ("A" in inner_keys and "b" in inner_keys):  # Each object is then a whole problem.
        return None

    if response:
        objects_are_rows = not names_response
    else:  # Keys that are all whole numbers are taken as the index. In doubt the layout is "columns".
        objects_are_rows = _has_numbered_keys(content) and not all(key.isdigit() for key in inner_keys)
    if objects_are_rows:
        rows = [[row[name] for name in inner_keys] for row in objects]
        return JsonTable(inner_keys, rows, index=outer_keys)
    rows = [[column[label] for column in objects] for label in inner_keys]
    return JsonTable(outer_keys, rows, index=inner_keys)


def _has_numbered_keys(content: Mapping[str, object]) -> bool:
    """Whether the object has several keys and all are whole numbers, as in pandas' default index."""
    return len(content) > 1 and all(key.isdigit() for key in content)
