"""`cond`, `reference` and `code` of a theory, against each other and against independent values."""

import ast
import copy
import inspect
import os
import time
import tracemalloc
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from derived import PROBLEMS, theory, values

import eils
import verify
from verify._checking.tolerance import relative_error
from verify._derive import reference
from verify.language import matrix, scalar, sizes

KINDS = ["normwise", "mixed", "componentwise"]
THOROUGH = os.environ.get("EILS_PROFILE") == "thorough"


def written(name):
    names = {}
    exec(theory(name).code(), names)
    return names["cond"]


@pytest.mark.filterwarnings("ignore::eils.AccuracyWarning")
@pytest.mark.parametrize("name", PROBLEMS)
def test_cond_and_code_meet_the_reference(name):
    options = {"examples": 30} if THOROUGH else {"examples": 2, "max_size": 6}
    if name == "root":  # Scalars are drawn positive, and then few of these have real roots.
        options["adjust"] = lambda drawn: {"q": -drawn["q"]}
    for seed, kind in enumerate(KINDS):
        assert theory(name).check(theory(name).cond, kind, seed=seed, **options) <= 30
        assert theory(name).check(written(name), kind, seed=seed + 3, **options) <= 30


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


def test_the_reference_imports_nothing_of_the_derivation():
    nodes = ast.walk(ast.parse(inspect.getsource(reference)))
    assert {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 1} == {"system"}


def test_exact_zeros_are_told_from_tiny_entries():
    given = {"S": [[3, 1], [6, 5]], "c": [1, 2]}  # x = (1/3, 0)
    found = theory("linear").reference(given)
    assert found.output[1] == 0
    with pytest.warns(eils.ZeroEntryWarning) as caught:
        assert theory("linear").cond(given, "componentwise") == pytest.approx(float(found.componentwise), rel=1e-14)
    assert caught[0].message.entries == (1,)
    tiny = theory("linear").reference(given | {"c": [1, 2 + Fraction(3, 10**400)]}, 10)
    assert relative_error(tiny.output[1], "1e-400") < 1e-10


def _ill_conditioned(log_cond, seed):
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.standard_normal((rows, 4)))[0] for rows in (7, 4))
    A = U * np.logspace(0, -log_cond, 4) @ V * rng.choice([1, 1e5], 4) ** (seed % 2)
    b = A @ rng.standard_normal(4) + rng.standard_normal(7) * rng.choice([0, 1e-8, 1])
    return {"A": A, "b": b, "alpha": 1e-14}


def test_cond_is_right_to_six_digits_or_says_so():
    outcomes = set()
    for seed in range(1800 if THOROUGH else 54):
        name, kind = ("ls", "ridge", "els", "residual", "prediction")[seed % 5], KINDS[seed // 9 % 3]
        given = values(name, seed) | _ill_conditioned(1 + seed % 9, seed)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                found = theory(name).cond(given, kind)
        except (eils.AccuracyWarning, eils.InputError) as doubt:
            assert seed % 9 or seed % 2 or name in ("residual", "prediction"), "a good problem must pass in silence"
            outcomes.add(type(doubt))
            continue
        assert relative_error(found, getattr(theory(name).reference(given, 10), kind)) < 1e-6
        outcomes.add(float)
    assert outcomes >= {float, eils.AccuracyWarning, eils.InputError}


@pytest.mark.parametrize("scale", [1e-170, 1e-100, 1e100, 1e170])
def test_extreme_scales_are_right_or_refused(scale):
    given = {name: value * scale for name, value in values("linear").items()}
    for kind in KINDS:
        try:
            found = theory("linear").cond(given, kind)
        except (eils.AccuracyWarning, eils.LimitError) as doubt:
            assert "Change the units" in str(doubt) or "may be wrong" in str(doubt)
        else:
            assert found == pytest.approx(theory("linear").cond(values("linear"), kind), rel=1e-12)


def test_ridge_at_2000_by_200_is_fast_and_forms_nothing_of_size_m_by_m():
    rng, ridge = np.random.default_rng(0), theory("ridge")
    given = {"A": rng.standard_normal((2000, 200)), "b": rng.standard_normal(2000), "alpha": 0.5}
    start = time.process_time()
    found = ridge.cond(given, "mixed")
    assert time.process_time() - start < 2
    tall = {"A": given["A"].reshape(100_000, 4), "b": rng.standard_normal(100_000), "alpha": 0.5}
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
    assert found > 1


def test_values_are_not_modified_and_may_be_flat_or_columns():
    given = values("tls")
    before = copy.deepcopy(given)
    found = theory("tls").cond(given)
    theory("tls").reference(given, 10)
    assert all(np.array_equal(given[name], before[name]) for name in before)
    assert theory("tls").cond(given | {"b": given["b"][:, None].tolist()}) == found
    del given["x"]  # With μ known, the equations are linear.
    assert theory("tls").cond(given) == pytest.approx(found, rel=1e-12)


def test_the_code_is_short_and_needs_only_numpy():
    text = theory("ridge").code()
    assert [line for line in text.splitlines() if "import" in line] == [
        "import numpy as np",
        "from numpy.linalg import solve",
    ]
    assert len(text.splitlines()) < 60
    with pytest.raises(ValueError, match="does not converge"):
        written("root")(p=0, q=1, t=0.3)
    with pytest.raises(ValueError, match="kind"):
        written("root")(p=0, q=-1, t=1, kind="Mixed")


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


def test_a_double_root_gives_no_silent_number():
    given = {"p": -2, "q": 1, "t": 3}
    with pytest.raises((eils.AccuracyWarning, eils.InputError)):
        theory("root").cond(given)
    with pytest.raises(eils.EILSError, match="singular"):
        theory("root").reference(given)


def test_values_have_to_meet_what_the_proofs_assume():
    with pytest.raises(eils.InputError, match="assume J J = I"):
        theory("ils").cond(values("ils") | {"J": np.diag([1, 1, 1, 1, 1, 1, -1 - 1e-11])})
    with pytest.raises(eils.InputError, match="assume Wᵀ = W"):
        theory("wls").cond(values("wls") | {"W": np.triu(values("wls")["W"])})
    Q = np.linalg.qr(values("ils")["W"])[0]
    assert theory("ils").cond(values("ils") | {"J": Q @ values("ils")["J"] @ Q.T}) > 1  # Rounding is allowed.
    (n,) = sizes("n")
    H, x, c, t = matrix("H", n, n, "positive definite"), matrix("x", n), matrix("c", n), scalar("t", "positive")
    declared = verify.derive([(H @ x, c), (t, c.T @ x - 1)], [x, t], [H], t)
    with pytest.raises(eils.InputError, match="positive definite"):
        declared.cond({"H": [[1, 2], [2, 1]], "c": [1, 1]})
    with pytest.raises(eils.InputError, match=r"t is -0\.5"):
        declared.cond({"H": 4 * np.eye(2), "c": [1, 1]})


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
