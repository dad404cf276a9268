"""Which columns of a table are data. The others are empty, are notes without a name, or label the rows.

A column is known by its *position* in the rows of the table's `Body`. Its *sample* is those of its cells that are
already split off. A test is tried on the sample first, since the whole column of a long file has to be parsed.

An *index* is a column that numbers the rows. A column that is left out brings a warning only if a *remedy* is given.
"""

import re
from typing import NamedTuple

from .._problem.rounding import SAMPLE
from .._support.errors import FileError
from .body import Body
from .numerals import MOST_QUOTED, is_missing, is_number, looks_like_data
from .shape import counts_from, is_text
from .variable import RowLabels

_NO_NAME = ("", "Unnamed: 0", "...1")  # what pandas and R call a first column that has none
_NAMES_OF_LABELS = ("rownames", "row.names", "row_names", "rowname")  # what R's packages call the labels of the rows
_WHOLE_LABEL = re.compile(r"0|-?[1-9][0-9]{0,17}")  # It has no leading zero, and fits into 64 bits.
_DATE_OR_TIME = re.compile(r"\d+([-/.:])\d+\1\d")


class Omission(NamedTuple):
    """Why a column is not used."""

    reason: str
    remedy: str = ""  # Only a column that may have been meant as data has one, which makes it a warning.


class ColumnUses(NamedTuple):
    """What each column of a table is for."""

    data: list[int]  # the positions of those that are used, unless the user chooses
    omissions: dict[int, Omission]  # for each of the others, by its position
    labels: RowLabels | None  # of the rows, if the first column gives them


class _LabelColumn(NamedTuple):
    """A first column that labels the rows."""

    labels: RowLabels
    omission: Omission


def columns_of(body: Body) -> ColumnUses:
    """The columns of the table, sorted into data, labels and the rest."""
    data = []
    omissions = {}
    for position in range(body.shape.width):
        omission = _omission_if_idle(body, position)
        if omission is None:
            data.append(position)
        else:
            omissions[position] = omission

    first, *others = data
    label_positions = body.grid.label_positions
    if not label_positions and body.name_of(first) in _NAMES_OF_LABELS:
        label_positions = [first]
    other_data = [position for position in data if position not in label_positions]
    if label_positions and other_data:
        omissions |= {position: _omission_of_labels(body, position) for position in label_positions}
        levels = map(body.column, label_positions)
        labels = _as_labels([" ".join(cells) for cells in zip(*levels, strict=True)])
        return ColumnUses(other_data, omissions, labels)

    label_column = _label_column(body, first) if others else None  # A lone column is data.
    if label_column is None:
        return ColumnUses(data, omissions, labels=body.grid.row_range)
    omissions[first] = label_column.omission
    return ColumnUses(others, omissions, label_column.labels)


def _omission_of_labels(body: Body, position: int) -> Omission:
    """The omission of a column that is stated to label the rows. An index of floats may well have been measured."""
    is_stored_index = position in body.grid.label_positions
    has_floats = position in body.grid.places  # A format that stores an index notes these for its columns of floats.
    if is_stored_index and has_floats:
        remedy = "It holds floats. If it is data, save the frame after reset_index(), or name it in --predictors."
        return Omission("the labels of the rows", remedy)
    return Omission("the labels of the rows")


def _omission_if_idle(body: Body, position: int) -> Omission | None:
    """The omission of a column that has neither a name nor a number; None for any other."""
    shape = body.shape
    if body.names:
        # The first column may lack a name because it labels the rows, which `_label_column` decides.
        if body.names[position] or position == shape.first_filled:
            return None
    elif shape.first_filled <= position <= shape.last_filled:
        return None  # With no header, an empty column between others stands for missing data.

    if not any(body.sample(position)) and not any(body.column(position)):
        # Only a header shows that no data were meant there, so without one the omission brings a warning.
        remedy = "" if body.names else "Fill it in if values are missing there."
        return Omission("an empty column", remedy)
    # Below a header, a column without a name or a number holds notes.
    if body.names and is_text(body.sample(position)) and is_text(body.column(position)):
        return Omission("text without a name", "Remove it, or give it a name.")
    return None


