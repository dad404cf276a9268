"""How far to trust a least squares solution: solvers and condition numbers for EILS, ILS, WLS, ELS and LS.

>>> import eils
>>> solution = eils.solve(eils.Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4]))
>>> round(eils.cond(solution, "mixed"), 2)
7.7

The names below are the whole public interface. They load on first use, so that commands start at once.
"""

from typing import TYPE_CHECKING

from ._lazy import lazy_names

__version__ = "1.0.0"

if TYPE_CHECKING:
    from ._cond.estimate import Estimate as Estimate
    from ._cond.estimate import estimate as estimate
    from ._cond.numbers import cond as cond
    from ._cond.numbers import cond_entries as cond_entries
    from ._cond.operator import derivative as derivative
    from ._cond.perturbation import Perturbation as Perturbation
    from ._cond.perturbation import error_bound as error_bound
    from ._cond.perturbation import worst_perturbation as worst_perturbation
    from ._cond.propagate import Propagation as Propagation
    from ._cond.propagate import propagate as propagate
    from ._errors import AccuracyWarning as AccuracyWarning
    from ._errors import DataWarning as DataWarning
    from ._errors import DependentConstraintsError as DependentConstraintsError
    from ._errors import EILSError as EILSError
    from ._errors import FileError as FileError
    from ._errors import FileWarning as FileWarning
    from ._errors import InputError as InputError
    from ._errors import LimitError as LimitError
    from ._errors import NoUniqueMinimumError as NoUniqueMinimumError
    from ._errors import ShapeError as ShapeError
    from ._errors import ZeroEntryWarning as ZeroEntryWarning
    from ._files.load import load as load
    from ._generate import j_orthogonal as j_orthogonal
    from ._generate import random_problem as random_problem
    from ._problem import Problem as Problem
    from ._report.report import Report as Report
    from ._report.report import report as report
    from ._solution import Solution as Solution
    from ._solution import solve as solve
    from ._uncertainty import Uncertainty as Uncertainty
    from ._weights import Weights as Weights

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._cond.estimate": "Estimate estimate",
        "._cond.numbers": "cond cond_entries",
        "._cond.perturbation": "Perturbation error_bound worst_perturbation",
        "._cond.operator": "derivative",
        "._cond.propagate": "Propagation propagate",
        "._errors": "AccuracyWarning DataWarning DependentConstraintsError EILSError FileError FileWarning "
        "InputError LimitError NoUniqueMinimumError ShapeError ZeroEntryWarning",
        "._files.load": "load",
        "._generate": "j_orthogonal random_problem",
        "._problem": "Problem",
        "._report.report": "Report report",
        "._solution": "Solution solve",
        "._uncertainty": "Uncertainty",
        "._weights": "Weights",
    },
)
