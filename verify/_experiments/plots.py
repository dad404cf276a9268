"""The pictures of the paper's experiments."""

from typing import Any

import numpy as np

from eils._support.arrays import Array
from eils._support.figures import new_figure
from eils._support.kinds import KINDS

from . import printed
from .paper import Times


def _errors(ax: Any, measured: dict[tuple[int, int], Array], column: int) -> None:
    for tau, colour in ((0, "C0"), (4, "C1")):
        ours = np.vstack([rows for (of, _), rows in measured.items() if of == tau])
        theirs = np.array([row for (of, _), row in printed.TABLE_1.items() if of == tau])
        ax.scatter(ours[:, column + 2], ours[:, column], 8, colour, alpha=0.5, linewidths=0, label=f"τ = {tau}")
        ax.scatter(
            theirs[:, column + 2],
            theirs[:, column],
            50,
            colour,
            marker="X",
            edgecolors="k",
            label=f"τ = {tau}, printed",
        )
    ax.set(xscale="log", yscale="log", xlabel="first-order bound", ylabel="relative error")
    low, high = ax.get_ylim()[0], ax.get_xlim()[1]
    ax.set(xlim=(min(low * 100, ax.get_xlim()[0]), high), ylim=(low, ax.get_ylim()[1] * 10))
    ax.plot([low, high], [low, high], "k", linewidth=0.8, label="error = bound")


def _times(ax: Any, times: Times, table: dict[str, Any]) -> None:
    for index, (method, row) in enumerate(times.items()):
        ax.plot([size[0] for size in row], list(row.values()), "o-", color=f"C{index}", label=method)
        if theirs := table[method]:
            ax.plot(
                [size[0] for size in printed.SIZES[: len(theirs)]],
                theirs,
                "x:",
                color=f"C{index}",
                label=f"{method}, printed",
            )
    ax.set(xscale="log", yscale="log", xlabel="m, with n = m/2 and s = m/3", ylabel="seconds")
    ax.set_xticks([60, 120, 240, 480, 960], ["60", "120", "240", "480", "960"])
    ax.set_xticks([], minor=True)
    ax.legend(fontsize="small")


def figure_of(measured: dict[tuple[int, int], Array], normwise: Times, mixed: Times) -> Any:
    figure = new_figure(12, 8)
    top, bottom = figure.subfigures(2)
    for index, (ax, kind) in enumerate(zip(top.subplots(1, 3), KINDS, strict=True)):
        _errors(ax, measured, 3 * index)
        ax.set_title(f"Example 5.1: {kind}")
    ax.legend(fontsize="small", loc="lower right")
    panels = ((normwise, printed.TABLE_2, "Example 5.2: normwise"), (mixed, printed.TABLE_3, "Example 5.3: mixed"))
    for ax, (times, table, title) in zip(bottom.subplots(1, 2), panels, strict=True):
        _times(ax, times, table)
        ax.set_title(title)
    return figure
