"""`report`, which says how far to trust a solution, and the `Report` that it returns."""

from typing import TYPE_CHECKING, Any

from .._assess.assessment import Assessment
from .._problem.problem import Problem
from .._problem.uncertainty import Uncertainty
from .._problem.weights import Weights
from .._solver.solution import Solution, solved
from .._support.arrays import MatrixLike
from .._support.doubts import Doubts
from .._support.errors import AccuracyWarning, Cause, DataWarning, InputError
from .._support.figures import save_figure
from .._support.inputs import choice, number
from .._support.storage import PathLike
from . import layout, records
from .contents import Contents
from .findings import Findings, NumberOptions
from .plot import figure_of
from .remarks import caution_on_bias, caution_on_ignored_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = {"text": layout.as_text, "html": layout.as_html, "latex": layout.as_latex, "csv": records.as_csv}


class Report:
    """What `report` returns. It prints as text, and as tables in a notebook."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    def render(self, format: str = "text") -> str:
        """The report as "text", an "html" or "latex" fragment, or "csv" with a row for each entry.

        The HTML is in ASCII, and so is right in a page of any encoding.
        """
        return _FORMATS[choice("format", format, list(_FORMATS))](self._contents)

    def to_dict(self) -> dict[str, Any]:
        """What ``eils cond --json`` prints, without its key "read". A number beyond the range of doubles is None."""
        return records.as_dict(self._contents)

    def plot(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """A matplotlib figure of the digits of each entry of x, and of the data that its worst case comes from.

        It is saved too if a .png, .svg or .pdf path is given.
        """
        figure = figure_of(self._contents)
        if path is not None:
            save_figure(figure, path, overwrite)
        return figure

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return self.render("html")


def with_assessment(plain: Report, assessment: Assessment) -> Report:
    """The report with the verdict on another program's x added, as ``eils cond --solution`` prints it."""
    return Report(plain._contents._replace(assessment=assessment))


def report(
    problem_or_solution: Problem | Solution,
    data_error: float | None = None,
    *,
    uncertainty: Uncertainty | None = None,
    L: MatrixLike | None = None,
    columns: MatrixLike | None = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> Report:
    """How far to trust the solution: each entry's worst case and digits, where they come from, and the three numbers.

    Give ``uncertainty``, or ``data_error`` as the relative error of every nonzero datum. With neither, data that were
    read from text count as rounded as printed, with whole-number columns exact, and others as rounded to their
    floating-point type; but if the problem has a ``sigma``, that is the only error. The digits are those that the
    guaranteed bound leaves. An `AccuracyWarning` says if that is more than 1.5 times a worst case, or if there is none.

    With ``b="residual"`` or ``b="covariance"``, the digits are those that the standard error leaves, and the report
    gives the residual's standard deviation or χ². A `DataWarning` says if the stated errors of b are unequal while the
    fit has no weights. An `AccuracyWarning` says if errors of A or B bias an entry by more than half its standard
    deviation, or if a predictor is a power, product or linear function of others but is taken to err independently.

    The other arguments and the refusals are those of `cond`. Apart from L and ``columns`` they concern the three
    numbers, and ``weights`` the normwise one alone. A number that ``method`` does not apply to is computed exactly.
    "bound" also bounds the worst cases, and "estimate" gives no numbers for single entries.

    Examples
    --------
    >>> summary = report(Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]), 1e-6).to_dict()
    >>> [entry["digits"] for entry in summary["entries"]]
    [4.76, 5.35]
    """
    if data_error is not None and uncertainty is not None:
        raise InputError("Give data_error or uncertainty, not both. The latter takes shares, as in A='0.1%'.")
    if data_error is not None:
        data_error = number("data_error", data_error, low=0)
    options = NumberOptions(L, columns, weights, zeros, method, data_norm)
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        findings = Findings(solution, data_error, uncertainty, options, doubts)
        if findings.ignores_errors_of_b:
            doubts.append(DataWarning(caution_on_ignored_errors(solution.problem)))
        if len(findings.biased_entries):
            doubts.append(AccuracyWarning(caution_on_bias(findings), cause=Cause.BIAS))
        return Report(Contents.of(findings))
