"""Warnings about a column that is named like a standard deviation, but is used as something else.

The *subject* of such a column is the one whose errors it holds: y for "y_err", and the response for a bare "sigma".
The name only ever brings a warning, and never changes the result. Exact values are decimal strings.
"""

import re
from collections.abc import Sequence

import numpy as np

from .._support.arrays import dense
from .._support.wording import as_argument
from .ledger import Ledger
from .variable import Variable

_DEVIATION = (
    r"(sigma|σ|sd|se|std|(st|std|standard)(dev|deviation|err|error)|err|error|errorbar|unc|uncert|uncertainty)s?"
)
_UNIT = re.compile(r"\s+\(.*\)$|\s*\[.*\]$|\s+/.*$")  # as in "sigma (mm)", "sigma [mm]" and "sigma / mm"
_STANDARD_UNCERTAINTY = re.compile(r"u\s*\((?P<subject>.+?)\)")  # as in "u(y)"; "u_y" is rather a velocity
_SEPARATORS = re.compile(r"[\W_]+")


def _bare(name: str) -> str:
    """A name without its unit, its case, and all that is neither a letter nor a digit."""
    return _SEPARATORS.sub("", _UNIT.sub("", name)).casefold()


def _is_deviation_of(name: str, subject: str) -> bool:
    """Whether the name joins that of the subject to a word for a standard deviation, as "y_err" and "u(y)" do."""
    notation = _STANDARD_UNCERTAINTY.match(name)
    if notation and _bare(notation["subject"]) == _bare(subject):
        return True
    bare_name = _bare(name)
    bare_subject = _bare(subject)
    remainders = {bare_name.removeprefix(bare_subject), bare_name.removesuffix(bare_subject)} - {bare_name}
    return any(re.fullmatch(_DEVIATION, remainder) for remainder in remainders)


def is_named_like_sigma(name: str, response: str) -> bool:
    """Whether the name suggests the standard deviations of the response, which people call y whatever its name is."""
    if re.fullmatch(_DEVIATION, _bare(name)):
        return True
    for subject in (response, "y"):
        is_difference = _bare(name) in [prefix + _bare(subject) for prefix in ("d", "delta", "δ")]
        if is_difference or _is_deviation_of(name, subject):
            return True
    return False


def warn_of_deviations_as_predictors(A: Variable, response: str, ledger: Ledger) -> None:
    """Warn of each column of A that is named like a standard deviation. The user has not chosen these predictors."""
    assert A.names is not None
    for name, values in zip(A.names, dense(A.values).T, strict=True):
        remedy = _remedy(name, response, A.names)
        # Zeros show an indicator, such as SD for South Dakota, and negative values a difference.
        if remedy is not None and not (np.asarray(values, float) <= 0).any():
            ledger.doubt(
                A.source,
                f"column {name!r} is used as a predictor, but is named like a standard deviation. {remedy} "
                "If it is a predictor, name it in --predictors.",
            )


def _remedy(name: str, response: str, predictors: Sequence[str]) -> str | None:
    """What to write for a column of standard deviations with this name; None if the name suggests none."""
    if is_named_like_sigma(name, response):
        return f"If it holds those of {response!r}, write --sigma {as_argument(name)}, or sigma= in Python."
    # This spares a wide table the comparison of all pairs of names.
    if not (re.search(_DEVIATION, _bare(name)) or _STANDARD_UNCERTAINTY.match(name)):
        return None
    for subject in predictors:
        if _is_deviation_of(name, subject):
            flag = f"--error {as_argument(f'{subject}=@{name}')}"
            return f"If it holds those of {subject!r}, write {flag}; --sigma takes those of the response."
    return None


def warn_of_deviations_as_metric(role: str, metric: Variable, name: str, response: str, ledger: Ledger) -> None:
    """Warn if the vector that is given as W or as the covariance has a ``name`` like that of a standard deviation."""
    is_full_matrix = metric.values.ndim == 2 and min(metric.values.shape) > 1  # A covariance is often called Sigma.
    if is_full_matrix or not is_named_like_sigma(name, response):
        return
    meaning = "weights, which are 1/σ²" if role == "W" else "variances, which are σ²"
    ledger.doubt(
        metric.source,
        f"{name!r} is named like a standard deviation σ, but is used as {meaning}. If it holds standard deviations, "
        f"write --sigma in place of --{role}, or sigma= in Python.",
    )
