"""A report as paragraphs and tables, and those in each output format."""

import math
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _tables
from .._problem import Problem
from .findings import Findings

_MOST_ROWS = 40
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
    return f"{kind.capitalize()} ({problem.family}): {', '.join(sizes)}."


def _whole(digits: float) -> str:
    return str(math.floor(digits))


def _entries(found: Findings) -> list[str | Table]:
    conds, count = found.conds, len(found.labels)
    shown = np.arange(min(count, _MOST_ROWS))
    if conds is not None and count > _MOST_ROWS:
        shown = np.sort(np.argsort(-conds, kind="stable")[:_MOST_ROWS])
    bound = found.methods["componentwise"] == "upper bound"
    rows = [
        ["entry", "value", *(["condition at most" if bound else "condition", "digits"] if conds is not None else [])]
    ]
    for i in shown:
        rows.append([found.labels[i] + " *" * bool(found.negligible[i]), f"{found.values[i]:.15g}"])
        if conds is not None:
            rows[-1] += [f"{conds[i]:.3g}", "-" if found.negligible[i] else _whole(found.digits(conds[i]))]
    which = "first" if conds is None else "worst conditioned"
    cut = f"These are the {_MOST_ROWS} {which} of {count:,} entries. JSON and CSV output have all."
    return [Table(rows), *[cut] * (count > _MOST_ROWS)]


def parts(found: Findings) -> list[str | Table]:
    overall = [["number", "what it bounds", "value", "digits"]]
    for kind, value in found.numbers.items():
        own_weights = kind == "normwise" and not found.relative
        label = kind if found.methods[kind] == "exact" else f"{kind} ({found.methods[kind]})"
        meaning = "weighted error, for weighted data errors" if own_weights else _MEANINGS[kind]
        overall.append([label, meaning, f"{value:.3g}", "-" if own_weights else _whole(found.digits(value))])
    influences = [["data that matter most", "acting on", "factor"]]
    influences += [[datum, entry, f"{factor:.3g}"] for datum, entry, factor in found.influences]
    return [
        f"{headline(found.solution.problem)}\n"
        f"Digits are those that survive a relative error of {found.data_error:.2g} in the data, to first order.",
        *_entries(found),
        Table(overall, 2),
        *[Table(influences, 2)] * bool(found.influences),
        *found.remarks,
    ]


def _joined(found: Findings, paragraph: Callable[[str], str], table: Callable[..., str]) -> str:
    return "\n\n".join(paragraph(part) if isinstance(part, str) else table(*part) for part in parts(found))


def as_text(found: Findings) -> str:
    def wrapped(text: str) -> str:
        return "\n".join(textwrap.fill(line, 116) for line in text.splitlines())

    return _joined(found, wrapped, _tables.as_text)


def as_html(found: Findings) -> str:
    return f"<div>{_joined(found, lambda text: f'<p>{_tables.html_text(text)}</p>', _tables.as_html)}</div>"


def as_latex(found: Findings) -> str:
    return _joined(found, _tables.latex_text, _tables.as_latex)


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None


def entries(found: Findings) -> list[dict[str, Any]]:
    listed = []
    for i, label in enumerate(found.labels):
        condition = None if found.conds is None else float(found.conds[i])
        digits = None if condition is None or found.negligible[i] else round(found.digits(condition), 2)
        numbers = {"value": finite(found.values[i]), "condition": condition and finite(condition), "digits": digits}
        listed.append({"name": label, **numbers, "zero": bool(found.negligible[i])})
    return listed


def as_csv(found: Findings) -> str:
    rows = [["" if value is None else str(value) for value in entry.values()] for entry in entries(found)]
    return _tables.as_csv([["name", "value", "condition", "digits", "zero"], *rows])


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
        "remarks": list(found.remarks),
    }
