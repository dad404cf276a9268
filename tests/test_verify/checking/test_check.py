"""Checking a user's function."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import inv, norm

import eils
import verify


def theorem_4_4(A, b, W, L, Phi, beta, xi, power=1):
    """The paper's Theorem 4.4 as it is printed. It is right with a ``power`` of 2."""
    M_inv = inv(A.T @ W @ A)
    x = M_inv @ A.T @ W @ b
    r = b - A @ x
    middle = r @ W @ r / Phi**2 * M_inv @ M_inv + (norm(x) ** power / Phi**2 + 1 / beta**2) * M_inv
    return xi * np.sqrt(norm(L.T @ middle @ L, 2))


def theorem_4_8(A, b, B, d, L, Phi, Psi, beta, theta, xi, power=-1):
    """The paper's Theorem 4.8 as it is printed. It is right with a ``power`` of 1."""
    n = A.shape[1]
    inverse = inv(np.block([[A.T @ A, B.T], [B, np.zeros((len(B), len(B)))]]))
    G = inverse[:n, :n]
    H = inverse[:n, n:]
    x, lam = np.split(inverse @ np.append(A.T @ b, d), [n])
    S = (lam @ lam / Psi**2 + norm(b - A @ x) ** 2 / Phi**2) * np.eye(n) + (x @ x / Phi**2 + 1 / beta**2) * A.T @ A
    cross = np.outer(G @ x, H @ lam) / Psi**2
    middle = G @ S @ G + cross + cross.T + (x @ x / Psi**2 + 1 / theta**2) * H @ H.T
    return xi**power * np.sqrt(norm(L.T @ middle @ L, 2))


@pytest.mark.parametrize(("printed", "power"), [(theorem_4_4, 2), (theorem_4_8, 1)])
def test_it_finds_both_wrong_formulas_and_passes_them_corrected(printed, power, monkeypatch):
    with pytest.raises(verify.CheckFailure, match="times its unit") as caught:
        verify.check(printed, "normwise", style="dense")
    failure = caught.value
    assert failure.problem.m <= 2
    assert np.array_equal(verify.load_suite(failure.path)[0].problem.A, failure.problem.A)
    monkeypatch.setattr(printed, "__defaults__", (power,))
    assert verify.check(printed, "normwise", style="dense", examples=30) <= 30


@pytest.mark.parametrize("quantity", ["x", "residual", "multipliers", "normwise", "mixed", "componentwise"])
def test_it_passes_our_own_functions(quantity):
    function = eils.solve if quantity in ("x", "residual", "multipliers") else eils.cond
    assert verify.check(function, quantity, examples=20) <= 30


@pytest.mark.parametrize("quantity", ["mixed_bound", "componentwise_bound"])
def test_it_passes_our_own_bounds(quantity):
    def bound(A, b, B, d, p, L, kind):
        return eils.cond(eils.Problem(A, b, B, d, p=p), kind, L=L, method="bound", zeros="keep")

    assert verify.check(bound, quantity, zeros="keep", examples=20) <= 30


@pytest.mark.parametrize(
    "function",
    [
        lambda A, b: np.full(A.shape[1], np.nan),
        lambda A, b: None,
        lambda A, b: b,
        lambda A, b: 1 / 0,
        lambda A, b: sys.exit(0) if len(b) > 8 else np.linalg.lstsq(A, b)[0],
        lambda A, b: pytest.fail("no"),
    ],
)
def test_nan_nothing_a_wrong_length_and_an_exception_all_fail(function):
    with pytest.raises(verify.CheckFailure):
        verify.check(function, save_in=None)
    assert not list(Path().iterdir())


def test_parameters_may_be_positional_only():
    assert verify.check(lambda A, /, b: np.linalg.lstsq(A, b)[0], style="dense", examples=5, save_in=None) <= 30


def test_the_command_prints_code_that_repeats_the_failure(verify_command):
    Path("normal.py").write_text("import numpy as np\ndef solve(A, b):\n    return np.linalg.pinv(A.T @ A) @ A.T @ b\n")
    command = ["check", "normal.py:solve", "--style", "ill_conditioned", "--seed", 3]
    first = verify_command(*command)
    second = verify_command(*command)
    assert first.status == 1
    assert first.out == second.out
    assert [path.name for path in Path().glob("*.json")] == ["eils-failure-1.json"]
    assert all(f"\n{word}:" in first.out for word in ("returned", "right", "condition", "style"))
    code = first.out.partition("To repeat it:")[2]
    repetition = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert repetition.stdout.startswith("[")
    assert verify_command("check", "normal.py:solve", "--style", "dense", "--examples", 20).status == 0


def test_an_exception_comes_with_its_traceback(verify_command):
    Path("raising.py").write_text("def solve(A, b):\n    return helper(A)\ndef helper(A):\n    return A[99]\n")
    report = json.loads(verify_command("check", "raising.py:solve", "--json").out)
    assert (report["passed"], report["path"]) == (False, "eils-failure-1.json")
    assert 'raising.py", line 4, in helper' in report["message"]
    assert "hunting.py" not in report["message"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "module:function"),
        (["absent:solve"], "'absent' was not found"),
        (["eils:absent"], "was not found"),
        (["broken.py:solve"], "failed at line 2: ZeroDivisionError"),
        (["os.path:join"], "parameter 'a' is not known"),
        (["eils:solve", "--style", "hard"], "style is 'hard'"),
        (["eils:solve", "--threshold", "nan"], "threshold is nan"),
        (["eils:solve", "--max-size", "1000"], "max_size is 1000"),
        (["eils:solve", "--quantity", "multipliers", "--family", "LS", "--examples", "2"], "could be judged"),
    ],
)
def test_bad_input(verify_command, arguments, message):
    Path("broken.py").write_text("\n1 / 0\n")
    result = verify_command("check", *arguments)
    assert result.status == 2
    assert message in result.err
