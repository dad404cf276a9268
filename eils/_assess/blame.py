"""The sentence that says whether the solver or the problem is to blame for the error of an x.

A solver is *backward stable* if its backward error is a small multiple of the unit roundoff u of the type that it works
in. By the paper's (1.7), its error is then at most about the normwise condition number times u.
"""

from typing import NamedTuple

import numpy as np

from .._problem.rounding import FLOAT_TYPE_NAMES, Places
from .._support.arrays import Array
from .._support.wording import counted

_STABLE = 30  # So many unit roundoffs count as small, as in the tests of LAPACK and in `verify.check`.
_SCALING_GAP = 100  # The mixed number is taken in other norms, which can explain a smaller gap to the error.


class Evidence(NamedTuple):
    """The figures that the sentence rests on. ``mixed`` is the condition number for errors relative to each datum."""

    error: float
    backward_error: float
    cond: float
    mixed: float
    roundoff: float  # That of the floating-point type of x.
    is_rescaled: bool = False  # Whether the backward error and ``cond`` are those in other units of b and B.


def _digits_that_explain(x: Array, evidence: Evidence) -> int | None:
    """The significant digits that x shows, if rounding to those can have spoilt a stable solver's x; or else None.

    Rounding x by a share of its norm adds at most that share to its error and to its backward error.
    """
    float_type = FLOAT_TYPE_NAMES[evidence.roundoff]
    places = Places.of_shortest_texts(x, float_type)  # In a computed x, 1.000000000000004 does not stand for 1.
    largest = np.abs(x).max()
    if largest == 0:
        return None
    rounding = np.linalg.norm(places.half_units(x, float_type) / largest) / np.linalg.norm(x / largest)
    stable_error = _STABLE * evidence.roundoff * evidence.cond
    is_explained = evidence.backward_error <= rounding and evidence.error <= rounding + stable_error
    return places.digits if is_explained else None


def blame(x: Array, evidence: Evidence) -> str:
    """One sentence that says where the error of x comes from."""
    error, backward_error, cond, mixed, roundoff, is_rescaled = evidence
    precision = f"{FLOAT_TYPE_NAMES[roundoff]} precision"
    allowed = _STABLE * roundoff
    if error <= allowed:
        return f"Nothing is to blame: x is as accurate as {precision} allows."

    if backward_error <= allowed and error > _SCALING_GAP * allowed * mixed:
        return (
            f"The problem's scaling is to blame: x is backward stable in norm for {precision}, but in units that make "
            f"the data alike in size, its error would be near {roundoff * mixed:.0e}."
        )
    units = "in balanced units, " if is_rescaled else ""
    if backward_error <= allowed:
        return (
            f"The problem is to blame: x is backward stable for {precision}, and {units}the condition number "
            f"{cond:.1e} magnifies its small backward error."
        )

    digits = _digits_that_explain(x, evidence)
    excuse = "" if digits is None else f", unless x was rounded to the {counted(digits, 'digit')} that it shows"
    sentence = (
        f"The solver is to blame{excuse}: {units}the backward error is {backward_error / roundoff:.2g} times the "
        f"unit roundoff of {precision}"
    )
    if error <= allowed * cond:
        return f"{sentence}, though at this condition a stable solver might have erred as much."
    return f"{sentence}, and a stable solver would have erred by at most about {roundoff * cond:.0e}."
