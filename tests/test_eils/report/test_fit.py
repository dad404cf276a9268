"""What a report says of scatter and of the fit, and how it prints and draws that."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eils
from eils import Uncertainty
from eils._problem.problem import with_origin

rng = np.random.default_rng(0)
t = np.arange(12.0)
A = np.column_stack([np.ones(12), t])
SIGMA = np.linspace(0.1, 0.5, 12)
b = 1 + 2 * t + SIGMA * rng.standard_normal(12)


def _entry_rows(report):
    table = str(report).split("\n\n")[1]
    return [re.split(" {2,}", line) for line in table.splitlines()]


def _fit(problem, errors_of_b, **other_errors):
    return eils.report(problem, uncertainty=Uncertainty(b=errors_of_b, **other_errors)).to_dict()["fit"]


def test_digits_follow_the_standard_error():
    report = eils.report(
        eils.Problem(np.ones(400), 2 + np.resize([0.12, -0.12], 400)), uncertainty=Uncertainty(b="residual")
    )
    assert _entry_rows(report) == [
        ["entry", "value", "standard error", "digits", "worst case", "guaranteed"],
        ["x[0]", "2.0000", "± 0.0060", "2", "0.12", "0.13"],
    ]
    assert report.to_dict()["entries"][0]["sure_digits"] == 2.52
    assert "the standard deviation 0.1202, with 399 degrees of freedom" in str(report)


@pytest.mark.filterwarnings("ignore:The errors of the predictors bias")
def test_scatter_leaves_the_digits_unknown_without_a_guarantee():
    with pytest.warns(eils.AccuracyWarning, match="no guaranteed bound"):
        report = eils.report(eils.Problem(A, b), uncertainty=Uncertainty(A={1: 5}, b="residual"))
    assert [row[3] for row in _entry_rows(report)[1:]] == ["unknown", "unknown"]
    assert [entry["sure_digits"] for entry in report.to_dict()["entries"]] == [0, 0]


@pytest.mark.parametrize("errors_of_b", ["residual", 0.5])
def test_printed_values_reproduce_the_fit(errors_of_b):
    parabola = np.vander(2000 + t, 3)
    solution = eils.solve(eils.Problem(parabola, b))
    report = eils.report(solution, uncertainty=Uncertainty(b=errors_of_b))
    printed = np.array([float(row[1]) for row in _entry_rows(report)[1:]])
    assert np.linalg.norm(parabola @ (printed - solution.x)) <= 0.05 * np.linalg.norm(solution.residual)


def test_an_exact_fit_is_printed_to_suit_the_errors_of_b():
    report = eils.report(eils.Problem([3, 6, 9], [0.1, 0.2, 0.3]), uncertainty=Uncertainty(b=0.05))
    assert _entry_rows(report)[1][1] == "0.0333"


@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_chi_square_with_a_full_covariance_and_a_constraint(scale):
    covariance = 0.5 ** np.abs(t[:, None] - t)
    constraint = {"B": [[1, 1]], "d": [3]}
    r = eils.solve(eils.Problem(A, b, **constraint, covariance=covariance)).residual
    problem = eils.Problem(A * scale, b * scale, **constraint, covariance=covariance * scale**2)
    chi_square = pytest.approx(r @ np.linalg.solve(covariance, r))
    assert _fit(problem, "covariance") == {"chi_square": chi_square, "residual_std": None, "degrees_of_freedom": 11}


def test_a_residual_whose_square_overflows():
    deviation = _fit(eils.Problem(A, b), "residual")["residual_std"]
    assert _fit(eils.Problem(A * 1e200, b * 1e200), "residual")["residual_std"] == pytest.approx(deviation * 1e200)


def test_a_chi_square_beyond_the_range_of_doubles_is_called_so():
    report = eils.report(eils.Problem(A * 1e200, b * 1e200, W=SIGMA), uncertainty=Uncertainty(b="covariance"))
    assert report.to_dict()["fit"] == {"chi_square": None, "residual_std": None, "degrees_of_freedom": 10}
    assert "χ² beyond the range of doubles, with 10 degrees of freedom" in str(report)


def test_stated_numbers_give_chi_square_only_if_the_weights_match_them():
    weighted = eils.Problem(A, b, W=7 / SIGMA**2)
    chi_square = np.sum((eils.solve(weighted).residual / SIGMA) ** 2)
    assert _fit(weighted, SIGMA)["chi_square"] == pytest.approx(chi_square)
    assert set(_fit(weighted, 0.3).values()) == {None}
    assert set(_fit(weighted, SIGMA, A=1e-3).values()) == {None}


def test_stated_sigmas_are_called_so():
    problem = with_origin(eils.Problem(A, b, covariance=SIGMA**2), has_sigma=True)
    summary = eils.report(problem, uncertainty=Uncertainty(b="covariance")).to_dict()
    assert (summary["uncertain"], summary["exact"]) == (["b with the stated sigma"], ["A", "the stated sigma"])


def test_unequal_errors_without_weights_get_a_warning():
    with pytest.warns(eils.DataWarning, match="--sigma COLUMN, or sigma="):
        assert "the fit ignores them" in str(eils.report(eils.Problem(A, b), uncertainty=Uncertainty(b=SIGMA)))
    for errors_of_b in (np.full(12, 0.1), "1%", "printed"):
        assert "ignores" not in str(eils.report(eils.Problem(A, b), uncertainty=Uncertainty(b=errors_of_b)))


def test_whole_numbers_get_a_request_for_errors_whose_flags_work(eils_command):
    Path("counts.csv").write_text("day,net gain\n1,3\n2,5\n3,8\n4,9\n")
    command = ["cond", "counts.csv", "--response", "net gain", "--intercept"]
    summary = json.loads(eils_command(*command, "--json", "--plot", "counts.png").out)
    assert [entry["sure_digits"] for entry in summary["entries"]] == [None, None]
    assert list(summary)[-2:] == ["read", "fit"]
    sizes = re.findall("--error '(.*?)'", summary["remarks"][0])
    assert sizes == ["net gain=printed", "net gain=residual"]
    for size in sizes:
        assert "digits" in eils_command(*command, "--error", size).out


def test_the_plot_names_rows_as_the_text_does():
    frame = pd.DataFrame({"u": [1, np.nan, 3, 4], "v": [1, 1, 1, 2]}, index=["ash", "elm", "fir", "oak"])
    problem = eils.Problem(frame, [1.5, 2, 3, 5], [[1, 1]], [2], drop_missing=True)
    figure = eils.report(problem, 1e-3).plot()
    labels = [[label.get_text() for label in axes.get_yticklabels()] for axes in figure.axes]
    assert ["row ash", "row fir", "row oak"] in labels
    assert ["B[0]"] in labels


def test_the_command_prints_a_whole_page_and_the_library_a_fragment(eils_command):
    Path("table.csv").write_text("größe,y\n1.5,3.1\n2.5,5.2\n3.5,6.9\n", "utf-8")
    page = eils_command("cond", "table.csv", "--response", "y", "--format", "html").out
    fragment = eils.report(eils.load("table.csv", response="y")).render("html")
    assert page.startswith("<!DOCTYPE html>") and '<meta charset="utf-8">' in page and "<title>eils: " in page
    assert fragment.startswith("<div>") and fragment in page
    assert page.isascii() and "größe" in html.unescape(fragment)


@pytest.mark.parametrize("flags", [[], ["--exact", "intercept"]])
def test_a_sigma_leaves_the_other_data_exact(eils_command, flags):
    rows = ["0.1,1.203,0.002", "0.2,1.399,0.002", "0.3,1.601,0.003", "0.4,1.798,0.003", "0.5,2.004,0.004"]
    Path("cal.csv").write_text("\n".join(["x,y,sigma", *rows]))
    x, _, sigma = np.loadtxt(rows, delimiter=",").T
    classical = np.sum((x - np.average(x, weights=sigma**-2)) ** 2 / sigma**2) ** -0.5
    command = ["cond", "cal.csv", "--response", "y", "--intercept", "--sigma", "sigma", "--json", *flags]
    assert json.loads(eils_command(*command).out)["entries"][1]["std"] == pytest.approx(classical, rel=1e-12)
    assert json.loads(eils_command(*command, "--data-error", "0.01").out)["entries"][1]["std"] > 2 * classical


def test_the_report_says_when_the_residual_counts_scatter_twice():
    def counts_twice(**errors):
        return "counts it twice" in " ".join(
            eils.report(eils.Problem(A, b), uncertainty=Uncertainty(**errors)).to_dict()["remarks"]
        )

    assert counts_twice(A=1e-6, b="residual")
    assert counts_twice(b="residual", sources=[eils.Source(1e-6, b=1)])
    assert not counts_twice(b="residual")
    assert not counts_twice(A=1e-6, b=0.1)


def test_a_row_without_its_size_is_dropped_on_request(eils_command):
    Path("gap.csv").write_text("x,y,dy\n1,2.1,0.1\n2,3.9,\n3,6.2,0.1\n4,7.8,0.1\n")
    command = ["cond", "gap.csv", "--response", "y", "--error", "y=@dy", "--json"]
    summary = json.loads(eils_command(*command, "--drop-missing").out)
    assert summary["entries"][0]["std"] == pytest.approx(0.1 / np.sqrt(1 + 9 + 16))
    assert [entry["items"] for entry in summary["read"]["left_out"]] == [[3]]
    assert "gap.csv, row 3, column 3 ('dy')" in eils_command(*command).err
