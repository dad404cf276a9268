"""Answers that others published."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from accuracy import assert_accurate, assert_close
from outside import NIST, data, nist, numbers_in
from scipy import io, sparse

import eils
import verify
from verify._checking.cases import Case
from verify._properties.library.accuracy import exact_x


@pytest.mark.parametrize("name", NIST)
def test_nist_solutions_are_within_8u_in_every_entry(name):
    problem = eils.Problem(*nist(name)[:2])
    assert_accurate(problem)
    for computed, true in zip(eils.solve(problem).x, exact_x(Case(problem)), strict=True):
        assert abs(true - Fraction(computed)) <= Fraction(8, 2**53) * abs(true)


@pytest.mark.parametrize("name", NIST)
def test_the_reference_has_all_15_certified_digits(name):
    A, b, certified = nist(name)
    for value, text in zip(verify.reference(verify.ExactProblem(A, b), 30).x, certified, strict=True):
        exact = verify.ExactProblem([[value]], [0]).A[0, 0]
        assert abs(exact - Fraction(text)) <= Fraction(10) ** (Decimal(text).adjusted() - 14) / 2


@pytest.mark.parametrize("name", NIST)
def test_nist_standard_errors(name):
    """Rounding the data to doubles costs Filip half of its digits. Longley's rows keep the promise unrefined."""
    A, b, _ = nist(name)
    certified = re.findall(r"^\s*B\d+\s+\S+\s+(\S+)", data(f"nist/{name}.dat").read_text(), re.M)
    by_residual, expected = eils.Uncertainty(b="residual"), np.array(certified, float)
    balls = verify.enclose_propagation(verify.ExactProblem(A, b), by_residual, 20).std
    assert np.allclose(list(map(float, balls)), expected, rtol=1e-14, atol=1e-30)
    solution = eils.solve(eils.Problem(A, b))
    found = eils.propagate(solution, by_residual).std
    tolerance = {"Filip": 1e-7, "Longley": 2.0**-53 * solution.scaled_cond}.get(name, 1e-13)
    assert np.allclose(found, expected, rtol=tolerance, atol=1e-14)


@pytest.mark.parametrize("routine", ["dgels", "dgglse"])
def test_lapack_examples(routine):
    numbers, printed = numbers_in(f"{routine}_example.d"), numbers_in(f"{routine}_example.r")
    m, n, s = map(int, numbers[:3] if routine == "dgglse" else [*numbers[:2], 0])
    A, B, b, d = np.split(numbers[2 + bool(s) :], np.cumsum([m * n, s * n, m]))
    solution = eils.solve(eils.Problem(A.reshape(m, n), b, B.reshape(s, n), d))
    assert solution.x.round(4).tolist() == printed[:n]
    assert float(f"{np.linalg.norm(solution.residual):.2e}") == printed[n]


@pytest.mark.parametrize("name", ["lse_5x4_julia", "lse_lawson_hanson_ch20"])
def test_published_constrained_problems(name):
    published = json.loads(data(f"published/{name}.json").read_text())
    solution = eils.solve(eils.load(data(f"published/{name}.json")))
    assert_close(solution.x, published["x"], eils.cond(solution))


@pytest.mark.parametrize("name", ["illc1033", "well1033", "illc1850", "well1850"])
def test_harwell_boeing_matrices_dense_and_sparse(name):
    problem = eils.load(A=data(f"matrixmarket/{name}.mtx.gz"), b=data(f"matrixmarket/{name}_rhs1.mtx.gz"))
    assert sparse.issparse(problem.A)
    solution, dense = eils.solve(problem), eils.solve(eils.Problem(problem.A.toarray(), problem.b))
    assert_close(solution.x, dense.x)
    for kind in ("normwise", "mixed", "componentwise"):
        exact = eils.cond(dense, kind, zeros="keep")
        assert_close(eils.cond(solution, kind, zeros="keep"), exact, dense.scaled_cond)
        assert 1 / 3 < eils.cond(solution, kind, zeros="keep", method="estimate") / exact < 3


def _read(path, name=""):
    from eils._files.load import read_array
    from eils._files.variable import Expected

    values = read_array("A", f"{path}:{name}" if name else path, False, {}, Expected())
    return values.toarray() if sparse.issparse(values) else values


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_files_by_matlab(version):
    arrays = data(f"formats/mat/matjl_{version}_array.mat")
    for name, expected in {"a1x2": [[1, 2]], "a2x1": [[1], [2]], "a2x2": [[1, 3], [4, 2]]}.items():
        assert _read(arrays, name).tolist() == expected
    matrices = data(f"formats/mat/matjl_{version}_sparse.mat")
    assert _read(matrices, "sparse_random").tolist() == [[0, 6, 0], [8, 0, 1], [0, 0, 9]]
    assert not _read(matrices, "sparse_zeros").any()
    with pytest.raises(eils.FileError, match="sparse_complex is complex"):
        _read(matrices, "sparse_complex")


@pytest.mark.parametrize(
    "name", ["matrix_4.2c_SOL2", "matrix_6.1_SOL2", "matrix_7.4_GLNX86", "sparse_6.1_SOL2", "sparse_7.4_GLNX86"]
)
def test_old_files_by_matlab(name):
    assert _read(data(f"formats/mat/scipy_test{name}.mat")).tolist() == [
        [1, 2, 3, 4, 5],
        [2, 0, 0, 0, 0],
        [3, 0, 0, 0, 0],
    ]


def test_every_matrix_market_variant():
    paths = sorted(data("formats/mtx").glob("*.mtx"))
    assert paths
    for path in paths:
        if "complex" in path.name:
            with pytest.raises(eils.FileError, match="complex"):
                _read(path)
        else:
            assert np.array_equal(_read(path), sparse.coo_array(io.mmread(path, spmatrix=False)).toarray()), path
