"""A report as paragraphs and tables, and those in each output format."""

import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._problem.problem import Problem, entry_names, origin_of, row_name
from .._problem.uncertainty import PARTS
from .._support import tables
from .._support.arrays import Array
from .._support.tables import finite
from .findings import Findings
from .model import column_names

_MOST_ROWS = 40
_MOST_SOURCES = 5
_FAMILIES = {"LS": "least squares", "WLS": "weighted least squares", "ILS": "indefinite least squares"}
_MEANINGS = {
    "normwise": "error in norm, for data errors relative to the norm of the data",
    "mixed": "error in norm, for errors relative to each data entry",
    "componentwise": "error of the worst entry, for errors relative to each data entry",
}


class Table(NamedTuple):
    rows: list[list[str]]
    left: int = 1


def headline(problem: Problem) -> str:
    def counted(count: int, noun: str) -> str:
        return f"{count:,} {noun}{'s' * (count != 1)}"

    kind = "equality constrained " * bool(problem.s) + _FAMILIES[problem.family.removeprefix("E")]
    rows = counted(problem.m, "row") + f" ({problem.q:,} with a minus sign)" * bool(problem.q)
    sizes = [rows, counted(problem.n, "unknown"), *[counted(problem.s, "constraint")] * bool(problem.s)]
    dropped = {"row": problem.dropped_rows, "redundant constraint": problem.dropped_constraints}
    left_out = " and ".join(counted(len(which), noun) for noun, which in dropped.items() if which)
    return f"{kind.capitalize()} ({problem.family}): {', '.join(sizes)}." + f" Left out: {left_out}." * bool(left_out)


def _assumptions(found: Findings) -> str:
    lines = [
        headline(found.solution.problem),
        f"Uncertain: {'; '.join(found.uncertain) or 'nothing'}.",
        f"Exact: {'; '.join(found.exact) or 'nothing'}.",
    ]
    problem = found.solution.problem
    change = "To change that, use --error NAME=SIZE and --exact NAME, or uncertainty= in Python."
    if not problem.q and problem.m + problem.s > problem.n:
        change += f" For standard errors, use --error {tables.printable(column_names(problem, 'b')[0])}=residual."
    rule = "No error was stated, so only rounding counts"
    rule += ", and columns of whole numbers are exact" * (found.model.share is None and bool(origin_of(problem).places))
    return "\n".join(lines + [f"{rule}. {change}"] * found.model.guessed)


def _value(value: float, worst: float) -> str:
    """Down to the second digit of its worst case."""
    digits = math.log10(abs(value)) - math.log10(worst) if value and 0 < worst < math.inf else 15
    return f"{value:#.{min(max(math.ceil(digits) + 2, 3), 15)}g}".removesuffix(".")


def _entries(found: Findings) -> list[str | Table]:
    count, worst, digits = len(found.labels), found.worst, found.digits
    names = [label + " *" * bool(zero) for label, zero in zip(found.labels, found.negligible, strict=True)]
    which = "first" if worst is None else "least certain"
    cut = [f"These are the {_MOST_ROWS} {which} of {count:,} entries. JSON and CSV output have all."] * (
        count > _MOST_ROWS
    )
    if worst is None or digits is None:
        rows = [[name, f"{value:.15g}"] for name, value in zip(names[:_MOST_ROWS], found.values, strict=False)]
        kept = f"By an estimate of the worst case, every entry keeps {math.floor(found.least_digits)} digits."
        return [Table([["entry", "value"], *rows]), *cut, kept]
    bound = " at most" * (found.methods["mixed"] == "upper bound")
    spread = "standard error" if found.classical else "standard deviation"
    rows = [["entry", "value", f"worst case{bound}", *[spread] * (found.std is not None), "digits"]]
    for i in np.sort(np.argsort(digits, kind="stable")[:_MOST_ROWS]):
        std = [] if found.std is None else [f"{found.std[i]:.3g}"]
        sure = "unknown" if not found.reliability.reliable[i] else "-" if found.negligible[i] else math.floor(digits[i])
        rows.append([names[i], _value(found.values[i], worst[i]), f"± {worst[i]:.2g}", *std, str(sure)])
    return [Table(rows), *cut]


