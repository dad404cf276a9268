"""The picture of a report: the digits of each entry, the columns that matter most, and a map of the data.

The *worst case* of an entry of Lᵀx is its largest change to first order under the assumed errors of the data, and its
*digits* are those that its guaranteed bound leaves, or for scatter its standard error. A datum's or column's *share* is
the largest part that it causes of the worst case of an entry; only the least certain entries are looked at.

matplotlib is an optional dependency, and is loaded only when a picture is drawn.
"""

import math
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from .._problem.problem import Problem, entry_names, row_name
from .._support.arrays import Array
from .._support.errors import InputError
from .._support.figures import new_figure
from .._support.spelling import printable
from .contents import Contents
from .describing import column_names
from .findings import Findings, digits_of
from .tracing import ErrorSource

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.image import AxesImage

_MOST_LABELS = 30  # More would overlap.
_MOST_ROW_LABELS = 15  # So many fit beside A even where B takes half of the height.
_MOST_CONSTRAINT_LABELS = 3  # So many fit beside B at its least height.
_LONGEST_LABEL = 24
_MOST_PIXELS = 300  # A panel has about so many each way.
_DECADES = 6  # The colours span at most so many powers of ten.


class _TextOptions(TypedDict):
    """The options of matplotlib that decide whether a label is typeset."""

    parse_math: bool
    usetex: bool


_AS_TEXT = _TextOptions(parse_math=False, usetex=False)  # A user's name stays text, even with dollar signs.


def figure_of(contents: Contents) -> "Figure":
    """The figure of a report. A report from an estimate, or on a large sparse problem, is refused."""
    findings = contents.findings
    if not contents.tracing.is_possible or findings.digits is None:
        raise InputError("There is nothing to plot: estimates and large sparse problems give no number for each entry.")
    figure = new_figure(11, 6)  # The width and the height are in inches.
    [[left, right]] = figure.subfigures(1, 2, squeeze=False, width_ratios=[1, 1.25], wspace=0.04)
    above, below = left.subfigures(2, 1, height_ratios=[1.7, 1])
    if findings.lacks_errors:
        above.text(0.5, 0.5, "Nothing is uncertain, so no digits are counted.", ha="center")
    else:
        _draw_digits(above, findings, findings.digits)
    _draw_columns(below, contents.tracing.sources["columns"])
    _draw_share_map(right, findings.solution.problem, contents.tracing.share_map())
    return figure


def _short(label: str) -> str:
    """The label on one line, and cut off if it is long."""
    if len(label) > _LONGEST_LABEL:
        label = label[: _LONGEST_LABEL - 1] + "…"
    return printable(label)


def _draw_digits(panel: "SubFigure", findings: Findings, digits: Array) -> None:
    """Draw a bar for the digits of each entry.

    A dot shows the digits that the standard deviation leaves, unless the bar does. An entry that is zero, or has no
    guaranteed bound, gets a red mark in place of its bar.
    """
    axes = panel.subplots()
    positions = np.arange(len(digits))
    are_few = len(digits) <= _MOST_LABELS
    is_bounded = np.isfinite(findings.guarantee.bound)
    is_nonzero = ~findings.is_negligible
    has_digits = is_bounded & is_nonzero

    bar_label = "by the standard error" if findings.has_standard_errors else "guaranteed"
    axes.barh(positions[has_digits], digits[has_digits], height=0.6 if are_few else 1, label=bar_label)
    if findings.std is not None and not findings.has_standard_errors:
        with np.errstate(all="ignore"):
            likely_digits = digits_of(findings.std / np.abs(findings.values))
        label = "by the standard deviation"
        dot_size = 36 if are_few else 8
        axes.scatter(likely_digits[is_nonzero], positions[is_nonzero], s=dot_size, c="k", zorder=3, label=label)
    _mark_entries(axes, positions[~is_bounded], "x", "no guarantee")
    _mark_entries(axes, positions[is_bounded & findings.is_negligible], "*", "zero")

    if are_few:
        axes.set_yticks(positions, [_short(label) for label in findings.labels], **_AS_TEXT)
    _, most_digits = axes.get_xlim()
    axes.set(xlim=(0, max(most_digits, 1)), xlabel="digits")
    # The limits are reversed, which puts the first entry at the top.
    axes.set(ylim=(len(digits) - 0.5, -0.5), ylabel="" if are_few else "entry")
    axes.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    panel.suptitle("Digits of each entry of the solution")


