"""Worst cases, standard errors and digits on data as people have them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from accuracy import assert_accurate, assert_close
from scipy import sparse

import eils
import verify
from eils import Uncertainty

rng = np.random.default_rng(0)
t = np.arange(1.0, 13)
FRAME = pd.DataFrame({"one": 1.0, "t": t, "z": np.round(np.sin(t), 2)})
y = np.round(2 + 3 * t - FRAME.z.to_numpy() + rng.normal(0, 0.3, 12), 1)
PROBLEM = eils.Problem(FRAME, y)
COVARIANCE = 0.6 ** np.abs(t[:, None] - t) * np.sqrt(np.outer(t, t))
SLOPES = eils.derivative(PROBLEM) @ np.eye(48)


def _sizes(A, b):
    return np.append(np.broadcast_to(A, (12, 3)).ravel("F"), np.broadcast_to(b, 12))


@pytest.mark.parametrize(
    ("uncertainty", "sizes", "of_rounding"),
    [
        (Uncertainty(b=0.1), _sizes(0, 0.1), 1),
        (Uncertainty(A=1e-3), _sizes(1e-3, 0), 1),
        (Uncertainty(A=[[0, 1e-3, 2e-3]], b=t / 100), _sizes([0, 1e-3, 2e-3], t / 100), 1),
        (Uncertainty(A=t[:, None] / 1e4), _sizes(t[:, None] / 1e4, 0), 1),
        (Uncertainty(A={"z": "1%", 1: t / 1e3}), _sizes(np.c_[0 * t, t / 1e3, abs(FRAME.z) / 100], 0), 1),
        (Uncertainty(A=pd.Series({"z": 0.01, "t": 0.002})), _sizes([0, 0.002, 0.01], 0), 1),
        (
            Uncertainty(A={"z": "printed"}, b="printed"),
            _sizes(np.c_[0 * t, 0 * t, np.where(FRAME.z == -1, 0.05, 0.005)], 0.05),
            3**-0.5,
        ),
    ],
)
@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_each_form_means_what_it_says(uncertainty, sizes, of_rounding, store):
    found = eils.propagate(eils.Problem(store(FRAME.to_numpy()), y, names=list(FRAME)), uncertainty)
    assert_close(found.worst, np.abs(SLOPES) @ sizes, 10)
    assert_close(found.covariance, SLOPES * (of_rounding * sizes) ** 2 @ SLOPES.T, 10)
    assert_close(found.std, np.sqrt(found.covariance.diagonal()))
    assert found.reliable.all()


def test_printed_knows_fixed_decimals_and_fixed_digits():
    def worst(*b):
        return eils.propagate(eils.Problem(np.eye(len(b)), b), Uncertainty(b="printed")).worst

    assert_close(worst(12.25, 3.5, 7), [0.005] * 3)
    assert_close(worst(123.4, 1.234, 0.01234), [0.05, 0.0005, 0.000005])
    assert_close(worst(*np.float32([0.1, 2.25])), [0.005] * 2)


def test_terms_that_cancel_are_summed_as_squares():
    """For x = (a₁b₁ + a₂b₂)/(a₁² + a₂²), the two terms of the derivative by a₁ cancel where b₁ = 2a₁x."""
    problem, uncertainty = eils.Problem([1, 1], [2, 1e-5]), Uncertainty(A=[[1e-9], [0]])
    with pytest.warns(eils.AccuracyWarning, match="cancel by a factor"):
        found = eils.propagate(problem, uncertainty)
    assert_close(found.std, verify.enclose_propagation(problem, uncertainty).std, 1e6)  # Expanded, it would be 1e11.


@pytest.mark.parametrize("metric", [{}, {"W": t}, {"covariance": t}, {"covariance": COVARIANCE}], ids=list("1234"))
def test_standard_errors_agree_with_statsmodels(metric):
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import GLS

    sigma = metric.get("covariance", 1 / metric.get("W", np.ones(12)))
    found, fit = eils.propagate(eils.Problem(FRAME, y, **metric), Uncertainty(b="residual")), GLS(y, FRAME, sigma).fit()
    assert_close(found.covariance, fit.cov_params().to_numpy(), 100)
    if sigma.ndim == 1:
        fit = GLM(y, FRAME, var_weights=1 / sigma).fit_constrained("t + z = 2")
        found = eils.propagate(eils.Problem(FRAME, y, [0, 1, 1], 2, **metric), Uncertainty(b="residual"))
        assert_close(found.std, fit.bse.to_numpy(), 1e4)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (PROBLEM, {"A": -1}, "uncertainty.A is negative"),
        (PROBLEM, {"b": "0.1"}, "a share such as"),
        (PROBLEM, {"b": np.nan}, "NaN"),
        (PROBLEM, {"A": "residual"}, "b alone"),
        (PROBLEM, {"b": {"y": 1}}, "single column"),
        (PROBLEM, {"A": {"year": 1}}, "uncertainty.A has 'year'"),
        (PROBLEM, {"A": t}, r"shape \(12,\)"),
        (PROBLEM, {"b": [1, 2]}, "has 2 entries"),
        (eils.Problem([2, 2, 1], [1, 2, 3], p=2), {"b": "residual"}, "minus sign"),
        (eils.Problem([[2]], [1]), {"b": "residual"}, "more rows"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(eils.EILSError, match=message):
        eils.propagate(problem, Uncertainty(**options))


def _digits(problem, *given, **options):
    return [entry["sure_digits"] for entry in eils.report(problem, *given, **options).to_dict()["entries"]]


def test_a_pair_that_is_lost_spoils_an_entry_beside_it():
    twin = eils.Problem(FRAME.assign(again=t * (1 + 1e-7 * rng.uniform(-1, 1, 12))), y)
    with pytest.warns(eils.AccuracyWarning, match="no guaranteed bound.*columns t, again dependent"):
        assert _digits(twin, 1e-6, columns="z") == [0]
    with pytest.warns(eils.AccuracyWarning, match="columns t, again dependent"):
        eils.error_bound(twin, 1e-6, "mixed", columns="z")
    assert min(_digits(twin, 1e-13)) > 2


def test_errors_that_can_make_a_saddle_are_not_reliable():
    problem = eils.Problem([1, 0.999], [1, 0], p=1)
    assert [eils.propagate(problem, Uncertainty(A=size)).reliable[0] for size in (1e-6, 1e-3)] == [True, False]


@pytest.mark.filterwarnings("ignore:t is z")
def test_single_precision_data_count_as_rounded_to_it():
    single = FRAME.astype("f4")
    told = eils.report(eils.Problem(single, y)).to_dict()
    assert (told["data_error"], told["uncertain"]) == (
        2.0**-24,
        ["one, t, z rounded to single precision", "b rounded to double precision"],
    )
    with pytest.warns(eils.AccuracyWarning, match="columns t, z, total dependent"):
        assert _digits(eils.Problem(single.assign(t=single.z**2, total=single.z**2 + single.z), y)) == [0] * 4


def test_each_part_has_the_rounding_of_its_own_type():
    b = np.array([1.1, 2.3, 3.7])
    for A, values, half_unit in ((np.ones(3, "f4"), b + 1234567.001, 0.0005), (np.ones(3), b.astype("f2"), 0.05)):
        assert_close(eils.propagate(eils.Problem(A, values), Uncertainty(b="printed")).worst, [half_unit])
    assert min(_digits(eils.Problem(np.vander(np.arange(2001, 2013), 3), (y + t * t).astype("f4")))) > 5


def test_a_known_covariance_gives_the_covariance_of_x():
    problem, A = eils.Problem(FRAME, y, covariance=COVARIANCE), FRAME.to_numpy()
    found = eils.propagate(problem, Uncertainty(b="covariance"))
    assert_close(found.covariance, np.linalg.inv(A.T @ np.linalg.solve(COVARIANCE, A)), 1000)
    assert "takes the errors as independent" in str(eils.report(problem, uncertainty=Uncertainty(b=1)))


@pytest.mark.filterwarnings("ignore:The errors of the predictors bias")
def test_an_uncertain_column_is_blamed_beside_exact_ones():
    problem = eils.Problem(pd.DataFrame({"year": t + 2000, "x": t + FRAME.z / 4}), y, intercept=True)
    with pytest.warns(eils.AccuracyWarning, match="columns intercept, year, x dependent"):
        eils.report(problem, uncertainty=Uncertainty(A={"x": 0.3}))


def test_exact_data_can_be_plotted():
    assert eils.report(PROBLEM, uncertainty=Uncertainty()).plot("exact.png").axes


def test_digits_do_not_depend_on_units():
    A = np.c_[np.ones(4), [0, 1, 2, 5]]
    first, second = (eils.report(eils.Problem(A * [1, unit], y[:4] * unit), 1e-4).to_dict() for unit in (1, 1e-9))
    assert [entry["digits"] for entry in first["entries"]] == [entry["digits"] for entry in second["entries"]]


def test_data_in_memory_that_look_rounded_get_a_remark():
    assert "If they were rounded to those" in str(eils.report(PROBLEM))
    assert "rounded to those" not in str(eils.report(eils.random_problem(9, 3, rng=0).problem))


def test_a_covariance_is_used_as_it_is_and_its_inverse_claims_no_more_than_is_true():
    steps = np.linspace(0, 2, 25)
    A, b, C = np.c_[np.ones(25), steps], np.cos(steps), np.exp(-((steps[:, None] - steps) ** 2)) + 1e-9 * np.eye(25)
    assert_accurate(eils.Problem(A, b, covariance=C))
    W, x = np.linalg.inv(C), eils.solve(eils.Problem(A, b, covariance=C)).x
    with pytest.raises(eils.InputError, match="pass that matrix as covariance="):
        eils.Problem(A, b, W=W + np.triu(W) / 1e6)
    inverted = eils.solve(eils.Problem(A, b, W=(W + W.T) / 2))
    assert (_digits(inverted) <= -np.log10(np.abs(inverted.x / x - 1))).all()
    assert "give that matrix instead" in str(eils.report(inverted))


@pytest.fixture
def cond(eils_command):
    rows = [f"{1990 + i},{z:.2f},{value:.2f},0.{i + 11}" for i, (z, value) in enumerate(zip(FRAME.z, y, strict=True))]
    Path("table.csv").write_text("\n".join(["year,z,y,sigma", *rows]))

    def run(*flags, status=0):
        predictors = [] if "y=@sigma" in flags else ["--predictors", "year", "z"]
        result = eils_command("cond", "table.csv", "--response", "y", "--intercept", "--json", *predictors, *flags)
        assert result.status == status, result.err
        return result.err if status else json.loads(result.out)

    return run


SIGMA = np.arange(11, 23) / 100


@pytest.mark.parametrize(
    ("flags", "uncertainty"),
    [
        ([], Uncertainty(A=[0, 0, 0.005], b=0.005)),  # The zeros that end y in the file count.
        (["--exact", "z"], Uncertainty(b=0.005)),
        (["--error", "z=0.01", "y=0.1%"], Uncertainty(A={2: 0.01}, b="0.1%")),
        (["--error", "A=printed", "--exact", "year"], Uncertainty(A={2: 0.005})),
        (["--error", "y=residual"], Uncertainty(b="residual")),
        (["--error", "y=@sigma"], Uncertainty(b=SIGMA)),
        (["--data-error", "1e-6"], Uncertainty(A={1: "1e-4%", 2: "1e-4%"}, b="1e-4%")),
        (["--data-error", "1e-6", "--exact", "year", "--error", "b=1"], Uncertainty(A={2: "1e-4%"}, b=1)),
    ],
)
def test_the_flags(cond, flags, uncertainty):
    told, true = cond(*flags), eils.propagate(eils.Problem(np.c_[t**0, t + 1989, FRAME.z], y), uncertainty)
    assert_close([entry["worst"] for entry in told["entries"]], true.worst, 1e4)
    assert (told["entries"][0]["std"] is None) == ("--error" not in flags)
    if "y=residual" in flags:
        assert_close([entry["std"] for entry in told["entries"]], true.std, 1e4)
    assert told["exact"][0].startswith("intercept")
    named = [source["name"] for source in told["sources"]["columns"]] + [one["datum"] for one in told["influences"]]
    assert named and not any(exact in name for name in named for exact in told["exact"][0].split(", ") if exact != "y")


def test_digits_keep_their_meaning_beside_the_new_ones(cond):
    told = cond()
    for entry in told["entries"]:
        assert entry["digits"] == round(-np.log10(entry["condition"] * told["data_error"]), 2)
        assert entry["sure_digits"] == round(-np.log10(entry["guaranteed"] / abs(entry["value"])), 2) < 5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--error", "z"], "Write NAME=SIZE"),
        (["--error", "price=1"], "'price' is not known"),
        (["--error", "z=much"], "--error z is 'much'"),
        (["--error", "z=-1"], "--error z is negative"),
        (["--error", "z=residual"], "b alone"),
        (["--error", "z=1", "--exact", "z"], "one form for each name"),
        (["--error", "z=@tau"], "no columns named 'tau'"),
    ],
)
def test_wrong_flags(cond, flags, message):
    assert message in cond(*flags, status=2)


def test_the_covariance_flag(cond):
    np.savetxt("C.txt", COVARIANCE)
    for given, covariance in (("C.txt", COVARIANCE), ("sigma", SIGMA)):
        true = eils.solve(eils.Problem(np.c_[t**0, t + 1989, FRAME.z], y, covariance=covariance)).x
        assert_close(cond("--covariance", given)["x"], true)


def test_an_estimate_counts_the_rounding_of_a_full_W():
    t = np.arange(8.0)
    problem = eils.Problem(t, np.sin(t), W=np.linalg.inv(np.exp(-((t[:, None] - t) ** 2) / 20)), intercept=True)
    least = min(entry["sure_digits"] for entry in eils.report(problem).to_dict()["entries"])
    assert f"every entry keeps {int(least)} digits" in str(eils.report(problem, method="estimate"))


def test_exact_data_have_no_sources_of_errors():
    told = eils.report(PROBLEM, 0).to_dict()
    assert (told["uncertain"], told["influences"], told["sources"]["rows"]) == ([], [], [])
