"""The picture of a report."""

from typing import Any

import numpy as np

from .._problem.problem import entry_names
from .._support.arrays import Array
from .._support.errors import InputError
from .._support.figures import new_figure
from .._support.tables import printable
from .findings import Findings, digits_of
from .layout import sources
from .model import column_names

_MOST_LABELS = 30
_MOST_PIXELS = 300
_DECADES = 6
_AS_TEXT = {"parse_math": False, "usetex": False}


def _short(label: str) -> str:
    return printable(label if len(label) <= 24 else label[:23] + "…")


def _pooled(values: Array) -> Array:
    """Fewer pixels, each the largest of those that it stands for, so that no peak is lost."""
    for axis, size in enumerate(values.shape):
        if size > _MOST_PIXELS:
            values = np.maximum.reduceat(values, np.arange(_MOST_PIXELS) * size // _MOST_PIXELS, axis)
    return values


def _sensitivity(panel: Any, found: Findings, values: Array) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import MaxNLocator

    problem = found.solution.problem
    top = float(values.max()) or 1.0
    scale = LogNorm(max(top / 10**_DECADES, values.min(initial=top / 10, where=values > 0)), top)
    heights = [problem.m, max(problem.s, problem.m / 8)] if problem.s else [1]
    grid = panel.subplots(
        len(heights),
        2,
        squeeze=False,
        height_ratios=heights,
        width_ratios=[min(problem.n, 12), 1],
        sharey="row",
        sharex="col",
    )
    for axes, rows, names in zip(grid, np.vsplit(values, [problem.m]), ("Ab", "Bd"), strict=False):
        for ax, block, name in zip(axes, np.hsplit(rows, [problem.n]), names, strict=True):
            extent = (-0.5, block.shape[1] - 0.5, len(block) - 0.5, -0.5)
            pooled = _pooled(block)
            shades = np.ma.masked_where(pooled == 0, np.clip(pooled, scale.vmin, top))
            image = ax.imshow(shades, norm=scale, aspect="auto", extent=extent, interpolation="nearest")
            ax.set_title(
                _short(column_names(problem, name)[0]) if name == "b" else name, fontsize="medium", pad=3, **_AS_TEXT
            )
            ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes[0].set_ylabel("row")
        axes[1].set_xticks([])
    if problem.n <= _MOST_LABELS:
        grid[-1, 0].set_xticks(
            range(problem.n),
            list(map(_short, entry_names(problem))),
            rotation=45,
            ha="right",
            rotation_mode="anchor",
            **_AS_TEXT,
        )
    else:
        grid[-1, 0].set_xlabel("column")
    panel.colorbar(image, ax=grid, label="largest share of a worst case")
    panel.suptitle("Data that matter most (white: exact, or without effect)")


def _digits(panel: Any, found: Findings, digits: Array) -> None:
    ax, places, reliable = panel.subplots(), np.arange(len(digits)), found.reliability.reliable
    few, plain = len(digits) <= _MOST_LABELS, reliable & ~found.negligible
    ax.barh(places[plain], digits[plain], 0.6 if few else 1, label="in the worst case")
    if found.std is not None:
        with np.errstate(all="ignore"):
            of_std = digits_of(found.std / np.abs(found.values))
        ax.scatter(
            of_std[plain],
            places[plain],
            36 if few else 8,
            "k",
            zorder=3,
            label="by the standard " + ("error" if found.classical else "deviation"),
        )
    for marked, marker, label in ((~reliable, "x", "first order fails"), (found.negligible & reliable, "*", "zero")):
        if marked.any():
            ax.scatter(0 * places[marked], places[marked], marker=marker, color="tab:red", clip_on=False, label=label)
    if few:
        ax.set_yticks(places, list(map(_short, found.labels)), **_AS_TEXT)
    ax.set(
        xlim=(0, max(ax.get_xlim()[1], 1)),
        ylim=(len(digits) - 0.5, -0.5),
        xlabel="digits",
        ylabel="" if few else "entry",
    )
    ax.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    panel.suptitle("Digits of each entry of the solution")


def _columns(panel: Any, listed: list[dict[str, Any]]) -> None:
    ax = panel.subplots()
    ax.barh(range(len(listed)), [100 * one["share"] for one in listed], 0.6, color="0.5")
    ax.set_yticks(range(len(listed)), [_short(one["name"]) for one in listed], **_AS_TEXT)
    ax.set(xlim=(0, 100), ylim=(len(listed) - 0.4, -0.6), xlabel="largest share of a worst case, in %")
    panel.suptitle("Columns that matter most")


def figure_of(found: Findings) -> Any:
    if not found.traceable or found.digits is None:
        raise InputError("There is nothing to plot: estimates and large sparse problems give no number for each entry.")
    figure = new_figure(11, 6)
    left, right = figure.subfigures(1, 2, width_ratios=[1, 1.25], wspace=0.04)
    above, below = left.subfigures(2, 1, height_ratios=[1.7, 1])
    _digits(above, found, found.digits)
    _columns(below, sources(found)["columns"])
    _sensitivity(right, found, found.share_map())
    return figure
