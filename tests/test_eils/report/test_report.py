import csv
import json
from pathlib import Path

import numpy as np
import pytest
from accuracy import assert_close

import eils

NAMES = ["<script>alert(1)</script>", "=1+2", r"$\frac{a$ & 5%_x", "\x1b[31mred\nline"]
rng = np.random.default_rng(0)
A, b = rng.standard_normal((8, 4)), rng.standard_normal(8)
PROBLEM = eils.Problem(A, b, [[1, 1, 2, 3]], [1], names=NAMES)


def test_it_holds_the_numbers_of_cond():
    summary = eils.report(PROBLEM, 1e-6).to_dict()
    assert summary["x"] == eils.solve(PROBLEM).x.tolist()
    for kind in ("normwise", "mixed", "componentwise"):
        assert_close(summary[kind], eils.cond(PROBLEM, kind))
    for entry, condition in zip(summary["entries"], eils.cond_entries(PROBLEM), strict=True):
        assert entry["digits"] == round(6 - np.log10(condition), 2)


def test_the_data_that_matter_most_are_the_largest_entries_of_the_jacobian():
    problem = eils.Problem(A, b)
    shares = np.abs(eils.derivative(problem) @ np.diag(np.append(A.T, b)) / eils.solve(problem).x[:, None])
    entry, datum = divmod(shares.argmax(), shares.shape[1])
    name = f"b[{datum - 32}]" if datum >= 32 else f"A[{datum % 8}, {datum // 8}]"
    top = eils.report(problem).to_dict()["influences"][0]
    assert (top["datum"], top["entry"]) == (name, f"x[{entry}]")
    assert_close(top["factor"], shares.max(), 10)


def test_it_says_when_only_scaling_makes_the_normwise_number_large():
    assert "only because of scaling" in str(eils.report(eils.Problem(A * [1, 1e8, 1, 1], b)))
    assert "scaling" not in str(eils.report(eils.Problem(A, b)))
    assert "scaling" not in str(eils.report(eils.random_problem(20, 5, cond_A=1e6, rng=0).problem))


def test_it_says_when_zeros_matter_and_when_an_entry_is_zero():
    assert "--zeros keep" in str(eils.report(eils.Problem(np.eye(2) / 1000, [1, 2])))
    with pytest.warns(eils.ZeroEntryWarning):
        result = eils.report(eils.Problem(A, A @ [1, 0, 1, 1]))
    assert "x[1] *" in str(result)
    assert result.to_dict()["entries"][1]["digits"] is None


def test_bounds_and_estimates_are_called_so():
    assert "mixed (upper bound)" in str(eils.report(PROBLEM, method="bound"))
    assert "normwise (estimate)" in str(eils.report(PROBLEM, method="estimate"))


def test_names_stay_text():
    result = eils.report(PROBLEM)
    assert "\x1b" not in str(result)
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    assert r"\$\textbackslash{}frac\{a\$ \& 5\%\_x" in result.render("latex")
    assert [row[0] for row in csv.reader(result.render("csv").splitlines())][1:3] == [NAMES[0], "'=1+2"]
    assert [entry["name"] for entry in json.loads(json.dumps(result.to_dict()))["entries"]] == NAMES
    labels = [label for ax in result.plot("names.svg").axes for label in ax.get_yticklabels()]
    assert not next(label for label in labels if label.get_text() == NAMES[2]).get_parse_math()


def test_a_long_report_keeps_the_worst_entries():
    problem = eils.random_problem(400, 70, rng=0).problem
    result = eils.report(problem)
    assert f"x[{eils.cond_entries(problem).argmax()}] " in str(result)
    assert len(str(result).splitlines()) < 75
    result.plot("large.png")
    assert Path("large.png").read_bytes().startswith(b"\x89PNG")


def test_it_says_that_first_order_is_poor_even_if_only_some_entries_are_affected():
    """The error in A[0, 1] multiplies x[1], which is zero. So it moves x[0] only at second order."""
    problem = eils.Problem(np.eye(2), [1, 0])
    off_the_diagonal = eils.Uncertainty(A=[[0, 0.01], [0.01, 0]])
    with pytest.warns(eils.ZeroEntryWarning), pytest.warns(eils.AccuracyWarning, match="First order is poor"):
        summary = eils.report(problem, uncertainty=off_the_diagonal).to_dict()
    assert [entry["reliable"] for entry in summary["entries"]] == [False, True]
    assert "First order is poor" in summary["remarks"][0]
    first = summary["entries"][0]
    assert (first["worst"], first["sure_digits"]) == (0, 4)
    assert first["guaranteed"] == pytest.approx(1 / (1 - 0.01**2) - 1, rel=1e-11)  # This is attained.


def test_a_printed_column_is_called_uncertain_even_if_it_has_an_exact_zero():
    problem = eils.Problem([1, 2, 3, 4], [1.23e-5, 0, 4.56e-3, 7.89])
    summary = eils.report(problem, uncertainty=eils.Uncertainty(b="printed")).to_dict()
    assert summary["uncertain"] == ["b rounded as printed (up to ±0.005)"]
