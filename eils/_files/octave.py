"""Octave's text format, which its ``save`` writes by default, whatever the file is called."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO

import numpy as np

from .._support.arrays import UNIT_ROUNDOFF, Array
from .._support.errors import FileError
from . import matrix_market
from .numerals import converted
from .variable import Entries, Entry, Expected, Reading, Variable, check_size, not_numeric

MARK = re.compile(rb"^[#%] name: .*\n[#%] type: ", re.M)

_KEYWORD = re.compile(r"[#%] (\w+): (.*)")
_NUMERIC = re.compile(
    r"(float |bool |u?int\d+ |null_|sparse (bool )?|(float )?diagonal |permutation )?(matrix|scalar)"
    r"|bool|(double_)?range"
)


def is_numeric(kind: str) -> bool:
    """For the name of an Octave type."""
    return bool(_NUMERIC.fullmatch(kind))


def expanded_range(base: float, limit: float, step: float, where: str, count: int | None = None) -> Array:
    """base:step:limit. Octave lets the last step overshoot by a few roundings, and then ends on the limit."""
    if count is None:
        steps = (limit - base) / step if step else limit - 1  # With no step, Octave saves the length as the limit.
        slack = 6 * UNIT_ROUNDOFF * max(abs(base), abs(limit)) / abs(step) if step else 0
        count = max(math.floor(steps + min(slack, 0.5)) + 1, 0)
    check_size(where, (1, int(count)))
    values = base + step * np.arange(count, dtype=float)
    return (np.minimum(values, limit) if step > 0 else np.maximum(values, limit) if step else values)[None]


@dataclass
class _Saved:
    keywords: dict[str, str]
    lines: list[matrix_market.Line] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keywords["type"].removeprefix("global ")

    @property
    def shape(self) -> tuple[int, ...]:
        if "ndims" in self.keywords:
            return tuple(map(int, self.lines[0][1]))
        size = self.keywords.get("size", 1)
        return int(self.keywords.get("rows", size)), int(self.keywords.get("columns", size))

    @property
    def members(self) -> int:
        """How many of the variables that follow are inside it: elements, fields, or what a function has captured."""
        if self.kind == "cell":
            return math.prod(self.shape)
        return 0 if "string" in self.kind else int(self.keywords.get("length", self.kind == "lazy_index"))


def _saved(content: bytes) -> Iterator[_Saved]:
    saved, stream, number = _Saved({}), BytesIO(content), 0
    for raw in stream:
        line, number = raw.decode(errors="replace"), number + 1
        keyword = _KEYWORD.match(line)
        if keyword and keyword[1] == "name" and MARK.match(content, stream.tell() - len(raw)):
            yield from [saved] * ("type" in saved.keywords)
            saved = _Saved({})
        if keyword:
            saved.keywords.setdefault(keyword[1], keyword[2].strip())
            if keyword[1] == "length" and "string" in saved.keywords.get("type", ""):  # It may hold any lines.
                end = stream.tell() + int(keyword[2])
                if content[end : end + 1] == b"\n":
                    number += stream.read(int(keyword[2])).count(b"\n")
        elif line.strip() and line[0] not in "#%":
            saved.lines.append((number, line.split()))
    yield saved


def _named(variables: Iterator[_Saved], count: float, prefix: str | None) -> Iterator[tuple[str, _Saved]]:
    """The fields of a struct get dotted names. What anything else holds has no name of its own."""
    while count > 0 and (saved := next(variables, None)):
        name, count = f"{prefix}{saved.keywords['name']}", count - 1
        is_struct = saved.kind == "scalar struct" and prefix is not None
        yield from _named(variables, saved.members, f"{name}." if is_struct else None)
        if prefix is not None and not is_struct:
            yield name, saved


def _variable(saved: _Saved, where: str, reading: Reading, expected: Expected) -> Variable:
    if not is_numeric(saved.kind):
        raise not_numeric(where, saved.kind)
    shape, by_columns, form = saved.shape, "ndims" in saved.keywords, saved.kind.removeprefix("float ").split()[0]
    if form == "sparse":
        count, cells = int(saved.keywords["nnz"]), [(number, 2, "") for number, _ in saved.lines]
    else:
        count = 3 if "range" in form else min(shape) if form in ("diagonal", "permutation") else math.prod(shape)
        cells = [(number, i, cell) for number, line in saved.lines[by_columns:] for i, cell in enumerate(line)]
    check_size(where, shape, count)
    if len(cells) != count:
        raise FileError(f"{where} announces {count:,} entries, but holds {len(cells):,}. Restore the whole file.")
    texts, plane = [cell for _, _, cell in cells], (shape[0], shape[1])
    if form == "sparse":
        values = matrix_market.fields(saved.lines, 3, 2, where, reading.exact)
        places = matrix_market.coordinates(saved.lines, 3, plane, where)
        return Variable(matrix_market.assembled(values, *places, plane, where))
    if "range" in form:
        base, limit, step = map(float, texts)
        return Variable(expanded_range(base, limit, step, where))
    if reading.keep_nan:
        return Variable(np.array(texts, object))
    values = converted(
        texts, lambda i: f"{where}, row {cells[i][0]}, column {cells[i][1] + 1}", reading.exact, expected.gaps
    )
    if form not in ("diagonal", "permutation"):
        return Variable(values.reshape(shape, order="F" if by_columns else "C"))
    rows = columns = np.arange(count)
    if form == "permutation":
        moved, values = values.astype(int) - 1, np.ones(count)
        rows, columns = (moved, columns) if saved.keywords["orient"] == "c" else (rows, moved)
    return Variable(matrix_market.assembled(values, rows, columns, plane, where))


def read(content: bytes, name: str, reading: Reading) -> Entries:
    return {
        key: Entry(
            partial(_variable, saved, f"{name}, variable {key}", reading),
            is_numeric(saved.kind) and ("range" in saved.kind or math.prod(saved.shape) > 1),
        )
        for key, saved in _named(_saved(content), math.inf, "")
    }
