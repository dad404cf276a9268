"""The picture of the paper's experiments: errors against their bounds above, and times against the size below.

Each panel shows what was measured, and with crosses what the paper prints. matplotlib is an optional extra, so it is
imported only when a figure is made.
"""

from typing import TYPE_CHECKING

import numpy as np

from eils._support.arrays import Array
from eils._support.figures import new_figure
from eils._support.kinds import KINDS

from . import printed
from .paper import BOUND_COLUMNS, ERROR_COLUMNS, MeasuredTimes, Table1Draws, printed_by_size
from .timing import Dimensions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TICKS_OF_M = (60, 120, 240, 480, 960)


def _bounds_and_errors(table_rows: Array, kind: str) -> tuple[Array, Array]:
    """The bounds and the errors of one kind of condition number, from rows with the columns of Table 1."""
    position = KINDS.index(kind)
    return table_rows[:, BOUND_COLUMNS][:, position], table_rows[:, ERROR_COLUMNS][:, position]


def _draw_diagonal(axes: "Axes") -> None:
    """Draw the line on which an error equals its bound, and widen the axes so that it can be seen above the points."""
    least_bound, largest_bound = axes.get_xlim()
    least_error, largest_error = axes.get_ylim()
    axes.set_xlim(min(100 * least_error, least_bound), largest_bound)
    axes.set_ylim(least_error, 10 * largest_error)
    ends = [least_error, largest_bound]
    axes.plot(ends, ends, "k", linewidth=0.8, label="error = bound")


def _draw_errors(axes: "Axes", measured: Table1Draws, kind: str) -> None:
    """Draw the errors of Example 5.1 against their bounds for one kind of number, with a colour for each τ."""
    for index, tau in enumerate(printed.TAUS):
        colour = f"C{index}"
        rows = [row for row in printed.TABLE_1 if row.tau == tau]
        bounds, errors = _bounds_and_errors(np.vstack([measured[row] for row in rows]), kind)
        axes.scatter(bounds, errors, s=8, c=colour, alpha=0.5, linewidths=0, label=f"τ = {tau}")
        bounds, errors = _bounds_and_errors(np.array([printed.TABLE_1[row] for row in rows]), kind)
        axes.scatter(bounds, errors, s=50, c=colour, marker="X", edgecolors="k", label=f"τ = {tau}, printed")
    axes.set(xscale="log", yscale="log", xlabel="first-order bound", ylabel="relative error")
    _draw_diagonal(axes)
    axes.set_title(f"Example 5.1: {kind}")


def _draw_curve(axes: "Axes", times: dict[Dimensions, float], style: str, colour: str, label: str) -> None:
    """Draw the times of one method against the number of rows, m."""
    row_counts = [m for m, _, _ in times]
    axes.plot(row_counts, list(times.values()), style, color=colour, label=label)


def _draw_times(axes: "Axes", times: MeasuredTimes, printed_times: printed.PrintedTimes, title: str) -> None:
    """Draw the measured and the printed times of Table 2 or 3, with a colour for each method."""
    for index, method in enumerate(times):
        colour = f"C{index}"
        _draw_curve(axes, times[method], "o-", colour, method)
        if printed_times[method]:  # The paper has no times for the library's own method.
            _draw_curve(axes, printed_by_size(printed_times[method]), "x:", colour, f"{method}, printed")
    axes.set(xscale="log", yscale="log", xlabel="m, with n = m/2 and s = m/3", ylabel="seconds")
    axes.set_xticks(_TICKS_OF_M, [str(m) for m in _TICKS_OF_M])
    axes.set_xticks([], minor=True)
    axes.legend(fontsize="small")
    axes.set_title(title)


def figure_of(measured: Table1Draws, normwise_times: MeasuredTimes, mixed_times: MeasuredTimes) -> "Figure":
    """The whole picture: a panel of errors for each kind of number, and a panel of times for each of two tables."""
    figure = new_figure(12, 8)
    halves = figure.add_gridspec(2, 1)
    upper_half = figure.add_subfigure(halves[0])
    lower_half = figure.add_subfigure(halves[1])
    error_panels = upper_half.subplots(1, len(KINDS))
    for axes, kind in zip(error_panels, KINDS, strict=True):
        _draw_errors(axes, measured, kind)
    error_panels[-1].legend(fontsize="small", loc="lower right")
    normwise_panel, mixed_panel = lower_half.subplots(1, 2)
    _draw_times(normwise_panel, normwise_times, printed.TABLE_2, "Example 5.2: normwise")
    _draw_times(mixed_panel, mixed_times, printed.TABLE_3, "Example 5.3: mixed")
    return figure
