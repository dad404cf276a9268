"""`report` and its result."""

from typing import Any

from .._doubts import Doubts
from .._figures import save_figure
from .._files.storage import PathLike
from .._inputs import choice, number
from .._linalg import UNIT_ROUNDOFF
from .._problem import Problem
from .._solution import Solution, solved
from .._weights import Weights
from . import layout
from .findings import Findings, find
from .plot import figure_of

_FORMATS = {"text": layout.as_text, "html": layout.as_html, "latex": layout.as_latex, "csv": layout.as_csv}


class Report:
    """What `report` returns. It prints as text, and as tables in a notebook."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def render(self, format: str = "text") -> str:
        """As "text", an "html" or "latex" fragment, or "csv" with a row for each entry."""
        return _FORMATS[choice("format", format, list(_FORMATS))](self._findings)

    def to_dict(self) -> dict[str, Any]:
        """What ``eils cond --json`` prints. A number beyond the range of doubles is None."""
        return layout.as_dict(self._findings)

    def plot(self, path: PathLike | None = None, *, overwrite: bool = False) -> Any:
        """A matplotlib figure of the sensitivity to each data entry and the conditioning of each entry of x.

        It is saved too if a .png, .svg or .pdf path is given.
        """
        figure = figure_of(self._findings)
        if path is not None:
            save_figure(figure, path, overwrite)
        return figure

    def __repr__(self) -> str:
        return self.render()

    def _repr_html_(self) -> str:
        return self.render("html")


def report(
    problem_or_solution: Problem | Solution,
    data_error: float = UNIT_ROUNDOFF,
    *,
    L: Any = None,
    columns: Any = None,
    weights: Weights | None = None,
    zeros: str = "perturb",
    method: str = "auto",
    data_norm: str = "weighted",
) -> Report:
    """How far to trust the solution: each entry's digits, the three numbers, and the data that matter most.

    ``data_error`` is the relative error of the data; by default that of rounding them to doubles. The other
    arguments and the refusals are those of `cond`. ``weights`` concerns the normwise number alone, and a
    method leaves exact what it does not apply to. "estimate" gives no numbers for single entries.

    Examples
    --------
    >>> summary = report(Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]), 1e-6).to_dict()
    >>> [entry["digits"] for entry in summary["entries"]]
    [4.76, 5.35]
    """
    data_error = number("data_error", data_error, 0)
    with Doubts() as doubts:
        solution = solved(problem_or_solution, doubts)
        return Report(find(solution, data_error, L, columns, weights, zeros, method, data_norm, doubts))
