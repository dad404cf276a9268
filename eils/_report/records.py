"""A report for programs: as a dict that JSON can hold, and as CSV. docs/commands.md describes each key."""

from typing import TypeAlias

import numpy as np

from .._problem.problem import Problem
from .._support import tables
from .._support.arrays import Array
from .._support.tables import finite_or_none
from .contents import Contents
from .findings import Findings

EntryRecord: TypeAlias = dict[str, str | float | bool | None]


def problem_sizes(problem: Problem) -> dict[str, object]:
    """The family of the problem and its sizes: A is m×n and B is s×n, and p rows of A have a plus sign, q a minus."""
    return {"family": problem.family, "m": problem.m, "n": problem.n, "s": problem.s, "p": problem.p, "q": problem.q}


def as_dict(contents: Contents) -> dict[str, object]:
    """The whole report. A number beyond the range of doubles is None."""
    findings = contents.findings
    solution = findings.solution
    influences = [
        {"datum": influence.datum, "entry": influence.entry, "factor": finite_or_none(influence.factor)}
        for influence in contents.tracing.influences
    ]
    # Sources are the "columns" and "rows" of the data that matter most, as influences are the single data that do.
    sources = {kind: [source._asdict() for source in leaders] for kind, leaders in contents.tracing.sources.items()}
    record = {
        **problem_sizes(solution.problem),
        "x": solution.x.tolist(),
        "converged": solution.converged,
        **{kind: finite_or_none(value) for kind, value in findings.numbers.items()},
        "methods": dict(findings.methods),
        "data_error": findings.data_error,
        "entries": _entry_records(findings),
        "influences": influences,
        "remarks": [*contents.cautions, *contents.remarks],
        "uncertain": list(findings.assumptions.uncertain),
        "exact": list(findings.assumptions.exact),
        "sources": sources,
        "blamed": list(findings.guarantee.blamed),
    }
    assessment = contents.assessment
    if assessment is not None:
        record["assessment"] = {
            "error": finite_or_none(assessment.error),
            "backward_error": assessment.backward_error,
            "cond": finite_or_none(assessment.cond),
            "verdict": assessment.verdict,
        }
    fit = findings.fit
    record["fit"] = {
        "chi_square": None if fit.chi_square is None else finite_or_none(fit.chi_square),
        "residual_std": None if fit.residual_std is None else finite_or_none(fit.residual_std),
        "degrees_of_freedom": fit.degrees_of_freedom,
    }
    return record


def as_csv(contents: Contents) -> str:
    """A row for each entry of Lᵀx, with the keys of its record as the head."""
    records = _entry_records(contents.findings)
    rows = [list(records[0])]
    for record in records:
        rows.append(["" if value is None else str(value) for value in record.values()])
    return tables.as_csv(rows)


def _entry_records(findings: Findings) -> list[EntryRecord]:
    """What is known of each entry of Lᵀx. What was not computed is None, and so are the digits of a zero.

    "sure_digits" are the digits in the text of the report, and None if it asks for errors instead. "digits" are those
    for the same relative error ``data_error`` in every nonzero datum, or the same as "sure_digits" if an uncertainty
    was stated.
    """
    is_reliable = np.broadcast_to(findings.guarantee.reliable, len(findings.labels))  # An estimate has one for all.
    sure_digits = None if findings.lacks_errors else findings.digits
    digits_at_data_error = sure_digits if findings.data_error is None else findings.digits_at_data_error

    def number(values: Array | None, index: int) -> float | None:
        return None if values is None else finite_or_none(values[index])

    def digits(values: Array | None, index: int) -> float | None:
        if values is None or findings.is_negligible[index]:
            return None
        return round(float(values[index]), 2)

    return [
        {
            "name": label,
            "value": number(findings.values, i),
            "condition": number(findings.entry_conds, i),
            "digits": digits(digits_at_data_error, i),
            "zero": bool(findings.is_negligible[i]),
            "worst": number(findings.worst, i),
            "std": number(findings.std, i),
            "reliable": bool(is_reliable[i]),
            "sure_digits": digits(sure_digits, i),
            "guaranteed": number(findings.guaranteed, i),
            "bias": number(findings.bias, i),
        }
        for i, label in enumerate(findings.labels)
    ]
