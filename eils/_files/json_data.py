"""The reader of JSON: an array, an object of arrays at any depth, or a table; and of JSON Lines, with a row a line.

A JSON *object* is a dict and an *array* a list. Numbers stay strings until it is known whether they are wanted exactly.
`json_tables` recognizes the tables. An *entry* is an array or table of the file, which is read on demand; one inside an
object has a dotted key such as "limits.B". An *alias* is an entry for a piece of another entry, such as one column of a
table. It can be asked for by name, but is not reported if it stays unused.
"""

import re
from functools import partial

import numpy as np

from .._support.storage import parse_json
from .json_tables import are_flat, are_objects, as_cell, checked_rows, grid_of_lines, table_in
from .numerals import TRUTHS, converted, is_number
from .variable import UNNAMED, Entries, Entry, Expected, Reading, Variable

_JSON_LINES = re.compile(r"\s*[\[{].*[\]}][ \t]*\n\s*[\[{]")  # A single document would need a comma at that line end.
_NAMES_FIELD = "names"  # It may name the columns of the matrices beside it.


def read(text: str, name: str, reading: Reading, response: str | None) -> Entries:
    """The entries of the file ``name``. ``response`` is the name of a column, if a table is wanted."""
    file = _JsonFile(name, reading, response)
    if not _JSON_LINES.match(text):
        return file.entries_of(_parsed(text, name), UNNAMED)

    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    rows = [_parsed(line, f"{name}, row {number}") for number, line in lines.items()]
    if not are_objects(rows):
        return file.entries_of(rows, UNNAMED)
    return {UNNAMED: Entry(partial(grid_of_lines, rows, list(lines), name))}


def _parsed(text: str, where: str) -> object:
    """The value of one JSON document, in which the numbers are still strings."""
    return parse_json(text, where, parse_float=str, parse_int=str, parse_constant=str)


class _JsonFile:
    """A JSON file whose values are being turned into entries."""

    def __init__(self, name: str, reading: Reading, response: str | None) -> None:
        self._name = name
        self._reading = reading
        self._response = response

    def entries_of(self, value: object, key: str, column_names: object = None) -> Entries:
        """The entries of the value that has this dotted key, and of all that it holds.

        ``column_names`` is the field "names" of the object around it, if there is one.
        """
        where = f"{self._name}, variable {key}" if key else self._name
        # `unchecked_text` is set for files of results, which are read as arrays only.
        table = None if self._reading.unchecked_text else table_in(value, self._response)
        entries: Entries = {}
        if table is not None:
            entries[key] = Entry(partial(table.grid, where, self._name))
        if isinstance(value, dict):
            entries |= self._entries_of_fields(value, key, is_table=table is not None)
        elif table is None:
            entries[key] = Entry(partial(_variable, value, column_names, where, self._reading), _is_array(value))
        return entries

    def _entries_of_fields(self, fields: dict[str, object], key: str, is_table: bool) -> Entries:
        """The entries of an object's fields. If it is a table, only its arrays have entries, and those are aliases."""
        entries: Entries = {}
        for field, value in fields.items():
            is_list = isinstance(value, list)
            if value is None or (is_table and not is_list):
                continue
            field_key = f"{key}.{field}" if key else field
            field_entries = self.entries_of(value, field_key, fields.get(_NAMES_FIELD))
            # A field "names" without numbers only names the columns beside it, and so is not reported as unused.
            gives_names = field == _NAMES_FIELD and is_list and not field_entries[field_key].is_array
            if is_table or gives_names:
                field_entries = {name: entry._replace(is_alias=True) for name, entry in field_entries.items()}
            entries |= field_entries
        return entries


def _is_array(value: object) -> bool:
    """Whether the value is a nested array, or an array of several elements with a number among them."""
    if not isinstance(value, list):
        return False
    if not are_flat(value):
        return True
    return len(value) > 1 and any(is_number(as_cell(entry)) for entry in value)


def _variable(value: object, column_names: object, where: str, reading: Reading, expected: Expected) -> Variable:
    """The matrix in an array of arrays, or else the vector in an array or a single value.

    The ``column_names`` go with a matrix if they are an array of the right length.
    """
    elements = value if isinstance(value, list) else [value]
    is_matrix = any(isinstance(element, list) for element in elements)
    if is_matrix:
        width = len(elements[0]) if isinstance(elements[0], list) else 1
        cells = [as_cell(entry) for row in checked_rows(elements, width, where) for entry in row]
    else:
        width = 1
        cells = [as_cell(element) for element in elements]
    if reading.unchecked_text:  # A file of results may hold NaN. Its cells stay text.
        texts = np.array(cells, object)
        return Variable(texts.reshape(len(elements), width) if is_matrix else texts)

    def locate(index: int) -> str:
        row, column = divmod(index, width)
        return f"{where}, row {row + 1}, column {column + 1}"

    cells = [TRUTHS.get(cell, cell) for cell in cells]  # True and False become 1 and 0.
    values = converted(cells, locate, reading.exact, gaps=expected.gaps)  # With gaps, values may be missing.
    if not is_matrix:
        return Variable(values)
    matrix = values.reshape(len(elements), width)
    if isinstance(column_names, list) and len(column_names) == width:
        return Variable(matrix, names=tuple(map(str, column_names)))
    return Variable(matrix)
