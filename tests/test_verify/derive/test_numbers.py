"""`cond`, `solve`, `gradient` and `code` of a theory, against its reference and against independent values."""

import copy
import os
import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from derived import PROBLEMS, theory, values
from hard_values import generated

import eils
import verify
from verify._checking.tolerance import relative_error
from verify.language import scalar

KINDS = ["normwise", "mixed", "componentwise"]
THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"


def written(name):
    names = {}
    exec(theory(name).code(), names)
    return names["cond"]


@pytest.mark.parametrize("name", PROBLEMS)
def test_cond_and_code_meet_the_reference(name):
    derived = theory(name)
    letters = values(name, rows=5, columns=3)
    letters |= derived.solve(letters)  # The code may ask for more starting values than `cond` does.
    truth = derived.reference(letters, 15)
    is_slow_to_generate = name in ("care", "dare") and not THOROUGH  # Their plain forms take seconds to prove.
    for cond in [derived.cond] if is_slow_to_generate else [derived.cond, generated(derived)]:
        for kind in KINDS:
            assert relative_error(cond(letters, kind), getattr(truth, kind)) < 1e-9


@pytest.mark.filterwarnings("ignore::eils.AccuracyWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("name", PROBLEMS if THOROUGH else ["ridge", "sylvester"])
def test_cond_and_code_pass_the_check(name):
    options = {"examples": 10, "max_size": 6} if THOROUGH else {"examples": 2, "max_size": 4}
    if name == "root":  # Scalars are drawn positive, and then few of these have real roots.
        options["adjust"] = lambda drawn: {"q": -drawn["q"]}
    if name == "left_eigenvector":
        pytest.skip("A left eigenvector is not drawn.")
    for seed, kind in enumerate(KINDS):
        assert theory(name).check(theory(name).cond, kind, seed=seed, **options) <= 30
        assert theory(name).check(written(name), kind, seed=seed + 3, **options) <= 30


@pytest.mark.parametrize("name", ["ridge", "root", "tls", "sylvester", "coupled", "care", "several_ridges", "energy"])
def test_solve_and_gradient_meet_the_reference_and_its_differences(name):
    derived = theory(name)
    letters = values(name, rows=5, columns=3)
    output = derived.solve(letters)["output"]
    y = np.random.default_rng(0).standard_normal(np.shape(output))
    gradients = derived.gradient(letters, y)

    def weighted_output(changed):
        entries = derived.reference(letters | changed, 40).output
        return np.sum(np.array(entries.tolist() if np.ndim(output) else entries).reshape(y.shape) * y)

    with mpmath.workdps(50):
        assert float(weighted_output({})) == pytest.approx(np.sum(output * y), rel=1e-11)
        for datum, gradient in gradients.items():
            exact = np.vectorize(Fraction, otypes=[object])(letters[datum])
            direction = np.arange(1, exact.size + 1).reshape(exact.shape)
            moved = exact + direction.astype(object) * Fraction(1, 10**20)
            slope = (weighted_output({datum: np.asarray(moved).tolist()}) - weighted_output({})) * 10**20
            assert np.sum(np.reshape(gradient, exact.shape) * direction) == pytest.approx(float(slope), rel=1e-9)


def test_results_have_their_natural_shapes():
    root = theory("tls").solve(values("tls"))
    assert {name: np.shape(value) for name, value in root.items()} == {"x": (4,), "r": (7,), "mu": (), "output": (4,)}
    assert type(root["mu"]) is float
    sylvester = theory("sylvester")
    letters = values("sylvester")
    y = letters["C"]
    gradients = sylvester.gradient(letters, y)
    assert {name: value.shape for name, value in gradients.items()} == {"A": (4, 4), "S": (2, 2), "C": (4, 2)}
    assert np.array_equal(sylvester.gradient(letters, y.ravel("F"))["A"], gradients["A"])
    with pytest.raises(eils.ShapeError, match=r"y has shape \(2, 4\)"):
        sylvester.gradient(letters, y.T)


def test_solve_shows_which_root_was_reached():
    assert [theory("root").solve({"p": 0, "q": -4, "t": start})["t"] for start in (-1, 5)] == [-2, 2]


def test_solve_needs_no_derivative_of_the_output():
    letters = {"A": [[1, 0], [0, 2], [0, 0]], "b": [1, 2, 0]}
    assert theory("residual_norm").solve(letters)["output"] == 0
    with pytest.raises(eils.InputError, match="no derivative"):
        theory("residual_norm").cond(letters)


@pytest.mark.parametrize("zeros", ["perturb", "keep"])
def test_the_reference_agrees_with_the_certified_values_of_the_library(zeros):
    given, L = values("eils"), np.array([[1, 0], [2, 1], [0, 0], [0, -3.0]])
    given["A"][0, 1] = given["b"][2] = 0
    problem = eils.Problem(given["A"], given["b"], given["B"], given["d"], p=6)
    found = theory("eils").reference(given, 60, L=L, zeros=zeros)
    certified = verify.enclose(problem, 65, L=L, zeros=zeros)
    assert relative_error(found.output, certified.x) < 1e-60
    for kind in KINDS:
        assert relative_error(getattr(found, kind), getattr(certified, kind)) < 1e-60
        assert theory("eils").cond(given, kind, L=L, zeros=zeros) == pytest.approx(
            float(getattr(found, kind)), rel=1e-12
        )


def test_the_gram_form_suffers_the_condition_of_a_pivot_only_once():
    """The constraint makes this a good problem, although AᵀA has the condition 1e6."""
    A = np.array([[1, 1], [1, 1.002], [1, 0.998]]) @ np.array([[0.6, 0.8], [-0.8, 0.6]])
    given = {"A": A, "B": [[0.3, 0.1]], "b": [1, 2, 4], "d": [1]}
    allowed = 30 * 2**-53 * np.linalg.cond(A.T @ A)
    assert relative_error(theory("els").cond(given), theory("els").reference(given).normwise) < allowed


def test_a_linear_system_gives_skeels_number():
    given = values("linear")
    inverse, x = np.linalg.inv(given["S"]), np.linalg.solve(given["S"], given["c"])
    skeel = (abs(inverse) @ (abs(given["S"]) @ abs(x) + abs(given["c"]))).max() / abs(x).max()
    assert theory("linear").cond(given, "mixed") == pytest.approx(skeel, rel=1e-13)


def test_total_least_squares_agrees_with_differences_of_the_svd():
    given, mp = values("tls", rows=4, columns=2), mpmath.mp.clone()
    mp.dps, data = 90, np.column_stack([given["A"], given["b"]])

    def solution(place=(0, 0), step=0):
        table = mp.matrix(data.tolist())
        table[place] += step
        V = mp.svd_r(table)[2]
        return -V[2, :2].T / V[2, 2]

    x, step = solution(), mp.mpf(10) ** -45
    sums = sum((solution(place, step) - x).apply(abs) * abs(data[place]) / step for place in np.ndindex(4, 3))
    found = theory("tls").reference(given, 40)
    assert relative_error(found.output, x) < 1e-40
    assert relative_error(found.mixed, max(sums) / max(x.apply(abs))) < 1e-40


def test_the_reference_takes_exact_numbers_and_gives_many_digits():
    found = theory("root").reference({"p": "0", "q": Fraction(-1, 10), "t": 1}, 500, zeros="keep")
    with mpmath.workdps(520):
        assert abs(found.output - mpmath.sqrt("0.1")) < mpmath.mpf(10) ** -500
        assert abs(found.mixed - 0.5) < mpmath.mpf(10) ** -500


def test_exact_zeros_are_told_from_tiny_entries():
    given = {"S": [[3, 1], [6, 5]], "c": [1, 2]}  # x = (1/3, 0)
    found = theory("linear").reference(given)
    assert found.output[1] == 0
    with pytest.warns(eils.ZeroEntryWarning) as caught:
        assert theory("linear").cond(given, "componentwise") == pytest.approx(float(found.componentwise), rel=1e-14)
    assert caught[0].message.entries == (1,)
    tiny = theory("linear").reference(given | {"c": [1, 2 + Fraction(3, 10**400)]}, 10)
    assert relative_error(tiny.output[1], "1e-400") < 1e-10


def test_ridge_forms_nothing_of_size_m_by_m():
    rng, ridge = np.random.default_rng(0), theory("ridge")
    tall = {"A": rng.standard_normal((100_000, 4)), "b": rng.standard_normal(100_000), "alpha": 0.5}
    tracemalloc.start()
    numbers = [
        function(kind)
        for kind in KINDS[:2]
        for function in (lambda k: ridge.cond(tall, k), lambda k: written("ridge")(**tall, kind=k))
    ]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * tall["A"].nbytes
    assert numbers[::2] == pytest.approx(numbers[1::2], rel=1e-11)


def test_values_are_not_modified_and_may_be_flat_or_columns():
    given = values("tls")
    before = copy.deepcopy(given)
    found = theory("tls").cond(given)
    theory("tls").reference(given, 10)
    assert all(np.array_equal(given[name], before[name]) for name in before)
    assert theory("tls").cond(given | {"b": given["b"][:, None].tolist()}) == found
    del given["x"]  # With μ known, the equations are linear.
    assert theory("tls").cond(given) == pytest.approx(found, rel=1e-12)


def _without(name, *letters):
    return {key: value for key, value in values(name).items() if key not in letters}


@pytest.mark.parametrize("method", ["cond", "reference"])
@pytest.mark.parametrize(
    ("name", "given", "error", "words"),
    [
        ("ridge", _without("ridge", "alpha"), eils.InputError, "no value for alpha"),
        ("tls", _without("tls", "x", "mu"), eils.InputError, "no starting value for x, mu"),
        ("eigenvector", _without("eigenvector", "x"), eils.InputError, "no starting value for x,"),
        (
            "ridge",
            values("ridge") | {"b": [1, 2]},
            eils.ShapeError,
            r"b has shape \(2,\), but must be m×1, where m = 7",
        ),
        ("ridge", values("ridge") | {"alpha": [1, 2]}, eils.ShapeError, "alpha has shape"),
        ("ridge", values("ridge") | {"A": np.ones(7)}, eils.ShapeError, "A has shape"),
        ("ridge", values("ridge") | {"alpha": np.nan}, eils.InputError, "alpha"),
        ("ridge", [1, 2], eils.InputError, "must map names"),
        ("trust_region", values("trust_region") | {"rho": -1}, eils.InputError, "declared otherwise"),
        ("mean", values("mean") | {"m": 3}, eils.InputError, "it is a size"),
        ("linear", {"S": [[3, 1], [6, 2]], "c": [1, 2]}, eils.InputError, "Jacobian of the equations is singular"),
        ("ls", {"A": [[1, 2, 3], [4, 5, 6]], "b": [1, 2]}, eils.InputError, "Jacobian of the equations is singular"),
        ("root", {"p": -2, "q": 1, "t": 1}, eils.InputError, "Jacobian of the equations is singular"),
        ("root", {"p": 0, "q": 1, "t": 0.3}, eils.InputError, "Newton's method .* converge"),
    ],
)
def test_bad_values(method, name, given, error, words):
    with pytest.raises(error, match=words):
        getattr(theory(name), method)(given)


def test_options_and_limits():
    ridge, given = theory("ridge"), values("ridge")
    for options in ({"kind": "worst"}, {"zeros": "drop"}, {"L": np.ones(3)}):
        with pytest.raises(eils.EILSError, match=next(iter(options))):
            ridge.cond(given, **options)
    with pytest.raises(eils.LimitError, match="digits"):
        ridge.reference(given, 10**6)
    with pytest.raises(eils.LimitError, match="500 entries"):
        ridge.reference(given | {"A": np.ones((2000, 200)), "b": np.ones(2000)})
    tall = given | {"A": np.random.default_rng(0).standard_normal((20_000, 2)), "b": np.ones(20_000)}
    with pytest.raises(eils.LimitError, match="fewer columns"):
        theory("residual").cond(tall)
    assert theory("residual").cond(tall, L=np.eye(20_000, 1)) > 0


def _beside_a_large_unknown(left):
    s, t, a, c = map(scalar, "stac")
    derived, names = verify.derive([(left(s), a), (t, c)], unknowns=[s, t], data=[a], output=s), {}
    exec(derived.code(), names)
    return lambda **given: derived.cond(given), names["cond"]


def test_a_large_unknown_does_not_hide_a_small_one_that_has_not_converged():
    for cond in _beside_a_large_unknown(lambda s: s * s * s + s):
        assert cond(a=2, c=1e20, s=5) == pytest.approx(0.5, rel=1e-12)  # a / (s·(3s² + 1)) at s = 1
    for cond in _beside_a_large_unknown(lambda s: s * s):
        with pytest.raises(ValueError, match="does not converge"):
            cond(a=-1, c=1e7, s=0.7)


def test_a_missing_value_is_refused_with_a_remedy_that_exists():
    with pytest.raises(eils.InputError, match=r"is NaN.*replace it\.$"):
        theory("ridge").cond({"A": [[1.0, np.nan], [2, 1]], "b": [1, 2], "alpha": 1})


@pytest.mark.parametrize("size", [1e160, 1e300])
def test_a_result_too_small_for_doubles_is_warned_of(size):
    a, b, t = map(scalar, "abt")
    quotient = verify.derive([(a * t, b)], [t], [a], t)
    with pytest.warns(eils.AccuracyWarning, match="The solution is in part too small for doubles"):
        quotient.solve({"a": size, "b": 1 / size})
    with pytest.warns(eils.AccuracyWarning, match="The gradient is in part too small for doubles"):
        quotient.gradient({"a": size, "b": 1}, 1)
    with pytest.warns(eils.AccuracyWarning, match="The mixed number is in part too small for doubles"):
        verify.derive([(t, a + b)], [t], [a], t).cond({"a": 1 / size, "b": size}, "mixed")
    assert quotient.solve({"a": size, "b": 1})["t"] == pytest.approx(1 / size, rel=1e-12, abs=0)
    assert quotient.solve({"a": size, "b": 0})["t"] == 0


def test_the_refusal_of_a_masked_value_names_no_option_that_is_not_there():
    letters = values("ls", rows=5, columns=3)
    letters["A"] = np.ma.masked_equal(letters["A"], letters["A"][0, 0])
    with pytest.raises(eils.InputError, match=r"A has masked entries\. Remove those rows or fill them in\.$"):
        theory("ls").cond(letters)
