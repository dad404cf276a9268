"""Assertions against the reference, with the one threshold."""

from verify._checking.cases import Case
from verify._checking.tolerance import THRESHOLD, error_ratio, relative_error
from verify._properties.judging import Judge
from verify._properties.library import accuracy


def assert_accurate(problem, **options):
    """x within 8u in every entry, and every number within 30·u·cond; any warning fails the test."""
    judge = Judge(Case(problem, **options))
    accuracy.solution(judge)
    accuracy.numbers(judge)
    assert judge.solution.converged
    assert "normwise" in judge.ratios
    assert max(judge.ratios.values()) <= THRESHOLD, judge.ratios


def assert_close(computed, true, cond=1.0):
    assert error_ratio(relative_error(computed, true), cond) <= THRESHOLD, (computed, true)
