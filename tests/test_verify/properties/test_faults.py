"""Each property notices a fault of the library, whether it is patched in or edited into a file."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from outside import ROOT

import eils
from verify._mutation import numerical as mutation
from verify._properties.library import PROPERTIES


def _inflated(function, only=lambda *arguments, **options: True, factor=1 + 1e-5):
    """The function with its result too large by the factor, on the calls that ``only`` accepts."""
    return lambda *arguments, **options: (
        function(*arguments, **options) * (factor if only(*arguments, **options) else 1)
    )


def _cond(only, factor=1 + 1e-5):
    """The fault that `eils.cond` is off by the factor on the calls that ``only`` accepts."""
    return "eils.cond", lambda function: _inflated(function, only, factor)


def _with(**wanted):
    """A test of whether a call has these keyword arguments."""
    return lambda *_, **options: wanted.items() <= options.items()


def _solution(**fields):
    """The fault that these fields of each solution are off by these factors."""

    def damaged(solve):
        def run(problem, **options):
            result = solve(problem, **options)
            return replace(result, **{name: getattr(result, name) * factor for name, factor in fields.items()})

        return run

    return "eils.solve", damaged


def _overlooked(refusal):
    """The fault that `eils.solve` gives some solution where it should raise this refusal."""

    def damaged(solve):
        def run(problem):
            try:
                return solve(problem)
            except refusal:
                return solve(eils.Problem([1], [1]))

        return run

    return "eils.solve", damaged


def _estimate(factor):
    """The fault that each estimate is off by the factor."""
    return (
        "eils.estimate",
        lambda estimate: (
            lambda *arguments, **options: replace(
                result := estimate(*arguments, **options), value=result.value * factor
            )
        ),
    )


def _propagation(**changes):
    """The fault that these fields of each result of `eils.propagate` are changed by these functions."""

    def damaged(propagate):
        def run(*arguments, **options):
            result = propagate(*arguments, **options)
            return replace(result, **{name: change(getattr(result, name)) for name, change in changes.items()})

        return run

    return "eils.propagate", damaged


def _longer(worst):
    return lambda *arguments, **options: eils.Perturbation(
        *(part * (1 + 1e-5) for part in worst(*arguments, **options))
    )


def _with_cond_of_W(metric_class):
    def made(problem, row_tops):
        metric = metric_class(problem, row_tops)
        metric.cond *= 1 + np.log2(problem.W.max()) ** 2
        return metric

    return made


def _with_even_rows(factorization):
    return lambda D, metric, row_sizes: factorization(D, metric, np.full(len(row_sizes), row_sizes.max()))


# For each property, a *fault*: the dotted name of an attribute, and a function that turns its value into a wrong one.
FAULTS = {
    "solution": _solution(x=1 + 2e-15),
    "exact_fits": ("eils._solver.scaled.is_noise", lambda noise: lambda first, *_: np.zeros(first.shape, bool)),
    "unrefined": _solution(residual=1 + 1e-9),
    "scaled_cond": _solution(scaled_cond=1e6),
    "numbers": _cond(_with(method="bound")),
    "forms": _cond(_with(method="kronecker")),
    "gram_form": _cond(_with(method="gram")),
    "pairs_of_norms": _cond(lambda solution, kind, **_: kind == (1, 2)),
    "single_entries_decide": _cond(lambda solution, kind, **_: kind == (1, 2)),
    "entries": ("eils.cond_entries", _inflated),
    "columns": _cond(lambda *_, **options: "columns" in options),
    "bounds": _cond(_with(method="bound"), 0.9),
    "special_cases": _cond(lambda solution, *_, **__: solution.problem.q),
    "rotations": _cond(lambda solution, *_, **__: solution.problem.A[0, 0] > 0),
    "scalings": _cond(lambda solution, *_, **__: np.abs(solution.problem.A).max() > 1e3),
    "worst_perturbations": ("eils.worst_perturbation", _longer),
    "random_perturbations": ("eils.error_bound", _inflated),
    "derivative": ("eils.derivative", _inflated),
    "meanings": ("eils._problem.arranging.integer", lambda integer: lambda *arguments: max(integer(*arguments) - 1, 0)),
    "raw_arguments": ("eils._problem.problem._full_matrix", lambda full: lambda *arguments: full(*arguments) + 1e-5),
    "wrong_arguments": ("eils._problem.arranging._check_variances", lambda check: lambda covariance: None),
    "report": ("eils._report.findings.digits_of", lambda digits_of: _inflated(digits_of, factor=1.01)),
    "fits": ("eils._report.fit._WEIGHT_MISMATCH", lambda mismatch: 10),
    "whole_numbers": ("eils._problem.uncertainty.are_exact_integers", lambda test: lambda *_: False),
    "rounded_metrics": ("eils._solver.metric.UNIT_ROUNDOFF", lambda roundoff: roundoff * (1 + 1e-5)),
    "tables": ("eils._cli.uncertainty.number", lambda number: _inflated(number)),
    "long_reports": ("eils._report.layout._MOST_ROWS", lambda most: most - 1),
    "near_refusal": ("eils._solver.scaled._NEAR_SINGULAR", lambda share: 1),
    "overflows": ("eils._report.records.finite_or_none", lambda finite: float),
    "cancellations": ("eils._cond.accuracy._cancellation_doubts", lambda doubts: lambda *_: []),
    "sampled_definiteness": ("eils._solver.sparse.CHECKED_NEGATIVE_ROWS", lambda most: most + 1),
    "extreme_units": _cond(lambda solution, *_, **__: np.abs(solution.problem.b).max() > 1e200),
    "kronecker_limit": ("eils.cond", lambda cond: lambda *_, **__: 1.0),
    "row_units": ("eils._solver.system.Metric", _with_cond_of_W),
    "sparse_balance": ("eils._solver.system.SparseFactorization", _with_even_rows),
    "row_sums": ("verify._properties.library.parts.largest_row_sum", _inflated),
    "long_products": ("eils._linalg.extended.cut", lambda cut: lambda values, top, bits: values.copy()),
    "row_errors": ("eils._derivative.refining._MOST_SHARED", lambda most: 1e-6),
    "aligned_constraints": ("eils._cond.accuracy._ALLOWED", lambda allowed: 1e9),
    "tall_repetitions": ("eils._derivative.sizes._Multiple", lambda chunks: lambda sizes, _: chunks(sizes, 0.99)),
    "single_products": ("eils._cond.operator._PRODUCT_BITS", lambda bits: 0),
    "wide_exponents": ("eils._linalg.wide._NARROW", lambda bits: 10**6),
    "propagation": _propagation(std=lambda std: std * (1 + 1e-5)),
    "enclosed_guarantee": ("eils._guarantee.lengths._HEAVY", lambda factor: 1e30),
    "vertices": ("eils._guarantee.box.row_bounds", lambda bounds: _inflated(bounds, factor=0.9)),
    "ascent": ("eils._guarantee.box.row_bounds", lambda bounds: _inflated(bounds, factor=0.3)),
    "ascent_in_norm": ("eils._guarantee.ball._output_norm", lambda norm: _inflated(norm, factor=0.3)),
    "tied_errors": ("eils._derivative.sums.summed_effects", _inflated),
    "enclosed_ties": ("eils._guarantee.box.orthonormal_coordinates", lambda coordinates: lambda *_: None),
    "tied_ascent": ("eils._guarantee.box.row_bounds", lambda bounds: _inflated(bounds, factor=0.5)),
    "bias": ("eils._derivative.bias._diagonal_of_Q", lambda diagonal: _inflated(diagonal, factor=1.01)),
    "tied_reports": ("eils._report.findings.bias_of", _inflated),
    "computed_predictors": ("eils._guarantee.box.summed_effects", lambda effects: _inflated(effects, factor=0.99)),
    "backward_errors": ("eils._assess.assessment.backward_error", lambda error: _inflated(error, factor=2.1)),
    "minimized_backward_errors": ("eils._assess.backward._distance_to_dependence", lambda distance: lambda *_: 0.0),
    "first_order": _propagation(reliable=np.ones_like),
    "covariances": _solution(x=1 + 2e-15),
    "sides": _estimate(1 - 1e-3),
    "samples": _estimate(2),
    "saddles": _overlooked(eils.NoUniqueMinimumError),
    "dependent_constraints": _overlooked(eils.DependentConstraintsError),
    "dependent_columns": _overlooked(eils.NoUniqueMinimumError),
    "near_singularity": _solution(x=1 + 1e-12),
    "zero_entries": ("eils.cond", lambda cond: lambda *_, **__: 1.0),
    "range_of_doubles": _overlooked(eils.LimitError),
    "options": _overlooked(eils.InputError),
    "planted": _solution(x=1 + 2e-15),
    "direct_sums": _cond(_with(method="auto"), 1.01),
    "explicit_jacobian": _cond(lambda solution, *_, **__: solution.problem.m > 1000),
    "banded": _cond(lambda solution, *_, **__: isinstance(solution.problem.A, np.ndarray)),
    "sparse_limits": _overlooked(eils.NoUniqueMinimumError),
    "enclosures": ("verify._reference.enclosure.spectral_norm", lambda function: _inflated(function, factor=1 + 1e-15)),
    "solving_again": ("verify._properties.library.instruments.slope_of", _inflated),
}


@pytest.mark.parametrize("name", PROPERTIES)
def test_each_property_notices_a_fault(name, monkeypatch):
    target, damaged = FAULTS[name]
    module, _, attribute = target.rpartition(".")
    monkeypatch.setattr(target, damaged(getattr(import_module(module), attribute)))
    outcome = PROPERTIES[name].run(seed=0, examples=20, shrink=False)
    assert not outcome.passed
    assert any(words in outcome.hunt.reason for words in ("times its unit", "it is not true", "should give"))


# Edits of the numerical code that once passed, and a property that each has to fail.
EDITS = [
    ("_derivative/sums.py", "g[j] * w[a, 0] - k[a]", "g[j] * w[a, 0] + k[a]", "numbers"),
    ("_solver/sparse.py", "if eigenvalues[0] <= 0", "if eigenvalues[-1] <= 0", "saddles"),
    ("_cond/perturbation.py", ".norm(request.data_order)", ".norm(request.output_order)", "random_perturbations"),
    (
        "_derivative/sums.py",
        "tracked(self.sizes.chunks(),",
        "tracked([next(self.sizes.chunks())],",
        "explicit_jacobian",
    ),
    ("_derivative/request.py", "np.abs(self.options.weights.x)", "self.options.weights.x", "pairs_of_norms"),
]
# Edits of what users see, which the reference has to read and work out by itself.
EDITS_OF_THE_SURFACE = [
    ("_problem/arranging.py", "signs[plus_count:]", "signs[plus_count + 1 :]", "meanings"),
    ("_report/findings.py", "-np.log10(relative_errors)", "-np.log(relative_errors)", "report"),
    ("_problem/uncertainty.py", "math.sqrt(3)", "math.sqrt(12)", "raw_arguments"),
    (
        "_solver/metric.py",
        "matmul(absolute_stored, np.abs(u))",
        "np.abs(matmul(self._stored, u))",
        "rounded_metrics",
    ),
    (
        "_solver/metric.py",
        "absolute_stored, np.abs(matmul(covariance, right))",
        "np.eye(len(u)), np.abs(right)",
        "rounded_metrics",
    ),
    ("_cond/influence.py", "shares.data.sum(axis=1)", "shares.data[:, :-1].sum(axis=1)", "report"),
]


def _edit_a_copy(file, right, wrong):
    path = shutil.copytree(ROOT / "eils", Path("eils")) / file
    assert path.read_text("utf-8").count(right) == 1
    path.write_text(path.read_text("utf-8").replace(right, wrong), "utf-8")


@pytest.mark.parametrize(("file", "right", "wrong", "name"), EDITS_OF_THE_SURFACE, ids=lambda text: text[:12])
def test_an_edit_of_what_users_see_fails_a_property(file, right, wrong, name):
    """It runs as for a mutant: like the bare command, but without shrinking the failing case."""
    _edit_a_copy(file, right, wrong)
    command = [sys.executable, "-m", mutation.__name__, name]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert result.stdout.split() == [name]


@pytest.mark.parametrize(("file", "right", "wrong", "name"), EDITS, ids=[edit[-1] for edit in EDITS])
def test_an_edit_on_disk_fails_a_property_of_the_bare_command(file, right, wrong, name):
    _edit_a_copy(file, right, wrong)
    command = [sys.executable, "-m", "verify", "properties", name, "--examples", "20", "--json"]
    result = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert (result.returncode, json.loads(result.stdout)["passed"]) == (1, False)