def _mark_entries(axes: "Axes", positions: Array, marker: str, label: str) -> None:
    """Put a red mark at 0 digits for the entries at these positions, if there are any."""
    if len(positions):
        axes.scatter(np.zeros(len(positions)), positions, marker=marker, color="tab:red", clip_on=False, label=label)


def _draw_columns(panel: "SubFigure", sources: list[ErrorSource]) -> None:
    """Draw a bar for the share of each of these columns."""
    axes = panel.subplots()
    positions = range(len(sources))
    axes.barh(positions, [100 * source.share for source in sources], height=0.6, color="0.5")
    axes.set_yticks(positions, [_short(source.name) for source in sources], **_AS_TEXT)
    axes.set(xlim=(0, 100), ylim=(len(sources) - 0.4, -0.6), xlabel="largest share of a worst case, in %")
    panel.suptitle("Columns that matter most")


def _draw_share_map(panel: "SubFigure", problem: Problem, shares: Array) -> None:
    """Draw [A, b; B, d] with each datum coloured by its share, on one logarithmic scale."""
    from matplotlib.colors import LogNorm

    largest = float(shares.max()) or 1.0  # A logarithmic scale needs a positive end, even if all shares are zero.
    smallest = shares.min(initial=largest / 10, where=shares > 0)  # The scale spans at least one power of ten.
    scale = LogNorm(max(largest / 10**_DECADES, smallest), largest)

    m = problem.m
    n = problem.n
    # B and d get at least an eighth of the height of A, so that a few constraints can be seen.
    heights = [m, max(problem.s, m / 8)] if problem.s else [1]
    # Likewise, b and d get at least a twelfth of the width of A.
    grid = panel.subplots(
        len(heights), 2, squeeze=False, height_ratios=heights, width_ratios=[min(n, 12), 1], sharey="row", sharex="col"
    )
    image = _draw_part(grid[0, 0], "A", shares[:m, :n], scale)
    _draw_part(grid[0, 1], _short(column_names(problem, "b")[0]), shares[:m, n:], scale)
    _label_rows(grid[0, 0], problem, range(m), _MOST_ROW_LABELS)
    if problem.s:
        _draw_part(grid[1, 0], "B", shares[m:, :n], scale)
        _draw_part(grid[1, 1], "d", shares[m:, n:], scale)
        _label_rows(grid[1, 0], problem, range(m, m + problem.s), _MOST_CONSTRAINT_LABELS)
    for vector_axes in grid[:, 1]:
        vector_axes.set_xticks([])

    bottom_axes = grid[-1, 0]
    if n <= _MOST_LABELS:
        labels = [_short(name) for name in entry_names(problem)]
        bottom_axes.set_xticks(range(n), labels, rotation=45, ha="right", rotation_mode="anchor", **_AS_TEXT)
    else:
        bottom_axes.set_xlabel("column")
    panel.colorbar(image, ax=grid, label="largest share of a worst case")
    panel.suptitle("Data that matter most (white: exact, or without effect)")


def _label_rows(axes: "Axes", problem: Problem, rows: range, most_labels: int) -> None:
    """Name evenly spaced ones of these rows of [A; B], which the axes show, as the text of the report does."""
    step = math.ceil(len(rows) / most_labels)
    labels = [_short(row_name(problem, row)) for row in rows[::step]]
    axes.set_yticks(range(0, len(rows), step), labels, **_AS_TEXT)


def _draw_part(axes: "Axes", title: str, shares: Array, scale: "LogNorm") -> "AxesImage":
    """Draw the shares of one of A, b, B and d. A share of zero stays white."""
    row_count, column_count = shares.shape
    pixels = _pooled(shares)
    shades = np.ma.masked_where(pixels == 0, np.clip(pixels, scale.vmin, scale.vmax))
    # The axes count the rows and columns of the data, with row 0 at the top, even if several share a pixel.
    extent = (-0.5, column_count - 0.5, row_count - 0.5, -0.5)
    image = axes.imshow(shades, norm=scale, aspect="auto", extent=extent, interpolation="nearest")
    axes.set_title(title, fontsize="medium", pad=3, **_AS_TEXT)
    return image


def _pooled(values: Array) -> Array:
    """The matrix shrunk to at most `_MOST_PIXELS` each way. A pixel is the maximum of its block; no peak is lost."""
    for axis, length in enumerate(values.shape):
        if length > _MOST_PIXELS:
            starts = np.arange(_MOST_PIXELS) * length // _MOST_PIXELS
            values = np.maximum.reduceat(values, starts, axis)
    return values
