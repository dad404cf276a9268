"""The picture of a report."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._figures import new_figure
from .._linalg import Array
from .._tables import printable
from .findings import Findings, entry_names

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
    top = float(np.clip(values.max(), 1e-300, 1e300))
    scale = LogNorm(max(top / 10**_DECADES, min(values.min(), top / 10)), top, clip=True)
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
            shades = np.clip(_pooled(block), scale.vmin, top)
            image = ax.imshow(shades, norm=scale, aspect="auto", extent=extent, interpolation="nearest")
            ax.set_title(name, fontsize="medium", pad=3)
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
    panel.colorbar(image, ax=grid, label="largest relative change in the solution ÷ that of the entry")
    panel.suptitle("Sensitivity to each data entry")


def _conditioning(panel: Any, found: Findings, conds: Array) -> None:
    ax, places, conds = panel.subplots(), np.arange(len(conds)), np.clip(conds, 1e-3, 1e150)
    few = len(conds) <= _MOST_LABELS
    left = min(conds.min() / 2, 1)
    if few:
        ax.hlines(places, left, conds, color="0.8", zorder=1)
        ax.set_yticks(places, list(map(_short, found.labels)), **_AS_TEXT)
    else:
        ax.set_ylabel("entry")
    ax.scatter(conds[~found.negligible], places[~found.negligible], 36 if few else 8)
    if found.negligible.any():
        ax.scatter(
            conds[found.negligible],
            places[found.negligible],
            marker="x",
            color="0.4",
            label="zero to working precision",
        )
        ax.legend()
    ax.set(xscale="log", xlim=(left, max(conds.max() * 3, 20)), ylim=(len(conds) - 0.5, -0.5))
    ax.set_xlabel("condition number" + " (upper bound)" * (found.methods["componentwise"] != "exact"))
    if error := found.data_error:
        above = ax.twiny()
        above.set_xlim(*(-np.log10(error) - np.log10(ax.get_xlim())))
        above.set_xlabel(f"digits that survive a data error of {error:.2g}")
    panel.suptitle("Conditioning of each entry of the solution")


def figure_of(found: Findings) -> Any:
    if found.conds is None or found.traced is None:
        raise InputError("There is nothing to plot: estimates and large sparse problems give no number for each entry.")
    figure = new_figure(11, 5.5)
    left, right = figure.subfigures(1, 2, width_ratios=[1.25, 1], wspace=0.04)
    _sensitivity(left, found, found.sensitivity())
    _conditioning(right, found, found.conds)
    return figure