def sources(found: Findings) -> dict[str, list[dict[str, Any]]]:
    """The columns and the rows that contribute most to the worst case of some entry."""
    if not found.traceable:
        return {"columns": [], "rows": []}
    problem, shares = found.solution.problem, found.shares
    columns = [name for part in PARTS for name in column_names(problem, part)]

    def largest(name: Callable[[int], str], parts: Array, owners: Array) -> list[dict[str, Any]]:
        order = [int(at) for at in np.argsort(-parts, kind="stable")[:_MOST_SOURCES] if parts[at] > 0]
        return [{"name": name(at), "entry": found.labels[owners[at]], "share": float(parts[at])} for at in order]

    return {
        "columns": largest(columns.__getitem__, *shares.columns),
        "rows": largest(partial(row_name, problem), *shares.rows),
    }


def parts(found: Findings) -> list[str | Table]:
    overall = [["condition number", "what it bounds", "value"]]
    for kind, value in found.numbers.items():
        label = kind if found.methods[kind] == "exact" else f"{kind} ({found.methods[kind]})"
        meaning = (
            "weighted error, for weighted data errors" if kind == "normwise" and not found.relative else _MEANINGS[kind]
        )
        overall.append([label, meaning, f"{value:.3g}"])
    tables = [
        Table(
            [
                [f"{what} that matter most", "for", "share of its worst case"],
                *([one["name"], one["entry"], f"{100 * one['share']:.2g}%".replace("1e+02", "100")] for one in listed),
            ],
            2,
        )
        for what, listed in sources(found).items()
        if listed
    ]
    return [_assumptions(found), *_entries(found), *found.cautions, *tables, Table(overall, 2), *found.remarks]


def _joined(found: Findings, paragraph: Callable[[str], str], table: Callable[..., str]) -> str:
    return "\n\n".join(paragraph(part) if isinstance(part, str) else table(*part) for part in parts(found))


def as_text(found: Findings) -> str:
    def wrapped(text: str) -> str:
        return "\n".join(textwrap.fill(line, 116) for line in text.splitlines())

    return _joined(found, wrapped, tables.as_text)


def as_html(found: Findings) -> str:
    return f"<div>{_joined(found, lambda text: f'<p>{tables.html_text(text)}</p>', tables.as_html)}</div>"


def as_latex(found: Findings) -> str:
    return _joined(found, tables.latex_text, tables.as_latex)


def entries(found: Findings) -> list[dict[str, Any]]:
    def column(values: Any, convert: Callable[[Any], Any] = finite) -> list[Any]:
        return [None] * len(found.labels) if values is None else list(map(convert, values))

    def digits(values: Any) -> list[Any]:
        rounded = column(values, lambda value: round(float(value), 2))
        return [None if zero else value for value, zero in zip(rounded, found.negligible, strict=True)]

    columns = {
        "name": found.labels,
        "value": column(found.values),
        "condition": column(found.conds),
        "digits": digits(found.digits_at_data_error),
        "zero": column(found.negligible, bool),
        "worst": column(found.worst),
        "std": column(found.std),
        "reliable": column(np.broadcast_to(found.reliability.reliable, len(found.labels)), bool),
        "sure_digits": digits(found.digits),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def as_csv(found: Findings) -> str:
    listed = entries(found)
    rows = [["" if value is None else str(value) for value in entry.values()] for entry in listed]
    return tables.as_csv([list(listed[0]), *rows])


def sizes(problem: Problem) -> dict[str, Any]:
    return {name: getattr(problem, name) for name in ("family", "m", "n", "s", "p", "q")}


def as_dict(found: Findings) -> dict[str, Any]:
    return {
        **sizes(found.solution.problem),
        "x": found.solution.x.tolist(),
        "converged": found.solution.converged,
        **{kind: finite(value) for kind, value in found.numbers.items()},
        "methods": dict(found.methods),
        "data_error": found.data_error,
        "entries": entries(found),
        "influences": [influence._asdict() | {"factor": finite(influence.factor)} for influence in found.influences],
        "remarks": [*found.cautions, *found.remarks],
        "uncertain": list(found.uncertain),
        "exact": list(found.exact),
        "sources": sources(found),
        "blamed": [
            entry_names(found.solution.problem)[j]
            for j in found.reliability.blamed
            if not found.reliability.reliable.all()
        ],
    }
