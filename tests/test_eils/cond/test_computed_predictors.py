"""Predictors that eils computes: their own rounding, their bias far from zero, and what cannot be stated for them."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import eils
import verify
from eils import Source, Uncertainty
from eils._derivative import bias
from eils._problem.products import PRODUCT_ROUNDOFF, rounded_product

T = np.array([0.0, 0.44, 0.58, 0.83, 1.02, 1.19, 1.47])
U = np.array([1.5, 1.2, 2.5, 1.7, 1.1, 2.2, 1.9])


def _options(predictors, **columns):
    """Write a table, and return the arguments that load it."""
    rows = [",".join(f"{value:.12g}" for value in row) for row in zip(*columns.values(), strict=True)]
    Path("table.csv").write_text("\n".join([",".join(columns), *rows]))
    return {"path": "table.csv", "response": "y", "predictors": predictors, "intercept": True}


def _small(*predictors):
    return eils.load(**_options(predictors, t=T, u=U, y=np.round(4.9 * T**2 + np.sin(9 * T) / 10, 3)))


def _polynomial(degree, t):
    steps = np.arange(len(t))
    y = np.round(np.sin(steps / 3) + 0.1 * np.cos(2 * steps), 2)
    return eils.load(**_options(["t", *(f"t^{power}" for power in range(2, degree + 1))], t=t, y=y))


@pytest.mark.parametrize("powers", [(2, 0), (5, 1), (20, 20)])
def test_a_product_is_rounded_once(powers):
    factors = np.hstack([np.random.default_rng(0).normal(size=(2, 200)), [[0.5, 3, 0.1], [2, 1, 0]]])
    product = rounded_product(zip(factors, powers, strict=True), factors.shape[1])
    for row, value, is_rounded in zip(factors.T, product.values, product.is_rounded, strict=True):
        exact = math.prod(Fraction(factor) ** power for factor, power in zip(row, powers, strict=True))
        assert abs(Fraction(value) - exact) <= Fraction(PRODUCT_ROUNDOFF) * abs(Fraction(value))
        assert is_rounded == (Fraction(value) != exact)


def test_the_rounding_of_a_square_counts_beside_stated_errors():
    steps = np.arange(30)
    options = _options(["t", "t^2"], t=1_700_000_000 + 60 * steps, y=np.round(np.sin(steps / 10), 6))
    problem = eils.load(**options)
    uncertainty = Uncertainty(b="printed")
    found = eils.propagate(problem, uncertainty)
    true_curvature = -1.1714899767378216e-06  # That of the exact squares.
    assert 5e-11 < abs(eils.solve(problem).x[2] - true_curvature) < found.guaranteed[2] < 2e-9

    summary = eils.report(problem, uncertainty=uncertainty).to_dict()
    assert summary["entries"][2]["guaranteed"] == pytest.approx(found.guaranteed[2], rel=1e-6)
    assert summary["sources"]["columns"][0]["name"] == "t^2"
    assert float(verify.enclose_propagation(problem, uncertainty).worst[2]) == pytest.approx(found.worst[2], rel=1e-2)
    assert float(verify.enclose_propagation(verify.load_exact(**options), uncertainty).worst[2]) < 1e-11


def test_the_rounding_adds_to_a_size_that_is_stated_for_the_column():
    problem = _small("t", "t^2")
    uncertainty = Uncertainty(A={"t^2": 1e-16})
    found = eils.propagate(problem, uncertainty)
    balls = verify.enclose_propagation(problem, uncertainty)
    assert found.worst / balls.worst.astype(float) == pytest.approx(1, rel=1e-12)
    assert found.std / balls.std.astype(float) == pytest.approx(1, rel=1e-12)


def test_an_exact_product_has_no_rounding():
    assert not eils.propagate(_polynomial(3, np.arange(9) / 4), Uncertainty()).guaranteed.any()


def test_the_rounding_stays_out_of_an_ordinary_report():
    report = eils.report(_small("t", "t^2"), uncertainty=Uncertainty(b=0.1))
    summary = report.to_dict()
    assert summary["uncertain"] == ["t^2 computed in double precision", "y ±0.1"]
    assert [source["name"] for source in summary["sources"]["columns"]] == ["y"]
    assert summary["fit"]["chi_square"] is not None
    assert "bias" not in report.render()
    assert "A[" not in report.render()


@pytest.mark.parametrize(("degree", "count", "true_bias"), [(4, 11, -1.02380e-7), (5, 31, -1.17620e-11)])
def test_the_bias_of_a_polynomial_in_calendar_years(degree, count, true_bias):
    report = eils.report(_polynomial(degree, 2000 + np.arange(count)), uncertainty=Uncertainty(A={"t": 0.01}))
    entry = report.to_dict()["entries"][-1]
    assert abs(entry["bias"] - true_bias) < 0.01 * max(abs(true_bias), entry["std"] / 100)


def test_a_bias_that_rounding_has_spoiled_is_unknown(monkeypatch):
    monkeypatch.setattr(bias, "orthonormal_coordinates", lambda *arguments: None)
    problem = _polynomial(5, 2000 + np.arange(31))
    uncertainty = Uncertainty(A={"t": 0.01})
    assert np.isnan(eils.propagate(problem, uncertainty).bias).all()
    assert "unknown\n" in eils.report(problem, uncertainty=uncertainty).render()


def _matrix_source():
    slopes = np.zeros((4, len(T)))
    slopes[1, 3] = 1  # This is t in row 3.
    return Source.from_matrix(0.01, slopes.ravel())


@pytest.mark.parametrize(
    ("predictors", "uncertainty", "words"),
    [
        (["t", "t^2"], Uncertainty(sources=[Source(0.01, A={"t": 1})]), r"not t\^2.*A={'t': 1, 't\^2': 2\*t}"),
        (["t", "t^2"], Uncertainty(sources=[Source(0.01, A={"t": "100%"}, shared=True)]), r"but not t\^2"),
        (["t", "t^2"], Uncertainty(sources=[_matrix_source()]), r"moves t in row 3 of A, but not t\^2"),
        (["t", "t^2"], Uncertainty(sources=[Source(0.01, A={"t": 1, "t^2": 2 * T * (T < 1)})]), "in row 4"),
        (["t^3*u"], Uncertainty(sources=[Source(0.01, A={"t": 1})]), r"no predictor.*{'t\^3\*u': 3\*t\*\*2\*u}"),
        (["t", "t^2"], Uncertainty(A=[0.005]), "in a mapping"),
        (["t^2"], Uncertainty(A=np.full((7, 1), 0.005)), "in a mapping"),
        (["t"], Uncertainty(sources=[Source(0.01, b=1, d=1)]), "source.d is given, but the problem has no constraints"),
        (["t"], Uncertainty(sources=[Source(0.01, B={"t": "1%"})]), "no constraints"),
        (["t"], Uncertainty(sources=[Source(0.01, A={"t": 1, 1: 2})]), "source.A names the column 't' twice"),
        (["t"], Uncertainty(A={"t": 1, -1: 2}), "uncertainty.A names the column 't' twice"),
    ],
)
def test_errors_that_would_be_misread_are_refused(predictors, uncertainty, words):
    problem = _small(*predictors)
    with pytest.raises(eils.InputError, match=words):
        eils.propagate(problem, uncertainty)
    with pytest.raises(eils.InputError):
        verify.enclose_propagation(problem, uncertainty)


def test_a_source_with_the_slopes_of_the_products_is_an_error_of_the_factor():
    problem = _small("t", "t^2")
    by_source = eils.propagate(problem, Uncertainty(sources=[Source(0.005, A={"t": 1, "t^2": 2 * T})]))
    assert by_source.worst == pytest.approx(eils.propagate(problem, Uncertainty(A={"t": 0.005})).worst, rel=1e-12)


def test_a_source_need_not_move_a_product_that_it_leaves_as_it_is():
    problem = _small("t", "u", "t*u")
    uncertainty = Uncertainty(sources=[Source(1e-4, A={"t": "100%", "u": "-100%"})])
    balls = verify.enclose_propagation(problem, uncertainty)
    assert eils.propagate(problem, uncertainty).worst == pytest.approx(balls.worst.astype(float), rel=1e-10)


def test_the_shares_name_factors_that_are_no_predictors():
    problem = _small("t^2*u")
    sizes = {"t": 0.001, "u": 0.002}
    worst = {name: eils.propagate(problem, Uncertainty(A={name: size})).worst[1] for name, size in sizes.items()}
    sources = eils.report(problem, uncertainty=Uncertainty(A=sizes), columns=[1]).to_dict()["sources"]["columns"]
    shares = {source["name"]: source["share"] for source in sources}
    assert shares == pytest.approx({name: worst[name] / sum(worst.values()) for name in sizes})


def test_the_share_of_a_source_goes_to_the_factor():
    uncertainty = Uncertainty(sources=[Source(0.001, A={"t": 1, "t^2": 2 * T})])
    sources = eils.report(_small("t^2", "t"), uncertainty=uncertainty).to_dict()["sources"]["columns"]
    assert [source["name"] for source in sources] == ["t"]
