"""Octave's text format, which its ``save`` writes by default, whatever the file is called."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._errors import FileError
from . import matrix_market
from .numerals import converted
from .variable import Expected, Reading, Variable, Variables, check_size, not_numeric

MARK = re.compile(r"^[#%] name: .*\n[#%] type: ", re.M)

_KEYWORD = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(r"(float |bool |u?int\d+ |null_|sparse (bool )?|(float )?diagonal )?(matrix|scalar)|bool")


@dataclass
class _Entry:
    keywords: dict[str, str]
    lines: list[matrix_market.Line] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords["type"].removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(int, self.lines[0][1]))
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))


def _entries(text: str) -> Iterator[_Entry]:
    entry = _Entry({})
    for number, line in enumerate(text.split("\n"), 1):
        keyword = _KEYWORD.match(line)
        if keyword and keyword[1] == "name":
            yield from [entry] * ("type" in entry.keywords)
            entry = _Entry({})
        if keyword:
            entry.keywords.setdefault(keyword[1], keyword[2].strip())
        elif line.strip() and line[0] not in "#%":
            entry.lines.append((number, line.split()))
    yield entry


def _named(entries: Iterator[_Entry], count: float, prefix: str | None) -> Iterator[tuple[str, _Entry]]:
    """The fields of a struct get dotted names. What cells hold has no name and is passed over."""
    while count > 0 and (entry := next(entries, None)):
        name, count = f"{prefix}{entry.keywords['name']}", count - 1
        if entry.kind == "scalar struct":
            yield from _named(entries, int(entry.keywords["length"]), None if prefix is None else f"{name}.")
            continue
        inside = {"cell": lambda e: math.prod(e.shape), "struct": lambda e: int(e.keywords["length"])}.get(entry.kind)
        yield from _named(entries, inside(entry) if inside else 0, None)
        if prefix is not None:
            yield name, entry


def _variable(entry: _Entry, where: str, reading: Reading, _: Expected) -> Variable:
    if not _NUMERIC.fullmatch(entry.kind):
        remedy = "range (which brackets, as in [1:5], make a matrix)" if "range" in entry.kind else entry.kind
        raise not_numeric(where, remedy)
    shape, by_columns = entry.shape, "ndims" in entry.keywords
    if "sparse" in entry.kind:
        rows, columns = shape
        check_size(where, shape, int(entry.keywords["nnz"]))
        count, cells = int(entry.keywords["nnz"]), [(number, 2, "") for number, _ in entry.lines]
    else:
        check_size(where, shape)
        count = min(shape) if "diagonal" in entry.kind else math.prod(shape)
        cells = [(number, i, cell) for number, line in entry.lines[by_columns:] for i, cell in enumerate(line)]
    if len(cells) != count:
        raise FileError(f"{where} announces {count:,} entries, but holds {len(cells):,}. Restore the whole file.")
    if "sparse" in entry.kind:
        values = matrix_market.fields(entry.lines, 3, 2, where, reading.exact)
        places = matrix_market.coordinates(entry.lines, 3, (rows, columns), where)
        return Variable(matrix_market.assembled(values, *places, (rows, columns), where))
    texts = [cell for _, _, cell in cells]
    if reading.keep_nan:
        return Variable(np.array(texts, object))
    values = converted(texts, lambda i: f"{where}, row {cells[i][0]}, column {cells[i][1] + 1}", reading.exact)
    if "diagonal" in entry.kind:
        return Variable(
            matrix_market.assembled(values, np.arange(count), np.arange(count), (shape[0], shape[1]), where)
        )
    return Variable(values.reshape(shape, order="F" if by_columns else "C"))


def read(text: str, name: str, reading: Reading) -> Variables:
    named = _named(_entries(text), math.inf, "")
    return {key: partial(_variable, entry, f"{name}, variable {key}", reading) for key, entry in named}
