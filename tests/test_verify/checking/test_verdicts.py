"""Stable methods pass, unstable ones fail, and what anything would pass is not judged."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from scipy.linalg import lapack

import verify
from verify.strategies import STYLES

THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"


def dgels(A, b):
    return lapack.get_lapack_funcs("gels", (A,))(A, b)[1][: A.shape[1]]


def dgglse(A, b, B, d):
    return lapack.get_lapack_funcs("gglse", (A,))(A, B, b, d)[3] if len(d) else dgels(A, b)


def null_space(A, b, B, d):
    s = len(d)
    if s == 0:
        return dgels(A, b)
    Q, R = linalg.qr(B.T)
    x = Q[:, :s] @ linalg.solve_triangular(R[:s], d, trans="T")
    return x + Q[:, s:] @ dgels(A @ Q[:, s:], b - A @ x) if s < len(x) else x


def whitening(A, b, W):
    R = linalg.cholesky(W)
    return dgels(R @ A, R @ b)


def gram_schmidt(A, b):
    n = A.shape[1]
    Q = np.zeros_like(A)
    R = np.zeros((n, n))
    for j, column in enumerate(A.T):
        R[:j, j] = Q[:, :j].T @ column
        rest = column - Q[:, :j] @ R[:j, j]
        R[j, j] = linalg.norm(rest)
        Q[:, j] = rest / R[j, j]
    return linalg.solve_triangular(R, Q.T @ b)


def normal_equations(A, b):
    units = np.abs(A).max(0)
    return np.linalg.solve((A / units).T @ (A / units), (A / units).T @ b) / units


def truncated(A, b):
    return np.linalg.lstsq(A, b, rcond=1e-8)[0]


def wrong_past_8(A, b):
    return dgels(A, b) * np.where(np.arange(A.shape[1]) < 8, 1, 1 + 1e-6)


@pytest.mark.parametrize("seed", range(20 if THOROUGH else 1))
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("solver", [dgels, dgglse, null_space, whitening])
def test_stable_methods_pass(solver, style, seed):
    assert verify.check(solver, style=style, seed=seed, examples=100 if THOROUGH else 20) <= 30


@pytest.mark.parametrize("seed", range(20 if THOROUGH else 3))
@pytest.mark.parametrize("solver", [gram_schmidt, normal_equations, truncated, wrong_past_8])
def test_unstable_methods_fail_and_shrink(solver, seed):
    with pytest.raises(verify.CheckFailure) as caught:
        verify.check(solver, seed=seed, save_in=None)
    assert caught.value.problem.n <= (12 if solver is wrong_past_8 else 4)


def test_single_precision():
    def single(A, b, B, d):
        assert A.dtype == d.dtype == np.float32
        return dgglse(A, b, B, d)

    assert verify.check(single, precision="single", examples=40) <= 30
    for solver, precision in ((normal_equations, "single"), (lambda A, b: dgels(A, b).astype("f4"), "double")):
        with pytest.raises(verify.CheckFailure):
            verify.check(solver, precision=precision, save_in=None)


def test_the_threshold_decides():
    worst = verify.check(dgels, style="dense", examples=20)
    assert verify.check(dgels, style="dense", examples=20, threshold=1.01 * worst) == worst
    with pytest.raises(verify.CheckFailure):
        verify.check(dgels, style="dense", examples=20, threshold=0.99 * worst, save_in=None)


def test_fewer_judged_problems_than_asked_for_bring_a_warning():
    with pytest.warns(UserWarning, match="problems could be judged, not 50"):
        verify.check(dgels, style="ill_conditioned", threshold=1e15, examples=50, max_size=10)


def _compared(verify_command, solver, families, *flags):
    """The exit status and the JSON of ``compare`` for the solver's x on the shipped cases of those families."""
    results = {}
    for record in verify.load_suite():
        problem = record.problem
        if problem.family in families:
            W = np.diag(problem.W) if problem.W is not None and problem.W.ndim == 1 else problem.W
            results[record.id] = {"x": solver(problem, W).tolist()}
    Path("results.json").write_text(json.dumps(results))
    result = verify_command("compare", "shipped", "results.json", "--family", *families, "--json", *flags)
    return result.status, json.loads(result.out)


def test_compare_passes_no_zero_for_a_nonzero_x(verify_command):
    status, report = _compared(verify_command, lambda problem, _: np.zeros(problem.n), ["LS"])
    nonzero = {record.id for record in verify.load_suite() if any(map(float, record.values["x"]))}
    verdicts = [score["passed"] for score in report["results"] if score["case"] in nonzero]
    assert (status, set(verdicts)) == (1, {False, None})
    assert report["summary"]["x"]["not_judged"] >= verdicts.count(None)


def test_compare_passes_lapack(verify_command):
    def by_lapack(problem, W):
        R = np.eye(problem.m) if W is None else linalg.cholesky(W)
        return np.nan_to_num(dgglse(R @ problem.A, R @ problem.b, problem.B, problem.d))

    families = ["LS", "ELS", "WLS", "EWLS"]
    assert _compared(verify_command, by_lapack, families)[0] == 0
    assert _compared(verify_command, by_lapack, families, "--threshold", 0.01)[0] == 1

    def seven_digits(problem, W):
        return by_lapack(problem, W) * (1 + 1e-7)

    assert _compared(verify_command, seven_digits, families)[0] == 1
    assert _compared(verify_command, seven_digits, families, "--precision", "single")[0] == 0


def test_a_seeded_suite_can_be_larger(verify_command):
    assert verify_command("reference", "-o", "suite.json", "--cases", 12, "--max-size", 16, "--jobs", 1).status == 0
    assert 8 < max(record.problem.n for record in verify.load_suite("suite.json")) <= 16