def _label_column(body: Body, position: int) -> _LabelColumn | None:
    """The labels in the table's first column, which is at this position; None if it holds none.

    A column that the header leaves without a name labels the rows if it holds whole numbers or mostly text. A column
    with a name, or in a table without a header, does so if its cells are distinct and are text. Without a header they
    may also be row numbers in quotation marks, as R writes them.
    """
    sample = body.sample(position)
    is_nameless = body.name_of(position) in _NO_NAME  # Without a header the name is None, so this is false.
    are_whole = all(cell.removeprefix("-").isdigit() for cell in sample)
    as_labels = Omission("the labels of the rows")
    as_index = Omission("an index", "If it is data, give it a name in a header.")

    if is_nameless:
        numbering = _numbering(body, position)
        if numbering is not None:
            return _LabelColumn(numbering, as_labels)
        is_mostly_text = 2 * sum(map(is_number, sample)) < len(sample)
        if not (is_mostly_text or are_whole):
            return None
        cells = list(body.column(position))
        return _LabelColumn(_as_labels(cells), as_labels if is_mostly_text else as_index)

    are_quoted_numbers = body.names is None and are_whole and all(row.has_quoted_label for row in body.grid.rows)
    # A single cell cannot show that the cells are distinct.
    if len(sample) < 2 or not (are_quoted_numbers or is_text(sample)):
        return None
    cells = list(body.column(position))
    are_distinct = all(cells) and len(set(cells)) == len(cells)
    if not are_distinct:
        return None
    omission = as_index if are_whole else as_labels._replace(remedy="If it is data, code it as numbers.")
    return _LabelColumn(_as_labels(cells), omission)


def _numbering(body: Body, position: int) -> range | None:
    """The numbers in a column that counts the rows from 0 or from 1; None for any other column."""
    first_cell = body.grid.rows[0].cells[position]
    if first_cell not in ("0", "1"):
        return None
    start = int(first_cell)
    if not counts_from(body.column(position), start):
        return None
    return range(start, start + len(body.row_numbers))


def _as_labels(cells: list[str]) -> RowLabels:
    """The cells as labels. If all are whole numbers they become numbers, and so compare as in a data frame."""
    if all(map(_WHOLE_LABEL.fullmatch, cells)):
        return tuple(map(int, cells))
    return tuple(cells)


def check_is_no_index(body: Body, columns: ColumnUses, position: int) -> None:
    """Refuse to use a first column that the header does not name, and that was not recognized as labels."""
    is_first_of_several = position == columns.data[0] and len(columns.data) > 1
    if is_first_of_several and columns.labels is None and body.name_of(position) in _NO_NAME:
        raise FileError(
            f"{body.grid.name}, column {body.grid.column_number(position)}: it has no name, so it may be an index or "
            "data. Name it, or remove it."
        )


def check_is_numeric(body: Body, position: int) -> None:
    """Refuse to use a column of dates or of words. Numbers that only need mending are refused later, one by one."""
    sample = body.sample(position)
    step = len(sample) // SAMPLE + 1  # At most SAMPLE cells are judged, spread evenly.
    cells = [cell for cell in sample[::step] if not is_missing(cell)]
    words = [cell for cell in cells if not looks_like_data(cell)]

    if cells and all(_DATE_OR_TIME.match(cell) and not is_number(cell) for cell in cells):
        example = cells[0]
        remedy = "Convert dates and times to numbers, such as days since the first"
    # A word in a mostly numeric column, or in the only cell, is left to be refused as a single faulty cell.
    elif words and len(cells) > 1 and position not in body.shape.numeric_columns:
        example = words[0]
        remedy = "For categories, give an indicator column of 0 and 1 for each but one"
    else:
        return
    locate = body.locator(body.grid.rows, [position])
    raise FileError(
        f"{locate(sample.index(example))}: the column holds text, such as {example[:MOST_QUOTED]!r}. {remedy}; "
        "or leave it out, in a regression with --predictors."
    )
