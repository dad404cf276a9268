"""Assertions that hold results to true values, with the threshold that the properties use.

An error is allowed up to 30·u·cond, where u is the unit roundoff and cond says how hard the value is to compute.
"""

from verify._checking.cases import Case
from verify._checking.tolerance import THRESHOLD, error_ratio, relative_error
from verify._properties.judging import Judge
from verify._properties.library import accuracy


def assert_accurate(problem, **options):
    """Assert that x is within 8u in every entry, and every number within 30·u·cond of the reference.

    The options are those of a `Case`. A warning fails the test, unless the judge finds that the case explains it.
    """
    judge = Judge(Case(problem, **options))
    accuracy.solution(judge)
    accuracy.numbers(judge)
    assert judge.solution.converged
    assert "normwise" in judge.ratios  # The judge passes over a number that it cannot judge.
    assert max(judge.ratios.values()) <= THRESHOLD, judge.ratios


def assert_close(computed, true, cond=1.0):
    """Assert that the relative error of a number or a vector is at most 30·u·cond."""
    ratio = error_ratio(relative_error(computed, true), cond)
    assert ratio <= THRESHOLD, (computed, true)
