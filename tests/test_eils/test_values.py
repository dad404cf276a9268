"""Results pass between processes, and calls from several threads do not disturb each other."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import joblib
import numpy as np
import pytest
from scipy import sparse

import eils
import verify
from eils._support.kinds import KINDS

PROBLEM = eils.random_problem(40, 12, 3, p=30, cond_A=1e6, rng=0).problem
SPARSE = eils.Problem(sparse.csr_array(PROBLEM.A), PROBLEM.b, PROBLEM.B, PROBLEM.d, p=30)
SMALL = eils.Problem([[1, 1], [1, 2], [1, 3]], [1, 2, 4])


def test_results_pass_through_a_process_pool_and_joblib():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        solutions = list(pool.map(eils.solve, [PROBLEM, SPARSE]))
        report = pool.submit(eils.report, PROBLEM).result()
        cond_from_pool = pool.submit(eils.cond, solutions[0]).result()
        reference = pool.submit(verify.reference, SMALL, 60).result()
        balls = pool.submit(verify.enclose, SMALL, 60).result()
    assert cond_from_pool == eils.cond(PROBLEM)
    for solution, problem in zip(solutions, (PROBLEM, SPARSE), strict=True):
        assert eils.cond(solution, "mixed") == eils.cond(problem, "mixed")
        assert not solution.x.flags.writeable
        assert not solution.problem.b.flags.writeable
    assert report.to_dict() == eils.report(PROBLEM).to_dict()
    assert report.plot().axes
    assert vars(reference) == vars(verify.reference(SMALL, 60))
    local_balls = verify.enclose(SMALL, 60)
    for theirs, ours in zip([*balls.x, balls.normwise], [*local_balls.x, local_balls.normwise], strict=True):
        assert theirs.mid() == ours.mid()
        assert theirs.contains(ours)
        assert theirs.rel_accuracy_bits() > 200
    [by_joblib] = joblib.Parallel(2)([joblib.delayed(eils.solve)(PROBLEM)])
    assert np.array_equal(by_joblib.x, solutions[0].x)


def test_an_unrefined_solution_stays_unrefined():
    rough = eils.solve(PROBLEM, refine=False)
    assert eils.cond(pickle.loads(pickle.dumps(rough))) == eils.cond(rough) != eils.cond(PROBLEM)


@pytest.mark.parametrize("problem", [PROBLEM, SPARSE], ids=["dense", "sparse"])
def test_threads_on_one_solution_get_the_very_numbers_of_single_calls(problem):
    calls = [
        partial(eils.cond, kind=kind, zeros=zeros, columns=columns)
        for kind in KINDS
        for zeros in ("keep", "perturb")
        for columns in (None, [1], [2, 0])
    ]
    expected = [call(problem) for call in calls]
    shared = eils.solve(problem)
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda call: call(shared), calls * 10)) == expected * 10


def test_reports_in_threads_leave_the_warning_filters_alone():
    with_a_zero = eils.Problem([[1, 0], [0, 1], [0, 1]], [0, 1, 2])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(eils.report, [with_a_zero, PROBLEM] * 20))
        assert warnings.filters == before
    assert [type(record.message) for record in caught] == [eils.ZeroEntryWarning] * 20
