"""Which problems are drawn, and how they are counted."""

import pytest
from hypothesis import given

import eils
import verify
from verify import strategies
from verify._checking.cases import Scope
from verify._checking.hunting import hunt


def test_counts_are_of_distinct_problems_and_reach_the_largest_size():
    seen = []

    def measure(case):
        seen.append(case.problem)
        return {"nothing": 0.0} if len(seen) % 3 else {}

    result = hunt(Scope(), measure, seed=0, examples=100)
    assert len({(problem.A.tobytes(), problem.b.tobytes(), problem.family) for problem in seen}) == len(seen)
    assert (result.judged, result.not_judged) == (100, len(seen) - 100)
    assert (result.most_rows, result.most_unknowns) == (200, 40)
    assert sum(problem.n > 8 for problem in seen) > len(seen) / 3
    rows_per_unknown = {(problem.m + problem.s) / problem.n for problem in seen if problem.n > 8}
    assert {1, 5} <= rows_per_unknown
    assert any(1 < rows < 1.2 for rows in rows_per_unknown)


@pytest.mark.parametrize("family", strategies.FAMILIES)
def test_strategies_construct_valid_problems_of_the_family(family):
    @given(strategies.problems(family))
    def valid(problem):
        assert problem.family == family
        assert len(verify.enclose(problem, 3).x) == problem.n  # which proves (1.2)

    valid()


def test_an_unknown_family_is_refused():
    with pytest.raises(eils.InputError, match="family is 'TLS'"):
        strategies.problems("TLS")
