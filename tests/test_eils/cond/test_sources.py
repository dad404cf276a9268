"""Errors that move several data, and the bias, against values that are known or simulated."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, sparse

import eils
import verify

T = np.linspace(0.1, 2, 20)
LINE = eils.Problem(T, 1 + 3 * T + np.sin(9 * T) / 10, names=["t"], intercept=True)


def _propagated(problem, *sources, **sizes):
    return eils.propagate(problem, eils.Uncertainty(sources=sources, **sizes))


def _table(columns, **options):
    rows = [",".join(f"{value:.2f}" for value in row) for row in zip(*columns.values(), strict=True)]
    Path("table.csv").write_text("\n".join([",".join(columns), *rows]))
    return eils.load("table.csv", response="y", intercept=True, **options)


def test_a_shared_offset_moves_the_intercept_alone():
    found = _propagated(LINE, eils.Source(0.25, b=1, shared=True))
    assert found.worst == pytest.approx([0.25, 0], abs=1e-15)
    assert found.std == pytest.approx([0.25, 0], abs=1e-15)


def test_a_source_that_moves_one_column_is_an_independent_error():
    tied = _propagated(LINE, eils.Source(0.01, A={"t": -1}))
    independent = _propagated(LINE, A={"t": 0.01})
    for name in ("worst", "covariance", "guaranteed", "bias"):
        assert getattr(tied, name) == pytest.approx(getattr(independent, name), rel=1e-12)


def test_a_matrix_of_slopes_multiplies_the_derivative():
    column = np.array([4.0, 1, 0.5, 0.2, 0.1])
    problem = eils.Problem(linalg.toeplitz(column, [4, 2, 1]), np.arange(5.0))
    diagonals = [np.eye(5, 3, offset).ravel("F") for offset in range(-4, 3)]
    slopes = np.vstack([np.transpose(diagonals), np.zeros((5, 7))])
    effects = 1e-3 * (eils.derivative(problem) @ slopes)

    uncertainty = eils.Uncertainty(sources=[eils.Source.from_matrix(1e-3, sparse.csr_array(slopes))])
    found = eils.propagate(problem, uncertainty)
    assert found.worst == pytest.approx(np.abs(effects).sum(axis=1), rel=1e-13)
    assert found.covariance == pytest.approx(effects @ effects.T, rel=1e-13)
    balls = verify.enclose_propagation(problem, uncertainty, 20)
    assert found.guaranteed == pytest.approx(balls.guaranteed.astype(float), rel=1e-12)


def test_the_truth_lies_within_the_bound_of_a_rounded_table():
    rng = np.random.default_rng(0)
    for _ in range(20):
        t = np.sort(rng.uniform(0.1, 2, 20))
        entries = eils.report(_table({"t": t, "y": 4.905 * t**2}, predictors=["t", "t^2"])).to_dict()["entries"]
        assert abs(entries[2]["value"] - 4.905) <= entries[2]["guaranteed"] < 0.5


def test_a_cubic_has_a_guarantee_near_first_order():
    t = np.linspace(10, 20, 30) + 0.003
    problem = _table({"t": t, "y": 1 + t - t**2 / 10 + t**3 / 100}, predictors=["t", "t^2", "t^3"])
    found = _propagated(problem, A="printed", b="printed")
    assert (found.guaranteed < 1.1 * found.worst).all()


def test_a_factor_that_is_no_predictor_is_named_in_the_report():
    problem = _table({"t": T, "u": T[::-1] ** 2, "y": T}, predictors=["t*u"])
    summary = eils.report(problem, uncertainty=eils.Uncertainty(A={"t": 0.01})).to_dict()
    assert summary["uncertain"] == ["t ±0.01", "t*u through t"]
    assert summary["exact"] == ["u, intercept, y"]


def test_a_column_that_a_source_moves_is_not_called_exact():
    uncertainty = eils.Uncertainty(b=0.1, sources=[eils.Source(1e-3, A={"t": 1}, b=1)])
    summary = eils.report(LINE, uncertainty=uncertainty).to_dict()
    assert summary["uncertain"] == ["t through a source", "b ±0.1, and through a source"]
    assert summary["fit"]["chi_square"] is None


def test_the_memory_is_linear_in_the_rows():
    t = np.linspace(1, 2, 100_000)
    solution = eils.solve(eils.Problem(np.column_stack([t, t**2]), np.sin(t)))
    sources = [eils.Source(1e-6, A={0: 1, 1: 2 * t}), eils.Source(1e-6, A={0: 1}, b=1, shared=True)]
    tracemalloc.start()
    try:
        assert np.isfinite(_propagated(solution, *sources).bias).all()
        assert tracemalloc.get_traced_memory()[1] < 200 * t.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: eils.Source(-1, b=1), "negative"),
        (lambda: eils.Source("1%", b=1), "a share belongs in the slopes"),
        (lambda: eils.Source(np.ones((2, 2)), b=1), "single row or column"),
        (lambda: eils.Source([1, 2], b=1, shared=True), "one error"),
        (lambda: eils.Source(1, b=1, shared="yes"), "True or False"),
        (lambda: eils.Source(1, b="printed"), "a share such as"),
        (lambda: eils.Source(1, b={"t": 1}), "single column"),
        (lambda: eils.Source(1, b=[np.nan] * 20), "source.b"),
        (lambda: eils.Source(1, A={"u": 1}), "'u'"),
        (lambda: eils.Source(1, A=np.ones((3, 3))), "has shape"),
        (lambda: eils.Source([1, 2], b=1), "20 rows"),
        (lambda: eils.Source.from_matrix([1, 2], np.ones((60, 3))), "3 columns"),
        (lambda: eils.Source.from_matrix(1, np.ones((59, 3))), "60 data"),
        (lambda: "t", "list of eils.Source"),
    ],
)
def test_a_wrong_source_is_refused(make, words):
    with pytest.raises(eils.EILSError, match=words):
        _propagated(LINE, make())


def test_the_bias_is_the_mean_change_in_a_simulation():
    rng = np.random.default_rng(1)
    A = np.column_stack([np.ones(20), T, T**2])
    b = LINE.b
    errors = 0.003 * rng.normal(size=(20_000, 20))
    errors = np.vstack([errors, -errors])  # The terms of first order then cancel.
    moved = A + errors[:, :, None] * np.column_stack([np.zeros(20), np.ones(20), 2 * T])
    changes = np.linalg.pinv(moved) @ b - np.linalg.pinv(A) @ b
    found = _propagated(eils.Problem(A, b), eils.Source(0.003, A={1: 1, 2: 2 * T}))
    assert found.bias == pytest.approx(changes.mean(axis=0), abs=0.05 * np.abs(found.bias).max())
    assert found.std == pytest.approx(changes.std(axis=0), rel=0.02)


def test_the_report_warns_of_a_bias_that_rivals_the_standard_deviation():
    rng = np.random.default_rng(2)
    x = rng.normal(size=20_000)
    noisy = x + 0.05 * rng.normal(size=len(x))
    uncertainty = eils.Uncertainty(A={"x": 0.05})
    with pytest.warns(eils.AccuracyWarning, match="bias x by up to .* Total least squares"):
        report = eils.report(eils.Problem(noisy, 2 * x, names=["x"]), uncertainty=uncertainty)
    [entry] = report.to_dict()["entries"]
    assert entry["value"] - entry["bias"] == pytest.approx(2, abs=3 * entry["std"])
    assert "-0.005\n" in report.render()

    few_rows = eils.report(eils.Problem(noisy[:20], 2 * x[:20], names=["x"]), uncertainty=uncertainty)
    assert "Total least squares" not in few_rows.render()


def test_the_bias_of_a_large_sparse_problem_is_unknown():
    n = 5000
    problem = eils.Problem(sparse.vstack([sparse.eye_array(n)] * 2), np.arange(2.0 * n))
    uncertainty = eils.Uncertainty(A={0: "1%"})
    assert np.isnan(eils.propagate(problem, uncertainty, columns=0).bias).all()
    assert "unknown\n" in eils.report(problem, uncertainty=uncertainty, columns=0).render()


def test_a_result_passes_to_another_process_with_its_bias():
    found = _propagated(LINE, eils.Source(0.01, A={"t": 1}))
    assert pickle.loads(pickle.dumps(found)).bias == pytest.approx(found.bias)


def test_a_stray_among_whole_numbers_leaves_them_exact():
    Path("table.csv").write_text("x,y\n1,2.5\n2,4.4\n3.0000000000000004,6.6\n4,8.5\n")
    assert eils.report(eils.load("table.csv", response="y")).to_dict()["exact"] == ["x"]
